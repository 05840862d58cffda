"""Partial solutions outside the engines: how they are written down, and how the dominance rule compares them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from torch import Tensor

from dpframe.model.actions import DIRECT, action_to, begins, kind_of, node_of, way_for
from dpframe.model.dominance import Pareto
from dpframe.model.instance import Array
from dpframe.model.moves import Moves
from dpframe.model.result import Route, Routes
from dpframe.model.state import Move


def ways_of(moves: Moves) -> list[int]:
    """The way of each kind of move."""
    return [way_for(number, kind.begins_route) for number, kind in enumerate(moves.kinds)]


def move_of(actions: Tensor) -> Move:
    return Move(node_of(actions), begins(actions), kind_of(actions))


def routes_of(actions: Array, moves: Moves) -> Routes:
    starts = np.flatnonzero(begins(actions[1:])) + 1
    parts = np.split(actions, starts) if len(actions) else []
    return [moves.spell(node_of(part).tolist(), kind_of(part).tolist()) for part in parts]


def actions_of(routes: Routes, moves: Moves) -> Array:
    """``routes`` are complete, as ``verification.completed`` makes them."""
    ways, actions = ways_of(moves), []
    for route in routes:
        if isinstance(route, Route):
            actions += [action_to(stop, ways[kind]) for stop, kind in zip(route.stops, route.kinds, strict=True)]
        else:
            actions += [action_to(stop, DIRECT if index else ways[-1]) for index, stop in enumerate(route[1:-1])]
    return np.array(actions, np.int32)


def path_of(actions: Iterable[int]) -> list[int]:
    """The nodes that ``actions`` pass from the start, with a 0 for each call at the depot."""
    path = [0]
    for action in actions:
        path += [0] * (begins(int(action)) and len(path) > 1) + [node_of(int(action))]
    return path


def spell_path(path: Iterable[int]) -> str:
    return " -> ".join(map(str, path))


def spell_move(node: int, action: int) -> str:
    if not action:
        return f"the closing move from {node}"
    return f"the move from {node} to {node_of(action)}{' via the depot' * bool(begins(action) and node)}"


def spell_values(values: Mapping[str, Any]) -> str:
    """``values`` holds one number for each name, in an array or a tensor."""
    numbers = {name: value.item() for name, value in values.items()}
    return ", ".join(f"{name}={number:{'.10g' * isinstance(number, float)}}" for name, number in numbers.items())


def spell_ending(cost: float) -> str:
    return "is forbidden" if cost == math.inf else f"ends at cost {cost:.10g}"


def dominates(rule: Pareto, ours: Mapping[str, Any], theirs: Mapping[str, Any]) -> Any:
    """Row by row, for rivals."""
    holds = ours["cost"] == ours["cost"]
    for name in rule.lower:
        holds &= ours[name] <= theirs[name]
    for name in rule.higher:
        holds &= ours[name] >= theirs[name]
    for name in rule.equal:
        holds &= ours[name] == theirs[name]
    return holds

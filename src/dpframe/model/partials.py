"""Partial solutions outside the engines: how they are written down, and how the dominance rule compares them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from torch import Tensor

from dpframe.model.actions import CLOSING, DIRECT, action_to, begins, kind_of, node_of
from dpframe.model.data.instance import Array
from dpframe.model.dominance import Pareto
from dpframe.model.moves import Moves
from dpframe.model.result import Route, Routes
from dpframe.model.state import Move

ARROW = " -> "


def move_of(actions: Tensor) -> Move:
    return Move(node_of(actions), begins(actions), kind_of(actions))


def routes_of(actions: Array, moves: Moves) -> Routes:
    starts = np.flatnonzero(begins(actions[1:])) + 1
    parts = np.split(actions, starts) if len(actions) else []
    return [moves.spell(node_of(part).tolist(), kind_of(part).tolist()) for part in parts]


def actions_of(routes: Routes, moves: Moves) -> Array:
    """``routes`` are complete, as ``verification.completed`` makes them."""
    ways, actions = moves.ways, []
    for route in routes:
        if isinstance(route, Route):
            actions += [action_to(stop, ways[kind]) for stop, kind in zip(route.stops, route.kinds, strict=True)]
        else:
            actions += [action_to(stop, DIRECT if index else ways[-1]) for index, stop in enumerate(route[1:-1])]
    return np.array(actions, moves.action_type)


class Path(list[int]):
    """The nodes that a solution passes, places included. ``links`` has what is written between each and the next."""

    def __init__(self, nodes: Iterable[int] = (), links: Iterable[str] = ()) -> None:
        super().__init__(nodes)
        self.links = list(links)

    def go(self, node: int, link: str = ARROW) -> None:
        if self:
            self.links.append(link)
        self.append(node)

    def since(self, index: int) -> Path:
        return Path(self[index:], self.links[index:])


def path_of(actions: Iterable[int], moves: Moves, *, closed: bool = False) -> Path:
    """The nodes that ``actions`` pass from the start, and if ``closed`` to the end of the last route."""
    path, end = Path([] if moves.beginning else [0]), None
    for action in map(int, actions):
        kind = moves.kinds[kind_of(action)]
        if kind.begins_route and end is not None:
            path.go(end)
        # One call at a place can both end a route and begin the next.
        if kind.start is not None and path[-1:] != [kind.start]:
            path.go(kind.start, "; " if kind.begins_route else ARROW)
        path.go(node_of(action), f" -[{kind.name}]-> " if kind_of(action) and not moves.usual else ARROW)
        end = kind.end if kind.begins_route or not moves.beginning else end
    if closed and end is not None:
        path.go(end)
    return path or Path([0])


def spell_path(path: list[int]) -> str:
    links = path.links if isinstance(path, Path) else [ARROW] * (len(path) - 1)
    return "".join(f"{link}{node}" for link, node in zip(["", *links], path, strict=False))


def spell_solution(actions: Array, moves: Moves) -> str:
    path = path_of(actions, moves, closed=True)
    unserved = " ".join(map(str, moves.unserved([path])))
    routes = spell_path(path) if len(actions) else "no route"
    return f"{routes} (leaving out {unserved})" if unserved else routes


def spell_state(actions: Array, values: Mapping[str, Any], moves: Moves) -> str:
    return f"{spell_path(path_of(actions, moves))}  ({spell_values(values)})"


def spell_move(node: int, action: int, moves: Moves) -> str:
    if action == CLOSING:
        return f"the closing move from {node}"
    if moves.usual:
        return f"the move from {node} to {node_of(action)}{' via the depot' if begins(action) and node else ''}"
    return f"the move of the kind {moves.kinds[kind_of(action)].name} from {node} to {node_of(action)}"


def spell_values(values: Mapping[str, Any]) -> str:
    """``values`` holds one number for each name, in an array or a tensor. The entries of a vector are joined."""
    spelled: dict[str, list[str]] = {}
    for name, value in values.items():
        variable, number = re.sub(r"^(\w+)\[\d+\]$", r"\1", name), value.item()
        spelled.setdefault(variable, []).append(f"{number:.10g}" if isinstance(number, float) else str(number))
    return ", ".join(
        f"{name}={numbers[0]}" if name in values else f"{name}=[{', '.join(numbers)}]"
        for name, numbers in spelled.items()
    )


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

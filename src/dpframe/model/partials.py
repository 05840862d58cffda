"""Partial solutions outside the engines: how they are written down, and how the dominance rule compares them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

from dpframe.model.actions import begins, node_of
from dpframe.model.dominance import Pareto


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
    """Row by row, for rivals at the same node with the same visited set."""
    holds = ours["cost"] == ours["cost"]
    for name in rule.lower:
        holds &= ours[name] <= theirs[name]
    for name in rule.higher:
        holds &= ours[name] >= theirs[name]
    for name in rule.equal:
        holds &= ours[name] == theirs[name]
    return holds

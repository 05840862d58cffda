"""Clarke and Wright's savings, through the hooks: a first solution for a large instance with routes of one kind.

Each route is judged as if nothing had been visited, so the caller must have the hooks judge the whole.
"""

import math
from typing import Any

import numpy as np

from dpframe.engines.cpu import CompiledEngine
from dpframe.model.actions import DIRECT, VIA_DEPOT, action_to
from dpframe.model.data.instance import Array
from dpframe.native import Struct, kernel
from dpframe.tracing.lowered import advance, initial
from dpframe.tracing.queries import FAULT, NOWHERE, OUT, Seen, raise_fault


def savings(engine: CompiledEngine, near: Array, *, symmetric: bool) -> Array:
    """Actions that serve all stops, in routes that join neighbours. The moves must be of the usual kinds."""
    size, paths, source = len(near), Paths(len(near)), engine.lowered.source
    added, actions = np.zeros(near.shape), np.empty(size - 1, np.int32)
    _weigh_joins.given(source)(engine.tables, paths, near, np.zeros(size), added)
    joins = np.flatnonzero(added < 0)
    joins = joins[np.argsort(added.ravel()[joins], kind="stable")]
    _join.given(source)(engine.tables, paths, joins // near.shape[1], near.ravel()[joins], symmetric, actions)
    raise_fault(engine.model, paths.control)
    return actions


class Paths(Struct):
    """By stop. Each begins as a route of its own."""

    def __init__(self, size: int) -> None:
        self.before, self.after = np.zeros((2, size), np.int32)
        self.other_end = np.arange(size)
        """Of its route, if the stop is at an end."""
        self.owner, self.control = np.full(size, OUT), np.zeros(FAULT + 1, np.int64)
        """For ``Seen``."""


def _cost_of(tables: Any, paths: Paths, first: int, joint: int, second: int) -> float:
    """Of the route from ``first``, which goes on from ``joint`` to ``second``; inf if it fails."""
    seen = Seen(paths.control.view(np.uint64), paths.owner, paths.owner, paths.control, 0, NOWHERE, 0, 0)
    state, node, to = initial(tables), 0, first
    while True:
        feasible, state = advance(tables, seen, state, node, to, DIRECT if node else VIA_DEPOT)
        if not (feasible and to):
            return float(state[0]) if feasible else math.inf
        node, to = to, second if to == joint else paths.after[to]


@kernel
def _weigh_joins(tables: Any, paths: Paths, near: Array, alone: Array, added: Array) -> None:
    """``added`` is by stop and neighbour: what one route through both costs more than a route for each."""
    for stop in range(1, len(near)):
        alone[stop] = _cost_of(tables, paths, stop, 0, 0)
    for stop in range(1, len(near)):
        for place in range(near.shape[1]):
            if near[stop, place]:
                other = near[stop, place]
                added[stop, place] = _cost_of(tables, paths, stop, stop, other) - alone[stop] - alone[other]


def _reverse(paths: Paths, end: int) -> None:
    node = paths.other_end[end] if paths.before[end] else end
    while node:
        paths.before[node], paths.after[node], node = paths.after[node], paths.before[node], paths.after[node]


@kernel
def _join(tables: Any, paths: Paths, tails: Array, heads: Array, symmetric: bool, actions: Array) -> None:
    """Go on from each tail to its head in turn, where both still end a route and the hooks allow it."""
    before, after, other_end = paths.before, paths.after, paths.other_end
    for index in range(len(tails)):
        tail, head = tails[index], heads[index]
        inside = (before[tail] and after[tail]) or (before[head] and after[head])
        if inside or other_end[tail] == head or (not symmetric and (after[tail] or before[head])):
            continue
        if after[tail]:
            _reverse(paths, tail)
        if before[head]:
            _reverse(paths, head)
        first, last = other_end[tail], other_end[head]
        if _cost_of(tables, paths, first, tail, head) < math.inf:
            after[tail], before[head], other_end[first], other_end[last] = head, tail, last, first
    count = 0
    for first in range(1, len(before)):
        node = 0 if before[first] else first
        while node:
            actions[count], count, node = action_to(node, DIRECT if before[node] else VIA_DEPOT), count + 1, after[node]

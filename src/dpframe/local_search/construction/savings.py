"""Clarke and Wright's savings, through the hooks: a first plan for a large instance with few types of vehicle.

Each route is judged as if nothing had been visited, so the caller must have the hooks judge the whole.
"""

import math
from typing import Any

import numpy as np

from dpframe.engines.cpu import CompiledEngine
from dpframe.model.actions import DIRECT, action_to, node_of, way_for
from dpframe.model.data.instance import Array
from dpframe.native import Struct, kernel, subroutine
from dpframe.tracing.lowered import advance, initial
from dpframe.tracing.queries import FAULT, NOWHERE, OUT, Seen, raise_fault


def savings(engine: CompiledEngine, stops: Array, near: Array, *, symmetric: bool) -> Array:
    """Actions that serve the stops in routes that join neighbours. They leave out those that cannot be served alone,
    as a pickup cannot, and those for which no vehicle is left.

    Routes grow as if each type had any number of vehicles. Those that save most then get one, and the others are
    taken apart and grown again for the types that remain.
    """
    moves, source = engine.model.moves, engine.lowered.source
    idle, plan = moves.limits.copy(), [np.zeros(0, np.int32)]
    while len(stops) and (kinds := [kind for kind in moves.beginning if idle[moves.type_of[kind]]]):
        paths = Paths(len(near), stops, [way_for(kind, True) for kind in kinds])
        added = np.zeros((len(stops), near.shape[1]))
        _weigh_joins.given(source)(engine.tables, paths, near, added)
        joins = np.flatnonzero(added < 0)
        rows, places = np.divmod(joins[np.argsort(added.ravel()[joins], kind="stable")], near.shape[1])
        _join.given(source)(engine.tables, paths, stops[rows], near[stops[rows], places], symmetric)
        firsts = stops[(paths.before[stops] == 0) & (paths.cost[stops] < math.inf)]
        firsts = firsts[np.argsort(-paths.saving[firsts], kind="stable")]
        types, actions = np.take(moves.type_of, kinds), np.empty(len(stops), np.int32)
        count = _assign.given(source)(engine.tables, paths, firsts, types, idle, actions)
        raise_fault(engine.model, paths.control)
        plan.append(actions[:count])
        stops = np.setdiff1d(stops, node_of(plan[-1])) if not idle[types].all() else stops[:0]
    return np.concatenate(plan)


class Paths(Struct):
    """By stop. Each begins as a route of its own."""

    def __init__(self, size: int, stops: Array, ways: list[int]) -> None:
        self.stops, self.ways = stops, np.array(ways, np.int64)
        """Those to be served, and the ways in which a route may begin."""
        self.before, self.after = np.zeros((2, size), np.int32)
        self.other_end, self.cost, self.saving = np.arange(size), np.full(size, math.inf), np.zeros(size)
        """Of its route, if the stop is at an end."""
        self.owner, self.control = np.full(size, OUT), np.zeros(FAULT + 1, np.int64)
        """For ``Seen``."""


@subroutine
def _cost_of(tables: Any, paths: Paths, way: int, first: int, joint: int, second: int) -> float:
    """Of the route from ``first``, which goes on from ``joint`` to ``second``; inf if it fails."""
    seen = Seen(paths.control.view(np.uint64), paths.owner, paths.owner, paths.control, 0, NOWHERE, 0, 0)
    state, node, to = initial(tables), 0, first
    while True:
        feasible, state = advance(tables, seen, state, node, to, DIRECT if node else way)
        if not (feasible and to):
            return float(state[0]) if feasible else math.inf
        node, to = to, second if to == joint else paths.after[to]


def _cheapest(tables: Any, paths: Paths, first: int, joint: int, second: int) -> tuple[float, int]:
    """The least such cost, and its way."""
    least, chosen = math.inf, 0
    for way in paths.ways:
        cost = _cost_of(tables, paths, way, first, joint, second)
        least, chosen = (cost, way) if cost < least else (least, chosen)
    return least, chosen


@kernel
def _weigh_joins(tables: Any, paths: Paths, near: Array, added: Array) -> None:
    """``added`` is by stop and neighbour: what one route through both costs more than a route for each."""
    alone = paths.cost
    for stop in paths.stops:
        alone[stop] = _cheapest(tables, paths, stop, 0, 0)[0]
    for row in range(len(paths.stops)):
        stop = paths.stops[row]
        way = _cheapest(tables, paths, stop, 0, 0)[1]
        for place in range(near.shape[1]):
            other = near[stop, place]
            if alone[stop] + alone[other] < math.inf:
                added[row, place] = _cost_of(tables, paths, way, stop, stop, other) - alone[stop] - alone[other]


def _reverse(paths: Paths, end: int) -> None:
    node = paths.other_end[end] if paths.before[end] else end
    while node:
        paths.before[node], paths.after[node], node = paths.after[node], paths.before[node], paths.after[node]


@kernel
def _join(tables: Any, paths: Paths, tails: Array, heads: Array, symmetric: bool) -> None:
    """Go on from each tail to its head in turn, where both still end a route and the hooks find that cheaper."""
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
        cost = _cheapest(tables, paths, first, tail, head)[0]
        saving = paths.cost[tail] + paths.cost[head] - cost
        if saving > 0:
            after[tail], before[head], other_end[first], other_end[last] = head, tail, last, first
            paths.cost[first] = paths.cost[last] = cost
            paths.saving[first] = paths.saving[last] = paths.saving[tail] + paths.saving[head] + saving


@kernel
def _assign(tables: Any, paths: Paths, firsts: Array, types: Array, idle: Array, actions: Array) -> int:
    """Give the route from each of ``firsts`` in turn its cheapest idle vehicle. Returns the number of actions."""
    count = 0
    for first in firsts:
        least, chosen = math.inf, -1
        for index in range(len(types)):
            cost = _cost_of(tables, paths, paths.ways[index], first, 0, 0) if idle[types[index]] else math.inf
            least, chosen = (cost, index) if cost < least else (least, chosen)
        if chosen >= 0:
            idle[types[chosen]] -= 1
            node, way = first, paths.ways[chosen]
            while node:
                actions[count], count, node, way = action_to(node, way), count + 1, paths.after[node], DIRECT
    return count

"""Editing the routes of a ``Plan``, and undoing it."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numba import int64, uint64

from dpframe.engines.compiled.plan import (
    COST_CHANGE,
    LENGTH,
    MISSING,
    NEED_CHANGE,
    POOLED,
    ROUTES_IN_USE,
    SAVED,
    SERVED,
    SLANT_CHANGE,
    SLOTS,
    SPACING,
    STAMP,
    TOUCHED,
    WORK,
    Ground,
    Plan,
)
from dpframe.engines.compiled.queries import Seen
from dpframe.model.actions import DIRECT, action_to, begins, kind_of, node_of, way_of
from dpframe.runtime.compiler import inline, subroutine

if TYPE_CHECKING:
    from dpframe.engines.compiled.loop.paths import replay
    from dpframe.engines.compiled.lowered import advance, load, store

LAST = 2**30
"""A position after all others."""
KEEP_WAY = 0.7
"""How often a reload or the like stays in its place when the stop after it goes."""


@inline
def step(tables: Any, plan: Plan, slot: int, state: Any, node: int, to: int, way: int) -> Any:
    """One move of a route that has visited its own earlier stops, and nothing else: (feasible, state)."""
    high = int64(plan.position[uint64(to)]) if to else LAST
    seen = Seen(plan.nothing, plan.owner, plan.position, plan.control, 0, int64(slot), 0, high)
    return advance(tables, seen, state, node, to, way)


@inline
def touch(plan: Plan, slot: int) -> None:
    """Save a route before its first change in this iteration."""
    counts = plan.counts
    if plan.touched_at[slot] != counts[STAMP]:
        plan.touched_at[slot], node = counts[STAMP], plan.head[slot]
        while node:
            plan.saved[counts[SAVED]], node = action_to(node, plan.way[node]), plan.after[node]
            counts[SAVED] += 1
        plan.touched[counts[TOUCHED], 0], plan.touched[counts[TOUCHED], 1] = slot, counts[SAVED]
        counts[TOUCHED] += 1


@inline
def _own(ground: Ground, plan: Plan, stop: int, owner: int) -> None:
    """Put a stop in a slot or out of it, and keep the account of what is left out."""
    sign, plan.owner[stop] = 1 if owner < 0 else -1, owner
    plan.counts[SERVED] -= sign
    if ground.penalties[stop] < math.inf:
        plan.sums[COST_CHANGE] += sign * ground.penalties[stop]
    else:
        plan.sums[NEED_CHANGE] += sign * plan.absences[stop]
        plan.counts[MISSING] += sign


@inline
def _join(plan: Plan, slot: int, earlier: int, later: int) -> None:
    if earlier:
        plan.after[earlier] = later
    else:
        plan.head[slot] = later
    if later:
        plan.before[later] = earlier
    else:
        plan.tail[slot] = earlier


@subroutine
def attach(ground: Ground, plan: Plan, slot: int, earlier: int, stop: int, way: int) -> None:
    """Link a stop in after ``earlier``, or first if that is 0."""
    later = plan.after[earlier] if earlier else plan.head[slot]
    _join(plan, slot, earlier, stop)
    _join(plan, slot, stop, later)
    _own(ground, plan, stop, slot)
    plan.way[stop], plan.counts[SLOTS] = way, max(plan.counts[SLOTS], slot + 1)


@subroutine
def take_out(ground: Ground, plan: Plan, stop: int) -> None:
    """Move a stop and its partner to the pool. The route must be settled afterwards."""
    leader = ground.leader[stop]
    plan.pool[plan.counts[POOLED]] = leader
    plan.counts[POOLED] += 1
    for node in (leader, ground.follower[leader]):
        if node and plan.owner[node] >= 0:
            slot, later, way = int64(plan.owner[node]), plan.after[node], plan.way[node]
            touch(plan, slot)
            if (
                later
                and way != DIRECT
                and (begins(way) or (plan.way[later] == DIRECT and np.random.random() < KEEP_WAY))
            ):
                plan.way[later] = way
            _join(plan, slot, plan.before[node], later)
            _own(ground, plan, node, ground.absent[node])


@inline
def _walk(tables: Any, ground: Ground, plan: Plan, slot: int, slanted: bool) -> tuple[int, float, float]:
    """Evaluate a route: (the first stop at which it fails or 0, its cost, its separation)."""
    node, position, span = plan.head[slot], 0, 0.0
    if not node:
        return 0, 0.0, 0.0
    while node:
        position += SPACING
        plan.position[node], node = position, plan.after[node]
    plan.counts[WORK] += position // SPACING
    state, to = load(plan.states, 0, 0), plan.head[slot]
    while True:
        feasible, state = step(tables, plan, slot, state, node, to, plan.way[to])
        span += ground.separation[node, to] if slanted else 0.0
        if not (feasible and to):
            return 0 if feasible else to or node, np.float64(state[0]), span
        store(plan.states, to, 0, state)
        node, to = to, plan.after[to]


@subroutine
def settle(tables: Any, ground: Ground, plan: Plan, slot: int, slant: float) -> None:
    """Bring a changed route's states and the totals up to date. Stops that have become infeasible go to the pool."""
    while True:
        culprit, cost, span = _walk(tables, ground, plan, slot, slant > 0)
        if not culprit:
            break
        take_out(ground, plan, culprit)
    plan.sums[COST_CHANGE] += cost - plan.closed[slot]
    plan.sums[SLANT_CHANGE] += slant * (span - plan.span[slot])
    old, new = plan.kind[slot], kind_of(plan.way[plan.head[slot]]) if plan.head[slot] else -1
    plan.closed[slot], plan.span[slot], plan.kind[slot] = cost, span, new
    for kind, sign in ((old, -1), (new, 1)):
        if kind >= 0:
            plan.idle[kind] -= sign
            plan.counts[ROUTES_IN_USE] += sign


@subroutine
def undo(tables: Any, ground: Ground, plan: Plan, slant: float) -> None:
    """Restore the routes that this iteration has touched."""
    for index in range(plan.counts[TOUCHED]):
        slot = plan.touched[index, 0]
        node, plan.head[slot], plan.tail[slot] = plan.head[slot], 0, 0
        while node:
            _own(ground, plan, node, ground.absent[node])
            node = plan.after[node]
    start = 0
    for index in range(plan.counts[TOUCHED]):
        slot, end = plan.touched[index, 0], plan.touched[index, 1]
        for place in range(start, end):
            attach(ground, plan, slot, plan.tail[slot], node_of(plan.saved[place]), way_of(plan.saved[place]))
        start = end
    for index in range(plan.counts[TOUCHED]):
        settle(tables, ground, plan, plan.touched[index, 0], slant)


@subroutine
def whole_cost(tables: Any, ground: Ground, plan: Plan) -> float:
    """Write all routes to ``tour``, and have the hooks judge them together: the cost with penalties, or inf."""
    length, penalty = 0, 0.0
    for slot in range(plan.counts[SLOTS]):
        node = plan.head[slot]
        while node:
            plan.tour[length], node, length = action_to(node, plan.way[node]), plan.after[node], length + 1
    plan.counts[LENGTH] = length
    plan.counts[WORK] += length
    for stop in ground.stops[: len(ground.stops) * (length + plan.counts[MISSING] < len(ground.stops))]:
        penalty += ground.penalties[stop] if plan.owner[stop] < 0 and ground.penalties[stop] < math.inf else 0.0
    return penalty + replay(tables, plan.tour[:length], ground.absent, plan.scratch, plan.control, plan.progress)

"""Editing the routes of a ``Plan``, and undoing it."""

import math
from typing import Any

import numpy as np

from dpframe.engines.compiled.loop.paths import replay
from dpframe.engines.compiled.lowered import HAS_CALLS, advance, load, store
from dpframe.engines.compiled.plan import ABSENT, NO_SLOTS, OWNER, POSITION, REACHED, SCRATCH, SPACING, TOUR, Plan
from dpframe.engines.compiled.queries import Seen
from dpframe.model.actions import DIRECT, action_to, begins, kind_of, node_of, way_of
from dpframe.runtime.native import inline, subroutine
from dpframe.runtime.native.chance import uniform

LAST = 2**30
"""A position after all others."""
KEEP_WAY = 0.7
"""How often a reload or the like stays in its place when the stop after it goes."""


@inline
def way_on(plan: Plan, to: int) -> int:
    """Of the move to a stop that is not the first. Where that is a constant, the hooks' other cases compile away."""
    return plan.nodes[to].way if HAS_CALLS else DIRECT


@inline
def step(tables: Any, plan: Plan, slot: int, state: Any, node: int, to: int, way: int) -> Any:
    """One move of a route that has visited its own earlier stops, and nothing else: (feasible, state)."""
    nothing, high = plan.control[NO_SLOTS:].view(np.uint64), plan.rows[POSITION, to] if to else LAST
    seen = Seen(nothing, plan.rows[OWNER], plan.rows[POSITION], plan.control, 0, slot, 0, high)
    return advance(tables, seen, state, node, to, way)


@subroutine
def touch(plan: Plan, slot: int) -> None:
    """Save a route before its first change in this iteration."""
    tally, route = plan.tally, plan.slots[slot]
    if route.touched != tally.iteration:
        route.touched, node = tally.iteration, route.head
        while node:
            plan.lists[tally.saved].saved, node = action_to(node, plan.nodes[node].way), plan.nodes[node].after
            tally.saved += 1
        plan.lists[tally.touched].touched, plan.lists[tally.touched].saved_end = slot, tally.saved
        tally.touched += 1


@inline
def _account(tally: Any, node: Any, sign: int) -> None:
    """For a stop that is now left out, with ``sign`` 1, or no longer."""
    tally.served -= sign
    if node.penalty < math.inf:
        tally.penalty_change += sign * node.penalty
    else:
        tally.need_change += sign * node.absences
        tally.missing += sign


@inline
def _join(nodes: Any, route: Any, earlier: int, later: int) -> None:
    if earlier:
        nodes[earlier].after = later
    else:
        route.head = later
    if later:
        nodes[later].before = earlier
    else:
        route.tail = earlier


@inline
def attach(plan: Plan, slot: int, earlier: int, stop: int, way: int) -> None:
    """Link a stop in after ``earlier``, or first if that is 0."""
    nodes, route = plan.nodes, plan.slots[slot]
    _join(nodes, route, stop, nodes[earlier].after if earlier else route.head)
    _join(nodes, route, earlier, stop)
    _account(plan.tally, nodes[stop], -1)
    plan.rows[OWNER, stop], nodes[stop].way, plan.tally.slots = slot, way, max(plan.tally.slots, slot + 1)


@subroutine
def take_out(plan: Plan, stop: int) -> None:
    """Move a stop and its partner to the pool. The route must be settled afterwards."""
    nodes, leader = plan.nodes, plan.nodes[stop].leader
    plan.lists[plan.tally.pooled].pool = leader
    plan.tally.pooled += 1
    for node in (leader, nodes[leader].follower):
        slot, later, way = plan.rows[OWNER, node], nodes[node].after, nodes[node].way
        if node and slot >= 0:
            touch(plan, slot)
            if later and way != DIRECT and (begins(way) or (nodes[later].way == DIRECT and uniform() < KEEP_WAY)):
                nodes[later].way = way
            _join(nodes, plan.slots[slot], nodes[node].before, later)
            _account(plan.tally, nodes[node], 1)
            plan.rows[OWNER, node] = plan.rows[ABSENT, node]


@inline
def swap_tails(plan: Plan, slots: tuple[int, int], cuts: tuple[int, int]) -> None:
    """Let each of two routes go on after its cut as the other did. The first cut is a stop; the second may be 0."""
    nodes, one, other = plan.nodes, plan.slots[slots[0]], plan.slots[slots[1]]
    tails = (other.head if cuts[1] == 0 else nodes[cuts[1]].after, nodes[cuts[0]].after)
    if cuts[1] == 0:
        way, nodes[other.head].way = plan.lists[other.vehicle].first_way, DIRECT
        nodes[tails[1]].way = way if tails[1] else DIRECT
    for side in range(2):
        route, last, node = one if side == 0 else other, cuts[side], tails[side]
        _join(nodes, route, last, node)
        while node:
            plan.rows[OWNER, node], route.tail, node = slots[side], node, nodes[node].after


@inline
def _lowered(rate: float, cost: float, length: float) -> float:
    return (cost / length if length else -math.inf) if cost < (rate * length if length else 0.0) else rate


@inline
def _walk(tables: Any, plan: Plan, slot: int, start: int, slanted: bool) -> tuple[int, float, float]:
    """Evaluate a route after ``start``: (the first stop at which it fails or 0, its cost, its separation)."""
    head, span = plan.slots[slot].head, 0.0
    if not head:
        return 0, 0.0, 0.0
    node = to = plan.nodes[start].after if start else head
    position, vehicle = plan.rows[POSITION, start], plan.lists[plan.lists[kind_of(plan.nodes[head].way)].vehicle]
    while node:
        position += SPACING
        plan.rows[POSITION, node], node = position, plan.nodes[node].after
    state, node = load(plan.states[REACHED], start, 0), start
    while True:
        plan.tally.work += 1
        before = state[0]
        feasible, state = step(tables, plan, slot, state, node, to, plan.nodes[to].way)
        if not feasible:
            return to or node, 0.0, 0.0
        span += plan.separation[node, to] if slanted else 0.0
        cost = plan.nodes[node].onward = np.float64(state[0] - before)
        if not to:
            vehicle.end_rate = _lowered(vehicle.end_rate, cost, plan.lengths[vehicle.end, node])
            return 0, np.float64(state[0]), span
        if node:
            vehicle.rate = _lowered(vehicle.rate, cost, plan.lengths[node, to])
        store(plan.states[REACHED], to, 0, state)
        node, to = to, plan.nodes[to].after


@subroutine
def settle(tables: Any, plan: Plan, slot: int, start: int, slant: float) -> None:
    """Bring a route that has changed after the stop ``start``, or anywhere if that is 0, and the tally up to date.

    Stops that have become infeasible go to the pool.
    """
    tally, route = plan.tally, plan.slots[slot]
    while True:
        culprit, cost, span = _walk(tables, plan, slot, 0 if slant else start, slant > 0)
        if not culprit:
            break
        take_out(plan, culprit)
        start = 0
    tally.cost_change += cost - route.cost
    tally.slant_change += slant * (span - route.span)
    new = plan.lists[kind_of(plan.nodes[route.head].way)].vehicle if route.head else -1
    for vehicle, sign in ((route.vehicle, -1), (new, 1)):
        if vehicle >= 0:
            plan.lists[vehicle].idle -= sign
            tally.routes += sign
    route.cost, route.span, route.vehicle, route.version = cost, span, new, tally.work


@inline
def undo(tables: Any, plan: Plan, slant: float) -> None:
    """Restore the routes that this iteration has touched."""
    changes, start = plan.lists[: plan.tally.touched], 0
    for change in changes:
        route = plan.slots[change.touched]
        node, route.head, route.tail = route.head, 0, 0
        while node:
            _account(plan.tally, plan.nodes[node], 1)
            plan.rows[OWNER, node], node = plan.rows[ABSENT, node], plan.nodes[node].after
    for change in changes:
        for old in plan.lists[start : change.saved_end]:
            attach(plan, change.touched, plan.slots[change.touched].tail, node_of(old.saved), way_of(old.saved))
        start = change.saved_end
    for change in changes:
        settle(tables, plan, change.touched, 0, slant)


@subroutine
def whole_cost(tables: Any, plan: Plan) -> float:
    """Write all routes to the row TOUR, and have the hooks judge them together: the cost with penalties, or inf."""
    tally, tour, length, penalty = plan.tally, plan.rows[TOUR], 0, 0.0
    for route in plan.slots[: tally.slots]:
        node = route.head
        while node:
            tour[length], node, length = action_to(node, plan.nodes[node].way), plan.nodes[node].after, length + 1
    tally.length, tally.work = length, tally.work + length
    for node in range(len(tour) if length + tally.missing < tally.stops else 0):
        if plan.rows[OWNER, node] < 0 and plan.nodes[node].penalty < math.inf:
            penalty += plan.nodes[node].penalty
    return penalty + replay(tables, tour[:length], plan.rows[ABSENT], plan.rows[SCRATCH:], plan.control, plan.progress)

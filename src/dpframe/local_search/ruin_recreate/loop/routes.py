"""Editing the routes of a ``Plan``, and undoing it."""

import math
from typing import Any

import numpy as np

from dpframe.local_search.ruin_recreate.plan import ABSENT, NO_SLOTS, OWNER, POSITION, Plan
from dpframe.model.actions import DIRECT, begins
from dpframe.native import subroutine
from dpframe.native.random import uniform
from dpframe.tracing.lowered import CARGOES, HAS_CALLS, cargo
from dpframe.tracing.queries import Seen

KEEP_WAY = 0.7
"""How often a reload or the like stays in its place when the stop after it goes."""
ITERATION_WORK = 50


def seen_in(plan: Plan, slot: int, high: int) -> Seen:
    """The stops of one route before the position ``high``, and nothing else."""
    nothing = plan.control[NO_SLOTS:].view(np.uint64)
    return Seen(nothing, plan.rows[OWNER], plan.rows[POSITION], plan.control, 0, slot, 0, high)


def cargo_of(tables: Any, plan: Plan, stop: int) -> tuple[float, ...]:
    return cargo(tables, seen_in(plan, 0, 0), stop)


def has_room(route: Any, amounts: tuple[float, ...]) -> bool:
    fits = True
    for unit in range(CARGOES):
        fits &= amounts[unit] <= route.room[unit]
    return fits


def next_in(plan: Plan, route: Any, node: int) -> Any:
    """Node 0 comes before a route's first stop."""
    return plan.links[node].after if node else route.head


def cost_after(plan: Plan, route: Any, node: int) -> Any:
    return plan.links[node].onward if node else route.first_move


def way_on(plan: Plan, to: int) -> Any:
    """Of the move to a stop that is not the first. Where that is a constant, the hooks' other cases compile away."""
    return plan.links[to].way if HAS_CALLS else DIRECT


def way_for_another(plan: Plan, way: int, old: int, new: int) -> Any:
    """What becomes of a call when its route goes from one type of vehicle to another. If the new type cannot make it,
    it makes that which has the same place among its own, such as the reload at its own home."""
    if not HAS_CALLS or way == DIRECT:
        return way
    others, own, found = plan.lists[old], plan.lists[new], way
    for place in range(own.ways_end - own.onward):
        if plan.ways[own.onward + place].way == way:
            return way
        if others.onward + place < others.ways_end and plan.ways[others.onward + place].way == way:
            found = plan.ways[own.onward + place].way
    return found


def begin_iteration(tally: Any) -> None:
    tally.pooled = tally.touched = tally.kept = tally.full = 0
    tally.cost_change = tally.penalty_change = tally.distance_change = tally.need_change = 0.0
    tally.iteration, tally.work = tally.iteration + 1, tally.work + ITERATION_WORK


def touch(plan: Plan, slot: int) -> None:
    """Save a slot before its first change in this iteration."""
    tally = plan.tally
    if plan.slots[slot].touched != tally.iteration:
        plan.old_slots[tally.touched], plan.lists[tally.touched].touched = plan.slots[slot], slot
        plan.slots[slot].touched, tally.touched = tally.iteration, tally.touched + 1


def keep(plan: Plan, stop: int) -> Any:
    """Save a stop's link before its first change in this iteration, and return it. A branch would be mispredicted."""
    tally, link = plan.tally, plan.links[stop]
    entry, plan.old_links[tally.kept] = plan.lists[tally.kept], link
    entry.kept, entry.owner, entry.position = stop, plan.rows[OWNER, stop], plan.rows[POSITION, stop]
    tally.kept += link.kept != tally.iteration
    link.kept = tally.iteration
    return link


def change_vehicle(plan: Plan, old: int, new: int) -> None:
    for vehicle, sign in ((old, -1), (new, 1)):
        if vehicle >= 0:
            plan.lists[vehicle].idle -= sign
            plan.tally.routes += sign


def undo(plan: Plan, served: int, missing: int) -> None:
    """Restore what this iteration has saved, and those two counts."""
    tally = plan.tally
    for index in range(tally.kept):
        entry = plan.lists[index]
        plan.links[entry.kept] = plan.old_links[index]
        plan.rows[OWNER, entry.kept], plan.rows[POSITION, entry.kept] = entry.owner, entry.position
    for index in range(tally.touched):
        slot = plan.lists[index].touched
        change_vehicle(plan, plan.slots[slot].vehicle, plan.old_slots[index].vehicle)
        plan.slots[slot] = plan.old_slots[index]
    tally.served, tally.missing = served, missing


def _account(tally: Any, node: Any, sign: int) -> None:
    """Count a stop as left out, with ``sign`` 1, or as served again, with -1."""
    tally.served -= sign
    if node.penalty < math.inf:
        tally.penalty_change += sign * node.penalty
    else:
        tally.need_change += sign * node.absences
        tally.missing += sign


def _carry(tables: Any, plan: Plan, route: Any, stop: int, sign: int) -> None:
    """Add a stop's cargo and the cost of its onward move to a route, with ``sign`` 1, or take them off, with -1."""
    amounts, cost = cargo_of(tables, plan, stop), sign * plan.links[stop].onward
    for unit in range(CARGOES):
        route.room[unit] -= sign * amounts[unit]
    route.size, route.cost = route.size + sign, route.cost + cost
    plan.tally.cost_change += cost


def _join(plan: Plan, route: Any, earlier: int, later: int) -> None:
    if earlier:
        keep(plan, earlier).after = later
    else:
        route.head = later
    if later:
        keep(plan, later).before = earlier
    else:
        route.tail = earlier


def attach(tables: Any, plan: Plan, slot: int, earlier: int, stop: int, way: int) -> None:
    """Link a stop in after ``earlier``, or first if that is 0. The route must be updated afterwards."""
    touch(plan, slot)
    route, link = plan.slots[slot], keep(plan, stop)
    _join(plan, route, stop, next_in(plan, route, earlier))
    _join(plan, route, earlier, stop)
    link.way, link.onward = way, 0.0
    _carry(tables, plan, route, stop, 1)
    _account(plan.tally, plan.nodes[stop], -1)
    plan.rows[OWNER, stop], plan.tally.slots = slot, max(plan.tally.slots, slot + 1)


@subroutine
def take_out(tables: Any, plan: Plan, stop: int) -> None:
    """Move a stop and its partner to the pool. The route must be updated afterwards."""
    node = plan.lists[plan.tally.pooled].pool = plan.nodes[stop].leader
    plan.tally.pooled += 1
    while node:
        slot = plan.rows[OWNER, node]
        if slot >= 0:
            touch(plan, slot)
            link = keep(plan, node)
            _join(plan, plan.slots[slot], link.before, link.after)
            if link.after and link.way != DIRECT:
                later = plan.links[link.after]
                if begins(link.way) or (later.way == DIRECT and uniform() < KEEP_WAY):
                    later.way = link.way
            _carry(tables, plan, plan.slots[slot], node, -1)
            _account(plan.tally, plan.nodes[node], 1)
            plan.rows[OWNER, node] = plan.rows[ABSENT, node]
        node = plan.nodes[node].follower


def swap_tails(tables: Any, plan: Plan, slots: tuple[int, int], cuts: tuple[int, int]) -> None:
    """Let each of two routes go on after its cut as the other did. The first cut is a stop; the second may be 0."""
    routes = plan.slots[slots[0]], plan.slots[slots[1]]
    tails = next_in(plan, routes[1], cuts[1]), plan.links[cuts[0]].after
    if cuts[1] == 0:
        keep(plan, tails[0]).way = DIRECT
        if tails[1]:
            keep(plan, tails[1]).way = plan.lists[routes[1].vehicle].first_way
    for side in range(2):
        route, node = routes[side], tails[side]
        _join(plan, route, cuts[side], node)
        while node:
            link = keep(plan, node)
            _carry(tables, plan, routes[1 - side], node, -1)
            _carry(tables, plan, route, node, 1)
            plan.rows[OWNER, node], route.tail, node = slots[side], node, link.after

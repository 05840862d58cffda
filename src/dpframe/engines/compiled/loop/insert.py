"""Finding the cheapest place for a stop, or for a pair of stops, by asking the hooks."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numba import int64, uint64

from dpframe.engines.compiled.plan import FULL, MOST_ROUTES, ROUTES_IN_USE, SLOTS, WORK, Ground, Manner, Plan
from dpframe.model.actions import DIRECT, begins, kind_of
from dpframe.runtime.compiler import inline, subroutine

if TYPE_CHECKING:
    from dpframe.engines.compiled.loop.routes import LAST, attach, settle, step, take_out, touch, whole_cost
    from dpframe.engines.compiled.lowered import ROUTES, WAYS, load

BLINK = 0.01
"""How often a better place is overlooked."""
MOST_ENDS = 40
"""With more routes than this, only the ends beside a stop's neighbours are tried."""


class Place(NamedTuple):
    added: float
    """To the cost, with the slant."""
    slot: int
    earlier: int
    """The stop before the new one, or 0."""
    way: int
    next_way: int
    """Of the stop after it."""
    second_earlier: int
    """The stop before its follower."""


@inline
def _detour(ground: Ground, slant: float, earlier: int, stop: int, later: int) -> float:
    if slant == 0:
        return 0.0
    table, one, middle, other = ground.separation, uint64(earlier), uint64(stop), uint64(later)
    return float(slant * (table[one, middle] + table[middle, other] - table[one, other]))


@inline
def _rejoin(tables: Any, plan: Plan, slot: int, state: Any, node: int, to: int, way: int, bound: float) -> float:
    """What a change adds to a route's cost, given the state just after it; or anything not below ``bound``."""
    while True:
        plan.counts[WORK] += 1
        feasible, state = step(tables, plan, slot, state, node, to, way)
        if not feasible:
            return math.inf
        if not to:
            return float(state[0] - plan.closed[slot])
        old = load(plan.states, to, 0)
        # From the same state, the rest of the route goes as it did.
        if state[0] - old[0] >= bound or state[1:] == old[1:]:
            return np.float64(state[0] - old[0])
        node, to = to, plan.after[uint64(to)]
        way = plan.way[uint64(to)]


@inline
def _try_follower(
    tables: Any, ground: Ground, plan: Plan, slant: float, state: Any, stop: int, here: Place, best: Place
) -> Place:
    """``state`` is after ``stop`` at the place ``here``. Try its follower in each later gap."""
    slot, second, node, way = here.slot, ground.follower[stop], stop, here.next_way
    to, plan.owner[second] = plan.after[here.earlier] if here.earlier else plan.head[slot], slot
    while True:
        plan.counts[WORK] += 2
        plan.position[second] = plan.position[node] + 1
        feasible, after = step(tables, plan, slot, state, node, second, DIRECT)
        if feasible:
            added = here.added + _detour(ground, slant, node, second, to)
            added += _rejoin(tables, plan, slot, after, second, to, way, best.added - added)
            if added < best.added and np.random.random() > BLINK:
                best = Place(added, slot, here.earlier, here.way, here.next_way, node)
        plan.position[second] = LAST
        if not to:
            return best
        feasible, state = step(tables, plan, slot, state, node, to, way)
        if not feasible or here.added + (state[0] - load(plan.states, to, 0)[0]) >= best.added:
            return best
        node, to = to, plan.after[to]
        way = plan.way[to]


@inline
def _try_gap(
    tables: Any, ground: Ground, plan: Plan, slant: float, stop: int, slot: int, earlier: int, best: Place
) -> Place:
    """Try a stop after ``earlier``, or first in its route, by each kind of move."""
    later, front = plan.after[uint64(earlier)] if earlier else plan.head[slot], ROUTES and earlier == 0
    old_way, detour = plan.way[uint64(later)], _detour(ground, slant, earlier, stop, later)
    plan.owner[stop], plan.position[stop] = slot, plan.position[uint64(earlier)] + 1
    if ground.follower[stop]:
        plan.owner[ground.follower[stop]], plan.position[ground.follower[stop]] = slot, LAST
    for way in WAYS:
        if begins(way) != front or (front and way != old_way and plan.idle[kind_of(way)] <= 0):
            continue
        plan.counts[WORK] += 1
        feasible, state = step(tables, plan, slot, load(plan.states, earlier, 0), earlier, stop, way)
        # A move by way of a place, as to reload, may take the place of the next one's.
        for turn in range(feasible * (1 + (not front and way != DIRECT and way == old_way))):
            next_way = DIRECT if front or turn else old_way
            if ground.follower[stop]:
                best = _try_follower(
                    tables, ground, plan, slant, state, stop, Place(detour, slot, earlier, way, next_way, 0), best
                )
                continue
            added = detour + _rejoin(tables, plan, slot, state, stop, later, next_way, best.added - detour)
            if added < best.added and np.random.random() > BLINK:
                best = Place(added, slot, earlier, way, next_way, 0)
    return best


@subroutine
def _cheapest(tables: Any, ground: Ground, plan: Plan, manner: Manner, stop: int, bound: float) -> tuple[Place, Place]:
    """The best place beside a neighbour or at a route's end, and the best if the stop may also begin a new route."""
    best, counts = Place(bound, -1, 0, 0, 0, 0), plan.counts
    in_use, stamp, free = best, counts[WORK], counts[SLOTS]
    neighbours, ends = min(manner.neighbours, ground.near.shape[1]), counts[ROUTES_IN_USE] <= MOST_ENDS
    last = 2 * (neighbours + counts[SLOTS])
    counts[WORK] += 1 + last // 4
    for turn in range(last + 1):
        index, side = turn >> 1, turn & 1
        if turn == last:
            in_use, slot, earlier = best, free, 0
            if counts[ROUTES_IN_USE] and (
                not ROUTES or (counts[FULL] and counts[ROUTES_IN_USE] >= counts[MOST_ROUTES])
            ):
                break
        elif index < neighbours:
            other = ground.near[stop, index]
            slot, earlier = int64(plan.owner[uint64(other)]), other if side else plan.before[uint64(other)]
            if slot < 0 or other == 0 or other == ground.follower[stop] or (ends and not earlier):
                continue
        else:
            slot = index - neighbours
            earlier, free = plan.tail[slot] * side, free if plan.head[slot] else slot
            if not (ends and plan.head[slot]):
                continue
        if not earlier or plan.tried[uint64(earlier)] != stamp:
            plan.tried[uint64(earlier)] = stamp
            best = _try_gap(tables, ground, plan, manner.slant, stop, slot, earlier, best)
    for node in (stop, ground.follower[stop]):
        plan.owner[node] = ground.absent[node]
    return in_use, best


@subroutine
def _put(tables: Any, ground: Ground, plan: Plan, slant: float, stop: int, place: Place) -> None:
    touch(plan, place.slot)
    attach(ground, plan, place.slot, place.earlier, stop, place.way)
    if plan.after[stop]:
        plan.way[plan.after[stop]] = place.next_way
    if ground.follower[stop]:
        attach(ground, plan, place.slot, place.second_earlier, ground.follower[stop], DIRECT)
    settle(tables, ground, plan, place.slot, slant)


@subroutine
def insert(tables: Any, ground: Ground, plan: Plan, manner: Manner, stop: int, bound: float) -> None:
    """Serve a stop where that adds least, if it adds less than ``bound``."""
    in_use, best = _cheapest(tables, ground, plan, manner, stop, bound)
    if best.slot < 0:
        return
    _put(tables, ground, plan, manner.slant, stop, best)
    if plan.counts[ROUTES_IN_USE] > plan.counts[MOST_ROUTES]:
        # A plugin may count its vehicles itself, which shows only when all routes are taken together.
        if whole_cost(tables, ground, plan) < math.inf:
            plan.counts[MOST_ROUTES] += 1
            return
        plan.counts[FULL] = True
        take_out(ground, plan, stop)
        settle(tables, ground, plan, best.slot, manner.slant)
        if in_use.slot >= 0:
            _put(tables, ground, plan, manner.slant, stop, in_use)

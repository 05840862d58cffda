"""Finding the cheapest place for a stop, or for a pair of stops, by asking the hooks."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numba import int64, uint64

from dpframe.engines.compiled.plan import ABSENT, DOOMED, OWNER, POSITION, REACHED, Manner, Plan
from dpframe.model.actions import DIRECT, begins, kind_of
from dpframe.model.instance import Array
from dpframe.runtime.compiler import inline, subroutine

if TYPE_CHECKING:
    from dpframe.engines.compiled.loop.routes import LAST, attach, settle, step, take_out, touch, whole_cost
    from dpframe.engines.compiled.lowered import DOMINANCE, ROUTES, WAYS, dominates, load, store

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
def _detour(separation: Array, slant: float, earlier: int, stop: int, later: int) -> float:
    one, middle, other = uint64(earlier), uint64(stop), uint64(later)
    return slant * (separation[one, middle] + separation[middle, other] - separation[one, other]) if slant else 0.0


@inline
def _rejoin(tables: Any, plan: Plan, slot: int, state: Any, node: int, to: int, way: int, bound: float) -> float:
    """What a change adds to a route's cost, given the state just after it; or anything not below ``bound``.

    A state that fails further on is noted at each stop on its way, since those that it dominates will fail too.
    """
    route, noted = plan.slots[uint64(slot)], to
    while True:
        plan.tally.work += 1
        feasible, state = step(tables, plan, slot, state, node, to, way)
        if not feasible:
            return math.inf
        old, stop = load(plan.states[REACHED], to, 0), plan.nodes[uint64(to)]
        added = np.float64(state[0] - old[0]) if to else state[0] - route.cost
        # From the same state, the rest of the route goes as it did.
        if not to or added >= bound or state[1:] == old[1:]:
            break
        if DOMINANCE and stop.doomed == route.version and dominates(load(plan.states[DOOMED], to, 0), state):
            return math.inf
        store(plan.states[DOOMED], to, 0, state)
        node, to, stop.doomed = to, stop.after, route.version
        way = plan.nodes[uint64(to)].way
    while noted != to:
        plan.nodes[uint64(noted)].doomed, noted = -1, plan.nodes[uint64(noted)].after
    return float(added)


@inline
def _try_follower(tables: Any, plan: Plan, slant: float, state: Any, stop: int, here: Place, best: Place) -> Place:
    """``state`` is after ``stop`` at the place ``here``. Try its follower in each later gap."""
    slot, second, node, way = here.slot, plan.nodes[stop].follower, stop, here.next_way
    to, position = plan.nodes[here.earlier].after if here.earlier else plan.slots[slot].head, plan.rows[POSITION]
    while True:
        plan.tally.work += 2
        position[uint64(second)] = position[uint64(node)] + 1
        feasible, after = step(tables, plan, slot, state, node, second, DIRECT)
        if feasible:
            added = here.added + _detour(plan.separation, slant, node, second, to)
            added += _rejoin(tables, plan, slot, after, second, to, way, best.added - added)
            if added < best.added and np.random.random() > BLINK:
                best = Place(added, slot, here.earlier, here.way, here.next_way, node)
        position[uint64(second)] = LAST
        if not to:
            return best
        feasible, state = step(tables, plan, slot, state, node, to, way)
        if not feasible or here.added + (state[0] - load(plan.states[REACHED], to, 0)[0]) >= best.added:
            return best
        node, to = to, plan.nodes[uint64(to)].after
        way = plan.nodes[uint64(to)].way


@inline
def _try_gap(tables: Any, plan: Plan, slant: float, stop: int, slot: int, earlier: int, best: Place) -> Place:
    """Try a stop after ``earlier``, or first in its route, by each kind of move."""
    nodes, rows, front = plan.nodes, plan.rows, ROUTES and earlier == 0
    later, second = nodes[uint64(earlier)].after if earlier else plan.slots[slot].head, nodes[uint64(stop)].follower
    old_way, detour = nodes[uint64(later)].way, _detour(plan.separation, slant, earlier, stop, later)
    rows[OWNER, uint64(stop)], rows[POSITION, uint64(stop)] = slot, rows[POSITION, uint64(earlier)] + 1
    if second:
        rows[OWNER, second], rows[POSITION, second] = slot, LAST
    for way in WAYS:
        if begins(way) != front or (front and way != old_way and plan.lists[kind_of(way)].idle <= 0):
            continue
        plan.tally.work += 1
        feasible, state = step(tables, plan, slot, load(plan.states[REACHED], earlier, 0), earlier, stop, way)
        # A move by way of a place, as to reload, may take the place of the next one's.
        for turn in range(feasible * (1 + (not front and way != DIRECT and way == old_way))):
            next_way = DIRECT if front or turn else old_way
            if second:
                best = _try_follower(
                    tables, plan, slant, state, stop, Place(detour, slot, earlier, way, next_way, 0), best
                )
                continue
            added = detour + _rejoin(tables, plan, slot, state, stop, later, next_way, best.added - detour)
            if added < best.added and np.random.random() > BLINK:
                best = Place(added, slot, earlier, way, next_way, 0)
    return best


@subroutine
def _cheapest(tables: Any, plan: Plan, manner: Manner, stop: int, bound: float) -> tuple[Place, Place]:
    """The best place beside a neighbour or at a route's end, and the best if the stop may also begin a new route."""
    best, tally, second = Place(bound, -1, 0, 0, 0, 0), plan.tally, plan.nodes[stop].follower
    neighbours, ends = min(manner.neighbours, plan.near.shape[1]), tally.routes <= MOST_ENDS
    in_use, stamp, free, last = best, tally.work, tally.slots, 2 * (neighbours + tally.slots)
    tally.work += 1 + last // 4
    # One loop serves all three sorts of gap, so that the hooks are compiled into it once.
    for turn in range(last + 1):
        index, side = turn >> 1, turn & 1
        if turn == last:
            in_use, slot, earlier = best, free, 0
            if tally.routes and (not ROUTES or (tally.full and tally.routes >= tally.most_routes)):
                break
        elif index < neighbours:
            other = plan.near[uint64(stop), uint64(index)]
            slot, earlier = int64(plan.rows[OWNER, uint64(other)]), other if side else plan.nodes[uint64(other)].before
            if slot < 0 or other == 0 or other == second or (ends and not earlier):
                continue
        else:
            slot, route = index - neighbours, plan.slots[uint64(index - neighbours)]
            earlier, free = route.tail * side, free if route.head else slot
            if not (ends and route.head):
                continue
        if not earlier or plan.nodes[uint64(earlier)].tried != stamp:
            plan.nodes[uint64(earlier)].tried = stamp
            best = _try_gap(tables, plan, manner.slant, stop, slot, earlier, best)
    for node in (stop, second):
        plan.rows[OWNER, node] = plan.rows[ABSENT, node]
    return in_use, best


@inline
def insert(tables: Any, plan: Plan, manner: Manner, stop: int, bound: float) -> None:
    """Serve a stop where that adds least, if it adds less than ``bound``."""
    (in_use, best), node = _cheapest(tables, plan, manner, stop, bound), plan.nodes[stop]
    for place in (best, in_use):
        if place.slot < 0:
            return
        touch(plan, place.slot)
        attach(plan, place.slot, place.earlier, stop, place.way)
        if node.after:
            plan.nodes[node.after].way = place.next_way
        if node.follower:
            attach(plan, place.slot, place.second_earlier, node.follower, DIRECT)
        settle(tables, plan, place.slot, manner.slant)
        # A plugin may count its vehicles itself, which shows only when all routes are taken together.
        if plan.tally.routes <= plan.tally.most_routes or whole_cost(tables, plan) < math.inf:
            plan.tally.most_routes = max(plan.tally.most_routes, plan.tally.routes)
            return
        plan.tally.full = True
        take_out(plan, stop)
        settle(tables, plan, place.slot, manner.slant)

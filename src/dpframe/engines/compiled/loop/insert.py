"""Finding the cheapest place for a stop, or for a pair of stops, by asking the hooks."""

import math
from typing import Any, NamedTuple

import numpy as np

from dpframe.engines.compiled.loop.gaps import list_gaps
from dpframe.engines.compiled.loop.routes import (
    LAST,
    attach,
    settle,
    step,
    take_out,
    touch,
    way_on,
    whole_cost,
)
from dpframe.engines.compiled.loop.vehicles import vary_new
from dpframe.engines.compiled.lowered import DOMINANCE, HAS_CALLS, READS_COST, ROUTES, WAYS, dominates, load, store
from dpframe.engines.compiled.plan import ABSENT, DOOMED, OWNER, POSITION, REACHED, TRIED, Manner, Plan
from dpframe.model.actions import DIRECT, begins, kind_of
from dpframe.model.instance import Array
from dpframe.runtime.native import inline, subroutine
from dpframe.runtime.native.chance import below, uniform

BLINK = 0.01
"""How often a better place is overlooked."""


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
    return slant * (separation[earlier, stop] + separation[stop, later] - separation[earlier, later]) if slant else 0.0


@inline
def _is_doomed(plan: Plan, version: int, node: int, state: Any) -> bool:
    if not DOMINANCE or plan.nodes[node].doomed != version:
        return False
    failed = load(plan.states[DOOMED], node, 0)
    return dominates(failed if READS_COST else state[:1] + failed[1:], state)


@inline
def _rejoin(tables: Any, plan: Plan, slot: int, state: Any, node: int, to: int, way: int, bound: float) -> float:
    """What a change adds to a route's cost, given the state just after it; or anything not below ``bound``.

    A state that fails further on is noted at each stop on its way, since those that it dominates will fail too.
    """
    route, noted = plan.slots[slot], to
    while True:
        plan.tally.work += 1
        feasible, state = step(tables, plan, slot, state, node, to, way)
        if not feasible:
            break
        old = load(plan.states[REACHED], to, 0)
        added = np.float64(state[0] - old[0]) if to else state[0] - route.cost
        # From the same state, the rest of the route goes as it did.
        if not to or added >= bound or state[1:] == old[1:]:
            return float(added)
        if _is_doomed(plan, route.version, to, state):
            break
        store(plan.states[TRIED], to, 0, state)
        node, to = to, plan.nodes[to].after
        way = way_on(plan, to)
    while noted != to:
        store(plan.states[DOOMED], noted, 0, load(plan.states[TRIED], noted, 0))
        plan.nodes[noted].doomed, noted = route.version, plan.nodes[noted].after
    return math.inf


@inline
def _try_follower(tables: Any, plan: Plan, slant: float, state: Any, stop: int, here: Place, best: Place) -> Place:
    """``state`` is after ``stop`` at the place ``here``. Try its follower in each later gap."""
    slot, second, node, way = here.slot, plan.nodes[stop].follower, stop, here.next_way
    to, position = plan.nodes[here.earlier].after if here.earlier else plan.slots[slot].head, plan.rows[POSITION]
    while True:
        plan.tally.work += 2
        position[second] = position[node] + 1
        feasible, after = step(tables, plan, slot, state, node, second, DIRECT)
        if feasible:
            added = here.added + _detour(plan.separation, slant, node, second, to)
            added += _rejoin(tables, plan, slot, after, second, to, way, best.added - added)
            if added < best.added and uniform() > BLINK:
                best = Place(added, slot, here.earlier, here.way, here.next_way, node)
        position[second] = LAST
        if not to:
            return best
        feasible, state = step(tables, plan, slot, state, node, to, way)
        if not feasible or here.added + (state[0] - load(plan.states[REACHED], to, 0)[0]) >= best.added:
            return best
        node, to = to, plan.nodes[to].after
        way = way_on(plan, to)


@inline
def _may_begin(plan: Plan, slot: int, stop: int, way: int, bound: float) -> bool:
    """A route keeps its vehicle, and a new one takes any that is idle and may cost less than ``bound``."""
    vehicle, own = plan.lists[kind_of(way)].vehicle, plan.slots[slot].vehicle
    if own >= 0:
        return bool(vehicle == own)
    hopeless = plan.first_costs[stop, vehicle] >= bound and plan.lists[vehicle].end_rate >= 0
    return bool(plan.lists[vehicle].idle > 0 and not hopeless)


@inline
def _try_gap(tables: Any, plan: Plan, slant: float, stop: int, slot: int, earlier: int, best: Place) -> Place:
    """Try a stop after ``earlier``, or first in its route, by each kind of move."""
    nodes, rows, front = plan.nodes, plan.rows, ROUTES and earlier == 0
    later, second = nodes[earlier].after if earlier else plan.slots[slot].head, nodes[stop].follower
    old_way, detour = nodes[later].way, _detour(plan.separation, slant, earlier, stop, later)
    rows[OWNER, stop], rows[POSITION, stop] = slot, rows[POSITION, earlier] + 1
    calls = plan.tally.calls if HAS_CALLS else 0
    call = plan.lists[below(calls) if calls > 1 else 0].call
    if second:
        rows[OWNER, second], rows[POSITION, second] = slot, LAST
    for index in range(len(WAYS) if front else 1 + calls):
        way = WAYS[index] if front else plan.lists[index - 1].call if HAS_CALLS and index else DIRECT
        if front and not (begins(way) and _may_begin(plan, slot, stop, way, best.added)):
            continue
        plan.tally.work += 1
        feasible, state = step(tables, plan, slot, load(plan.states[REACHED], earlier, 0), earlier, stop, way)
        # Next to a place, the move to the next stop may gain or lose a call, as to reload.
        for turn in range(feasible * (1 + (HAS_CALLS and later != 0 and (way != DIRECT or old_way != DIRECT)))):
            next_way = old_way if HAS_CALLS and not front else DIRECT
            if turn:
                next_way = call if next_way == DIRECT else DIRECT
            if second:
                best = _try_follower(
                    tables, plan, slant, state, stop, Place(detour, slot, earlier, way, next_way, 0), best
                )
                continue
            added = detour + _rejoin(tables, plan, slot, state, stop, later, next_way, best.added - detour)
            if added < best.added and uniform() > BLINK:
                best = Place(added, slot, earlier, way, next_way, 0)
    return best


@subroutine
def _cheapest(tables: Any, plan: Plan, manner: Manner, stop: int, bound: float) -> tuple[Place, Place]:
    """The best place beside a neighbour or at a route's end, and the best if the stop may also begin a new route."""
    best, tally, second = Place(bound, -1, 0, 0, 0, 0), plan.tally, plan.nodes[stop].follower
    (count, free), in_use, stamp = list_gaps(plan, manner, stop), best, tally.work
    # The new route is the last turn of the same loop, so that the hooks are compiled into it once.
    for turn in range(count + 1):
        if turn == count:
            in_use, slot, earlier = best, free, 0
            full = tally.routes >= tally.route_limit or (tally.full and tally.routes >= tally.most_routes)
            if tally.routes and (not ROUTES or full):
                break
        else:
            gap = plan.gaps[turn]
            slot, earlier = gap.slot, gap.earlier
            if gap.least >= (math.inf if manner.slant else best.added):
                continue
        if not earlier or plan.nodes[earlier].tried != stamp:
            plan.nodes[earlier].tried = stamp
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
        settle(tables, plan, place.slot, place.earlier, manner.slant)
        if plan.tally.types > 1 and not (node.before or plan.nodes[node.follower or stop].after):
            vary_new(tables, plan, place.slot, manner.slant)
        # A plugin may count its vehicles itself, which shows only when all routes are taken together.
        if plan.tally.routes <= plan.tally.most_routes or whole_cost(tables, plan) < math.inf:
            plan.tally.most_routes = max(plan.tally.most_routes, plan.tally.routes)
            return
        plan.tally.full = True
        take_out(plan, stop)
        settle(tables, plan, place.slot, 0, manner.slant)

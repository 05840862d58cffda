"""Finding out from the hooks which vehicles can begin a route with each stop, and which stops come in pairs like a
pickup and its delivery."""

import math
from typing import Any

from dpframe.local_search.ruin_recreate.loop.update import length_of, loaded_step, reached, step
from dpframe.local_search.ruin_recreate.plan import FEW_TYPES, OWNER, POSITION, Plan
from dpframe.model.actions import DIRECT, begins
from dpframe.model.data.instance import Array
from dpframe.native import kernel, subroutine
from dpframe.tracing.lowered import EXACT, ROUTES, initial, store, ways
from dpframe.tracing.queries import OUT


@subroutine
def _closes(tables: Any, plan: Plan, state: Any, node: int) -> bool:
    return bool(step(tables, plan, 0, state, node, 0, DIRECT)[0])


def _first_ways(plan: Plan, vehicle: int) -> Any:
    own = plan.lists[vehicle]
    return plan.ways[own.beginnings : own.onward] if ROUTES else plan.ways[own.onward : own.ways_end]


@subroutine
def _begin_with(tables: Any, plan: Plan, stop: int, vehicle: int, preferred: bool) -> tuple[bool, float]:
    """Whether a type can begin a route with a stop, and the least that this costs. The stop keeps the state of the
    first type that can, or of a ``preferred`` one."""
    known, fits, least = plan.shared.stops[stop], False, math.inf
    for each in _first_ways(plan, vehicle):
        feasible, state = loaded_step(tables, plan, 0, initial(tables), 0, stop, each.way)
        closed = step(tables, plan, 0, state, stop, 0, DIRECT)[1] if EXACT else state
        if feasible and not fits and (preferred or not known.leads):
            known.leads = True
            store(plan.links[stop].reached, state)
        fits, least = fits or feasible, min(least, closed[0])
    return fits, least


def _try_as_first(tables: Any, plan: Plan, stop: int) -> None:
    starts, types = plan.shared.starts[stop], plan.tally.types
    if types <= FEW_TYPES:
        for vehicle in range(len(starts)):
            starts[vehicle].vehicle, starts[vehicle].cost = vehicle, _begin_with(tables, plan, stop, vehicle, False)[1]
        return
    for turn in range(types):
        # Each stop begins elsewhere in the fleet, so that they do not all get the same of those that are equally near.
        vehicle, place = (turn + FEW_TYPES * stop) % types, FEW_TYPES - 1
        own = plan.lists[vehicle]
        length = length_of(tables, plan, own.start, stop)
        if length < starts[place].length:
            length += length_of(tables, plan, stop, own.end) if own.returns else length
        if length < starts[place].length:
            fits, cost = _begin_with(tables, plan, stop, vehicle, length < starts[0].length)
            if fits:
                while place and length < starts[place - 1].length:
                    starts[place], place = starts[place - 1], place - 1
                starts[place].vehicle, starts[place].cost, starts[place].length = vehicle, cost, length


def _look_for_leader(tables: Any, plan: Plan, stops: Array, stop: int) -> None:
    """A stop that cannot come first is a follower if it can come second after just one stop."""
    known, position, leader, found = plan.shared.stops, plan.rows[POSITION], 0, 0
    for other in stops:
        if known[other].leads:
            position[other] = 0
            if step(tables, plan, 0, reached(plan, other), other, stop, DIRECT)[0]:
                leader, found = other, found + 1
            position[other] = 1
    if found == 1 and not known[leader].follower:
        known[stop].leader, known[leader].follower = leader, stop


def _look_for_follower(tables: Any, plan: Plan, others: Any, leader: int) -> None:
    """With every vehicle: the first that can make a pickup may not be able to make its delivery."""
    known, position, follower = plan.shared.stops, plan.rows[POSITION], 0
    for way in ways(tables):
        feasible, first = loaded_step(tables, plan, 0, initial(tables), 0, leader, way)
        if feasible and begins(way) == ROUTES:
            if _closes(tables, plan, first, leader):
                return
            position[leader] = 0
            for each in others:
                if not follower and known[each.stop].leader == each.stop:
                    feasible, second = step(tables, plan, 0, first, leader, each.stop, DIRECT)
                    follower = each.stop if feasible and _closes(tables, plan, second, each.stop) else 0
            position[leader] = 1
    if follower:
        known[follower].leader, known[leader].follower = leader, follower


@kernel
def classify_stops(tables: Any, plan: Plan, stops: Array, knows_pairs: bool) -> None:
    """Fill in ``plan.shared``. Where the slack is exact, no stop depends on another."""
    known = plan.shared.stops
    for stop in stops:
        plan.rows[OWNER, stop], plan.rows[POSITION, stop] = 0, 1
    for stop in stops:
        _try_as_first(tables, plan, stop)
    if not (EXACT or knows_pairs):
        others = 0
        for stop in stops:
            if not known[stop].leads:
                _look_for_leader(tables, plan, stops, stop)
                plan.lists[others].stop = stop
                others += known[stop].leader == stop
        for stop in stops:
            alone = others > 0 and known[stop].leads and not known[stop].follower
            if alone and not _closes(tables, plan, reached(plan, stop), stop):
                _look_for_follower(tables, plan, plan.lists[:others], stop)
    plan.rows[OWNER, :] = OUT

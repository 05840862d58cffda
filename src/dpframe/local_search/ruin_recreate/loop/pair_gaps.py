"""The routes and gaps in which a pair of stops may go, each gap with a guess at the least that the pair adds there.

One walk back along a route judges each gap for either stop alone, by its detour and by the route's slack. The hooks
then see only the few pairs of gaps that could be the best. That assumes that neither stop makes room for the other,
except for what the follower takes off again, such as a load.
"""

import math
from typing import Any, NamedTuple

from dpframe.local_search.ruin_recreate.loop.gaps import add_gap, at_least, best_first, detour
from dpframe.local_search.ruin_recreate.loop.routes import cargo_of, has_room, seen_in
from dpframe.local_search.ruin_recreate.loop.update import first_cost, length_of, reached, step
from dpframe.local_search.ruin_recreate.plan import OWNER, Plan, RuinParams
from dpframe.model.actions import DIRECT
from dpframe.native import subroutine
from dpframe.native.random import below
from dpframe.tracing.lowered import LIMITS, latest_before, limited

PAIR_NEIGHBOURS = 20
"""A route passes by a stop if it has one of so many neighbours."""


class Alone(NamedTuple):
    """A stop of a pair that has a route to itself. In no other route are its limited variables any lower."""

    stop: int
    values: Any
    after_pair: Any
    """Those at the follower."""


def _is_within(values: Any, latest: Any, alone: Alone) -> bool:
    """Less what the follower takes off."""
    within = True
    for index in range(LIMITS):
        within &= values[index] - max(alone.values[index] - alone.after_pair[index], 0.0) <= latest[index]
    return within


def _fits(tables: Any, plan: Plan, alone: Alone, earlier: int, later: int) -> bool:
    """Whether the slack allows a stop between two nodes."""
    seen, state = seen_in(plan, 0, 0), reached(plan, earlier or later)
    latest = latest_before(tables, seen, state, plan.links[later].latest, alone.stop, later)
    if not earlier:
        return _is_within(alone.values, latest, alone)
    # Most gaps fail without a look at the move to the stop, whose entry in a matrix is seldom in the cache.
    if not _is_within(alone.values, latest, alone) & _is_within(limited(state), latest, alone):
        return False
    return _is_within(limited(state), latest_before(tables, seen, state, latest, earlier, alone.stop), alone)


def _there(tables: Any, plan: Plan, route: Any, earlier: int, stop: int, later: int) -> Any:
    """The least that the move to a stop costs, with the weighted detour."""
    if earlier:
        cost = at_least(plan.lists[route.vehicle].rate, length_of(tables, plan, earlier, stop))
    else:
        cost = first_cost(tables, plan, stop, route.vehicle)
    return cost + detour(tables, plan, earlier, stop, later)


def _thin(gaps: Any, count: int, most: int) -> int:
    """Drop the worse half, or thereabouts, until there are few enough."""
    while count > most:
        total, kept = 0.0, 1
        for gap in gaps[1:count]:
            total += gap.least
        for gap in gaps[1:count]:
            if gap.least * (count - 1) < total:
                kept = add_gap(gaps, kept, gap.slot, gap.earlier, gap.least)
        count = kept if 1 < kept < count else most
    return count


@subroutine
def list_pair_gaps(tables: Any, plan: Plan, params: RuinParams, slot: int, stop: int, bound: float) -> int:
    """Those of one route in which a leader may go, the most promising first. Returns their number.

    It also notes at each stop the least that the follower adds: just after it, and anywhere from there on."""
    route, second, count, walked = plan.slots[slot], plan.nodes[stop].follower, 1, 8
    vehicle = plan.lists[route.vehicle]
    at_stop = step(tables, plan, slot, reached(plan, 0), 0, stop, vehicle.first_way)[1]
    at_second = limited(step(tables, plan, slot, at_stop, stop, second, DIRECT)[1])
    leader, follower = Alone(stop, limited(at_stop), at_second), Alone(second, at_second, at_second)
    between = at_least(vehicle.rate, length_of(tables, plan, stop, second))
    earlier, later, to, ahead = route.tail, 0, vehicle.end, math.inf
    rate, onward_rate = at_least(vehicle.end_rate, 1.0), at_least(vehicle.rate, 1.0)
    while _is_within(leader.values, plan.links[later].latest, leader):
        old, here, least = plan.links[earlier].onward if earlier else route.first_move, math.inf, math.inf
        onward = rate * length_of(tables, plan, second, to) - old
        if onward < bound and _fits(tables, plan, follower, earlier, later):
            here, least = onward + _there(tables, plan, route, earlier, second, later), between + onward
        if ahead < bound:
            least = min(least, rate * length_of(tables, plan, stop, to) - old + ahead)
        if least < bound and _fits(tables, plan, leader, earlier, later):
            least += _there(tables, plan, route, earlier, stop, later)
            count = add_gap(plan.gaps, count, slot, earlier, least) if least < bound else count
        if not earlier:
            break
        ahead, walked, rate = min(ahead, here), walked + 1, onward_rate
        plan.nodes[earlier].follower_here, plan.nodes[earlier].follower_ahead = here, ahead
        earlier, later, to = plan.links[earlier].before, earlier, earlier
    plan.tally.work += walked // 2
    return best_first(plan.gaps, _thin(plan.gaps, count, params.neighbours))


def _add_route(plan: Plan, count: int, slot: int, amounts: Any) -> int:
    route = plan.slots[slot]
    if route.listed > plan.tally.work or not (route.head and has_room(route, amounts)):
        return count
    route.listed, plan.lists[count].route = plan.tally.work + 1, slot
    return count + 1


def list_pair_routes(tables: Any, plan: Plan, params: RuinParams, stop: int) -> int:
    """Those that have been ruined, those that pass by, and one by chance. Returns their number.

    A pair that has just been taken out has a place to go back to, so another route must pass by both its stops. One
    that is charged for its absences is offered all the time, so only a ruined route can have gained room for it."""
    tally, near, second, count = plan.tally, plan.shared.near, plan.nodes[stop].follower, 0
    amounts, owner = cargo_of(tables, plan, stop), plan.rows[OWNER]
    for each in plan.lists[: tally.touched]:
        count = _add_route(plan, count, each.touched, amounts)
    left_out = params.fills or plan.nodes[stop].pooled == tally.iteration
    neighbours = 0 if left_out and params.absence_cost else params.neighbours if left_out else PAIR_NEIGHBOURS
    for end in (stop, second):
        for other in near[end, :neighbours]:
            slot = owner[other]
            if slot >= 0 and (left_out or (end == second and plan.slots[slot].listed == tally.work)):
                count = _add_route(plan, count, slot, amounts)
            elif slot >= 0 and end == stop:
                plan.slots[slot].listed = max(plan.slots[slot].listed, tally.work)
    count = _add_route(plan, count, below(tally.slots), amounts)
    tally.work += 2 + neighbours // 4
    return count

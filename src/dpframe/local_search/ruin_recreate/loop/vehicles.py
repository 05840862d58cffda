"""Which vehicle drives a route. Of few types all are tried. Of many, only some are: those that start near the stop and
can serve it, and others by chance. So no move costs more in a larger fleet."""

import math
from typing import Any

from dpframe.local_search.ruin_recreate.loop.routes import keep, touch, way_for_another
from dpframe.local_search.ruin_recreate.loop.ruin import empty_route
from dpframe.local_search.ruin_recreate.loop.update import cost_along, update_route
from dpframe.local_search.ruin_recreate.plan import FEW_TYPES, Plan
from dpframe.native import subroutine
from dpframe.native.random import below, uniform
from dpframe.tracing.lowered import HAS_CALLS

RANDOM_VEHICLE = 0.5
"""How often a new route gets any vehicle that suits its first stop. The cheapest for that stop is seldom large."""
EMPTY_ANOTHER, LONGEST_EMPTIED = 0.6, 30
"""How often another route is emptied along with a swap of vehicles, and the most stops that it may have."""
OFFERS, DRAWS, ANYWHERE = 3, 3, 0.25
"""Of many types: the idle ones that are tried for a new route, those that are drawn for a changed route, and the share
of draws that need not be near."""


def _offer(plan: Plan, vehicle: int, first_cost: float, bound: float) -> None:
    """Add the ways in which a type may begin a route, unless that cannot cost less than ``bound``."""
    tally, own = plan.tally, plan.lists[vehicle]
    least = first_cost if own.end_rate >= 0 else -math.inf
    if least < bound:
        for index in range(own.beginnings, own.onward):
            plan.ways[tally.offered].way, plan.ways[tally.offered].least = plan.ways[index].way, least
            tally.offered += 1


@subroutine
def offer_vehicles(plan: Plan, stop: int, bound: float) -> bool:
    """List the ways to begin a new route with a stop, from ``tally.offers`` on. Returns whether there are any."""
    tally, starts, many = plan.tally, plan.shared.starts[stop], plan.tally.types > FEW_TYPES
    tally.offered, found = tally.offers, 0
    if many and tally.everywhere:
        for each in plan.lists[: tally.fleet]:
            if plan.lists[each.fleet].idle > 0:
                _offer(plan, each.fleet, -math.inf, bound)
        return bool(tally.offered > tally.offers)
    for start in starts:
        if start.vehicle >= 0 and plan.lists[start.vehicle].idle > 0 and not (many and found == OFFERS):
            _offer(plan, start.vehicle, start.cost, bound)
            found += 1
    if many and (bound == math.inf or (not found and starts[0].cost < bound)):
        first, found = below(tally.fleet), 0
        for index in range(min(tally.fleet, OFFERS * FEW_TYPES)):
            vehicle = plan.lists[(first + index) % tally.fleet].fleet
            if plan.lists[vehicle].idle > 0 and found < OFFERS:
                _offer(plan, vehicle, -math.inf, bound)
                found += 1
    return bool(tally.offered > tally.offers)


def _drawn_for(plan: Plan, route: Any) -> Any:
    """One of many types, for a route that has stops."""
    stop = plan.nodes[route.head if uniform() < 0.5 else route.tail].leader
    near = plan.shared.starts[stop, int(FEW_TYPES * uniform() ** 2)].vehicle
    return near if near >= 0 and uniform() > ANYWHERE else plan.lists[below(plan.tally.fleet)].fleet


def _cost_with(tables: Any, plan: Plan, slot: int, vehicle: int, bound: float) -> float:
    tail = plan.slots[slot].tail
    return cost_along(tables, plan, vehicle, (slot, slot), (tail, tail), bound)


@subroutine
def _assign(tables: Any, plan: Plan, slot: int, vehicle: int) -> None:
    touch(plan, slot)
    route, link = plan.slots[slot], keep(plan, plan.slots[slot].head)
    link.way = plan.lists[vehicle].first_way
    while HAS_CALLS and link.after:
        link = keep(plan, link.after)
        link.way = way_for_another(plan, link.way, route.vehicle, vehicle)
    update_route(tables, plan, slot, 0, 0)


def randomise_vehicle(tables: Any, plan: Plan, slot: int) -> None:
    types = plan.tally.types
    vehicle = _drawn_for(plan, plan.slots[slot]) if types > FEW_TYPES else below(types)
    wanted = uniform() < RANDOM_VEHICLE and plan.lists[vehicle].idle > 0
    if wanted and _cost_with(tables, plan, slot, vehicle, math.inf) < math.inf:
        _assign(tables, plan, slot, vehicle)


def _route_with(plan: Plan, vehicle: int) -> int:
    """The slot of a route with that type, or -1: one that has been ruined if there is any, else one by chance."""
    for change in plan.lists[: plan.tally.touched]:
        if plan.slots[change.touched].vehicle == vehicle:
            return change.touched  # type: ignore[no-any-return]
    start = below(plan.tally.slots)
    for index in range(plan.tally.slots):
        if plan.slots[(start + index) % plan.tally.slots].vehicle == vehicle:
            return int((start + index) % plan.tally.slots)
    return -1


def _empty_another(tables: Any, plan: Plan, kept: int) -> None:
    """Empty another ruined route, so that a larger vehicle may take the place of two."""
    slot = plan.lists[below(plan.tally.touched)].touched
    if slot != kept and plan.slots[slot].size <= LONGEST_EMPTIED:
        empty_route(tables, plan, slot)


def swap_vehicle(tables: Any, plan: Plan) -> None:
    """Give a ruined route any other type: an idle vehicle, or another route's. What no longer fits joins the pool."""
    slot, types = plan.lists[below(plan.tally.touched)].touched, plan.tally.types
    old = plan.slots[slot].vehicle
    if old < 0 or not plan.tally.touched:
        return
    if uniform() < EMPTY_ANOTHER:
        _empty_another(tables, plan, slot)
    new = _drawn_for(plan, plan.slots[slot]) if types > FEW_TYPES else (old + 1 + below(types - 1)) % types
    if new == old:
        return
    if plan.lists[new].idle <= 0:
        other = _route_with(plan, new)
        if other < 0:
            return
        _assign(tables, plan, other, old)
    _assign(tables, plan, slot, new)


def choose_cheapest_vehicles(tables: Any, plan: Plan) -> None:
    """Give each changed route the cheapest idle vehicle that can drive it."""
    many = plan.tally.types > FEW_TYPES
    for change in plan.lists[: plan.tally.touched]:
        route, best = plan.slots[change.touched], -1
        if not route.head:
            continue
        least = route.cost
        for turn in range(DRAWS if many else plan.tally.types):
            vehicle = _drawn_for(plan, route) if many else turn
            if vehicle != route.vehicle and plan.lists[vehicle].idle > 0:
                cost = _cost_with(tables, plan, change.touched, vehicle, least)
                best, least = (vehicle, cost) if cost < least else (best, least)
        if best >= 0:
            _assign(tables, plan, change.touched, best)

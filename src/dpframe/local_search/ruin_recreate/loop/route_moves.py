"""Changes to whole routes, which no single insertion would find worth its while: swapping the tails of two (2-opt*),
giving one another type of vehicle, and doing without one."""

import math
from typing import Any

from dpframe.local_search.ruin_recreate.loop.routes import keep, swap_tails, take_out, touch
from dpframe.local_search.ruin_recreate.loop.update import cost_along, update_route
from dpframe.local_search.ruin_recreate.plan import OWNER, Plan
from dpframe.native import subroutine
from dpframe.native.random import below, uniform
from dpframe.tracing.lowered import CARGOES, LIMITS

RANDOM_VEHICLE = 0.5
"""How often a new route gets any vehicle that suits its first stop. The cheapest for that stop is seldom large."""
EMPTY_ANOTHER, LONGEST_EMPTIED = 0.6, 30
"""How often another route is emptied along with a swap of vehicles, and the most stops that it may have."""


def _is_cut(plan: Plan, slot: int) -> bool:
    route = plan.slots[slot]
    return bool(route.head and (route.cut == 0 or plan.rows[OWNER, route.cut] == slot))


def _can_go_on(tables: Any, plan: Plan, slot: int, other: int) -> bool:
    cuts = plan.slots[slot].cut, plan.slots[other].cut
    return cost_along(tables, plan, plan.slots[slot].vehicle, (slot, other), cuts, math.inf) < math.inf


def two_opt_star(tables: Any, plan: Plan) -> None:
    """Swap the tails of the first two routes that allow it, at the places where their strings were."""
    count, start = plan.tally.touched, below(plan.tally.touched)
    for index in range(count * (count - 1)):
        first = start + index
        one, other = plan.lists[first % count].touched, plan.lists[(first + 1 + index // count) % count].touched
        cut, other_cut = plan.slots[one].cut, plan.slots[other].cut
        if not (cut and _is_cut(plan, one) and _is_cut(plan, other)) or (other_cut and one > other):
            continue
        if not (plan.links[cut].after or plan.slots[other].tail != other_cut):
            continue
        if _can_go_on(tables, plan, one, other) and _can_go_on(tables, plan, other, one):
            swap_tails(tables, plan, (one, other), (cut, other_cut))
            update_route(tables, plan, one, cut, 0)
            update_route(tables, plan, other, other_cut, 0)
            return


def _cost_with(tables: Any, plan: Plan, slot: int, vehicle: int, bound: float) -> float:
    tail = plan.slots[slot].tail
    return cost_along(tables, plan, vehicle, (slot, slot), (tail, tail), bound)


@subroutine
def _assign(tables: Any, plan: Plan, slot: int, vehicle: int) -> None:
    touch(plan, slot)
    keep(plan, plan.slots[slot].head).way = plan.lists[vehicle].first_way
    update_route(tables, plan, slot, 0, 0)


def randomise_vehicle(tables: Any, plan: Plan, slot: int) -> None:
    vehicle = below(plan.tally.types)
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


def _empty(tables: Any, plan: Plan, slot: int) -> None:
    while plan.slots[slot].head:
        take_out(tables, plan, plan.slots[slot].tail)
    update_route(tables, plan, slot, 0, 0)


def _empty_another(tables: Any, plan: Plan, kept: int) -> None:
    """Empty another ruined route, so that a larger vehicle may take the place of two."""
    slot = plan.lists[below(plan.tally.touched)].touched
    if slot != kept and plan.slots[slot].size <= LONGEST_EMPTIED:
        _empty(tables, plan, slot)


def remove_route(tables: Any, plan: Plan) -> bool:
    """Empty the lightest route and forbid another, if the rest have room for its cargo. Returns whether they have."""
    tally, lightest = plan.tally, 0
    if LIMITS or not CARGOES or tally.routes < 2:
        return False
    for slot in range(tally.slots):
        lightest = slot if plan.slots[slot].room[0] > plan.slots[lightest].room[0] else lightest
    route = plan.slots[lightest]
    for unit in range(CARGOES):
        room = 0.0
        for each in plan.slots[: tally.slots]:
            room += each.room[unit]
        if room < route.capacity[unit]:
            return False
    _empty(tables, plan, lightest)
    tally.route_limit = tally.routes
    return True


def swap_vehicle(tables: Any, plan: Plan) -> None:
    """Give a ruined route any other type: an idle vehicle, or another route's. What no longer fits joins the pool."""
    slot = plan.lists[below(plan.tally.touched)].touched
    old = plan.slots[slot].vehicle
    if old < 0 or not plan.tally.touched:
        return
    if uniform() < EMPTY_ANOTHER:
        _empty_another(tables, plan, slot)
    new = (old + 1 + below(plan.tally.types - 1)) % plan.tally.types
    if plan.lists[new].idle <= 0:
        other = _route_with(plan, new)
        if other < 0:
            return
        _assign(tables, plan, other, old)
    _assign(tables, plan, slot, new)


def choose_cheapest_vehicles(tables: Any, plan: Plan) -> None:
    """Give each changed route the cheapest idle vehicle that can drive it."""
    for change in plan.lists[: plan.tally.touched]:
        route, best = plan.slots[change.touched], -1
        least = route.cost
        for vehicle in range(plan.tally.types):
            if route.head and vehicle != route.vehicle and plan.lists[vehicle].idle > 0:
                cost = _cost_with(tables, plan, change.touched, vehicle, least)
                best, least = (vehicle, cost) if cost < least else (best, least)
        if best >= 0:
            _assign(tables, plan, change.touched, best)

"""Giving a route another type of vehicle, which no single insertion would find worth its while."""

import math
from typing import Any

from dpframe.local_search.ruin_recreate.loop.routes import keep, take_out, touch
from dpframe.local_search.ruin_recreate.loop.update import cost_along, settle
from dpframe.local_search.ruin_recreate.plan import Plan, RuinParams
from dpframe.native import subroutine
from dpframe.native.random import below, uniform
from dpframe.tracing.lowered import CARGOES, LIMITS

VARY_NEW = 0.5
"""How often a new route gets any vehicle that suits its first stop. The cheapest for that stop is seldom large."""
DISSOLVE, LONGEST_DISSOLVED = 0.6, 30
"""How often another route is emptied along with an exchange, and the most stops that it may have."""


def _cost_with(tables: Any, plan: Plan, slot: int, vehicle: int, bound: float) -> float:
    tail = plan.slots[slot].tail
    return cost_along(tables, plan, vehicle, (slot, slot), (tail, tail), bound)


@subroutine
def _assign(tables: Any, plan: Plan, slot: int, vehicle: int, distance_weight: float) -> None:
    touch(plan, slot)
    keep(plan, plan.slots[slot].head).way = plan.lists[vehicle].first_way
    settle(tables, plan, slot, 0, 0, distance_weight)


def vary_new(tables: Any, plan: Plan, slot: int, distance_weight: float) -> None:
    vehicle = below(plan.tally.types)
    wanted = uniform() < VARY_NEW and plan.lists[vehicle].idle > 0
    if wanted and _cost_with(tables, plan, slot, vehicle, math.inf) < math.inf:
        _assign(tables, plan, slot, vehicle, distance_weight)


def _holder(plan: Plan, vehicle: int) -> int:
    """The slot of a route with that type, or -1: one that has been ruined if there is any, else one by chance."""
    for change in plan.lists[: plan.tally.touched]:
        if plan.slots[change.touched].vehicle == vehicle:
            return change.touched  # type: ignore[no-any-return]
    start = below(plan.tally.slots)
    for index in range(plan.tally.slots):
        if plan.slots[(start + index) % plan.tally.slots].vehicle == vehicle:
            return int((start + index) % plan.tally.slots)
    return -1


def _dissolve(tables: Any, plan: Plan, kept: int, distance_weight: float) -> None:
    """Empty another ruined route, so that a larger vehicle may take the place of two."""
    slot = plan.lists[below(plan.tally.touched)].touched
    route = plan.slots[slot]
    if slot != kept and route.size <= LONGEST_DISSOLVED:
        while route.head:
            take_out(tables, plan, route.tail)
        settle(tables, plan, slot, 0, 0, distance_weight)


def squeeze(tables: Any, plan: Plan, distance_weight: float) -> bool:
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
    while route.head:
        take_out(tables, plan, route.tail)
    settle(tables, plan, lightest, 0, 0, distance_weight)
    tally.route_limit = tally.routes
    return True


def exchange(tables: Any, plan: Plan, params: RuinParams) -> None:
    """Give a ruined route any other type: an idle vehicle, or another route's. What no longer fits joins the pool."""
    slot = plan.lists[below(plan.tally.touched)].touched
    old = plan.slots[slot].vehicle
    if old < 0 or not plan.tally.touched:
        return
    if uniform() < DISSOLVE:
        _dissolve(tables, plan, slot, params.distance_weight)
    new = (old + 1 + below(plan.tally.types - 1)) % plan.tally.types
    if plan.lists[new].idle <= 0:
        other = _holder(plan, new)
        if other < 0:
            return
        _assign(tables, plan, other, old, params.distance_weight)
    _assign(tables, plan, slot, new, params.distance_weight)


def refit(tables: Any, plan: Plan, distance_weight: float) -> None:
    """Give each changed route the cheapest idle vehicle that can drive it."""
    for change in plan.lists[: plan.tally.touched]:
        route, best = plan.slots[change.touched], -1
        least = route.cost
        for vehicle in range(plan.tally.types if route.head else 0):
            if vehicle != route.vehicle and plan.lists[vehicle].idle > 0:
                cost = _cost_with(tables, plan, change.touched, vehicle, least)
                best, least = (vehicle, cost) if cost < least else (best, least)
        if best >= 0:
            _assign(tables, plan, change.touched, best, distance_weight)

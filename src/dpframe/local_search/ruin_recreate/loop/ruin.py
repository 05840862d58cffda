"""Choosing the stops that an iteration takes out, and the order in which they go back. It may also change whole routes,
which no single insertion would find worth its while: swap the tails of two (2-opt*), or do without one."""

import math
from typing import Any

from dpframe.local_search.ruin_recreate.loop.routes import swap_tails, take_out
from dpframe.local_search.ruin_recreate.loop.update import cost_along, update_route
from dpframe.local_search.ruin_recreate.plan import OWNER, Plan, RuinParams
from dpframe.native.random import below, uniform
from dpframe.tracing.lowered import CARGOES, LIMITS
from dpframe.tracing.queries import FORGONE

SPLIT, SPLIT_ENDS = 0.5, 0.1
"""How often a string keeps some stops in its middle, and how readily that middle ends."""
MOST_MISSING, MOST_OPTIONAL = 24, 10
"""The stops that are left out which one iteration tries: required ones, and optional ones around one stop."""


def _take_string(tables: Any, plan: Plan, stop: int, longest: float) -> None:
    links, slot = plan.links, plan.rows[OWNER, stop]
    route = plan.slots[slot]
    taken, kept = min(int(1 + uniform() * min(route.size, longest)), route.size), 0
    if 1 < taken < route.size and uniform() < SPLIT:
        kept = 1
        while taken + kept < route.size and uniform() > SPLIT_ENDS:
            kept += 1
    # The string ends somewhere after the stop, or else at the route's end, and reaches back from there.
    for _ in range(below(taken + kept)):
        stop = links[stop].after or stop
    for _ in range(taken + kept - 1):
        stop = links[stop].before or stop
    middle, cut = 1 + below(taken - 1), links[stop].before
    for place in range(taken):
        if place == middle:
            for _ in range(kept):
                stop = links[stop].after
        plan.lists[place].string, stop = stop, links[stop].after
    for each in plan.lists[:taken]:
        if plan.rows[OWNER, each.string] >= 0:
            take_out(tables, plan, each.string)
    route.cut = cut
    start, through = (0, 0) if plan.tally.pairs else (cut, stop)
    update_route(tables, plan, slot, start, through)


def _offer(plan: Plan, node: int) -> None:
    """Add a stop to the pool if it is left out."""
    leader, tally = plan.nodes[node].leader, plan.tally
    if leader and plan.rows[OWNER, leader] < 0 and plan.nodes[leader].pooled != tally.iteration:
        plan.lists[tally.pooled].pool, plan.nodes[leader].pooled = leader, tally.iteration
        tally.pooled += 1


def list_missing(plan: Plan) -> None:
    """Bring that list up to date. Most iterations leave it as it was."""
    tally, count = plan.tally, 0
    for each in plan.lists[: tally.listed_missing]:
        count += plan.rows[OWNER, each.missing] == FORGONE
    if not count == tally.listed_missing == tally.missing:
        count = 0
        for each in plan.lists[: tally.stops]:
            plan.lists[count].missing = each.stop
            count += plan.rows[OWNER, each.stop] == FORGONE
        tally.listed_missing = count


def _gather_unassigned(plan: Plan, centre: int) -> None:
    """Required stops from anywhere, and optional ones around ``centre`` and around another stop."""
    tally, start = plan.tally, below(plan.tally.stops)
    for index in range(tally.listed_missing):
        _offer(plan, plan.lists[(start + index) % tally.listed_missing].missing)
        if tally.pooled == MOST_MISSING:
            break
    if tally.served + tally.missing == tally.stops:
        return
    for around in (centre, plan.lists[start].stop):
        wanted = tally.pooled + 1 + below(MOST_OPTIONAL)
        for index in range(-1, plan.shared.near.shape[1]):
            if tally.pooled < wanted:
                _offer(plan, plan.shared.near[around, index] if index >= 0 else around)


def remove_strings(tables: Any, plan: Plan, params: RuinParams) -> None:
    """Fill the pool: strings of stops from the routes around one stop, and stops that were left out."""
    tally, centre = plan.tally, plan.lists[below(plan.tally.stops)].stop
    _gather_unassigned(plan, centre)
    if tally.missing and tally.pooled and uniform() < 0.5:
        centre = plan.lists[below(tally.pooled)].pool
        if plan.nodes[centre].follower and uniform() < 0.5:
            centre = plan.nodes[centre].follower
    longest = min(params.longest_string, tally.served / max(tally.routes, 1))
    strings = int(1 + uniform() * max(4 * params.removals / (1 + longest) - 1, 1))
    # Each string comes from another route, unless there are too few.
    for sweep in range(2 if tally.routes < strings else 1):
        for index in range(-1, plan.shared.near.shape[1]):
            if not strings:
                return
            stop = plan.shared.near[centre, index] if index >= 0 else centre
            slot = plan.rows[OWNER, stop]
            if slot >= 0 and (sweep or plan.slots[slot].touched != tally.iteration):
                _take_string(tables, plan, stop, longest)
                strings -= 1


def order_pool(plan: Plan) -> None:
    """Required stops first; then at random, by how much a stop matters, or by its separation from the depot."""
    lists, rule = plan.lists, uniform()
    for index in range(plan.tally.pooled):
        stop, key, place = lists[index].pool, uniform(), index
        optional = plan.nodes[stop].penalty < math.inf
        if rule < 0.35:
            key = -(1 + 0.5 * key) * (plan.nodes[stop].penalty if optional else plan.nodes[stop].absences)
        elif rule < 0.65:
            key = plan.shared.stops[stop].depot_separation * (-1.0 if rule < 0.55 else 1.0)
        while place and (plan.nodes[lists[place - 1].pool].penalty < math.inf, lists[place - 1].key) > (optional, key):
            lists[place].pool, lists[place].key, place = lists[place - 1].pool, lists[place - 1].key, place - 1
        lists[place].pool, lists[place].key = stop, key


def _is_cut(plan: Plan, slot: int) -> bool:
    route = plan.slots[slot]
    return bool(route.head and (route.cut == 0 or plan.rows[OWNER, route.cut] == slot))


def _can_go_on(tables: Any, plan: Plan, slot: int, other: int) -> bool:
    cuts = plan.slots[slot].cut, plan.slots[other].cut
    return cost_along(tables, plan, plan.slots[slot].vehicle, (slot, other), cuts, math.inf) < math.inf


def _between_pairs(plan: Plan, route: Any) -> int:
    """The last stop up to a route's cut after which no pair is open, or 0."""
    node, cut, opened = route.head if route.cut else 0, 0, 0
    while node:
        opened += (plan.nodes[node].follower != 0) - (plan.nodes[node].leader != node)
        cut, node = cut if opened else node, 0 if node == route.cut else plan.links[node].after
    return cut


def two_opt_star(tables: Any, plan: Plan) -> None:
    """Swap the tails of the first two routes that allow it, at the places where their strings were, or as far before
    as it takes to part no pair."""
    count, start = plan.tally.touched, below(plan.tally.touched)
    if plan.tally.pairs:
        for change in plan.lists[:count]:
            if _is_cut(plan, change.touched):
                plan.slots[change.touched].cut = _between_pairs(plan, plan.slots[change.touched])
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


def empty_route(tables: Any, plan: Plan, slot: int) -> None:
    while plan.slots[slot].head:
        take_out(tables, plan, plan.slots[slot].tail)
    update_route(tables, plan, slot, 0, 0)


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
    empty_route(tables, plan, lightest)
    tally.route_limit = tally.routes
    return True

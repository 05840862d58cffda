"""The gaps in which a stop may go. Where the slack is exact, two moves through the hooks judge a gap.

Elsewhere each is listed with a guess at the least that the stop would add there: that its two moves cost as little for
their length as any move has so far. That spares the hooks most gaps where costs follow distance, and few where not.
"""

import math
from typing import Any, NamedTuple

from dpframe.local_search.ruin_recreate.loop.routes import cargo_of, has_room
from dpframe.local_search.ruin_recreate.loop.update import first_cost, length_of, reached, separation_of, step
from dpframe.local_search.ruin_recreate.plan import MOST_ENDS, OTHER_ENDS, OWNER, Plan, RuinParams
from dpframe.model.actions import DIRECT
from dpframe.native import subroutine
from dpframe.native.random import below, uniform
from dpframe.tracing.lowered import within

BLINK = 0.01
"""How often a better place is overlooked."""
MANY_ROUTES = 256


class Place(NamedTuple):
    added: float
    """To the cost, with the weighted detour."""
    slot: int
    earlier: int
    """The stop before the new one, or 0."""
    way: int
    next_way: int
    """Of the stop after it."""
    second_earlier: int
    """The stop before its follower."""


def takes_better(plan: Plan) -> bool:
    """Now and then the search blinks, and overlooks a better place."""
    return bool(uniform() > BLINK or plan.tally.everywhere)


def is_untried(tables: Any, plan: Plan, route: Any, stop: int, amounts: tuple[float, ...]) -> bool:
    """Whether a route has room for a stop, and has changed since that was last tried everywhere. Of many routes, only
    those count whose vehicle could begin with the stop."""
    if not (route.head != 0 and route.touched > plan.nodes[stop].pooled and has_room(route, amounts)):
        return False
    if plan.tally.slots <= MANY_ROUTES:
        return True
    return bool(step(tables, plan, 0, reached(plan, 0), 0, stop, plan.lists[route.vehicle].first_way)[0])


def detour(tables: Any, plan: Plan, earlier: int, stop: int, later: int) -> Any:
    if not plan.tally.distance_weight:
        return 0.0
    longer = separation_of(tables, plan, earlier, stop) + separation_of(tables, plan, stop, later)
    return plan.tally.distance_weight * (longer - separation_of(tables, plan, earlier, later))


def _added(tables: Any, plan: Plan, stop: int, earlier: int, later: int, way: int, old: float) -> Any:
    """By a stop between two nodes, which the move of cost ``old`` joins now: inf if the route would fail."""
    before = reached(plan, earlier)
    arrives, state = step(tables, plan, 0, before, earlier, stop, way)
    goes_on, state = step(tables, plan, 0, state, stop, later, DIRECT)
    feasible = arrives & goes_on & within(state, plan.links[later].latest)
    return state[0] - before[0] - old if feasible else math.inf


def _list_places(tables: Any, plan: Plan, params: RuinParams, stop: int) -> tuple[int, int]:
    """In routes with room: the stops after which it may go, and the routes that it may lead. Returns their numbers."""
    gaps, tally, amounts, owner = plan.gaps, plan.tally, cargo_of(tables, plan, stop), plan.rows[OWNER]
    count = fronts = 0
    # Each is written, and then counted if it suits, since a branch would be mispredicted.
    for other in plan.shared.near[stop, : params.neighbours]:
        slot, before = owner[other], plan.links[other].before
        suits = (slot >= 0) & has_room(plan.slots[max(slot, 0)], amounts)
        gaps[count].earlier, gaps[count + 1].earlier, gaps[fronts].slot = other, before, slot
        count, fronts = count + suits * (1 + (before != 0)), fronts + (suits & (before == 0))
    # A long first or last move may pass the stop by. The ruined routes are likeliest to have room.
    ruined, others = min(tally.touched, MOST_ENDS // 2), min(tally.slots, OTHER_ENDS)
    first = below(tally.slots - others + 1) - ruined
    for index in range(ruined + others):
        slot = plan.lists[index].touched if index < ruined else first + index
        route = plan.slots[slot]
        suits = (route.head != 0) & has_room(route, amounts)
        gaps[count].earlier, gaps[fronts].slot = route.tail, slot
        count, fronts = count + suits, fronts + suits
    tally.work += 2 + (params.neighbours + ruined + others) // 4 + count + fronts
    return count, fronts


@subroutine
def _list_all_places(tables: Any, plan: Plan, stop: int) -> tuple[int, int]:
    """Like ``_list_places``, wherever they are."""
    gaps, amounts, count, fronts = plan.gaps, cargo_of(tables, plan, stop), 0, 0
    for slot in range(plan.tally.slots):
        if is_untried(tables, plan, plan.slots[slot], stop, amounts):
            gaps[fronts].slot, fronts, node = slot, fronts + 1, plan.slots[slot].head
            while node:
                gaps[count].earlier, count, node = node, count + 1, plan.links[node].after
    plan.tally.work += plan.tally.slots // 4 + count + fronts
    return count, fronts


def cheapest_place(tables: Any, plan: Plan, params: RuinParams, stop: int, bound: float) -> Place:
    """The best place beside a neighbour or at a route's end, or anywhere if the tally says so."""
    least, chosen, blinked = bound, 0, 0
    if plan.tally.everywhere:
        count, fronts = _list_all_places(tables, plan, stop)
    else:
        count, fronts = _list_places(tables, plan, params, stop)
        blinked = plan.gaps[below(count)].earlier if uniform() < BLINK * count else 0
    for gap in plan.gaps[:count]:
        link = plan.links[gap.earlier]
        added = _added(tables, plan, stop, gap.earlier, link.after, DIRECT, link.onward)
        added += detour(tables, plan, gap.earlier, stop, link.after)
        least, chosen = (added, gap.earlier) if (added < least) & (gap.earlier != blinked) else (least, chosen)
    best = Place(least, plan.rows[OWNER, chosen] if chosen else -1, chosen, DIRECT, DIRECT, 0)
    for gap in plan.gaps[:fronts]:
        route = plan.slots[gap.slot]
        way = plan.lists[route.vehicle].first_way
        added = _added(tables, plan, stop, 0, route.head, way, route.first_move)
        added += detour(tables, plan, 0, stop, route.head)
        if added < best.added and takes_better(plan):
            best = Place(added, gap.slot, 0, way, DIRECT, 0)
    return best


def at_least(rate: float, length: float) -> float:
    return rate * length if rate < math.inf else 0.0


def _least_in_front(tables: Any, plan: Plan, stop: int, route: Any) -> Any:
    onward = at_least(plan.lists[route.vehicle].rate, length_of(tables, plan, stop, route.head))
    return first_cost(tables, plan, stop, route.vehicle) + onward - route.first_move


def _least_after(tables: Any, plan: Plan, stop: int, route: Any, earlier: int) -> Any:
    link, vehicle = plan.links[earlier], plan.lists[route.vehicle]
    rate, later = (vehicle.rate, link.after) if link.after else (vehicle.end_rate, vehicle.end)
    there = at_least(vehicle.rate, length_of(tables, plan, earlier, stop))
    return there + at_least(rate, length_of(tables, plan, stop, later)) - link.onward


def add_gap(gaps: Any, count: int, slot: int, earlier: int, least: float) -> int:
    gap = gaps[count]
    gap.slot, gap.earlier, gap.least = slot, earlier, least
    return count + 1


def best_first(gaps: Any, count: int) -> int:
    """Move the most promising gap to the first place, which has been left free."""
    first, least = 0, math.inf
    for index in range(1, count):
        first, least = (index, gaps[index].least) if gaps[index].least < least else (first, least)
    gaps[first].least = math.inf
    add_gap(gaps, 0, gaps[first].slot, gaps[first].earlier, least)
    return count


def list_gaps(tables: Any, plan: Plan, params: RuinParams, stop: int) -> int:
    """Those beside its neighbours and at the ends of routes, the most promising first. Returns their number."""
    gaps, tally, count, ends = plan.gaps, plan.tally, 1, plan.tally.routes <= MOST_ENDS
    amounts = cargo_of(tables, plan, stop)
    for other in plan.shared.near[stop, : params.neighbours]:
        slot = plan.rows[OWNER, other]
        if slot >= 0 and has_room(plan.slots[slot], amounts):
            route, before = plan.slots[slot], plan.links[other].before
            count = add_gap(gaps, count, slot, other, _least_after(tables, plan, stop, route, other))
            if before:
                count = add_gap(gaps, count, slot, before, _least_after(tables, plan, stop, route, before))
            elif not ends:
                count = add_gap(gaps, count, slot, 0, _least_in_front(tables, plan, stop, route))
    if ends:
        for slot in range(tally.slots):
            route = plan.slots[slot]
            if route.head and has_room(route, amounts):
                count = add_gap(gaps, count, slot, 0, _least_in_front(tables, plan, stop, route))
                count = add_gap(gaps, count, slot, route.tail, _least_after(tables, plan, stop, route, route.tail))
    tally.work += 1 + (count + params.neighbours + tally.slots // 4) // 4
    return best_first(gaps, count)


@subroutine
def list_all_gaps(tables: Any, plan: Plan, stop: int) -> int:
    """Like ``list_gaps``, wherever they are, and without a guess."""
    amounts, count = cargo_of(tables, plan, stop), 0
    for slot in range(plan.tally.slots):
        if is_untried(tables, plan, plan.slots[slot], stop, amounts):
            count, node = add_gap(plan.gaps, count, slot, 0, -math.inf), plan.slots[slot].head
            while node:
                count, node = add_gap(plan.gaps, count, slot, node, -math.inf), plan.links[node].after
    plan.tally.work += 1 + (count + plan.tally.slots) // 4
    return count

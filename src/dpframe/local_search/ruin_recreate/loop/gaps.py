"""Listing the gaps in which a stop may go, each with a guess at the least that it would add there.

The guess is that its two moves cost as little for their length as any move has so far. That spares the hooks most gaps
where costs follow distance, and few where they do not.
"""

import math
from typing import Any

from dpframe.local_search.ruin_recreate.loop.places import is_untried
from dpframe.local_search.ruin_recreate.loop.routes import cargo_of, has_room
from dpframe.local_search.ruin_recreate.loop.update import length_of
from dpframe.local_search.ruin_recreate.plan import MOST_ENDS, OWNER, Plan, RuinParams
from dpframe.native import subroutine


def _at_least(rate: float, length: float) -> float:
    return rate * length if rate < math.inf else 0.0


def _least_in_front(tables: Any, plan: Plan, stop: int, route: Any) -> Any:
    onward = _at_least(plan.lists[route.vehicle].rate, length_of(tables, plan, stop, route.head))
    return plan.shared.first_costs[stop, route.vehicle] + onward - route.first_move


def _least_after(tables: Any, plan: Plan, stop: int, route: Any, earlier: int) -> Any:
    link, vehicle = plan.links[earlier], plan.lists[route.vehicle]
    rate, later = (vehicle.rate, link.after) if link.after else (vehicle.end_rate, vehicle.end)
    there = _at_least(vehicle.rate, length_of(tables, plan, earlier, stop))
    return there + _at_least(rate, length_of(tables, plan, stop, later)) - link.onward


def _add(gaps: Any, count: int, slot: int, earlier: int, least: float) -> int:
    gap = gaps[count]
    gap.slot, gap.earlier, gap.least = slot, earlier, least
    return count + 1


def list_gaps(tables: Any, plan: Plan, params: RuinParams, stop: int) -> int:
    """Those beside its neighbours and at the ends of routes, the most promising first. Returns their number."""
    gaps, tally, count, ends = plan.gaps, plan.tally, 1, plan.tally.routes <= MOST_ENDS
    amounts = cargo_of(tables, plan, stop)
    for other in plan.shared.near[stop, : params.neighbours]:
        slot = plan.rows[OWNER, other]
        if slot >= 0 and has_room(plan.slots[slot], amounts):
            route, before = plan.slots[slot], plan.links[other].before
            count = _add(gaps, count, slot, other, _least_after(tables, plan, stop, route, other))
            if before:
                count = _add(gaps, count, slot, before, _least_after(tables, plan, stop, route, before))
            elif not ends:
                count = _add(gaps, count, slot, 0, _least_in_front(tables, plan, stop, route))
    if ends:
        for slot in range(tally.slots):
            route = plan.slots[slot]
            if route.head and has_room(route, amounts):
                count = _add(gaps, count, slot, 0, _least_in_front(tables, plan, stop, route))
                count = _add(gaps, count, slot, route.tail, _least_after(tables, plan, stop, route, route.tail))
    first, least = 0, math.inf
    for index in range(1, count):
        first, least = (index, gaps[index].least) if gaps[index].least < least else (first, least)
    _add(gaps, 0, gaps[first].slot, gaps[first].earlier, least)
    gaps[first].least = math.inf
    tally.work += 1 + (count + params.neighbours + tally.slots // 4) // 4
    return count


@subroutine
def list_all_gaps(tables: Any, plan: Plan, stop: int) -> int:
    """Like ``list_gaps``, wherever they are, and without a guess."""
    amounts, count = cargo_of(tables, plan, stop), 0
    for slot in range(plan.tally.slots):
        if is_untried(plan, plan.slots[slot], stop, amounts):
            count, node = _add(plan.gaps, count, slot, 0, -math.inf), plan.slots[slot].head
            while node:
                count, node = _add(plan.gaps, count, slot, node, -math.inf), plan.links[node].after
    plan.tally.work += 1 + (count + plan.tally.slots) // 4
    return count

"""Listing the gaps in which a stop may go, each with a guess at the least that it would add there.

The guess is that its two moves cost as little for their length as any move has so far. That spares the hooks most gaps
where costs follow distance, and few where they do not.
"""

import math
from typing import Any

from dpframe.engines.compiled.lowered import load
from dpframe.engines.compiled.plan import MOST_ENDS, OWNER, REACHED, Manner, Plan
from dpframe.runtime.native import inline


@inline
def _at_least(rate: float, length: float) -> float:
    return rate * length if rate < math.inf else 0.0


@inline
def _least_in_front(plan: Plan, stop: int, route: Any) -> Any:
    onward = _at_least(plan.lists[route.vehicle].rate, plan.lengths[stop, route.head])
    old = load(plan.states[REACHED], route.head, 0)[0]
    return plan.first_costs[stop, route.vehicle] + onward - old


@inline
def _least_after(plan: Plan, stop: int, vehicle: Any, earlier: int) -> Any:
    node, lengths = plan.nodes[earlier], plan.lengths[stop]
    rate, later = (vehicle.rate, node.after) if node.after else (vehicle.end_rate, vehicle.end)
    return _at_least(vehicle.rate, lengths[earlier]) + _at_least(rate, lengths[later]) - node.onward


@inline
def _add(gaps: Any, count: int, slot: int, earlier: int, least: float) -> int:
    gap = gaps[count]
    gap.slot, gap.earlier, gap.least = slot, earlier, least
    return count + 1


@inline
def list_gaps(plan: Plan, manner: Manner, stop: int) -> tuple[int, int]:
    """Those beside its neighbours and at the ends of routes, the most promising first. Returns their number, and a
    free slot."""
    gaps, tally, count, ends = plan.gaps, plan.tally, 1, plan.tally.routes <= MOST_ENDS
    for other in plan.near[stop, : manner.neighbours]:
        slot = plan.rows[OWNER, other]
        if slot >= 0 and other:
            route, before = plan.slots[slot], plan.nodes[other].before
            vehicle = plan.lists[route.vehicle]
            count = _add(gaps, count, slot, other, _least_after(plan, stop, vehicle, other))
            if before:
                count = _add(gaps, count, slot, before, _least_after(plan, stop, vehicle, before))
            elif not ends:
                count = _add(gaps, count, slot, 0, _least_in_front(plan, stop, route))
    free = tally.slots
    for slot in range(tally.slots):
        route = plan.slots[slot]
        if not route.head:
            free = slot
        elif ends:
            count = _add(gaps, count, slot, 0, _least_in_front(plan, stop, route))
            vehicle = plan.lists[route.vehicle]
            count = _add(gaps, count, slot, route.tail, _least_after(plan, stop, vehicle, route.tail))
    first, least = 0, math.inf
    for index in range(1, count):
        first, least = (index, gaps[index].least) if gaps[index].least < least else (first, least)
    _add(gaps, 0, gaps[first].slot, gaps[first].earlier, least)
    gaps[first].least = math.inf
    tally.work += 1 + (count + tally.slots // 4) // 4
    return count, free

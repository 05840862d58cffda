"""The cheapest place for a stop where the slack is exact, so that two moves through the hooks judge a gap."""

import math
from typing import Any, NamedTuple

from dpframe.local_search.ruin_recreate.loop.routes import cargo_of, has_room
from dpframe.local_search.ruin_recreate.loop.update import reached, separation_of, step
from dpframe.local_search.ruin_recreate.plan import MOST_ENDS, OTHER_ENDS, OWNER, Plan, RuinParams
from dpframe.model.actions import DIRECT
from dpframe.native import subroutine
from dpframe.native.random import below, uniform
from dpframe.tracing.lowered import within

BLINK = 0.01
"""How often a better place is overlooked."""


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


def is_untried(plan: Plan, route: Any, stop: int, amounts: tuple[float, ...]) -> bool:
    """Whether a route has room for a stop, and has changed since that was last tried everywhere."""
    return bool(route.head != 0 and route.touched > plan.nodes[stop].pooled and has_room(route, amounts))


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
        if is_untried(plan, plan.slots[slot], stop, amounts):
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

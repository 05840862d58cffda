"""2-opt*: swapping the tails of two ruined routes, which moves more stops at once than insertion could."""

import math
from typing import Any

from dpframe.local_search.ruin_recreate.loop.routes import swap_tails
from dpframe.local_search.ruin_recreate.loop.update import cost_along, update_route
from dpframe.local_search.ruin_recreate.plan import OWNER, Plan
from dpframe.native.random import below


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

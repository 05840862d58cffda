"""Swapping the tails of two ruined routes, which moves more stops at once than insertion could."""

from typing import Any

from dpframe.engines.compiled.loop.routes import settle, step, swap_tails, way_on
from dpframe.engines.compiled.lowered import load
from dpframe.engines.compiled.plan import OWNER, REACHED, Plan
from dpframe.model.actions import DIRECT
from dpframe.runtime.native import inline, subroutine
from dpframe.runtime.native.chance import below


@subroutine
def _can_go_on(tables: Any, plan: Plan, slot: int, cut: int, other: int, other_cut: int) -> bool:
    """Whether a route can go on after its cut as the other does. This is a guess if the hooks ask what was visited."""
    node, to = cut, plan.nodes[other_cut].after if other_cut else plan.slots[other].head
    state = load(plan.states[REACHED], cut, 0)
    way = way_on(plan, to) if other_cut else DIRECT
    if not cut:
        way = plan.lists[plan.slots[slot].vehicle].first_way
    while node or to:
        plan.tally.work += 1
        feasible, state = step(tables, plan, other if to else slot, state, node, to, way)
        if not feasible or not to:
            return bool(feasible)
        node, to = to, plan.nodes[to].after
        way = way_on(plan, to)
    return True


@inline
def _is_cut(plan: Plan, slot: int) -> bool:
    route = plan.slots[slot]
    return bool(route.head and (route.cut == 0 or plan.rows[OWNER, route.cut] == slot))


@inline
def cross(tables: Any, plan: Plan, slant: float) -> None:
    """Swap the tails of the first two routes that allow it, at the places where their strings were."""
    count, start = plan.tally.touched, below(plan.tally.touched)
    for index in range(count * (count - 1)):
        first = start + index
        one = plan.lists[first % count].touched
        other = plan.lists[(first + 1 + index // count) % count].touched
        cut, other_cut = plan.slots[one].cut, plan.slots[other].cut
        if not (cut and _is_cut(plan, one) and _is_cut(plan, other)):
            continue
        if not (plan.nodes[cut].after or plan.slots[other].tail != other_cut):
            continue
        if _can_go_on(tables, plan, one, cut, other, other_cut) and _can_go_on(
            tables, plan, other, other_cut, one, cut
        ):
            swap_tails(plan, (one, other), (cut, other_cut))
            settle(tables, plan, one, cut, slant)
            settle(tables, plan, other, other_cut, slant)
            return

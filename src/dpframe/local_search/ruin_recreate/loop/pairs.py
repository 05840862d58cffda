"""Finding out from the hooks which stops can begin a route, and which come in pairs like a pickup and its delivery."""

from typing import Any

from dpframe.local_search.ruin_recreate.loop.update import loaded_step, reached, step
from dpframe.local_search.ruin_recreate.plan import OWNER, POSITION, Plan
from dpframe.model.actions import DIRECT, begins, kind_of
from dpframe.model.data.instance import Array
from dpframe.native import kernel, subroutine
from dpframe.tracing.lowered import EXACT, ROUTES, WAYS, initial, store
from dpframe.tracing.queries import OUT


@subroutine
def _closes(tables: Any, plan: Plan, state: Any, node: int) -> bool:
    return bool(step(tables, plan, 0, state, node, 0, DIRECT)[0])


def _try_as_first(tables: Any, plan: Plan, stop: int) -> None:
    known, costs = plan.shared.stops[stop], plan.shared.first_costs[stop]
    for way in WAYS:
        if begins(way) == ROUTES:
            feasible, state = loaded_step(tables, plan, 0, initial(tables), 0, stop, way)
            closed = step(tables, plan, 0, state, stop, 0, DIRECT)[1] if EXACT else state
            vehicle = plan.lists[kind_of(way)].vehicle
            costs[vehicle] = min(costs[vehicle], closed[0])
            if feasible and not known.leads:
                known.leads = True
                store(plan.links[stop].reached, state)


def _look_for_leader(tables: Any, plan: Plan, stops: Array, stop: int) -> None:
    """A stop that cannot come first is a follower if it can come second after just one stop."""
    known, position, leader, found = plan.shared.stops, plan.rows[POSITION], 0, 0
    for other in stops:
        if known[other].leads:
            position[other] = 0
            if step(tables, plan, 0, reached(plan, other), other, stop, DIRECT)[0]:
                leader, found = other, found + 1
            position[other] = 1
    if found == 1 and not known[leader].follower:
        known[stop].leader, known[leader].follower = leader, stop


def _look_for_follower(tables: Any, plan: Plan, stops: Array, leader: int) -> None:
    """With every vehicle: the first that can make a pickup may not be able to make its delivery."""
    known, position, follower = plan.shared.stops, plan.rows[POSITION], 0
    for way in WAYS:
        feasible, first = loaded_step(tables, plan, 0, initial(tables), 0, leader, way)
        if feasible and begins(way) == ROUTES:
            if _closes(tables, plan, first, leader):
                return
            position[leader] = 0
            for stop in stops:
                if not (follower or known[stop].leads) and known[stop].leader == stop:
                    feasible, second = step(tables, plan, 0, first, leader, stop, DIRECT)
                    follower = stop if feasible and _closes(tables, plan, second, stop) else 0
            position[leader] = 1
    if follower:
        known[follower].leader, known[leader].follower = leader, follower


@kernel
def classify_stops(tables: Any, plan: Plan, stops: Array) -> None:
    """Fill in ``plan.shared``. Where the slack is exact, no stop depends on another."""
    known = plan.shared.stops
    for stop in stops:
        plan.rows[OWNER, stop], plan.rows[POSITION, stop] = 0, 1
    for stop in stops:
        _try_as_first(tables, plan, stop)
    if not EXACT:
        for stop in stops:
            if not known[stop].leads:
                _look_for_leader(tables, plan, stops, stop)
        for stop in stops:
            if known[stop].leads and not known[stop].follower and not _closes(tables, plan, reached(plan, stop), stop):
                _look_for_follower(tables, plan, stops, stop)
    plan.rows[OWNER, :] = OUT

"""Putting the stops that a plan leaves out wherever they fit, without taking any out."""

import math
from typing import Any

from dpframe.local_search.ruin_recreate.loop.insert import insert
from dpframe.local_search.ruin_recreate.loop.routes import begin_iteration, undo
from dpframe.local_search.ruin_recreate.loop.update import plan_cost
from dpframe.local_search.ruin_recreate.plan import OWNER, Plan, RuinParams
from dpframe.model.instance import Array
from dpframe.native import subroutine
from dpframe.native.intrinsics import fresh


def _put_in(tables: Any, plan: Plan, params: RuinParams, stop: int, cost: float) -> float:
    """With its follower, if that serves a required stop or lowers the plan's cost. Returns the cost afterwards."""
    tally, node = plan.tally, plan.nodes[stop]
    served, missing = tally.served, tally.missing
    begin_iteration(tally)
    penalty = node.penalty + plan.nodes[node.follower].penalty
    insert(tables, plan, params, stop, math.inf if params.distance_weight else penalty)
    change = tally.cost_change + tally.penalty_change
    if tally.coupled and tally.served > served:
        change = plan_cost(tables, plan) - cost
    if tally.served > served and (tally.missing, change) < (missing, 0.0) and change < math.inf:
        return float(cost + change)
    undo(plan, served, missing)
    return cost


@subroutine
def fill(tables: Any, plan: Plan, params: RuinParams, cost: float, stop: Array) -> float:
    """Try each in the order of the subplan, first beside its neighbours if ``params`` count any. Then try each in every
    gap of the routes that have changed since its last turn, until none goes in or the work reaches the limit.

    ``cost`` is that of the plan, and the new one is returned.
    """
    tally, served = plan.tally, -1
    tally.everywhere, end = not params.neighbours, tally.work + params.limit
    while served < tally.served:
        served, start = tally.served if tally.everywhere else -1, tally.work
        for each in plan.lists[: tally.stops]:
            node = plan.nodes[each.stop]
            over = fresh(stop, 0) or (tally.everywhere and tally.work > end)
            if plan.rows[OWNER, each.stop] < 0 and node.leader == each.stop and not over:
                cost = _put_in(tables, plan, params, each.stop, cost)
                node.pooled = tally.iteration if tally.everywhere else 0
        end += 0 if tally.everywhere else tally.work - start
        tally.everywhere = True
    tally.everywhere = False
    return cost

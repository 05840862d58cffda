"""Ruin and recreate through the hooks, after Christiaens and Vanden Berghe's slack induction by string removals."""

import math
from typing import Any

from dpframe.local_search.ruin_recreate.loop import ruin, vehicles
from dpframe.local_search.ruin_recreate.loop.insert import fill, insert
from dpframe.local_search.ruin_recreate.loop.routes import attach, begin_iteration, take_out, undo
from dpframe.local_search.ruin_recreate.loop.update import plan_cost, update_route, write_tour
from dpframe.local_search.ruin_recreate.plan import ABSENT, BEST, OWNER, TOUR, Plan, RuinParams, Subplan
from dpframe.model.actions import begins, node_of, way_of
from dpframe.model.data.instance import Array
from dpframe.native import fresh, kernel, subroutine
from dpframe.native.random import exponential, seed, uniform
from dpframe.tracing.lowered import EXACT, initial, store
from dpframe.tracing.queries import FORGONE, OUT

IGNORE_PENALTIES = 0.3
"""How often optional stops go in whatever they add. The first of a far cluster never pays for itself."""
REMOVAL_ENDS = 0.5
"""The share of the work after which doing with one route fewer is given up."""
ROUNDING, GAIN, NOTICEABLE = 1e-10, 1e-12, 0.01
"""The share of the cost that may be rounding, the least that is a gain, and a gain that counts beside any cost."""


def _add_stop(plan: Plan, subplan: Subplan, stop: int) -> None:
    tally, node, known = plan.tally, plan.nodes[stop], plan.shared.stops[stop]
    node.leader, node.follower, node.pooled, plan.links[stop].kept = known.leader, known.follower, 0, 0
    node.penalty, node.absences = subplan.penalties[tally.stops], subplan.absences[tally.stops]
    plan.rows[OWNER, stop] = plan.rows[ABSENT, stop] = FORGONE if node.penalty == math.inf else OUT
    plan.lists[tally.stops].stop, tally.stops = stop, tally.stops + 1
    tally.missing += node.penalty == math.inf
    tally.pairs |= node.follower != 0 or node.leader != stop


def _clear(tables: Any, plan: Plan, subplan: Subplan) -> None:
    """Forget the last call, so that a task gives the same result in any thread's plan."""
    tally = plan.tally
    for each in plan.lists[: tally.stops]:
        plan.rows[OWNER, each.stop] = plan.rows[ABSENT, each.stop] = OUT
        plan.nodes[each.stop].leader = plan.nodes[each.stop].follower = 0
    for route in plan.slots[: tally.slots]:
        route.head = route.tail = route.size = route.touched = route.cut = 0
        route.vehicle, route.first_move, route.cost, route.length = -1, 0.0, 0.0, 0.0
        route.room[:] = route.capacity[:] = 0.0
    tally.fleet = 0
    for vehicle in range(len(subplan.vehicles)):
        plan.lists[vehicle].idle, plan.lists[tally.fleet].fleet = subplan.vehicles[vehicle], vehicle
        tally.fleet += subplan.vehicles[vehicle] > 0
        plan.lists[vehicle].rate = plan.lists[vehicle].end_rate = math.inf
    tally.stops = tally.missing = tally.routes = tally.slots = tally.served = tally.pairs = tally.iteration = 0
    tally.route_limit, tally.coupled = subplan.routes, subplan.coupled
    store(plan.links[0].reached, initial(tables))
    plan.links[0].latest[:] = math.inf


def _review_pairs(tables: Any, plan: Plan) -> None:
    nodes, owner = plan.nodes, plan.rows[OWNER]
    for each in plan.lists[: plan.tally.stops]:
        stop, second = each.stop, nodes[each.stop].follower
        if second and owner[stop] >= 0 and owner[second] == FORGONE:
            take_out(tables, plan, stop)
        elif second:
            separated = owner[stop] != owner[second] and max(owner[stop], owner[second]) >= 0
            if separated or not nodes[second].leader:
                nodes[stop].follower = 0  # The plan shows that these two are no pair after all.
    for each in plan.lists[: plan.tally.stops]:
        if nodes[nodes[each.stop].leader].follower != each.stop:
            nodes[each.stop].leader = each.stop


@subroutine
def _load(tables: Any, plan: Plan, subplan: Subplan) -> bool:
    """Make the subplan the plan, less any half of a pair. Returns whether each route is feasible on its own."""
    _clear(tables, plan, subplan)
    tally, slot = plan.tally, 0
    begin_iteration(tally)
    tally.first_penalty = 0.0
    for stop in subplan.unassigned:
        _add_stop(plan, subplan, stop)
        if plan.nodes[stop].penalty < math.inf:
            tally.first_penalty += plan.nodes[stop].penalty
    for index in range(len(subplan.actions)):
        action = subplan.actions[index]
        slot += index > 0 and begins(action)
        _add_stop(plan, subplan, node_of(action))
        attach(tables, plan, slot, plan.slots[slot].tail, node_of(action), way_of(action))
    tally.most_routes = tally.slots
    if tally.pairs:
        _review_pairs(tables, plan)
    served = tally.served
    for slot in range(tally.slots):
        update_route(tables, plan, slot, 0, 0)
    return bool(tally.served == served)


def _need(plan: Plan, stop: int) -> Any:
    node = plan.nodes[stop]
    return node.absences + (plan.nodes[node.follower].absences if node.follower else 0.0)


def _recreate(tables: Any, plan: Plan, params: RuinParams, solved: bool, allowance: float) -> bool:
    """Insert the pool. Returns False as soon as a solution has lost a required stop, or cannot be accepted."""
    tally, ignores_penalties = plan.tally, uniform() < IGNORE_PENALTIES
    # A move that costs less than nothing may still make up for the rest.
    aborts = params.early_abort and (solved or params.absence_cost > 0) and (EXACT or plan.lists[0].rate >= 0)
    if not solved:
        for each in plan.lists[: tally.pooled]:
            allowance += params.absence_cost * _need(plan, each.pool)
        allowance -= params.absence_cost * tally.need_change
    for each in plan.lists[: tally.pooled]:
        # Whatever an insertion drops into the pool is not tried again.
        stop, node, tally.pooled = each.pool, plan.nodes[each.pool], 0
        penalty = node.penalty + plan.nodes[node.follower].penalty
        bound = allowance - tally.cost_change if aborts and not EXACT else math.inf
        if plan.rows[OWNER, stop] < 0:
            insert(tables, plan, params, stop, bound if ignores_penalties else min(bound, penalty))
        if plan.rows[OWNER, stop] < 0 and penalty == math.inf:
            if solved:
                node.absences += 1
                return False
            allowance -= params.absence_cost * _need(plan, stop)
        if aborts and tally.cost_change >= allowance:
            return False
    return True


def _keep_if_best(tally: Any, rows: Array, cost: float) -> None:
    """Keep the plan that has just been written, if it is the best."""
    if (tally.missing, cost) < (tally.best_missing, tally.best_cost):
        tally.best_missing, tally.best_cost, tally.best_length = tally.missing, cost, tally.length
        rows[BEST, : tally.length] = rows[TOUR]


def _iterate(tables: Any, plan: Plan, params: RuinParams, solved: bool, allowance: float) -> bool:
    """Ruin and recreate. Returns whether the result should stay, going by its routes one by one."""
    tally, missing, routes = plan.tally, plan.tally.missing, plan.tally.routes
    begin_iteration(tally)
    ruin.remove_strings(tables, plan, params)
    draw = uniform()
    if draw < params.vehicle_swaps:
        vehicles.swap_vehicle(tables, plan)
    elif draw < params.vehicle_swaps + params.tail_swaps:
        ruin.two_opt_star(tables, plan)
    ruin.order_pool(plan)
    if not _recreate(tables, plan, params, solved, allowance):
        return False
    if tally.types > 1:
        vehicles.choose_cheapest_vehicles(tables, plan)
    change = tally.cost_change + params.penalty_weight * tally.penalty_change + tally.distance_change
    tally.cost_change += tally.penalty_change
    if params.absence_cost and not solved:
        change += params.absence_cost * tally.need_change
        # What another route fewer saves would outweigh all absences.
        return not tally.missing or (tally.routes >= routes and change < allowance)
    nearer = not solved and (tally.missing < missing or tally.need_change < 0)
    level = tally.missing == missing and (solved or tally.need_change == 0)
    return bool(nearer or (level and change < allowance))


@kernel
def anneal(tables: Any, plan: Plan, params: RuinParams, subplan: Subplan, stop: Array) -> bool:
    """Leave the last plan in the row TOUR and the best in BEST. Returns False if a route is infeasible on its own.

    While required stops are missing, a plan is accepted if it misses fewer, or ones that were missed less often, and
    the call ends with the first solution. An ``absence_cost`` weighs that against the cost instead, so that the routes
    stay short enough to have room. Otherwise this is simulated annealing.

    The hooks follow the whole of the last plan. If that gives another cost than its routes add up to, the tally
    says that the routes are coupled, and so should later calls. The hooks then follow each plan that is accepted.
    """
    seed(params.seed)
    tally, start = plan.tally, plan.tally.work
    tally.distance_weight = params.distance_weight
    if not _load(tables, plan, subplan):
        return False
    cost, solved, tally.best_missing = plan_cost(tables, plan), tally.missing == 0, len(plan.nodes)
    _keep_if_best(tally, plan.rows, cost)
    tally.coupled, tally.first_cost = tally.coupled or cost == math.inf, cost
    begin_iteration(tally)
    reduced = solved and not tally.coupled and uniform() < params.route_removals and ruin.remove_route(tables, plan)
    cost += tally.cost_change
    if params.fills:
        cost = fill(tables, plan, params, cost, stop)
    tally.listed_missing = 0
    ruin.list_missing(plan)
    while tally.work < start + params.limit and not (params.fills or fresh(stop, 0)):
        progress = (tally.work - start) / params.work
        if (tally.missing and progress > REMOVAL_ENDS) if reduced else solved != (tally.missing == 0):
            break
        solved, temperature = tally.missing == 0, params.temperature * params.cooling**progress
        allowance, served, missing = temperature * exponential(), tally.served, tally.missing
        accepted = _iterate(tables, plan, params, solved, allowance)
        new_cost = cost + tally.cost_change
        if accepted and tally.coupled:
            new_cost = plan_cost(tables, plan)
            accepted = new_cost < math.inf and (not solved or new_cost - cost + tally.distance_change < allowance)
        if not accepted:
            undo(plan, served, missing)
        else:
            cost = new_cost
            ruin.list_missing(plan)
            if (tally.missing, cost + min(GAIN * abs(cost), NOTICEABLE)) < (tally.best_missing, tally.best_cost):
                write_tour(plan)
                _keep_if_best(tally, plan.rows, cost)
        for each in plan.lists[: tally.listed_missing]:
            plan.nodes[each.missing].absences += 1
    tally.last_cost = plan_cost(tables, plan)
    tally.coupled |= not abs(tally.last_cost - cost) <= ROUNDING * (1 + abs(cost) + abs(tally.first_penalty))
    return True

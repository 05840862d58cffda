"""Ruin and recreate through the hooks, after Christiaens and Vanden Berghe's slack induction by string removals."""

import math
from typing import Any

from dpframe.local_search.ruin_recreate.loop.fill import fill
from dpframe.local_search.ruin_recreate.loop.insert import insert
from dpframe.local_search.ruin_recreate.loop.routes import attach, begin_iteration, take_out, undo
from dpframe.local_search.ruin_recreate.loop.ruin import order_pool, ruin
from dpframe.local_search.ruin_recreate.loop.tails import cross
from dpframe.local_search.ruin_recreate.loop.update import loaded_step, reached, settle, step, whole_cost, write_tour
from dpframe.local_search.ruin_recreate.loop.vehicles import exchange, refit, squeeze
from dpframe.local_search.ruin_recreate.plan import ABSENT, BEST, OWNER, POSITION, TOUR, Assignment, Plan, RuinParams
from dpframe.model.actions import DIRECT, begins, kind_of, node_of, way_of
from dpframe.model.instance import Array
from dpframe.native import kernel, subroutine
from dpframe.native.intrinsics import fresh
from dpframe.native.random import exponential, seed, uniform
from dpframe.tracing.lowered import EXACT, ROUTES, WAYS, initial, store
from dpframe.tracing.queries import FORGONE, OUT

EAGER = 0.3
"""How often optional stops go in whatever they add. The first of a far cluster never pays for itself."""
SQUEEZE_ENDS = 0.5
"""The share of the work after which doing with one route fewer is given up."""
ROUNDING, GAIN, NOTICEABLE = 1e-10, 1e-12, 0.01
"""The share of the cost that may be rounding, the least that is a gain, and a gain that counts beside any cost."""


@subroutine
def _closes(tables: Any, plan: Plan, state: Any, node: int) -> bool:
    return bool(step(tables, plan, 0, state, node, 0, DIRECT)[0])


def _look_for_follower(tables: Any, plan: Plan, stops: Array, leader: int) -> None:
    """With every vehicle: the first that can make a pickup may not be able to make its delivery."""
    known, position, follower = plan.survey.stops, plan.rows[POSITION], 0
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
def study_stops(tables: Any, plan: Plan, stops: Array) -> None:
    """Fill in the survey. A follower is a stop that cannot come first, and can come second after just one stop."""
    known, position = plan.survey.stops, plan.rows[POSITION]
    for stop in stops:
        plan.rows[OWNER, stop], position[stop] = 0, 1
    for stop in stops:
        for way in WAYS:
            feasible, state = loaded_step(tables, plan, 0, initial(tables), 0, stop, way)
            if begins(way) == ROUTES:
                costs, vehicle = plan.survey.first_costs[stop], plan.lists[kind_of(way)].vehicle
                closed = step(tables, plan, 0, state, stop, 0, DIRECT)[1] if EXACT else state
                costs[vehicle] = min(costs[vehicle], closed[0])
            if feasible and begins(way) == ROUTES and not known[stop].leads:
                known[stop].leads = True
                store(plan.links[stop].reached, state)
    for stop in stops:
        leader, found = 0, 0
        for other in stops[: 0 if EXACT or known[stop].leads else len(stops)]:
            if known[other].leads:
                position[other] = 0
                if step(tables, plan, 0, reached(plan, other), other, stop, DIRECT)[0]:
                    leader, found = other, found + 1
                position[other] = 1
        if found == 1 and not known[leader].follower:
            known[stop].leader, known[leader].follower = leader, stop
    for stop in stops[: 0 if EXACT else len(stops)]:
        if known[stop].leads and not known[stop].follower and not _closes(tables, plan, reached(plan, stop), stop):
            _look_for_follower(tables, plan, stops, stop)
    plan.rows[OWNER, :] = OUT


def _enlist(plan: Plan, task: Assignment, stop: int) -> None:
    tally, node, known = plan.tally, plan.nodes[stop], plan.survey.stops[stop]
    node.leader, node.follower, node.pooled, plan.links[stop].kept = known.leader, known.follower, 0, 0
    node.penalty, node.absences = task.penalties[tally.stops], task.absences[tally.stops]
    plan.rows[OWNER, stop] = plan.rows[ABSENT, stop] = FORGONE if node.penalty == math.inf else OUT
    plan.lists[tally.stops].stop, tally.stops = stop, tally.stops + 1
    tally.missing += node.penalty == math.inf
    tally.pairs |= node.follower != 0 or node.leader != stop


def _clear(tables: Any, plan: Plan, task: Assignment) -> None:
    """Forget the last call, so that it does not matter which plan does which."""
    tally = plan.tally
    for each in plan.lists[: tally.stops]:
        plan.rows[OWNER, each.stop] = plan.rows[ABSENT, each.stop] = OUT
        plan.nodes[each.stop].leader = plan.nodes[each.stop].follower = 0
    for route in plan.slots[: tally.slots]:
        route.head = route.tail = route.size = route.touched = route.cut = 0
        route.vehicle, route.lead, route.cost, route.span = -1, 0.0, 0.0, 0.0
        route.room[:] = route.capacity[:] = 0.0
    for vehicle in range(len(task.vehicles)):
        plan.lists[vehicle].idle = task.vehicles[vehicle]
        plan.lists[vehicle].rate = plan.lists[vehicle].end_rate = math.inf
    tally.stops = tally.missing = tally.routes = tally.slots = tally.served = tally.pairs = tally.iteration = 0
    tally.route_limit, tally.wary = task.routes, task.wary
    store(plan.links[0].reached, initial(tables))
    plan.links[0].latest[:] = math.inf


def _review_pairs(tables: Any, plan: Plan) -> None:
    nodes, owner = plan.nodes, plan.rows[OWNER]
    for each in plan.lists[: plan.tally.stops]:
        stop, second = each.stop, nodes[each.stop].follower
        if second and owner[stop] >= 0 and owner[second] == FORGONE:
            take_out(tables, plan, stop)
        elif second and (
            not nodes[second].leader or (owner[stop] != owner[second] and max(owner[stop], owner[second]) >= 0)
        ):
            # The plan shows that these two are no pair after all.
            nodes[stop].follower = 0
    for each in plan.lists[: plan.tally.stops]:
        if nodes[nodes[each.stop].leader].follower != each.stop:
            nodes[each.stop].leader = each.stop


@subroutine
def _adopt(tables: Any, plan: Plan, task: Assignment, distance_weight: float) -> bool:
    """Make the task the plan, less any half of a pair. Returns whether each route is feasible on its own."""
    _clear(tables, plan, task)
    tally, slot = plan.tally, 0
    begin_iteration(tally)
    tally.first_penalty = 0.0
    for stop in task.outsiders:
        _enlist(plan, task, stop)
        if plan.nodes[stop].penalty < math.inf:
            tally.first_penalty += plan.nodes[stop].penalty
    for index in range(len(task.actions)):
        action = task.actions[index]
        slot += index > 0 and begins(action)
        _enlist(plan, task, node_of(action))
        attach(tables, plan, slot, plan.slots[slot].tail, node_of(action), way_of(action))
    tally.most_routes = tally.slots
    if tally.pairs:
        _review_pairs(tables, plan)
    served = tally.served
    for slot in range(tally.slots):
        settle(tables, plan, slot, 0, 0, distance_weight)
    return bool(tally.served == served)


def _recreate(tables: Any, plan: Plan, params: RuinParams, solved: bool, allowance: float) -> bool:
    """Insert the pool. Returns False as soon as a solution has lost a required stop, or cannot be accepted."""
    eager = uniform() < EAGER
    for each in plan.lists[: plan.tally.pooled]:
        # Whatever an insertion drops into the pool is not tried again.
        stop, node, plan.tally.pooled = each.pool, plan.nodes[each.pool], 0
        penalty = node.penalty + plan.nodes[node.follower].penalty
        if plan.rows[OWNER, stop] < 0:
            insert(tables, plan, params, stop, math.inf if eager else penalty)
        if solved and plan.rows[OWNER, stop] < 0 and penalty == math.inf:
            node.absences += 1
            return False
        if solved and params.hasty and plan.tally.cost_change >= allowance:
            return False
    return True


def _note(tally: Any, rows: Array, cost: float) -> None:
    """Keep the plan that has just been written, if it is the best."""
    if (tally.missing, cost) < (tally.best_missing, tally.best_cost):
        tally.best_missing, tally.best_cost, tally.best_length = tally.missing, cost, tally.length
        rows[BEST, : tally.length] = rows[TOUR]


def _iterate(tables: Any, plan: Plan, params: RuinParams, solved: bool, allowance: float) -> bool:
    """Ruin and recreate. Returns whether the result should stay, going by its routes one by one."""
    tally, missing = plan.tally, plan.tally.missing
    begin_iteration(tally)
    ruin(tables, plan, params)
    draw = uniform()
    if draw < params.exchanges:
        exchange(tables, plan, params)
    elif draw < params.exchanges + params.crossings:
        cross(tables, plan, params.distance_weight)
    order_pool(plan)
    if not _recreate(tables, plan, params, solved, allowance):
        return False
    if tally.types > 1:
        refit(tables, plan, params.distance_weight)
    tally.cost_change += tally.penalty_change
    nearer = not solved and (tally.missing < missing or tally.need_change < 0)
    level = tally.missing == missing and (solved or tally.need_change == 0)
    return bool(nearer or (level and tally.cost_change + tally.distance_weight_change < allowance))


@kernel
def reinsert(tables: Any, plan: Plan, params: RuinParams, task: Assignment, stop: Array) -> bool:
    """Leave the last plan in the row TOUR and the best in BEST. Returns as ``_adopt``.

    While required stops are missing, a plan is accepted if it misses fewer, or ones that were missed less often, and
    the call ends with the first solution. Otherwise this is simulated annealing.

    The hooks follow the whole of the last plan. If that gives another cost than its routes add up to, the tally
    turns wary, and the caller should be so from then on: the hooks then follow each plan that is accepted.
    """
    seed(params.seed)
    tally, start = plan.tally, plan.tally.work
    if not _adopt(tables, plan, task, params.distance_weight):
        return False
    cost, solved, tally.best_missing = whole_cost(tables, plan), tally.missing == 0, len(plan.nodes)
    _note(tally, plan.rows, cost)
    tally.wary, tally.first_cost = tally.wary or cost == math.inf, cost
    begin_iteration(tally)
    squeezed = (
        solved and not tally.wary and uniform() < params.squeezes and squeeze(tables, plan, params.distance_weight)
    )
    cost += tally.cost_change
    if params.fills:
        cost = fill(tables, plan, params, cost, stop)
    while tally.work < start + params.limit and not (params.fills or fresh(stop, 0)):
        progress = (tally.work - start) / params.work
        if (tally.missing and progress > SQUEEZE_ENDS) if squeezed else solved != (tally.missing == 0):
            break
        solved, temperature = tally.missing == 0, params.temperature * params.cooling**progress
        allowance, served, missing = temperature * exponential(), tally.served, tally.missing
        accepted = _iterate(tables, plan, params, solved, allowance)
        new_cost = cost + tally.cost_change
        if accepted and tally.wary:
            new_cost = whole_cost(tables, plan)
            accepted = new_cost < math.inf and (
                not solved or new_cost - cost + tally.distance_weight_change < allowance
            )
        if not accepted:
            undo(plan, served, missing)
        else:
            cost = new_cost
            if (tally.missing, cost + min(GAIN * abs(cost), NOTICEABLE)) < (tally.best_missing, tally.best_cost):
                write_tour(plan)
                _note(tally, plan.rows, cost)
        for each in plan.lists[: 0 if solved else tally.stops]:
            plan.nodes[each.stop].absences += plan.rows[OWNER, each.stop] == FORGONE
    tally.last_cost = whole_cost(tables, plan)
    tally.wary |= not abs(tally.last_cost - cost) <= ROUNDING * (1 + abs(cost) + abs(tally.first_penalty))
    return True

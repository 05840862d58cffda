"""Ruin and recreate through the hooks, after Christiaens and Vanden Berghe's slack induction by string removals."""

import math
from typing import Any

from dpframe.engines.compiled.loop.insert import insert
from dpframe.engines.compiled.loop.routes import attach, settle, step, take_out, undo, whole_cost
from dpframe.engines.compiled.loop.ruin import order_pool, ruin
from dpframe.engines.compiled.loop.tails import cross
from dpframe.engines.compiled.loop.vehicles import exchange, refit
from dpframe.engines.compiled.lowered import ROUTES, WAYS, initial, load, store
from dpframe.engines.compiled.plan import ABSENT, BEST, OWNER, POSITION, REACHED, TOUR, Manner, Plan
from dpframe.engines.part import FORGONE
from dpframe.model.actions import DIRECT, begins, kind_of, node_of, way_of
from dpframe.model.instance import Array
from dpframe.runtime.native import inline, kernel
from dpframe.runtime.native.chance import exponential, seed, uniform
from dpframe.runtime.native.intrinsics import fresh

EAGER = 0.3
"""How often optional stops go in whatever they add. The first of a far cluster never pays for itself."""
ITERATION_WORK = 50
ROUNDING, NOTICEABLE = 1e-10, 0.01
"""The share of the cost that may be rounding, and a gain that counts even beside huge penalties."""


@kernel
def study_stops(tables: Any, plan: Plan) -> None:
    """Fill in the first costs, and the pairs: a follower cannot come first, and comes second after just one stop."""
    stops, position, can_begin = plan.lists[: plan.tally.stops], plan.rows[POSITION], plan.rows[TOUR]
    for each in stops:
        plan.rows[OWNER, each.stop], position[each.stop] = 0, 1
    for each in stops:
        for way in WAYS:
            feasible, state = step(tables, plan, 0, initial(tables), 0, each.stop, way)
            if begins(way) == ROUTES:
                costs, vehicle = plan.first_costs[each.stop], plan.lists[kind_of(way)].vehicle
                costs[vehicle] = min(costs[vehicle], state[0])
            if feasible and begins(way) == ROUTES and not can_begin[each.stop]:
                can_begin[each.stop] = True
                store(plan.states[REACHED], each.stop, 0, state)
    for each in stops:
        leader, found = 0, 0
        for other in range(0 if can_begin[each.stop] else len(can_begin)):
            if can_begin[other]:
                position[other] = 0
                if step(tables, plan, 0, load(plan.states[REACHED], other, 0), other, each.stop, DIRECT)[0]:
                    leader, found = other, found + 1
                position[other] = 1
        if found == 1 and not plan.nodes[leader].follower:
            plan.nodes[each.stop].leader, plan.nodes[leader].follower = leader, each.stop


@inline
def _begin_iteration(tally: Any) -> None:
    tally.pooled = tally.touched = tally.saved = tally.full = 0
    tally.cost_change = tally.penalty_change = tally.slant_change = tally.need_change = 0.0
    tally.iteration, tally.work = tally.iteration + 1, tally.work + ITERATION_WORK


@inline
def _adopt(tables: Any, plan: Plan, actions: Array, slant: float) -> bool:
    """Make ``actions`` the plan, less any half of a pair. Returns whether each route is feasible on its own."""
    tally, owner, slot = plan.tally, plan.rows[OWNER], 0
    tally.missing = tally.routes = tally.slots = tally.served = 0
    for index in range(len(owner)):
        owner[index], route = plan.rows[ABSENT, index], plan.slots[index]
        route.head, route.tail, route.vehicle, route.cost, route.span = 0, 0, -1, 0.0, 0.0
        tally.missing += owner[index] == FORGONE
    store(plan.states[REACHED], 0, 0, initial(tables))
    _begin_iteration(tally)
    for index in range(len(actions)):
        slot += index > 0 and begins(actions[index])
        attach(plan, slot, plan.slots[slot].tail, node_of(actions[index]), way_of(actions[index]))
    tally.most_routes = max(tally.most_routes, tally.slots)
    for stop in range(len(owner)):
        second = plan.nodes[stop].follower
        if second and owner[stop] >= 0 and owner[second] == FORGONE:
            take_out(plan, stop)
        elif second and owner[stop] != owner[second] and max(owner[stop], owner[second]) >= 0:
            # The plan shows that these two are no pair after all.
            plan.nodes[stop].follower, plan.nodes[second].leader = 0, second
    served = tally.served
    for slot in range(tally.slots):
        settle(tables, plan, slot, 0, slant)
    return bool(tally.served == served)


@inline
def _recreate(tables: Any, plan: Plan, manner: Manner, solved: bool) -> bool:
    """Insert the pool. Returns False as soon as a solution has lost a required stop."""
    eager = uniform() < EAGER
    for each in plan.lists[: plan.tally.pooled]:
        # Whatever an insertion drops into the pool is not tried again.
        stop, node, plan.tally.pooled = each.pool, plan.nodes[each.pool], 0
        penalty = node.penalty + plan.nodes[node.follower].penalty
        if plan.rows[OWNER, stop] < 0:
            insert(tables, plan, manner, stop, math.inf if eager else penalty)
        if solved and plan.rows[OWNER, stop] < 0 and penalty == math.inf:
            node.absences += 1
            return False
    return True


@inline
def _note(tally: Any, rows: Array, cost: float) -> None:
    """Keep the plan that ``whole_cost`` has just written, if it is the best."""
    if (tally.missing, cost) < (tally.best_missing, tally.best_cost):
        tally.best_missing, tally.best_cost, tally.best_length = tally.missing, cost, tally.length
        for index in range(tally.length):
            rows[BEST, index] = rows[TOUR, index]


@inline
def _iterate(tables: Any, plan: Plan, manner: Manner, solved: bool, allowance: float) -> bool:
    """Ruin and recreate. Returns whether the result should stay, going by its routes one by one."""
    tally, missing = plan.tally, plan.tally.missing
    _begin_iteration(tally)
    ruin(tables, plan, manner)
    draw = uniform()
    if draw < manner.exchanges:
        exchange(tables, plan, manner)
    elif draw < manner.exchanges + manner.crossings:
        cross(tables, plan, manner.slant)
    order_pool(plan)
    if not _recreate(tables, plan, manner, solved):
        return False
    if tally.types > 1:
        refit(tables, plan, manner.slant)
    tally.cost_change += tally.penalty_change
    nearer = not solved and (tally.missing < missing or tally.need_change < 0)
    level = tally.missing == missing and (solved or tally.need_change == 0)
    return bool(nearer or (level and tally.cost_change + tally.slant_change < allowance))


@inline
def _fall_back(tally: Any, rows: Array) -> None:
    """The routes bear on each other, so nothing since the best plan can be trusted."""
    tally.wary, tally.length = True, tally.best_length
    for index in range(tally.length):
        rows[TOUR, index] = rows[BEST, index]


@kernel
def reinsert(tables: Any, plan: Plan, manner: Manner, actions: Array, stop: Array) -> bool:
    """Go on from ``actions``, leaving the last plan in the row TOUR and the best in BEST. Returns as ``_adopt``.

    While required stops are missing, a plan is accepted if it misses fewer, or ones that were missed less often, and
    the call ends with the first solution. Otherwise this is simulated annealing.

    The hooks follow the whole of each best plan and of the last. Once that has given another cost than its routes add
    up to, they follow each plan that is accepted.
    """
    seed(manner.seed)
    tally, end = plan.tally, plan.tally.work + manner.work
    if not _adopt(tables, plan, actions, manner.slant):
        return False
    cost, solved, tally.best_missing = whole_cost(tables, plan), tally.missing == 0, len(plan.nodes)
    _note(tally, plan.rows, cost)
    tally.wary |= cost == math.inf
    going = True
    while going:
        allowance, rounding = manner.temperature * exponential(), ROUNDING * (1 + abs(cost))
        going = tally.work < end and solved == (tally.missing == 0) and not fresh(stop, 0)
        accepted = going and _iterate(tables, plan, manner, solved, allowance)
        expected = new_cost = cost + tally.cost_change if accepted else cost
        is_best = (tally.missing, expected + min(rounding, NOTICEABLE)) < (tally.best_missing, tally.best_cost)
        if not going or (accepted and (tally.wary or is_best)):
            new_cost = whole_cost(tables, plan)
            if not (tally.wary or abs(new_cost - expected) <= rounding):
                _fall_back(tally, plan.rows)
                break
            accepted = new_cost < math.inf and (not solved or new_cost - cost + tally.slant_change < allowance)
            if accepted and going:
                _note(tally, plan.rows, new_cost)
        if accepted:
            cost = new_cost
        elif going:
            undo(tables, plan, manner.slant)
        for node in range(len(plan.nodes) if going and not solved else 0):
            plan.nodes[node].absences += plan.rows[OWNER, node] == FORGONE
    return True

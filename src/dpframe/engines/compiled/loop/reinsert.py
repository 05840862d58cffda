"""Ruin and recreate through the hooks, after Christiaens and Vanden Berghe's string removals."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from dpframe.engines.compiled.intrinsics import fresh
from dpframe.engines.compiled.plan import (
    BEST_COST,
    BEST_LENGTH,
    BEST_MISSING,
    COST_CHANGE,
    FULL,
    LENGTH,
    MISSING,
    MOST_ROUTES,
    NEED_CHANGE,
    POOLED,
    ROUTES_IN_USE,
    SAVED,
    SERVED,
    SLANT_CHANGE,
    SLOTS,
    STAMP,
    TOUCHED,
    WORK,
    Ground,
    Manner,
    Plan,
)
from dpframe.engines.part import FORGONE
from dpframe.model.actions import DIRECT, begins, node_of, way_of
from dpframe.model.instance import Array
from dpframe.runtime.compiler import inline, kernel, subroutine

if TYPE_CHECKING:
    from dpframe.engines.compiled.loop.insert import insert
    from dpframe.engines.compiled.loop.routes import attach, settle, step, take_out, undo, whole_cost
    from dpframe.engines.compiled.loop.ruin import ruin, shuffle
    from dpframe.engines.compiled.lowered import ROUTES, WAYS, initial, load, store

EAGER = 0.3
"""How often optional stops go in whatever they add. The first of a far cluster never pays for itself."""
ITERATION_WORK = 50


@kernel
def find_pairs(tables: Any, ground: Ground, plan: Plan) -> None:
    """Fill in the leaders and followers: a stop that cannot come first, and can come second after just one other."""
    first_way, alone = plan.way, plan.string
    for stop in ground.stops:
        plan.owner[stop], plan.position[stop], alone[stop] = 0, 1, False
    for stop in ground.stops:
        for way in WAYS:
            feasible, state = step(tables, plan, 0, initial(tables), 0, stop, way)
            if feasible and begins(way) == ROUTES and not alone[stop]:
                alone[stop], first_way[stop] = True, way
                store(plan.states, stop, 0, state)
    for stop in ground.stops:
        leader, found = 0, 0
        for other in ground.stops[: len(ground.stops) * (not alone[stop])]:
            if alone[other]:
                plan.position[other] = 0
                if step(tables, plan, 0, load(plan.states, other, 0), other, stop, DIRECT)[0]:
                    leader, found = other, found + 1
                plan.position[other] = 1
        if found == 1 and not ground.follower[leader]:
            ground.leader[stop], ground.follower[leader] = leader, stop


@inline
def _begin_iteration(plan: Plan) -> None:
    counts, sums = plan.counts, plan.sums
    counts[STAMP], counts[POOLED], counts[TOUCHED], counts[SAVED], counts[FULL] = counts[STAMP] + 1, 0, 0, 0, False
    sums[COST_CHANGE] = sums[SLANT_CHANGE] = sums[NEED_CHANGE] = 0.0
    counts[WORK] += ITERATION_WORK


@subroutine
def _adopt(tables: Any, ground: Ground, plan: Plan, actions: Array, slant: float) -> bool:
    """Make ``actions`` the plan, less any half of a pair. Returns whether each route is feasible on its own."""
    counts, slot = plan.counts, 0
    counts[MISSING] = counts[ROUTES_IN_USE] = counts[SLOTS] = counts[SERVED] = 0
    for node in range(len(plan.owner)):
        plan.owner[node], plan.way[node], plan.position[node] = ground.absent[node], DIRECT, 0
        plan.head[node], plan.tail[node], plan.kind[node], plan.closed[node], plan.span[node] = 0, 0, -1, 0.0, 0.0
        counts[MISSING] += ground.penalties[node] == math.inf
    store(plan.states, 0, 0, initial(tables))
    _begin_iteration(plan)
    for index in range(len(actions)):
        slot += index > 0 and begins(actions[index])
        attach(ground, plan, slot, plan.tail[slot], np.int64(node_of(actions[index])), np.int64(way_of(actions[index])))
    counts[MOST_ROUTES] = max(counts[MOST_ROUTES], counts[SLOTS])
    for stop in ground.stops:
        second = ground.follower[stop]
        if second and plan.owner[stop] >= 0 and plan.owner[second] == FORGONE:
            take_out(ground, plan, stop)
        elif second and plan.owner[stop] != plan.owner[second] and max(plan.owner[stop], plan.owner[second]) >= 0:
            # The plan shows that these two are no pair after all.
            ground.follower[stop], ground.leader[second] = 0, second
    served = counts[SERVED]
    for slot in range(counts[SLOTS]):
        settle(tables, ground, plan, slot, slant)
    return bool(counts[SERVED] == served)


@inline
def _recreate(tables: Any, ground: Ground, plan: Plan, manner: Manner, solved: bool) -> bool:
    """Insert the pool. Returns False as soon as a solution has lost a required stop."""
    eager = np.random.random() < EAGER
    for index in range(plan.counts[POOLED]):
        stop, plan.counts[POOLED] = plan.pool[index], 0
        penalty = ground.penalties[stop] + ground.penalties[ground.follower[stop]]
        if plan.owner[stop] < 0:
            insert(tables, ground, plan, manner, stop, math.inf if eager else penalty)
        if solved and plan.owner[stop] < 0 and penalty == math.inf:
            plan.absences[stop] += 1
            return False
    return True


@inline
def _note(plan: Plan, cost: float) -> None:
    """Keep the plan that ``whole_cost`` has just written, if it is the best."""
    counts = plan.counts
    if (counts[MISSING], cost) < (counts[BEST_MISSING], plan.sums[BEST_COST]):
        counts[BEST_MISSING], plan.sums[BEST_COST], counts[BEST_LENGTH] = counts[MISSING], cost, counts[LENGTH]
        for index in range(counts[LENGTH]):
            plan.best[index] = plan.tour[index]


@kernel
def reinsert(tables: Any, ground: Ground, plan: Plan, manner: Manner, actions: Array, stop: Array) -> bool:
    """Go on from ``actions``, leaving the last plan in ``tour`` and the best in ``best``. See ``_adopt`` for the result.

    While required stops are missing, a plan is accepted if it misses fewer, or ones that were missed less often, and
    the call ends with the first solution. Otherwise this is simulated annealing.
    """
    np.random.seed(manner.seed)
    counts, sums, end = plan.counts, plan.sums, plan.counts[WORK] + manner.work
    if not _adopt(tables, ground, plan, actions, manner.slant):
        return False
    cost, solved = whole_cost(tables, ground, plan), counts[MISSING] == 0
    counts[BEST_MISSING] = len(plan.owner)
    _note(plan, cost)
    while counts[WORK] < end and solved == (counts[MISSING] == 0) and not fresh(stop, 0):
        missing, allowance = counts[MISSING], -manner.temperature * math.log(1 - np.random.random())
        _begin_iteration(plan)
        ruin(tables, ground, plan, manner)
        shuffle(ground, plan)
        accepted = _recreate(tables, ground, plan, manner, solved)
        nearer = counts[MISSING] < missing or sums[NEED_CHANGE] < 0
        level = counts[MISSING] == missing and (solved or sums[NEED_CHANGE] == 0)
        accepted &= (nearer and not solved) or (level and sums[COST_CHANGE] + sums[SLANT_CHANGE] < allowance)
        # Routes may bear on each other in ways that show only when all are taken together.
        new_cost = whole_cost(tables, ground, plan) if accepted else math.inf
        if new_cost < math.inf and (not solved or new_cost - cost + sums[SLANT_CHANGE] < allowance):
            cost = new_cost
            _note(plan, cost)
        else:
            undo(tables, ground, plan, manner.slant)
        for node in ground.stops[: len(ground.stops) * (not solved)]:
            plan.absences[node] += plan.owner[node] < 0
    whole_cost(tables, ground, plan)
    return True

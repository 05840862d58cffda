"""Serving one more stop, or doing with one route fewer, where that outweighs any cost.

Annealing seldom finds either, since each step on the way only costs more. So for a share of the work the stops are
treated as required and the route as forbidden, and reinsertion repairs the plan as it does before a first solution.
"""

import math

import numpy as np

from dpframe.engines.base import COST
from dpframe.local_search.context import Context
from dpframe.local_search.incumbent import ABSENT, Incumbent
from dpframe.local_search.ruin_recreate.driver import Goal, RuinRecreate
from dpframe.local_search.ruin_recreate.tasks import RuinKernels
from dpframe.local_search.workers import BatchResult
from dpframe.model.actions import begins, node_of
from dpframe.model.data.instance import Array

# All are tuned on generated instances.
SHARE, SMALL_SHARE = 0.4, 0.08
"""Of the work; the latter once an attempt has ended with more than ``NEAR`` stops missing."""
NEAR = 2
ATTEMPT = 1500
"""The work of a first attempt, for each node. Each that fails makes the next longer."""
DEAR_ROUTE = 0.25
"""A route is worth dropping if beginning it costs this share of all moves between stops."""


def goal_of_more_stops(context: Context, best: Incumbent) -> tuple[Array, Goal] | None:
    """A plan, and a goal that requires the stops whose penalty outweighs all its routes."""
    moves, absent = context.moves, best.place == ABSENT
    wanted = absent & (moves.penalties > best.cost - best.penalty) & context.kernels(RuinKernels).servable
    if not wanted.any():
        return None
    return best.tour, Goal(np.where(wanted | ~absent, math.inf, moves.penalties), moves.size)


class FleetMinimisation:
    def __init__(self, context: Context, ruin: RuinRecreate) -> None:
        self._context, self._ruin = context, ruin
        self._tour: Array | None = None
        self._goal = Goal(context.moves.penalties, 0)
        self._absences, self._counts = np.ones(context.problem.size), (0, 0)
        self._left = self._failures = self._fewest = 0
        self.share = SHARE

    def has_goal(self, best: Incumbent, rng: np.random.Generator) -> bool:
        """Whether there is something to try beyond ``best``. An attempt goes on until its work is done."""
        counts = len(best.tour), int(begins(best.tour).sum())
        if counts != self._counts:
            self._tour, self._counts, self._failures, self.share = None, counts, 0, SHARE
        if self._tour is None:
            more = goal_of_more_stops(self._context, best)
            goals = [goal for goal in (more, self._goal_of_fewer_routes(best, rng)) if goal]
            if goals:
                self._tour, self._goal = goals[self._failures % len(goals)]
                self._absences[:], self._left = 1, int(ATTEMPT * len(self._absences) * 1.5**self._failures)
                self._fewest = len(self._absences)
        return self._tour is not None

    def _goal_of_fewer_routes(self, best: Incumbent, rng: np.random.Generator) -> tuple[Array, Goal] | None:
        first, moves = begins(best.tour), self._context.moves
        costs = np.diff(best.progress[node_of(best.tour), COST], prepend=0)
        if first.sum() < 2 or costs[first].min() <= DEAR_ROUTE * costs[~first].sum():
            return None
        route = np.cumsum(first) - 1
        sizes = np.bincount(route) * rng.uniform(1, 1 + min(self._failures, 2), first.sum())
        penalties = np.where(best.place == ABSENT, moves.penalties, math.inf)
        return best.tour[route != sizes.argmin()], Goal(penalties, int(first.sum()) - 1)

    def run(self, rounds: int, temperature: float, rng: np.random.Generator) -> BatchResult | None:
        assert self._tour is not None
        result = self._ruin.repair(self._tour, self._absences, self._goal, rounds, temperature, rng)
        if result is not None:
            required = np.isinf(self._goal.penalties)
            missing = int(required.sum() - required[node_of(result.best)].sum())
            self._tour, self._left, self._fewest = result.last, self._left - result.states, min(self._fewest, missing)
            if self._left <= 0 or not missing:
                self._tour, self._failures = None, self._failures + 1
                self.share = SHARE if self._fewest <= NEAR else SMALL_SHARE
        return result

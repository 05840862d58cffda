"""Serving one more stop, or doing with one route fewer, where that outweighs any cost.

Annealing seldom finds either, since each step on the way only costs more. So for a share of the work the stops are
treated as required and the route as forbidden, and reinsertion repairs the plan. With a route fewer, it weighs the
missing stops against the cost, since the other routes only have room while they are short.
"""

import math

import numpy as np

from dpframe.local_search.context import Context
from dpframe.local_search.incumbent import ABSENT, Incumbent
from dpframe.local_search.ruin_recreate.driver import Goal, RuinRecreate, move_costs, outweighing
from dpframe.local_search.workers import BatchResult
from dpframe.model.actions import begins, node_of
from dpframe.model.data.instance import Array

# All are tuned on generated instances.
STOPS_SHARE, ROUTES_SHARE, SMALL_SHARE = 0.4, 0.6, 0.08
"""Of the work: for either goal, and once an attempt has ended without coming near."""
NEAR_STOPS, NEAR_ROUTES = 2, 0.5
"""For either goal, what may be missing then: so many stops, or this share of a mean route's."""
PATIENCE = 1500
"""A first attempt ends after so much work for each node without missing fewer stops. Each failure doubles that."""
DEAR_ROUTE = 0.25
"""A route is worth dropping if beginning it costs this share of all moves between stops."""
CHARGE, TEMPERATURE = 6.0, 0.5
"""With a route fewer, in mean moves: what a missing stop is charged on average, and the temperature."""
FIRST_ABSENCES = 50.0
"""The charges follow the absences, which are counted up from this over all attempts. So they shift fast while routes
are easy to drop, and ever more slowly, which leaves time to shorten the others. Each second failure begins anew."""


def goal_of_more_stops(context: Context, best: Incumbent) -> tuple[Array, Goal] | None:
    """A plan, and a goal that requires the stops whose penalty outweighs all its routes."""
    if not (wanted := outweighing(context, best)).any():
        return None
    moves = context.moves
    return best.tour, Goal(np.where(wanted | (best.place != ABSENT), math.inf, moves.penalties), moves.size)


class FleetMinimisation:
    def __init__(self, context: Context, ruin: RuinRecreate) -> None:
        self._context, self._ruin = context, ruin
        self._tour: Array | None = None
        self._goal, self._counts = Goal(context.moves.penalties, 0), (0, 0)
        self._absences = self._lasting_absences = np.full(context.problem.size, FIRST_ABSENCES)
        self._mean_move = 0.0
        """What it costs, where the goal is a route fewer; else 0."""
        self._stalled = self._failures = self._fewest = 0
        self._is_near = True

    @property
    def share(self) -> float:
        """Of the work."""
        return (ROUTES_SHARE if self._mean_move else STOPS_SHARE) if self._is_near else SMALL_SHARE

    def has_goal(self, best: Incumbent, rng: np.random.Generator) -> bool:
        """Whether there is something to try beyond ``best``. An attempt goes on until it stalls."""
        counts = len(best.tour), int(begins(best.tour).sum())
        if counts != self._counts:
            self._tour, self._counts, self._failures, self._is_near = None, counts, 0, True
        if self._tour is None:
            self._begin_attempt(best, rng)
        return self._tour is not None

    def _begin_attempt(self, best: Incumbent, rng: np.random.Generator) -> None:
        """The two goals take turns."""
        moves, more = self._context.moves, goal_of_more_stops(self._context, best)
        beginnings, others = move_costs(best)
        are_dear = len(beginnings) > 1 and beginnings.min() > DEAR_ROUTE * others.sum()
        self._stalled, self._fewest = 0, moves.size
        if more and not (are_dear and self._failures % 2):
            (self._tour, self._goal), self._absences, self._mean_move = more, np.ones(moves.size), 0.0
        elif are_dear:
            if self._failures % 2:
                self._lasting_absences[:] = FIRST_ABSENCES
            route = np.cumsum(begins(best.tour)) - 1
            sizes = np.bincount(route) * rng.uniform(1, 1 + min(self._failures, 2), len(beginnings))
            self._tour, self._absences = best.tour[route != sizes.argmin()], self._lasting_absences
            self._goal = Goal(np.where(best.place == ABSENT, moves.penalties, math.inf), len(beginnings) - 1)
            self._mean_move = self._ruin.mean_move(best)

    def run(self, rounds: int, temperature: float, rng: np.random.Generator) -> BatchResult | None:
        """``temperature`` is for a goal that charges nothing for absences."""
        assert self._tour is not None
        goal = self._goal._replace(absence_cost=float(CHARGE * self._mean_move / self._absences.mean()))
        temperature = TEMPERATURE * self._mean_move or temperature
        result = self._ruin.repair(self._tour, self._absences, goal, rounds, temperature, rng)
        if result is not None:
            required = np.isinf(goal.penalties)
            missing = int(required.sum() - required[node_of(result.best)].sum())
            self._stalled = 0 if missing < self._fewest else self._stalled + result.states
            self._tour, self._fewest = result.last, min(self._fewest, missing)
            if not missing or self._stalled > PATIENCE * len(self._absences) * 2**self._failures:
                self._tour, self._failures = None, self._failures + 1
                self._is_near = self._fewest <= max(NEAR_STOPS, NEAR_ROUTES * len(result.best) / goal.routes)
        return result

"""The Python side of the reinsertion kernel."""

from __future__ import annotations

from typing import Any, NamedTuple

import attrs
import numpy as np

from dpframe.local_search.context import Context
from dpframe.local_search.ruin_recreate.loop.anneal import reinsert, study_stops
from dpframe.local_search.ruin_recreate.plan import BEST, TOUR, Assignment, RuinParams, allocate, blank_survey
from dpframe.model.formula import LARGE
from dpframe.model.hooks import Model
from dpframe.model.instance import Array
from dpframe.model.scoring import Score
from dpframe.native import pack
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Spares
from dpframe.tracing.lowering import lower
from dpframe.tracing.queries import raise_fault

MOVES_PER_STATE, EXACT_MOVES_PER_STATE = 40, 80
"""The work that takes as long as one state of a pass."""


@attrs.frozen(eq=False)
class Walk:
    """Where a run of iterations ended, and the best plan on its way."""

    last: Array
    best: Array
    states: int
    """Those of a pass that would take as long."""
    last_gain: float
    best_gain: float
    """How much less each costs than the plan that the run began with."""
    absences: Array
    """As in the assignment, counted up."""
    wary: bool
    """Whether the routes turned out to bear on each other. Unless that was known, neither plan can be trusted."""


def _narrowed(table: Any) -> Any:
    """Reinsertion reads a matrix all over, and waits less for one of half the size."""
    matrix = isinstance(table, np.ndarray) and table.dtype == np.int64 and table.ndim == 2 and len(table) <= LARGE
    return table.astype(np.int32) if matrix and -(2**31) <= table.min() <= table.max() < 2**31 else table


class Reinserter:
    """Takes a few stops out of a plan and puts each back where it adds least. Several threads may use it at once."""

    def __init__(self, context: Context) -> None:
        problem, near = context.problem, context.near
        if context.large:
            separation, remoteness = np.zeros((0, 0), np.float32), context.between(np.array(0), np.arange(problem.size))
        else:
            separation, remoteness = context.separation, context.separation[0]
        # The kernel counts vehicles once for the whole plan, which spares each state a counter for each type.
        self._model = Model(problem, Score(), dominance=context.plain_model.rule is not None, counted=False)
        self._lowered, moves = lower(self._model, for_routes=True), self._model.moves
        self._tables, self._reinsert = (
            pack(tuple(map(_narrowed, self._lowered.tables))),
            reinsert.given(self._lowered.source),
        )
        survey, lowered = blank_survey(moves, near, separation, remoteness), self._lowered
        self._plans = Spares(lambda: pack(allocate(moves, lowered, survey)))
        with self._plans.lent() as plan:
            study_stops.given(self._lowered.source)(self._tables, plan, moves.stops)
            raise_fault(self._model, plan.value.control)
        self.vehicles = np.array([min(moves.kinds[kind].limit, moves.size) for kind in moves.types or [0]], np.int64)
        """By type."""
        self.leaders: Array = survey.stops["leader"]
        """(n,): the stop that must precede each, or else itself."""
        self.servable: Array = survey.stops["leads"][self.leaders] > 0
        """(n,): whether that one can begin a route."""
        self.has_pairs = bool(survey.stops["follower"].any())
        """Whether some stop must be followed by another, as a pickup is by its delivery."""
        self.exact = bool(self._lowered.constants["EXACT"])
        self.moves_per_state = EXACT_MOVES_PER_STATE if self.exact else MOVES_PER_STATE

    @property
    def can_cross(self) -> bool:
        """Whether swapping two routes' tails makes sense. It would part pairs, and mix the trips between reloads."""
        return bool(self._model.moves.types and not self._lowered.constants["HAS_CALLS"] and not self.has_pairs)

    def compile_ahead(self) -> None:
        actions, stops, weights = np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros(0)
        task, params = Assignment(actions, stops, weights, weights, self.vehicles, 0, False), RuinParams(0, 0, 0.0, 0)
        with self._plans.lent() as plan:
            self._reinsert.compile_ahead(self._tables, plan, params, task, Budget().flag)

    def run(self, task: Assignment, params: RuinParams, budget: Budget) -> Walk | None:
        """Returns None if the routes depend on each other so much that one is infeasible on its own."""
        with self._plans.lent() as packed:
            plan, tally, started = packed.value, packed.value.tally, int(packed.value.tally["work"])
            usable = self._reinsert(self._tables, packed, params, task, budget.flag)
            raise_fault(self._model, plan.control)
            last, best = plan.rows[TOUR, : tally["length"]].copy(), plan.rows[BEST, : tally["best_length"]].copy()
            absences = plan.nodes["absences"][plan.lists["stop"][: tally["stops"]]]
            gains = (
                float(tally["first_cost"]) - float(tally["last_cost"]),
                float(tally["first_cost"]) - float(tally["best_cost"]),
            )
            walk = Walk(
                last,
                best,
                (int(tally["work"]) - started) // self.moves_per_state,
                gains[0],
                gains[1],
                absences,
                bool(tally["wary"]),
            )
        return walk if usable else None


class RuinTask(NamedTuple):
    assignment: Assignment
    params: RuinParams

    def run(self, context: Context, budget: Budget) -> Walk | None:
        return context.kernels(Reinserter).run(self.assignment, self.params, budget)

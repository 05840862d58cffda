"""The Python side of the reinsertion kernel."""

from __future__ import annotations

import attrs
import numpy as np

from dpframe.engines.compiled.engine import CompiledEngine
from dpframe.engines.compiled.loop.reinsert import reinsert, study_stops
from dpframe.engines.compiled.plan import ABSENT, BEST, TOUR, Manner, allocate
from dpframe.engines.model import Model
from dpframe.engines.part import FORGONE, OUT
from dpframe.model.instance import Array
from dpframe.model.problem import Problem
from dpframe.model.scoring import Score
from dpframe.runtime.budget import Budget

MOVES_PER_STATE = 40


@attrs.frozen(eq=False)
class Walk:
    """Where a run of iterations ended, and the best plan on its way."""

    last: Array
    best: Array
    work: int

    @property
    def states(self) -> int:
        """The states of a pass that would take as long."""
        return self.work // MOVES_PER_STATE


@attrs.frozen(eq=False)
class Terms:
    """What a run is to achieve, which need not be what the problem says."""

    penalties: Array
    """(n,): infinite where a stop is required."""
    routes: int
    """The most that a plan may have."""


class Reinserter:
    """Takes a few stops out of a plan and puts each back where it adds least, tens of thousands of times a second."""

    def __init__(self, problem: Problem, near: Array, separation: Array, *, dominance: bool) -> None:
        # The kernel counts vehicles once for the whole plan, which spares each state a counter for each type.
        model = Model(problem, Score(), dominance=dominance, counted=False)
        engine, moves = CompiledEngine(model), model.moves
        self._engine, self._tables = engine, engine.tables
        self._reinsert = reinsert.given(engine.lowered.source)
        self._vehicles = [min(moves.kinds[kind].limit, moves.size) for kind in moves.types or [0]]
        self._plan = allocate(moves, engine.lowered.columns, near, separation, problem.distance.numpy(force=True))
        study_stops.given(engine.lowered.source)(self._tables, self._plan)
        self.servable: Array = self._plan.rows[TOUR, self._plan.nodes["leader"]] > 0
        """(n,): whether a stop, or the one that must precede it, can begin a route."""

    @property
    def has_pairs(self) -> bool:
        """Whether some stop must be followed by another, as a pickup is by its delivery."""
        return bool(self._plan.nodes["follower"].any())

    @property
    def can_cross(self) -> bool:
        """Whether swapping two routes' tails makes sense. It would part pairs, and mix the trips between reloads."""
        return bool(self._plan.tally["types"] and not self._plan.tally["calls"] and not self.has_pairs)

    def run(self, actions: Array, absences: Array, manner: Manner, budget: Budget, terms: Terms) -> Walk | None:
        """``absences`` is (n,), and is counted up: how often each stop has been left out.

        Returns None if the routes depend on each other so much that one is infeasible on its own.
        """
        plan, tally, started = self._plan, self._plan.tally, int(self._plan.tally["work"])
        plan.lists["idle"][: len(self._vehicles)], plan.nodes["absences"] = self._vehicles, absences
        plan.nodes["penalty"], tally["route_limit"] = terms.penalties, terms.routes
        plan.rows[ABSENT, 1:] = np.where(np.isinf(terms.penalties[1:]), FORGONE, OUT)
        if usable := self._reinsert(self._tables, plan, manner, actions, budget.flag):
            absences[:] = plan.nodes["absences"]
        self._engine.raise_fault(plan.control)
        last, best = plan.rows[TOUR, : tally["length"]].copy(), plan.rows[BEST, : tally["best_length"]].copy()
        return Walk(last, best, int(tally["work"] - started)) if usable else None

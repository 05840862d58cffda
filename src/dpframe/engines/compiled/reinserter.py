"""The Python side of the reinsertion kernel."""

from __future__ import annotations

import attrs
import numpy as np

from dpframe.engines.compiled import loop, plan
from dpframe.engines.compiled.cache import kernel_module
from dpframe.engines.compiled.engine import CompiledEngine
from dpframe.engines.compiled.plan import Ground, Manner
from dpframe.engines.part import absent_owners
from dpframe.model.instance import Array
from dpframe.model.moves import Moves
from dpframe.runtime.budget import Budget


@attrs.frozen(eq=False)
class Walk:
    """Where a run of iterations ended, and the best plan on its way."""

    last: Array
    best: Array
    work: int


class Reinserter:
    """Takes a few stops out of a plan and puts each back where it adds least, tens of thousands of times a second."""

    def __init__(self, engine: CompiledEngine, moves: Moves, near: Array, separation: Array, absences: Array) -> None:
        """``absences`` is (n,) and is counted up: how often each stop has been left out."""
        self._engine, self._tables = engine, engine.lowered.tables
        self._kernels = kernel_module(engine.lowered.source, loop.REINSERTION)
        self._vehicles = np.array([min(kind.limit, moves.size) for kind in moves.kinds], np.int64)
        self._plan = plan.allocate(moves.size, engine.lowered.columns, len(moves.kinds))._replace(absences=absences)
        leader, follower = np.arange(moves.size) * moves.is_stop, np.zeros(moves.size, np.int64)
        self._ground = Ground(moves.stops, near, separation, moves.penalties, absent_owners(moves), leader, follower)
        self._kernels.find_pairs(self._tables, self._ground, self._plan)
        self.pairs = int(np.count_nonzero(follower))
        """How many stops must be followed by another, as a pickup is by its delivery."""

    def run(self, actions: Array, manner: Manner, budget: Budget) -> Walk | None:
        """None if the routes depend on each other so much that one is infeasible on its own."""
        held, counts = self._plan, self._plan.counts
        held.idle[:], started = self._vehicles, counts[plan.WORK]
        usable = self._kernels.reinsert(self._tables, self._ground, held, manner, actions, budget.flag)
        self._engine.raise_fault(held.control)
        if not usable:
            return None
        last, best = held.tour[: counts[plan.LENGTH]], held.best[: counts[plan.BEST_LENGTH]]
        return Walk(last.copy(), best.copy(), int(counts[plan.WORK] - started))

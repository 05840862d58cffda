"""The account of a running search: its best solution and its counters."""

import contextlib
import logging
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from dpframe.local_search.incumbent import NOTHING, Objective
from dpframe.model.data.instance import Array
from dpframe.runtime.budget import Budget
from dpframe.search.alternatives import Alternatives

TICK = 0.2
NOTICEABLE = 1e-3
"""A gain that counts even beside the huge penalties that rank stops."""

OnProgress = Callable[[float, float | None, int, float | None], object]
"""Takes (seconds, best cost, rounds, bound)."""


def _is_better(cost: float, best: float) -> bool:
    """Whether it is less by more than the rounding error of a sum."""
    if isinstance(cost, Objective) and isinstance(best, Objective):
        cost, best = cost.cost + (cost.penalty - best.penalty), best.cost
    return cost < best and (best == math.inf or best - cost > min(1e-13 * abs(best), NOTICEABLE))


class Found(NamedTuple):
    missing: float
    """How many required stops it leaves out."""
    cost: float
    actions: Array | None


class Record:
    def __init__(self, budget: Budget, stop_gap: float | None = None, alternatives: Alternatives | None = None) -> None:
        self.budget, self._stop_gap, self.alternatives = budget, stop_gap or 0.0, alternatives
        self.best = self.partial = Found(math.inf, math.inf, None)
        """The best solution, and the best plan that is none. Each is replaced whole, as other threads may read it."""
        self.history: list[tuple[float, float]] = []
        self.on_best: Callable[[], object] | None = None
        self.proved = False
        """Whether a search of all states has ended."""
        self.bounds: list[tuple[float, float]] = []
        """(seconds, bound) each time that it rose."""
        self.states = self.rounds = self.beam_size = 0
        self.pass_work = 0
        """Of the passes over the whole instance."""
        self.search_seconds = 0.0
        self.notices: list[str] = []

    def notify(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)
            logging.getLogger("dpframe").info(notice)

    def offer(self, cost: float, actions: Array | None, *, proved: bool = False) -> None:
        """Keep a solution if it is better. With ``proved``, none is."""
        if self.alternatives is not None and actions is not None:
            self.alternatives.offer(cost, actions)
        better = _is_better(cost, self.best.cost)
        if better:
            self.best = Found(0, cost, actions)
            self.history.append((self.budget.elapsed, float(cost)))
        # In this order, a thread that sees the proof sees its solution too.
        self.proved = proved
        if better and self.on_best is not None:
            self.on_best()

    def offer_plan(self, missing: int, cost: float, actions: Array) -> None:
        """Keep a plan that leaves out ``missing`` required stops, if it is the best solution or partial plan."""
        if not missing:
            self.offer(cost, actions)
        else:
            self.offer_partial(missing, cost, actions)

    def offer_partial(self, missing: int, cost: float, actions: Array) -> None:
        """Keep a plan that is no answer, if it is the best such."""
        if cost < math.inf and (missing, cost) < (self.partial.missing, self.partial.cost):
            self.partial = Found(missing, cost, actions)

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bounds.append((self.budget.elapsed, float(bound)))

    @property
    def bound(self) -> float:
        return self.bounds[-1][1] if self.bounds else -math.inf

    def meets(self, cost: float) -> bool:
        """Whether the bound proves that nothing is better than this cost."""
        return cost < math.inf and not _is_better(self.bound, cost)

    def settles(self, cost: float) -> bool:
        """Whether the bound is as close to this cost as was asked for."""
        return self.meets(cost) or (cost < math.inf and cost - self.bound <= self._stop_gap * abs(cost))

    @property
    def is_settled(self) -> bool:
        return self.proved or self.settles(self.best.cost)

    @property
    def solved(self) -> bool:
        return self.best.actions is not None

    @property
    def plan(self) -> Array:
        """The best solution, or else the best partial plan, or else an empty one."""
        return next(actions for actions in (self.best.actions, self.partial.actions, NOTHING) if actions is not None)

    @contextlib.contextmanager
    def searching(self) -> Iterator[None]:
        started = self.budget.elapsed
        try:
            yield
        finally:
            self.search_seconds += self.budget.elapsed - started

    @contextlib.contextmanager
    def reported(self, on_progress: OnProgress | None, cost_of: Callable[[float, Any], float]) -> Iterator[None]:
        """Report progress from a thread of its own, so that a slow or failing callback holds nothing up."""
        if on_progress is None:
            yield
            return
        finished = threading.Event()

        def report() -> None:
            shown, cost = None, None
            while not finished.wait(TICK) and not self.budget.cancelled:
                if self.history and (best := self.best) is not shown:
                    shown, cost = best, cost_of(best.cost, best.actions)
                on_progress(self.budget.elapsed, cost, self.rounds, self.bound if self.bounds else None)

        reporter = threading.Thread(target=report, daemon=True)
        reporter.start()
        try:
            yield
        finally:
            finished.set()
            reporter.join()

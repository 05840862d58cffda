"""The account of a running search: its best solution and its counters."""

from __future__ import annotations

import contextlib
import logging
import math
import threading
from collections.abc import Callable, Iterator

import numpy as np

from dpframe.model.actions import DIRECT, VIA_DEPOT, action_to, begins, node_of
from dpframe.model.instance import Array
from dpframe.model.result import Routes
from dpframe.runtime.budget import Budget

TICK = 0.2

OnProgress = Callable[[float, float | None, int], object]
"""Takes (seconds, best cost, rounds)."""


def routes_of(actions: Array) -> Routes:
    starts = np.flatnonzero(begins(actions[1:])) + 1
    return [[0, *route.tolist(), 0] for route in np.split(node_of(actions), starts)]


def actions_of(routes: Routes, via_depot: bool) -> Array:
    stops = (
        action_to(node, VIA_DEPOT if via_depot and not index else DIRECT)
        for route in routes
        for index, node in enumerate(route[1:-1])
    )
    return np.fromiter(stops, np.int32)


class Record:
    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.best: tuple[float, Array | None] = (math.inf, None)
        """Cost and actions, replaced together since another thread may be reading."""
        self.history: list[tuple[float, float]] = []
        self.on_best: Callable[[], object] | None = None
        self.proved = False
        self.states = self.rounds = self.beam_size = 0
        self.search_seconds = 0.0
        self.notices: list[str] = []

    def notify(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)
            logging.getLogger("dpframe").info(notice)

    def offer(self, cost: float, actions: Array | None, *, proved: bool = False) -> None:
        """Keep a solution if it is better by more than the rounding error of a sum. With ``proved``, none is better."""
        best = self.best[0]
        better = cost < best and (best == math.inf or best - cost > 1e-13 * abs(best))
        if better:
            self.best = cost, actions
            self.history.append((self.budget.elapsed, cost))
        # In this order, a thread that sees the proof sees its solution too.
        self.proved = proved
        if better and self.on_best is not None:
            self.on_best()

    @contextlib.contextmanager
    def searching(self) -> Iterator[None]:
        started = self.budget.elapsed
        try:
            yield
        finally:
            self.search_seconds += self.budget.elapsed - started

    @contextlib.contextmanager
    def reported(self, on_progress: OnProgress | None) -> Iterator[None]:
        """Report progress from a thread of its own, so that a slow or failing callback holds nothing up."""
        if on_progress is None:
            yield
            return
        finished = threading.Event()

        def report() -> None:
            while not finished.wait(TICK) and not self.budget.cancelled:
                on_progress(self.budget.elapsed, self.best[0] if self.history else None, self.rounds)

        reporter = threading.Thread(target=report, daemon=True)
        reporter.start()
        try:
            yield
        finally:
            finished.set()
            reporter.join()

"""The account of a running search: its best solution, its counters, and the thread that watches its clock."""

from __future__ import annotations

import contextlib
import logging
import math
import threading
from collections.abc import Callable, Iterator

import numpy as np

from dpframe.deadline import Clock
from dpframe.instance import Array
from dpframe.result import Routes

TICK = 0.2


def routes_of(actions: Array) -> Routes:
    starts = np.flatnonzero(actions[1:] & 1) + 1
    return [[0, *route.tolist(), 0] for route in np.split(actions >> 1, starts)]


def actions_of(routes: Routes, via_depot: bool) -> Array:
    stops = (2 * node + (via_depot and not index) for route in routes for index, node in enumerate(route[1:-1]))
    return np.fromiter(stops, np.int32)


class Record:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.stop = np.zeros(1, np.int64)
        """Set to 1 to make running passes give up."""
        self.best: tuple[float, Array | None] = (math.inf, None)
        """Cost and actions, replaced together so that an interrupt cannot part them."""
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

    def offer(self, cost: float, actions: Array) -> bool:
        """Keep a solution if it is better by more than the rounding error of a sum."""
        best = self.best[0]
        if not cost < best or (best < math.inf and best - cost <= 1e-13 * abs(best)):
            return False
        self.best = cost, actions
        self.history.append((self.clock.elapsed, cost))
        if self.on_best is not None:
            self.on_best()
        return True

    @contextlib.contextmanager
    def searching(self) -> Iterator[None]:
        started = self.clock.elapsed
        try:
            yield
        finally:
            self.search_seconds += self.clock.elapsed - started

    @contextlib.contextmanager
    def watched(self, on_progress: Callable[[float, float | None, int], object] | None) -> Iterator[None]:
        """Set ``stop`` when time is out, and report progress until then."""
        finished = threading.Event()

        def keep_time() -> None:
            while self.clock.remaining > 0:
                if finished.wait(min(max(self.clock.remaining, 0.001), TICK)):
                    return
            self.stop[0] = 1

        def report() -> None:
            while on_progress is not None and not finished.wait(TICK):
                on_progress(self.clock.elapsed, self.best[0] if self.history else None, self.rounds)

        # Two threads, so that a slow or failing callback cannot hold up the deadline.
        watchers = [threading.Thread(target=task, daemon=True) for task in (keep_time, report)]
        for watcher in watchers:
            watcher.start()
        try:
            with self.clock.enforced():
                yield
        finally:
            finished.set()
            for watcher in watchers:
                watcher.join()

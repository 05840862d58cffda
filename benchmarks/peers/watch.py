"""A peer's clock, and its way to hand in solutions."""

from __future__ import annotations

import time
from collections.abc import Callable

Routes = list[list[int]]


class Watch:
    def __init__(self, limit: float, send: Callable[[tuple[float, Routes]], None]) -> None:
        self._limit, self._send, self._start = limit, send, time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return max(self._limit - self.elapsed, 0.0)

    def found(self, routes: Routes, at: float | None = None) -> None:
        self._send((self.elapsed if at is None else at, routes))

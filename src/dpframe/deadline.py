"""The clock of the running search, for slow preparation that should give up when time is out."""

from __future__ import annotations

import contextlib
import contextvars
import math
import time
from collections.abc import Iterator


class OutOfTime(BaseException):
    """Unwinds to the search, which returns its best solution. Not an ``Exception``, so plugins let it pass."""


class Clock:
    """Seconds since the search began, against a limit that compiling does not count towards."""

    def __init__(self, limit: float | None = None) -> None:
        self._start = time.perf_counter()
        self.limit = math.inf if limit is None else limit

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return self.limit - self.elapsed

    @contextlib.contextmanager
    def enforced(self) -> Iterator[None]:
        token = _CLOCK.set(self)
        try:
            yield
        finally:
            _CLOCK.reset(token)


_CLOCK: contextvars.ContextVar[Clock | None] = contextvars.ContextVar("clock", default=None)


def check_deadline() -> None:
    """Call this between the steps of a slow heatmap or policy, so that a time limit can end it."""
    clock = _CLOCK.get()
    if clock is not None and clock.remaining <= 0:
        raise OutOfTime

"""The clock of the running search, for slow preparation that should give up when time is out."""

from __future__ import annotations

import contextlib
import contextvars
import math
import threading
import time
from collections.abc import Iterator


class OutOfTime(BaseException):
    """Unwinds to the search, which returns its best solution. Not an ``Exception``, so plugins let it pass."""


class _Pauses:
    """Time that does not count. Pauses may nest, and may come from any thread."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth, self._since, self._total = 0, 0.0, 0.0

    def start(self) -> None:
        with self._lock:
            self._since = self._since if self._depth else time.perf_counter()
            self._depth += 1

    def stop(self) -> None:
        with self._lock:
            self._depth -= 1
            self._total += 0.0 if self._depth else time.perf_counter() - self._since

    def running_time(self) -> float:
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total


COMPILING = _Pauses()


class Clock:
    """Seconds since the search began, without those spent compiling."""

    def __init__(self, limit: float | None = None) -> None:
        self._start = COMPILING.running_time()
        self.limit = math.inf if limit is None else limit

    @property
    def elapsed(self) -> float:
        return COMPILING.running_time() - self._start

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

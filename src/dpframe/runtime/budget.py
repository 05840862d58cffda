"""The one way to end a search. Time, Ctrl-C, a batch and the caller all act on the solve's own budget."""

from __future__ import annotations

import contextlib
import contextvars
import math
import threading
import time
from collections.abc import Iterator
from typing import Protocol

import numpy as np

MOST_RESERVED = 0.2
"""Of a time limit."""


class Ended(BaseException):
    """Unwinds to the search, which returns its best solution. Not an ``Exception``, so plugins let it pass."""


class Switch(Protocol):
    """What a caller sets to cancel a solve, such as a ``threading.Event``."""

    def is_set(self) -> bool: ...


class Budget:
    """Running out of time ends the search, but not what leads to a first solution. Cancelling ends everything."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.flag = np.zeros(1, np.int64)
        """Nonzero once the budget is known to have ended. Kernels read this, as they cannot read a clock."""
        self.cancelled = False
        self.has_compiled = False
        self._seconds, self._enforced = seconds, False
        # The start, moved on by past pauses, and the beginning of the present pause. One value, to be read unlocked.
        self._clock: tuple[float, float | None] = (time.perf_counter(), None)
        self._pauses, self._pausing = 0, threading.Lock()
        self._overtime = None if seconds == math.inf else Budget()

    @property
    def overtime(self) -> Budget:
        """For the work that only cancelling ends."""
        return self._overtime or self

    def cancel(self) -> None:
        for budget in (self, self.overtime):
            budget.cancelled = True
            budget.flag[0] = 1

    def reserve(self, seconds: float) -> None:
        """End so much sooner, for what follows the search."""
        self._seconds -= min(seconds, MOST_RESERVED * self._seconds)

    @property
    def elapsed(self) -> float:
        """Seconds, without the pauses."""
        start, paused_at = self._clock
        return (time.perf_counter() if paused_at is None else paused_at) - start

    @property
    def remaining(self) -> float:
        return self._seconds - self.elapsed

    def ended(self) -> bool:
        """Look at the clock, and tell the kernels if time is out."""
        if self.remaining <= 0:
            self.flag[0] = 1
        return bool(self.flag[0])

    def check(self) -> None:
        if self.cancelled or (self._enforced and self.ended()):
            raise Ended

    def check_cancelled(self) -> None:
        if self.cancelled:
            raise Ended

    @contextlib.contextmanager
    def enforced(self, enforced: bool = True) -> Iterator[None]:
        """Within the block, ``check`` minds the time too, or does not."""
        before, self._enforced = self._enforced, enforced
        try:
            yield
        finally:
            self._enforced = before

    def pause(self) -> None:
        """Stop the clock until ``resume``. Pauses may nest, and may come from any of the solve's threads."""
        with self._pausing:
            self._pauses += 1
            if self._pauses == 1:
                self._clock = (self._clock[0], time.perf_counter())

    def resume(self) -> None:
        with self._pausing:
            self._pauses -= 1
            if not self._pauses:
                self._clock = (time.perf_counter() - self.elapsed, None)

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


CURRENT: contextvars.ContextVar[Budget | None] = contextvars.ContextVar("budget", default=None)
"""Set only in the threads that work for a solve."""


def current_budget() -> Budget:
    """That of the solve which this thread works for, or else one without an end."""
    return CURRENT.get() or Budget()


def check_deadline() -> None:
    """Call this between the steps of a slow heatmap or policy, so that a time limit or Ctrl-C can end it."""
    if budget := CURRENT.get():
        budget.check()

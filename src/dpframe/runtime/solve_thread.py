"""Work runs on a fresh thread of its own, while the calling thread waits. That keeps the two out of each other's way:

- Python raises Ctrl-C in the main thread only. A plugin's numba code crashes if it comes as an array is returned.
- Autocast, numba's random generator and torch's thread count belong to a thread, so neither side sees the other's.
- After a fork, OpenMP hangs in a thread that used it before, but not in a new one.
"""

import _thread
import contextlib
import contextvars
import queue
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from dpframe.runtime.budget import CURRENT, Budget, Ended, Switch
from dpframe.runtime.machine import default_threads
from dpframe.runtime.torch_state import callers_modes, torch_threads

T = TypeVar("T")

TICK = 0.02
"""Seconds between looks at what cannot wake a waiting thread."""
GRACE = 1.0
"""Seconds to wait for cancelled work. What cannot stop that soon, such as LLVM, ends after the caller has gone on."""


class SolveThread(Generic[T]):
    """One piece of work under one budget. The two threads talk through queues, which an interrupt cannot corrupt."""

    _value: T

    def __init__(self, budget: Budget, cancel: Switch | None = None) -> None:
        self._budget, self._cancel, self._outer = budget, cancel, CURRENT.get()
        self._requests = queue.SimpleQueue[Callable[[], object] | None]()
        self._answers = queue.SimpleQueue[None]()
        self._failures: list[BaseException] = []

    def run(self, work: Callable[[], T], threads: int) -> T:
        """What ``work`` returns or raises, with ``threads`` for torch. Raises ``Ended`` if it was cancelled."""
        context = contextvars.copy_context()
        context.run(CURRENT.set, self._budget)
        arguments = (self._serve, work, threads, callers_modes())
        thread = threading.Thread(target=context.run, args=arguments, name="dpframe")
        try:
            self._heed_cancel()
            _thread.start_new_thread(self._launch, (thread,))
            self._wait()
            if thread.is_alive():
                thread.join()
        except BaseException:
            self._budget.cancel()
            if thread.is_alive():
                thread.join(GRACE)
            raise
        if self._failures:
            raise self._failures.pop()
        return self._value

    def call_back(self, call: Callable[[], object]) -> None:
        """From the work: have the calling thread run ``call``, and wait for it. What it raises cancels the work."""
        self._requests.put(call)
        while True:
            self._budget.check_cancelled()
            with contextlib.suppress(queue.Empty):
                return self._answers.get(timeout=TICK)

    def _launch(self, thread: threading.Thread) -> None:
        """``Thread.start`` waits on a condition, which an interrupt can corrupt. So it is called from a bare thread."""
        try:
            thread.start()
        except BaseException as failure:
            self._failures.append(failure)
            self._requests.put(None)

    def _serve(self, work: Callable[[], T], threads: int, modes: contextlib.AbstractContextManager[None]) -> None:
        try:
            self._budget.check_cancelled()
            with torch_threads(threads), modes, np.errstate(all="warn", under="ignore"):
                self._value = work()
        except Ended as ended:
            # Its frames would leave this thread to the collector, and Python drops a Ctrl-C that comes as it is freed.
            self._failures.append(ended.with_traceback(None))
        except BaseException as failure:
            self._failures.append(failure)
        finally:
            self._requests.put(None)

    def _wait(self) -> None:
        budget = self._budget
        while True:
            try:
                request = self._requests.get(timeout=TICK if budget.ended() else min(max(budget.remaining, 1e-3), TICK))
            except queue.Empty:
                self._heed_cancel()
                continue
            if request is None:
                return
            request()
            self._heed_cancel()
            self._answers.put(None)

    def _heed_cancel(self) -> None:
        if (self._outer is not None and self._outer.cancelled) or (self._cancel is not None and self._cancel.is_set()):
            raise Ended


def sheltered(work: Callable[[], T]) -> T:
    """Run ``work`` on a solve thread without a time limit, unless this is one already."""
    return work() if CURRENT.get() else SolveThread[T](Budget()).run(work, default_threads())

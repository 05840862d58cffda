"""The Python side of the compiled engine."""

from __future__ import annotations

import concurrent.futures
import functools
import math
import threading
from collections.abc import Callable

import numba
import numpy as np

from dpframe.engines.base import Outcome, Trace
from dpframe.engines.compiled import workspace
from dpframe.engines.compiled.cache import kernel_module
from dpframe.engines.compiled.lowering import lower
from dpframe.engines.model import Model
from dpframe.engines.part import Guide, Layout
from dpframe.errors import PluginError
from dpframe.instance import Array

STATES_PER_THREAD = 250
"""With fewer states than this in a layer, a thread would spend its time at the barriers."""

BRIEF = 10**7
"""A pass with fewer candidates than about this ends too soon to hold up Ctrl-C."""


def _in_threads(search: Callable[[int, Array], None], threads: int, stop: Array) -> None:
    """The calling thread only waits, so that it can take a signal and ask the others to stop."""
    # A kernel waits for all its peers, so none may start unless all do.
    together = threading.Barrier(threads)

    def work(thread: int) -> None:
        together.wait()
        search(thread, stop)

    running = []
    with concurrent.futures.ThreadPoolExecutor(threads) as pool:
        try:
            running = [pool.submit(work, thread) for thread in range(threads)]
            while concurrent.futures.wait(running, timeout=0.1).not_done:
                pass
        except BaseException:
            stop[0] = 1
            if not running:
                together.abort()
            raise
    for future in running:
        future.result()


class CompiledEngine:
    name = "compiled"

    def __init__(self, model: Model) -> None:
        self._model, self._lowered = model, lower(model)
        self.memoryless = self._lowered.memoryless
        self._kernels = kernel_module(self._lowered.source)

    def run(
        self, layout: Layout, guide: Guide, beam_size: int, stop: Array, *, threads: int = 1, traced: bool = False
    ) -> Outcome:
        threads = max(1, min(threads, beam_size // STATES_PER_THREAD))
        trace = Trace.empty(layout.steps, beam_size, scores=traced)
        work = workspace.allocate(layout, beam_size, self._lowered.columns, threads, trace)
        search = functools.partial(self._kernels.search, self._lowered.tables, layout, guide, work)
        if not self._kernels.search.overloads:
            self._kernels.search.compile(tuple(map(numba.typeof, (*search.args, 0, stop))))
        if threads == 1 and beam_size * layout.steps**2 < BRIEF:
            search(0, stop)
        else:
            _in_threads(search, threads, stop)

        control = work.control
        self._raise_fault(control)
        solved = control[workspace.BEST] >= 0
        return Outcome(
            work.choices_made if solved else None,
            float(control.view(np.float64)[workspace.BEST_COST]) if solved else math.inf,
            int(trace.widths.sum()),
            bool(control[workspace.EXHAUSTIVE]),
            trace if traced else None,
        )

    def replay(self, actions: Array) -> tuple[float, Array]:
        size = len(actions) + 1
        control, progress = np.zeros(workspace.FAULT + 1, np.int64), np.empty((2, size))
        cost = self._kernels.replay(self._lowered.tables, actions, np.zeros((2, size), np.int32), control, progress)
        self._raise_fault(control)
        return cost, progress

    def dive(self) -> Array | None:
        size = self._model.problem.size
        actions, control = np.empty(size - 1, np.int32), np.zeros(workspace.FAULT + 1, np.int64)
        finished = self._kernels.dive(self._lowered.tables, actions, np.zeros((2, size), np.int32), control)
        self._raise_fault(control)
        return actions if finished else None

    def bytes_per_state(self, layout: Layout, threads: int) -> int:
        return workspace.bytes_per_state(layout, self._lowered.columns, threads)

    def _raise_fault(self, control: Array) -> None:
        if control[workspace.FAULT]:
            raise PluginError(
                f"plugin {self._model.problem.name}: a hook or the policy indexed a table out of range; "
                "run with --engine tensor to see the line"
            )

"""The Python side of the compiled engine."""

from __future__ import annotations

import functools
import math

import numba
import numpy as np

from dpframe.engines.base import Outcome, Trace, trace_bytes
from dpframe.engines.compiled import loop, workspace
from dpframe.engines.compiled.cache import kernel_module
from dpframe.engines.compiled.lowering import lower
from dpframe.engines.model import Model
from dpframe.engines.part import Guide, Layout, absent_owners
from dpframe.errors import PluginError
from dpframe.model.instance import Array
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Team

STATES_PER_THREAD = 250
"""With fewer states than this in a layer, a thread would spend its time at the barriers."""


class CompiledEngine:
    name = "compiled"

    def __init__(self, model: Model) -> None:
        self._model, self.lowered = model, lower(model)
        self.memoryless = self.lowered.memoryless
        self._absent = absent_owners(model.moves)
        self._kernels = kernel_module(self.lowered.source, loop.PASS)

    def run(
        self,
        layout: Layout,
        guide: Guide,
        beam_size: int,
        budget: Budget,
        *,
        threads: int = 1,
        traced: bool = False,
        exact: bool = False,
    ) -> Outcome:
        threads = max(1, min(threads, beam_size // STATES_PER_THREAD))
        trace = Trace.empty(layout.steps, beam_size, self._model.ways, scores=traced)
        work = workspace.allocate(layout, beam_size, self.lowered.columns, len(self._model.ways), threads, trace)
        work.control[workspace.EXACT] = exact
        search = functools.partial(self._kernels.search, self.lowered.tables, layout, guide, work)
        if threads == 1:
            search(0, budget.flag)
        else:
            # A kernel waits for all its peers, so none may still fail in the compiler.
            signature = tuple(map(numba.typeof, (*search.args, 0, budget.flag)))
            if signature not in self._kernels.search.overloads:
                self._kernels.search.compile(signature)
            with Team(threads) as team:
                team.run(lambda thread: search(thread, budget.flag))

        control = work.control
        self.raise_fault(control)
        outcome = Outcome(
            None, math.inf, int(trace.widths.sum()), bool(control[workspace.EXHAUSTIVE]), trace if traced else None
        )
        if control[workspace.BEST] < 0 or control[workspace.STOPPED]:
            return outcome
        cost, need = control.view(np.float64)[workspace.BEST_COST], control.view(np.float64)[workspace.BEST_NEED]
        choices = work.choices_made[: control[workspace.BEST_STEPS]]
        return Outcome(choices, float(cost), outcome.states, outcome.exhaustive, outcome.trace, float(need))

    def replay(self, actions: Array) -> tuple[float, Array]:
        control, progress = np.zeros(workspace.FAULT + 1, np.int64), np.zeros((2, len(actions) + 1))
        cost = self._kernels.replay(self.lowered.tables, actions, self._absent, self._scratch(), control, progress)
        self.raise_fault(control)
        return cost, progress

    def dive(self) -> Array:
        stops = self._model.moves.stops
        actions, control = np.empty(len(stops), np.int32), np.zeros(workspace.FAULT + 1, np.int64)
        count = self._kernels.dive(self.lowered.tables, stops, actions, self._scratch(), control)
        self.raise_fault(control)
        return actions[:count]

    def _scratch(self) -> Array:
        return np.zeros((2, self._model.moves.size), np.int32)

    def bytes_per_state(self, layout: Layout, threads: int) -> int:
        trace = trace_bytes(layout.steps, self._model.ways)
        return trace + workspace.bytes_per_state(layout, self.lowered.columns, threads)

    def raise_fault(self, control: Array) -> None:
        if control[workspace.FAULT]:
            raise PluginError(
                f"plugin {self._model.problem.name}: a hook or the policy indexed a table out of range; "
                "run with --engine tensor to see the line"
            )

"""The Python side of the compiled engine."""

import functools
import math

import numpy as np

from dpframe.engines.base import Outcome, Trace
from dpframe.engines.cpu import workspace
from dpframe.engines.cpu.loop.replay import dive, replay
from dpframe.engines.cpu.loop.search import search
from dpframe.engines.cpu.workspace import Workspace
from dpframe.engines.part import Guide, Layout, absent_owners
from dpframe.engines.running_time import CompiledPace, mean_degree
from dpframe.guidance.graph import words
from dpframe.model.counters import Counters
from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model
from dpframe.native import Packed, pack
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Spares
from dpframe.tracing.lowering import Lowered, lower
from dpframe.tracing.queries import FAULT, raise_fault

STATES_PER_THREAD = 250
"""With fewer states than this in a layer, a thread would spend its time at the barriers."""
BRIEF = 20_000
"""A pass of up to so many states would spend much of its time allocating, so its workspace is kept for the next."""


def _spares(lowered: Lowered, entries: int, beam_size: int) -> Spares[Packed]:
    return Spares(lambda: pack(Workspace(lowered, entries, entries, beam_size, 1, False)))


class CompiledEngine:
    name = "compiled"

    def __init__(self, model: Model, threads: int = 1) -> None:
        self.model, self.lowered, self._threads = model, lower(model), threads
        self.memoryless = bool(self.lowered.constants["MEMORYLESS"])
        self._pace = CompiledPace(model, self.lowered)
        self._absent = absent_owners(model.moves)
        self.tables, source = pack(self.lowered.tables), self.lowered.source
        self._pass, self._replay, self._dive = search.given(source), replay.given(source), dive.given(source)
        self._spares = functools.cache(functools.partial(_spares, self.lowered))

    @functools.cached_property
    def _counting(self) -> "CompiledEngine":
        return CompiledEngine(self.model.with_counters(), self._threads)

    def run(
        self, layout: Layout, guide: Guide, beam_size: int, budget: Budget, *, traced: bool = False, exact: bool = False
    ) -> Outcome:
        if self.model.lacks_counters:
            return self._counting.run(layout, guide, beam_size, budget, traced=traced, exact=exact)
        threads = max(1, min(self._threads, beam_size // STATES_PER_THREAD))
        if threads > 1 or traced or beam_size * len(layout.twin) > BRIEF:
            work = pack(Workspace(self.lowered, len(layout.twin), layout.steps, beam_size, threads, traced))
            return self._search(layout, guide, work, budget, exact, work.value.trace if traced else None)
        with self._spares(64 * words(len(layout.twin)), beam_size).lent() as work:
            return self._search(layout, guide, work, budget, exact, None)

    def _search(
        self, layout: Layout, guide: Guide, packed: Packed, budget: Budget, exact: bool, trace: Trace | None
    ) -> Outcome:
        work: Workspace = packed.value
        arguments = self.tables, layout, guide, packed
        work.cells.fill(0)
        work.control.fill(0)
        work.control["exact"] = exact
        if len(work.pool) == 1:
            self._pass(*arguments, 0, budget.flag)
        else:
            self._pass.together([(*arguments, thread, budget.flag) for thread in range(len(work.pool))])

        raise_fault(self.model, work.cells)
        end = dict(zip(workspace.CONTROL, work.control.item(), strict=True))
        nanoseconds = self.time_for(len(layout.twin), mean_degree(guide.adjacent), end["states"], end["pairs"])
        extent = end["states"], end["layers"], nanoseconds, bool(end["exhaustive"])
        ceiling = -math.inf if end["stopped"] else end["ceiling"]
        if end["best"] < 0 or end["stopped"]:
            return Outcome(None, math.inf, *extent, trace, ceiling=ceiling)
        choices = work.choices_made[: end["steps"]].copy()
        return Outcome(choices, end["cost"], *extent, trace, end["need"], ceiling)

    def time_for(self, entries: int, degree: float, states: int, pairs: int = 0) -> float:
        return self._pace.time_for(entries, degree, states, pairs)

    def replay(self, actions: Array) -> tuple[float, Array]:
        control, progress = np.zeros(FAULT + 1, np.int64), np.zeros((2, len(actions) + 1))
        actions = np.ascontiguousarray(actions, self.model.moves.action_type)
        cost = self._replay(self.tables, actions, self._absent, self._scratch(), control, progress)
        raise_fault(self.model, control)
        return cost if self.model.moves.has_vehicles_for(actions) else math.inf, progress

    def dive(self, near: Array | None = None) -> Array:
        """With ``near``, it looks beyond a node's neighbours only if it must."""
        moves, control = self.model.moves, np.zeros(FAULT + 1, np.int64)
        near = np.zeros((moves.size, 0), np.int64) if near is None else near
        # Another neighbour, or any stop, takes the place of a depot.
        stand_in = np.where(moves.is_stop[near[:, -1:]], near[:, -1:], moves.stops[0])
        near, actions = np.where(moves.is_stop[near], near, stand_in), np.empty(len(moves.stops), moves.action_type)
        fleet = np.array(moves.type_of), moves.limits.copy()
        count = self._dive(self.tables, moves.stops, near, fleet, actions, self._scratch(), control)
        raise_fault(self.model, control)
        return actions[:count]

    def _scratch(self) -> Array:
        return np.zeros((2, self.model.moves.size), np.int32)

    def beam_on_device(self, layout: Layout) -> float:
        return math.inf

    def bytes_per_state(self, layout: Layout) -> int:
        trace = Trace(layout.steps, 1, self.lowered.choice_type, scores=False).nbytes
        counters = Counters(self.model.moves, self.model.problem.distance.device, packed=True)
        columns = self.lowered.columns + len(counters.initial) * self.model.lacks_counters
        return trace + workspace.bytes_per_state(len(layout.twin), columns, self.model.ways, self._threads)

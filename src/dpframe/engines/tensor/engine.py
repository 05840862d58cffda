"""One pass, a replay and a dive."""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np
import torch

from dpframe.engines import forecast
from dpframe.engines.base import COST, ESTIMATE, Outcome, Trace, just_below
from dpframe.engines.part import Guide, Layout
from dpframe.engines.running_time import tensor_time
from dpframe.engines.tensor.beam import Beam, Layer
from dpframe.engines.tensor.collapse import collapse
from dpframe.engines.tensor.expansion import Closing, Expander
from dpframe.engines.tensor.metering import hooks_time
from dpframe.engines.tensor.rows import Rows, fetch, joined, subset
from dpframe.model.actions import CLOSING, action_to, begins, kind_of, node_of
from dpframe.model.data.instance import Array
from dpframe.model.hooks import WORST, Model
from dpframe.model.partials import move_of
from dpframe.model.visited import VisitedTable
from dpframe.runtime.budget import Budget, current_budget
from dpframe.runtime.torch_state import free_on_device
from dpframe.tracing.lowering import try_lowering

CELLS = {"cpu": 1 << 20}
"""Parents times entries in a chunk, if there are two kinds of move. Other devices take ``LARGE_CELLS``."""
LARGE_CELLS = 1 << 24
CHUNK_SHARE = 0.5
"""The most that a chunk may take of a device's free memory."""

_GUIDE_BYTES = 9
"""For each pair of entries."""
_LAYER_BYTES = 100
"""What the host needs for each state of a layer that it has fetched."""


class TensorEngine:
    name = "tensor"
    memoryless = False

    def __init__(self, model: Model) -> None:
        self._model, self._device = model, model.problem.distance.device
        self._counting = model.with_counters() if model.lacks_counters else model
        """For passes."""
        self._row_bytes = 8 * (5 + len(self._counting.dtypes))
        self._splits = functools.cache(lambda: bool((lowered := try_lowering(model)) and lowered.rank_splits))
        self._hooks_time = functools.cache(lambda: hooks_time(model))

    @torch.no_grad()
    def run(
        self, layout: Layout, guide: Guide, beam_size: int, budget: Budget, *, traced: bool = False, exact: bool = False
    ) -> Outcome:
        expander, parents = Expander(self._counting, layout, guide, self._splits), self._parents_at_a_time(layout)
        trace = Trace(layout.steps, beam_size, self._model.choice_type, scores=traced)
        beam, prediction, cut, exhaustive = expander.begin(), np.zeros(forecast.SIZE), guide.ceiling, True
        closed, ceiling = dict[int, Closing](), guide.ceiling
        for step in range(layout.steps + 1):
            if (len(guide.omissions.penalty) or step == layout.steps) and (closing := expander.close(beam)):
                closed[step] = closing
            if step == layout.steps:
                break
            beam = expander.with_tree_term(beam)
            for attempt in range(4):
                best, full = self._next_layer(expander, beam, parents, step, beam_size, cut, budget)
                if full or cut == ceiling or budget.ended():
                    break
                cut = min(forecast.loosen(prediction, cut, len(best), beam_size, attempt), ceiling)
            exhaustive &= not full
            if budget.ended() or (exact and full):
                return Outcome(None, math.inf, *self._extent(layout, trace), False, trace if traced else None)
            if not len(best):
                break
            beam, ranks = expander.grouping.after(beam, best)
            ceiling = just_below(float(ranks.max())) if full and ceiling < math.inf else ceiling
            cut = min(forecast.observe(prediction, full, float(ranks.max()), float(ranks.mean())), ceiling)
            _record(trace, step, beam.layer)
        extent = self._extent(layout, trace)
        outcome = Outcome(None, math.inf, *extent, exhaustive, trace if traced else None, 0.0, ceiling)
        return _with_best(outcome, closed, trace) if closed else outcome

    def _extent(self, layout: Layout, trace: Trace) -> tuple[int, int, float]:
        states = int(trace.widths.sum())
        return states, int(np.count_nonzero(trace.widths)), self.time_for(len(layout.twin), 0, states)

    def time_for(self, entries: int, degree: float, states: int) -> float:
        return tensor_time(self._model, self._hooks_time(), entries, states)

    def _next_layer(
        self, expander: Expander, beam: Beam, parents: int, step: int, beam_size: int, cut: float, budget: Budget
    ) -> tuple[Rows, bool]:
        """Expand, collapse and select, a chunk at a time. Returns the best, and whether there were more."""
        kept, full = list[Rows](), False
        for run in _chunks(beam.layer.groups, parents):
            if budget.ended():
                break
            if sum(map(len, kept)) > 2 * beam_size:
                kept, full = [_select(joined(kept), beam_size)], True
                cut = float(kept[0].rank.max())
            kept.append(collapse(*expander.expand(beam, run, step, cut), self._counting, cut))
        best = joined(kept or [beam.rows[:0]])
        return (_select(best, beam_size), True) if len(best) > beam_size else (best, full)

    def _parents_at_a_time(self, layout: Layout) -> int:
        # The hooks' own temporaries are unknown, and get most of this.
        fitting = CHUNK_SHARE * free_on_device(self._device) / (8 * self._row_bytes)
        cells = int(min(CELLS.get(self._device.type, LARGE_CELLS), fitting))
        return max(1, cells // (len(layout.twin) * max(1, len(self._model.ways) - 1)))

    @torch.no_grad()
    def replay(self, actions: Array) -> tuple[float, Array]:
        model, forgone = self._model, self._model.moves.required.copy()
        forgone[node_of(actions)] = False
        node, visited = model.origin(1, torch.from_numpy(forgone).to(self._device))
        values, progress = model.start(), np.zeros((2, len(actions) + 1))
        for index, action in enumerate(torch.tensor([*actions.tolist(), CLOSING], device=self._device).split(1)):
            feasible, values = model.advance(values, node, visited, move_of(action))
            if not feasible:
                return math.inf, progress
            node, visited = node_of(action), visited.plus(node_of(action))
            progress[COST, index] = float(values["cost"])
            if node and (term := model.estimate(values, node, visited)) is not None:
                progress[ESTIMATE, index] = float(term.nan_to_num(WORST).clamp(-WORST, WORST))
        return float(values["cost"]) if model.moves.has_vehicles_for(actions) else math.inf, progress

    @torch.no_grad()
    def dive(self) -> Array:
        model, nodes = self._model, torch.arange(self._model.problem.size, device=self._device)
        node, seen = nodes[:1], nodes[None] == 0
        values, actions = model.start(), list[int]()
        is_stop, ways = (torch.tensor(table, device=self._device) for table in (model.moves.is_stop, model.ways))
        type_of, idle = (torch.tensor(each, device=self._device) for each in (model.moves.type_of, model.moves.limits))
        while len(actions) < len(model.moves.stops):
            current_budget().check_cancelled()
            allowed = ways[torch.where(begins(ways), idle[type_of] > 0, bool(actions or not model.moves.beginning))]
            offered = action_to((is_stop & ~seen[0]).nonzero(), allowed).flatten()
            if not len(offered):
                break
            rows = torch.zeros_like(offered)
            values = subset(values, rows)
            feasible, values = model.advance(values, node[rows], VisitedTable(seen, rows), move_of(offered))
            if not feasible.any():
                break
            chosen = feasible.nonzero()[values["cost"][feasible].argmin()]
            actions.append(int(offered[chosen]))
            idle[model.moves.type_of[kind_of(actions[-1])]] -= int(begins(actions[-1]))
            node = node_of(offered[chosen])
            values, seen = subset(values, chosen), seen.index_fill(1, node, True)
        return np.array(actions, model.moves.action_type)

    def bytes_per_state(self, layout: Layout) -> int:
        beam = self._beam_bytes(layout) if self._device.type == "cpu" else _LAYER_BYTES
        return Trace(layout.steps, 1, self._model.choice_type, scores=False).nbytes + beam

    def beam_on_device(self, layout: Layout) -> float:
        """The widest beam that fits in the device's free memory, beside the guide and a chunk."""
        room = (1 - CHUNK_SHARE) * free_on_device(self._device) - _GUIDE_BYTES * len(layout.twin) ** 2
        return max(1.0, room / self._beam_bytes(layout))

    def _beam_bytes(self, layout: Layout) -> int:
        # Up to three beams of candidates, and as much again for the copies that joining and sorting them make. Two
        # layers hold their sets and losses at once.
        return 8 * self._row_bytes + 9 * len(layout.twin)


def _chunks(groups: Array, parents: int) -> Iterator[slice]:
    """Runs of about so many parents that split no group, since rivals for a DP state come from one group."""
    starts = np.unique(np.searchsorted(groups, groups[::parents])).tolist()
    return map(slice, starts, [*starts[1:], len(groups)])


def _select(rows: Rows, beam_size: int) -> Rows:
    """The best by rank, and among equals by tie, which is never negative."""
    last = rows.rank.kthvalue(beam_size).values
    order = torch.where(rows.rank == last, rows.tie, torch.where(rows.rank < last, -1, torch.iinfo(torch.int64).max))
    return rows[order.topk(beam_size, largest=False, sorted=False).indices]


def _record(trace: Trace, step: int, layer: Layer) -> None:
    width = trace.widths[step] = len(layer.parents)
    trace.parents[step, :width], trace.choices[step, :width] = layer.parents, layer.choices
    if len(trace.scores):
        trace.scores[step, :width] = layer.ranks


def _with_best(outcome: Outcome, closed: dict[int, Closing], trace: Trace) -> Outcome:
    """``closed`` is by the number of steps taken."""
    columns = fetch(*map(torch.cat, zip(*closed.values(), strict=True)))
    refused, need, cost, *_, row, steps = min(zip(*(column.tolist() for column in columns), closed, strict=True))
    return outcome if refused else attrs.evolve(outcome, choices=trace.backtrack(row, steps), cost=cost, need=need)

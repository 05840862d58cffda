"""The tensor engine: the paper's loop in eager torch, on any device, for any hook."""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.engines import forecast
from dpframe.engines.base import WORST, Outcome, Trace, trace_bytes
from dpframe.engines.collapse import collapse
from dpframe.engines.expansion import Closing, Expander
from dpframe.engines.model import Model
from dpframe.engines.part import Guide, Layout
from dpframe.engines.rows import Beam, Rows
from dpframe.model.actions import CLOSING, action_to, begins, node_of
from dpframe.model.instance import Array
from dpframe.model.partials import move_of
from dpframe.model.visited import VisitedTable
from dpframe.runtime.budget import Budget, current_budget

CELLS = {"cpu": 1 << 20}
"""Parents times entries in one chunk: what fits the cache of a CPU. Other devices take ``LARGE_CELLS``."""
LARGE_CELLS = 1 << 24


class TensorEngine:
    name = "tensor"
    memoryless = False

    def __init__(self, model: Model) -> None:
        self._model, self._device = model, model.problem.distance.device

    @torch.no_grad()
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
        expander, rule = Expander(self._model, layout, guide), self._model.rule
        trace = Trace.empty(layout.steps, beam_size, self._model.ways, scores=traced)
        beam, prediction, cut, exhaustive = expander.begin(), np.zeros(forecast.SIZE), math.inf, True
        closed: list[tuple[Closing, int]] = []
        for step in range(layout.steps + 1):
            if (len(guide.gaps.penalty) or step == layout.steps) and (closing := expander.close(beam)):
                closed.append((closing, step))
            if step == layout.steps:
                break
            for attempt in range(4):
                best, full = self._next_layer(expander, beam, step, beam_size, cut, budget)
                if full or cut == math.inf or budget.ended():
                    break
                cut = forecast.loosen(prediction, cut, len(best), beam_size, attempt)
            exhaustive &= not full
            if budget.ended() or (exact and full):
                return Outcome(None, math.inf, int(trace.widths.sum()), False, trace if traced else None)
            if not len(best):
                break
            cut = forecast.observe(prediction, full, float(best.rank.max()), float(best.rank.mean()))
            beam = expander.regroup(beam, best)
            if rule is not None and not rule.same_node:
                beam = expander.thin(beam)
            _record(trace, step, beam.rows)
        outcome = Outcome(None, math.inf, int(trace.widths.sum()), exhaustive, trace if traced else None)
        if not closed:
            return outcome
        winner, steps = min(closed)
        return attrs.evolve(outcome, choices=trace.backtrack(winner.row, steps), cost=winner.cost, need=winner.need)

    def _next_layer(
        self, expander: Expander, beam: Beam, step: int, beam_size: int, cut: float, budget: Budget
    ) -> tuple[Rows, bool]:
        """Expand, collapse and select, a chunk at a time. Returns the best, and whether there were more."""
        kept, full = [beam.rows[:0]], False
        for parents in self._chunks(beam, expander.entries):
            if budget.ended():
                break
            candidates, dp_state = expander.expand(beam, parents, step, cut)
            kept.append(collapse(candidates, dp_state, self._model, cut))
            if sum(map(len, kept)) > 2 * beam_size:
                kept, full = [_select(Rows.join(kept), beam_size)], True
                cut = float(kept[0].rank.max())
        best = Rows.join(kept)
        return (_select(best, beam_size), True) if len(best) > beam_size else (best, full)

    def _chunks(self, beam: Beam, entries: int) -> Iterator[slice]:
        """Runs of parents that split no group, since rivals for a DP state come from one group."""
        parents = max(1, CELLS.get(self._device.type, LARGE_CELLS) // entries)
        starts = torch.searchsorted(beam.group, beam.group[::parents].contiguous()).unique().tolist()
        return map(slice, starts, [*starts[1:], len(beam.group)])

    def _origin(self) -> tuple[Tensor, Tensor]:
        """Node 0 and the visited set that holds it alone, as one row each."""
        nodes = torch.arange(self._model.problem.size, device=self._device)
        return nodes[:1], nodes[None] == 0

    @torch.no_grad()
    def replay(self, actions: Array) -> tuple[float, Array]:
        model, (node, seen) = self._model, self._origin()
        forgone = model.moves.required.copy()
        forgone[node_of(actions)] = False
        visited = VisitedTable(seen, node, (), torch.from_numpy(forgone).to(self._device))
        values, progress = model.start(), np.zeros((2, len(actions) + 1))
        for index, action in enumerate(torch.tensor([*actions.tolist(), CLOSING], device=self._device).split(1)):
            feasible, values = model.advance(values, node, visited, move_of(action))
            if not feasible:
                return math.inf, progress
            node, visited = node_of(action), visited.plus(node_of(action))
            term = model.estimate(values, node, visited) if node else None
            progress[:, index] = (
                float(values["cost"]),
                0.0 if term is None else float(term.nan_to_num(WORST).clamp(-WORST, WORST)),
            )
        return float(values["cost"]), progress

    @torch.no_grad()
    def dive(self) -> Array:
        model, (node, seen) = self._model, self._origin()
        values, actions = model.start(), list[int]()
        is_stop, ways = (torch.tensor(table, device=self._device) for table in (model.moves.is_stop, model.ways))
        while len(actions) < len(model.moves.stops):
            current_budget().check_cancelled()
            allowed = ways[begins(ways)] if model.moves.beginning and not actions else ways
            offered = action_to((is_stop & ~seen[0]).nonzero(), allowed).flatten()
            rows = torch.zeros_like(offered)
            values = {name: value[rows] for name, value in values.items()}
            feasible, values = model.advance(values, node[rows], VisitedTable(seen, rows), move_of(offered))
            if not feasible.any():
                break
            chosen = feasible.nonzero()[values["cost"][feasible].argmin()]
            actions.append(int(offered[chosen]))
            node = node_of(offered[chosen])
            values, seen = {name: value[chosen] for name, value in values.items()}, seen.index_fill(1, node, True)
        return np.array(actions, np.int32)

    def bytes_per_state(self, layout: Layout, threads: int) -> int:
        # Up to three beams of candidates, and as much again for the copies that joining and sorting them make.
        row = 8 * (5 + len(self._model.dtypes))
        return trace_bytes(layout.steps, self._model.ways) + (self._device.type == "cpu") * (
            8 * row + len(layout.twin) // 2
        )


def _select(rows: Rows, beam_size: int) -> Rows:
    """The best by rank, and among equals by tie."""
    last = rows.rank.kthvalue(beam_size).values
    ahead, level = (rows.rank < last).nonzero()[:, 0], (rows.rank == last).nonzero()[:, 0]
    return rows[torch.cat([ahead, level[rows.tie[level].argsort()[: beam_size - len(ahead)]]])]


def _record(trace: Trace, step: int, rows: Rows) -> None:
    width = trace.widths[step] = len(rows)
    trace.parents[step, :width], trace.choices[step, :width] = rows.parent.cpu().numpy(), rows.choice.cpu().numpy()
    if len(trace.scores):
        trace.scores[step, :width] = rows.rank.cpu().numpy()

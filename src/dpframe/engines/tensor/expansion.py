"""The steps of a pass that call the hooks: the fixed start, each layer's moves, and the way to the end."""

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.engines.base import mix
from dpframe.engines.part import Guide, Layout
from dpframe.engines.spanning import tree_terms
from dpframe.engines.tensor.beam import Beam, Grouping
from dpframe.engines.tensor.candidates import Evaluated, Evaluator, MoveGenerator, Parents
from dpframe.engines.tensor.collapse import contenders, first_of
from dpframe.engines.tensor.part import DevicePart
from dpframe.engines.tensor.rows import Rows, joined, subset, take, where
from dpframe.engines.tensor.sieve import Sieve
from dpframe.model.actions import CLOSING, action_to, begins, node_of
from dpframe.model.data.precision import add_exactly
from dpframe.model.hooks import WORST, Model
from dpframe.model.partials import move_of


class Closing(NamedTuple):
    """The best state of a layer that has closed, still on the device. Each field has one row."""

    refused: Tensor
    """Whether in fact none has."""
    need: Tensor
    cost: Tensor
    rest: Tensor
    """What rounding took from the sum of the cost and the penalties."""
    rank: Tensor
    """Where stops may be left out, many solutions cost the same, and the policy chooses among them."""
    tie: Tensor
    row: Tensor


class Expander:
    def __init__(self, model: Model, layout: Layout, guide: Guide, splits: Callable[[], bool] = bool) -> None:
        """``splits`` tells whether the rank of a move that begins a route is known to split: see sieve.py."""
        self._model, self._guide = model, guide
        self._part = part = DevicePart(layout, guide, model.problem.distance.device)
        self._generator, self._evaluator = MoveGenerator(part), Evaluator(model, part)
        self.grouping = Grouping(model, part)
        self._sieve = Sieve(model, part, self._generator, self._evaluator, splits)
        self._ways = part.tensor(np.array(model.ways, np.int64))

    def begin(self) -> Beam:
        """The one state at the end of the fixed start."""
        part, (zero, visited) = self._part, self._model.origin(1, self._part.forgone)
        feasible, values, _, _ = self._model.walk(self._model.start(), zero, visited, part.path(0))
        base = torch.full_like(zero, self._guide.start, dtype=torch.float64)
        beam = self.grouping.first(Rows(base, zero, base, zero, zero, values)[where(feasible)])
        self._sieve.first = Parents(beam, slice(1)) if len(beam.rows) else None
        return beam

    def with_tree_term(self, beam: Beam) -> Beam:
        """With the term of the guide's spanning tree, if it has one, as each state's base. The host works that out."""
        if not len((tree := self._guide.tree).prices):
            return beam
        sets, terms = np.ascontiguousarray(beam.sets.numpy(force=True)).view(np.uint64), np.empty(len(beam.sets))
        tree_terms(tree, sets, np.empty(len(tree.prices), np.int32), terms)
        base = take(self._part.tensor(np.minimum(terms, WORST)), beam.group)
        return attrs.evolve(beam, rows=attrs.evolve(beam.rows, base=base))

    def expand(self, beam: Beam, run: slice, step: int, cut: float) -> tuple[Rows, Tensor, int]:
        """The feasible moves within the cut-off, with those that may dominate them, as ``collapse`` takes them."""
        parents = Parents(beam, run)
        evaluated = self._evaluator.through_chains(parents, self._evaluated(parents, step, cut))
        candidates, feasible, values, rank = evaluated
        cells, within_cut = len(parents.sets) * self._part.entries, evaluated.within(cut)
        index, segment, count = contenders(values, candidates.cell, cells, feasible, within_cut, self._model.rule)
        parent = take(candidates.parent, index) + run.start
        choice = action_to(take(candidates.entry, index), take(self._ways, take(candidates.kind, index)))
        tie = mix(take(beam.rows.tie, parent) + choice)
        rank, base = take(rank, index), take(candidates.base, index)
        return Rows(rank, tie, base, parent, choice, subset(values, index)), segment, count

    def _evaluated(self, parents: Parents, step: int, cut: float) -> Evaluated:
        """Every move to each DP state that some move reaches within the cut-off, if not more."""
        starts_at_depot = self._model.problem.via_depot and self._part.layout.last[0] == 0
        local_ways, free_ways = self._model.ways_by_reach(first=starts_at_depot and step == 0)
        generator, evaluate = self._generator, self._evaluator.evaluate
        local = generator.local(parents, local_ways)
        if not (local and self._sieve.applies(parents, cut)):
            return evaluate(parents, joined(local + generator.free(parents, free_ways)))
        evaluated, reach = evaluate(parents, joined(local)), self._sieve.reach(parents, cut)
        # The other moves mark entry 0, which is never unvisited.
        reach.view(-1).index_fill_(0, evaluated.candidates.cell * evaluated.within(cut), True)
        free = generator.free(parents, free_ways, reach)
        return Evaluated(*joined([evaluated, evaluate(parents, joined(free))]))

    def close(self, beam: Beam) -> Closing | None:
        """Take each state that leaves out no more than it may through the fixed end and back to node 0."""
        part, closable = self._part, np.flatnonzero(beam.layer.closable)
        if not len(closable):
            return None
        end, at_depot = part.path(part.entries), not part.layout.last[node_of(beam.layer.choices[closable[0]])]
        if end and self._model.moves.beginning and at_depot and not begins(end[0]):
            return None
        index = part.tensor(closable)
        rows, visited = beam.rows[index], part.visited(beam.sets, take(beam.group, index))
        node = take(part.last, node_of(rows.choice))
        feasible, values, node, visited = self._model.walk(rows.values, node, visited, end)
        allowed, values = self._model.advance(values, node, visited, move_of(torch.full_like(node, CLOSING)))
        need, penalty = take(beam.left_out, index).T
        rank = rows.rank if len(self._guide.omissions.penalty) else torch.zeros_like(rows.rank)
        total, rest = add_exactly((penalty, 0.0), values["cost"].double())
        keys = ((~(feasible & allowed)).long(), need, total, rest.nan_to_num(0.0), rank, rows.tie)
        best = first_of(keys)
        return Closing(*(take(column, best) for column in (*keys, index)))

"""Asking the hooks whether candidate moves are feasible, and what they lead to."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from dpframe.engines.tensor.candidates import Candidates, Parents
from dpframe.engines.tensor.part import DevicePart
from dpframe.engines.tensor.rows import fetch, joined, subset, take
from dpframe.model.actions import begins, node_of
from dpframe.model.hooks import WORST, Model, Values, where_feasible
from dpframe.model.partials import move_of
from dpframe.model.state import Move
from dpframe.model.visited import VisitedTable


class Evaluated(NamedTuple):
    candidates: Candidates
    feasible: Tensor
    values: Values
    rank: Tensor

    @classmethod
    def join(cls, parts: Sequence[Evaluated]) -> Evaluated:
        candidates, feasible, values, ranks = zip(*parts, strict=True)
        merged = {name: joined([each[name] for each in values]) for name in values[0]}
        return cls(Candidates.join(candidates), joined(feasible), merged, joined(ranks))

    def within(self, cut: float) -> Tensor:
        return self.feasible & (self.rank <= cut)


class Evaluator:
    def __init__(self, model: Model, part: DevicePart) -> None:
        self._model, self._part = model, part
        self._begins = part.tensor(begins(np.array(model.ways)))
        self._has_chains = bool((np.diff(part.layout.bounds)[1 : part.entries] > 1).any())

    def evaluate(self, parents: Parents, candidates: Candidates) -> Evaluated:
        """The moves as far as the first node of each entry."""
        part, parent = self._part, candidates.parent
        before = subset(parents.values, parent)
        if not len(parent):
            return Evaluated(candidates, parent.bool(), before, candidates.base)
        group, to = take(parents.group, parent), take(part.first, candidates.entry)
        node = take(take(part.last, parents.origin), parent)
        move = Move(to, take(self._begins, candidates.kind), candidates.kind)
        feasible, values = self._model.advance(before, node, part.visited(parents.sets, group), move)
        if self._has_chains or self._model.score.estimate is not None:
            values, to = where_feasible(feasible, values, before), to.where(feasible, node)
        rank = self._rank(values, to, part.visited(parents.sets, group, to), candidates.base)
        return Evaluated(candidates, feasible, values, rank)

    def _rank(self, values: Values, node: Tensor, visited: VisitedTable, base: Tensor) -> Tensor:
        weight, term = self._part.guide.cost_weight, self._model.estimate(values, node, visited)
        rank = (weight * values["cost"].double()).add_(base) if weight else base
        return rank if term is None else term.nan_to_num(WORST).clamp_(-WORST, WORST).add_(rank)

    @functools.cached_property
    def _chains(self) -> tuple[Tensor, Tensor, Tensor]:
        """(m,): each entry's number of nodes; (longest, m): its actions, the last one repeated; and its ``inside``."""
        part, bounds = self._part, self._part.layout.bounds.astype(np.int64)
        starts, lengths = bounds[: part.entries], np.diff(bounds)[: part.entries]
        actions = part.layout.path[starts + np.minimum(np.arange(lengths[1:].max())[:, None], lengths - 1)]
        return part.tensor(lengths), part.tensor(actions).long(), part.tensor(part.guide.inside)

    def through_chains(self, parents: Parents, evaluated: Evaluated) -> Evaluated:
        """Take the moves from the first node of their entry to its last. All chains go in step, the longest first."""
        if not self._has_chains:
            return evaluated
        (lengths, actions, inside), part, candidates = self._chains, self._part, evaluated.candidates
        ordered, order = (take(lengths, candidates.entry) * evaluated.feasible).sort(descending=True)
        counts = np.searchsorted(-fetch(ordered)[0], -np.arange(1, len(actions))).tolist()
        if not counts[0]:
            return evaluated
        index = order[: counts[0]]
        entry, group = take(candidates.entry, index), take(parents.group, take(candidates.parent, index))
        feasible, values = take(evaluated.feasible, index), subset(evaluated.values, index)
        nodes = [take(part.first, entry)]
        for place, count in enumerate(filter(None, counts), 1):
            action, before = take(actions[place], entry), subset(values, slice(count))
            visited = part.visited(parents.sets, group[:count], *(node[:count] for node in nodes))
            allowed, after = self._model.advance(before, nodes[-1][:count], visited, move_of(action[:count]))
            feasible[:count] &= allowed
            after = where_feasible(feasible[:count], after, before)
            values = {name: torch.cat([after[name], value[count:]]) for name, value in values.items()}
            nodes.append(node_of(action))
        base = take(candidates.base, index) - take(inside, entry)
        rank = self._rank(values, nodes[-1], part.visited(parents.sets, group, *nodes), base)
        # A chain ranks no better than its first node, which is all that has been tested against the cut-off.
        return Evaluated(
            candidates._replace(base=candidates.base.index_copy(0, index, base)),
            evaluated.feasible.index_copy(0, index, feasible),
            {name: value.index_copy(0, index, values[name]) for name, value in evaluated.values.items()},
            evaluated.rank.index_copy(0, index, rank.maximum(take(evaluated.rank, index))),
        )

"""Putting offers to the hooks."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from dpframe.engines.tensor.candidates import Offers, Parents
from dpframe.engines.tensor.part import DevicePart
from dpframe.engines.tensor.rows import fetch, joined, subset, take
from dpframe.model.actions import begins, node_of
from dpframe.model.hooks import WORST, Model, Values
from dpframe.model.partials import move_of
from dpframe.model.state import Move
from dpframe.model.visited import VisitedTable


class Answers(NamedTuple):
    offers: Offers
    feasible: Tensor
    values: Values
    rank: Tensor

    @classmethod
    def join(cls, parts: Sequence[Answers]) -> Answers:
        offers, feasible, values, ranks = zip(*parts, strict=True)
        merged = {name: joined([each[name] for each in values]) for name in values[0]}
        return cls(Offers.join(offers), joined(feasible), merged, joined(ranks))

    def within(self, cut: float) -> Tensor:
        return self.feasible & (self.rank <= cut)


def _unless(feasible: Tensor, after: Values, before: Values) -> Values:
    """Rows that are infeasible keep their last values, on which the hooks are known to work."""
    return {name: old if after[name] is old else after[name].where(feasible, old) for name, old in before.items()}


class Asking:
    def __init__(self, model: Model, part: DevicePart) -> None:
        self._model, self._part = model, part
        self._begins = part.tensor(begins(np.array(model.ways)))
        self._has_chains = bool((np.diff(part.layout.bounds)[1 : part.entries] > 1).any())

    def walk(
        self, values: Values, node: Tensor, visited: VisitedTable, actions: Sequence[int]
    ) -> tuple[Tensor, Values, Tensor, VisitedTable]:
        """Take every row through the same actions. The first result says which are feasible."""
        feasible = torch.ones_like(node, dtype=torch.bool)
        for action in actions:
            move = move_of(torch.full_like(node, action))
            allowed, after = self._model.advance(values, node, visited, move)
            feasible &= allowed
            values, node, visited = _unless(feasible, after, values), move.to, visited.plus(move.to)
        return feasible, values, node, visited

    def ask(self, parents: Parents, offers: Offers) -> Answers:
        """About the moves to the first node of each entry."""
        part, parent = self._part, offers.parent
        before = subset(parents.values, parent)
        if not len(parent):
            return Answers(offers, parent.bool(), before, offers.base)
        group, to = take(parents.group, parent), take(part.first, offers.entry)
        node, move = (
            take(take(part.last, parents.origin), parent),
            Move(to, take(self._begins, offers.kind), offers.kind),
        )
        feasible, values = self._model.advance(before, node, part.visited(parents.sets, group), move)
        if self._has_chains or self._model.score.estimate is not None:
            values, to = _unless(feasible, values, before), to.where(feasible, node)
        rank = self._rank(values, to, part.visited(parents.sets, group, to), offers.base)
        return Answers(offers, feasible, values, rank)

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

    def through_chains(self, parents: Parents, answers: Answers) -> Answers:
        """Take the moves from the first node of their entry to its last. All chains go in step, the longest first."""
        if not self._has_chains:
            return answers
        (lengths, actions, inside), part, offers = self._chains, self._part, answers.offers
        ordered, order = (take(lengths, offers.entry) * answers.feasible).sort(descending=True)
        counts = np.searchsorted(-fetch(ordered)[0], -np.arange(1, len(actions))).tolist()
        if not counts[0]:
            return answers
        index = order[: counts[0]]
        entry, group = take(offers.entry, index), take(parents.group, take(offers.parent, index))
        feasible, values = take(answers.feasible, index), subset(answers.values, index)
        nodes = [take(part.first, entry)]
        for place, count in enumerate(filter(None, counts), 1):
            action, before = take(actions[place], entry), subset(values, slice(count))
            visited = part.visited(parents.sets, group[:count], *(node[:count] for node in nodes))
            allowed, after = self._model.advance(before, nodes[-1][:count], visited, move_of(action[:count]))
            feasible[:count] &= allowed
            after = _unless(feasible[:count], after, before)
            values = {name: torch.cat([after[name], value[count:]]) for name, value in values.items()}
            nodes.append(node_of(action))
        base = take(offers.base, index) - take(inside, entry)
        rank = self._rank(values, nodes[-1], part.visited(parents.sets, group, *nodes), base)
        # A chain ranks no better than its first node, which is all that has been tested against the cut-off.
        return Answers(
            offers._replace(base=offers.base.index_copy(0, index, base)),
            answers.feasible.index_copy(0, index, feasible),
            {name: value.index_copy(0, index, values[name]) for name, value in answers.values.items()},
            answers.rank.index_copy(0, index, rank.maximum(take(answers.rank, index))),
        )

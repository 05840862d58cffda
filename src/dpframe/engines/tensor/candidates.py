"""Candidate moves: the terms of their scores that come from tables, and what the hooks say of them."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from dpframe.engines.tensor.beam import Beam
from dpframe.engines.tensor.part import DevicePart
from dpframe.engines.tensor.rows import fetch, subset, take
from dpframe.model.actions import begins, kind_of, node_of
from dpframe.model.hooks import WORST, Model, Values, where_feasible
from dpframe.model.partials import move_of
from dpframe.model.state import Move
from dpframe.model.visited import VisitedTable


class Candidates(NamedTuple):
    parent: Tensor
    entry: Tensor
    kind: Tensor
    cell: Tensor
    """The DP state that the move reaches: its parent's group times m, plus the entry."""
    base: Tensor


class Parents:
    """A run of a beam's groups, with states and groups numbered from 0."""

    def __init__(self, beam: Beam, run: slice) -> None:
        rows, (lowest, highest) = beam.rows, beam.layer.groups[run][[0, -1]].tolist()
        self.base, self.values, self.origin = rows.base[run], subset(rows.values, run), node_of(rows.choice[run])
        self.group, self.sets = beam.group[run] - lowest, beam.sets[lowest : highest + 1]
        self.loss = beam.loss[lowest : highest + 1] if len(beam.loss) > 1 else beam.loss


class MoveGenerator:
    def __init__(self, part: DevicePart) -> None:
        self._part, self._guide = part, part.guide
        self._heat, self._price = part.tensor(part.guide.heat), part.tensor(part.guide.price)
        self._leave, self._enter = part.tensor(part.guide.leave), part.tensor(part.guide.enter)
        self._adjacent = part.tensor(part.guide.adjacent.view(np.int64))
        self._everything = part.packed(np.ones((1, part.entries), bool))

    def local(self, parents: Parents, ways: Sequence[int]) -> list[Candidates]:
        """Along the graph, or anywhere from a state whose neighbours are all visited."""
        if not ways:
            return []
        free = take(self._everything & ~parents.sets, parents.group)
        near = free & take(self._adjacent, parents.origin)
        parent, entry = _cells(self._part.unpack(near | free * (near == 0).all(dim=1, keepdim=True)))
        heat = take(self._heat.flatten(), take(parents.origin * self._part.entries, parent).add_(entry)).double()
        return self._candidates(parents, parent, entry, heat, ways)

    def free(self, parents: Parents, ways: Sequence[int], reach: Tensor | None = None) -> list[Candidates]:
        """From a place to any unvisited entry, or only to the DP states in ``reach``."""
        if not ways:
            return []
        unvisited = self._part.unpack(~parents.sets)
        parent, entry = _cells(take(unvisited.contiguous() if reach is None else unvisited & reach, parents.group))
        slope, offset = self._via_heat(parents)
        heat = take(self._enter, entry).mul_(take(slope, parent)).add_(take(offset, parent))
        return self._candidates(parents, parent, entry, heat, ways)

    def _via_heat(self, parents: Parents) -> tuple[Tensor, Tensor]:
        """A free move's heat is its entry's ``enter`` times the first of these, plus the second."""
        guide, leave = self._guide, take(self._leave, parents.origin)
        return leave * guide.via_product + guide.via_sum, leave * guide.via_sum

    def _candidates(
        self, parents: Parents, parent: Tensor, entry: Tensor, heat: Tensor, ways: Sequence[int]
    ) -> list[Candidates]:
        guide, cell = self._guide, take(parents.group * self._part.entries, parent).add_(entry)
        loss = take(parents.loss.flatten(), cell if len(parents.loss) > 1 else entry).double()
        change = loss.mul_(guide.loss_weight).sub_(take(self._price, entry)).sub_(heat.mul_(guide.heat_weight))
        base = change.add_(take(parents.base, parent))
        return [Candidates(parent, entry, torch.full_like(parent, kind_of(way)), cell, base) for way in ways]

    def in_reach(self, parents: Parents, of_parent: Tensor | float, of_entry: Tensor | float, cut: float) -> Tensor:
        """(g, m): the DP states that a free move might reach within the cut-off, if the hooks add to its rank at least
        a term of its parent and a term of its entry."""
        (slope, offset), guide = self._via_heat(parents), self._guide

        def least(values: Tensor) -> Tensor:
            start = values.new_full((len(parents.sets),), torch.inf)
            return start.scatter_reduce_(0, parents.group, values, "amin")[:, None]

        lowest = torch.addr(of_entry - self._price, least(-guide.heat_weight * slope)[:, 0], self._enter)
        lowest.add_(parents.loss, alpha=guide.loss_weight)
        return lowest <= cut + 1e-9 * (1 + abs(cut)) - least(parents.base + of_parent - guide.heat_weight * offset)


def _cells(mask: Tensor) -> tuple[Tensor, Tensor]:
    rows, columns = mask.nonzero().T
    return rows.contiguous(), columns.contiguous()


class Evaluated(NamedTuple):
    candidates: Candidates
    feasible: Tensor
    values: Values
    rank: Tensor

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

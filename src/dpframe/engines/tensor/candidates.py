"""The moves that the hooks are asked about, with the terms of their scores that come from tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from dpframe.engines.tensor.beam import Beam
from dpframe.engines.tensor.part import DevicePart, packed
from dpframe.engines.tensor.rows import joined, subset, take
from dpframe.model.actions import kind_of, node_of
from dpframe.model.hooks import Values


class Candidates(NamedTuple):
    parent: Tensor
    entry: Tensor
    kind: Tensor
    cell: Tensor
    """The DP state that the move reaches: its parent's group times m, plus the entry."""
    base: Tensor

    @classmethod
    def join(cls, parts: Sequence[Candidates]) -> Candidates:
        return cls(*map(joined, zip(*parts, strict=True)))


class Parents(NamedTuple):
    """A run of a beam's groups, with states and groups numbered from 0."""

    base: Tensor
    values: Values
    origin: Tensor
    group: Tensor
    sets: Tensor
    loss: Tensor

    @classmethod
    def of(cls, beam: Beam, run: slice) -> Parents:
        rows, (lowest, highest) = beam.rows, beam.layer.groups[run][[0, -1]].tolist()
        groups = slice(lowest, highest + 1)
        loss = beam.loss[groups] if len(beam.loss) > 1 else beam.loss
        values, origin = subset(rows.values, run), node_of(rows.choice[run])
        return cls(rows.base[run], values, origin, beam.group[run] - lowest, beam.sets[groups], loss)


class MoveGenerator:
    def __init__(self, part: DevicePart) -> None:
        self._part, self._guide = part, part.guide
        self._heat, self._price = part.tensor(part.guide.heat), part.tensor(part.guide.price)
        self._leave, self._enter = part.tensor(part.guide.leave), part.tensor(part.guide.enter)
        self._adjacent = part.tensor(part.guide.adjacent.view(np.int64))
        self._everything = part.tensor(packed(np.ones((1, part.entries), bool)))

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

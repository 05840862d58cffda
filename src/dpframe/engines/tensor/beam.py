"""A layer of states, sorted into groups that share a visited set."""

from typing import NamedTuple

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.engines.tensor.collapse import undominated
from dpframe.engines.tensor.part import DevicePart
from dpframe.engines.tensor.rows import Rows, fetch, take
from dpframe.model.actions import node_of
from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model

CELLS = 1 << 24
"""How many losses are updated at a time."""


class Layer(NamedTuple):
    """What the host knows of each state."""

    parents: Array
    choices: Array
    ranks: Array
    groups: Array
    closable: Array
    """Whether it leaves out no more than a solution may."""


@attrs.frozen(eq=False)
class Beam:
    rows: Rows
    group: Tensor
    sets: Tensor
    """(g, words) int64: the visited entries, packed."""
    keys: Tensor
    """(g,): a hash of each set."""
    loss: Tensor
    """(g, m) int32: the potential lost by visiting each entry next. Without a potential, one row serves all."""
    left_out: Tensor
    """(p, 2): the need and the penalty of the entries that each state has not visited."""
    layer: Layer


class Grouping:
    def __init__(self, model: Model, part: DevicePart) -> None:
        guide, lower = part.guide, np.minimum(part.layout.twin, np.arange(part.entries))
        self._part, self._lower = part, part.tensor(lower.astype(np.int64))
        self._keys = part.tensor(np.random.default_rng(0).integers(2**63, size=part.entries)[lower])
        self._pairs = part.tensor(guide.pairs)[:, : part.entries]
        weights = np.stack([guide.omissions.need, guide.omissions.penalty], axis=1)
        self._weights = part.tensor(weights.astype(np.float64))
        self._thinning = model.rule if model.rule is not None and not model.rule.same_node else None

    def first(self, rows: Rows) -> Beam:
        """The beam of states that have visited entry 0 alone."""
        part, group = self._part, torch.zeros_like(rows.parent)
        sets = part.packed(np.arange(part.entries)[None] == 0)
        left_out, closable = self._left_out(take(sets, group))
        layer = Layer(*fetch(rows.parent, rows.choice, rows.rank, group, closable))
        return Beam(rows, group, sets, self._keys[:1], part.tensor(part.guide.loss)[None], left_out, layer)

    def after(self, beam: Beam, rows: Rows) -> tuple[Beam, Array]:
        """The beam of these children, and their ranks, including those of the states that thinning has dropped."""
        part, before, entry = self._part, take(beam.group, rows.parent), node_of(rows.choice)
        # The hash only sorts. If two sets should share one, their groups may be split, but are never merged.
        keys, order = (take(beam.keys, before) + take(self._keys, entry)).sort()
        rows, before, entry = rows[order], take(before, order), take(entry, order)
        sets = part.with_entries(take(beam.sets, before), entry)
        opens = torch.cat([sets.new_ones(1, dtype=torch.bool), (sets[1:] != sets[:-1]).any(dim=1)])
        group, (left_out, closable) = opens.cumsum(0) - 1, self._left_out(sets)
        # Where the node does not matter, all states of a group are rivals.
        kept = opens[:0] if self._thinning is None else undominated(rows, group + 1, len(rows) + 1, self._thinning)
        *columns, stays = fetch(rows.parent, rows.choice, rows.rank, group, closable, kept)
        layer = Layer(*columns)
        starts, ranks = part.tensor(np.flatnonzero(np.diff(layer.groups, prepend=-1))), layer.ranks
        if not stays.all():
            index, layer = part.tensor(np.flatnonzero(stays)), Layer(*(column[stays > 0] for column in layer))
            rows, group, left_out = rows[index], take(group, index), take(left_out, index)
        loss = self._loss(beam, take(before, starts), take(entry, starts))
        return Beam(rows, group, take(sets, starts), take(keys, starts), loss, left_out, layer), ranks

    def _loss(self, beam: Beam, before: Tensor, entry: Tensor) -> Tensor:
        if not len(self._pairs):
            return beam.loss
        loss, size = take(beam.loss, before), max(1, CELLS // self._part.entries)
        for rows, lower in zip(loss.split(size), take(self._lower, entry).split(size), strict=True):
            rows -= take(self._pairs, lower)
        return loss

    def _left_out(self, sets: Tensor) -> tuple[Tensor, Tensor]:
        if not len(self._weights):
            return self._weights.new_zeros(len(sets), 2), sets.new_ones(len(sets))
        omissions, size = self._part.guide.omissions, max(1, CELLS // self._part.entries)
        left_out = torch.cat([self._part.unpack(~rows).double() @ self._weights for rows in sets.split(size)])
        return left_out, (left_out[:, 0] <= omissions.most_need) & (left_out[:, 1] <= omissions.most_penalty)

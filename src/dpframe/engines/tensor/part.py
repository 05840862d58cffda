"""One part and its guide on a device. Here and in the other modules, p counts parents, g groups and m entries."""

import functools

import numpy as np
import torch
from torch import Tensor

from dpframe.engines.part import Guide, Layout
from dpframe.engines.tensor.rows import take
from dpframe.guidance import graph
from dpframe.model.data.instance import Array
from dpframe.model.visited import VisitedTable
from dpframe.tracing.queries import FORGONE

_OCTETS = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little").view(np.int64)[:, 0]
"""The eight booleans of each byte, in one word."""


class DevicePart:
    def __init__(self, layout: Layout, guide: Guide, device: torch.device) -> None:
        self.layout, self.guide, self.device, self.entries = layout, guide, device, len(layout.twin)
        self.first, self.last = self.tensor(layout.first).long(), self.tensor(layout.last).long()
        self.twin, self._owner = self.tensor(layout.twin).long(), self.tensor(layout.owner).long()
        self._octets = self.tensor(_OCTETS)
        self.forgone = self._owner == FORGONE if (layout.owner == FORGONE).any() else None

    def tensor(self, table: Array) -> Tensor:
        return torch.from_numpy(table).to(self.device, non_blocking=True)

    def packed(self, members: Array) -> Tensor:
        """(rows, m) booleans as (rows, words) int64, in the order of ``Guide.adjacent``."""
        return self.tensor(graph.packed(members).view(np.int64))

    def path(self, entry: int) -> list[int]:
        """The actions of an entry, or after the last those of the fixed end."""
        return list(self.layout.path[self.layout.bounds[entry] : self.layout.bounds[entry + 1]].tolist())

    def unpack(self, sets: Tensor) -> Tensor:
        """(g, words) -> (g, m) booleans."""
        octets = sets.contiguous().view(torch.uint8)[:, : (self.entries + 7) // 8]
        return take(self._octets, octets.long().flatten()).view(octets.shape).view(torch.bool)[:, : self.entries]

    def with_entries(self, sets: Tensor, entries: Tensor) -> Tensor:
        """Each set with its entry and that entry's twin."""
        for added in (entries, take(self.twin, entries)):
            word = (added >> 6)[:, None]
            sets = sets.scatter(1, word, sets.gather(1, word) | (1 << (added & 63))[:, None])
        return sets

    def nodes_in(self, sets: Tensor) -> Tensor:
        """(g, words) -> (g, n) booleans."""
        return self.unpack(sets)[:, self._owner.clamp(min=0)] & (self._owner >= 0)

    def visited(self, sets: Tensor, rows: Tensor, *added: Tensor) -> VisitedTable:
        return VisitedTable(functools.partial(self.nodes_in, sets), rows, added, self.forgone)

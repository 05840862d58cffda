"""Partial solutions as named columns, for the tensor engine."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import torch
from torch import Tensor

from dpframe.engines.model import Values


def take(column: Tensor, index: Tensor | slice) -> Tensor:
    """``column[index]`` for row numbers; ``index_select`` is several times faster than general indexing."""
    return column[index] if isinstance(index, slice) else column.index_select(0, index)


def where(mask: Tensor) -> Tensor:
    return mask.nonzero()[:, 0]


@attrs.frozen(eq=False)
class Rows:
    rank: Tensor
    """The score."""
    tie: Tensor
    base: Tensor
    """The terms of the score that add up along the path: heat, potential and prices."""
    parent: Tensor
    choice: Tensor
    values: Values

    def _columns(self) -> tuple[Tensor, Tensor, Tensor, Tensor, Tensor]:
        return self.rank, self.tie, self.base, self.parent, self.choice

    def __len__(self) -> int:
        return len(self.rank)

    def __getitem__(self, index: Tensor | slice) -> Rows:
        rank, tie, base, parent, choice = (take(column, index) for column in self._columns())
        return Rows(rank, tie, base, parent, choice, {name: take(value, index) for name, value in self.values.items()})

    @classmethod
    def join(cls, parts: Sequence[Rows]) -> Rows:
        rank, tie, base, parent, choice = map(torch.cat, zip(*(part._columns() for part in parts), strict=True))
        values = {name: torch.cat([part.values[name] for part in parts]) for name in parts[0].values}
        return cls(rank, tie, base, parent, choice, values)


@attrs.frozen(eq=False)
class Beam:
    """Rows sorted into groups that share a visited set."""

    rows: Rows
    group: Tensor
    sets: Tensor
    """(groups, words) int64: the visited entries, packed."""

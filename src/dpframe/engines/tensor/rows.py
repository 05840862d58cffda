"""Partial solutions as named columns, and their way between the host and the device."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.model.data.instance import Array
from dpframe.model.hooks import Values


def take(column: Tensor, index: Tensor | slice) -> Tensor:
    """``column[index]`` for row numbers; ``index_select`` is several times faster than general indexing."""
    return column[index] if isinstance(index, slice) else column.index_select(0, index)


def where(mask: Tensor) -> Tensor:
    return mask.nonzero()[:, 0]


def subset(values: Values, index: Tensor | slice) -> Values:
    return {name: take(value, index) for name, value in values.items()}


def joined(columns: Sequence[Tensor]) -> Tensor:
    return columns[0] if len(columns) == 1 else torch.cat(list(columns))


def numbered(like: Tensor, start: int = 0) -> Tensor:
    return torch.arange(start, start + len(like), device=like.device)


def repeated(counts: Tensor, total: int) -> Tensor:
    """Each row number as often as its count says. ``total`` is their sum."""
    marks = counts.new_zeros(total + 1).index_add_(0, counts.cumsum(0), torch.ones_like(counts))
    return marks[:total].cumsum(0)


def fetch(*columns: Tensor) -> list[Array]:
    """1-D tensors in one transfer. They arrive as float64 or int64."""
    wide = [column.view(torch.int64) if column.dtype == torch.float64 else column.long() for column in columns]
    parts = np.split(torch.cat(wide).numpy(force=True), np.cumsum([len(column) for column in columns[:-1]], dtype=int))
    return [
        part.view(np.float64) if column.dtype == torch.float64 else part
        for part, column in zip(parts, columns, strict=True)
    ]


def send(table: Array, device: torch.device) -> Tensor:
    return torch.from_numpy(table).to(device, non_blocking=True)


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
        return Rows(rank, tie, base, parent, choice, subset(self.values, index))

    @classmethod
    def join(cls, parts: Sequence[Rows]) -> Rows:
        rank, tie, base, parent, choice = map(joined, zip(*(part._columns() for part in parts), strict=True))
        values = {name: joined([part.values[name] for part in parts]) for name in parts[0].values}
        return cls(rank, tie, base, parent, choice, values)

"""Partial solutions as named columns, and their way between the host and the device."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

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


def joined(parts: Sequence[Any]) -> Any:
    """Tensors one after another, or each of those in dicts, named tuples or ``Rows``."""
    first, *others = parts
    if not others:
        return first
    if isinstance(first, Tensor):
        return torch.cat(list(parts))
    if isinstance(first, dict):
        return {name: joined([part[name] for part in parts]) for name in first}
    return type(first)(*map(joined, zip(*parts, strict=True)))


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

    def __iter__(self) -> Iterator[Any]:
        """Over the fields."""
        return iter((self.rank, self.tie, self.base, self.parent, self.choice, self.values))

    def __len__(self) -> int:
        return len(self.rank)

    def __getitem__(self, index: Tensor | slice) -> Rows:
        *columns, values = self
        rank, tie, base, parent, choice = (take(column, index) for column in columns)
        return Rows(rank, tie, base, parent, choice, subset(values, index))

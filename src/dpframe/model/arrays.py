"""Conversion and validation of the arrays that problems are built from."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from dpframe.errors import InputError
from dpframe.model.computed import Computed
from dpframe.model.formula import MAX_TABLE, Formula, too_large
from dpframe.model.instance import Array
from dpframe.runtime.torch_state import require_usable, torch_threads

SERIAL = 1 << 15
"""torch works on a smaller tensor in the calling thread alone."""


def _serially(table: Tensor) -> AbstractContextManager[None]:
    """Problems are built in the user's thread. If OpenMP ran there, it would hang there in a forked child."""
    return torch_threads(1 if table.numel() >= SERIAL else None)


def as_table(values: ArrayLike | Tensor) -> Tensor:
    """A tensor of int64, float64 or bool, which shares memory with ``values`` where it can. NaN is refused."""
    if isinstance(values, Formula | Computed):
        return Computed(values) if isinstance(values, Formula) else values
    if isinstance(values, Tensor):
        table = values.detach()
        if table.device.type not in ("cpu", "cuda"):
            require_usable(table.device)
    else:
        try:
            table = torch.from_numpy(np.require(values, requirements=["C", "W"]))
        except (TypeError, ValueError) as error:
            raise InputError(f"expected a rectangular array of numbers, got {values!r:.80}") from error
    with _serially(table):
        if table.is_floating_point():
            if table.isnan().any():
                raise InputError(f"expected numbers, got NaN at index {table.isnan().nonzero()[0].tolist()}")
            return table.double().contiguous()
        return (table if table.dtype == torch.bool else table.long()).contiguous()


def as_distance(values: ArrayLike | Tensor) -> Tensor:
    """A square table with a zero diagonal."""
    table = as_table(values)
    if isinstance(table, Computed):
        return table
    if table.dim() != 2 or table.shape[0] != table.shape[1] or len(table) < 2:
        raise InputError(f"expected a square distance matrix of at least 2 nodes, got shape {tuple(table.shape)}")
    if len(table) > MAX_TABLE:
        raise too_large(len(table))
    with _serially(table):
        if table.diagonal().any():
            table = table.clone().fill_diagonal_(0)
        if table.is_floating_point() and table.min() == -torch.inf:
            raise InputError(f"distance{table.isneginf().nonzero()[0].tolist()} is -inf; only +inf forbids an arc")
    return table


def as_array(table: Tensor) -> Any:
    """For reading a table outside the hooks: a NumPy array, or for a computed table something that is indexed like
    one. That is no ``np.ndarray``, and is symmetric, finite and never negative."""
    if isinstance(table, Computed):
        return table.formula
    return table.numpy(force=True)


def as_coordinates(values: ArrayLike | Tensor | None) -> Tensor | None:
    return None if values is None else as_table(values).double()


def is_symmetric(matrix: Array) -> bool:
    if isinstance(matrix, Formula) and not matrix.is_tabulated:
        return True
    # Square tiles keep the transposed reads in cache.
    tiles = [slice(start, start + 256) for start in range(0, len(matrix), 256)]
    return all(np.array_equal(matrix[a, b], matrix[b, a].T) for index, a in enumerate(tiles) for b in tiles[index:])


def tensors_in(value: object) -> Iterator[Tensor]:
    """The tensors among the arguments of a torch function, however they are nested in lists and tuples."""
    if isinstance(value, Tensor):
        yield value
    elif isinstance(value, list | tuple):
        for item in value:
            yield from tensors_in(item)


def as_numbers(values: ArrayLike | Tensor | None) -> Array | None:
    """float64 on the host."""
    if values is None:
        return None
    return np.asarray(values.numpy(force=True) if isinstance(values, Tensor) else values, np.float64)

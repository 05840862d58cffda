"""Conversion and validation of the arrays that problems are built from."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from dpframe.errors import InputError
from dpframe.model.data.arcs import evened, without_huge_arcs
from dpframe.model.data.computed import Computed
from dpframe.model.data.formula import MAX_TABLE, Formula, too_large
from dpframe.model.data.instance import Array
from dpframe.model.data.precision import on_host, restore
from dpframe.runtime.torch_state import require_usable, torch_threads

SERIAL = 1 << 15
"""torch works on a smaller tensor in the calling thread alone."""
_TYPED = frozenset([Tensor, torch.nn.Parameter, np.float32, np.float16])
"""Items of a list whose precision NumPy would forget."""


def _serially(table: Tensor) -> AbstractContextManager[None]:
    """Problems are built in the user's thread. If OpenMP ran there, it would hang there in a forked child."""
    return torch_threads(1) if table.numel() >= SERIAL else nullcontext()


def as_table(values: ArrayLike | Tensor) -> Tensor:
    """A tensor of int64, float64 or bool, which shares memory with ``values`` where it can. NaN is refused.

    Narrower floats become the short decimals or the fractions that they were rounded from, if there are such."""
    return _table_and_noise(values)[0]


def _table_and_noise(values: ArrayLike | Tensor) -> tuple[Tensor, float]:
    """Also the epsilon of a float type whose rounding is left in the table, or 0."""
    if isinstance(values, Formula | Computed):
        return Computed(values) if isinstance(values, Formula) else values, 0.0
    given = _as_tensor(values)
    with _serially(given):
        if not given.is_floating_point():
            return (given if given.dtype == torch.bool else given.long()).contiguous(), 0.0
        table, epsilon = given.double().contiguous(), torch.finfo(given.dtype).eps
        if table.isnan().any():
            raise InputError(f"expected numbers, got NaN at index {table.isnan().nonzero()[0].tolist()}")
        if given.dtype == torch.float64 or not restore(numbers := table.numpy(force=True), epsilon):
            return table, epsilon
        return torch.from_numpy(numbers).to(table.device), 0.0


def _as_tensor(values: ArrayLike | Tensor) -> Tensor:
    if isinstance(values, Tensor):
        if values.device.type not in ("cpu", "cuda"):
            require_usable(values.device)
        return values.detach()
    try:
        if isinstance(values, list | tuple) and not _TYPED.isdisjoint(map(type, values)):
            values = [as_array(as_table(each)).reshape(np.shape(each)) for each in values]
        array = np.require(values, requirements=["C", "W"])
        if array.dtype.name == "bfloat16":
            return torch.from_numpy(array.view(np.int16)).view(torch.bfloat16)
        # Whole numbers beyond int64 are written for "no road" or "no limit".
        if array.dtype.kind in "uO" and array.size and array.max() >= 2**63:
            array = array.astype(np.float64)
        return torch.from_numpy(array)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"expected a rectangular array of numbers, got {values!r:.80}") from error


def as_distance(values: ArrayLike | Tensor) -> Tensor:
    """A square table with a zero diagonal, and with ``inf`` for each huge number that stands for no road. If it is
    symmetric but for the rounding of its floats, it is made so."""
    table, noise = _table_and_noise(values)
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
    given = table.numpy(force=True)
    matrix = without_huge_arcs(given)
    if noise:
        matrix = evened(matrix, noise)
    return table if matrix is given else torch.from_numpy(matrix).to(table.device)


def as_array(table: Tensor | Array) -> Any:
    """For reading a table outside the hooks: a NumPy array, or for a computed table something that is indexed like
    one. That is no ``np.ndarray``, and is symmetric, finite and never negative."""
    if isinstance(table, Computed):
        return table.formula
    return table.numpy(force=True) if isinstance(table, Tensor) else table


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
    return None if values is None else np.asarray(on_host(values), np.float64)

"""A table between nodes whose entries are computed from coordinates, so that a large instance needs no n x n memory."""

from __future__ import annotations

import functools
import hashlib
import math
import numbers
import operator
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from dpframe.errors import InputError
from dpframe.runtime import machine

Array = NDArray[Any]

LARGE = 2000
"""Beyond this many nodes, distances are computed when they are needed."""
MAX_TABLE = 15_000
"""The most nodes of an n x n table. A search that keeps such tables takes about 24 bytes for each pair."""
MAX_NODES = 100_000

Metric = Callable[[Any, Sequence[Any], Sequence[Any]], Any]
"""(NumPy or torch, origins, targets) -> distances. Each side has an array for each axis, and they broadcast."""
Step = Callable[[Any, Any], Any]
"""(NumPy or torch, values) -> values."""

# Blocks of rows this small stay in cache, and leave the result as the only large array.
_BLOCK = 2**13
_SCALINGS = {np.multiply: operator.mul, np.true_divide: operator.truediv}


class Constant(float):
    """A number of a formula. Kernels take it once, so an entry that several rules look up is computed once."""


def too_large(size: int) -> InputError:
    cause = f"this needs a table of all pairs, for which the limit is {MAX_TABLE:,}"
    return InputError(f"the instance has {size:,} nodes, but {cause}")


def require_memory(size: int, bytes_per_pair: int) -> None:
    """Refuse tables of all pairs that would not fit, before the system ends the process for them."""
    if size > LARGE and (needed := bytes_per_pair * size**2) > (free := machine.free_memory(math.inf)):
        cause = f"whose tables of all pairs need at least {needed / 1e9:.1f} GB"
        raise InputError(f"the instance has {size:,} nodes, {cause}, but only {free / 1e9:.1f} GB are free")


@attrs.frozen(eq=False, repr=False, slots=False)
class Formula(NDArrayOperatorsMixin):
    """It is symmetric and finite, with a zero diagonal. Indexing, scaling and rounding keep it small. Anything else
    that an array can do tabulates it, and from then on it stands for that array."""

    axes: Array
    """(d, n) float64."""
    metric: Metric
    steps: tuple[Step, ...]
    whole: bool
    places: Array
    """(n, k): points whose straight distances rank about as the entries do."""
    triangular: bool = False
    """Whether no detour is shorter than the direct arc. Rounding spoils that."""
    nowhere: int | None = None
    """A node that is no way from any other, such as the start of a vehicle that may set out anywhere."""

    ndim = 2

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(np.int64 if self.whole else np.float64)

    @property
    def T(self) -> Formula | Array:
        return self.table.T if self.is_tabulated else self

    @property
    def is_tabulated(self) -> bool:
        return "table" in vars(self)

    def __len__(self) -> int:
        return len(self.places)

    def entries(self, library: Any, axes: Any, origins: Any, targets: Any) -> Any:
        """As floats. ``axes`` are this table's own, in that library."""
        values = self._measured(library, [axis[origins] for axis in axes], [axis[targets] for axis in axes])
        if self.nowhere is not None:
            values = values * ((origins != self.nowhere) & (targets != self.nowhere))
        return values * (origins != targets) if self._parts_twins else values

    def _measured(self, library: Any, origins: Any, targets: Any) -> Any:
        return functools.reduce(
            lambda values, step: step(library, values), self.steps, self.metric(library, origins, targets)
        )

    @functools.cached_property
    def _parts_twins(self) -> bool:
        return bool(self._measured(np, self.axes[:, 0], self.axes[:, 0]))

    def __getitem__(self, index: Any) -> Any:
        pair = nodes_in(index, len(self), np)
        if self.is_tabulated or pair is None:
            return self.table[index]
        return self.entries(np, self.axes, *pair).astype(self.dtype)

    @functools.cached_property
    def table(self) -> Array:
        if (size := len(self)) > MAX_TABLE:
            raise too_large(size)
        require_memory(size, self.dtype.itemsize)
        table, rows = np.empty(self.shape, self.dtype), max(1, _BLOCK // size)
        for start in range(0, size, rows):
            table[start : start + rows] = self._measured(np, self.axes[:, start : start + rows, None], self.axes)
        if self.nowhere is not None:
            table[self.nowhere] = table[:, self.nowhere] = 0
        np.fill_diagonal(table, 0)
        return table

    @functools.cached_property
    def digest(self) -> bytes:
        """Tables that have the same one are equal, as long as neither is tabulated and then changed."""
        return hashlib.sha256(self.axes.tobytes() + repr((self.metric, self.steps, self.nowhere)).encode()).digest()

    def reordered(self, order: Sequence[int]) -> Formula:
        axes, nowhere = np.ascontiguousarray(self.axes[:, order]), self.nowhere
        nowhere = order.index(nowhere) if nowhere in order else None
        return attrs.evolve(self, axes=axes, places=self.places[order], nowhere=nowhere)

    def round(self, decimals: int = 0, out: Array | None = None) -> Any:
        """To the nearest whole number, and a half to the even one, as an array does."""
        if self.is_tabulated or decimals or out is not None:
            return self.table.round(decimals, out)
        return attrs.evolve(self, steps=(*self.steps, _to_nearest), whole=True, triangular=False)

    def _scaled(self, operation: Callable[[Any, Any], Any], number: float) -> Formula:
        whole = self.whole and operation is operator.mul and isinstance(number, numbers.Integral)
        step = functools.partial(_apply, operation, Constant(number))
        return attrs.evolve(self, steps=(*self.steps, step), whole=whole)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.table, dtype) if copy else np.asarray(self.table, dtype)

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if function in _SCALINGS and method == "__call__" and not (options or self.is_tabulated):
            number = inputs[0] if function is np.multiply and inputs[1] is self else inputs[1]
            if isinstance(number, numbers.Real) and 0 < float(number) < np.inf:
                return self._scaled(_SCALINGS[function], number)  # type: ignore[arg-type]
        tables = (each.table if isinstance(each, Formula) else each for each in inputs)
        return getattr(function, method)(*tables, **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self.table, name)

    def __repr__(self) -> str:
        return f"Formula({len(self)} nodes)"


def _apply(operation: Callable[[Any, Any], Any], number: float, _: Any, values: Any) -> Any:
    return operation(values, number)


def _to_nearest(library: Any, values: Any) -> Any:
    return library.round(values)


@functools.cache
def _holds_nodes(dtype: Any) -> bool:
    return str(dtype).removeprefix("torch.") in ("int32", "int64")


def nodes_in(index: Any, size: int, library: Any) -> tuple[Any, Any] | None:
    """The origins and targets that a subscript names, so that they broadcast to its result. None for a mask, or any
    other subscript than a row, a column or two sets of nodes."""
    pair = index if isinstance(index, tuple) else (index, slice(None))
    if len(pair) != 2 or any(part is None or part is Ellipsis for part in pair):
        return None
    origins, targets = (
        library.asarray(np.arange(size)[part] if isinstance(part, slice) else part)
        if not hasattr(part, "ndim")
        else part
        for part in pair
    )
    if not (_holds_nodes(origins.dtype) and _holds_nodes(targets.dtype)):
        return None
    if isinstance(pair[1], slice):
        return origins[..., None], targets
    return (origins.reshape(-1, *[1] * targets.ndim) if isinstance(pair[0], slice) else origins), targets

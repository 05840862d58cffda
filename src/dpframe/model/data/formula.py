"""A table between nodes whose entries are computed from coordinates, so that a large instance needs no n x n memory."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from dpframe.errors import InputError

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


def too_large(size: int) -> InputError:
    cause = f"this needs a table of all pairs, for which the limit is {MAX_TABLE:,}"
    return InputError(f"the instance has {size:,} nodes, but {cause}")


@attrs.frozen(eq=False, repr=False, slots=False)
class Formula(NDArrayOperatorsMixin):
    """It is symmetric and finite, with a zero diagonal. Indexing it and scaling it keep it small. Anything else that
    an array can do tabulates it, and from then on it stands for that array."""

    axes: Array
    """(d, n) float64."""
    metric: Metric
    steps: tuple[Step, ...]
    whole: bool
    places: Array
    """(n, k): points whose straight distances rank about as the entries do."""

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
        table, rows = np.empty(self.shape, self.dtype), max(1, _BLOCK // size)
        for start in range(0, size, rows):
            table[start : start + rows] = self._measured(np, self.axes[:, start : start + rows, None], self.axes)
        np.fill_diagonal(table, 0)
        return table

    def reordered(self, order: Sequence[int]) -> Formula:
        return attrs.evolve(self, axes=np.ascontiguousarray(self.axes[:, order]), places=self.places[order])

    def __mul__(self, factor: Any) -> Any:
        return self._scaled(operator.mul, factor)

    def __truediv__(self, divisor: Any) -> Any:
        return self._scaled(operator.truediv, divisor)

    def _scaled(self, operation: Callable[[Any, Any], Any], number: Any) -> Any:
        if self.is_tabulated or not (isinstance(number, float) and 0 < number < np.inf):
            return operation(self.table, number)
        return attrs.evolve(self, steps=(*self.steps, functools.partial(_apply, operation, number)), whole=False)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.table, dtype) if copy else np.asarray(self.table, dtype)

    def __array_ufunc__(self, function: Any, method: str, *inputs: Any, **options: Any) -> Any:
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
    if not all(str(part.dtype).removeprefix("torch.") in ("int32", "int64") for part in (origins, targets)):
        return None
    if isinstance(pair[1], slice):
        return origins[..., None], targets
    return (origins.reshape(-1, *[1] * targets.ndim) if isinstance(pair[0], slice) else origins), targets

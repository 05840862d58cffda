"""A ``Formula`` as the tensor that hooks index."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

from dpframe.model.data.formula import MAX_TABLE, Formula, nodes_in

_DESCRIPTIONS = frozenset(["shape", "dtype", "device", "ndim", "layout", "requires_grad", "is_cuda", "is_cpu"])
_QUESTIONS = frozenset(["__len__", "dim", "size", "numel", "is_floating_point"])
_FILLS = frozenset(["new_zeros", "new_ones", "new_full", "new_empty", "new_tensor"])


class Computed(Tensor):
    """It has no storage. Whatever reads more than some entries, a row or a column gets the tabulated formula."""

    formula: Formula

    def __new__(cls, formula: Formula) -> Computed:
        dtype = torch.int64 if formula.whole else torch.float64
        table: Computed = Tensor._make_wrapper_subclass(cls, formula.shape, dtype=dtype, device=torch.device("cpu"))
        table.formula = formula
        return table

    @functools.cached_property
    def _axes(self) -> list[Tensor]:
        return [torch.from_numpy(axis) for axis in self.formula.axes]

    @functools.cached_property
    def _table(self) -> Tensor:
        return torch.from_numpy(self.formula.table)

    def _look_up(self, index: Any) -> Any:
        with torch.device("cpu"):
            pair = None if self.formula.is_tabulated else nodes_in(index, len(self.formula), torch)
        if pair is None:
            return self._table[index]
        entries = self.formula.entries(torch, self._axes, *pair)
        return entries.long() if self.formula.whole else entries

    def __reduce_ex__(self, protocol: Any) -> Any:
        return Computed, (self.formula,)

    def __deepcopy__(self, memo: Any) -> Tensor:
        return self._table.clone() if self.formula.is_tabulated else Computed(self.formula)

    def __repr__(self, *, tensor_contents: Any = None) -> str:  # type: ignore[override]
        return f"Computed({len(self.formula)} nodes)"

    @classmethod
    def __torch_function__(
        cls, func: Any, types: Any, args: Sequence[Any] = (), kwargs: Mapping[str, Any] | None = None
    ) -> Any:
        name, kwargs = func.__name__, kwargs or {}
        if args and isinstance(table := args[0], Computed):
            if name == "__getitem__":
                return table._look_up(args[1])
            if name == "numpy" and len(table.formula) > MAX_TABLE:
                return table.formula
            if name in _QUESTIONS | _FILLS or (name == "__get__" and func.__self__.__name__ in _DESCRIPTIONS):
                dtype = torch.int64 if table.formula.whole else torch.float64
                likeness = torch.zeros((), dtype=dtype, device="cpu").expand(table.formula.shape)
                return func(likeness, *tabulated(args[1:]), **kwargs)
            stays = name == "to" and [*map(str, args[1:])] == ["cpu"] and not kwargs
            if stays or name in ("detach", "contiguous", "cpu"):
                return table
        return _on_tables(func, args, kwargs)

    @classmethod
    def __torch_dispatch__(  # type: ignore[override]
        cls, func: Any, types: Any, args: Sequence[Any] = (), kwargs: Mapping[str, Any] | None = None
    ) -> Any:
        return _on_tables(func, args, kwargs or {})


def tabulated(value: Any) -> Any:
    """With a plain tensor for each computed one, however they are nested in lists and tuples."""
    if type(value) in (list, tuple):
        return type(value)(map(tabulated, value))
    return value._table if isinstance(value, Computed) else value


def _on_tables(func: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
    return func(*tabulated(tuple(args)), **{name: tabulated(value) for name, value in kwargs.items()})

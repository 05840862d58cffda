"""Records what a hook does to one-row tensors, as lines of scalar code.

The hook really runs, so torch itself decides every dtype. Tensors that do not depend on the rows are tables, and they
and plain numbers become arguments of the kernel, so that the code is the same for every instance.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

from dpframe.engines.compiled.operations import ARITHMETIC, CASTS, COPIES, FILLS, METADATA, PREDICATES, Unsupported
from dpframe.engines.model import DTYPES
from dpframe.model.arrays import tensors_in
from dpframe.model.instance import Array


def scalar_type(dtype: torch.dtype) -> str:
    if dtype not in DTYPES:
        raise Unsupported(f"the dtype {dtype}")
    return "np.bool_" if dtype == torch.bool else str(dtype).replace("torch", "np")


class Arguments:
    """The tables and numbers of one kernel."""

    def __init__(self) -> None:
        self.values: list[Any] = []
        self._tables: dict[tuple[object, ...], tuple[str, Tensor]] = {}

    def add(self, value: Array | float) -> str:
        self.values.append(value)
        return f"tables[{len(self.values) - 1}]"

    def number(self, value: float) -> str:
        return repr(value) if isinstance(value, bool) else self.add(value)

    def table(self, tensor: Tensor) -> str:
        scalar_type(tensor.dtype)
        key = (tensor.data_ptr(), tensor.shape, tensor.stride(), tensor.dtype)
        if key not in self._tables:
            # Holding the tensor keeps its address from being reused for another.
            self._tables[key] = self.add(np.ascontiguousarray(tensor.numpy(force=True))), tensor
        return self._tables[key][0]


@attrs.frozen
class _Lookup:
    """A table of which only the leading dimensions have been indexed, as in ``windows[move.to]``."""

    table: Tensor
    indices: tuple[Any, ...]


class Recorder(TorchFunctionMode):
    def __init__(self, arguments: Arguments, size: int) -> None:
        super().__init__()
        self.arguments, self.size = arguments, size
        self.lines: list[str] = []
        self.used: set[str] = set()
        """The names that the recorded operations have read."""
        self.failure: Unsupported | None = None
        self._inputs: set[str] = set()
        self._traced: dict[int, tuple[str | _Lookup, Tensor]] = {}

    def input(self, tensor: Tensor, name: str) -> Tensor:
        tensor = tensor.clone()
        self._inputs.add(name)
        self._traced[id(tensor)] = name, tensor
        return tensor

    def define(self, tensor: Tensor, expression: str) -> Tensor:
        """Make ``tensor`` stand for the value of ``expression``."""
        if tensor.shape != (1,):
            raise Unsupported(f"a value of shape (rows, {', '.join(map(str, tensor.shape[1:]))})")
        name = f"v{len(self.lines)}"
        self.lines.append(f"{name} = {scalar_type(tensor.dtype)}({expression})")
        self._traced[id(tensor)] = name, tensor
        return tensor

    def is_traced(self, value: object) -> bool:
        return id(value) in self._traced

    def operand(self, value: Any, dtype: torch.dtype | None = None) -> str:
        """The expression for one value of each row, or for a number that they all share."""
        if self.is_traced(value):
            name = self._traced[id(value)][0]
            if not isinstance(name, str):
                raise Unsupported("arithmetic on whole rows of a table")
            self.used.add(name)
        elif isinstance(value, Tensor | np.generic) and value.ndim == 0:
            name = self.arguments.number(value.item())
        elif isinstance(value, int | float):
            name = self.arguments.number(value)
        else:
            raise Unsupported("arithmetic between a row's value and a whole table")
        return name if dtype is None else f"{scalar_type(dtype)}({name})"

    def index(self, value: Any, size: int, bound: str) -> str:
        """An index into a dimension of length ``size``. Nodes are in range; computed indices are checked."""
        if isinstance(value, bool) or (isinstance(value, Tensor) and value.dtype in (torch.bool, torch.uint8)):
            raise Unsupported("indexing with a mask")
        if not isinstance(value, int | np.integer | Tensor):
            raise Unsupported(f"indexing with {'a slice' if isinstance(value, slice) else repr(value)}")
        if not self.is_traced(value):
            if isinstance(value, Tensor) and value.ndim:
                raise Unsupported("indexing with a whole table")
            return f"uint64({self.arguments.number(int(value) % size)})"
        name = self.operand(value)
        if name in ("node", "to") and size >= self.size:
            return f"uint64({name})"
        return f"checked(seen, np.int64({name}), {bound})"

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Sequence[Any] = (), kwargs: dict[str, Any] | None = None
    ) -> Any:
        kwargs = kwargs or {}
        result = func(*args, **kwargs)
        name = func.__name__
        if func is Tensor.where and len(args) == 3:
            args = (args[1], args[0], args[2])
        if any(map(self.is_traced, tensors_in([*args, *kwargs.values()]))):
            try:
                return self._record(name, list(args), kwargs, result)
            except Unsupported as failure:
                self.failure = self.failure or failure
                raise
        if name in FILLS and result.shape == (1,):
            return self._record(name, list(args), kwargs, result)
        return result

    def _record(self, called: str, args: list[Any], kwargs: dict[str, Any], result: Any) -> Any:
        name = called.strip("_")
        known = name in ARITHMETIC or name in PREDICATES
        if called.startswith("__i") and not known and name[1:] in ARITHMETIC:
            name = name[1:]
        if name in METADATA and not isinstance(result, Tensor):
            return result
        if not isinstance(result, Tensor):
            python = name in ("bool", "item", "int", "float", "index", "tolist", "numpy", "iter", "array")
            raise Unsupported(f"{called}, which hands a row's value to Python" if python else called)
        if name in CASTS | COPIES and self.is_traced(result):
            return result
        if self.is_traced(result) and self._traced[id(result)][0] in self._inputs:
            raise Unsupported(f"{called}, which changes the hook's input")
        if name == "getitem":
            return self._lookup(args[0], args[1] if isinstance(args[1], tuple) else (args[1],), result)
        if name in FILLS:
            value = (
                (args[-1] if "fill_value" not in kwargs else kwargs["fill_value"]) if "full" in name else "ones" in name
            )
            return self.define(result, self.operand(value))
        if name in CASTS | COPIES:
            return self.define(result, self.operand(args[0]))
        return self.define(result, self._expression(called, name, args, kwargs, result.dtype))

    def _expression(self, called: str, name: str, args: list[Any], kwargs: dict[str, Any], dtype: torch.dtype) -> str:
        if name in ("clamp", "clip", "clamp_min", "clamp_max") and kwargs.keys() <= {"min", "max"}:
            bounds = dict(zip(("max",) if name == "clamp_max" else ("min", "max"), args[1:], strict=False)) | kwargs
            expression = self.operand(args[0], dtype)
            for bound, function in (("min", "max"), ("max", "min")):
                if bounds.get(bound) is not None:
                    expression = f"{function}({expression}, {self.operand(bounds[bound], dtype)})"
            return expression
        if name in ("div", "divide") and kwargs == {"rounding_mode": "floor"}:
            name, kwargs = "floordiv", {}
        if name in ("where", "masked_fill") and len(args) == 3 and not kwargs:
            if name == "masked_fill":
                args = [args[1], args[2], args[0]]
            return f"{self.operand(args[1], dtype)} if {self.operand(args[0])} else {self.operand(args[2], dtype)}"
        template = ARITHMETIC.get(name) or PREDICATES.get(name) or ""
        if not template or kwargs or len(args) != 1 + ("{1}" in template):
            raise Unsupported(f"{called} with the argument {', '.join(kwargs)}" if template and kwargs else called)
        if name in ("min", "max") and not isinstance(args[1], Tensor):
            raise Unsupported(f"{called} along a dimension")
        if name in PREDICATES:
            dtype = torch.result_type(args[0], args[-1])
        return template.format(*(self.operand(value, dtype) for value in args))

    def _lookup(self, table: Tensor, indices: tuple[Any, ...], result: Tensor) -> Tensor:
        if self.is_traced(table):
            partial = self._traced[id(table)][0]
            if not isinstance(partial, _Lookup) or indices[0] not in (slice(None), Ellipsis):
                raise Unsupported("indexing across rows")
            if indices[0] is Ellipsis and len(indices) != table.ndim:
                raise Unsupported("indexing with ...")
            if any(map(self.is_traced, indices[1:])):
                raise Unsupported("indexing across rows")
            table, indices = partial.table, (*partial.indices, *indices[1:])
        if len(indices) < table.ndim and result.shape[0] == 1:
            self._traced[id(result)] = _Lookup(table, indices), result
            return result
        name = self.arguments.table(table)
        places = [
            self.index(value, table.shape[min(axis, table.ndim - 1)], f"{name}.shape[{axis}]")
            for axis, value in enumerate(indices)
        ]
        return self.define(result, f"{name}[{', '.join(places)}]")

"""Records what a hook does to tensors, as lines of scalar code for one row. Only a network's vectors become loops.

The hook really runs, so torch itself decides every dtype and shape. Tensors that do not depend on the rows are tables,
and they and plain numbers become arguments of the kernel, so that the code is the same for every instance.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

from dpframe.model.data.arrays import tensors_in
from dpframe.model.data.computed import Computed
from dpframe.tracing import layers, loops, operations
from dpframe.tracing.indexing import along, is_table, look_up, put, search_rows, take
from dpframe.tracing.lines import BRANCH, SELECT
from dpframe.tracing.operations import ACTIVATIONS, ARITHMETIC, PARAMETERS, PREDICATES, REDUCTIONS, Unsupported, named
from dpframe.tracing.reductions import COMPOSITES, reduce
from dpframe.tracing.transcript import ROWS, Cell, Cells, Transcript, address, cells_of


def _meaning(called: str, kwargs: dict[str, Any]) -> tuple[str, bool]:
    """The operation's plain name, and whether it changes its first argument."""
    name = called.strip("_")
    if called.startswith("__i") and name not in ARITHMETIC and name[1:] in ARITHMETIC:
        return name[1:], True
    marked = called.endswith("_") and not called.endswith("__")
    return name, marked or name == "setitem" or bool(kwargs.get("inplace"))


class Recorder(TorchFunctionMode):
    def __init__(self, transcript: Transcript) -> None:
        super().__init__()
        self.transcript = transcript
        self.failure: Unsupported | None = None
        """The first refusal, which the hook may have caught."""
        self._inputs: set[int] = set()

    def input(self, tensor: Tensor, name: str) -> Tensor:
        tensor = self.transcript.write(tensor.clone(), cells_of([Cell(name, row) for row in range(ROWS)], [ROWS]))
        self._inputs.add(address(tensor))
        return tensor

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Sequence[Any] = (), kwargs: dict[str, Any] | None = None
    ) -> Any:
        with torch._C._DisableTorchDispatch():
            return self._call(func, types, args, kwargs or {})

    def _call(self, func: Callable[..., Any], types: Any, args: Sequence[Any], kwargs: dict[str, Any]) -> Any:
        if Computed in types:
            with self:
                return Computed.__torch_function__(func, types, args, kwargs)
        changed = tensors_in(args[:1] if _meaning(func.__name__, kwargs)[1] else kwargs.get("out"))
        if not self._any_traced(*args, *kwargs.values()) and not any(map(self.transcript.arguments.holds, changed)):
            return func(*args, **kwargs)
        self.transcript.next_operation()
        try:
            return self._record(func, list(args), kwargs)
        except Unsupported as failure:
            operation = "indexing" if func.__name__ in ("__getitem__", "__setitem__") else func.__name__
            self.failure = Unsupported(f"{operation} {failure}".strip()) if self.failure is None else self.failure
            raise self.failure from None

    def _any_traced(self, *values: Any) -> bool:
        return any(map(self.transcript.is_traced, tensors_in(values)))

    def _record(self, func: Callable[..., Any], args: list[Any], kwargs: dict[str, Any]) -> Any:
        transcript, (name, in_place) = self.transcript, _meaning(func.__name__, kwargs)
        if "dropout" in name and name != "native_dropout":  # That one makes a copy.
            given = dict(zip(("input", "p", "training"), args, strict=False)) | kwargs
            if given.get("training", given.get("train")) and given["p"]:
                raise Unsupported("in training mode, which eval() ends")
            return func(*args, **kwargs)
        if kwargs.get("out") is not None or (in_place and not (args and isinstance(args[0], Tensor))):
            raise Unsupported("that writes into an argument")
        if in_place and address(args[0]) in self._inputs:
            raise Unsupported("that changes the hook's input")
        if in_place and transcript.arguments.holds(args[0]):
            raise Unsupported("that changes a table after it was read")
        if in_place and not transcript.is_traced(args[0]):
            transcript.adopt(args[0])
        result = func(*args, **kwargs)
        kwargs = {key: value for key, value in kwargs.items() if key != "inplace"}
        if func is Tensor.where:
            given = dict(zip(("input", "condition", "other"), args, strict=False)) | kwargs
            args, kwargs = [given[key] for key in PARAMETERS["where"].split()], {}
        only_first = not self._any_traced(*args[1:], *kwargs.values())
        takes_only_shape = name in operations.SHAPED_LIKE and not self._any_traced(args[0])
        if takes_only_shape or (name in operations.FILLS and only_first):
            return result
        if name == "setitem":
            transcript.write(args[0], put(transcript, *args))
            return None
        tensors = list(tensors_in(result))
        if not tensors:
            if name in operations.METADATA:
                return result
            raise Unsupported("that hands a row's value to Python" if name in operations.TO_PYTHON else "")
        if any(tensor.numel() % ROWS for tensor in tensors):
            raise Unsupported("across rows")
        if not in_place and all(map(transcript.is_traced, tensors)):
            return result  # Views.
        if name == "embedding":
            return layers.embedding(transcript, named(name, args, kwargs), result)
        if args and only_first and (layer := self._layer(func, name, args, kwargs, result)) is not None:
            return layer
        if name in COMPOSITES:
            return self._compose(COMPOSITES[name], args, kwargs)
        if name in REDUCTIONS and len(list(tensors_in([*args, *kwargs.values()]))) == 1:
            given = named(name, args, kwargs)
            return reduce(transcript, name, given["input"], given.get("dim"), result)
        if name == "getitem" and is_table(transcript, *args):
            return layers.table_entries(transcript, args[0], args[1], result)
        if name == "searchsorted" and len(args) == 2 and not kwargs:
            return search_rows(transcript, args[0], args[1], result)
        if name in ("gather", "take_along_dim", "index_select"):
            return self._gather(name, named(name, args, kwargs), result)
        return transcript.write(result, self._cells(func, name, args, kwargs, result, only_first))

    def _layer(self, func: Callable[..., Any], name: str, args: list[Any], kwargs: Any, result: Any) -> Tensor | None:
        layer = layers.tabulated(self.transcript, func, name, args, kwargs, result)
        if layer is None and name in layers.PRODUCTS:
            return layers.product(self.transcript, name, args, kwargs, result)
        return layer

    def _compose(self, composite: Callable[..., Tensor], args: list[Any], kwargs: dict[str, Any]) -> Tensor:
        try:
            inspect.signature(composite).bind(*args, **kwargs)
        except TypeError:
            raise Unsupported("with these arguments") from None
        with self:
            return composite(*args, **kwargs)

    def _gather(self, name: str, given: dict[str, Any], result: Tensor) -> Tensor:
        source, index, dim = given["input"], given["indices" if name == "take_along_dim" else "index"], given.get("dim")
        if dim is None:
            raise Unsupported("across rows")
        if name == "index_select":
            indices = (*[slice(None)] * (dim % source.ndim), index)
        else:
            indices = along(index, dim, index.shape if name == "gather" else source.shape)
        wraps = name == "take_along_dim"
        if self.transcript.is_traced(source) or (name != "index_select" and source.ndim > 1):
            return self.transcript.write(result, take(self.transcript, source, indices, wraps=wraps))
        return look_up(self.transcript, source, indices, result, wraps=wraps)

    def _cells(
        self, func: Callable[..., Any], name: str, args: list[Any], kwargs: Any, result: Any, only_first: bool
    ) -> Cells:
        transcript = self.transcript
        if name == "getitem":
            return take(transcript, *args)
        if name in ("scatter", "scatter_add", "scatter_reduce"):
            given = named(name, args, kwargs)
            index, value = given["index"], given.get("src", given.get("value"))
            combine = "{1}" if name == "scatter" else REDUCTIONS.get(given.get("reduce", "sum"))
            if combine is None:
                raise Unsupported(f"with reduce={given['reduce']!r}")
            if isinstance(value, Tensor) and value.ndim:
                value = value[tuple(map(slice, index.shape))]
            indices = along(index, given["dim"], index.shape)
            return put(transcript, given["input"], indices, value, combine, wraps=False)
        if name in operations.REPEATS:
            transcript.require_short(result.shape)
        if name in operations.REARRANGEMENTS and args and only_first:
            return self._rearranged(func, args, kwargs, result.dtype)
        if name in operations.CASTS and loops.is_looped(transcript, args[0]):
            return loops.elements(transcript, args[0], result.dtype)
        if name in operations.CASTS:
            return transcript.each("{0}", result.dtype, transcript.read(args[0]))
        if name in ("copy", "fill", "zero") and not kwargs:
            return put(transcript, args[0], ..., [*args, 0][1])
        return self._elementwise(name, args, kwargs, result)

    def _rearranged(self, func: Callable[..., Any], args: list[Any], kwargs: Any, dtype: torch.dtype) -> Cells:
        """Apply ``func`` to tensors that number the elements, and see where each goes."""
        pool: list[Cell] = []

        def numbered(tensor: Tensor) -> Tensor:
            pool.extend(loops.elements(self.transcript, tensor, dtype).flat)
            return torch.arange(len(pool) - tensor.numel(), len(pool)).view(tensor.shape)

        first = numbered(args[0]) if isinstance(args[0], Tensor) else [numbered(tensor) for tensor in args[0]]
        return np.asarray(cells_of(pool, [len(pool)])[func(first, *args[1:], **kwargs).numpy()])

    def _elementwise(self, name: str, args: list[Any], kwargs: dict[str, Any], result: Any) -> Cells:
        if not isinstance(result, Tensor):
            raise Unsupported("")
        looped = any(loops.is_looped(self.transcript, operand) for operand in (*args, *kwargs.values()))
        if looped and name == "pow" and isinstance(args[-1], int | float) and args[-1] == 2:
            name, args = "square", args[:1]
        template, operands = _formula(name, args, kwargs, scalar=result.numel() == ROWS)
        dtypes = [torch.result_type(operands[0], operands[-1]) if name in PREDICATES else result.dtype] * len(operands)
        if name in ("where", "masked_fill"):
            dtypes[0] = torch.bool
        if looped:
            return loops.each(self.transcript, template, result.dtype, operands, dtypes, result.shape)
        cells = [self.transcript.read(value, dtype, result.ndim) for value, dtype in zip(operands, dtypes, strict=True)]
        return self.transcript.each(template, result.dtype, *cells)


class Watcher(TorchDispatchMode):
    """Sees the operations that go past a recorder, as TorchScript's do. Their results would be taken for constants."""

    def __init__(self, recorder: Recorder) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._recorder = recorder

    @classmethod
    def _should_skip_dynamo(cls) -> bool:
        """Or torch would take a second to import its compiler."""
        return False

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        with torch._C.DisableTorchFunction():
            if self._recorder.failure is None and any(map(self._recorder.transcript.is_traced, tensors_in(args))):
                self._recorder.failure = Unsupported("TorchScript or an extension of torch")
            return func(*args, **kwargs or {})


def _formula(name: str, args: list[Any], kwargs: dict[str, Any], *, scalar: bool) -> tuple[str, list[Any]]:
    """The template of an operation on single elements, and its operands."""
    if name in ("clamp", "clip", "clamp_min", "clamp_max"):
        given = named(name, args, kwargs)
        template, operands = "{0}", [given["input"]]
        for bound, function in (("min", "max"), ("max", "min")):
            if given.get(bound) is not None:
                template, operands = f"{function}({template}, {{{len(operands)}}})", [*operands, given[bound]]
        return template, operands
    if name in ("where", "masked_fill"):
        given = named(name, args, kwargs)
        order = PARAMETERS["where"].split() if name == "where" else ("mask", "value", "input")
        if len(given) < len(order):
            raise Unsupported("with these arguments")
        return BRANCH if scalar else SELECT, [given[key] for key in order]
    if name == "gelu":
        name, kwargs = "gelu_by_tanh" if kwargs.get("approximate") == "tanh" else name, {}
    if name in ACTIVATIONS:
        (template, defaults), given = ACTIVATIONS[name], named(name, args, kwargs)
        return template, [given["input"], *(given.get(key, default) for key, default in defaults.items())]
    if name in ("div", "divide") and kwargs == {"rounding_mode": "floor"}:
        name, kwargs = "floordiv", {}
    template = ARITHMETIC.get(name) or PREDICATES.get(name) or ""
    if not template or kwargs or len(args) != 1 + ("{1}" in template):
        raise Unsupported(f"with the argument {', '.join(kwargs)}" if template and kwargs else "")
    return template, args

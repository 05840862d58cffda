"""Where a network's loops begin: linear layers, embeddings, and long rows of a table.

A layer that is applied to the rows of a table, as in ``encoder(features[move.to])``, is applied to the whole table at
once. The kernel then only looks up its result.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from dpframe.model.data.arrays import tensors_in
from dpframe.tracing import loops
from dpframe.tracing.indexing import look_up, table_index
from dpframe.tracing.operations import ACTIVATIONS, ARITHMETIC, Unsupported, named
from dpframe.tracing.transcript import ROWS, WIDEST, Cells, Transcript

FEW_OUTPUTS = 4
"""A product of single numbers with a matrix of so few columns stays unrolled, where the analyses can follow it."""
PRODUCTS = ("linear", "matmul")
NORMS = ("layer_norm", "rms_norm")


def _rows(transcript: Transcript, table: Tensor, indices: list[Cells], result: Tensor) -> Tensor:
    transcript.write(result, loops.rows_at(transcript, table, indices))
    if len(indices) == 1:
        transcript.note_origin(result, table, indices[0])
    return result


def _index(transcript: Transcript, table: Tensor, axis: int, index: Tensor, *, wraps: bool = True) -> Cells:
    bound = f"{transcript.arguments.table(table)}.shape[{axis}]"
    return table_index(transcript, index, table.shape[axis], bound, wraps=wraps)


def embedding(transcript: Transcript, given: dict[str, Any], result: Tensor) -> Tensor:
    table = given["weight"]
    if transcript.is_traced(table) or given.get("max_norm") is not None:
        raise Unsupported("with max_norm, or with weights that depend on the row")
    return _rows(transcript, table, [_index(transcript, table, 0, given["input"], wraps=False)], result)


def table_entries(transcript: Transcript, table: Tensor, subscript: Any, result: Tensor) -> Tensor:
    """``table[subscript]`` for a fixed table."""
    parts = subscript if isinstance(subscript, tuple) else (subscript,)
    computed = all(transcript.is_traced(part) and part.dtype in (torch.int32, torch.int64) for part in parts)
    takes_rows = computed and len(parts) == table.ndim - 1 and table.is_floating_point()
    is_long = loops.is_long(transcript, table) and result.numel() <= ROWS * WIDEST
    if not takes_rows or (len(parts) > 1 and not is_long):
        return look_up(transcript, table, subscript, result)
    indices = [_index(transcript, table, axis, part) for axis, part in enumerate(parts)]
    if is_long:
        return _rows(transcript, table, indices, result)
    transcript.note_origin(look_up(transcript, table, subscript, result), table, indices[0])
    return result


def tabulated(
    transcript: Transcript, func: Callable[..., Any], name: str, args: list[Any], kwargs: dict[str, Any], result: Tensor
) -> Tensor | None:
    """None unless the operation keeps to each row of a table. Its other arguments are fixed."""
    source, others = args[0], list(tensors_in([*args[1:], *kwargs.values()]))
    if not isinstance(source, Tensor) or source.ndim != 2 or (origin := transcript.origin(source)) is None:
        return None
    elementwise = (name in ACTIVATIONS or name in ARITHMETIC) and loops.is_looped(transcript, source)
    is_layer = name in PRODUCTS or name in NORMS or (elementwise and name not in ("min", "max"))
    if not is_layer or any(other.ndim > 1 + (name in PRODUCTS) for other in others):
        return None
    if result.ndim != 2 or not result.is_floating_point():
        return None
    table, index = origin
    # An activation may work in place.
    return _rows(transcript, func(table.clone() if elementwise else table, *args[1:], **kwargs), [index], result)


def product(transcript: Transcript, name: str, args: list[Any], kwargs: Any, result: Tensor) -> Tensor | None:
    """One of ``PRODUCTS``, with fixed weights. None where it is better recorded as products and their sums."""
    given = named(name, args, kwargs)
    inputs, weight, bias = given["input"], given["weight" if name == "linear" else "other"], given.get("bias")
    if weight.ndim != 2 or not weight.is_floating_point() or (bias is not None and bias.ndim > 1):
        return None
    fewest = 2 if loops.is_looped(transcript, inputs) else 1 if name == "linear" else FEW_OUTPUTS + 1
    if result.shape[-1] < fewest:
        return None
    return transcript.write(result, loops.affine(transcript, inputs, weight.T if name == "linear" else weight, bias))

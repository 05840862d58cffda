"""The vectors of a network, recorded as loops, so that neither the code nor its compiling grows with their length.

Such a vector is the value of one line: an array on the stack, which no other line changes. A tensor's elements are then
``Entry``s of it. Whatever has no loop here reads those one by one, and is unrolled as usual.
"""

import itertools
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from dpframe.model.data.instance import Array
from dpframe.native.intrinsics import LANES
from dpframe.tracing.operations import Unsupported
from dpframe.tracing.transcript import Cell, Cells, Entry, Transcript, cells_of, for_one_row, scalar_type

LONG_ROW = 32
"""Fixed rows of more floats than this are read by a loop."""
CACHE_LINE = 64
LOOP_WORK, ELEMENTARY_WORK = 10, 40
"""The wait for a loop's result, and a function of ``elementary``, in operations."""
_ELEMENTARY = re.compile(r"np\.(?=exp|tanh)")


def is_long(transcript: Transcript, table: Tensor) -> bool:
    """A row that goes with a vector of the state stays unrolled, where the analyses can follow it."""
    length = table.shape[-1] if table.ndim else 0
    return table.is_floating_point() and length > LONG_ROW and transcript.is_free_length(length)


def is_looped(transcript: Transcript, value: object) -> bool:
    """Whether it is a tensor of floats or booleans whose last dimension runs along a vector."""
    if not (isinstance(value, Tensor) and value.ndim > 1 and value.shape[-1] > 1 and transcript.has_entries(value)):
        return False
    return value.is_floating_point() or value.dtype == torch.bool


def entries_of(vectors: Cells, length: int, template: str = "{0}[lane]", operands: Sequence[Cells] = ()) -> Cells:
    """See ``Entry`` for the template, whose operand is by default the vector."""
    sources = np.broadcast(vectors, *(operands or [vectors]))
    entries = [Entry(vector, place, template, tuple(cells)) for vector, *cells in sources for place in range(length)]
    return np.array(entries, object).reshape(*vectors.shape, length)


def _comprehension(element: str, length: int, dtype: torch.dtype) -> str:
    return f"np.array([{element} for lane in range({length})], {scalar_type(dtype)})"


def _work(length: int, dtype: torch.dtype, operations: int = 1) -> int:
    """For ``Line.work``: so many operations on each element."""
    return LOOP_WORK + operations * math.ceil(length * dtype.itemsize / CACHE_LINE)


def _vectors(transcript: Transcript, tensor: Tensor, ndim: int = 0) -> Cells:
    """An array for each place in all dimensions but the last. It may go on beyond the tensor's elements. The tensor
    has no axis of rows if it has fewer than ``ndim``."""
    length = tensor.shape[-1]
    if transcript.is_traced(tensor):
        vectors = [_joined(transcript, row, tensor.dtype) for row in transcript.elements(tensor).reshape(-1, length)]
    else:
        tensor = for_one_row(tensor) if tensor.ndim >= max(ndim, 2) else tensor
        rows = np.array(tensor.numpy(force=True), order="C").reshape(-1, length)
        vectors = [transcript.line(transcript.arguments.add(row), None, work=0) for row in rows]
    return cells_of(vectors, tensor.shape[:-1])


def _joined(transcript: Transcript, row: Cells, dtype: torch.dtype) -> Cell:
    """One array from runs of single numbers and runs of entries."""

    def run_of(place: int) -> tuple[Cell, int] | None:
        element = row[place]
        return (element.vector, element.place - place) if isinstance(element, Entry) else None

    template, operands, kind = f"np.zeros({len(row)}, {scalar_type(dtype)})", list[Cell](), scalar_type(dtype)
    for run, places in itertools.groupby(range(len(row)), run_of):
        start, *others = places
        count = 1 + len(others)
        if run is None:
            numbers = ", ".join(f"{{{len(operands) + number}}}" for number in range(count))
            source, first = f"np.array(({numbers},), {kind})", 0
            operands.extend(row[start : start + count])
        else:
            source, first = f"{{{len(operands)}}}", start + run[1]
            operands.append(run[0])
        if count == len(row) and first == 0:
            return operands[0] if run else transcript.line(source, None, *operands, work=count)
        template = f"dense.placed({template}, {start}, {source}, {first}, {count})"
    return transcript.line(template, None, *operands, work=len(operands) + _work(len(row), dtype))


def elements(transcript: Transcript, tensor: Tensor, dtype: torch.dtype) -> Cells:
    """Like ``Transcript.read``, for an operation that only moves elements about: entries stay entries."""
    if transcript.is_traced(tensor) and tensor.dtype == dtype:
        return transcript.elements(tensor)
    if is_looped(transcript, tensor) or (not transcript.is_traced(tensor) and is_long(transcript, tensor)):
        return np.broadcast_to(each(transcript, "{0}", dtype, [tensor], [dtype], tensor.shape), tensor.shape)
    return transcript.read(tensor, None if tensor.dtype == dtype else dtype)


def each(
    transcript: Transcript,
    template: str,
    dtype: torch.dtype,
    operands: Sequence[Any],
    dtypes: Sequence[torch.dtype],
    shape: Sequence[int],
) -> Cells:
    """Like ``Transcript.each``, for a result of ``shape``. The operands are tensors or numbers, cast to ``dtypes``."""
    codes, cells = [], []
    for number, (operand, cast) in enumerate(zip(operands, dtypes, strict=True)):
        operand = torch.as_tensor(operand) if isinstance(operand, np.ndarray) else operand
        if isinstance(operand, Tensor) and operand.ndim and operand.shape[-1] > 1:
            codes.append(f"{scalar_type(cast)}({{{number}}}[lane])")
            cells.append(_vectors(transcript, operand, len(shape)))
        else:
            single = transcript.read(operand, cast, len(shape))
            codes.append(f"{{{number}}}")
            cells.append(single.reshape(single.shape[:-1]))
    element = _ELEMENTARY.sub("elementary.", template).format(*codes)
    work = _work(shape[-1], dtype, 1 + ELEMENTARY_WORK * element.count("elementary."))
    return entries_of(transcript.each(_comprehension(element, shape[-1], dtype), None, *cells, work=work), shape[-1])


def rows_at(transcript: Transcript, table: Tensor, indices: Sequence[Cells]) -> Cells:
    """``indices`` are in range, and there is one for each dimension but the last."""
    name, length = transcript.arguments.table(table), table.shape[-1]
    transcript.widths.add(length)
    element = f"{name}[{''.join(f'{{{axis}}}, ' for axis in range(len(indices)))}lane]"
    rows = transcript.each(
        _comprehension(element, length, table.dtype), None, *indices, work=_work(length, table.dtype)
    )
    return entries_of(rows, length, element, indices)


def reduced(transcript: Transcript, name: str, source: Tensor, dtype: torch.dtype) -> Cells:
    """``sum`` or ``amax`` along the last dimension."""
    length, lanes = source.shape[-1], f"np.zeros({LANES}, {scalar_type(source.dtype)})"
    if name == "sum":
        template, work = f"dense.total({lanes}, {{0}}, {length})", _work(length, source.dtype)
    else:
        template, work = f"dense.greatest({{0}}, {length})", length
    return transcript.each(template, dtype, _vectors(transcript, source), work=work)


def affine(transcript: Transcript, inputs: Tensor, weight: Tensor, bias: Tensor | None) -> Cells:
    """``inputs @ weight + bias``. The weights are copied, so they are those of this moment."""
    if inputs.ndim < 2:
        raise Unsupported("across rows")
    count, length = weight.shape
    transcript.widths |= {count, length}
    padded = length + -length % LANES
    rows = _aligned_zeros((count + 1) * padded, weight.numpy(force=True).dtype).reshape(count + 1, padded)
    rows[0, :length], rows[1:, :length] = 0 if bias is None else bias.numpy(force=True), weight.numpy(force=True)
    outputs, weights = f"np.zeros({padded}, {scalar_type(weight.dtype)})", transcript.arguments.add(rows.ravel())
    template, work = f"dense.affine({outputs}, {{0}}, {count}, {weights})", _work(padded, weight.dtype, count)
    return entries_of(transcript.each(template, None, _vectors(transcript, inputs), work=work), length)


def _aligned_zeros(length: int, dtype: np.dtype[Any]) -> Array:
    cells = np.zeros(length + CACHE_LINE, dtype)
    return cells[-cells.ctypes.data % CACHE_LINE // cells.itemsize :][:length]

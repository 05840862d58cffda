"""Reading and writing tensors at places that a row computes."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from dpframe.model.data.instance import Array
from dpframe.tracing.lines import tuple_of
from dpframe.tracing.operations import Unsupported
from dpframe.tracing.transcript import ROWS, Cell, Cells, Transcript, cells_of, for_one_row

Place = tuple[int | Cell, ...]
"""An element's index along each axis: known now, or computed."""


def _checked(bound: str | int, wraps: bool) -> str:
    """A negative index counts from the end if it ``wraps``, as in a subscript, and is out of range for ``gather``."""
    return f"checked(seen, np.int64({{0}}), {bound}, {wraps})"


def table_index(transcript: Transcript, index: Any, size: int, bound: str, ndim: int = 0, wraps: bool = True) -> Cells:
    """Indices into a dimension of length ``size``. Nodes are in range; computed indices are checked."""
    if not transcript.is_traced(index) and torch.as_tensor(index).ndim == 0:
        return cells_of([Cell(f"uint64({transcript.arguments.number(int(index) % size)})")], ())
    cells = transcript.read(index, ndim=ndim)
    if size >= transcript.size and all(cell.code in ("node", "to") for cell in cells.flat):
        return cells_of([Cell(f"uint64({cell.code})", cell.row) for cell in cells.flat], cells.shape)
    return transcript.each(_checked(bound, wraps), None, cells, size=size)


def _with_axes(indices: Any, ndim: int) -> Iterator[tuple[int | None, Any]]:
    """Each part of a subscript, and the axis that it indexes unless it is a slice, ``None`` or ``...``."""
    parts, axis = indices if isinstance(indices, tuple) else (indices,), 0
    for part in parts:
        if part is None or part is Ellipsis or isinstance(part, slice):
            yield None, part
            axis += ndim - sum(each is not None for each in parts) + 1 if part is Ellipsis else part is not None
            continue
        if torch.as_tensor(part).dtype in (torch.bool, torch.uint8):
            raise Unsupported("with a mask")
        yield axis, torch.as_tensor(part) if isinstance(part, np.ndarray) else part
        axis += 1


def _resolve(shape: Sequence[int], parts: list[tuple[int | None, Any]], computed: dict[int, Cells]) -> list[Array]:
    """For each axis, the index of each selected element, or for a computed axis its position among the cells.

    torch is asked, by applying the subscript to a grid, so that its rules for shapes need not be repeated here.
    """
    shape = [computed[axis].size if axis in computed else length for axis, length in enumerate(shape)]
    subscript = tuple(
        torch.arange(shape[axis]).view(computed[axis].shape) if axis is not None and axis in computed else part
        for axis, part in parts
    )
    return [grid[subscript].numpy() for grid in torch.meshgrid(*map(torch.arange, shape), indexing="ij")]


def look_up(transcript: Transcript, table: Tensor, indices: Any, result: Tensor, *, wraps: bool = True) -> Tensor:
    """``table[indices]`` for a fixed table. Whole rows, as in ``windows[move.to]``, are read only as far as needed."""
    name, parts = transcript.arguments.table(table), list(_with_axes(indices, table.ndim))
    given = {axis: torch.as_tensor(part) for axis, part in parts if axis is not None}
    ndim = max(index.ndim for index in given.values())
    computed = {
        axis: table_index(transcript, index, table.shape[axis], f"{name}.shape[{axis}]", ndim, wraps)
        for axis, index in given.items()
    }
    grids = [grid.ravel() for grid in _resolve(table.shape, parts, computed)]
    template = f"{name}[{', '.join(f'{{{axis}}}' for axis in range(table.ndim))}]"

    def cells_at(elements: Array) -> Cells:
        columns = []
        for axis, grid in enumerate(grids):
            places = np.asarray(grid[elements])
            if axis in computed:
                columns.append(np.asarray(computed[axis].ravel()[places]))
            elif elements.size == ROWS and places.min() == places.max():
                # One column may well be the instance's last, so its number stays out of the code.
                columns.append(table_index(transcript, places.min(), table.shape[axis], ""))
            else:
                transcript.require_short([table.shape[axis]])
                columns.append(cells_of([Cell(str(place)) for place in places.flat], places.shape))
        return transcript.each(template, table.dtype, *columns)

    if len(computed) < table.ndim and result.numel():
        return transcript.defer(result, cells_at)
    return transcript.write(result, cells_at(np.arange(result.numel()).reshape(result.shape)))


def search_rows(transcript: Transcript, rows: Tensor, values: Tensor, result: Tensor) -> Tensor:
    """``torch.searchsorted`` in a table or in ``table[index]``. As a loop, it has the same code for any width."""
    origin = transcript.origin(rows)
    if not transcript.is_traced(rows) and (table := for_one_row(rows) if rows.ndim == 2 else rows[None]).shape[:-1] == (
        1,
    ):
        origin = table, cells_of([Cell("0")], (1,))
    if origin is None or rows.dtype != values.dtype or not rows.numel() or origin[1].ndim != 1:
        raise Unsupported("in anything but a table of the values' dtype, or its rows of floats")
    template, cells = (
        f"count_below({transcript.arguments.table(origin[0])}[{{0}}], {{1}})",
        transcript.read(values, values.dtype, values.ndim),
    )
    index = origin[1].reshape(-1, *[1] * (cells.ndim - 1))
    return transcript.write(result, transcript.each(template, result.dtype, index, cells))


def _is_known(transcript: Transcript, index: Any) -> bool:
    """Numbers, lists and the rows' own numbers go into the code. Other fixed indices are the instance's data."""
    if not isinstance(index, Tensor):
        return True
    return not transcript.is_traced(index) and torch.equal(index.flatten().long(), torch.arange(ROWS))


def is_table(transcript: Transcript, source: Tensor, indices: Any) -> bool:
    """A fixed tensor is none if it has a copy for each row, as in ``zeros[torch.arange(len(zeros)), index]``."""
    first = indices[0] if isinstance(indices, tuple) else None
    by_row = isinstance(first, Tensor) and len(source) == ROWS and _is_known(transcript, first)
    return not transcript.is_traced(source) and not (by_row and torch.equal(source[0], source[1]))


def _places(transcript: Transcript, shape: Sequence[int], indices: Any, wraps: bool) -> tuple[list[Place], Any]:
    """The elements that a subscript selects from a traced tensor, and the shape that they form."""
    parts, computed = list(_with_axes(indices, len(shape))), {}
    for axis, index in parts:
        if axis is not None and not _is_known(transcript, index):
            size = shape[axis]
            computed[axis] = transcript.each(_checked(size, wraps), torch.int64, transcript.read(index), size=size)
    if len(computed) > 1:
        raise Unsupported("with two computed indices into a row's values")
    grids = _resolve(shape, parts, computed)
    columns = [
        computed[axis].ravel()[grid.ravel()] if axis in computed else grid.flat for axis, grid in enumerate(grids)
    ]
    return list(zip(*columns, strict=True)), grids[0].shape


def _candidates(place: Place) -> tuple[Cell | None, Any]:
    """The computed index, if any, and the subscript of all the elements that the place may turn out to be."""
    index = next((each for each in place if isinstance(each, Cell)), None)
    return index, tuple(slice(None) if each is index else each for each in place)


def take(transcript: Transcript, source: Tensor, indices: Any, *, wraps: bool = True) -> Cells:
    """``source[indices]``, where ``source`` is short."""
    cells, taken = transcript.read(source, source.dtype), []
    places, shape = _places(transcript, source.shape, indices, wraps)
    for index, subscript in map(_candidates, places):
        if index is None:
            taken.append(cells[subscript])
        else:
            entries = tuple_of([f"{{{number + 1}}}" for number in range(len(cells[subscript]))])
            taken.append(transcript.line(f"{entries}[{{0}}]", source.dtype, index, *cells[subscript]))
    return cells_of(taken, shape)


def put(
    transcript: Transcript, target: Tensor, indices: Any, value: Any, combine: str = "{1}", *, wraps: bool = True
) -> Cells:
    """``target`` after ``target[indices] = value``. ``combine`` makes the new element of the old and the given."""
    cells = transcript.read(target, target.dtype).copy()
    places, shape = _places(transcript, target.shape, indices, wraps)
    values = transcript.read(value, target.dtype, len(shape))
    values = np.broadcast_to(values.reshape(values.shape[max(0, values.ndim - len(shape)) :]), shape)
    for (index, subscript), given in zip(map(_candidates, places), values.flat, strict=True):
        if index is None:
            cells[subscript] = transcript.line(combine, target.dtype, cells[subscript], given)
            continue
        entries = cells[subscript]
        for number, old in enumerate(entries):
            new = given if combine == "{1}" else transcript.line(combine, target.dtype, old, given)
            entries[number] = transcript.line(f"choose({{0}} == {number}, {{1}}, {{2}})", target.dtype, index, new, old)
    return cells


def along(index: Tensor, dim: int, shape: Sequence[int]) -> tuple[Any, ...]:
    """The subscript that means what ``index`` does to ``gather`` and ``scatter``, over ``shape`` elsewhere."""
    ranges = [torch.arange(length).view(-1, *[1] * (len(shape) - axis - 1)) for axis, length in enumerate(shape)]
    return tuple(index if axis == dim % len(shape) else each.tolist() for axis, each in enumerate(ranges))

"""Lines of scalar code, and which of them each element of a tensor stands for.

A hook is recorded on two rows. An operation writes the same line for both, so it is written once. One that mixes the
rows, or treats them differently, has no scalar form and is refused.
"""

import functools
import itertools
import math
from collections.abc import Callable, Collection, Sequence
from typing import Any

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.model.data.formula import Constant
from dpframe.model.data.instance import Array
from dpframe.model.hooks import DTYPES, LONGEST
from dpframe.tracing.lines import ARGUMENT, NAME, Line
from dpframe.tracing.operations import Unsupported

ROWS = 2
WIDEST = 4 * LONGEST
"""The most values that a tensor may hold for each row."""
COORDINATES = 3
"""A dimension up to this long is short even in an instance of so few nodes."""


@attrs.frozen
class Cell:
    """One element of a tensor: a name, a table's entry or a cast of either, and the row that it depends on."""

    code: str
    row: int | None = None


@attrs.frozen
class Entry:
    """An element of a vector that a loop has made. It gets a line of its own only if it is read by itself."""

    vector: Cell
    place: int
    template: str
    operands: tuple[Cell, ...]
    """How to read it by itself, with ``lane`` for its place. That may spare the loop."""


Cells = Array
"""An array of ``Cell``. What a tensor stands for may also hold ``Entry``s."""


def cells_of(cells: Sequence[Cell], shape: Sequence[int]) -> Cells:
    return np.array(cells, object).reshape(shape)


@functools.cache
def scalar_type(dtype: torch.dtype) -> str:
    if dtype not in DTYPES:
        raise Unsupported(f"the dtype {dtype}")
    return "np.bool_" if dtype == torch.bool else str(dtype).replace("torch", "np")


class Arguments:
    """The tables and numbers of one kernel."""

    def __init__(self, values: Sequence[Any] = ()) -> None:
        self.values = list(values)
        self.numbering = itertools.count()
        """Of the lines of all its hooks."""
        self._tables: dict[tuple[object, ...], tuple[str, Tensor]] = {}
        self._constants: dict[int, tuple[str, Constant]] = {}

    def add(self, value: Array | float) -> str:
        self.values.append(value)
        return f"tables[{len(self.values) - 1}]"

    def number(self, value: float) -> str:
        if isinstance(value, Constant):
            if id(value) not in self._constants:
                self._constants[id(value)] = self.add(float(value)), value
            return self._constants[id(value)][0]
        return repr(value) if isinstance(value, bool) else self.add(value)

    def table(self, tensor: Tensor) -> str:
        scalar_type(tensor.dtype)
        key = (tensor.data_ptr(), tensor.shape, tensor.stride(), tensor.dtype)
        if key not in self._tables:
            # Holding the tensor keeps its address from being reused for another.
            self._tables[key] = self.add(np.ascontiguousarray(tensor.numpy(force=True))), tensor
        return self._tables[key][0]

    def keep_those_in(self, source: str) -> tuple[str, tuple[Any, ...]]:
        """The source, renumbered, and the arguments that it reads. Each of them adds to the time for compiling."""
        places: dict[int, int] = {}
        source = ARGUMENT.sub(lambda match: f"tables[{places.setdefault(int(match[1]), len(places))}]", source)
        # The numbers of the names would tell how many lines were dropped, which may depend on a table's width.
        names: dict[str, int] = {}
        source = NAME.sub(lambda match: f"v{names.setdefault(match[0], len(names))}", source)
        return source, tuple(self.values[place] for place in places)

    def holds(self, tensor: Tensor) -> bool:
        return any(address(table) == address(tensor) for _, table in self._tables.values())


def address(tensor: Tensor) -> int:
    return tensor.untyped_storage().data_ptr() if tensor.layout == torch.strided else id(tensor)


def for_one_row(tensor: Tensor) -> Tensor:
    """A fixed tensor without its copy for the second row, if it has one."""
    return tensor[:1] if tensor.shape[:1] == (ROWS,) and torch.equal(tensor[0], tensor[1]) else tensor


def _memory(tensor: Tensor) -> Tensor:
    """All of the storage that ``tensor`` is a view of."""
    return tensor.new_empty(0).set_(tensor.untyped_storage())


def _positions(tensor: Tensor) -> Array:
    """Where each element lies in the storage."""
    return _strided(tensor.storage_offset(), tensor.shape, tensor.stride())


@functools.lru_cache(64)
def _strided(offset: int, shape: tuple[int, ...], strides: tuple[int, ...]) -> Array:
    positions = np.array(offset)
    for length, stride in zip(shape, strides, strict=True):
        positions = positions[..., None] + stride * np.arange(length)
    return positions


class Transcript:
    """Cells are kept by storage, so views and changes in place mean here just what they mean to torch."""

    def __init__(self, arguments: Arguments, size: int, lengths: Collection[int]) -> None:
        """``size`` is the number of nodes, and ``lengths`` are those of the model's vectors."""
        self.arguments, self.size, self._lengths = arguments, size, lengths
        self.widths: set[int] = set()
        """Of the layers so far. They are not taken for the number of nodes, even where they equal it."""
        self.lines: list[Line] = []
        self._recent: dict[str, str] = {}
        self._stored: dict[int, tuple[Cells | Callable[[Array], Cells], Tensor]] = {}
        self._origins: dict[int, tuple[Tensor, Cells]] = {}

    def is_traced(self, value: object) -> bool:
        return isinstance(value, Tensor) and address(value) in self._stored

    def next_operation(self) -> None:
        self._recent.clear()

    def line(
        self, template: str, dtype: torch.dtype | None, *operands: Cell, size: int | None = None, work: int = 1
    ) -> Cell:
        rows = {cell.row for cell in operands} - {None}
        if len(rows) > 1:
            raise Unsupported("across rows")
        codes = tuple(cell.code for cell in operands)
        expression = template.format(*codes)
        if expression not in self._recent:
            name = self._recent[expression] = f"v{next(self.arguments.numbering)}"
            self.lines.append(Line(name, template, codes, "" if dtype is None else scalar_type(dtype), size, work))
        return Cell(self._recent[expression], *rows)

    def each(
        self, template: str, dtype: torch.dtype | None, *operands: Cells, size: int | None = None, work: int = 1
    ) -> Cells:
        """A line for each element of the operands, which are broadcast."""
        together = np.broadcast(*operands)
        self._limit(together.size)
        lines = [self.line(template, dtype, *cells, size=size, work=work) for cells in together]
        return cells_of(lines, together.shape)

    def is_free_length(self, length: int) -> bool:
        """Whether it is neither that of the nodes nor that of a vector of the model."""
        return not self._counts_nodes(length) and length not in self._lengths

    def _counts_nodes(self, length: int) -> bool:
        return (
            length in (self.size - 1, self.size)
            and length > COORDINATES
            and length not in (*self._lengths, *self.widths)
        )

    def require_short(self, shape: Sequence[int]) -> None:
        """Code that is unrolled over the nodes would grow with the instance, and be compiled again for each."""
        if any(map(self._counts_nodes, shape)):
            raise Unsupported("on a whole table or row with an entry for each node")
        self._limit(math.prod(shape))

    def _limit(self, count: int) -> None:
        if count > ROWS * WIDEST:
            raise Unsupported(f"on more than {WIDEST} values for each row")

    def read(self, value: Any, dtype: torch.dtype | None = None, ndim: int = 0) -> Cells:
        """The cells of a tensor or a number, as ``dtype``. It has no axis of rows if it has fewer than ``ndim``."""
        if isinstance(value, np.generic | np.ndarray):
            value = torch.as_tensor(value)
        if self.is_traced(value):
            cells = self.elements(value)
            for place in np.flatnonzero([isinstance(cell, Entry) for cell in cells.flat]):
                entry = cells.flat[place]
                cells.flat[place] = self.line(
                    entry.template.replace("lane", str(entry.place)), value.dtype, *entry.operands
                )
        elif isinstance(value, Tensor):
            cells, dtype = self._fixed(value, value.ndim >= ndim), dtype or value.dtype
        elif isinstance(value, int | float):
            cells = cells_of([Cell(self.arguments.number(value))], ())
        else:
            raise Unsupported(f"with a {type(value).__name__}")
        if dtype is None:
            return cells
        cast = [Cell(f"{scalar_type(dtype)}({cell.code})", cell.row) for cell in cells.flat]
        return cells_of(cast, cells.shape)

    def elements(self, tensor: Tensor) -> Cells:
        """The cells and entries of a traced tensor, in a new array."""
        stored, owner = self._stored[address(tensor)]
        if tensor.dtype != owner.dtype:
            raise Unsupported("on the bits of another dtype")
        self.require_short([length for length, step in zip(tensor.shape, tensor.stride(), strict=True) if not step])
        return np.array(stored(_positions(tensor)) if callable(stored) else stored[_positions(tensor)])

    def has_entries(self, tensor: Tensor) -> bool:
        if not self.is_traced(tensor) or callable(stored := self._stored[address(tensor)][0]):
            return False
        return any(isinstance(cell, Entry) for cell in stored[_positions(tensor).ravel()])

    def note_origin(self, tensor: Tensor, table: Tensor, index: Cells) -> None:
        """That ``tensor``, as it is now, holds the rows of a table at ``index``."""
        self._origins[address(tensor)] = table, index

    def origin(self, tensor: Tensor) -> tuple[Tensor, Cells] | None:
        origin = self._origins.get(address(tensor))
        return origin if origin and self._stored[address(tensor)][1] is tensor else None

    def _fixed(self, tensor: Tensor, rowwise: bool) -> Cells:
        shape, tensor = tensor.shape, for_one_row(tensor) if rowwise else tensor
        self.require_short(tensor.shape)
        if tensor.numel() == 1:
            codes = [self.arguments.number(tensor.item())]
        else:
            scalar_type(tensor.dtype)
            table = self.arguments.add(tensor.numpy(force=True).flatten())
            codes = [f"{table}[{place}]" for place in range(tensor.numel())]
        return np.broadcast_to(cells_of([Cell(code) for code in codes], tensor.shape), shape)

    def write(self, tensor: Tensor, cells: Cells) -> Tensor:
        """Make ``tensor``, which is new or has been changed in place, stand for ``cells`` of its own dtype."""
        if not tensor.numel():
            return tensor
        memory = _memory(tensor)
        self._limit(len(memory))
        stored = self.elements(memory) if self.is_traced(tensor) else np.empty(len(memory), object)
        stored[_positions(tensor).ravel()] = np.broadcast_to(cells, tensor.shape).ravel()
        self._stored[address(tensor)] = stored, tensor
        self._origins.pop(address(tensor), None)
        return tensor

    def defer(self, tensor: Tensor, cells_at: Callable[[Array], Cells]) -> Tensor:
        """Like ``write`` for a new tensor of which little may be read. ``cells_at`` gets flat indices into it."""
        order = np.argsort(_positions(tensor).ravel())
        self._stored[address(tensor)] = lambda positions: cells_at(order[positions]), tensor
        return tensor

    def adopt(self, tensor: Tensor) -> None:
        """Trace a fixed tensor, such as a fresh one of zeros, before values of the rows are written into it."""
        memory = _memory(tensor)
        memory = memory if len(memory) % ROWS else memory.view(ROWS, -1)
        self.write(memory, self.read(memory))

    def shared(self, value: Tensor) -> str:
        """The code for a result that has one value for each row."""
        cells = self.read(value)
        if any(cell.code != cells[0].code or cell.row not in (row, None) for row, cell in enumerate(cells)):
            raise Unsupported("a result that depends on other rows, or on a row's place among them")
        return str(cells[0].code)

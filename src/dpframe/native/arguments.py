"""A kernel's arguments as one block of 8-byte cells: numbers, and the address and shape of each array."""

import collections
import copy
import itertools
import struct
from collections.abc import Iterator
from typing import Any, Self

import attrs
import numpy as np

from dpframe.native.values import Kind, Stored, Table, Untranslatable, kind_of

CELL = 8
_CODES = {Kind.BOOL: "q", Kind.INT: "q", Kind.UINT: "Q", Kind.FLOAT: "d"}


class Struct:
    """Kernels read its attributes as they do a named tuple's fields. So each is stated where it is allocated."""

    def replace(self, **changes: Any) -> Self:
        changed = copy.copy(self)
        vars(changed).update(changes)
        return changed


@attrs.frozen(eq=False)
class Packed:
    """An argument that is ready for any number of calls."""

    signature: Any
    cells: bytes
    value: Any
    """It keeps the arrays alive."""


def pack(value: Any) -> Packed:
    """``value`` is a number, a C-contiguous array, a ``Packed``, or a tuple, named tuple or ``Struct`` of such."""
    cells: list[bytes] = []
    return Packed(_gather(value, cells), b"".join(cells), value)


def _gather(value: Any, cells: list[bytes]) -> Any:
    if isinstance(value, np.ndarray):
        if not (value.flags.c_contiguous and value.dtype.isnative):
            raise TypeError(f"expected a C-contiguous array, got one of shape {value.shape} by steps {value.strides}")
        cells.append(struct.pack(f"Q{value.ndim}q", value.ctypes.data, *value.shape))
        return value.dtype, value.ndim
    if isinstance(value, Packed):
        cells.append(value.cells)
        return value.signature
    if isinstance(value, tuple):
        return type(value), *[_gather(part, cells) for part in value]
    if isinstance(value, Struct):
        return tuple(vars(value)), *[_gather(part, cells) for part in vars(value).values()]
    if (kind := kind_of(value)) is None:
        raise TypeError(f"a kernel cannot take {value!r:.80}")
    cells.append(struct.pack(_CODES[kind], int(value) if kind == Kind.BOOL else value))
    return kind


def unpacked(signature: Any) -> tuple[Any, int]:
    """The value as the translator sees it, and the size of the block in bytes."""
    cells = itertools.count()
    return _value(signature, cells), CELL * next(cells)


def _value(signature: Any, cells: Iterator[int]) -> Any:
    if isinstance(signature, Kind):
        return Stored(signature, next(cells))
    head, *rest = signature
    if isinstance(head, np.dtype):
        if head.names is None and head.kind not in "biu" and head not in (np.float32, np.float64):
            raise Untranslatable(f"an array of {head}")
        data = Stored(Kind.POINTER, next(cells))
        return Table(head, data, tuple(Stored(Kind.INT, next(cells)) for _ in range(rest[0])))
    parts = [_value(part, cells) for part in rest]
    head = collections.namedtuple("Struct", head) if isinstance(head, tuple) else head
    return head._make(parts) if hasattr(head, "_make") else tuple(parts)

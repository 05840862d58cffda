"""What an expression stands for while it is translated.

A value is a Python constant, a ``Scalar``, a ``Stored``, a ``Table`` or a tuple of values. Tuples exist only here: the
machine code sees their scalars. A *form* is a value with *holes*, scalars without code, for what varies.
"""

import enum
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np


class Untranslatable(Exception):
    """Kernel code goes beyond the subset."""

    site = ""
    """The function and the line."""

    def __str__(self) -> str:
        return f"{self.site or 'a kernel'} cannot be compiled: {self.args[0]}"


class Kind(enum.IntEnum):
    """Narrower numbers are widened as they are read. Two kinds combine to the later one."""

    BOOL = 0
    INT = 1
    UINT = 2
    FLOAT = 3
    POINTER = 4

    @property
    def llvm(self) -> str:
        return ("i1", "i64", "i64", "double", "ptr")[self]


@attrs.frozen
class Scalar:
    kind: Kind
    code: str = ""

    def __str__(self) -> str:
        return f"{self.kind.llvm} {self.code}"


@attrs.frozen
class Stored:
    """A scalar among the kernel's arguments. Every function reads it from their block, so none has to pass it on."""

    kind: Kind
    cell: int


@attrs.frozen
class Table:
    """A C-contiguous array. Without axes, it is one record."""

    dtype: np.dtype[Any]
    data: Any
    shape: tuple[Any, ...]


def kind_of(value: Any) -> Kind | None:
    """None for all but scalars."""
    if isinstance(value, Scalar | Stored):
        return value.kind
    if isinstance(value, bool | np.bool_):
        return Kind.BOOL
    if isinstance(value, int | np.integer):
        return Kind.UINT if isinstance(value, np.uint64) or value >= 2**63 else Kind.INT
    return Kind.FLOAT if isinstance(value, float | np.floating) else None


def is_constant(value: Any) -> bool:
    return type(value) in (bool, int, float)


def _parts(value: Any) -> Sequence[Any]:
    return (value.data, *value.shape) if isinstance(value, Table) else value if isinstance(value, tuple) else ()


def _rebuilt(like: Any, parts: Sequence[Any]) -> Any:
    if isinstance(like, Table):
        return Table(like.dtype, parts[0], tuple(parts[1:]))
    return like._make(parts) if hasattr(like, "_make") else tuple(parts) if isinstance(like, tuple) else like


def form_of(value: Any, varying: type | tuple[type, ...] = object) -> Any:
    """With a hole for each scalar that is an instance of ``varying``."""
    if (kind := kind_of(value)) is not None:
        return Scalar(kind) if isinstance(value, varying) else value
    return _rebuilt(value, [form_of(part, varying) for part in _parts(value)])


def common(one: Any, other: Any) -> Any:
    """The form that fits both, with holes only where they differ."""
    if one is other:
        return one
    kinds = kind_of(one), kind_of(other)
    if kinds[0] is not None and kinds[1] is not None:
        return one if kinds[0] == kinds[1] and one == other else Scalar(max(kinds[0], kinds[1]))
    alike = type(one) is type(other) and isinstance(one, Table | tuple) and len(_parts(one)) == len(_parts(other))
    if not alike or (isinstance(one, Table) and one.dtype != other.dtype):
        raise Untranslatable("values of different shapes meet")
    return _rebuilt(one, [common(*pair) for pair in zip(_parts(one), _parts(other), strict=True)])


def holes(form: Any, value: Any) -> Iterator[tuple[Kind, Any]]:
    """The kind of each hole, and what ``value`` has in its place."""
    if isinstance(form, Scalar) and not form.code:
        yield form.kind, value
    for pair in zip(_parts(form), _parts(value), strict=False):
        yield from holes(*pair)


def filled(form: Any, scalars: Iterator[Scalar]) -> Any:
    if isinstance(form, Scalar):
        return form if form.code else next(scalars)
    return _rebuilt(form, [filled(part, scalars) for part in _parts(form)])


def key_of(form: Any) -> Any:
    """Equal for equal forms, which Python's own tuples are not enough for, since they ignore their class."""
    if isinstance(form, tuple):
        return type(form), *map(key_of, form)
    return type(form), form

"""Converters for the fields of records. Each refusal names the record, the field and the value."""

import hashlib
import itertools
import math
import numbers
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe import InputError, as_array, as_table

T = TypeVar("T")
Span = tuple[float, float]

ALWAYS = (0, math.inf)
LARGEST = 1e15
"""Sums of smaller whole numbers are exact in float64."""
MOST_LOAD = 2**61
"""Whole loads that add up to less are counted in int64."""


class Unfit(ValueError):
    """Says what was expected."""


def field(
    convert: Callable[[Any], Any], default: Any = attrs.NOTHING, *, optional: bool = False, **settings: Any
) -> Any:
    """A field whose value goes through ``convert``, unless it is ``optional`` and None."""
    # Most fields of a large day's records are at their defaults.
    is_ready = default in (None, 0, ()) and ((optional and default is None) or convert(default) == default)

    def converter(value: Any, record: Any, attribute: Any) -> Any:
        if value is default and is_ready:
            return value
        try:
            return None if optional and value is None else convert(value)
        except Unfit as expected:
            cause = f"expected {attribute.name} to be {expected}, got {value!r:.80}"
            raise InputError(f"{type(record).__name__}: {cause}") from None

    converting = attrs.Converter(converter, takes_self=True, takes_field=True)
    return attrs.field(default=default, converter=converting, **settings)


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        return value
    narrow = str(getattr(value, "dtype", "")).endswith(("float32", "float16"))
    try:
        return (as_table(value) if narrow else value).tolist()
    except InputError:
        raise Unfit("numbers") from None


def as_lists(value: Any) -> Any:
    """Arrays, tensors and tuples as lists, at any depth."""
    return [as_lists(each) for each in value] if isinstance(value, list | tuple) else _plain(value)


def _listed(value: Any, convert: Callable[[Any], T], expected: str, single: Any = ()) -> tuple[T, ...]:
    """A value of the type ``single`` stands for a list of one."""
    try:
        if type(value) in (tuple, list, frozenset):
            return tuple(map(convert, value))
        if isinstance(value := _plain(value), single):
            value = [value]
        if isinstance(value, str | bytes):
            raise Unfit
        return tuple(map(convert, value))
    except (TypeError, Unfit):
        raise Unfit(expected) from None


def _real(least: float, most: float, expected: str, *, only_whole: bool = False) -> Callable[[Any], Any]:
    def convert(value: Any) -> float:
        # A large day has a million numbers, and the test for ``Real`` is slow.
        if type(value) is int and least <= value <= most:
            return value
        value = _plain(value)
        is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not is_real or not least <= value <= most or (only_whole and value % 1):
            raise Unfit(expected)
        return int(value) if float(value).is_integer() else float(value)

    return convert


amount = _real(0, LARGEST, f"a number from 0 to {LARGEST:g}")
positive = _real(1 / LARGEST, LARGEST, "a number above 0")
whole = _real(0, LARGEST, "a whole number of at least 0", only_whole=True)
_unbounded = _real(0, math.inf, "a number of at least 0, or None")
_coordinate = _real(-LARGEST, LARGEST, "")
_LOADS = "a number of at least 0, or a list with one for each unit"


def limit(value: Any, most: float = LARGEST) -> float:
    """None, or a huge number, is no limit."""
    return math.inf if value is None or (number := _unbounded(value)) > most else number


def wholes(value: Any) -> tuple[int, ...]:
    """In ascending order."""
    return tuple(sorted(set(_listed(value, whole, "a list of node numbers", numbers.Real))))


def amounts(value: Any) -> tuple[float, ...]:
    """One for each unit, or none."""
    return _listed(value, amount, _LOADS, numbers.Real)


def limits(value: Any) -> tuple[float, ...]:
    return _listed([] if value is None else value, lambda each: limit(each, MOST_LOAD), _LOADS, numbers.Real)


def point(value: Any) -> tuple[float, ...]:
    if len(coordinates := _listed(value, _coordinate, "(x, y)")) not in (2, 3):
        raise Unfit("(x, y)")
    return coordinates


def span(value: Any) -> Span:
    expected = "(earliest, latest), with 0 <= earliest <= latest"
    ends = _listed(value, limit, expected)
    if len(ends) != 2 or not ends[0] <= min(ends[1], LARGEST):
        raise Unfit(expected)
    return ends[0], ends[1]


def spans(value: Any) -> tuple[Span, ...]:
    """One span, or a list of them. They come back in order, with those that overlap joined."""
    expected = "(earliest, latest) with 0 <= earliest <= latest, or a list of such"
    if not (given := _listed(value, _plain, expected)):
        return ()
    if isinstance(given[0], numbers.Real):
        return _listed([given], span, expected)
    joined: list[Span] = []
    for opens, closes in sorted(_listed(given, span, expected)):
        if joined and opens <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], closes)
        else:
            joined.append((opens, closes))
    return tuple(joined)


def periods(value: Any) -> tuple[tuple[float, float], ...]:
    expected = "a list of (from when, factor on speed), with rising times and factors above 0"
    pairs = _listed(value, lambda pair: _listed(pair, amount, ""), expected)
    if any(len(pair) != 2 or not pair[1] for pair in pairs) or any(a[0] >= b[0] for a, b in itertools.pairwise(pairs)):
        raise Unfit(expected)
    return tuple((pair[0], pair[1]) for pair in pairs)


def labels(value: Any) -> frozenset[Hashable]:
    return frozenset(_listed(value, label, "a list of names or numbers", str | int))


def label(value: Any) -> Hashable:
    if not isinstance(plain := _plain(value), Hashable):
        raise Unfit("a name or a number")
    return plain


def by_name(value: Any) -> tuple[tuple[str, float], ...]:
    """A mapping, as pairs, so that its record can be hashed."""
    try:
        return tuple((instance_of(str)(name), amount(number)) for name, number in dict(value).items())
    except (TypeError, ValueError):
        raise Unfit("a dict of names and numbers of at least 0") from None


def own_data(value: Any) -> dict[str, Any]:
    """The problem checks each value, as only it knows the sections."""
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise Unfit("a dict of names and values")
    return {name: as_lists(each) for name, each in value.items()}


def list_of(cls: type[T]) -> Callable[[Any], tuple[T, ...]]:
    return lambda value: _listed(value, instance_of(cls), f"{cls.__name__}s", cls)


def is_computed(matrix: Any) -> bool:
    """Such a table is symmetric and finite, and reading all of it would tabulate it."""
    return hasattr(getattr(matrix, "formula", matrix), "is_tabulated")


def digest(matrix: Any) -> bytes:
    """Matrices that have the same one are equal."""
    table = as_table(matrix)
    if is_computed(table) and not as_array(table).is_tabulated:
        return bytes(as_array(table).digest)
    return hashlib.sha256(table.double().numpy(force=True).data).digest()


def matrix(value: Any) -> Any:
    """It is kept as it is, so that vehicles which share one are seen to."""
    if is_computed(value):
        return value
    given = value.detach().cpu() if isinstance(value, Tensor) else value
    try:
        table = np.asarray(given.float() if isinstance(given, Tensor) and given.dtype == torch.bfloat16 else given)
        table = table.astype(np.float64) if table.dtype.kind in "OV" else table
    except (TypeError, ValueError, OverflowError):
        raise Unfit("a square matrix") from None
    if table.ndim != 2 or table.shape[0] != table.shape[1] or table.dtype.kind not in "iuf" or not table.size:
        raise Unfit("a square matrix")
    if not table.min() >= 0:
        row, column = np.argwhere(~(table >= 0))[0]
        raise Unfit(f"numbers of at least 0, not {table[row, column]:g} at [{row}, {column}]")
    return value


def instance_of(cls: type[T]) -> Callable[[Any], T]:
    def convert(value: Any) -> T:
        if not isinstance(value, cls):
            raise Unfit(f"a {cls.__name__}")
        return value

    return convert

"""Recognises an instance's format by its content, and applies the options that hold for every format."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from dpframe.errors import InputError
from dpframe.formats.csv_matrix import read_csv_matrix
from dpframe.formats.csv_stops import read_csv_stops
from dpframe.formats.distances import ROUNDINGS, RULES
from dpframe.formats.files import stem
from dpframe.formats.tsplib import read_tsplib
from dpframe.formats.tsplib_sections import Dialect
from dpframe.model.decoding import GUESSED
from dpframe.model.instance import Array, Instance
from dpframe.model.text import LARGEST, Text

Reader = Callable[[Text, str], Instance | None]
"""(text, rounding) to an instance, or to None if the text is in another format."""

_NAME_COORDINATES = (
    "in a table of stops, --column HEADER=x --column HEADER=y names the coordinates, or =latitude and =longitude"
)


def read_instance(
    text: Text,
    *,
    rounding: str = "auto",
    capacity: float | None = None,
    vehicles: int | None = None,
    columns: Mapping[str, str] | None = None,
    readers: Iterable[Reader] = (),
    dialects: Sequence[Dialect] = (),
) -> Instance:
    """Parse ``text``. ``readers`` go before the built-in ones; ``capacity`` and ``vehicles`` override the file."""
    if rounding not in ROUNDINGS:
        raise InputError(f"expected one of {', '.join(ROUNDINGS)} for the rounding, got {rounding!r}")
    if capacity is not None and not 0 <= capacity < LARGEST:
        raise InputError(f"expected a capacity from 0 to {LARGEST:g}, got {capacity}")
    if vehicles is not None and (vehicles < 1 or vehicles % 1):
        raise InputError(f"expected a whole number of vehicles, at least 1, got {vehicles}")
    tsplib = functools.partial(read_tsplib, dialects=dialects)
    try:
        instance = _parse(text, rounding, [*readers, tsplib], columns, capacity)
    except InputError as error:
        # A wrong code page can hide a header, or turn half of a character into a delimiter.
        if GUESSED in text.notices and error.file is not None and "--encoding" not in error.cause:
            raise InputError(f"{error.cause} ({GUESSED})", error.file, error.line) from None
        raise
    if rounding in ("nint", "trunc1") and instance.rounding != rounding:
        distance = RULES[rounding](instance.distance)
        instance = attrs.evolve(instance, distance=_whole(distance), rounding=rounding)
    instance = attrs.evolve(
        instance,
        name=instance.name or stem(text.name),
        capacity=instance.capacity if capacity is None else capacity,
        vehicles=instance.vehicles if vehicles is None else vehicles,
        ids=instance.ids or tuple(range(instance.size)),
        notices=text.notices + instance.notices,
    )
    # Other kinds of problem may mean something else by a demand, such as a prize, or keep loads in own sections.
    if not instance.sections and (not instance.kind or "VRP" in instance.kind):
        if instance.demand is not None and instance.capacity is None:
            raise text.error("the file has demands but no capacity; give one with --capacity")
        if instance.demand is None and instance.capacity is not None:
            advice = "add them or remove CAPACITY" if capacity is None else "leave out --capacity"
            raise text.error(f"a capacity of {instance.capacity:g} is given, but the file has no demands; {advice}")
    return _with_whole_numbers(instance)


def _parse(
    text: Text, rounding: str, readers: list[Reader], columns: Mapping[str, str] | None, capacity: float | None
) -> Instance:
    first = next(text.lines(), None)
    if first is None:
        raise text.error("the file is empty")
    stops = functools.partial(read_csv_stops, mapping=columns, capacity=capacity)
    readers = [*readers, stops] if columns else [*readers, stops, read_csv_matrix]
    for reader in readers:
        try:
            instance = reader(text, rounding)
        except InputError as error:
            if reader is read_csv_matrix and "x and y" in error.cause and "--column" not in error.cause:
                raise text.error(f"{error.cause}; {_NAME_COORDINATES}", error.line) from None
            if error.file is None:
                raise text.error(error.cause, error.line) from None
            raise
        if instance is not None and columns and reader is not stops:
            raise text.error("--column is for a table of stops, but this file has another format; leave it out")
        if instance is not None:
            return instance
    if columns:
        cause = f"--column names {', '.join(map(repr, columns))}, but the file has no such header over a table of stops"
        raise text.error(f"{cause}; it begins with {first[1][:60]!r}", first[0])
    raise text.error(
        "expected TSPLIB or VRPLIB keywords, a CSV header with x and y or latitude and longitude, "
        f"a CSV distance matrix, or the format of a plugin; got {first[1][:60]!r}; {_NAME_COORDINATES}",
        first[0],
    )


def _with_whole_numbers(instance: Instance) -> Instance:
    changes: dict[str, Any] = {}
    for name in ("demand", "service", "windows", "travel_time", *["distance"] * (instance.rounding == "explicit")):
        if (values := getattr(instance, name)) is not None:
            changes[name] = _whole(values)
    for name in ("capacity", "vehicles", "max_length"):
        if (value := getattr(instance, name)) is not None:
            changes[name] = _whole(np.array(value)).item()
    return attrs.evolve(instance, **changes)


def _whole(values: Array) -> Array:
    """``values`` as int64 if nothing is lost."""
    if values.min() > -LARGEST and values.max() < LARGEST:
        whole = values.astype(np.int64)
        if np.array_equal(whole, values):
            return whole
    return values

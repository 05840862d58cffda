"""Recognises an instance's format by its content, and applies the options that hold for every format."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from dpframe.errors import InputError
from dpframe.io.distances import ROUNDINGS, rounded
from dpframe.io.files import stem
from dpframe.io.tsplib.reader import read_tsplib
from dpframe.io.tsplib.sections import Dialect
from dpframe.model.arcs import without_huge_arcs
from dpframe.model.decoding import GUESSED
from dpframe.model.instance import Array, Instance
from dpframe.model.text import LARGEST, Text
from dpframe_planner.tables.answers import Answers
from dpframe_planner.tables.day import GENERAL
from dpframe_planner.tables.matrix import read_csv_matrix
from dpframe_planner.tables.roles import Tables, unfold
from dpframe_planner.tables.stops import read_csv_stops
from dpframe_planner.tables.units import UNITS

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
    tables: Tables | None = None,
    speed: float | None = None,
    objectives: Sequence[str] = (),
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
    if speed is not None and not 1 / LARGEST < speed < LARGEST:
        raise InputError(f"expected a speed above 0, got {speed}")
    tables = tables or Tables()
    answers = Answers(columns, tables.answers)
    name, (text, tables) = stem(text.name), unfold(text, tables, answers)
    stops = functools.partial(read_csv_stops, answers=answers, capacity=capacity, tables=tables, speed=speed)
    tsplib = functools.partial(read_tsplib, dialects=dialects)
    try:
        instance = _parse(text, rounding, [*readers, tsplib], stops, columns, tables.given, speed)
    except InputError as error:
        # A wrong code page can hide a header, or turn half of a character into a delimiter.
        if GUESSED in text.notices and error.file is not None and "--encoding" not in error.cause:
            raise InputError(f"{error.cause} ({GUESSED})", error.file, error.line) from None
        raise
    if rounding in ("nint", "trunc1") and instance.rounding != rounding:
        distance = rounded(instance.distance, rounding)
        instance = instance.evolve(distance=_whole(distance), rounding=rounding)
    instance = instance.evolve(
        name=instance.name or name,
        capacity=instance.capacity if capacity is None else capacity,
        vehicles=instance.vehicles if vehicles is None else vehicles,
        ids=instance.ids or tuple(range(instance.size)),
        notices=text.notices + instance.notices,
    )
    if instance.kind == GENERAL and not instance.sections:
        instance = _declared(instance, instance.extras, dialects)
    # Other kinds of problem may mean something else by a demand, such as a prize, or keep loads in own sections.
    if not instance.sections and (not instance.kind or "VRP" in instance.kind):
        if instance.demand is not None and instance.capacity is None:
            raise text.error("the file has demands but no capacity; give one with --capacity")
        if instance.demand is None and instance.capacity is not None:
            advice = "add them or remove CAPACITY" if capacity is None else "leave out --capacity"
            raise text.error(f"a capacity of {instance.capacity:g} is given, but the file has no demands; {advice}")
    if objectives:
        instance = _declared(instance, {"objectives": tuple(objectives)}, dialects)
    return _with_whole_numbers(instance)


def _declared(instance: Instance, extras: Mapping[str, Any], dialects: Sequence[Dialect]) -> Instance:
    """With these extras as the sections of the general dialect, so that a problem which lacks one refuses it."""
    known = {each.name: each for dialect in dialects if GENERAL in dialect.file_types for each in dialect.sections}
    if lacking := extras.keys() - known.keys():
        raise instance.error(f"no installed plugin honours {', '.join(sorted(lacking))}")
    sections = tuple(dict.fromkeys([*instance.sections, *map(known.__getitem__, extras)]))
    return instance.evolve(extras={**instance.extras, **extras}, sections=sections)


def _at_speed(text: Text, instance: Instance, speed: float) -> Instance:
    """For the formats that leave the speed to us, but know their units."""
    length, time = UNITS.get(instance.unit), UNITS.get(instance.clock)
    if instance.travel_time is not None or not (length and length.size and time and time.size):
        raise text.error("--speed is for a table of stops or a request without travel times; leave it out")
    pace = float(60 * length.size / time.size) / speed
    notices = (*instance.notices, f"vehicles drive {speed:g} km an hour")
    return instance.evolve(travel_time=instance.distance * pace, notices=notices)


def _parse(
    text: Text,
    rounding: str,
    readers: list[Reader],
    stops: Reader,
    columns: Mapping[str, str] | None,
    tables: list[str],
    speed: float | None,
) -> Instance:
    first = next(text.lines(), None)
    if first is None:
        raise text.error("the file is empty")
    options = [*["column"] * bool(columns), *tables]
    readers = [*readers, stops] if options else [*readers, stops, read_csv_matrix]
    for reader in readers:
        try:
            instance = reader(text, rounding)
        except InputError as error:
            if reader is read_csv_matrix and "x and y" in error.cause and "--column" not in error.cause:
                raise text.error(f"{error.cause}; {_NAME_COORDINATES}", error.line) from None
            if error.file is None:
                raise text.error(error.cause, error.line) from None
            raise
        if instance is not None and options and reader is not stops:
            raise text.error(f"--{options[0]} is for a table of stops, but this file has another format; leave it out")
        if instance is not None:
            instance = _with_closed_roads(instance)
            return instance if speed is None or reader is stops else _at_speed(text, instance, speed)
    if text.is_json:
        raise text.error("expected a request with vehicles, and with jobs or shipments, but this JSON has none of them")
    if columns:
        cause = f"--column names {', '.join(map(repr, columns))}, but the file has no such header over a table of stops"
        raise text.error(f"{cause}; it begins with {first[1][:60]!r}", first[0])
    raise text.error(
        "expected TSPLIB or VRPLIB keywords, a CSV header with x and y or latitude and longitude, "
        f"a CSV distance matrix, or the format of a plugin; got {first[1][:60]!r}; {_NAME_COORDINATES}",
        first[0],
    )


def _with_closed_roads(instance: Instance) -> Instance:
    """Before any rounding or speed changes the numbers that stand for no road."""
    given = ("distance", "travel_time") if instance.rounding == "explicit" else ("travel_time",)
    tables = {name: table for name in given if isinstance(table := instance.table(name), np.ndarray)}
    return instance.evolve(**{name: without_huge_arcs(table) for name, table in tables.items()})


def _with_whole_numbers(instance: Instance) -> Instance:
    changes: dict[str, Any] = {}
    for name in ("demand", "service", "windows", "travel_time", *["distance"] * (instance.rounding == "explicit")):
        if isinstance(values := instance.table(name), np.ndarray):
            changes[name] = _whole(values)
    for name in ("capacity", "vehicles", "max_length"):
        if (value := getattr(instance, name)) is not None:
            changes[name] = _whole(np.array(value)).item()
    return instance.evolve(**changes)


def _whole(values: Array) -> Array:
    """``values`` as int64 if nothing is lost."""
    if values.min() > -LARGEST and values.max() < LARGEST:
        whole = values.astype(np.int64)
        if np.array_equal(whole, values):
            return whole
    return values

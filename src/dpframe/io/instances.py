"""Offers a file to each reader in turn, and applies the options that hold for every format."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dpframe.errors import InputError, blaming, unexpected
from dpframe.io.distances import ROUNDINGS, rounded
from dpframe.io.files import stem
from dpframe.io.formats import Option, Reader, Source, foreign_option, own_values
from dpframe.model.data.arcs import without_huge_arcs
from dpframe.model.data.decoding import GUESSED
from dpframe.model.data.instance import Array, Instance
from dpframe.model.data.text import LARGEST, Text


def read_instance(
    source: Source, readers: Sequence[Reader], general: Sequence[Option], values: Mapping[str, Any]
) -> Instance:
    """``values`` are those of the readers' options, and of the ``general`` ones."""
    _check_limits(source)
    decoded = source.file.decoded
    notices = decoded.notices if isinstance(decoded, Text) else ()
    try:
        instance = _with_closed_roads(_parse(source, readers, values))
    except InputError as error:
        # A wrong code page can hide a header, or turn half of a character into a delimiter.
        hint = f" ({GUESSED})" if GUESSED in notices and "--encoding" not in error.cause else ""
        raise InputError(error.cause + hint, error.file or source.file.name, error.line) from None
    if source.rounding in ("nint", "trunc1") and instance.rounding != source.rounding:
        instance = instance.evolve(
            distance=_whole(rounded(instance.distance, source.rounding)), rounding=source.rounding
        )
    instance = instance.evolve(
        name=instance.name or stem(source.file.name),
        capacity=instance.capacity if source.capacity is None else source.capacity,
        vehicles=instance.vehicles if source.vehicles is None else source.vehicles,
        ids=instance.ids or tuple(range(instance.size)),
        notices=notices + instance.notices,
    )
    _check_loads(source, instance)
    for option in general:
        if option.apply and option.name in values:
            with blaming(f"option {option.flag}"):
                instance = option.apply(instance, values[option.name])
    return _with_whole_numbers(instance)


def _check_limits(source: Source) -> None:
    if source.rounding not in ROUNDINGS:
        raise InputError(f"expected one of {', '.join(ROUNDINGS)} for the rounding, got {source.rounding!r}")
    if source.capacity is not None and not 0 <= source.capacity < LARGEST:
        raise InputError(f"expected a capacity from 0 to {LARGEST:g}, got {source.capacity}")
    if source.vehicles is not None and (source.vehicles < 1 or source.vehicles % 1):
        raise InputError(f"expected a whole number of vehicles, at least 1, got {source.vehicles}")


def _parse(source: Source, readers: Sequence[Reader], values: Mapping[str, Any]) -> Instance:
    decoded = source.file.decoded
    if isinstance(decoded, Text) and next(decoded.lines(), None) is None:
        raise InputError("the file is empty")
    for reader in readers:
        try:
            with blaming(culprit := f"reader {reader.name}"):
                instance: object = reader.read(source, **own_values(reader, values))
        except InputError as error:
            if error is decoded:
                continue
            raise
        if isinstance(instance, Instance):
            if foreign := foreign_option(values, [reader], readers):
                raise InputError(f"{foreign}, but this file has another format; leave it out")
            return instance
        if instance is not None:
            raise unexpected(culprit, "a dpframe.Instance or None", instance)
    number, line = next(source.text.lines())
    known = ", ".join(reader.description for reader in readers if reader.description)
    raise source.text.error(f"expected {known}, or the format of a plugin; got {line[:60]!r}", number)


def _check_loads(source: Source, instance: Instance) -> None:
    # Other kinds of problem may mean something else by a demand, such as a prize, or keep loads in own sections.
    if instance.sections or (instance.kind and "VRP" not in instance.kind):
        return
    if instance.demand is not None and instance.capacity is None:
        raise InputError("the file has demands but no capacity; give one with --capacity", source.file.name)
    if instance.demand is None and instance.capacity is not None:
        advice = "add them or remove CAPACITY" if source.capacity is None else "leave out --capacity"
        cause = f"a capacity of {instance.capacity:g} is given, but the file has no demands; {advice}"
        raise InputError(cause, source.file.name)


def _given_tables(instance: Instance) -> tuple[str, ...]:
    return ("distance", "travel_time") if instance.rounding == "explicit" else ("travel_time",)


def _with_closed_roads(instance: Instance) -> Instance:
    """Before any rounding changes the numbers that stand for no road."""
    given = _given_tables(instance)
    tables = {name: table for name in given if isinstance(table := instance.table(name), np.ndarray)}
    return instance.evolve(**{name: without_huge_arcs(table) for name, table in tables.items()})


def _with_whole_numbers(instance: Instance) -> Instance:
    changes: dict[str, Any] = {}
    for name in ("demand", "service", "windows", *_given_tables(instance)):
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

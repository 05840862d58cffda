"""Recognises an instance's format by its content, and applies the options that hold for every format."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

from dpframe.errors import InputError
from dpframe.formats.csv_matrix import read_csv_matrix
from dpframe.formats.csv_stops import read_csv_stops
from dpframe.formats.distances import ROUNDINGS, RULES
from dpframe.formats.files import stem
from dpframe.formats.text import LARGEST, Text
from dpframe.formats.tsplib import read_tsplib
from dpframe.instance import Array, Instance

Reader = Callable[[Text, str], Instance | None]
"""(text, rounding) to an instance, or to None if the text is in another format."""


def read_instance(
    text: Text,
    *,
    rounding: str = "auto",
    capacity: float | None = None,
    vehicles: int | None = None,
    readers: Iterable[Reader] = (),
) -> Instance:
    """Parse ``text``. ``readers`` go before the built-in ones; ``capacity`` and ``vehicles`` override the file."""
    if rounding not in ROUNDINGS:
        raise InputError(f"expected one of {', '.join(ROUNDINGS)} for the rounding, got {rounding!r}")
    if capacity is not None and not 0 <= capacity < LARGEST:
        raise InputError(f"expected a capacity from 0 to {LARGEST:g}, got {capacity}")
    if vehicles is not None and (vehicles < 1 or vehicles % 1):
        raise InputError(f"expected a whole number of vehicles, at least 1, got {vehicles}")
    instance = _parse(text, rounding, [*readers, read_tsplib, read_csv_stops, read_csv_matrix])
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
    # Other kinds of problem may mean something else by a demand, such as a prize.
    if not instance.kind or "VRP" in instance.kind:
        if instance.demand is not None and instance.capacity is None:
            raise text.error("the file has demands but no capacity; give one with --capacity")
        if instance.demand is None and instance.capacity is not None:
            raise text.error(f"a capacity of {instance.capacity:g} is given, but the file has no demands")
    return _with_whole_numbers(instance)


def _parse(text: Text, rounding: str, readers: list[Reader]) -> Instance:
    first = next(text.lines(), None)
    if first is None:
        raise text.error("the file is empty")
    for reader in readers:
        try:
            instance = reader(text, rounding)
        except InputError as error:
            if error.file is None:
                raise text.error(error.cause, error.line) from None
            raise
        if instance is not None:
            return instance
    raise text.error(
        "expected TSPLIB or VRPLIB keywords, a CSV header with x and y or latitude and longitude, "
        f"a CSV distance matrix, or the format of a plugin; got {first[1][:60]!r}",
        first[0],
    )


def _with_whole_numbers(instance: Instance) -> Instance:
    changes: dict[str, Any] = {}
    for name in ("demand", "service", "windows", *["distance"] * (instance.rounding == "explicit")):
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

"""Reads a spreadsheet with one stop in each row, with the vehicles, depots and matrices that stand beside it.

Nothing that may be a rule is dropped: a column is understood, evidently only describes, or is refused.
"""

from collections.abc import Mapping
from typing import Any

from dpframe import InputError, Instance, Text
from dpframe.io import Source
from dpframe_planner.options import checked_speed
from dpframe_planner.tables.answers import Answers, Declared
from dpframe_planner.tables.day import read_day
from dpframe_planner.tables.instances import instance_of
from dpframe_planner.tables.roads.matrix import NAME_COORDINATES, read_matrix
from dpframe_planner.tables.sheets import Tables


def read_table(
    source: Source, whole: Text, *, columns: Mapping[str, str] | None = None, speed: float | None = None, **given: Any
) -> Instance:
    """A table of stops, or else a matrix. ``given`` has the saved answers, the sheet, and the other tables."""
    given = {name: each for name, each in given.items() if each is not None}
    if isinstance(depot := given.get("depot"), tuple | list):
        given["depot"] = "; ".join(f"{float(number):.12f}" for number in depot)
    for_stops = bool(columns or given)
    declared = Declared(source.problems, chosen=source.plugin is not None)
    answers = Answers(columns, given.pop("answers", None), declared)
    tables = Tables(whole, answers, given.pop("sheet", None), given)
    speed = None if speed is None else checked_speed(speed)
    if day := read_day(tables, answers, source.capacity):
        instance = instance_of(day, source, speed)
    elif for_stops or tables.fleet or tables.depots or tables.matrices or not (matrix := read_matrix(tables.stops)):
        raise _unknown(tables.stops, columns)
    elif speed:
        raise tables.stops.error("--speed is for a table of stops or a request without travel times; leave it out")
    else:
        instance = matrix
    return instance.evolve(notices=(*tables.notices, *instance.notices))


def _unknown(text: Text, columns: Mapping[str, str] | None) -> InputError:
    """This reader is the last, so the file has no known format."""
    number, line = next(text.lines(), (1, ""))
    if text.is_json:
        return text.error("expected a request with vehicles, and with jobs or shipments, but this JSON has none")
    if columns:
        cause = f"--column names {', '.join(map(repr, columns))}, but the file has no such header over a table of stops"
        return text.error(f"{cause}; it begins with {line[:60]!r}", number)
    return text.error(
        "expected TSPLIB or VRPLIB keywords, a CSV header with x and y or latitude and longitude, "
        f"a CSV distance matrix, or the format of a plugin; got {line[:60]!r}; {NAME_COORDINATES}",
        number,
    )

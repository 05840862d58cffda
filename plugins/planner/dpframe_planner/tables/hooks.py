"""The readers of tables, and their options."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dpframe import InputError
from dpframe.io import File, Option, Reader, Source
from dpframe_planner.options import SPEED, checked_speed

if TYPE_CHECKING:
    from dpframe import Instance, Text

_NAME_COORDINATES = (
    "in a table of stops, --column HEADER=x --column HEADER=y names the coordinates, or =latitude and =longitude"
)


def _meanings(columns: list[str]) -> dict[str, str]:
    from dpframe_planner.tables.answers import Answers, split_answer

    meanings: dict[str, str] = {}
    for header, meaning in map(split_answer, columns):
        if meanings.setdefault(header, meaning) != meaning:
            raise InputError(f"--column gives {header!r} two meanings, {meanings[header]} and {meaning}")
    Answers(meanings)
    return dict(sorted(meanings.items()))


def text_of(file: File) -> Text:
    """The decoded text, or a ``Workbook``."""
    from dpframe_planner.tables.cells.workbook import is_workbook, read_workbook

    return read_workbook(file.data, file.name) if is_workbook(file.data) else file.text


def _read(
    source: Source, *, columns: Mapping[str, str] | None = None, speed: float | None = None, **given: Any
) -> Instance | None:
    from dpframe_planner.tables.answers import Answers
    from dpframe_planner.tables.day import GENERAL
    from dpframe_planner.tables.reader import read_csv_stops
    from dpframe_planner.tables.roads.matrix import read_csv_matrix
    from dpframe_planner.tables.sheets import Tables, unfold

    if isinstance(depot := given.get("depot"), tuple | list):
        given["depot"] = "; ".join(f"{float(number):.12f}" for number in depot)
    tables = Tables(**{name: text_of(each) if isinstance(each, File) else each for name, each in given.items()})
    answers = Answers(columns, tables.answers)
    text, tables = unfold(whole := text_of(source.file), tables, answers)
    speed = None if speed is None else checked_speed(speed)
    instance = read_csv_stops(text, source.rounding, answers, source.capacity, tables, speed)
    if instance is None and not (columns or tables.given):
        try:
            instance = read_csv_matrix(text, source.rounding)
        except InputError as error:
            if "x and y" in error.cause and "--column" not in error.cause:
                raise text.error(f"{error.cause}; {_NAME_COORDINATES}", error.line) from None
            raise
        if instance and speed:
            raise text.error("--speed is for a table of stops or a request without travel times; leave it out")
    if instance is None:
        raise _unknown(text, columns)
    if instance.kind == GENERAL and not instance.sections:
        instance = instance.evolve(sections=tuple(each for each in source.sections if each.name in instance.extras))
    return instance if text is whole else instance.evolve(notices=text.notices + instance.notices)


def _unknown(text: Text, columns: Mapping[str, str] | None) -> InputError:
    """This reader is the last, so the file has no known format."""
    number, line = next(text.lines(), (1, ""))
    if text.is_json:
        return text.error(
            "expected a request with vehicles, and with jobs or shipments, but this JSON has none of them"
        )
    if columns:
        cause = f"--column names {', '.join(map(repr, columns))}, but the file has no such header over a table of stops"
        return text.error(f"{cause}; it begins with {line[:60]!r}", number)
    return text.error(
        "expected TSPLIB or VRPLIB keywords, a CSV header with x and y or latitude and longitude, "
        f"a CSV distance matrix, or the format of a plugin; got {line[:60]!r}; {_NAME_COORDINATES}",
        number,
    )


# Stored batches depend on these names, and on the order of fleet, distances and durations.
_OPTIONS = (
    Option(
        "columns",
        "What a column in a table of stops means, such as demand, earliest or ignore; may be repeated.",
        flag="--column",
        metavar="HEADER=MEANING",
        repeated=True,
        parse=_meanings,
    ),
    Option("answers", "Saved answers for --column, one in each line.", Path),
    Option("sheet", "The sheet of a workbook that has the stops.", metavar="NAME"),
    Option("fleet", "A table of vehicles, beside a table of stops.", Path),
    Option(
        "depot", "A table of depots, coordinates such as 52.09,5.11, or the id of a stop.", Path | str, metavar="WHERE"
    ),
    Option("distances", "A matrix for a table of stops: CSV, or OSRM's response.", Path),
    Option("durations", "Travel times, in the same forms as --distances.", Path),
    SPEED,
)
READERS = [Reader("table", _read, "a table of stops", options=_OPTIONS, rank=3)]

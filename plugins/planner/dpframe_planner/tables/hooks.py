"""The readers of tables, and their options."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from dpframe import InputError
from dpframe.io import File, Option, Reader, Source
from dpframe_planner.options import SPEED

if TYPE_CHECKING:
    from dpframe import Instance, Text

_NO_WORKBOOKS = {
    b"PK\x03\x04": "a zip archive; unpack it, or save the workbook as .xlsx or CSV",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx without a password, or as CSV",
}


def _meanings(columns: list[str]) -> dict[str, str]:
    from dpframe_planner.tables.answers import split_answer

    meanings: dict[str, str] = {}
    for header, meaning in map(split_answer, columns):
        if meanings.setdefault(header, meaning) != meaning:
            raise InputError(f"--column gives {header!r} two meanings, {meanings[header]} and {meaning}")
    return dict(sorted(meanings.items()))


def text_of(file: File) -> Text:
    """The decoded text, or a ``Workbook``."""
    # A zip archive lists its members' names in plain, both before each and at its end.
    if file.data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in file.data:
        from dpframe_planner.tables.cells.workbook import read_workbook

        return read_workbook(file.data, file.name)
    if kind := _NO_WORKBOOKS.get(file.data[:4]):
        raise InputError(f"expected text, got {kind}", file.name)
    return file.text


def _read(source: Source, **options: Any) -> Instance:
    from dpframe_planner.tables.reader import read_table

    options = {name: text_of(each) if isinstance(each, File) else each for name, each in options.items()}
    return read_table(source, text_of(source.file), **options)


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

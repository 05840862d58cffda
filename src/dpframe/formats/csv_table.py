"""Finds a table of stops in a file, and takes it apart into columns."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping

import attrs

from dpframe.errors import InputError
from dpframe.formats.csv_cells import Notation, Row, find_header, refuse_totals
from dpframe.formats.csv_column import Column, split_unit
from dpframe.formats.csv_columns import Choices, Columns, all_of, assign_columns, require_width, split_columns
from dpframe.formats.csv_fleet_columns import is_for_fleet
from dpframe.formats.csv_headers import FURTHER
from dpframe.formats.csv_times import Group, split_window
from dpframe.formats.csv_unused import refuse_constraints
from dpframe.formats.tables import Tables
from dpframe.model.formula import MAX_NODES
from dpframe.model.text import Text

_ID = re.compile(r"\d{1,14}(\.0+)?", re.ASCII)


@attrs.frozen
class StopTable:
    text: Text
    columns: Columns
    unused: list[Column]
    ids: list[int]
    labels: list[str] | None
    notation: Notation
    times: dict[str, Group]

    @property
    def has_coordinates(self) -> bool:
        return {"x", "y"} <= self.columns.keys() or {"latitude", "longitude"} <= self.columns.keys()


def find_table(text: Text, mapping: Mapping[str, str], tables: Tables, *, capacity_given: bool) -> StopTable | None:
    """``mapping`` is the user's ``--column``. Beside a matrix, stops need no coordinates."""
    choices = Choices.of(mapping)
    for name in filter(is_for_fleet, mapping) if tables.fleet is None else ():
        raise text.error(f"--column names {name!r}, but there is no table of vehicles")
    found = find_header(text, choices.locates_stops) or (tables.has_matrix and find_header(text, choices.names_stops))
    if not found:
        _refuse_choices(text, choices)
        return None
    delimiter, header, below = found
    body = list(itertools.islice(below, MAX_NODES + 1))
    columns, unused = _table(text, header, body, choices, capacity_given, fleet_given=tables.fleet is not None)
    second = {name[:-1]: column for name, column in columns.items() if name in ("earliest2", "latest2", "window2")}
    identities, timed = _identities(columns), {"window": split_window(columns), "window2": split_window(second)}
    notation = _notation(text, delimiter, columns, [column for group in timed.values() for column in group.values()])
    times = {name: Group(group, notation) for name, group in timed.items()}
    return StopTable(text, columns, unused, *identities, notation, times)


def _refuse_choices(text: Text, choices: Choices) -> None:
    """If a row has a header that the user named, say what it lacks to be the header of a table of stops."""
    names = [name for name in choices.headings if not name.startswith("#")]

    def is_named(cells: list[str]) -> bool:
        return len(cells) > 1 and any(choices.places(name, cells) for name in names)

    if found := find_header(text, is_named):
        choices.require_known(text, found[1])
        cause = "--column is for a table of stops, which needs columns for x and y, or for latitude and longitude"
        raise text.error(f"{cause}; name both with --column, or leave it out for a distance matrix", found[1][0])


def _table(
    text: Text, header: Row, body: list[Row], choices: Choices, capacity_given: bool, *, fleet_given: bool
) -> tuple[Columns, list[Column]]:
    """The column of each meaning, and those that can safely be left out."""
    width = require_width(text, header, body, choices)
    every = split_columns(text, header, body, choices) if body else []
    if not 2 <= (count := len(every[0].cells) if every else 0) <= MAX_NODES:
        got = "more" if count > MAX_NODES else count
        raise text.error(f"expected 2 to {MAX_NODES:,} stops below the header, got {got}", header[0])
    columns, unused = assign_columns(every, capacity_given=capacity_given, fleet_given=fleet_given)
    needed = max(column.place for name, column in columns.items() if name not in ("depot", "type", *FURTHER)) + 1
    for line, cells in body[-count:]:
        if len(cells) < needed:
            raise text.error(f"expected {width} cells as in the header, got {len(cells)}", line)
    refuse_totals(text, [column.cells[-1] for column in every if column.meaning in ("id", "name", None)])
    timed = any(columns[name].filled for name in ("earliest", "latest", "window") if name in columns)
    refuse_constraints(unused, timed=timed)
    return columns, unused


def _identities(columns: Columns) -> tuple[list[int], list[str] | None]:
    """The id and the name of each row. Ids that are not whole numbers serve as names."""
    ids = list(range(len(next(iter(columns.values())).cells)))
    names = [cell for _, cell in columns["name"].cells] if "name" in columns else []
    given = names if any(names) else None
    if (column := columns.get("id")) is None:
        return ids, given
    if all(_ID.fullmatch(cell) for _, cell in column.cells):
        try:
            return column.text.node_ids(column.cells), given
        except InputError as error:
            raise column.error(error.cause, error.line) from None
    first: dict[str, int] = {}
    for number, cell in column.cells:
        if cell and first.setdefault(cell, number) != number:
            raise column.error(f"id {cell!r} is repeated; it is first given on line {first[cell]}", number)
    return ids, given or [cell for _, cell in column.cells]


def _notation(text: Text, delimiter: str, columns: Columns, timed: list[Column]) -> Notation:
    degrees = [columns[name] for name in ("latitude", "longitude") if name in columns]
    others = [each for name in ("x", "y", "demand", "pickup", "capacity", "vehicles") for each in all_of(columns, name)]
    numeric = [*degrees, *others, *timed]
    cells = sorted((line, split_unit(cell)[0]) for column in numeric for line, cell in column.cells)
    return Notation.of(text, delimiter, cells, [cell for column in degrees for cell in column.cells])

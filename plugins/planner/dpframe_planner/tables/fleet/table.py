"""Finds a table of vehicles in a file, and gives each column its meaning."""

import re

import attrs

from dpframe import Text
from dpframe.io import MAX_TABLE
from dpframe_planner.tables.cells.clock import is_date, mentions_time, read_clock, split_range
from dpframe_planner.tables.cells.column import Column, Doubts, flag, is_numeric
from dpframe_planner.tables.cells.coordinates import are_points, with_points_split
from dpframe_planner.tables.cells.grid import Choices, Grid, read_grid
from dpframe_planner.tables.cells.rows import Header, find_header, head
from dpframe_planner.tables.cells.status import gives_status
from dpframe_planner.tables.fleet.columns import COSTS, KINDS
from dpframe_planner.tables.headers.phrases import phrase
from dpframe_planner.tables.headers.units import UNITS
from dpframe_planner.tables.headers.words import key, vocabulary

_DIGITAL = re.compile(r"(0[4-9]|1\d|2[0-4])(00|15|30|45)|[0-2]?\d\.[0-5]\d")
UNLIMITED = vocabulary("any unlimited asneeded inf")


def find_fleet_header(text: Text, choices: Choices, least: int) -> Header | None:
    """The first row without numbers that has ``least`` meanings, one of them more than a label."""

    def is_header(cells: list[str]) -> bool:
        found = set(choices.meanings(cells)) - {None}
        return len(found) >= least and bool(least == 1 or found - {"id", "name", "count"}) and _is_worded(cells)

    return find_header(text, is_header)


def _is_worded(cells: list[str]) -> bool:
    return not any(map(is_numeric, cells))


def fleet_grid(text: Text, choices: Choices, doubts: Doubts) -> Grid:
    found = find_fleet_header(text, choices, 2) or find_fleet_header(text, choices, 1)
    if found is None or None in choices.meanings([cell for cell in found.row[1] if cell]):
        # A vehicle's row may have a word that is a header too. Then the true one stands above it, and is as wide.
        width = sum(map(bool, found.row[1])) if found else 2
        above = find_header(text, lambda cells: sum(map(bool, cells)) >= max(width, 2) and _is_worded(cells))
        found = above if above and (not found or _leads_to(text, above, found)) else found
    if found is None:
        expected = "expected a table of vehicles, with headers such as vehicle, count, capacity and shift"
        raise text.error(expected, next(text.lines(), (1, ""))[0])
    grid = with_points_split(read_grid(text, found, choices, _judged, 1, MAX_TABLE), doubts)
    grid = grid.replacing({each: [each.read_as(_judged_number(each, grid))] for each in grid.having("count")})
    columns = [_with_unit(column) for column in grid.columns if column.filled]
    if not columns and not grid.own:
        raise text.error("expected a filled column in the table of vehicles", found.row[0])
    return attrs.evolve(grid, columns=columns)


def _leads_to(text: Text, first: Header, second: Header) -> bool:
    """Whether the rows from one to the other are all as wide as the second."""
    between = [cells for line, cells in head(text, second.delimiter) if first.row[0] <= line < second.row[0]]
    return bool(between) and all(sum(map(bool, cells)) >= sum(map(bool, second.row[1])) for cells in between)


def _judged(column: Column) -> str | None:
    """``Start`` may stand over places or over times, and ``Available`` over hours or over yes and no."""
    meaning, cells, said = column.meaning, column.values, column.says
    clocks, ranges = bool(cells) and all(map(read_clock, cells)), any(map(split_range, cells))
    if said.is_only("from until") and not said.has("depot") and all(map(_DIGITAL.fullmatch, cells)):
        clocks = bool(cells)
    if meaning is None:
        return "status" if gives_status(column) else None
    if meaning in ("id", "name") and cells and all(map(mentions_time, cells)):
        # "Van" is Dutch for "from".
        return "shift start" if clocks and said.words == ("van",) else None
    if meaning in ("id", "name", "start") and column.holds_answers:
        return None
    if meaning in ("start", "end", "return") and (clocks or (column.heading.unit and column.holds_numbers)):
        return "shift start" if meaning == "start" else "shift end"
    if meaning in ("start", "end") and are_points(cells):
        return f"{meaning} point"
    if meaning == "end" and column.holds_flags and not column.holds_numbers and said.has("depot"):
        return "return"
    if meaning == "max duration" and clocks and not said.has("duration length shift time_unit total route"):
        # "Max time" over 17:30 is rather the end of the shift.
        return meaning if all(len(cell) < 5 or cell < "13" for cell in cells) else None
    if meaning == "return" and not column.holds_flags and said.has("depot until"):
        return "end"
    if meaning in ("shift start", "shift end") and all(map(is_date, cells)):
        return "date"
    if meaning == "status" and clocks and said.has("from until"):
        return "shift start" if said.has("from") else "shift end"
    if meaning == "status" and said.has("available") and (ranges or column.holds_numbers) and not column.holds_flags:
        return "shift" if ranges else "count"
    if meaning == "shift" and not ranges:
        hours = column.holds_numbers and said.has("time_unit") and said.has("shift available")
        return "max duration" if hours else None
    if meaning in ("break", "break start") and ranges:
        return "break window"
    if meaning == "break":
        return None if all(flag(cell) is not None for cell in cells) else meaning
    if meaning == "count":
        return meaning if any(is_numeric(cell) or key(cell) in UNLIMITED for cell in cells) else "name"
    if meaning == "capacity" and said.has("vehicle") and said.has("mass") and not said.has("capacity max demand"):
        return None
    if meaning == "capacity" and not any(map(is_numeric, cells)) and not column.heading.certain:
        return "name" if "size" in said.words else None
    if KINDS.get(meaning) in COSTS and not _states_plain_rate(column.header[1]):
        return None
    return meaning


def _judged_number(column: Column, grid: Grid) -> str | None:
    """``Number`` counts the vehicles of a type, but beside a driver it is the vehicle's own."""
    numbers = {int(cell) for cell in column.values if cell.isdecimal()}
    labels = [each.says for each in grid.having("id", "name")]
    if column.mapped or not column.says.is_only("id") or not len(numbers) == len(column.cells) > 1:
        return "count"
    if any(said.has("driver plate") for said in labels):
        return "id"
    own = min(numbers) > 20 or max(numbers) == len(numbers)
    return None if own and not any(said.has("type") for said in labels) else "count"


def _states_plain_rate(header: str) -> bool:
    """Not one in cents, or for 100 km."""
    return not any(word.startswith(("100", "cent")) or word in ("ct", "pence") for word in phrase(header).words)


def _with_unit(column: Column) -> Column:
    """The unit of a rate is what it is paid for or measured in, wherever the header has that."""
    said, unit, kind = phrase(column.header[1]), column.heading.unit, KINDS.get(str(column.meaning))
    if column.mapped and unit and unit.kind != "unknown":
        return column
    if column.meaning == "shift" and not column.mapped and "(" not in column.header[1]:
        # "Working hours" says what the column holds, and not in which unit.
        unit = None if all(re.search(r"\d[.:]\d\d", cell) for cell in column.values) else unit
    elif kind == "speed":
        named = UNITS["mi"] if "mph" in said.words else UNITS["km"] if {"kmh", "kph"} & {*said.words} else None
        unit = named or said.unit(frozenset(["length_unit"])) or (None if column.mapped else unit)
        unit = UNITS["s"] if {"s", "min"} & {*said.words} else unit
    elif kind in ("per length", "per time"):
        unit = said.unit(frozenset(["length_unit" if kind == "per length" else "time_unit"]))
    return column.in_unit(unit)


def vehicle_labels(grid: Grid) -> list[Column]:
    """The columns that say what to call each vehicle: the id if there is one, and then the names, the best first."""
    columns = grid.having("id", "name")
    columns = [column for column in columns if column.heading.certain] or columns
    ids, names = ([column for column in columns if column.meaning == meaning] for meaning in ("id", "name"))
    ids.sort(key=lambda column: (not column.mapped, -len(column.values), column.says.has("driver")))
    return [*ids[:1], *sorted(names, key=lambda column: -len(column.values))]

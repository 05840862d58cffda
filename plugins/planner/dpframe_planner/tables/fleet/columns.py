"""Finds a table of vehicles, and gives each column its meaning: by its header, held against its cells."""

import re
from typing import Literal

import attrs

from dpframe import Text
from dpframe.io import MAX_TABLE
from dpframe_planner.tables.cells.clock import is_date, mentions_time, read_clock, split_range
from dpframe_planner.tables.cells.column import Column, Doubts, flag, is_numeric
from dpframe_planner.tables.cells.coordinates import are_points, with_points_split
from dpframe_planner.tables.cells.grid import Choices, Grid, read_grid
from dpframe_planner.tables.cells.rows import Header, find_header, head
from dpframe_planner.tables.cells.status import gives_status
from dpframe_planner.tables.headers.phrases import Pattern, phrase
from dpframe_planner.tables.headers.units import UNITS
from dpframe_planner.tables.headers.vocabulary import POINTS, Vocabulary
from dpframe_planner.tables.headers.words import by_spelling, key, vocabulary

Kind = Literal["whole", "money", "length", "duration", "list", "per length", "per time", "speed", "factor", "trips"]
"""How ``Fleet`` reads a column's cells."""
COSTS = ("money", "per length", "per time")
_DIGITAL = re.compile(r"(0[4-9]|1\d|2[0-4])(00|15|30|45)|[0-2]?\d\.[0-5]\d")
UNLIMITED = vocabulary("any unlimited asneeded inf")
_OWN = "vehicle driver route"
_LOAD = "capacity|demand|mass|volume|mass_unit|volume_unit|count_unit"
_PLACE = f"{_OWN} depot place address id name stop assigned"
_WHEN = f"{_OWN} shift service time window available time_unit clock_unit day"
_BREAK = f"{_OWN} time window time_unit clock_unit"
_PRICE = f"{_OWN} average total currency"


@attrs.frozen
class Trait(Pattern):
    """A column that fills one field of ``Vehicle``, unless its cell is blank. The others have code of their own."""

    kind: Kind = "whole"
    field: str = ""


def _coordinates(side: str, needs: str, allows: str) -> list[Pattern]:
    plane = f"{_OWN} gps coordinate angle_unit length_unit place depot {allows}"
    return [
        Pattern(f"{side} point", f"latitude longitude {needs}", f"{plane} x y"),
        *(Pattern(f"{side} {axis}", f"{axis} {needs}", f"{plane} x y") for axis in ("latitude", "longitude")),
        Pattern(f"{side} point", f"x y {needs}", plane),
        *(Pattern(f"{side} {axis}", f"{axis} {needs}", plane) for axis in "xy"),
        Pattern(f"{side} point", f"coordinate|gps {needs}", f"{plane} x y"),
    ]


_PATTERNS = (
    *_coordinates("start", "", "from"),
    *_coordinates("end", "until|destination|return|arrival", ""),
    Pattern("id", "id", f"{_OWN} plate"),
    Pattern("count", "count vehicles", "available max total type"),
    Pattern("count", "count", "vehicle available total"),
    Pattern("name", "name|type|plate|vehicle|driver|route", f"{_OWN} id category"),
    Pattern("name", "skill type"),
    Pattern("status", "status|active|inactive|available", _OWN),
    Pattern("status", "active", "shift available"),
    Trait("max stops", "max stop|order|delivery|customer", f"{_OWN} count id day shift", "whole", "max_stops"),
    Pattern("capacity", _LOAD, f"{_OWN} max total count loading place trip first second third"),
    Trait("trips", "trip", f"{_OWN} max count id day", "trips", "max_reloads"),
    Trait("speed factor", "speed factor", _OWN, "factor", "speed"),
    Trait("speed", "speed", f"{_OWN} average variable length_unit time_unit", "speed", "speed"),
    Pattern("speed", "length_unit time_unit"),
    Pattern("distance cost", "cost|currency distance|length_unit", f"{_PRICE} count_unit fuel variable"),
    Trait("fixed cost", "cost|currency fixed|day", _PRICE, "money", "fixed_cost"),
    Trait("hourly cost", "cost|currency hourly|time_unit", f"{_PRICE} shift variable time", "per time", "time_cost"),
    Trait("distance cost", "cost variable", _PRICE, "per length", "distance_cost"),
    Trait("max distance", "range", f"{_OWN} max length_unit", "length", "max_distance"),
    Pattern("max distance", "max distance|length_unit", f"{_OWN} total day variable"),
    Pattern("max distance", "max route length", "length_unit"),
    Pattern("break end", "break until|late", f"{_BREAK} from"),
    Pattern("break start", "break from|early", _BREAK),
    Pattern("break window", "break window", _BREAK),
    Pattern("break", "break", f"{_BREAK} duration length"),
    Pattern("max duration", "max duration|time|time_unit|shift", f"{_WHEN} length total"),
    Trait("max duration", "shift duration|length", _WHEN, "duration", "max_duration"),
    Pattern("return", "return", f"{_OWN} depot until need from"),
    Pattern("start", "from|depot", _PLACE),
    Pattern("start", "place", _OWN),
    Pattern("end", "until|destination|return", _PLACE),
    Pattern("shift end", "until|late|return|close", f"{_WHEN} arrival max"),
    Pattern("shift start", "from|early|open", _WHEN),
    Pattern("date", "date|day", "shift available"),
    Pattern("shift", "shift|window|available|time", _WHEN),
    Trait("skills", "skill", f"{_OWN} has available", "list", "skills"),
    Pattern("territory", "zone", f"{_OWN} id name assigned delivery service"),
)
_CERTAIN = {
    "id": "id no nr vehicleid vehicleno vehiclenumber",
    "count": "count vehicles fleetsize",
    "name": "name vehicle vehiclename van truck driver drivername plate registration fahrzeug fahrer kennzeichen "
    "véhicule vehículo voertuig naam type vehicletype",
    "capacity": "capacity",
    "distance cost": "perkm permile",
    "fixed cost": "fixed",
    "hourly cost": "perhour",
    "max distance": "range",
    "return": "return returns returntodepot returnstodepot roundtrip",
    "open": "open openroute openend",
    "start": "startid startat startsat",
    "end": "endid endat endsat destination",
    "shift end": "horalímite heurelimite",
    "shift": "hours",
}
_LIKELY = {"start x": "x", "start y": "y", "count": "number", "name": "unit unitno unitid unitnumber asset assetid"}
_NAMED = dict.fromkeys(each.meaning for each in _PATTERNS if not each.meaning.endswith(("point", "date")))
_MEANINGS = [*_NAMED, *(f"{side} {form}" for side in ("start", "end") for form in POINTS), "open", "ignore"]
OF_VEHICLES = Vocabulary(_MEANINGS, by_spelling(_CERTAIN), by_spelling(_LIKELY), _PATTERNS, prefix="vehicles:")
KINDS = {each.meaning: each.kind for each in _PATTERNS if isinstance(each, Trait)}
FIELDS = {each.meaning: each.field for each in _PATTERNS if isinstance(each, Trait)}


def find_fleet_header(text: Text, choices: Choices, least: int) -> Header | None:
    """The first row without numbers that has ``least`` meanings, one of them more than a label."""

    def is_header(cells: list[str]) -> bool:
        found = set(choices.meanings(cells)) - {None}
        telling = least == 1 or bool(found - {"id", "name", "count"})
        return len(found) >= least and telling and not any(map(is_numeric, cells))

    return find_header(text, is_header)


def fleet_grid(text: Text, choices: Choices, doubts: Doubts) -> Grid:
    found = find_fleet_header(text, choices, 2) or find_fleet_header(text, choices, 1)
    if found is None or None in choices.meanings([cell for cell in found.row[1] if cell]):
        # A vehicle's row may have a word that is a header too. Then the true one stands above it, and is as wide.
        width = max(2, sum(map(bool, found.row[1]))) if found else 2
        above = find_header(text, lambda cells: sum(map(bool, cells)) >= width and not any(map(is_numeric, cells)))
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
    # A rate may be in cents, or for 100 km.
    scaled = any(word.startswith(("100", "cent")) or word in ("ct", "pence") for word in phrase(column.header[1]).words)
    return None if scaled and KINDS.get(meaning) in COSTS else meaning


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

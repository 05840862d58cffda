"""Reads a spreadsheet with one stop in each row."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterator

import attrs
import numpy as np

from dpframe.formats.csv_cells import Notation, Row, find_header, refuse_totals
from dpframe.formats.csv_columns import assign_columns, has_position
from dpframe.formats.distances import EARTH_RADIUS, distance_matrix, great_circle_matrix
from dpframe.formats.nodes import depot_first
from dpframe.formats.text import Line, Text
from dpframe.instance import MAX_NODES, Array, Instance

Columns = dict[str, list[Line]]

_TIMES = ("earliest", "latest", "service")
_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE | re.ASCII)
_ID = re.compile(r"\d{1,14}(\.0+)?", re.ASCII)
_YES = {"1", "1.0", "true", "yes", "y", "x", "depot", "wahr", "vrai", "ja"}
_NO = {"", "0", "0.0", "false", "no", "n", "-", "falsch", "faux", "nein"}
_DEPOT_TYPES = {"depot", "warehouse", "hub"}
_UNSUPPORTED_TYPES = {"pickup", "pick-up", "pick up", "backhaul", "end", "optional"}


def read_csv_stops(text: Text, rounding: str) -> Instance | None:
    found = find_header(text, has_position)
    if found is None:
        return None
    delimiter, header, below = found
    positions, ignored = assign_columns(text, header)
    columns = _columns(text, header, list(itertools.islice(below, MAX_NODES + 1)), positions)
    refuse_totals(text, columns.get("id", [])[-1:] + columns.get("name", [])[-1:])
    ids, labels = _identities(text, columns)
    order = depot_first(ids, _depot(text, columns))
    columns = {name: [cells[row] for row in order] for name, cells in columns.items()}
    sheet = _Sheet.of(text, delimiter, columns)
    rounding = "exact" if rounding == "auto" else rounding
    on_globe = "latitude" in columns
    if on_globe:
        points = np.column_stack([sheet.degrees("longitude", 180), sheet.degrees("latitude", 90)])
        distance = great_circle_matrix(np.radians(points), EARTH_RADIUS, rounding)
    else:
        points = np.column_stack([sheet.numbers("x"), sheet.numbers("y")])
        distance = distance_matrix(points, rounding)
    return Instance(
        distance,
        coordinates=points,
        demand=sheet.demand(),
        capacity=sheet.single("capacity"),
        vehicles=sheet.vehicles(),
        service=sheet.amounts("service", blank=0) if "service" in columns else None,
        windows=sheet.windows(),
        ids=tuple(ids[row] for row in order),
        names=None if labels is None else tuple(labels[row] for row in order),
        rounding=rounding,
        unit="km" if on_globe else "",
        notices=tuple(_notices(columns, ignored)),
    )


def _notices(columns: Columns, ignored: list[str]) -> Iterator[str]:
    if ignored:
        yield f"these columns are not used: {', '.join(ignored)}"
    times = [word for name in _TIMES for _, word in columns.get(name, ()) if word]
    unit = "a km" if "latitude" in columns else "a unit of distance"
    if any(map(_CLOCK.fullmatch, times)):
        yield f"clock times are read as minutes after midnight, and {unit} takes a minute"
    elif times and "latitude" in columns:
        yield f"{unit} takes one unit of the file's time"
    names = columns.get("name", [])
    called_depot = [number for number, word in names if word.lower() == "depot"]
    if called_depot and names[0][0] not in called_depot:
        yield f"the depot is on line {names[0][0]}, not {called_depot[0]}; a 'depot' column can say otherwise"


def _columns(text: Text, header: Row, body: list[Row], positions: dict[str, int]) -> Columns:
    if not 2 <= len(body) <= MAX_NODES:
        got = "more" if len(body) > MAX_NODES else len(body)
        raise text.error(f"expected 2 to {MAX_NODES:,} stops below the header, got {got}", header[0])
    width = max(column for column, cell in enumerate(header[1]) if cell) + 1
    needed = max(column for name, column in positions.items() if name not in ("depot", "type")) + 1
    for number, cells in body:
        if len(cells) < needed or any(cells[width:]):
            hint = "; quote any cell that holds the delimiter" if len(cells) > width else ""
            raise text.error(f"expected {width} cells as in the header, got {len(cells)}{hint}", number)
    return {
        name: [(number, cells[column] if column < len(cells) else "") for number, cells in body]
        for name, column in positions.items()
    }


def _identities(text: Text, columns: Columns) -> tuple[list[int], list[str] | None]:
    """The id and the name of each row. Ids that are not whole numbers serve as names."""
    ids = list(range(len(next(iter(columns.values())))))
    names = [word for _, word in columns["name"]] if any(word for _, word in columns.get("name", ())) else None
    cells = columns.get("id", [])
    if cells and all(_ID.fullmatch(word) for _, word in cells):
        return text.node_ids(cells), names
    first: dict[str, int] = {}
    for number, word in cells:
        if word and first.setdefault(word, number) != number:
            raise text.error(f"id {word!r} is repeated; it is first given on line {first[word]}", number)
    return ids, names or [word for _, word in cells] or None


def _depot(text: Text, columns: Columns) -> int:
    flags, types = columns.get("depot", []), columns.get("type", [])
    text.require([word.lower() in _YES | _NO for _, word in flags], flags, "expected yes or no in the depot column")
    supported = [word.lower() not in _UNSUPPORTED_TYPES for _, word in types]
    text.require(supported, types, "expected a depot or a delivery as the type of a stop")
    marked = {row: number for row, (number, word) in enumerate(flags) if word.lower() in _YES}
    marked |= {row: number for row, (number, word) in enumerate(types) if word.lower() in _DEPOT_TYPES}
    if len(marked) > 1:
        first, second, *_ = sorted(marked.values())
        raise text.error(f"several depots are not supported; line {first} is a depot too", second)
    if flags and not marked:
        raise text.error("the depot column marks no row as the depot")
    return next(iter(marked), 0)


@attrs.frozen
class _Sheet:
    """The numeric columns, with the depot in the first row."""

    text: Text
    notation: Notation
    columns: Columns

    @classmethod
    def of(cls, text: Text, delimiter: str, columns: Columns) -> _Sheet:
        numeric = [cell for name in columns.keys() - {"id", "name", "depot", "type"} for cell in columns[name]]
        degrees = columns.get("latitude", []) + columns.get("longitude", [])
        return cls(text, Notation.of(text, delimiter, sorted(numeric), degrees), columns)

    def numbers(self, name: str, blank: float | None = None) -> Array:
        words = []
        for number, word in self.columns[name]:
            if not word and blank is None:
                raise self.text.error(f"the {name} is empty", number)
            if name in _TIMES and (clock := _CLOCK.fullmatch(word)):
                words.append((number, str(_minutes(clock))))
            else:
                words.append((number, self.notation.plain((number, word)) if word else str(blank)))
        return self.text.numbers(words, unbounded=name == "latest")

    def amounts(self, name: str, blank: float | None = None) -> Array:
        values = self.numbers(name, blank)
        self.text.require(values >= 0, self.columns[name], f"expected 0 or more for {name}")
        return values

    def degrees(self, name: str, limit: int) -> Array:
        values = self.numbers(name)
        self.text.require(np.abs(values) <= limit, self.columns[name], f"expected a {name} from -{limit} to {limit}")
        return values

    def demand(self) -> Array | None:
        if "demand" not in self.columns:
            return None
        cells = self.columns["demand"]
        self.text.require([bool(word) for _, word in cells[1:]], cells[1:], "expected a demand")
        demand = self.amounts("demand", blank=0)
        if demand[0]:
            cause = f"the depot demands {demand[0]:g}; put the depot in the first row, or mark it in a 'depot' column"
            raise self.text.error(cause, cells[0][0])
        return demand

    def windows(self) -> Array | None:
        bounds = [cell for name in ("earliest", "latest") for cell in self.columns.get(name, ()) if cell[1]]
        if not bounds:
            return None
        if any(_CLOCK.fullmatch(word) for _, word in bounds):
            clocks = [bool(_CLOCK.fullmatch(word)) or word.lower() in ("0", "inf") for _, word in bounds]
            self.text.require(clocks, bounds, "expected a clock time such as 9:30, as in the other windows")
        opens = self.amounts("earliest", blank=0) if "earliest" in self.columns else 0
        closes = self.amounts("latest", blank=math.inf) if "latest" in self.columns else math.inf
        windows = np.column_stack(np.broadcast_arrays(opens, closes))
        expected = "expected a window that closes no earlier than it opens"
        self.text.require(windows[:, 0] <= windows[:, 1], self.columns.get("latest", []), expected)
        return windows

    def single(self, name: str) -> float | None:
        """A value for the whole instance, given in one row or repeated in many."""
        given = [row for row, (_, word) in enumerate(self.columns.get(name, ())) if word]
        if not given:
            return None
        values, cells = self.amounts(name, blank=0)[given], [self.columns[name][row] for row in given]
        self.text.require(values == values[0], cells, f"expected the same {name} as on line {cells[0][0]}")
        return float(values[0])

    def vehicles(self) -> int | None:
        if (count := self.single("vehicles")) is None:
            return None
        cells = [cell for cell in self.columns["vehicles"] if cell[1]]
        self.text.require([count >= 1 and count.is_integer()], cells, "expected a whole number of vehicles, at least 1")
        return int(count)


def _minutes(clock: re.Match[str]) -> float:
    hours, minutes, seconds, half = clock.groups("")
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    return 60 * hour + int(minutes) + int(seconds or 0) / 60

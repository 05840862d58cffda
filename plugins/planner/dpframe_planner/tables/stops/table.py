"""Finds a table of stops or of depots in a file, and takes it apart into columns."""

import functools
import itertools
import re

from dpframe import Text
from dpframe.io import MAX_NODES
from dpframe_planner.tables.cells.column import Column, Doubts, is_numeric
from dpframe_planner.tables.cells.coordinates import PAIRS, are_points, with_points_split
from dpframe_planner.tables.cells.grid import Choices, Grid, read_grid
from dpframe_planner.tables.cells.rows import Header, Notation, find_header
from dpframe_planner.tables.cells.status import without_inactive
from dpframe_planner.tables.cells.times import Timed, timed, two_windows
from dpframe_planner.tables.headers.phrases import header_phrase, phrase
from dpframe_planner.tables.headers.vocabulary import POINTS
from dpframe_planner.tables.stops.columns import (
    FURTHER,
    PLACED,
    all_of,
    assign_columns,
    judged,
    ranked_ids,
    ranked_names,
)
from dpframe_planner.tables.stops.orders import Finder, marks_pickups

_ID = re.compile(r"\d{1,14}(\.0+)?", re.ASCII)
_NUMERIC = (*PAIRS[0], *PAIRS[1], "demand", "pickup", "capacity", "vehicles", "earliest", "latest", "service")
_FIRST = {"earliest": "earliest", "latest": "latest", "range": "window", "length": "service"}
_SECOND = {"earliest": "earliest2", "latest": "latest2", "range": "window2"}


def find_stops_header(text: Text, choices: Choices, *, located: bool = True) -> Header | None:
    """The row with a pair of coordinates, in two columns or in one. Unless ``located``, an id or a name will do."""

    def meanings(cells: list[str]) -> set[str | None]:
        worded = [cell if not is_numeric(cell) else "" for cell in cells]
        return set(choices.meanings(worded if any(worded) or not choices.headings else cells))

    def has(*wanted: str) -> Header | None:
        return find_header(text, lambda cells: not meanings(cells).isdisjoint(wanted))

    if found := find_header(text, lambda cells: any(meanings(cells).issuperset(pair) for pair in PAIRS)):
        return found
    if found := has("point", *POINTS) or has("id", "name"):
        below = list(itertools.islice(found.below, 20))
        columns = itertools.zip_longest(*(cells for _, cells in below or [found.row]), fillvalue="")
        for header, meaning, cells in zip(found.row[1], choices.meanings(found.row[1]), columns, strict=False):
            placed = header_phrase(header).has(PLACED) and are_points(list(filter(None, cells)))
            if placed or (meaning in ("point", *POINTS) and len(found.row[1]) > 1):
                return found._replace(below=itertools.chain(below, found.below))
    return None if located else has("id", "name")


def stops_grid(text: Text, choices: Choices, *, located: bool, least: int) -> Grid | None:
    """None if the text is no such table."""
    if found := find_stops_header(text, choices, located=located):
        return read_grid(text, found, choices, judged, least, MAX_NODES)
    # If a row has a header that the user named, say what it lacks to be the header of a table of stops.
    names = [name for name in choices.required if not name.startswith("#")]
    if found := find_header(text, lambda cells: len(cells) > 1 and any(choices.places(name, cells) for name in names)):
        choices.require_known(text, found.row)
        cause = "--column is for a table of stops, which needs columns for x and y, or for latitude and longitude"
        raise text.error(f"{cause}; name both with --column, or leave it out for a distance matrix", found.row[0])
    return None


class StopTable:
    """The rows that are not set aside."""

    def __init__(self, grid: Grid, doubts: Doubts, *, capacity_given: bool = False, fleet_given: bool = False) -> None:
        labels = [next(iter(ranked(grid.columns)), None) for ranked in (ranked_ids, ranked_names)]
        whole = grid.replacing({column: [column.read_as(meaning)] for column, meaning in _pairings(grid).items()})
        self.grid = grid = with_points_split(without_inactive(whole, "stop", labels, doubts), doubts)
        self.text, self.lines, self.fleet_given = grid.text, grid.lines, fleet_given
        if grid.rows != whole.rows:
            with doubts.noting():
                _require_whole_pairs(whole, {*grid.rows})
        self.columns, self.spare = assign_columns(grid, doubts, capacity_given=capacity_given, fleet_given=fleet_given)
        self.unused = self.spare
        """Those of the ``spare`` columns that tie no stop to a vehicle either."""
        self.has_coordinates = any(self.columns.keys() >= {*pair} for pair in PAIRS)
        self.labels = _labels(grid)
        self.finder = Finder(self.labels)
        shared = [*grid.having("shipment"), *(each for each in grid.having("id") if each.says.has("order"))]
        self.id_column = self.columns.get("id") or next((each for each in shared if each.filled), None)
        """Where no column has distinct ids, that of an order's number which its rows share."""
        essential = [column.place for name, column in self.columns.items() if name not in ("depot", "type", *FURTHER)]
        for line, count in map(grid.widths.__getitem__, grid.rows):
            if count <= max(essential, default=0):
                width = max(column.place for column in grid.columns) + 1
                raise grid.text.error(f"expected {width} cells as in the header, got {count}", line)

    def cells(self, meaning: str) -> list[str]:
        return self.columns[meaning].texts if meaning in self.columns else [""] * len(self.lines)

    def identities(self) -> tuple[list[str] | None, list[int] | None]:
        """The rows' own ids; and what solution files call them, if a column plainly for that has whole numbers."""
        ids, own = self.columns.get("id"), self.id_column.texts if self.id_column else None
        if ids:
            ids.require_distinct(ids.cells)
        plain = [column for column in ranked_ids(self.grid.columns) if column.heading.certain]
        column = min(plain, key=lambda each: (not each.mapped, each.place), default=None)
        if column is None or not all(map(_ID.fullmatch, column.texts)):
            return own, None
        numbered = column.rewritten(lambda cell: str(int(float(cell))))
        if column is ids:
            column.require_distinct(numbered.cells)
        return own, list(map(int, numbered.texts)) if numbered.is_distinct else None

    @functools.cached_property
    def times(self) -> list[Timed]:
        """Those of a table of depots are a group of their own, with one window."""
        columns = dict(self.columns)
        if self.grid.vocabulary.prefix:
            return timed(columns, {"depot": _FIRST}, self.notation)
        if "window" in columns and columns.keys().isdisjoint(_SECOND.values()):
            columns["window"], columns["window2"] = two_windows(columns["window"])
        return timed(columns, {"window": _FIRST, "window2": _SECOND}, self.notation)

    @functools.cached_property
    def notation(self) -> Notation:
        return self.grid.notation([column for name in _NUMERIC for column in all_of(self.columns, name)])


def _labels(grid: Grid) -> list[list[str]]:
    """The cells of each column that others may call a stop by, the likeliest first."""
    return [column.texts for column in (*ranked_ids(grid.columns), *ranked_names(grid.columns))]


def _pairings(grid: Grid) -> dict[Column, str]:
    """The true meaning of each column that may link a pickup to its delivery, which only its cells can show."""
    finder, found = Finder(_labels(grid)), {}
    collects = any(map(marks_pickups, grid.having("type", None)))
    for column in grid.having("destination"):
        links = len(finder.links(column.texts))
        # Only pickups have a destination, so one in most rows that seldom names another is the stop's own place.
        crowded = 2 * len(column.filled) > len(column.cells) > 2 * links
        if not column.heading.certain and (crowded or not (links or collects or grid.having("pickup"))):
            found[column] = "id" if column.holds_numbers else "name" if column.says.has("destination") else "remark"
    if collects and not grid.having("shipment"):
        for column in grid.having("id", None):
            said, repeats = column.says, not column.is_distinct
            numbers = column.meaning == "id" or (said.has("id") and said.is_only("id document"))
            if numbers and repeats and not column.mapped and (said.has("order document") or said.is_only("id")):
                return found | {column: "shipment"}
    return found


def _require_whole_pairs(grid: Grid, kept: set[int]) -> None:
    """What is left of a pair would be driven to or from the depot."""
    for column in grid.having("shipment", "destination"):
        linked = column.rows_by_value()
        if column.meaning == "destination":
            # A depot is the destination of many, and has no status.
            links = Finder(_labels(grid)).links(column.texts)
            linked = [rows for rows in links if not phrase(column.cells[rows[0]][1]).has("depot")]
        if torn := [column.cells[rows[0]] for rows in linked if len(rows) == 2 and len(kept.intersection(rows)) == 1]:
            raise column.refusal("expected the same status for a pickup and its delivery", torn)

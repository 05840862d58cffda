"""Depots that are no rows of the table of stops: from a table of their own, an option, or a vehicle's coordinates."""

import functools
import itertools
from collections.abc import Collection

import attrs
import numpy as np

from dpframe import InputError
from dpframe_planner.tables.cells.column import Column
from dpframe_planner.tables.cells.coordinates import PAIRS, Places, read_places, split_point
from dpframe_planner.tables.cells.grid import Blame
from dpframe_planner.tables.cells.rows import Notation
from dpframe_planner.tables.headers.units import ratio
from dpframe_planner.tables.stops.columns import Columns
from dpframe_planner.tables.stops.orders import Finder, plain
from dpframe_planner.tables.stops.table import StopTable

Point = tuple[float, float]

ELSEWHERE = "--depot gives one as coordinates or as a table, and so does a sheet named Depots"


@attrs.frozen
class Site:
    id: str
    name: str
    point: Point | None
    blame: Blame


class Sites:
    """The rows of the table of stops, and after them the depots that were added."""

    def __init__(self, table: StopTable, places: Places | None, idle: Collection[int]) -> None:
        """``idle`` are the rows that may be depots, so that one which is given again at its place is not added."""
        self.table, self.places, self._count = table, places, len(table.lines)
        self._row_at: dict[Point | None, int] = {self._point(row): row for row in idle if places}
        self._known: dict[str, int] = {}
        self.added: list[Site] = []

    def _point(self, row: int) -> Point | None:
        return None if self.places is None else (self.places.points[row, 0], self.places.points[row, 1])

    def add(self, site: Site) -> int:
        """Its row. Depots with names of their own stay apart even at one place, as their hours may differ."""
        labels = [label for label in (site.id, site.name) if label]
        if site.point is None and self.places is not None:
            if not (rows := [row for label in labels for row in self.table.finder.rows(label)]):
                raise site.blame("expected the depot's coordinates, as the stops have theirs")
        else:
            named = (row for label in labels if not label.isdigit() for row in self.table.finder.rows(label))
            rows = [row for row in named if self._point(row) == site.point]
        labels = list(map(plain, labels))
        same = self._row_at.get(site.point) if site.point else None
        if rows or (same is not None and (same < self._count or not labels or self._known.get(labels[0]) == same)):
            row = rows[0] if rows else int(same or 0)
        else:
            row = self._count + len(self.added)
            self.added.append(site)
            if self.places:
                self.places = attrs.evolve(self.places, points=np.vstack([self.places.points, site.point or ()]))
            self._row_at.setdefault(site.point, row)
        self._known |= dict.fromkeys(labels, row)
        return row

    def knows(self, cell: str) -> bool:
        return plain(cell) in self._known or bool(self.table.finder.rows(cell))

    def row(self, column: Column, index: int) -> int | None:
        """Of the place that a cell names, or None if it is blank. A depot's id outranks a stop's."""
        known = self._known.get(plain(column.cells[index][1]))
        return self.table.finder.row(column, index, f"; {ELSEWHERE}") if known is None else known

    def from_option(self, depot: str) -> int:
        """``depot`` is the id or the name of a row, or coordinates."""

        def blame(cause: str) -> InputError:
            return InputError(f"--depot {depot}: {cause}")

        if len(rows := self.table.finder.rows(depot)) == 1:
            return rows[0]
        if (pair := split_point(depot)) is None or self.places is None:
            raise blame("expected a file, the id or the name of one row, or coordinates such as the stops have")
        try:
            first, second = (float(number.replace(",", ".")) for number in pair)
        except ValueError:
            raise blame("expected decimal numbers") from None
        if self.places.on_globe and (abs(first) > 90 or abs(second) > 180):
            raise blame("expected a latitude and then a longitude")
        return self.add(Site("", "", (second, first) if self.places.on_globe else (first, second), blame))

    def from_table(self, depots: StopTable) -> list[int]:
        points = self.points_in(depots.columns, depots.notation)
        rows = enumerate(zip(depots.own_ids or depots.cells("id"), depots.cells("name"), depots.lines, strict=True))
        return [self.add(Site(id_, name, points.get(row), depots.grid.blame(line))) for row, (id_, name, line) in rows]

    def points_in(self, columns: Columns, notation: Notation) -> dict[int, Point]:
        """Those of the rows that have any, in the stops' unit."""
        axes = next((pair for pair in PAIRS if columns.keys() >= {*pair}), None)
        if axes is None and (lone := next((columns[name] for pair in PAIRS for name in pair if name in columns), None)):
            raise lone.error(f"column {lone} is one coordinate, but no column has the other")
        if axes is None or self.places is None:
            return {}
        first, second = (columns[name] for name in axes)
        given = [row for row, cells in enumerate(zip(first.texts, second.texts, strict=True)) if any(cells)]
        if ("latitude" in axes) != self.places.on_globe:
            cause = f"the stops have {'latitudes and longitudes' if self.places.on_globe else 'x and y'}"
            raise first.error(f"{cause}, but columns {first} and {second} are read as {' and '.join(axes)}")
        places = read_places({name: columns[name].only(given) for name in axes}, notation)
        factor = ratio(places.unit, self.places.unit) if places.unit and self.places.unit else 1
        if factor is None:
            raise first.error(f"expected column {first} in the unit of the stops' coordinates")
        return {row: (x, y) for row, (x, y) in zip(given, (places.points * float(factor)).tolist(), strict=True)}

    def blame(self, row: int) -> Blame:
        if row >= self._count:
            return self.added[row - self._count].blame
        return self.table.grid.blame(self.table.lines[row])

    @functools.cached_property
    def identities(self) -> tuple[list[int], list[str], list[str]]:
        """The numbers, the own ids and the names of those that were added. No stop has such a number or id."""
        table, numbers, ids, names = self.table, list[int](), [], []
        taken, stops = {*(table.numbers or table.grid.rows)}, Finder([table.own_ids or []])
        free = (number for number in itertools.count() if number not in taken)
        for site in self.added:
            place = f" at {site.point[1]:.10g} {site.point[0]:.10g}" if site.point and len(self.added) > 1 else ""
            names.append(site.name or site.id or f"Depot{place}")
            id_ = site.id or names[-1]
            ids.append(f"Depot {id_}" if stops.rows(id_) else id_)
            wanted = table.numbers and site.id.isdecimal() and len(site.id) < 14 and int(site.id) not in taken
            numbers.append(int(site.id) if wanted else next(free))
            taken.add(numbers[-1])
        return numbers, ids, names

    @property
    def labels(self) -> list[list[str]]:
        """Each column that may name them all."""
        (_, ids, names), columns = self.identities, self.table.labels
        return [[*cells, *ids] for cells in columns] + [[*cells, *names] for cells in columns[-1:]]

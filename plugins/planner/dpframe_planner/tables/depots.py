"""Settles which places are depots, and where each vehicle starts and ends. A depot is a row of the stops, or comes from
a table of its own, an option, or coordinates beside a vehicle or a stop."""

import functools
import itertools
from collections.abc import Collection, Iterator

import attrs
import numpy as np

from dpframe import InputError
from dpframe_planner.tables.cells.column import Column, is_blank
from dpframe_planner.tables.cells.coordinates import PAIRS, Places, read_places, split_point
from dpframe_planner.tables.cells.grid import Blame
from dpframe_planner.tables.cells.rows import DECIMAL, WHOLE, Notation
from dpframe_planner.tables.fleet.ties import Tie
from dpframe_planner.tables.fleet.vehicles import Fleet
from dpframe_planner.tables.headers.units import ratio
from dpframe_planner.tables.headers.words import key, vocabulary
from dpframe_planner.tables.stops.columns import DEPOT_AXES, Columns
from dpframe_planner.tables.stops.depot_row import ELSEWHERE, Rows
from dpframe_planner.tables.stops.orders import Finder, plain
from dpframe_planner.tables.stops.table import StopTable

Point = tuple[float, float]

_OPEN = vocabulary("open none anywhere laststop noreturn")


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
        self.blames = list(map(table.grid.blame, table.lines))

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
            self.blames.append(site.blame)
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

    @functools.cached_property
    def identities(self) -> tuple[list[int], list[str], list[str]]:
        """The numbers, the own ids and the names of those that were added. No stop has such a number or id."""
        (own_ids, numbered), numbers, ids, names = self.table.identities(), list[int](), [], []
        taken, stops = {*(numbered or self.table.grid.rows)}, Finder([own_ids or []])
        free = (number for number in itertools.count() if number not in taken)
        for site in self.added:
            place = f" at {site.point[1]:.10g} {site.point[0]:.10g}" if site.point and len(self.added) > 1 else ""
            names.append(site.name or site.id or f"Depot{place}")
            id_ = site.id or names[-1]
            ids.append(f"Depot {id_}" if stops.rows(id_) else id_)
            wanted = numbered and WHOLE.fullmatch(site.id) and int(site.id) not in taken
            numbers.append(int(site.id) if wanted else next(free))
            taken.add(numbers[-1])
        return numbers, ids, names


class Depots:
    def __init__(
        self, rows: Rows, places: Places | None, fleet: Fleet | None, table: StopTable | None, option: str | None
    ) -> None:
        """``option`` is the user's ``--depot``, unless that is a ``table``."""
        stops, marked = rows.table, rows.marked_depots()
        self.sites = sites = Sites(stops, places, marked)
        self.of_table = _from_table(table, sites) if table else []
        """The row that each row in the table of depots became."""
        chosen = [] if option is None else [_from_option(option, sites)]
        stated = [*chosen, *self.of_table, *_from_columns(stops, sites)]
        starts = _places(fleet, "start", fleet.columns.get("start"), sites) if fleet else [None]
        ends, returns = _ends(fleet, sites) if fleet else ([None], [True])
        main, self.notices = 0, list[str]()
        if None in starts and stated:
            main, *others = dict.fromkeys([*stated, *marked])
            if others and not (chosen and fleet):
                raise sites.blames[others[0]]("several depots need a table of vehicles with a start for each")
        elif None in starts:
            main, self.notices = rows.depot()
        self.starts = [main if start is None else start for start in starts]
        if fleet and not stated and (named := fleet.columns.get("start")):
            # A stop may have a bare number by chance.
            for row in {start for start, cell in zip(self.starts, named.texts, strict=True) if cell.isdigit()}:
                if row < len(stops.lines) and row not in marked:
                    rows.require_unlike_a_stop(row, "a vehicle starts at the place with this id")
        trips = zip(self.starts, ends, returns, strict=True)
        self.ends = [(start if end is None else end) if back else None for start, end, back in trips]
        """Like the starts, for each row of the vehicles or for all. A route that ends at its last stop has none."""
        every = [*self.starts, *self.ends, *stated, *(marked if fleet or stated else ())]
        self.rows = [row for row in dict.fromkeys(every) if row is not None]
        """The main one comes first."""
        if len(self.rows) == len(stops.lines) + len(sites.added):
            raise stops.text.error("expected a stop, but every row is a depot")

    def ties(self, lines: list[int]) -> Iterator[Tie]:
        """A column may name the depot whose vehicles serve each stop. ``lines`` are those of the vehicles' rows."""
        sites = self.sites
        for column in (column for column in sites.table.spare if column.meaning == "start" and column.filled):
            named = {cell for row, cell in enumerate(column.texts) if row not in self.rows and not is_blank(cell)}
            if len(self.rows) == 1 and len(named) == 1 and not sites.knows(*named):
                continue
            if not lines and not all(map(sites.knows, column.values)):
                advice = "to name each stop's depot there, give a table of vehicles with a start for each"
                raise column.refusal("expected yes or no in the depot column", column.filled[:1], advice)
            wanted = [None if row in self.rows else sites.row(column, row) for row in range(len(column.cells))]
            column.require([row in (None, *self.rows) for row in wanted], "expected a depot")
            cells = zip(wanted, column.texts, strict=True)
            skills = {row: f"{column.title}: {cell}".casefold() for row, cell in cells if row is not None}
            if skills and len({*skills, *self.starts}) > 1:
                based = list(zip(lines, self.starts, strict=True))
                yield Tie(
                    ["" if row is None else skills[row] for row in wanted],
                    {skill: {(line, None) for line, start in based if start == row} for row, skill in skills.items()},
                )


def _from_option(depot: str, sites: Sites) -> int:
    """``depot`` is the id or the name of a row, or coordinates."""

    def blame(cause: str) -> InputError:
        return InputError(f"--depot {depot}: {cause}")

    if len(rows := sites.table.finder.rows(depot)) == 1:
        return rows[0]
    if (pair := split_point(depot)) is None or sites.places is None or not all(map(DECIMAL.fullmatch, pair)):
        raise blame("expected a file, the id or the name of one row, or decimal coordinates such as the stops have")
    first, second = (float(number.replace(",", ".")) for number in pair)
    if sites.places.on_globe and (abs(first) > 90 or abs(second) > 180):
        raise blame("expected a latitude and then a longitude")
    return sites.add(Site("", "", (second, first) if sites.places.on_globe else (first, second), blame))


def _from_table(table: StopTable, sites: Sites) -> list[int]:
    points, ids = sites.points_in(table.columns, table.notation), table.identities()[0] or table.cells("id")
    rows = enumerate(zip(ids, table.cells("name"), table.lines, strict=True))
    return [sites.add(Site(id_, name, points.get(row), table.grid.blame(line))) for row, (id_, name, line) in rows]


def _from_columns(stops: StopTable, sites: Sites) -> Iterator[int]:
    """The depot whose coordinates stand beside each stop's own."""
    axes = {str(each.meaning).removeprefix("depot "): each for each in stops.spare if each.meaning in DEPOT_AXES}
    if points := sites.points_in(axes, stops.notation):
        column, first = axes["latitude"].only(points), next(iter(points.values()))
        advice = "several need a table of depots, and a column that names one for each stop and vehicle"
        same = [point == first for point in points.values()]
        column.require(same, "expected the same depot in each row", advice=advice)
        yield sites.add(Site("", "", first, stops.grid.blame(column.cells[0][0])))


def _places(fleet: Fleet, side: str, named: Column | None, sites: Sites) -> list[int | None]:
    """Where each row of the vehicles starts or ends, if it says: by its coordinates, or else by its name."""
    axes = {axis: column for axis in (*PAIRS[1], *PAIRS[0]) if (column := fleet.columns.get(f"{side} {axis}"))}
    points, found = sites.points_in(axes, fleet.notation), list[int | None]()
    for row, line in enumerate(fleet.lines):
        name = "" if named is None or is_blank(named.cells[row][1]) else named.cells[row][1]
        if row in points:
            found.append(sites.add(Site("", name, points[row], fleet.grid.blame(line))))
        elif not name and any(column.cells[row][1] for column in axes.values()):
            cause = f"the vehicle's {side} has coordinates, but the stops have none; name a row of theirs"
            raise fleet.grid.text.error(cause, line)
        else:
            found.append(sites.row(named, row) if named else None)
    return found


def _ends(fleet: Fleet, sites: Sites) -> tuple[list[int | None], list[bool]]:
    """Like ``_places``, and whether each row drives on from its last stop."""
    named, returns = fleet.columns.get("end"), fleet.returns
    if named:
        opens = {cell for cell in named.texts if key(cell) in _OPEN and not sites.knows(cell)}
        returns = [back and cell not in opens for back, cell in zip(returns, named.texts, strict=True)]
        named = named.rewritten(lambda cell: "" if cell in opens else cell)
    ends = _places(fleet, "end", named, sites)
    for line, end, back in zip(fleet.lines, ends, returns, strict=True):
        if end is not None and not back:
            raise fleet.grid.text.error("the vehicle has an end, but another column says that it does not return", line)
    return ends, returns

"""Settles which places are depots, and where each vehicle starts and ends."""

from collections.abc import Iterator

from dpframe_planner.tables.cells.column import Column, is_blank
from dpframe_planner.tables.cells.coordinates import PAIRS, Places
from dpframe_planner.tables.fleet.ties import Tie
from dpframe_planner.tables.fleet.vehicles import Fleet
from dpframe_planner.tables.headers.words import key, vocabulary
from dpframe_planner.tables.stops.depot_row import Rows
from dpframe_planner.tables.stops.headers import DEPOT_AXES
from dpframe_planner.tables.stops.sites import Site, Sites
from dpframe_planner.tables.stops.table import StopTable

_OPEN = vocabulary("open none anywhere laststop noreturn")


class Depots:
    def __init__(
        self, rows: Rows, places: Places | None, fleet: Fleet | None, table: StopTable | None, option: str | None
    ) -> None:
        """``option`` is the user's ``--depot``, unless that is a ``table``."""
        stops, marked = rows.table, rows.marked_depots()
        self.sites = sites = Sites(stops, places, marked)
        self.of_table = sites.from_table(table) if table else []
        """The row that each row in the table of depots became."""
        chosen = [] if option is None else [sites.from_option(option)]
        stated = [*chosen, *self.of_table, *_from_columns(stops, sites)]
        starts = _places(fleet, "start", fleet.columns.get("start"), sites) if fleet else [None]
        ends, returns = _ends(fleet, sites) if fleet else ([None], [True])
        main, self.notices = 0, list[str]()
        if None in starts and stated:
            main, *others = dict.fromkeys([*stated, *marked])
            if others and not (chosen and fleet):
                raise sites.blame(others[0])("several depots need a table of vehicles with a start for each")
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

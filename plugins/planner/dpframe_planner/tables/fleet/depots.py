"""Settles which places are depots, and where each vehicle starts and ends."""

from collections.abc import Iterator, Sequence

import attrs

from dpframe_planner.tables.cells.column import is_blank
from dpframe_planner.tables.fleet.ties import Tie
from dpframe_planner.tables.fleet.vehicles import Fleet
from dpframe_planner.tables.stops.depot_row import Rows
from dpframe_planner.tables.stops.headers import DEPOT_AXES
from dpframe_planner.tables.stops.sites import Site, Sites
from dpframe_planner.tables.stops.table import StopTable


@attrs.frozen
class Depots:
    rows: list[int]
    """The main one comes first."""
    starts: list[int]
    ends: list[list[int]]
    """For each row of the vehicles, or for all of them. A route that ends at its last stop has no end."""
    of_table: list[int]
    """The row that each row in the table of depots became."""
    notices: list[str]


def find_depots(
    stops: StopTable, rows: Rows, sites: Sites, fleet: Fleet | None, table: StopTable | None, option: str | None
) -> Depots:
    """``option`` is the user's ``--depot``, unless that is a ``table``."""
    of_table = sites.from_table(table) if table else []
    chosen = [] if option is None else [sites.from_option(option)]
    stated = list(dict.fromkeys([*chosen, *of_table, *_from_columns(stops, sites)]))
    starts, ends = fleet.places(sites) if fleet else ([None], [None])
    marked, notices = rows.marked_depots() if fleet or stated else [], list[str]()
    main = None
    if None in starts:
        if stated:
            main, *others = dict.fromkeys([*stated, *marked])
            if others and not (chosen and fleet):
                raise sites.blame(others[0])("several depots need a table of vehicles with a start for each")
        else:
            main, notices = rows.depot()
    begins = [main or 0 if start is None else start for start in starts]
    if fleet and not stated:
        for row in fleet.starts_by_number(begins):
            if row < len(stops.lines) and row not in marked:
                rows.require_unlike_a_stop(row, "a vehicle starts at the place with this id")
    finishes = [[start] if end is None else end for start, end in zip(begins, ends, strict=True)]
    every = list(dict.fromkeys([*begins, *(row for end in finishes for row in end), *stated, *marked]))
    if len(every) == len(stops.lines) + len(sites.added):
        raise stops.text.error("expected a stop, but every row is a depot")
    return Depots(every, begins, finishes, of_table, notices)


def _from_columns(stops: StopTable, sites: Sites) -> Iterator[int]:
    """The depot whose coordinates stand beside each stop's own."""
    axes = {str(each.meaning).removeprefix("depot "): each for each in stops.unused if each.meaning in DEPOT_AXES}
    if points := sites.points_in(axes, stops.notation):
        column = axes["latitude"]
        first = next((point for point in points if point), None)
        advice = "several need a table of depots, and a column that names one for each stop and vehicle"
        same = [point in (None, first) for point in points]
        column.require(same, "expected the same depot in each row", advice=advice)
        if first:
            yield sites.add(Site("", "", first, stops.grid.blame(column.filled[0][0])))


def depot_ties(stops: StopTable, depots: Depots, sites: Sites, lines: Sequence[int]) -> Iterator[Tie]:
    """A column may name the depot whose vehicles serve each stop. ``lines`` are those of the vehicles' rows."""
    for column in (column for column in stops.unused if column.meaning == "start" and column.filled):
        named = {cell for row, (_, cell) in enumerate(column.cells) if row not in depots.rows and not is_blank(cell)}
        if len(depots.rows) == 1 and len(named) == 1 and not sites.knows(*named):
            continue
        if not lines and not all(map(sites.knows, column.values)):
            advice = "to name each stop's depot there, give a table of vehicles with a start for each"
            raise column.refusal("expected yes or no in the depot column", column.filled[:1], advice)
        wanted = [None if row in depots.rows else sites.row(column, row) for row in range(len(column.cells))]
        column.require([row in (None, *depots.rows) for row in wanted], "expected a depot")
        if any(row not in (None, start) for start in set(depots.starts) for row in set(wanted)):
            cells = {row: cell for row, (_, cell) in zip(wanted, column.cells, strict=True) if row is not None}
            skills = {row: f"{column.title}: {cell}".casefold() for row, cell in cells.items()}
            based = list(zip(lines, depots.starts, strict=True))
            yield Tie(
                [skills.get(row, "") if row is not None else "" for row in wanted],
                {skill: {(line, None) for line, start in based if start == row} for row, skill in skills.items()},
            )

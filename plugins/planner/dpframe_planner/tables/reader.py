"""Reads a spreadsheet with one stop in each row, with the vehicles, depots and matrices that stand beside it.

Nothing that may be a rule is dropped: a column is understood, evidently only describes, or is refused.
"""

from __future__ import annotations

import attrs

from dpframe import Instance, Text
from dpframe_planner.tables.answers import Answers
from dpframe_planner.tables.cells.doubts import Doubts
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.day import Day, Given
from dpframe_planner.tables.fleet.table import fleet_grid
from dpframe_planner.tables.fleet.ties import Ties, with_shared_loads
from dpframe_planner.tables.fleet.vehicles import Fleet
from dpframe_planner.tables.sheets import Tables
from dpframe_planner.tables.stops.pickups import are_kinds
from dpframe_planner.tables.stops.table import StopTable, stops_grid
from dpframe_planner.tables.stops.unused import refuse_stops_rules, refuse_vehicles_rules


def read_csv_stops(
    text: Text,
    rounding: str,
    answers: Answers | None = None,
    capacity: float | None = None,
    tables: Tables | None = None,
    speed: float | None = None,
) -> Instance | None:
    """``capacity`` and ``speed`` are the user's ``--capacity`` and ``--speed``."""
    tables, answers, doubts = tables or Tables(), answers or Answers(), Doubts()
    for choices, table in ((answers.fleet, tables.fleet), (answers.depots, tables.depots)):
        if choices.required and table is None:
            prefix = choices.vocabulary.prefix
            raise text.error(f"--column names {prefix + choices.required[0]!r}, but there is no table of {prefix[:-1]}")
    least = 2 if tables.fleet is None and tables.depot is None else 1
    if (stops := stops_grid(text, answers.stops, located=not tables.has_matrix, least=least)) is None:
        return None
    with doubts.noting():
        given = _understood(stops, answers, tables, capacity, doubts)
        if given.stops.has_coordinates or tables.has_matrix:
            day = Day(given, doubts)
            if not doubts:
                return day.instance("exact" if rounding == "auto" else rounding, speed)
        elif not doubts:
            raise text.error("expected columns for x and y, or for latitude and longitude, or one with both")
    raise doubts.error()


def _understood(grid: Grid, answers: Answers, tables: Tables, capacity: float | None, doubts: Doubts) -> Given:
    """The tables, with a doubt for each column that is not understood."""
    vehicles = fleet_grid(tables.fleet, answers.fleet, doubts) if tables.fleet else None
    if vehicles:
        grid, vehicles = with_shared_loads(grid, vehicles)
    stops = StopTable.of(grid, doubts, capacity_given=capacity is not None, fleet_given=vehicles is not None)
    unused, fleet, ties = stops.unused, None, None
    if vehicles:
        ties = Ties(vehicles, doubts)
        unused = [column for column in unused if not ties.take(column)]
        if (types := stops.columns.get("type")) and not types.mapped and not are_kinds(types) and ties.take(types):
            stops = attrs.evolve(
                stops, columns={name: each for name, each in stops.columns.items() if each is not types}
            )
        if skills := stops.columns.get("skills"):
            ties.take_skills(skills)
    refuse_stops_rules(unused, grid.vocabulary, stops.columns, stops.finder, doubts)
    if vehicles and ties:
        fleet = Fleet(vehicles, doubts)
        spare = [column for column in fleet.grid.having(None, "territory", "date") if column.place not in ties.used]
        refuse_vehicles_rules(
            [column for column in spare if column.filled], vehicles.vocabulary, fleet.meanings, doubts
        )
    depots = _depots(tables.depots, answers, doubts) if tables.depots else None
    return Given(stops, unused, fleet, ties.found if ties else [], depots, tables, capacity)


def _depots(text: Text, answers: Answers, doubts: Doubts) -> StopTable:
    if (grid := stops_grid(text, answers.depots, located=False, least=1, things="depots")) is None:
        raise text.error("expected a table of depots, with headers such as name, latitude and longitude")
    depots = StopTable.of(grid, doubts, capacity_given=False, fleet_given=False)
    refuse_stops_rules(depots.unused, grid.vocabulary, depots.columns, depots.finder, doubts)
    return depots

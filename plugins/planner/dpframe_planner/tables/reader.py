"""Reads a spreadsheet with one stop in each row, with the vehicles, depots and matrices that stand beside it.

Nothing that may be a rule is dropped: a column is understood, evidently only describes, or is refused.
"""

from collections.abc import Mapping
from typing import Any

import attrs

from dpframe import InputError, Instance, Text
from dpframe.io import Source
from dpframe_planner.options import checked_speed
from dpframe_planner.tables.answers import Answers, Declared
from dpframe_planner.tables.cells.column import Column, Doubts
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.day import Day, Given
from dpframe_planner.tables.fleet.table import fleet_grid
from dpframe_planner.tables.fleet.ties import Tie, Ties, with_shared_loads
from dpframe_planner.tables.fleet.vehicles import Fleet
from dpframe_planner.tables.instances import instance_of
from dpframe_planner.tables.roads.matrix import read_matrix
from dpframe_planner.tables.sheets import Tables, unfold
from dpframe_planner.tables.stops.orders import are_kinds
from dpframe_planner.tables.stops.table import StopTable, stops_grid
from dpframe_planner.tables.stops.unused import refuse_stops_rules, refuse_vehicles_rules

_NAME_COORDINATES = (
    "in a table of stops, --column HEADER=x --column HEADER=y names the coordinates, or =latitude and =longitude"
)


def read_table(
    source: Source, whole: Text, *, columns: Mapping[str, str] | None = None, speed: float | None = None, **given: Any
) -> Instance:
    """A table of stops, or else a matrix. ``given`` are the options that ``Tables`` has."""
    if isinstance(depot := given.get("depot"), tuple | list):
        given["depot"] = "; ".join(f"{float(number):.12f}" for number in depot)
    declared = Declared(source.problems, chosen=source.plugin is not None)
    answers = Answers(columns, given.get("answers"), declared)
    text, tables = unfold(whole, Tables(**given), answers)
    speed = None if speed is None else checked_speed(speed)
    day = _read_day(text, tables, answers, source.capacity)
    instance = instance_of(day, source, speed) if day else None
    if instance is None and (columns or tables.given or not (instance := _read_matrix(text, speed))):
        raise _unknown(text, columns)
    return instance if text is whole else instance.evolve(notices=text.notices + instance.notices)


def _read_day(text: Text, tables: Tables, answers: Answers, capacity: float | None) -> Day | None:
    """None if the text is no table of stops."""
    for choices, table in ((answers.fleet, tables.fleet), (answers.depots, tables.depots)):
        if choices.required and table is None:
            prefix = choices.vocabulary.prefix
            raise text.error(f"--column names {prefix + choices.required[0]!r}, but there is no table of {prefix[:-1]}")
    least, doubts = 2 if tables.fleet is None and tables.depot is None else 1, Doubts()
    if (grid := stops_grid(text, answers.stops, located=not tables.matrices, least=least)) is None:
        return None
    with doubts.noting():
        vehicles = fleet_grid(tables.fleet, answers.fleet, doubts) if tables.fleet else None
        sites = _depots_grid(tables.depots, answers) if tables.depots else None
        grids = [each for each in (grid, vehicles, sites) if each]
        if answers.declared.chosen:
            answers.declared.refuse_strays(grids, doubts)
        elif own := [column for each in grids for column in each.own]:
            return _read_day(text, tables, answers.for_problem_of(own), capacity)
        stops, unused, fleet, ties = _stops_and_fleet(grid, vehicles, doubts, capacity_given=capacity is not None)
        if depots := StopTable.of(sites, doubts, capacity_given=False, fleet_given=False) if sites else None:
            refuse_stops_rules(depots, depots.unused, doubts)
        if stops.has_coordinates or tables.matrices:
            day = Day(Given(stops, unused, fleet, ties, depots, tables, capacity, answers.declared), doubts)
            if not doubts:
                return day
        elif not doubts:
            raise text.error("expected columns for x and y, or for latitude and longitude, or one with both")
    raise doubts.error()


def _depots_grid(text: Text, answers: Answers) -> Grid:
    if (grid := stops_grid(text, answers.depots, located=False, least=1, things="depots")) is None:
        raise text.error("expected a table of depots, with headers such as name, latitude and longitude")
    return grid


def _stops_and_fleet(
    grid: Grid, vehicles: Grid | None, doubts: Doubts, *, capacity_given: bool
) -> tuple[StopTable, list[Column], Fleet | None, list[Tie]]:
    """The beginning of ``Given``, with a doubt for each column that is not understood."""
    if vehicles is None:
        stops = StopTable.of(grid, doubts, capacity_given=capacity_given, fleet_given=False)
        refuse_stops_rules(stops, stops.unused, doubts)
        return stops, stops.unused, None, []
    grid, vehicles = with_shared_loads(grid, vehicles)
    stops, ties = StopTable.of(grid, doubts, capacity_given=capacity_given, fleet_given=True), Ties(vehicles, doubts)
    unused = [column for column in stops.unused if not ties.take(column)]
    if (types := stops.columns.get("type")) and not types.mapped and not are_kinds(types) and ties.take(types):
        stops = attrs.evolve(stops, columns={name: each for name, each in stops.columns.items() if each is not types})
    if skills := stops.columns.get("skills"):
        ties.take_skills(skills)
    refuse_stops_rules(stops, unused, doubts)
    fleet = Fleet(vehicles, doubts)
    spare = [column for column in fleet.grid.having(None, "territory", "date") if column.place not in ties.used]
    refuse_vehicles_rules([column for column in spare if column.filled], vehicles.vocabulary, fleet.meanings, doubts)
    return stops, unused, fleet, ties.found


def _read_matrix(text: Text, speed: float | None) -> Instance | None:
    try:
        instance = read_matrix(text)
    except InputError as error:
        if "x and y" in error.cause and "--column" not in error.cause:
            raise text.error(f"{error.cause}; {_NAME_COORDINATES}", error.line) from None
        raise
    if instance and speed:
        raise text.error("--speed is for a table of stops or a request without travel times; leave it out")
    return instance


def _unknown(text: Text, columns: Mapping[str, str] | None) -> InputError:
    """This reader is the last, so the file has no known format."""
    number, line = next(text.lines(), (1, ""))
    if text.is_json:
        return text.error(
            "expected a request with vehicles, and with jobs or shipments, but this JSON has none of them"
        )
    if columns:
        cause = f"--column names {', '.join(map(repr, columns))}, but the file has no such header over a table of stops"
        return text.error(f"{cause}; it begins with {line[:60]!r}", number)
    return text.error(
        "expected TSPLIB or VRPLIB keywords, a CSV header with x and y or latitude and longitude, "
        f"a CSV distance matrix, or the format of a plugin; got {line[:60]!r}; {_NAME_COORDINATES}",
        number,
    )

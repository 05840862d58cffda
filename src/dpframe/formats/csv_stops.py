"""Reads a spreadsheet with one stop in each row, with the vehicles and the matrices that stand beside it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from dpframe.formats import csv_words as known
from dpframe.formats.csv_cargo import Cargo, read_cargo
from dpframe.formats.csv_column import Column, is_blank, is_numeric
from dpframe.formats.csv_columns import all_of
from dpframe.formats.csv_depot import Rows
from dpframe.formats.csv_fleet import Fleet
from dpframe.formats.csv_headers import FURTHER, TIMES
from dpframe.formats.csv_loads import Loads, read_loads, read_vehicles
from dpframe.formats.csv_night import follow_on
from dpframe.formats.csv_orders import Finder, pairs_in, priorities_in, skills_in
from dpframe.formats.csv_places import read_places
from dpframe.formats.csv_table import StopTable, find_table
from dpframe.formats.csv_times import read_times
from dpframe.formats.csv_travel import read_travel
from dpframe.formats.nodes import depot_first
from dpframe.formats.tables import Tables
from dpframe.formats.units import KM, UNITS
from dpframe.model.instance import Array, Instance
from dpframe.model.sections import Origin
from dpframe.model.text import Text

GENERAL = "RICHVRP"
"""The TYPE of the dialect in whose sections an instance gets what its own fields cannot say."""


def read_csv_stops(
    text: Text,
    rounding: str,
    mapping: Mapping[str, str] | None = None,
    capacity: float | None = None,
    tables: Tables | None = None,
    speed: float | None = None,
) -> Instance | None:
    """``mapping``, ``capacity`` and ``speed`` are the user's ``--column``, ``--capacity`` and ``--speed``."""
    tables = tables or Tables()
    table = find_table(text, mapping or {}, tables, capacity_given=capacity is not None)
    if table is None:
        return None
    fleet = Fleet(tables.fleet, mapping or {}) if tables.fleet else None
    return _Day(table, fleet, tables, capacity).instance("exact" if rounding == "auto" else rounding, speed)


class _Day:
    def __init__(self, table: StopTable, fleet: Fleet | None, tables: Tables, capacity: float | None) -> None:
        self._table, self._fleet, self._tables, self._capacity = table, fleet, tables, capacity
        columns, self._finder = table.columns, Finder(table.columns)
        self._places = read_places(columns, table.notation) if table.has_coordinates else None
        self._loads = self._cargo() if fleet or _asks_for_more(columns) else self._plain_loads()
        real = tables.has_matrix or (self._places is not None and self._places.unit in (KM, UNITS["mi"]))
        times = read_times(table.times | (fleet.times if fleet else {}), real_distances=real)
        self._starts: Sequence[int | None]
        self._ends: Sequence[list[int] | None]
        self._starts, self._ends = fleet.places(self._finder) if fleet else ([None], [None])
        self._depots, self._depot_notices = self._find_depots(times.spans.get("window"))
        self._times, self._order = follow_on(times, self._depots), depot_first(table.ids, self._depots[0])
        self._node_of = np.argsort(self._order).tolist()

    def _cargo(self) -> Cargo:
        capacities = (self._fleet.capacities, self._fleet.notation) if self._fleet else None
        cargo = read_cargo(self._table.columns, self._table.notation, capacities, self._capacity)
        if not cargo.names and (self._capacity is not None or any(map(_holds_numbers, self._table.unused))):
            limited = self._capacity is not None or (self._fleet and self._fleet.capacities)
            if limited or "capacity" in self._table.columns:
                raise self._table.text.error(f"a capacity is given, but the file has no demands; {self._find_demand()}")
        return cargo

    def _plain_loads(self) -> Loads:
        loads = read_loads(self._table.columns, self._table.notation, self._capacity)
        if loads.demand is None and (given := loads.capacity if self._capacity is None else self._capacity) is not None:
            cause = f"a capacity of {given:g} is given, but the file has no demands"
            raise self._table.text.error(f"{cause}; {self._find_demand()}")
        return loads

    def _find_demand(self) -> str:
        limits = [*all_of(self._table.columns, "capacity"), *(self._fleet.capacities if self._fleet else ())]
        drop = f"give {limits[0].option('ignore')}" if limits else "leave out --capacity"
        choices = " or ".join(column.option("demand") for column in filter(_holds_numbers, self._table.unused))
        return f"if a column holds them, give {choices or '--column HEADER=demand'}; otherwise {drop}"

    def _find_depots(self, windows: Array | None) -> tuple[list[int], list[str]]:
        """Their rows, the main one first; and notices."""
        table, loads = self._table, self._loads
        demand = loads.demand if isinstance(loads, Loads) else (loads.delivery + loads.pickup).sum(axis=1)
        demand = demand if isinstance(loads, Loads) or loads.names else None
        points = self._places.points if self._places else np.arange(len(table.ids))[:, None]
        rows, notices = Rows(table.columns, table.unused, points, demand, windows), list[str]()
        if None in self._starts:
            main, notices = rows.depot()
            self._starts = [main if start is None else start for start in self._starts]
        used = [*(start or 0 for start in self._starts), *(end for ends in self._ends for end in ends or ())]
        depots = list(dict.fromkeys([*used, *(rows.marked_depots() if self._fleet else ())]))
        if len(depots) == len(table.ids):
            raise table.text.error("expected a stop, but every row is a depot")
        if demand is not None:
            self._check_demands(demand, depots)
        return depots, notices

    def _check_demands(self, demand: Array, depots: Sequence[int]) -> None:
        columns = self._table.columns
        loaded = [*all_of(columns, "demand"), *all_of(columns, "pickup")]
        column, exempt = loaded[0], set(depots)
        if destination := columns.get("destination"):
            exempt |= {target for _, target in pairs_in(destination, self._finder, depots)}
        if isinstance(self._loads, Loads):
            column.require(
                [row in exempt or not is_blank(c) for row, (_, c) in enumerate(column.cells)], "expected a demand"
            )
        elif blank := [
            row for row in range(len(demand)) if row not in exempt and all(is_blank(c.cells[row][1]) for c in loaded)
        ]:
            raise column.error("expected a demand, even if it is 0", column.cells[blank[0]][0])
        for depot in (depot for depot in depots if demand[depot]):
            advice = "write 0 if that row is the depot; if not, add a column 'depot' with yes in the depot's row"
            raise column.error(f"the depot demands {demand[depot]:g}; {advice}", column.cells[depot][0])
        if isinstance(self._loads, Loads) and self._capacity is None and self._loads.capacity is None:
            advice = f"give one with --capacity, or {column.option('ignore')} for one route without loads"
            raise column.text.error(f"the file has demands but no capacity; {advice}")

    def _ordered(self, values: Any) -> Any:
        return None if values is None else values[self._order]

    def instance(self, rounding: str, speed: float | None) -> Instance:
        table, times, loads = self._table, self._times, self._loads
        travel = read_travel(table, self._places, self._tables, times, self._order, rounding, speed, self._fleet)
        instance = Instance(
            travel.distance,
            travel_time=travel.time,
            coordinates=self._ordered(travel.places and travel.places.points),
            on_globe=bool(travel.places and travel.places.on_globe),
            vehicles=read_vehicles(table.columns["vehicles"], table.notation) if "vehicles" in table.columns else None,
            service=self._ordered(times.lengths.get("window")),
            windows=self._ordered(times.spans.get("window")),
            clock="min" * times.on_a_clock,
            first_day=times.first_day,
            ids=tuple(table.ids[row] for row in self._order),
            names=None if table.labels is None else tuple(table.labels[row] for row in self._order),
            order_ids=tuple(own.cells[row][1] for row in self._order) if (own := table.columns.get("id")) else None,
            numbered_by_row=not own or not all(re.fullmatch(r"\d+(\.0+)?", cell) for _, cell in own.cells),
            remarks={c.header[1] or c.label: [c.cells[row][1] for row in self._order] for c in table.unused},
            rounding=travel.rounding,
            unit=travel.unit.name if travel.unit else "",
        )
        if isinstance(loads, Loads):
            instance = instance.evolve(demand=self._ordered(loads.demand), capacity=loads.capacity)
        else:
            traits = self._fleet.traits(travel.unit, travel.speed, instance.size) if self._fleet else {}
            instance = self._with_sections(instance, loads, traits)
        notices = [
            *self._column_notices(),
            *travel.notices,
            *times.notices,
            *(travel.places.notices if travel.places else ()),
        ]
        notices += [*loads.notices, *self._depot_notices, *(self._fleet.notices if self._fleet else ())]
        return instance.evolve(notices=(*notices, *self._tables.notices))

    def _with_sections(self, instance: Instance, cargo: Cargo, traits: dict[str, Any]) -> Instance:
        """Each stop has a priority, so a day that cannot be done in full still gets a plan."""
        columns, size = self._table.columns, instance.size
        depots = [self._node_of[row] for row in self._depots]
        by_row: dict[str, Any] = {"priority": [0] * size}
        if column := columns.get("priority"):
            by_row["priority"] = priorities_in(column, self._table.notation)
        if column := columns.get("skills"):
            by_row["skills"] = skills_in(column)
        if cargo.names:
            by_row |= {"demands": cargo.delivery.tolist(), "backhaul": cargo.pickup.tolist()}
        extras = {name: [rows[row] for row in self._order] for name, rows in by_row.items()} | {"depots": depots}
        for depot in depots:
            extras["priority"][depot] = 0
        if column := columns.get("destination"):
            pairs = pairs_in(column, self._finder, self._depots)
            extras["pairs"] = [[self._node_of[row] for row in pair] for pair in pairs]
            for row in (row for pair in pairs for row in pair if cargo.delivery[row].any()):
                cause = "a pair of stops carries the pickup of the first, so expected no demand at either"
                raise column.error(cause, column.cells[row][0])
        windows, service = instance.windows, np.zeros(size) if instance.service is None else instance.service.copy()
        if (second := self._ordered(self._times.spans.get("window2"))) is not None:
            windows, extras["other_time_windows"] = _with_second(windows, second)
        loading, service[depots] = service.copy(), 0
        if self._fleet is None and loading[depots].any():
            raise columns["service"].error("a service time at the depot needs a table of vehicles; write 0")
        if cargo.capacity:
            traits["capacity"] = cargo.capacity
        names: dict[int, str] = {}
        if self._fleet:
            traits, names = self._each_vehicle(self._fleet, traits, windows, loading)
            instance = instance.evolve(
                vehicles=instance.vehicles or len(names), fleet_numbered_by_row=self._fleet.by_row
            )
            extras["reload_time"] = (loading - service).tolist()
        extras |= {f"vehicles_{name}": rows for name, rows in traits.items()}
        lines = [next(iter(columns.values())).cells[row][0] for row in self._order]
        origin = Origin(self._table.text.name, dict.fromkeys([*by_row, "other_time_windows", "service"], lines))
        changes = {"windows": windows, "service": service, "vehicle_names": names, "load_names": cargo.names}
        return instance.evolve(kind=GENERAL, extras=extras, origin=origin, **changes)

    def _each_vehicle(
        self, fleet: Fleet, traits: dict[str, Any], windows: Array | None, loading: Array
    ) -> tuple[dict[str, Any], dict[int, str]]:
        """The sections for vehicles, with a row for each and not for each row of their table; and their names."""
        starts = [self._node_of[row or 0] for row in self._starts]
        ends = [
            [start] if rows is None else [self._node_of[row] for row in rows]
            for start, rows in zip(starts, self._ends, strict=True)
        ]
        opens = np.zeros(len(starts)) if windows is None else windows[starts, 0]
        traits |= {"depot": starts, "end_depot": ends} | fleet.hours(
            self._times, np.column_stack([opens, loading[starts]])
        )
        if "max_reloads" in traits:
            traits["reload_depot"] = [
                [start] * bool(most) for start, most in zip(starts, traits["max_reloads"], strict=True)
            ]
        counts = fleet.counts(len(loading) - len(self._depots))
        rows, names = np.repeat(np.arange(len(counts)), counts), fleet.identities(counts)
        each = {name: [values[row % len(values)] for row in rows] for name, values in traits.items()}
        return each | {"id": list(names)}, names

    def _column_notices(self) -> Iterator[str]:
        columns, unused = self._table.columns, self._table.unused
        names = ("demand", "pickup", "capacity", "vehicles", *TIMES, *FURTHER[1:])
        constraining = [column for name in names for column in all_of(columns, name)]
        if judged := [f"{column} as {column.meaning}" for column in constraining if not column.heading.certain]:
            yield f"columns are read by their headers and cells, which --column can change: {', '.join(judged)}"
        if unused:
            advice = "--column HEADER=MEANING uses one, and HEADER=ignore hides this"
            listed = ", ".join(column.header[1] or column.label for column in unused)
            yield f"these columns are not used: {listed}; {advice}"
        amounts = [column for column in unused if column.meaning == "demand"]
        if amounts and "demand" not in columns:
            yield f"column {amounts[0]} would be the demand under --capacity; {amounts[0].option('ignore')} hides this"
        if "priority" in columns and any(is_numeric(cell) for _, cell in columns["priority"].filled):
            yield f"in column {columns['priority']}, a higher number counts for more"


def _asks_for_more(columns: Mapping[str, Column]) -> bool:
    """Than deliveries in one unit, within one window."""
    collects = "type" in columns and any(known.key(cell) in known.PICKUPS for _, cell in columns["type"].cells)
    further = [column for name in FURTHER for column in all_of(columns, name)]
    return collects or len(all_of(columns, "demand")) > 1 or any(column.filled for column in further)


def _holds_numbers(column: Column) -> bool:
    return bool(column.filled) and all(is_numeric(cell) for _, cell in column.filled)


def _with_second(first: Array | None, second: Array) -> tuple[Array, list[list[float]]]:
    """A blank window is none, so the second takes the place of a blank first."""
    first = np.tile([0, np.inf], (len(second), 1)) if first is None else first
    blank, absent = ((span == (0, np.inf)).all(axis=1) for span in (first, second))
    others: list[list[float]] = [
        [] if skip else span for span, skip in zip(second.tolist(), blank | absent, strict=True)
    ]
    return np.where(blank[:, None], second, first), others

"""Makes one instance of a planner's tables, once their columns are understood."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from dpframe import Instance
from dpframe.io import Array, Origin, SetAside, depot_first
from dpframe_planner.tables.cells.column import Column, flag, is_blank
from dpframe_planner.tables.cells.coordinates import read_places, refuse_degrees_as_plane
from dpframe_planner.tables.cells.doubts import Doubts
from dpframe_planner.tables.cells.night import follow_on
from dpframe_planner.tables.cells.times import Times, read_times
from dpframe_planner.tables.fleet.depots import depot_ties, find_depots
from dpframe_planner.tables.fleet.ties import Tie
from dpframe_planner.tables.fleet.vehicles import Fleet
from dpframe_planner.tables.headers.units import KM, UNITS
from dpframe_planner.tables.headers.vocabulary import DEPOT_AXES, FURTHER, TIMES
from dpframe_planner.tables.roads.table import Stops
from dpframe_planner.tables.roads.travel import read_travel
from dpframe_planner.tables.sheets import Tables
from dpframe_planner.tables.stops.amounts import Loads, read_loads, read_vehicles
from dpframe_planner.tables.stops.columns import all_of
from dpframe_planner.tables.stops.depot_row import Rows
from dpframe_planner.tables.stops.geocodes import failed_geocodes
from dpframe_planner.tables.stops.loads import Cargo, read_cargo
from dpframe_planner.tables.stops.orders import pairs_in, priorities_in, shipments_in, skills_in
from dpframe_planner.tables.stops.pickups import pickups_in
from dpframe_planner.tables.stops.sites import ELSEWHERE, Sites
from dpframe_planner.tables.stops.table import StopTable
from dpframe_planner.tables.stops.unused import topic

GENERAL = "RICHVRP"
"""The TYPE of the dialect in whose sections an instance gets what its own fields cannot say."""

_ALWAYS = (0, math.inf)


@attrs.frozen
class Given:
    stops: StopTable
    unused: list[Column]
    """The stops' columns that tie none of them to a vehicle either."""
    fleet: Fleet | None
    ties: list[Tie]
    depots: StopTable | None
    tables: Tables
    capacity: float | None


class Day:
    """Its rows are those of the stops, and then the depots that come from elsewhere."""

    def __init__(self, given: Given, doubts: Doubts) -> None:
        """Reads the cells as far as it can. It is whole only if there are no ``doubts`` afterwards."""
        self._given, self._table, self._fleet = given, given.stops, given.fleet
        table, columns = given.stops, given.stops.columns
        self._count, self._places = len(table.lines), None
        self._collected, self._priorities = [False] * self._count, [0] * self._count
        with doubts.noting():
            self._places = read_places(columns, table.notation) if table.has_coordinates else None
            if self._places and self._places.unit is None and not given.tables.has_matrix:
                refuse_degrees_as_plane(columns["x"], columns["y"], self._places.points)
        with doubts.noting():
            self._own_ids, self._numbers = table.own_ids, table.numbers
        with doubts.noting():
            if types := columns.get("type"):
                loads = zip(*(column.cells for column in all_of(columns, "demand")), strict=True)
                self._collected = pickups_in(types, [any(flag(cell) is not False for _, cell in row) for row in loads])
        with doubts.noting():
            self._loads = self._cargo() if given.fleet or self._asks_for_more() else self._plain_loads()
        with doubts.noting():
            if column := columns.get("priority") or columns.get("rank"):
                self._priorities = priorities_in(column, table.notation)
        with doubts.noting():
            self._times = self._read_times()
        if not doubts:
            self._place_depots()
            self._check_places(doubts)
        elif self._places and self._places.on_globe:
            self._refuse_geocodes(self._places.points, Sites(table, self._places, ()), [0], doubts)

    def _asks_for_more(self) -> bool:
        """Than deliveries in one unit, within one window."""
        columns = self._table.columns
        further = [column for name in FURTHER for column in all_of(columns, name)]
        if self._table.has_second_windows:
            return True
        return any(self._collected) or len(all_of(columns, "demand")) > 1 or any(column.filled for column in further)

    def _cargo(self) -> Cargo:
        table, capacity = self._table, self._given.capacity
        capacities = (self._fleet.capacities, self._fleet.notation) if self._fleet else None
        cargo = read_cargo(table.columns, table.notation, capacities, capacity, self._collected)
        if capacity is not None and not cargo.names:
            raise table.text.error(f"a capacity is given, but the file has no demands; {self._find_demand()}")
        amounts = [column for column in self._given.unused if _may_be_a_load(column)]
        if cargo.spare and amounts:
            cause = f"no column of the stops counts against the capacity {cargo.spare[0]}, but {amounts[0]} has numbers"
            choices = f"give {amounts[0].option('demand')} if it does, or {cargo.spare[0].option('ignore')}"
            raise amounts[0].error(f"{cause}; {choices}")
        return cargo

    def _plain_loads(self) -> Loads:
        capacity = self._given.capacity
        loads = read_loads(self._table.columns, self._table.notation, capacity)
        if loads.demand is None and (given := loads.capacity if capacity is None else capacity) is not None:
            cause = f"a capacity of {given:g} is given, but the file has no demands"
            raise self._table.text.error(f"{cause}; {self._find_demand()}")
        return loads

    def _find_demand(self) -> str:
        limits = [*all_of(self._table.columns, "capacity"), *(self._fleet.capacities if self._fleet else ())]
        drop = f"give {limits[0].option('ignore')}" if limits else "leave out --capacity"
        choices = " or ".join(column.option("demand") for column in self._table.unused if column.holds_numbers)
        return f"if a column holds them, give {choices or '--column HEADER=demand'}; otherwise {drop}"

    def _read_times(self) -> Times:
        given, places = self._given, self._places
        groups = self._table.times | (given.fleet.times if given.fleet else {})
        groups |= {"depot": given.depots.times["window"]} if given.depots else {}
        real = given.tables.has_matrix or (places is not None and places.unit in (KM, UNITS["mi"]))
        return read_times(groups, real_distances=real)

    def _place_depots(self) -> None:
        given, table, loads, times = self._given, self._table, self._loads, self._times
        demand = loads.demand if isinstance(loads, Loads) else (loads.delivery + loads.pickup).sum(axis=1)
        demand = demand if isinstance(loads, Loads) or loads.names else None
        points = self._places.points if self._places else np.arange(self._count)[:, None]
        windows, service = times.spans.get("window"), times.lengths.get("window")
        rows = Rows(
            table.columns, given.unused, points, demand, windows, service, given.fleet is not None, table.grid.headless
        )
        idle = rows.marked_depots() if given.fleet or given.tables.depot or given.depots else []
        self._sites = sites = Sites(table, self._places, idle)
        option = given.tables.depot if isinstance(given.tables.depot, str) else None
        self._depots = depots = find_depots(table, rows, sites, given.fleet, given.depots, option)
        self._ties = [*given.ties, *depot_ties(table, depots, sites, given.fleet.lines if given.fleet else [])]
        self._pairs = self._find_pairs(points)
        if demand is not None:
            self._check_demands(demand)
        self._added = sites.identities()
        self._ids = [*(self._numbers or table.grid.rows), *(number for number, _, _ in self._added)]
        self._order = depot_first(self._ids, depots.rows[0])
        self._node_of = np.argsort(self._order).tolist()
        self._places, self._times = sites.places, follow_on(self._with_depots_hours(times), depots.rows)

    def _with_depots_hours(self, times: Times) -> Times:
        """With a row for each depot that was added, and with the times that a table of depots gives."""
        spans, lengths = dict(times.spans), dict(times.lengths)
        for tables, blank in ((spans, _ALWAYS), (lengths, 0)):
            of_depots = tables.pop("depot", None)
            for name in ("window", "window2"):
                if name in tables or (name == "window" and of_depots is not None):
                    whole = np.array([blank] * len(self._ids), float)
                    whole[: self._count] = tables.get(name, blank)
                    tables[name] = whole
            if of_depots is not None:
                tables["window"][self._depots.of_table] = of_depots
        return attrs.evolve(times, spans=spans, lengths=lengths)

    def _find_pairs(self, points: Array) -> list[tuple[int, int]]:
        """The rows of each pickup and of its delivery, where only the first has the load."""
        columns, cargo, pairs = self._table.columns, self._loads, []
        if isinstance(cargo, Loads):
            return []
        if column := columns.get("destination"):
            pairs = pairs_in(column, self._table.finder, self._depots.rows)
        elif column := columns.get("shipment"):
            # Goods that are left and others that are taken at one door are no shipment.
            pairs = [(a, b) for a, b in shipments_in(column, self._collected) if (points[a] != points[b]).any()]
        for source, target in pairs:
            sent, received = cargo.pickup[source], cargo.delivery[target]
            if column and (cargo.delivery[source].any() or (received.any() and (received != sent).any())):
                cause = "a pair of stops carries the pickup of the first, so expected no other demand at either"
                raise column.error(cause, column.cells[source if cargo.delivery[source].any() else target][0])
            received[:] = 0
        return pairs

    def _check_demands(self, demand: Array) -> None:
        columns, depots = self._table.columns, self._depots.rows
        loaded = [*all_of(columns, "demand"), *all_of(columns, "pickup")]
        column, exempt = loaded[0], {*depots, *(target for _, target in self._pairs)}
        stated = [
            row in exempt or any(not is_blank(each.cells[row][1]) for each in loaded) for row in range(self._count)
        ]
        column.require(stated, f"expected a demand{'' if isinstance(self._loads, Loads) else ', even if it is 0'}")
        if laden := [depot for depot in depots if depot < self._count and demand[depot]]:
            advice = "write 0 if that row is the depot; if another row is, add a column 'depot' with yes in that one"
            cause = f"the depot demands {demand[laden[0]]:g}; {advice}; if none is, {ELSEWHERE}"
            raise column.text.error(cause, column.cells[laden[0]][0])
        if isinstance(self._loads, Loads) and self._given.capacity is None and self._loads.capacity is None:
            advice = f"give one with --capacity, or {column.option('ignore')} for one route without loads"
            raise column.text.error(f"the file has demands but no capacity; {advice}")

    def _check_places(self, doubts: Doubts) -> None:
        if self._places and self._places.on_globe:
            self._refuse_geocodes(self._places.points, self._sites, self._depots.rows, doubts)

    def _refuse_geocodes(self, points: Array, sites: Sites, depots: Sequence[int], doubts: Doubts) -> None:
        column = self._table.columns["latitude"]
        trusted, escape = column.mapped and column.heading.unit is not None, column.option("latitude (degrees)")
        for row, cause in failed_geocodes(points, depots, trusted=trusted):
            advice = f"; if it is right, give {escape}" if abs(points[row]).max() > 1 else ""
            doubts.errors.append(sites.blame(row)(f"{cause}; correct it or remove it{advice}"))

    def _ordered(self, values: Any, blank: Any = 0) -> Any:
        """By node, from a list or an array by row. Rows that it lacks are ``blank``."""
        if values is None:
            return None
        if isinstance(values, np.ndarray):
            return np.concatenate([values, np.zeros((len(self._ids) - len(values), *values.shape[1:]))])[self._order]
        return [values[row] if row < len(values) else blank for row in self._order]

    def instance(self, rounding: str, speed: float | None) -> Instance:
        given, table, times, loads = self._given, self._table, self._times, self._loads
        own_ids, names = [id_ for _, id_, _ in self._added], [name for _, _, name in self._added]
        labels = [[*cells, *own_ids] for cells in table.labels] + [[*cells, *names] for cells in table.labels[-1:]]
        stops = Stops(labels, table.grid.rows, len(table.grid.widths), len(self._added), self._places)
        travel = read_travel(stops, given.tables, times, self._order, rounding, speed, fleet_given=bool(given.fleet))
        named = table.names or ([""] * self._count if self._added else None)
        remarks = [each for each in (*table.unused, *all_of(table.columns, "shipment")) if each is not table.id_column]
        instance = Instance(
            travel.distance,
            travel_time=travel.time,
            coordinates=self._ordered(travel.places and travel.places.points),
            on_globe=bool(travel.places and travel.places.on_globe),
            vehicles=read_vehicles(table.columns["vehicles"], table.notation) if "vehicles" in table.columns else None,
            service=self._ordered(times.lengths.get("window")),
            windows=self._ordered(times.spans.get("window")),
            clock="min" if times.on_a_clock else "",
            first_day=times.first_day,
            ids=tuple(self._ordered(self._ids)),
            names=tuple(self._ordered([*named, *names])) if named else None,
            order_ids=tuple(self._ordered([*self._own_ids, *own_ids])) if self._own_ids else None,
            numbered_by_row=self._numbers is None,
            remarks={column.title: self._ordered([cell for _, cell in column.cells], "") for column in remarks},
            rounding=travel.rounding,
            unit=travel.unit.name if travel.unit else "",
            set_aside=tuple(self._set_aside()),
        )
        if isinstance(loads, Loads):
            instance = instance.evolve(demand=self._ordered(loads.demand), capacity=loads.capacity)
        else:
            traits = self._fleet.traits(travel.unit, travel.speed, instance.size) if self._fleet else {}
            instance = self._with_sections(instance, loads, traits)
        notices = [*self._column_notices(), *travel.notices, *times.notices]
        notices += [*(travel.places.notices if travel.places else ()), *loads.notices, *self._depots.notices]
        return instance.evolve(notices=(*notices, *(self._fleet.notices if self._fleet else ()), *given.tables.notices))

    def _set_aside(self) -> Iterator[SetAside]:
        for table in (self._table, self._fleet, self._given.depots):
            yield from table.grid.set_aside if table else ()
        idle = [column for column in self._given.unused if column.meaning == "demand" and column.filled]
        for column in (*idle, *(self._loads.idle if isinstance(self._loads, Cargo) else ())):
            yield SetAside("column", "", column.label, "no capacity limits it")
        yield from self._given.tables.set_aside

    def _with_sections(self, instance: Instance, cargo: Cargo, traits: dict[str, Any]) -> Instance:
        """Each stop has a priority, so a day that cannot be done in full still gets a plan."""
        columns, size = self._table.columns, instance.size
        depots = [self._node_of[row] for row in self._depots.rows]
        by_node: dict[str, Any] = {"priority": self._ordered(self._priorities)}
        if "skills" in columns or self._ties:
            by_node["skills"] = self._ordered(self._skills(), [])
        if cargo.names:
            by_node |= {"demands": self._ordered(cargo.delivery).tolist()}
            by_node |= {"backhaul": self._ordered(cargo.pickup).tolist()}
        extras = by_node | {"depots": depots}
        for depot in depots:
            extras["priority"][depot] = 0
        if self._pairs or "destination" in columns:
            extras["pairs"] = [[self._node_of[row] for row in pair] for pair in self._pairs]
        windows, service = instance.windows, np.zeros(size) if instance.service is None else instance.service.copy()
        if (second := self._ordered(self._times.spans.get("window2"))) is not None:
            windows, extras["other_time_windows"] = _with_second(windows, second)
        loading, service[depots] = service.copy(), 0
        if self._fleet is None and loading[depots].any():
            raise self._sites.blame(self._depots.rows[0])(
                "a service time at the depot needs a table of vehicles; write 0"
            )
        if cargo.capacity:
            traits["capacity"] = cargo.capacity
        names: dict[int, str] = {}
        if self._fleet:
            counts = self._fleet.counts(size - len(depots))
            names, by_row = self._fleet.identities(counts)
            traits = self._each_vehicle(self._fleet, counts, traits, windows, loading) | {"id": list(names)}
            instance = instance.evolve(vehicles=instance.vehicles or len(names), fleet_numbered_by_row=by_row)
            extras["reload_time"] = (loading - service).tolist()
        extras |= {f"vehicles_{name}": rows for name, rows in traits.items()}
        lines = self._ordered(self._table.lines, self._table.lines[0])
        origin = Origin(self._table.text.name, dict.fromkeys([*by_node, "other_time_windows", "service"], lines))
        changes = {"windows": windows, "service": service, "vehicle_names": names, "load_names": cargo.names}
        return instance.evolve(kind=GENERAL, extras=extras, origin=origin, **changes)

    def _skills(self) -> list[list[str]]:
        """For each stop. A depot has none for being in a territory."""
        column = self._table.columns.get("skills")
        skills = skills_in(column) if column else [[] for _ in range(self._count)]
        for tie in self._ties:
            for row, skill in enumerate(tie.needs):
                if skill and row not in self._depots.rows:
                    skills[row].append(skill)
        return list(map(sorted, skills))

    def _each_vehicle(
        self, fleet: Fleet, counts: Sequence[int], traits: Mapping[str, Any], windows: Array | None, loading: Array
    ) -> dict[str, Any]:
        """The sections for vehicles, with a row for each and not for each row of their table."""
        starts = [self._node_of[row] for row in self._depots.starts]
        ends = [[self._node_of[row] for row in rows] for rows in self._depots.ends]
        opens = np.zeros(len(starts)) if windows is None else windows[starts, 0]
        hours = fleet.hours(self._times, np.column_stack([opens, loading[starts]]))
        traits = {**traits, "depot": starts, "end_depot": ends, **hours}
        if "max_reloads" in traits:
            trips = zip(starts, traits["max_reloads"], strict=True)
            traits["reload_depot"] = [[start] if reloads else [] for start, reloads in trips]
        vehicles = [(row, copy) for row, count in enumerate(counts) for copy in range(1, count + 1)]
        each = {name: [values[row % len(values)] for row, _ in vehicles] for name, values in traits.items()}
        if self._ties:
            own = each.get("skills") or [[]] * len(vehicles)
            each["skills"] = [
                sorted({*skills, *(skill for tie in self._ties for skill in tie.of((fleet.lines[row], copy)))})
                for skills, (row, copy) in zip(own, vehicles, strict=True)
            ]
        return each

    def _column_notices(self) -> Iterator[str]:
        columns = self._table.columns
        unused = [column for column in self._given.unused if column.meaning not in DEPOT_AXES]
        names = ("demand", "pickup", "capacity", "vehicles", *TIMES, *FURTHER[1:])
        constraining = [column for name in names for column in all_of(columns, name)]
        if judged := [f"{column} as {column.meaning}" for column in constraining if not column.heading.certain]:
            yield f"columns are read by their headers and cells, which --column can change: {', '.join(judged)}"
        if tied := [str(column) for column in self._table.unused if column not in self._given.unused]:
            yield f"these columns say which vehicles may serve a stop: {', '.join(tied)}"
        if unused:
            advice = "--column HEADER=MEANING uses one, and HEADER=ignore hides this"
            yield f"these columns are not used: {', '.join(column.title for column in unused)}; {advice}"
        amounts = [column for column in unused if column.meaning == "demand"]
        if amounts and "demand" not in columns:
            yield f"column {amounts[0]} would be the demand under --capacity; {amounts[0].option('ignore')} hides this"
        if "priority" in columns and columns["priority"].holds_numbers:
            first = columns["priority"].option("rank")
            yield f"in column {columns['priority']}, a higher number counts for more; if 1 comes first, give {first}"


def _may_be_a_load(column: Column) -> bool:
    """Although its header reads like a reference or a price."""
    small = column.holds_numbers and all(len(cell) < 4 for cell in column.values)
    return small and topic(column) in ("reference", "document", "money", "goods")


def _with_second(first: Array | None, second: Array) -> tuple[Array, list[list[float]]]:
    """A blank window is none, so the second takes the place of a blank first."""
    first = np.tile(_ALWAYS, (len(second), 1)) if first is None else first
    blank, absent = ((span == _ALWAYS).all(axis=1) for span in (first, second))
    others: list[list[float]] = [
        [] if skip else span for span, skip in zip(second.tolist(), blank | absent, strict=True)
    ]
    return np.where(blank[:, None], second, first), others

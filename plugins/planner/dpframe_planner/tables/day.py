"""Reads a planner's tables together: first which columns count, and then their cells."""

from collections.abc import Iterator, Sequence

import numpy as np

from dpframe.io import Array, depot_first
from dpframe_planner.tables.answers import Answers
from dpframe_planner.tables.cells.column import Column, Doubts, flag, is_blank
from dpframe_planner.tables.cells.coordinates import failed_geocodes, read_places, refuse_degrees_as_plane
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.cells.times import Times
from dpframe_planner.tables.depots import Depots, Sites
from dpframe_planner.tables.fleet.columns import fleet_grid
from dpframe_planner.tables.fleet.ties import Tie, Ties, with_shared_loads
from dpframe_planner.tables.fleet.vehicles import Fleet
from dpframe_planner.tables.headers.units import KM, UNITS
from dpframe_planner.tables.own_data import OwnData
from dpframe_planner.tables.sheets import Tables
from dpframe_planner.tables.stops.columns import DEPOT_AXES, FURTHER, TIMES, all_of
from dpframe_planner.tables.stops.depot_row import ELSEWHERE, Rows
from dpframe_planner.tables.stops.loads import Loads, load_columns
from dpframe_planner.tables.stops.orders import pairs_in, pickups_in, priorities_in, shipments_in
from dpframe_planner.tables.stops.table import StopTable, stops_grid
from dpframe_planner.tables.stops.unused import refuse_stops_rules, refuse_vehicles_rules, topic

Grids = tuple[Grid, Grid | None, Grid | None]
"""Of the stops, the vehicles and the depots."""


class Day:
    """Its rows are those of the stops, and then the depots that come from elsewhere."""

    def __init__(self, grids: Grids, tables: Tables, answers: Answers, capacity: float | None, doubts: Doubts) -> None:
        """Reads as far as it can. It is whole only if there are no ``doubts`` afterwards."""
        self.tables, self.declared, self._capacity = tables, answers.declared, capacity
        stops, vehicles, depots = grids
        if vehicles:
            stops, vehicles = with_shared_loads(stops, vehicles)
        self.table = StopTable(stops, doubts, capacity_given=self._capacity is not None, fleet_given=bool(vehicles))
        self.fleet, self.ties = None, list[Tie]()
        ties = Ties(self.table, vehicles, doubts) if vehicles else None
        refuse_stops_rules(self.table, doubts)
        if vehicles and ties:
            self.fleet, self.ties = Fleet(vehicles, doubts), ties.found
            spare = [each for each in self.fleet.grid.having(None, "territory", "date") if each.place not in ties.used]
            refuse_vehicles_rules(spare, vehicles.vocabulary, self.fleet.columns, doubts)
        self.depot_table = StopTable(depots, doubts) if depots else None
        if self.depot_table:
            refuse_stops_rules(self.depot_table, doubts)
        if self.table.has_coordinates or self.tables.matrices:
            self._read_cells(doubts)
        elif not doubts:
            raise stops.text.error("expected columns for x and y, or for latitude and longitude, or one with both")

    def _read_cells(self, doubts: Doubts) -> None:
        table, columns = self.table, self.table.columns
        self.count, self.places = len(table.lines), None
        self._collected, self.priorities = [False] * self.count, [0] * self.count
        with doubts.noting():
            self.places = read_places(columns, table.notation) if table.has_coordinates else None
            if self.places and self.places.unit is None and not self.tables.matrices:
                refuse_degrees_as_plane(columns["x"], columns["y"], self.places.points)
        with doubts.noting():
            self.own_ids, self.numbers = table.identities()
        with doubts.noting():
            if types := columns.get("type"):
                loads = zip(*(column.cells for column in all_of(columns, "demand")), strict=True)
                self._collected = pickups_in(types, [any(flag(cell) is not False for _, cell in row) for row in loads])
        with doubts.noting():
            self.loads = self._read_loads()
        with doubts.noting():
            if column := columns.get("priority") or columns.get("rank"):
                self.priorities = priorities_in(column, table.notation)
        with doubts.noting():
            real = bool(self.tables.matrices) or (self.places is not None and self.places.unit in (KM, UNITS["mi"]))
            timed = [own for each in (table, self.fleet, self.depot_table) if each for own in each.times]
            self.times = Times(timed, real_distances=real)
        if doubts:
            self._refuse_geocodes(Sites(table, self.places, ()), [0], doubts)
        else:
            self._place_depots()
            self.own = OwnData(self.sites, self.node_of, self.depots.rows, self.times)
            sources = (table, range(self.count)), (self.depot_table, self.depots.of_table), (self.fleet, None)
            for source, rows in sources:
                with doubts.noting():
                    if source:
                        self.own.read(source.grid, source.notation, rows)
            self._refuse_geocodes(self.sites, self.depots.rows, doubts)

    @property
    def asks_for_more(self) -> bool:
        """Than deliveries in one unit, within one window."""
        columns = self.table.columns
        further = any(column.filled for name in FURTHER for column in all_of(columns, name))
        twice = any(own.group == "window2" and own.column.filled for own in self.table.times)
        return further or twice or any(self._collected) or len(all_of(columns, "demand")) > 1

    def _read_loads(self) -> Loads:
        table, fleet = self.table, self.fleet
        is_plain = not fleet and not self.asks_for_more
        if not is_plain:
            self._require_capacity()
        loads = Loads(table, fleet, self._capacity, self._collected)
        if not loads.names and (self._capacity is not None or (loads.spare and is_plain)):
            drop = f"give {loads.spare[0].option('ignore')}" if loads.spare else "leave out --capacity"
            choices = " or ".join(column.option("demand") for column in table.spare if column.holds_numbers)
            advice = f"if a column holds them, give {choices or '--column HEADER=demand'}; otherwise {drop}"
            size = loads.spare[0].values[0] if self._capacity is None else f"{self._capacity:g}"
            raise table.text.error(f"a capacity of {size} is given, but the file has no demands; {advice}")
        # Small numbers may be a load, although their header reads like a reference or a price.
        small = [each for each in table.unused if loads.spare and each.holds_numbers and max(map(len, each.values)) < 4]
        if amounts := [column for column in small if topic(column) in ("reference", "document", "money", "goods")]:
            cause = f"no column of the stops counts against the capacity {loads.spare[0]}, but {amounts[0]} has numbers"
            choices = f"give {amounts[0].option('demand')} if it does, or {loads.spare[0].option('ignore')}"
            raise amounts[0].error(f"{cause}; {choices}")
        return loads

    def _require_capacity(self) -> None:
        table, fleet = self.table, self.fleet
        limits = [*all_of(table.columns, "capacity"), *(fleet.capacities if fleet else ())]
        if self.declared.wants_plain_instance:
            # Such a problem may keep the limit in its own data.
            limits += [*table.grid.own, *(fleet.grid.own if fleet else ())]
        if (loaded := load_columns(table.columns)) and self._capacity is None and not any(c.filled for c in limits):
            limit = "give the vehicles a column 'capacity', or give" if fleet else "give one with"
            advice = f"{limit} --capacity, or {loaded[0].option('ignore')} to solve without loads"
            raise table.text.error(f"the file has demands but no capacity; {advice}")

    def _place_depots(self) -> None:
        table, loads = self.table, self.loads
        demand = (loads.delivery + loads.pickup).sum(axis=1) if loads.names else None
        points = self.places.points if self.places else np.arange(self.count)[:, None]
        rows = Rows(table, points, demand, self.times)
        self.depots = depots = Depots(rows, self.places, self.fleet, self.depot_table, self.tables.depot)
        self.sites = depots.sites
        self.ties += depots.ties(self.fleet.lines if self.fleet else [])
        self.pairs = self._find_pairs(points)
        if demand is not None:
            self._check_demands(demand)
        self.ids = [*(self.numbers or table.grid.rows), *self.sites.identities[0]]
        self.order = depot_first(self.ids, depots.rows[0])
        self.node_of = np.argsort(self.order).tolist()
        self.times.add_depots(len(self.ids), depots.of_table)
        self.times.follow_on(depots.rows)

    def _find_pairs(self, points: Array) -> list[tuple[int, int]]:
        """The rows of each pickup and of its delivery, where only the first has the load."""
        columns, loads = self.table.columns, self.loads
        pairs: dict[tuple[int, int], Column] = {}
        if column := columns.get("destination"):
            pairs = dict.fromkeys(pairs_in(column, self.table.finder, self.depots.rows), column)
        if column := columns.get("shipment"):
            shipments = shipments_in(column, self._collected, {row for pair in pairs for row in pair})
            # Goods that are left and others that are taken at one door are no shipment.
            pairs |= {(a, b): column for a, b in shipments if (points[a] != points[b]).any()}
        for (source, target), column in pairs.items():
            if not {source, target}.isdisjoint(self.depots.rows):
                raise column.refusal("expected two stops in each shipment, and no depot", [column.cells[source]])
            sent, received = loads.pickup[source], loads.delivery[target]
            if loads.delivery[source].any() or (received.any() and (received != sent).any()):
                cause = "a pair of stops carries the pickup of the first, so expected no other demand at either"
                raise column.error(cause, column.cells[source if loads.delivery[source].any() else target][0])
            received[:] = 0
        return list(pairs)

    def _check_demands(self, demand: Array) -> None:
        loaded, depots = load_columns(self.table.columns), self.depots.rows
        column, exempt = loaded[0], {*depots, *(target for _, target in self.pairs)}
        cells = zip(*(each.texts for each in loaded), strict=True)
        stated = [row in exempt or not all(map(is_blank, own)) for row, own in enumerate(cells)]
        column.require(stated, "expected a demand, even if it is 0")
        if laden := [depot for depot in depots if depot < self.count and demand[depot]]:
            advice = "write 0 if that row is the depot; if another row is, add a column 'depot' with yes in that one"
            cause = f"the depot demands {demand[laden[0]]:g}; {advice}; if none is, {ELSEWHERE}"
            raise column.text.error(cause, column.cells[laden[0]][0])
        self._require_capacity()

    def _refuse_geocodes(self, sites: Sites, depots: Sequence[int], doubts: Doubts) -> None:
        if sites.places and sites.places.on_globe:
            column, points = self.table.columns["latitude"], sites.places.points
            trusted, escape = column.mapped and column.heading.unit is not None, column.option("latitude (degrees)")
            for row, cause in failed_geocodes(points, depots, trusted=trusted):
                advice = f"; if it is right, give {escape}" if abs(points[row]).max() > 1 else ""
                doubts.errors.append(sites.blames[row](f"{cause}; correct it or remove it{advice}"))

    def notices(self) -> Iterator[str]:
        """What was made of the stops' columns."""
        columns = self.table.columns
        unused = [column for column in self.table.unused if column.meaning not in DEPOT_AXES]
        names = ("demand", "pickup", "capacity", "vehicles", *TIMES, *FURTHER[1:])
        constraining = [column for name in names for column in all_of(columns, name)]
        if judged := [f"{column} as {column.meaning}" for column in constraining if not column.heading.certain]:
            yield f"columns are read by their headers and cells, which --column can change: {', '.join(judged)}"
        if tied := [str(column) for column in self.table.spare if column not in self.table.unused]:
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


def read_day(tables: Tables, answers: Answers, capacity: float | None) -> Day | None:
    """None if there is no table of stops."""
    for choices, table in ((answers.fleet, tables.fleet), (answers.depots, tables.depots)):
        if choices.required and table is None:
            prefix = choices.vocabulary.prefix
            cause = f"--column names {prefix + choices.required[0]!r}, but there is no table of {prefix[:-1]}"
            raise tables.stops.error(cause)
    least, doubts = 1 if tables.fleet or tables.depots or tables.depot is not None else 2, Doubts()
    if (stops := stops_grid(tables.stops, answers.stops, located=not tables.matrices, least=least)) is None:
        return None
    with doubts.noting():
        vehicles = fleet_grid(tables.fleet, answers.fleet, doubts) if tables.fleet else None
        depots = stops_grid(tables.depots, answers.depots, located=False, least=1) if tables.depots else None
        if tables.depots and depots is None:
            raise tables.depots.error("expected a table of depots, with headers such as name, latitude and longitude")
        grids = [each for each in (stops, vehicles, depots) if each]
        if answers.declared.chosen:
            answers.declared.refuse_strays(grids, doubts)
        elif own := [column for each in grids for column in each.own]:
            return read_day(tables, answers.for_problem_of(own), capacity)
        else:
            answers.declared.refuse_rivals(grids, doubts)
        day = Day((stops, vehicles, depots), tables, answers, capacity, doubts)
        if not doubts:
            return day
    raise doubts.error()

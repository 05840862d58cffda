"""Makes the records of a problem from an instance."""

import itertools
import logging
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from dpframe import Instance
from dpframe_vrp import objectives, values
from dpframe_vrp.dialect import NEEDS, OPEN, SECTIONS, keyword
from dpframe_vrp.li_lim import pairs_of
from dpframe_vrp.own_data import columns_of
from dpframe_vrp.records import Break, Depot, Stop, Vehicle
from dpframe_vrp.values import as_lists

T = TypeVar("T")

_PLAIN = {name: name for name in ("fixed_cost", "id", "speed", "max_distance", "max_duration", "max_stops", "skills")}
_PLAIN |= {"unit_distance_cost": "distance_cost", "unit_duration_cost": "time_cost", "loading_time": "loading"}
"""The sections for vehicles that are a field of ``Vehicle`` as they stand."""


class Reading:
    """The arguments of ``Vrp`` in an instance's fields, and in its extras but for the ``others`` of a subclass."""

    def __init__(self, instance: Instance, others: Collection[str]) -> None:
        self._instance, self._error, size = instance, instance.error, instance.size
        self._ids = instance.ids or range(1, size + 1)
        self._data = {name: as_lists(value) for name, value in instance.extras.items() if name not in others}
        by_vehicle = [each.name for each in instance.sections if each.per == "vehicle" and each.name in others]
        self._own = {name: rows for name in by_vehicle if isinstance(rows := as_lists(instance.extras[name]), list)}
        """A subclass's own data for each vehicle."""
        missing = [name for name in NEEDS.get(instance.kind, ()) if name not in self._data]
        if len(missing) > (instance.kind == "PDPTW"):
            raise self._error(f"TYPE {instance.kind} needs {keyword(missing[0])}; is the file truncated?", "kind")
        self._depots = sorted({0, *self._data.get("depots", ())})
        self._windows, self._service = as_lists(instance.windows), as_lists(instance.service) or [0] * size
        self._only_one("prize", "priority")
        self._pairs = self._data.get("pairs", [])
        self._source = self._only_one("demands", "linehaul", also=instance.demand is not None)
        self._delivery = self._data.get(self._source) or [[load] for load in as_lists(instance.demand) or [0] * size]
        self._pickup = self._data.get("backhaul") or [[0]] * size
        if "pickup_and_delivery" in self._data:
            self._take_shipments()

    def arguments(self) -> dict[str, Any]:
        usual = "after_deliveries" if self._instance.kind in ("VRPB", "VRPBTW") else "mixed"
        backhauls = self._data.get("backhaul_order", usual).lower()
        if backhauls not in ("mixed", "last", "after_deliveries"):
            cause = f"expected mixed, last or after_deliveries as BACKHAUL_ORDER, got {backhauls!r:.40}"
            raise self._error(cause, "backhaul_order")
        traffic = self._data.get("traffic", [])
        for row in range(len(traffic)):
            self._made("traffic", row, values.periods, traffic[max(row - 1, 0) : row + 1])
        self._require_units()
        nodes, vehicles = self._nodes(), list(self._fleet())
        used = {depot for vehicle in vehicles for depot in (vehicle.start, vehicle.end, *vehicle.reloads)}
        if idle := [str(self._ids[depot]) for depot in self._depots if depot not in used]:
            cause = f"no vehicle uses depot {', '.join(idle)}"
            if "vehicles_depot" not in self._data:
                advice = f"say where each is based in VEHICLES_DEPOT_SECTION, or write VEHICLES_DEPOT : {self._ids[0]}"
                raise self._error(f"{cause}; {advice}", "depots")
            logging.getLogger("dpframe").info("%s", cause)
        arguments = {"nodes": nodes, "vehicles": vehicles, "backhauls": backhauls, "traffic": traffic}
        arguments["objectives"] = self._made("objectives", 0, objectives.named, self._data.get("objectives", ()))
        return arguments | columns_of(self._instance.sections, nodes, vehicles)

    def _only_one(self, *names: str, also: bool = False) -> str:
        """The one of ``names`` that is given. The first stands for a field of the instance too, if ``also``."""
        given = [name for name in names if name in self._data or (also and name == names[0])]
        if len(given) > 1:
            raise self._error(f"expected {keyword(given[0])} or {keyword(given[1])}, got both", given[1])
        return given[0] if given else ""

    def _take_shipments(self) -> None:
        name, instance = "pickup_and_delivery", self._instance
        for other in ("backhaul", "pairs"):
            self._only_one(name, other)
        if self._source or instance.windows is not None or instance.service is not None:
            raise self._error(f"{keyword(name)} gives the demands, windows and service times, but so do others", name)
        table = np.array(self._data[name])
        pairs = pairs_of(table, self._ids, self._depots, lambda cause, row: self._error(cause, name, row))
        self._pairs = pairs.tolist()
        self._pickup = np.maximum(table[:, :1], 0).tolist()
        self._windows, self._service = table[:, 1:3].tolist(), table[:, 3].tolist()

    def _require_units(self) -> None:
        instance = self._instance
        loads = {self._source: self._delivery, "backhaul": self._pickup}
        loaded = {name: rows for name, rows in loads.items() if any(map(any, rows))}
        if instance.capacity is None and "vehicles_capacity" not in self._data:
            if loaded:
                raise self._error("the file has demands but no capacity; give one with --capacity")
            return
        capacities = self._data["vehicles_capacity"] if instance.capacity is None else [[instance.capacity]]
        units = max(len(capacities[0]), 1)
        for name, rows in {"vehicles_capacity": capacities, **loaded}.items():
            for row, load in enumerate(rows):
                if len(load) != units:
                    cause = f"expected {units} in each line of {keyword(name)}, one for each unit of the capacity"
                    raise self._error(f"{cause}, got {len(load)} values", name, row)

    def _made(self, name: str, row: int, make: Callable[..., T], *arguments: Any) -> T:
        """What ``make`` makes of a row, with its refusal put at that line."""
        try:
            return make(*arguments)
        except values.Unfit as expected:
            raise self._error(f"expected {expected} in {keyword(name)}, got {arguments[0]!r:.80}", name, row) from None

    def _at(self, name: str, row: int, default: Any = None) -> Any:
        return _row(self._data[name], row) if name in self._data else default

    def _nodes(self) -> list[Depot | Stop]:
        points, paired = as_lists(self._instance.coordinates) or [None] * len(self._ids), set[int]()
        for row, pair in enumerate(self._pairs):
            for node in pair:
                if node in self._depots or node in paired:
                    cause = f"node {self._ids[node]} is {'in a pair already' if node in paired else 'a depot'}"
                    raise self._error(f"expected two stops in each line of PAIR_SECTION, but {cause}", "pairs", row)
                paired.add(node)
        if len(self._depots) == len(points):
            raise self._error("expected a customer, but every node is a depot", "depots")
        targets = dict(self._pairs)
        return [
            self._depot(node, at) if node in self._depots else self._stop(node, at, targets.get(node))
            for node, at in enumerate(points)
        ]

    def _depot(self, node: int, at: Any) -> Depot:
        given = {
            ("demand", self._source if self._source in self._data else "demand"): any(self._delivery[node]),
            ("backhaul", "backhaul"): any(self._pickup[node]),
            ("service time", "service"): self._service[node],
            ("second window", "other_time_windows"): self._at("other_time_windows", node),
        }
        # A key gives its value to every node, and means the stops.
        for name in ("prize", "priority", "release_time", "skills"):
            rows = self._data.get(name, [0])
            given[name.replace("_", " "), name] = self._at(name, node) and rows.count(rows[0]) < len(rows)
        for (thing, name), value in given.items():
            if value:
                raise self._error(f"node {self._ids[node]} is a depot, so expected no {thing} there", name, node)
        return Depot(at, service=self._at("reload_time", node, 0))

    def _stop(self, node: int, at: Any, deliver_at: int | None) -> Stop:
        times = [*(self._windows[node] if self._windows else ()), *self._at("other_time_windows", node, ())]
        spans = [times[start : start + 2] for start in range(0, len(times), 2)]
        windows = self._made("other_time_windows", node, values.spans, spans)
        late_cost, reloading = self._at("late_cost", node, math.inf), self._data.get("reload_time", [0])
        if self._at("reload_time", node) and len(set(reloading)) > 1:
            raise self._error(f"node {self._ids[node]} is no depot, so expected no reload time", "reload_time", node)
        if late_cost < math.inf and not windows:
            raise self._error(f"node {self._ids[node]} has a late cost, but no window", "late_cost", node)
        delivery, pickup = self._delivery[node], self._pickup[node]
        return Stop(
            at,
            delivery=delivery if any(delivery) else (),
            pickup=pickup if any(pickup) else (),
            deliver_at=deliver_at,
            service=self._service[node],
            windows=windows,
            late_cost=None if late_cost == math.inf else late_cost,
            release=self._at("release_time", node, 0),
            skills=self._at("skills", node, ()),
            prize=self._at("prize", node) or None,
            priority=self._at("priority", node),
        )

    def _fleet(self) -> Iterator[Vehicle]:
        """A record for each run of equal rows, so that vehicles keep their numbers."""
        names = [section.name for section in SECTIONS if section.per == "vehicle" and section.name in self._data]
        columns = [self._data[name] for name in names] + list(self._own.values())
        rows = [[_row(column, row) for column in columns] for row in range(max([1, *map(len, columns)]))]
        runs = [list(run) for _, run in itertools.groupby(range(len(rows)), rows.__getitem__)]
        if len(runs) == 1 and not (len(rows) == 1 and "vehicles_id" in self._data):
            yield self._vehicle(0, self._instance.vehicles)
            return
        # A record numbers no more vehicles than there are stops.
        stops = len(self._ids) - len(self._depots)
        for run in runs:
            yield from (self._vehicle(run[0], min(stops, len(run) - first)) for first in range(0, len(run), stops))

    def _vehicle(self, row: int, count: int | None) -> Vehicle:
        def at(name: str, default: Any = None) -> Any:
            return self._at(f"vehicles_{name}", row, default)

        instance, start = self._instance, at("depot", 0)
        ends, reloads = at("end_depot", [] if instance.kind in OPEN else [start]), at("reload_depot", ())
        for name, nodes in (("depot", [start]), ("end_depot", ends), ("reload_depot", reloads)):
            if customers := set(nodes).difference(self._depots):
                id_ = self._ids[min(customers)]
                cause = f"expected a depot in {keyword(f'vehicles_{name}')}, but node {id_} is a customer"
                raise self._error(cause, f"vehicles_{name}", row)
        if len(ends) > 1:
            raise self._error("expected one depot to end at, or none for an open route", "vehicles_end_depot", row)
        if at("max_reloads") and "vehicles_reload_depot" not in self._data:
            cause = "VEHICLES_MAX_RELOADS needs VEHICLES_RELOAD_DEPOT_SECTION"
            raise self._error(cause, "vehicles_max_reloads", row)
        self._made("vehicles_speed", row, values.positive, at("speed", 1))
        fields = {field: at(name) for name, field in _PLAIN.items() if at(name) is not None}
        if "id" in fields:
            # The file's rows are then not in the order of the ids, as those of a field are.
            fields["data"] = {name: _row(rows, row) for name, rows in self._own.items()}
        allowed = at("allowed_clients")
        vehicle = Vehicle(
            count=count,
            capacity=at("capacity") if instance.capacity is None else (instance.capacity,),
            start=start,
            end=ends[0] if ends else None,
            hours=self._hours(row, start, ends, reloads),
            rest=self._made("vehicles_break", row, _break, at("break", ())),
            allowed=None if allowed is None else tuple(set(allowed).difference(self._depots)),
            reloads=reloads,
            max_reloads=at("max_reloads") if reloads else None,
            **fields,
        )
        return vehicle if instance.max_length is None else self._with_length(vehicle, instance.max_length)

    def _hours(self, row: int, start: int, ends: Sequence[int], reloads: Sequence[int]) -> values.Span:
        """An open route keeps to no depot's closing time, as it never gets there."""
        name, windows = "vehicles_time_window", self._windows
        opens, closes = self._made(name, row, values.span, self._at(name, row, values.ALWAYS))
        if windows:
            opens, closes = max(opens, windows[start][0]), min([closes, *(windows[end][1] for end in ends)])
        if opens > closes:
            cause = f"vehicle {row + 1} may leave at {opens:.15g}, but must be back by {closes:.15g}"
            raise self._error(cause, name if name in self._data else "vehicles_end_depot", row)
        if windows:
            for depot in reloads:
                if windows[depot][0] > opens or (ends and windows[depot][1] < closes):
                    cause = (
                        f"vehicle {row + 1} reloads at depot {self._ids[depot]}, so its window must cover the vehicle's"
                    )
                    raise self._error(f"{cause} hours, {opens:.15g} to {closes:.15g}", "vehicles_reload_depot", row)
        return opens, closes

    def _with_length(self, vehicle: Vehicle, limit: float) -> Vehicle:
        """DISTANCE limits distance plus service. That is the duration, where time is distance and nobody waits."""
        if not any(self._service):
            return attrs.evolve(vehicle, max_distance=min(vehicle.max_distance, limit))
        timed = {"release_time", "traffic", "reload_time", "other_time_windows"} & self._data.keys()
        own_times = self._instance.table("travel_time") is not None or vehicle.speed != 1
        if self._windows or timed or own_times or vehicle.rest or vehicle.loading:
            raise self._error(
                "DISTANCE counts service times but no other time, which cannot be honoured beside rules about time; "
                "give VEHICLES_MAX_DISTANCE or VEHICLES_MAX_DURATION",
                "max_length",
            )
        return attrs.evolve(vehicle, max_duration=min(vehicle.max_duration, limit))


def _row(rows: Sequence[T], row: int) -> T:
    """A single row stands for all."""
    return rows[row if len(rows) > 1 else 0]


def _break(given: Sequence[float]) -> Break | None:
    if len(given) not in (0, 3) or given[1:2] > given[2:]:  # type: ignore[operator]
        raise values.Unfit("a duration, an earliest and a latest start, or nothing")
    return Break(given[0], (given[1], given[2])) if given else None

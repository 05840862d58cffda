"""The records of one problem, and the tables that rules make of them."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray
from torch import Tensor

from dpframe import Pareto, Route, RouteRule, as_array, as_distance, as_table, leeway
from dpframe.timing import Driven
from dpframe_vrp.by_type import ByType, ComputedByType
from dpframe_vrp.choices import Choice, Opening, choices_of, is_soft, lists_departures, opening_of
from dpframe_vrp.fleet import VehicleType
from dpframe_vrp.matrices import (
    closed_like,
    in_floats,
    is_whole,
    shortest_to,
    times_rate,
)
from dpframe_vrp.records import Depot, Stop, Vehicle
from dpframe_vrp.values import MOST_LOAD, Span, is_computed

SLACK = 1e-12
"""The share by which a sum may err."""
FEW_ENDS, MOST_PATH_STEPS = 12, 10_000
"""Shortest paths are found to so many ends, or to more if they have no more nodes than this together."""
DEPOT_GROUPS = 8
ALWAYS = (0.0, math.inf)


def loosened(limit: float) -> float:
    """For the hooks: with room for the rounding of a sum."""
    return limit + leeway(max(abs(limit), 1))


def hard_windows(stop: Stop | None) -> list[Span]:
    """At least one. A soft window never closes."""
    if stop is None or not stop.windows:
        return [ALWAYS]
    *others, (opens, closes) = stop.windows
    return [*others, (opens, closes if stop.late_cost is None else math.inf)]


class ClockUses(NamedTuple):
    """What other people's rules do with the clock."""

    clock: bool = False
    """They need one."""
    foreseen: bool = False
    """They add what does not depend on it, which a ``Forecast`` tells the rules on time beforehand."""
    erratic: bool = False
    """They change it in some other way."""
    at_the_end: bool = False
    """They may do so after the clock's last turn on a route."""
    hastened: bool = False
    """They may put it back."""
    weighed: bool = False
    """They do more than set deadlines, and the rules on time count no timetable that would change their answer."""


@attrs.frozen(eq=False, repr=False, slots=False)
class Day:
    nodes: tuple[Depot | Stop, ...]
    types: list[VehicleType]
    distance: Tensor
    travel_time: Tensor | None
    traffic: tuple[tuple[float, float], ...]
    backhauls: str
    uses: ClockUses = attrs.field(default=ClockUses(), kw_only=True)
    stated: frozenset[str] = attrs.field(default=frozenset(), kw_only=True)
    """See ``Vrp.stated``."""

    @functools.cached_property
    def vehicles(self) -> list[Vehicle]:
        """One of each type."""
        return [each.vehicle for each in self.types]

    @functools.cached_property
    def stops(self) -> dict[int, Stop]:
        return {node: record for node, record in enumerate(self.nodes) if isinstance(record, Stop)}

    @functools.cached_property
    def required(self) -> dict[int, Stop]:
        return {node: stop for node, stop in self.stops.items() if stop.prize is None and stop.priority is None}

    @functools.cached_property
    def choices(self) -> list[Choice]:
        """What each kind of move decides."""
        return choices_of(self.vehicles, list(self.stops.values()), self.traffic, measured=self.is_measured)

    @functools.cached_property
    def lists_departures(self) -> bool:
        return lists_departures(list(self.stops.values()), self.traffic or self.uses.erratic, measured=self.is_measured)

    @functools.cached_property
    def charges_lateness(self) -> bool:
        return any(map(is_soft, self.stops.values()))

    @functools.cached_property
    def top_pace(self) -> float:
        """The most by which traffic ever multiplies a speed."""
        return max([1, *(factor for _, factor in self.traffic)])

    @functools.cached_property
    def has_releases(self) -> bool:
        return any(stop.release for stop in self.stops.values())

    @functools.cached_property
    def releases(self) -> Tensor:
        return self.by_node(lambda stop: float(stop.release), 0.0)

    @functools.cached_property
    def takes_breaks(self) -> bool:
        return any(vehicle.breaks for vehicle in self.vehicles)

    @functools.cached_property
    def is_measured(self) -> bool:
        stated = not self.stated.isdisjoint(("time_cost", "max_duration"))
        return stated or any(vehicle.time_cost or vehicle.max_duration < math.inf for vehicle in self.vehicles)

    @property
    def has_fleet(self) -> bool:
        """Whether its vehicles differ, or may on another day with the same ``stated`` fields."""
        return len(self.types) > 1 or "id" in self.stated

    @functools.cached_property
    def has_several_windows(self) -> bool:
        """For any stop or break."""
        breaks = (each for vehicle in self.vehicles for each in vehicle.breaks)
        return any(each.other_windows for each in breaks) or any(stop.windows[1:] for stop in self.stops.values())

    def keeps_general(self, field: str) -> bool:
        """Whether the hooks take a more general form for a field. Beside the work on breaks, that costs little,
        and it leaves fewer ``variants`` to compile."""
        return self.takes_breaks and field in self.stated

    @functools.cached_property
    def most_breaks(self) -> int:
        """Of any vehicle, with a rest as one."""
        return max(len(vehicle.breaks) or bool(vehicle.rest) for vehicle in self.vehicles)

    @functools.cached_property
    def breaks_may_come_last(self) -> bool:
        return any(vehicle.breaks and vehicle.end is None for vehicle in self.vehicles)

    @functools.cached_property
    def whole_times(self) -> bool:
        """Whether every time in a timetable is a whole number."""
        if self.traffic or self.lists_departures or any(self.uses) or any(1 / v.speed % 1 for v in self.vehicles):
            return False
        times = [node.service for node in self.nodes]
        for vehicle in self.categories.values():
            times += [time for stop in self.stops.values() for time in stop.times_for(vehicle)]
        for stop in self.stops.values():
            times += [stop.release, *itertools.chain(*stop.windows)]
        for vehicle in self.vehicles:
            times += [vehicle.loading, *vehicle.hours]
            for pause in filter(None, [vehicle.rest, *vehicle.breaks]):
                times += [pause.duration, *itertools.chain(*pause.windows)]
        return all(map(is_whole, [np.array(times, float), *self.distinct(self.times)]))

    def services(self, vehicle: Vehicle) -> Any:
        """(n,): without the set-up, and 0 at depots."""
        return np.array([node.times_for(vehicle)[1] if isinstance(node, Stop) else 0 for node in self.nodes], float)

    @functools.cached_property
    def categories(self) -> dict[str, Vehicle]:
        """A vehicle of each."""
        return {vehicle.category: vehicle for vehicle in self.vehicles}

    def route(self, vehicle_type: int, stops: Sequence[int]) -> Route:
        """The route that serves ``stops`` by the plain kinds of move."""
        vehicle = self.vehicles[vehicle_type]
        nodes = [node for node in (vehicle.start, *stops, vehicle.end) if node is not None]
        return Route(nodes, [1 + vehicle_type, *[0] * (len(stops) - 1)], stops, vehicle_type)

    def legs(self, route: Route) -> list[tuple[float, float]]:
        """For each leg, the time spent driving, without traffic, and that spent at its end."""
        vehicle, legs = self.vehicles[route.vehicle_type], []
        nodes = np.array(route)
        times = self.times(vehicle)[nodes[:-1], nodes[1:]].tolist()
        for count, (origin, node) in enumerate(itertools.pairwise(route), 2):
            stay = self.nodes[node].service if count < len(route) else 0
            if stop := self.stops.get(node):
                setup, service = stop.times_for(vehicle)
                stay = service if stop.place is not None and stop.place == self.nodes[origin].place else setup + service
            legs.append((times[count - 2] / vehicle.speed, stay))
        return legs

    @functools.cached_property
    def cargo(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Both (n, units): what each node gets from the depot, and what else it adds to the load. They are int64 where
        all loads are whole."""
        loads = [load for stop in self.stops.values() for load in (stop.delivery, stop.pickup) if any(load)]
        whole = all(isinstance(each, int) for load in loads for each in load) and sum(map(sum, loads)) < MOST_LOAD
        if not self.stated.isdisjoint(("delivery", "pickup", "deliver_at")):
            loads += [vehicle.capacity for vehicle in self.vehicles]
        out, in_ = np.zeros((2, len(self.nodes), max(map(len, loads), default=0)), np.int64 if whole else np.float64)
        for node, stop in self.stops.items():
            if any(stop.delivery):
                out[node] = stop.delivery
            if any(stop.pickup):
                in_[node] += stop.pickup
            if stop.deliver_at is not None and any(stop.pickup):
                in_[stop.deliver_at] -= stop.pickup
        return out, in_

    def on_board(self, route: Route) -> list[NDArray[Any]]:
        """On leaving each node."""
        (out, in_), loads = self.cargo, list[NDArray[Any]]()
        for index, node in enumerate(route):
            if node in self.stops:
                loads.append(loads[-1] - out[node] + in_[node])
            else:
                loads.append(out[list(itertools.takewhile(self.stops.__contains__, route[index + 1 :]))].sum(axis=0))
        return loads

    def by_node(self, value: Callable[[Stop], Any], at_depots: Any = 0) -> Tensor:
        return self.table([value(node) if isinstance(node, Stop) else at_depots for node in self.nodes])

    def by_type(self, value: Callable[[Vehicle], Any], *fields: str) -> ByType:
        """Name the ``fields`` without which all vehicles have the same value, so that it need not be looked up."""
        varies = not self.stated.isdisjoint(fields) if fields else self.has_fleet
        return ByType([value(vehicle) for vehicle in self.vehicles], self.distance.device, varies=varies)

    def by_matrix(self, matrix_of: Callable[[Vehicle], Any]) -> ByType:
        """Rules that read the same matrices share one table."""
        matrices = list(map(matrix_of, self.vehicles))
        if (key := tuple(map(id, matrices))) not in self._by_matrices:
            if any(map(is_computed, matrices)):
                self._by_matrices[key] = ComputedByType(matrices, self.distance.device)
            else:
                self._by_matrices[key] = self.by_type(matrix_of, "distance", "travel_time")
        return self._by_matrices[key]

    @functools.cached_property
    def _by_matrices(self) -> dict[tuple[int, ...], ByType]:
        return {}

    def by_kind(self, value: Callable[[Choice], Any]) -> Tensor:
        return self.table([value(choice) for choice in self.choices])

    def by_opening(self, value: Callable[[Opening], float | bool]) -> ByType:
        """By kind of move. The kinds that begin no route copy the first that does, which may save the look."""
        beginnings = [Choice(0) if choice.vehicle_type is None else choice for choice in self.choices]
        values = [value(opening_of(self.vehicles[each.vehicle_type or 0], each)) for each in beginnings]
        return ByType(values, self.distance.device, varies=self.has_fleet)

    def table(self, values: Any) -> Tensor:
        return as_table(values).to(self.distance.device)

    def distances(self, vehicle: Vehicle) -> Any:
        """(n, n), infinite where the vehicle cannot drive."""
        return self._matrices[vehicle][0]

    def times(self, vehicle: Vehicle) -> Any:
        """The same, before the vehicle's speed and the traffic."""
        return self._matrices[vehicle][1]

    def distinct(self, matrix_of: Callable[[Vehicle], Any]) -> list[Any]:
        return [matrix for matrix, _ in self.sharing(matrix_of)]

    def arc_costs(self, vehicle: Vehicle) -> Any:
        """(n, n)."""
        return self._arc_costs[id(vehicle.arc_cost)]

    @functools.cached_property
    def _arc_costs(self) -> dict[int, Any]:
        given = {id(vehicle.arc_cost): vehicle.arc_cost for vehicle in self.vehicles}
        nothing = np.broadcast_to(0.0 if self.stated else 0, (len(self.nodes),) * 2)
        return {key: nothing if matrix is None else self._square(matrix) for key, matrix in given.items()}

    @functools.cached_property
    def _matrices(self) -> dict[Vehicle, tuple[Any, Any]]:
        made: dict[tuple[int, int], tuple[Any, Any]] = {}
        for vehicle in self.vehicles:
            if (key := (id(vehicle.distance), id(vehicle.travel_time))) not in made:
                distance = as_array(self.distance) if vehicle.distance is None else self._square(vehicle.distance)
                given = self.travel_time if vehicle.travel_time is None else vehicle.travel_time
                times = distance if given is None else self._square(given)
                made[key] = closed_like(distance, times), closed_like(times, distance)
        return {vehicle: made[id(vehicle.distance), id(vehicle.travel_time)] for vehicle in self.vehicles}

    def _square(self, matrix: Any) -> Any:
        """Once for each matrix, so that those which are one stay so."""
        if id(matrix) not in self._squares:
            self._squares[id(matrix)] = as_array(as_distance(in_floats(matrix) if self.stated else matrix))
        return self._squares[id(matrix)]

    @functools.cached_property
    def _squares(self) -> dict[int, Any]:
        return {}

    def sharing(self, matrix_of: Callable[[Vehicle], Any]) -> list[tuple[Any, list[Vehicle]]]:
        """Each distinct matrix, and its vehicles."""
        groups: dict[int, tuple[Any, list[Vehicle]]] = {}
        for vehicle in self.vehicles:
            groups.setdefault(id(matrix := matrix_of(vehicle)), (matrix, []))[1].append(vehicle)
        return list(groups.values())

    def least_arcs(
        self,
        matrix_of: Callable[[Vehicle], Any],
        rate: Callable[[Vehicle], float],
        start: Callable[[Vehicle], float] = lambda _: 0,
    ) -> Any:
        """(n, n): no vehicle has less for a move than this, by its matrix times its rate, also by way of a reload.
        Node 0 stands for each vehicle's own start, which adds so much, and its end."""
        least = np.full((len(self.nodes),) * 2, math.inf)
        for matrix, vehicles in self.sharing(matrix_of):
            table = arcs = np.asarray(matrix, np.float64)
            depots = np.array(sorted({depot for vehicle in vehicles for depot in vehicle.reloads}))
            # Of many depots, several stand for one that is as near as any of them.
            for some in filter(len, np.array_split(depots, DEPOT_GROUPS)):
                arcs = np.minimum(arcs, table[:, some].min(axis=1, keepdims=True) + table[some].min(axis=0))
            arcs = times_rate(arcs, min(map(rate, vehicles)))
            arcs[0] = np.min([times_rate(table[v.start], rate(v)) + start(v) for v in vehicles], axis=0)
            homes = (0 if v.end is None else times_rate(table[:, v.end], rate(v)) for v in vehicles)
            arcs[:, 0] = functools.reduce(np.minimum, homes)
            np.minimum(least, arcs, out=least)
        return least

    def way_home(self, matrix_of: Callable[[Vehicle], Any], factor: Callable[[Vehicle], float]) -> ByType:
        """The least sum of a matrix from each node to where each vehicle ends. A detour can beat the direct arc.

        It only lets the hooks give up early. With many ends that is not worth its time, and it is 0."""
        matrices, nothing = {id(matrix): matrix for matrix in self.distinct(matrix_of)}, np.zeros(len(self.nodes))
        ends = {(id(matrix_of(vehicle)), vehicle.end) for vehicle in self.vehicles if vehicle.end is not None}
        if len(ends) > FEW_ENDS and len(ends) * len(self.nodes) > MOST_PATH_STEPS:
            ends = set()
        found = {(key, end): shortest_to(matrices[key], end) for key, end in ends}

        def least(vehicle: Vehicle) -> Any:
            home = found.get((id(matrix_of(vehicle)), vehicle.end))  # type: ignore[arg-type]
            return nothing if home is None else home * (factor(vehicle) * (1 - SLACK))

        return self.by_type(least)


class DayRule(RouteRule):
    """A rule of ``Vrp``. Its hooks read tables, and its check reads the records."""

    known_to_clock = True

    def __init__(self, day: Day) -> None:
        self.day = day

    def dominance_rule(self) -> Pareto:
        return Pareto(lower=self.state_variables())

    def check(self, routes: Sequence[Driven]) -> float | None:
        costs = list[float]()
        for number, route in enumerate(routes, 1):
            costs += self.check_route(route, self.day.vehicles[route.vehicle_type], number) or ()
        return math.fsum(costs)

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> Iterable[float] | None:
        """Raise ``InvalidSolution``, or return its costs. A rule that only sets the time leaves that to the others."""

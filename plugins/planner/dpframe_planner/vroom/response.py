"""A solution as VROOM's response. Its steps lay out the result's timetable."""

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from dpframe import InputError, Instance, Problem, with_details
from dpframe.io import Solution
from dpframe.timing import Driven
from dpframe_planner.plans.times import MOMENTS, SECONDS, Pause, columns_of, pauses_of
from dpframe_planner.vroom.request import Location, Request
from dpframe_planner.vroom.schema import HOUR, KM, TICKS, Vehicle
from dpframe_vrp import Stop, Vrp

Json = dict[str, Any]

_METRES = {"m": 1, "km": KM, "mi": 1609.344}
_DIGITS = 6
"""Of numbers on no clock and in none of those units, which keep their fractions."""


def require_vrp(instance: Instance, problem: Problem) -> None:
    if not isinstance(problem, Vrp):
        raise InputError(f"--format vroom answers a VROOM request or another day of vrp, but this is {problem.name}")


def format_response(solution: Solution) -> str:
    return json.dumps(_Response(solution).answer()) + "\n"


def _nearest(value: float) -> int:
    return math.floor(value + 0.5)


def _sums(parts: Sequence[Json], *keys: str) -> Json:
    return {key: round(sum(part[key] for part in parts), _DIGITS) for key in keys}


def _where(location: Location | None) -> Json:
    known = {"location": location.point and list(location.point), "location_index": location.index} if location else {}
    return {key: value for key, value in known.items() if value is not None}


def _described(description: str) -> Json:
    return {"description": description} if description else {}


def _labels(instance: Instance, request: Request | None, stops: dict[int, Stop]) -> list[Json]:
    """What the response says of each node."""
    if request:
        labels = [_where(location) for location in request.locations]
        for node, task in request.tasks.items():
            labels[node] |= {"type": task.type, "id": task.given.id, **_described(task.given.description)}
        return labels
    points = [None] * instance.size if instance.coordinates is None else instance.coordinates[:, :2].tolist()
    labels = [_where(Location(point, node)) for node, point in enumerate(points)]
    ids, names = instance.ids or range(instance.size), instance.names or [""] * instance.size
    deliveries = {stop.deliver_at for stop in stops.values()}
    for node, stop in stops.items():
        kind = "pickup" if stop.deliver_at else "delivery" if node in deliveries else "job"
        labels[node] |= {"type": kind, "id": int(ids[node]), **_described(names[node])}
    return labels


class _Response:
    def __init__(self, solution: Solution) -> None:
        self.instance, self.result, self.costs = solution.instance, solution.result, solution.costs
        self.problem: Vrp = solution.problem  # type: ignore[assignment]
        if "start" not in self.result.details and not self.result.untimed:
            # Nothing on this day depends on the time, but each step must have one.
            self.result = with_details(self.problem, self.result, self.instance.evolve(clock="s"))
        self.stops = {node: record for node, record in enumerate(self.problem.nodes) if isinstance(record, Stop)}
        self.request = request = self.instance.source if isinstance(self.instance.source, Request) else None
        self.labels = _labels(self.instance, request, self.stops)
        loads = (load for stop in self.stops.values() for load in (stop.delivery, stop.pickup))
        self.units = request.units if request else max(map(len, loads))
        self.totals = ["duration"] if request and not request.has_distances else ["duration", "distance"]
        """The figures that grow along a route."""

    def time(self, time: float) -> float:
        """VROOM drops the hundredths of a second."""
        seconds = SECONDS.get(self.instance.clock)
        return round(TICKS * seconds * time) // TICKS if seconds else round(time, _DIGITS)

    def length(self, length: float) -> float:
        metres = _METRES.get(self.instance.unit)
        return _nearest(metres * length) if metres else round(length, _DIGITS)

    def amounts(self, stops: Sequence[Stop]) -> Json:
        def total(loads: Sequence[Sequence[float]]) -> list[float]:
            return [round(sum(load[unit] for load in loads if any(load)), _DIGITS) for unit in range(self.units)]

        delivery = total([*(stop.pickup for stop in stops if stop.deliver_at), *(stop.delivery for stop in stops)])
        amounts = {"delivery": delivery, "amount": delivery, "pickup": total([stop.pickup for stop in stops])}
        return (amounts if self.units else {}) | {"priority": sum(stop.priority or 0 for stop in stops)}

    def answer(self) -> Json:
        result, cost = self.result, self.result.cost or 0
        driven = {id_: index for index, id_ in enumerate(result.vehicles or range(1, len(result.routes) + 1))}
        ids = self.request.drivers if self.request else sorted(driven)
        measured = self.problem.driven(result.routes)
        tours = [_Tour(self, driven[id_], id_, measured[driven[id_]]) for id_ in ids if id_ in driven]
        routes = [tour.answer() for tour in tours]
        if self.request:
            # What a plugin's rule charges for the plan as a whole is in no route.
            cost = sum(route["cost"] for route in routes) + _nearest(cost - math.fsum(tour.cost for tour in tours))
        summary: Json = {"cost": cost, "routes": len(routes), "unassigned": len(result.unserved)}
        summary |= self.amounts([stop for tour in tours for stop in tour.stops])
        summary |= _sums(routes, "setup", "service", "waiting_time", *self.totals)
        solving = round(1000 * result.search_seconds)
        times = {"loading": max(round(1000 * result.seconds) - solving, 0), "solving": solving, "routing": 0}
        summary |= {"violations": [], "computing_times": times}
        unassigned = [self.labels[node] for node in result.unserved]
        return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}


class _Tour:
    """One route. Each figure of a step is a difference of two rounded times, so that they all add up."""

    def __init__(self, response: _Response, index: int, id_: int, route: Driven) -> None:
        self._response, self._id, self._route = response, id_, route
        self._driver = response.request.drivers[id_] if response.request else None
        self._columns = columns_of(response.instance, response.result, index)
        self._odometer, self._vehicle = self._columns["odometer"], response.problem.vehicle_of(route)
        self._durations = [leg.duration for leg in route.legs]
        self._handling = {leg[1]: self._times_at(*leg) for leg in itertools.pairwise(route) if leg[1] in response.stops}
        self.stops = [response.stops[node] for node in self._handling]
        vehicle, self._work = self._vehicle, sum(map(sum, self._handling.values()))
        arcs = () if vehicle.arc_cost is None else itertools.pairwise(route)
        self._for_arcs = sum(float(vehicle.arc_cost[origin][to]) for origin, to in arcs)
        driving = vehicle.driving_cost * sum(self._durations) + vehicle.distance_cost * self._odometer[-1]
        self._by_rates = vehicle.fixed_cost + driving + vehicle.service_cost * self._work + self._for_arcs
        self.cost = response.costs[index] if response.costs else self._by_rates
        self._free, self._load = response.time(self._columns["arrival"][0]), list[float]()
        self._progress: dict[str, float] = {"duration": 0, "distance": 0}

    def _times_at(self, origin: int, node: int) -> tuple[float, float]:
        """The set-up and the service."""
        stop = self._response.stops[node]
        setup, service = stop.times_for(self._vehicle)
        same_place = stop.place is not None and stop.place == self._response.problem.nodes[origin].place
        return 0 if same_place else setup, service

    def _figure(self, name: str, index: int) -> float:
        return self._columns[name][index] if name in self._columns else 0

    def answer(self) -> Json:
        response, steps = self._response, list(self._steps())
        if self._driver:
            given = self._driver.given
            whose = {"vehicle": given.id, "cost": self._rounded_cost(given), **_described(given.description)}
        else:
            name = response.instance.vehicle_names.get(self._id, "")
            whose = {"vehicle": self._id, "cost": self.cost, **_described(name)}
        totals = _sums(steps, "setup", "service", "waiting_time") | {key: steps[-1][key] for key in response.totals}
        return whose | response.amounts(self.stops) | totals | {"steps": steps, "violations": []}

    def _rounded_cost(self, given: Vehicle) -> int:
        """Where the request has a window or a break, VROOM charges for the whole seconds that it reports, and rounds.
        Otherwise it drops the fraction of the cost that it has searched with. A plugin's charges come on top."""
        costs, request = given.costs, self._response.request
        for_distance = int(self._odometer[-1]) * costs.per_km
        if self._vehicle.arc_cost is not None:
            travel = int(self._for_arcs)
        elif request and request.is_timed:
            undelayed = self._progress["duration"] - _nearest(sum(self._columns.get("delay before", ())))
            travel = _nearest(undelayed * costs.per_hour / HOUR + for_distance / KM)
        else:
            for_time = round(sum(self._durations) * self._vehicle.speed) * given.ticks(costs.per_hour)
            travel = (for_time + for_distance * (TICKS * HOUR // KM)) // (TICKS * HOUR)
        work = self._work + sum(each.service for each in given.breaks)
        by_plugins = _nearest(self.cost - self._by_rates)
        return int(costs.fixed + travel + costs.per_task_hour * int(work) // HOUR + by_plugins)

    def _step(self, label: Json, arrival: float, start: float, end: float, setup: float = 0) -> Json:
        time = self._response.time
        reached = max(time(arrival), self._free)
        begun = max(time(start), reached)
        self._progress["duration"] += reached - self._free
        self._free, setup = max(time(end), begun), time(setup)
        figures = {"setup": setup, "service": self._free - begun - setup, "waiting_time": begun - reached}
        figures |= {"arrival": reached} | {key: self._progress[key] for key in self._response.totals}
        step = label | {key: round(value, _DIGITS) for key, value in figures.items()}
        return step | ({"load": self._load} if self._load else {}) | {"violations": []}

    def _steps(self) -> Iterator[Json]:
        response, route, (first, last) = self._response, self._route, self._ends()
        earlier, later = pauses_of(self._columns, always=len(self._vehicle.breaks))
        loads = ["load"] if response.units == 1 else [f"load {unit + 1}" for unit in range(response.units)]
        for index, node in enumerate(route):
            arrival, start, end = (self._columns[name][index] for name in MOMENTS)
            before, after, label = earlier.get(index, []), later.get(index, []), response.labels[node]
            if index:
                yield from self._breaks_on_leg(before, index)
            if node in response.stops or index < len(route) - 1:
                self._load = [self._figure(name, index) for name in loads]
            if node in response.stops:
                setup, service = self._handling[node]
                # The departure from an open route's last stop includes the breaks that follow.
                done = start + setup + service + self._figure("delay", index) if after else end
                yield self._step(label | {"job": label["id"]}, arrival, start, done, setup)
                yield from (self._break(pause, 0) for pause in after)
                arrival = start = end
            elif index == 0 and before:
                yield self._step({"type": "start", **first}, arrival, arrival, arrival)
                yield from (self._break(pause, 0) for pause in before)
                if end > start:
                    yield self._step({"type": "reload", **first}, 0, start, end)
            elif index == 0:
                yield self._step({"type": "start", **first}, arrival, start, end)
            elif index < len(route) - 1:
                yield self._step({"type": "reload", **label}, arrival, start, end)
        yield self._step({"type": "end", **last}, arrival, start, end)

    def _ends(self) -> tuple[Json, Json]:
        """A vehicle without a start or an end has that of its first or last task."""
        route, request = self._route, self._response.request
        if request and self._driver:
            start, end = self._driver.start, self._driver.end
            return _where(start or request.locations[route[1]]), _where(end or request.locations[route[-1]])
        first, last = (self._response.labels[node] for node in (route[0], route[-1]))
        return first, {key: value for key, value in last.items() if key.startswith("location")}

    def _break(self, pause: Pause, arrival: float) -> Json:
        given = self._driver.given.ordered_breaks[pause.number] if self._driver else None
        label = {**_described(given.description), "id": given.id} if given else {"id": pause.number + 1}
        return self._step({"type": "break", **label}, arrival, pause.start, pause.end)

    def _breaks_on_leg(self, pauses: Sequence[Pause], index: int) -> Iterator[Json]:
        """The vehicle drives on until a break starts. The distance grows along with the whole seconds driven."""
        response, time = self._response, self._columns["departure"][index - 1]
        left = self._durations[index - 1] + self._figure("delay before", index)
        driving, length = response.time(left), self._odometer[index] - self._odometer[index - 1]
        for pause in pauses:
            driven = min(left, pause.start - time)
            seconds = max(response.time(time + driven) - self._free, 0)
            self._progress["distance"] += response.length(seconds * length / driving) if driving else 0
            yield self._break(pause, time + driven)
            time, left = pause.end, left - driven
        self._progress["distance"] = response.length(self._odometer[index])

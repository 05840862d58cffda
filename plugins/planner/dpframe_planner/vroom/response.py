"""A solution as VROOM's response. Its steps lay out the result's timetable."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from dpframe import Instance, as_array, as_table
from dpframe.io import Solution
from dpframe_planner.reports.itinerary import SECONDS
from dpframe_planner.reports.timetable import MOMENTS, Pause, columns_of, distances_along, pauses_of
from dpframe_planner.vroom.network import Network
from dpframe_planner.vroom.request import TICKS, Driver, Location, Task
from dpframe_planner.vroom.schema import HOUR, KM
from dpframe_vrp import Stop, Vrp

Json = dict[str, Any]

_METRES = {"m": 1, "km": KM, "mi": 1609.344}
_DIGITS = 6
"""Of numbers on no clock and in none of those units, and so keep their fractions."""


def format_response(solution: Solution) -> str:
    return json.dumps(_Response(solution).answer()) + "\n"


def _nearest(value: float) -> int:
    return math.floor(value + 0.5)


def _where(location: Location) -> Json:
    known = {"location": location.point and list(location.point), "location_index": location.index}
    return {key: value for key, value in known.items() if value is not None}


def _described(description: str) -> Json:
    return {"description": description} if description else {}


def _tasks(instance: Instance, problem: Vrp) -> dict[int, Task]:
    """By node, for a day that came as no request."""
    stops = {node: record for node, record in enumerate(problem.nodes) if isinstance(record, Stop)}
    kinds = {node: "pickup" for node, stop in stops.items() if stop.deliver_at is not None}
    kinds |= {stop.deliver_at: "delivery" for stop in stops.values() if stop.deliver_at is not None}
    ids, names = instance.ids or range(instance.size), instance.names or [""] * instance.size
    return {
        node: Task(kinds.get(node, "job"), int(ids[node]), names[node], _location(instance, node), stop)
        for node, stop in stops.items()
    }


def _location(instance: Instance, node: int) -> Location:
    return Location(None if instance.coordinates is None else tuple(instance.coordinates[node, :2].tolist()), node)


class _Response:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.instance = solution, solution.instance
        self.problem: Vrp = solution.problem  # type: ignore[assignment]
        self.network = self.instance.source if isinstance(self.instance.source, Network) else None
        self.tasks = self.network.tasks if self.network else _tasks(self.instance, self.problem)
        loads = (load for task in self.tasks.values() for load in (task.stop.delivery, task.stop.pickup))
        self.units = self.network.request.units if self.network else max(map(len, loads))
        self.has_distances = not self.network or self.network.has_distances

    def time(self, time: float) -> float:
        """VROOM drops the hundredths of a second."""
        seconds = SECONDS.get(self.instance.clock)
        return round(TICKS * seconds * time) // TICKS if seconds else round(time, _DIGITS)

    def length(self, length: float) -> float:
        metres = _METRES.get(self.instance.unit)
        return _nearest(metres * length) if metres else round(length, _DIGITS)

    def amounts(self, tasks: Sequence[Task]) -> Json:
        def total(loads: Sequence[Sequence[float]]) -> list[float]:
            return [round(sum(load[unit] for load in loads if any(load)), _DIGITS) for unit in range(self.units)]

        shipped = [task.stop.pickup for task in tasks if task.type == "pickup"]
        delivery = total([*shipped, *(task.stop.delivery for task in tasks)])
        amounts = {"delivery": delivery, "amount": delivery, "pickup": total([task.stop.pickup for task in tasks])}
        return amounts if self.units else {}

    def answer(self) -> Json:
        result = self.solution.result
        driven = {id_: index for index, id_ in enumerate(result.vehicles or range(1, len(result.routes) + 1))}
        drivers = dict(zip(self.network.vehicle_ids, self.network.request.drivers, strict=True)) if self.network else {}
        tours = [_Tour(self, driven[id_], id_, drivers.get(id_)) for id_ in drivers or sorted(driven) if id_ in driven]
        routes, served = [tour.answer() for tour in tours], set().union(*result.routes)
        left = [task for node, task in self.tasks.items() if node not in served]
        cost = result.cost or 0
        if self.network:
            # What a plugin's rule charges for the plan as a whole is in no route.
            cost = sum(route["cost"] for route in routes) + _nearest(cost - math.fsum(tour.cost for tour in tours))
        summary: Json = {"cost": cost, "routes": len(routes), "unassigned": len(left)}
        summary |= self.amounts([task for node, task in self.tasks.items() if node in served])
        summary |= _sums(routes, "setup", "service", "duration", "waiting_time", "priority")
        summary |= _sums(routes, "distance") if self.has_distances else {}
        solving = round(1000 * result.search_seconds)
        times = {"loading": max(round(1000 * result.seconds) - solving, 0), "solving": solving, "routing": 0}
        summary |= {"violations": [], "computing_times": times}
        unassigned = [{"id": t.id, **_where(t.location), "type": t.type, **_described(t.description)} for t in left]
        return {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}


def _sums(parts: Sequence[Json], *keys: str) -> Json:
    return {key: round(sum(part[key] for part in parts), _DIGITS) for key in keys}


def _along(route: Sequence[int], *tables: Any) -> list[float]:
    """Each leg's entry in the first of the tables that is given."""
    table = next((table for table in tables if table is not None), None)
    return [] if table is None else as_array(as_table(table))[list(route[:-1]), list(route[1:])].tolist()


class _Tour:
    """One route. Each figure of a step is a difference of two rounded times, so that they all add up."""

    def __init__(self, response: _Response, index: int, id_: int, driver: Driver | None) -> None:
        solution, problem = response.solution, response.problem
        self._response, self._id, self._driver = response, id_, driver
        self._route = route = solution.result.routes[index]
        self._columns, self._vehicle = columns_of(solution.result, index), problem.vehicle_of(route)
        self._times = _along(
            route, self._vehicle.travel_time, problem.travel_time, self._vehicle.distance, problem.distance
        )
        self._arc_costs = _along(route, self._vehicle.arc_cost)
        self._odometer = distances_along(response.instance, route, self._columns)
        self._handling = {
            node: self._setup_and_service(origin, node)
            for origin, node in itertools.pairwise(route)
            if node in response.tasks
        }
        self.cost = solution.costs[index] if solution.costs else self._cost_of_records()
        self._free, self._driven, self._distance = response.time(self._columns["arrival"][0]), 0, 0
        self._load: list[float] = []

    def _setup_and_service(self, origin: int, node: int) -> tuple[float, float]:
        stop = self._response.tasks[node].stop
        setup, service = stop.times_for(self._vehicle)
        same_place = stop.place is not None and stop.place == self._response.problem.nodes[origin].place
        return 0 if same_place else setup, service

    def answer(self) -> Json:
        response, driver, steps = self._response, self._driver, list(self._steps())
        tasks = [response.tasks[node] for node in self._handling]
        name = driver.given.description if driver else response.instance.vehicle_names.get(self._id, "")
        return {
            "vehicle": driver.given.id if driver else self._id,
            "cost": self._rounded_cost(driver, steps[-1]["duration"]) if driver else self.cost,
            **_described(name),
            **response.amounts(tasks),
            **_sums(steps, "setup", "service", "waiting_time"),
            "duration": steps[-1]["duration"],
            "priority": sum(task.stop.priority or 0 for task in tasks),
            **({"distance": steps[-1]["distance"]} if response.has_distances else {}),
            "steps": steps,
            "violations": [],
        }

    def _cost_of_records(self) -> float:
        """What the vehicle's own rates come to."""
        vehicle = self._vehicle
        driving = vehicle.driving_cost * sum(self._times) / vehicle.speed + vehicle.distance_cost * self._odometer[-1]
        serving = vehicle.service_cost * sum(map(sum, self._handling.values()))
        return vehicle.fixed_cost + driving + serving + sum(self._arc_costs)

    def _rounded_cost(self, driver: Driver, duration: int) -> int:
        """Where the request has a window or a break, VROOM charges for the whole seconds that it reports, and rounds.
        Otherwise it drops the fraction of the cost that it has searched with. A plugin's charges come on top."""
        costs, network = driver.given.costs, self._response.network
        for_distance = int(self._odometer[-1]) * costs.per_km
        if self._arc_costs:
            travel = int(sum(self._arc_costs))
        elif network and network.is_timed:
            undelayed = duration - _nearest(sum(self._columns.get("delay before", ())))
            travel = _nearest(undelayed * costs.per_hour / HOUR + for_distance / KM)
        else:
            travel = (int(sum(self._times)) * driver.rate + for_distance * (TICKS * HOUR // KM)) // (TICKS * HOUR)
        work = sum(map(sum, self._handling.values())) + sum(each.service for each in driver.breaks)
        by_plugins = _nearest(self.cost - self._cost_of_records())
        return costs.fixed + travel + costs.per_task_hour * int(work) // HOUR + by_plugins

    def _step(self, kind: str, arrival: float, start: float, end: float, setup: float = 0, **keys: Any) -> Json:
        time = self._response.time
        reached = max(time(arrival), self._free)
        begun = max(time(start), reached)
        done, setup = max(time(end), begun), time(setup)
        self._driven, self._free = self._driven + reached - self._free, done
        spent = {"setup": setup, "service": done - begun - setup, "waiting_time": begun - reached}
        progress = {"arrival": reached, "duration": self._driven}
        progress |= {"distance": self._distance} if self._response.has_distances else {}
        step = {"type": kind, **keys} | {key: round(value, _DIGITS) for key, value in (spent | progress).items()}
        return step | ({"load": self._load} if self._load else {}) | {"violations": []}

    def _steps(self) -> Iterator[Json]:
        route, columns, tasks = self._route, self._columns, self._response.tasks
        (earlier, later), (first, last) = pauses_of(columns, always=len(self._vehicle.breaks)), self._ends()
        for index, node in enumerate(route):
            arrival, start, end = (columns[name][index] for name in MOMENTS)
            before, after = earlier.get(index, []), later.get(index, [])
            if index:
                yield from self._breaks_on_leg(before, index)
            if node in tasks or index < len(route) - 1:
                self._load = self._load_at(index)
            if task := tasks.get(node):
                setup, service = self._handling[node]
                # The departure from an open route's last stop includes the breaks that follow.
                done = start + setup + service + self._delay("delay", index) if after else end
                keys = {**_described(task.description), **_where(task.location), "id": task.id, "job": task.id}
                yield self._step(task.type, arrival, start, done, setup, **keys)
                yield from (self._break(pause, 0) for pause in after)
            elif index == 0 and before:
                yield self._step("start", arrival, arrival, arrival, **first)
                yield from (self._break(pause, 0) for pause in before)
                yield self._step("reload", 0, start, end, **first)
            elif index == 0:
                yield self._step("start", arrival, start, end, **first)
            elif index < len(route) - 1:
                yield self._step("reload", arrival, start, end, **_where(_location(self._response.instance, node)))
        yield self._step("end", *((end,) * 3 if route[-1] in tasks else (arrival, start, end)), **last)

    def _ends(self) -> tuple[Json, Json]:
        """A vehicle without a start or an end has that of its first or last task."""
        route, tasks = self._route, self._response.tasks
        if self._driver is None:
            return _where(_location(self._response.instance, route[0])), _where(
                _location(self._response.instance, route[-1])
            )
        return _where(self._driver.start or tasks[route[1]].location), _where(
            self._driver.end or tasks[route[-1]].location
        )

    def _delay(self, name: str, index: int) -> float:
        return self._columns[name][index] if name in self._columns else 0

    def _load_at(self, index: int) -> list[float]:
        units = self._response.units
        names = ["load"] if units == 1 else [f"load {unit + 1}" for unit in range(units)]
        return [self._columns[name][index] if name in self._columns else 0 for name in names]

    def _break(self, pause: Pause, arrival: float) -> Json:
        given = self._driver.breaks[pause.number] if self._driver else None
        keys = {**_described(given.description), "id": given.id} if given else {"id": pause.number + 1}
        return self._step("break", arrival, pause.start, pause.end, **keys)

    def _breaks_on_leg(self, pauses: Sequence[Pause], index: int) -> Iterator[Json]:
        """The vehicle drives on until a break starts. The distance grows along with the whole seconds driven."""
        response, time, arrival = self._response, self._columns["departure"][index - 1], self._columns["arrival"][index]
        left = arrival - time - sum(pause.end - pause.start for pause in pauses)
        if pauses and math.isclose(pauses[-1].end, arrival, rel_tol=0, abs_tol=1e-3):
            # It may have come early, and waited for the break.
            left = min(left, self._times[index - 1] / self._vehicle.speed + self._delay("delay before", index))
        driving, length = response.time(left), self._odometer[index] - self._odometer[index - 1]
        for pause in pauses:
            driven = min(left, pause.start - time)
            seconds = max(response.time(time + driven) - self._free, 0)
            self._distance += response.length(seconds * length / driving) if driving else 0
            yield self._break(pause, time + driven)
            time, left = pause.end, left - driven
        self._distance = response.length(self._odometer[index])

"""VROOM's response to a request."""

from __future__ import annotations

import itertools
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from dpframe import InputError, Instance, Result, Route
from dpframe_planner.vroom.modelling import Network, is_request
from dpframe_planner.vroom.request import HOUR, KM, TICKS, Driver, Location, Task
from dpframe_vrp.day import Day
from dpframe_vrp.fleet import types_of
from dpframe_vrp.schedule import schedule

Json = dict[str, Any]
INTERNAL_ERROR, INPUT_ERROR = 1, 2


def _seconds(time: float) -> int:
    """VROOM drops the hundredths."""
    return round(TICKS * time) // TICKS


def _nearest(value: float) -> int:
    return math.floor(value + 0.5)


def _where(location: Location) -> Json:
    known = {"location": location.point and list(map(float, location.point)), "location_index": location.index}
    return {key: value for key, value in known.items() if value is not None}


def _described(description: str) -> Json:
    return {"description": description} if description else {}


class Response:
    def __init__(self, instance: Instance, problem: Any) -> None:
        if not is_request(instance):
            raise InputError("--format vroom answers a VROOM request, but this file has another format")
        self._network: Network = instance.extras["request"]
        self._request = self._network.request
        self._tasks = dict(enumerate(self._request.tasks, len(self._network.depots)))
        fleet = types_of(problem.vehicles, len(self._tasks))
        self._day = Day(problem.nodes, fleet, problem.distance, problem.travel_time, (), problem.backhauls)

    @staticmethod
    def failure(message: str, *, internal: bool) -> str:
        return json.dumps({"code": INTERNAL_ERROR if internal else INPUT_ERROR, "error": message})

    def answer(self, result: Result) -> str:
        driven = dict(zip(result.vehicles, result.routes, strict=True))
        drivers = zip(self._network.vehicle_ids, self._request.drivers, strict=True)
        routes = [self._route(driver, driven[id_]) for id_, driver in drivers if id_ in driven]  # type: ignore[arg-type]
        served = set().union(*result.routes)
        left = [task for node, task in self._tasks.items() if node not in served]
        summary: Json = {"cost": sum(route["cost"] for route in routes), "routes": len(routes), "unassigned": len(left)}
        summary |= self._amounts([task for node, task in self._tasks.items() if node in served])
        totals = [
            "setup",
            "service",
            "duration",
            "waiting_time",
            "priority",
            *["distance"] * self._network.has_distances,
        ]
        summary |= {key: sum(route[key] for route in routes) for key in totals}
        solving = round(1000 * result.search_seconds)
        times = {"loading": max(round(1000 * result.seconds) - solving, 0), "solving": solving, "routing": 0}
        summary |= {"violations": [], "computing_times": times}
        unassigned = [{"id": t.id, **_where(t.location), "type": t.type, **_described(t.description)} for t in left]
        return json.dumps({"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes})

    def _total(self, amounts: Sequence[Sequence[float]]) -> list[int]:
        return [int(sum(amount[unit] for amount in amounts if amount)) for unit in range(self._request.units)]

    def _amounts(self, tasks: Sequence[Task]) -> Json:
        shipped = [task.stop.pickup for task in tasks if task.type == "pickup"]
        delivery = self._total([*shipped, *(task.stop.delivery for task in tasks)])
        amounts = {"delivery": delivery, "amount": delivery, "pickup": self._total([t.stop.pickup for t in tasks])}
        return amounts if self._request.units else {}

    def _route(self, driver: Driver, route: Route) -> Json:
        tasks = [self._tasks[node] for node in route.stops]
        steps = list(_Steps(self._network, self._day, driver, route).all())
        totals = {key: sum(step[key] for step in steps) for key in ("setup", "service", "waiting_time")}
        costs = driver.field["costs"]
        for_tasks = costs["per_task_hour"].whole(0) * (totals["setup"] + totals["service"]) // HOUR
        answer = {
            "vehicle": driver.id,
            "cost": costs["fixed"].whole(0) + self._travel_cost(driver, route, steps[-1]) + for_tasks,
            **_described(driver.description),
            **self._amounts(tasks),
            **totals,
            "duration": steps[-1]["duration"],
            "priority": sum(task.stop.priority or 0 for task in tasks),
            "distance": steps[-1]["distance"],
            "steps": steps,
            "violations": [],
        }
        if not self._network.has_distances:
            for each in (answer, *steps):
                del each["distance"]
        return answer

    def _travel_cost(self, driver: Driver, route: Route, end: Json) -> int:
        """Where the request has a window or a break, VROOM charges for the whole seconds that it reports, and rounds.
        Otherwise it drops the fraction of the cost that it has searched with."""
        vehicle, arcs = self._day.vehicles[route.vehicle_type], list(itertools.pairwise(route))
        if vehicle.arc_cost is not None:
            return sum(int(self._day.arc_costs(vehicle)[arc]) for arc in arcs)
        for_distance = int(end["distance"]) * driver.field["costs"]["per_km"].whole(0)
        if self._network.is_timed:
            return _nearest(end["duration"] * driver.field["costs"]["per_hour"].whole(HOUR) / HOUR + for_distance / KM)
        seconds = sum(int(self._day.times(vehicle)[arc]) for arc in arcs)
        return (seconds * driver.rate + for_distance * (TICKS * HOUR // KM)) // (TICKS * HOUR)


class _Steps:
    """Follows a route in whole seconds, so that the times of its steps add up."""

    def __init__(self, network: Network, day: Day, driver: Driver, route: Route) -> None:
        self._day, self._driver, self._route, self._vehicle = day, driver, route, day.vehicles[route.vehicle_type]
        self._tasks = {node: network.request.tasks[node - len(network.depots)] for node in route.stops}
        self._breaks = iter(zip(driver.breaks, self._vehicle.breaks, strict=True))
        self._visits = schedule(day, route)
        self._free, self._driven, self._distance = _seconds(self._visits[0].left), 0, 0
        deliveries = [task.stop.delivery for task in self._tasks.values() if task.stop.delivery]
        self._load: Any = np.sum([[0] * network.request.units, *deliveries], axis=0, dtype=np.int64)

    def _step(self, kind: str, arrival: float, start: float, setup: float = 0, service: float = 0, **keys: Any) -> Json:
        reached = max(_seconds(arrival), self._free)
        begun = max(_seconds(start), reached)
        self._driven, self._free = self._driven + reached - self._free, begun + int(setup + service)
        step = {"type": kind, **keys, "setup": int(setup), "service": int(service), "waiting_time": begun - reached}
        step |= {"load": self._load.tolist()} if len(self._load) else {}
        progress = {"arrival": reached, "duration": self._driven, "distance": self._distance}
        return step | progress | {"violations": []}

    def all(self) -> Iterator[Json]:
        route, tasks, driver = self._route, self._tasks, self._driver
        yield self._step("start", self._free, self._free, **_where(driver.start or tasks[route.stops[0]].location))
        carried = {self._day.stops[node].deliver_at: task.stop.pickup for node, task in tasks.items()}
        for origin, visit, (driving, _) in zip(route, self._visits, self._day.legs(route), strict=False):
            length = int(self._day.distances(self._vehicle)[origin, visit.node])
            yield from self._pauses(visit.breaks, visit.left, driving, length)
            if task := tasks.get(visit.node):
                for sign, amount in ((1, task.stop.pickup), (-1, task.stop.delivery or carried.get(visit.node))):
                    self._load += sign * np.array(amount or 0, np.int64)
                keys = {**_described(task.description), **_where(task.location), "id": task.id, "job": task.id}
                times = self._day.handling(self._vehicle, origin, visit.node)
                yield self._step(task.type, visit.arrival, visit.start, *times, **keys)
                yield from self._pauses(visit.final_breaks, visit.start + sum(times), 0, 0)
        end = self._visits[-1].end
        yield self._step("end", end, end, **_where(driver.end or tasks[route.stops[-1]].location))

    def _pauses(self, starts: Sequence[float], time: float, driving: float, length: int) -> Iterator[Json]:
        """The breaks on a leg that sets out at ``time``. The distance grows along with the whole seconds driven."""
        left, seconds, goal = driving, _seconds(driving), self._distance + length
        for start in starts:
            (id_, description), pause = next(self._breaks)
            driven, before = min(left, start - time), self._driven
            step = self._step("break", time + driven, start, 0, pause.duration, **_described(description), id=id_)
            self._distance += _nearest((self._driven - before) * length / seconds) if seconds else 0
            yield step | {"distance": self._distance}
            time, left = start + pause.duration, left - driven
        self._distance = goal

"""A request as the records of ``Vrp``, with the checks that go beyond the type of one key."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from dpframe_planner.vroom import schema
from dpframe_planner.vroom.own_data import OwnData
from dpframe_planner.vroom.request import Driver, Request, Task
from dpframe_planner.vroom.schema import ALWAYS, HOUR, KM, TICKS, Path, Refusal, unfit
from dpframe_vrp import MOST_UNITS, Break, Depot, Stop, Vehicle, fits_hours

SPEED = 60
SLOWER = {"foot|walk|hik|pedestrian|wheelchair": 5, "(?<!motor)(bike|cycl)": 15}
"""In km/h, where there are no matrices: in general, and for the profiles that match."""
BEYOND_REACH = 10**8
"""Metres. A client that writes such a max_distance means that there is none."""


class Records:
    def __init__(self, request: Request, own: OwnData, speed: float | None, notices: list[str]) -> None:
        self._request, self._own, self._notices = request, own, notices
        drivers, tasks = request.drivers, request.tasks
        if request.units > MOST_UNITS:
            raise Refusal(f"expected at most {MOST_UNITS} amounts, got {request.units}", "vehicles", 0, "capacity")
        _require_distinct((task.type, task.given.id, task.location.path) for task in tasks.values())
        self.nodes: list[Depot | Stop] = [Depot(place=end and end.place) for end in request.depots]
        self.nodes += itertools.starmap(self._stop, tasks.items())
        roads = self._given_roads(speed) if request.has_matrices else self._straight_roads(speed)
        self.distance, self.travel_time = roads[0]
        self.vehicles = [self._vehicle(*each, *road) for each, road in zip(drivers.items(), roads, strict=True)]
        self.planned = {id_: route for id_, driver in drivers.items() if (route := list(self._steps(driver)))}
        steps = ((tasks[node], drivers[id_].path) for id_, nodes in self.planned.items() for node in nodes)
        _require_distinct((f"step for {task.type}", task.given.id, (*path, "steps")) for task, path in steps)

    def _amount(self, amount: tuple[int, ...] | None, *path: str | int) -> tuple[int, ...]:
        if amount is not None and len(amount) != (units := self._request.units):
            count = "1 amount" if units == 1 else f"{units} amounts"
            raise unfit(f"{count}, like the first vehicle's capacity", amount, *path)
        return amount or ()

    def _loads(self, task: Task) -> dict[str, Any]:
        order, path = task.order, task.location.path[:2]
        if isinstance(order, schema.Shipment):
            return {"pickup": self._amount(order.amount, *path, "amount")} if task.type == "pickup" else {}
        if order.delivery is None and order.pickup is None:
            amount = None if order.amount is None else schema.checked(order.amount, schema.Amounts, *path, "amount")
            return {"delivery": self._amount(amount, *path, "amount")}
        if order.amount not in (None, list(order.delivery or ())):
            self._notices.append("as in VROOM, a job's amount is not used beside its delivery or its pickup")
        return {key: self._amount(getattr(order, key), *path, key) for key in ("delivery", "pickup")}

    def _stop(self, node: int, task: Task) -> Stop:
        return Stop(
            **self._loads(task),
            deliver_at=node + 1 if task.type == "pickup" else None,
            windows=_windows(task.given, task.location.path),
            skills=frozenset(task.order.skills),
            priority=task.order.priority,
            place=task.location.place,
            setup=task.given.setup,
            service=task.given.service,
            setup_by_category=tuple(task.given.setup_per_type.items()),
            service_by_category=tuple(task.given.service_per_type.items()),
            data=self._own.row("node", task.location.path),
        )

    def _given_roads(self, speed: float | None) -> list[tuple[Any, Any]]:
        """Each vehicle's distances and durations. Where the first are unknown, nothing may depend on them, and the
        second stand in."""
        if speed is not None:
            raise Refusal("--speed is for a table of stops or a request without travel times; leave it out")
        roads = []
        for given, path, _, _ in self._request.drivers.values():
            durations, distances, costs = (self._request.tables.get((given.profile, kind)) for kind in schema.TABLES)
            never = f"the matrices of the profile {given.profile!r} have none, and dpframe calls no routing server"
            if durations is None:
                raise Refusal(f"the vehicle needs durations, but {never}", *path)
            if distances is None and self._request.has_distances:
                raise Refusal(f"the vehicle needs distances, as other profiles have them, but {never}", *path)
            if distances is None and given.costs.per_km:
                raise Refusal(f"the key 'per_km' needs distances, but {never}", *path, "costs", "per_km")
            if distances is None and given.max_distance is not None and given.max_distance < BEYOND_REACH:
                raise Refusal(f"the key 'max_distance' needs distances, but {never}", *path, "max_distance")
            if costs is not None and given.costs.per_hour != HOUR:
                cause = "the key 'per_hour' cannot be honoured beside a matrix of costs"
                raise Refusal(cause, *path, "costs", "per_hour")
            if costs is not None and given.costs.per_km:
                self._notices.append("as in VROOM, per_km is not used beside a matrix of costs")
            roads.append((durations if distances is None else distances, durations))
        return roads

    def _straight_roads(self, speed: float | None) -> list[tuple[Any, Any]]:
        distances = self._request.great_circles()
        speeds = [speed or _usual_speed(driver.given.profile) for driver in self._request.drivers.values()]
        durations = {each: np.round(distances * (HOUR / KM / each)) for each in sorted(set(speeds))}
        usual = f"at {' and '.join(map(str, durations))} km/h or as --speed says"
        pace = f"and vehicles drive {speed:g} km an hour" if speed else usual
        self._notices.append(f"there are no matrices, so distances are great circles, {pace}")
        return [(distances, durations[each]) for each in speeds]

    def _vehicle(self, id_: int, driver: Driver, distances: Any, durations: Any) -> Vehicle:
        request, (given, path, start, end) = self._request, driver
        if request.units and given.capacity is None:
            raise Refusal("expected a capacity, as the first vehicle has one", *path)
        paths = [(*path, "breaks", at) for at in range(len(given.breaks))]
        _require_distinct(("break", each.id, path) for each, path in zip(given.breaks, paths, strict=True))
        costs, arc_costs = given.costs, request.tables.get((given.profile, "costs"))
        for_service = costs.per_task_hour / HOUR
        vehicle = Vehicle(
            id=id_,
            name=f"vehicle {given.id}",
            category=given.type,
            start=request.node_of(start),
            end=request.node_of(end) if end else None,
            capacity=self._amount(given.capacity, *path, "capacity"),
            # VROOM charges for breaks as for service, and each route takes them all.
            fixed_cost=costs.fixed + for_service * sum(each.service for each in given.breaks),
            distance_cost=costs.per_km / KM if arc_costs is None else 0,
            driving_cost=given.ticks(costs.per_hour) / given.ticks() / HOUR if arc_costs is None else 0,
            service_cost=for_service,
            arc_cost=arc_costs,
            speed=TICKS / given.ticks(),
            distance=None if distances is self.distance else distances,
            travel_time=None if durations is self.travel_time else durations,
            hours=given.hours,
            max_distance=given.max_distance if request.has_distances else None,  # type: ignore[arg-type]
            max_driving=given.max_travel_time,  # type: ignore[arg-type]
            max_stops=None if given.max_tasks is None or given.max_tasks >= len(request.tasks) else given.max_tasks,
            breaks=tuple(sorted(map(self._break, given.breaks, paths), key=lambda each: each.window)),
            skills=frozenset(given.skills),
            data=self._own.row("vehicle", path),
        )
        if not fits_hours(vehicle):
            hours = "these and the vehicle's time_window"
            raise Refusal(
                f"the breaks, in the order of their first windows, do not fit within {hours}", *path, "breaks"
            )
        return vehicle

    def _break(self, given: schema.Break, path: Path) -> Break:
        first, *others = _windows(given, path) or (ALWAYS,)
        max_load = self._amount(given.max_load, *path, "max_load")
        return Break(given.service, first, other_windows=tuple(others), max_load=max_load)

    def _steps(self, driver: Driver) -> Iterator[int]:
        steps, path = driver.given.steps, (*driver.path, "steps")
        ends = {"start": (0, "first"), "end": (len(steps) - 1, "last")}
        for at, step in enumerate(steps):
            if {step.service_at, step.service_after, step.service_before} != {None}:
                unused = "their service_at, service_after, service_before are unused"
                self._notices.append(f"steps are only a plan to start from, so as in VROOM {unused}")
            if step.type in ends:
                if at != ends[step.type][0]:
                    raise Refusal(f"the {step.type} must be the {ends[step.type][1]} of the steps", *path, at, "type")
            elif step.id is None:
                raise Refusal(f"expected the id of a {step.type}", *path, at)
            elif node := self._request.nodes.get(f"{step.type} {step.id}"):
                yield node
            elif step.type != "break" or all(each.id != step.id for each in driver.given.breaks):
                raise Refusal(f"there is no {step.type} with the id {step.id}", *path, at, "id")


def _require_distinct(things: Iterable[tuple[str, int, Path]]) -> None:
    seen = set()
    for kind, id_, path in things:
        if (kind, id_) in seen:
            raise Refusal(f"there is a second {kind} with the id {id_}", *path)
        seen.add((kind, id_))


def _windows(owner: schema.End | schema.Break, path: Path) -> tuple[tuple[float, float], ...]:
    windows = sorted(window.ends for window in owner.time_windows)
    if any(later[0] <= earlier[1] for earlier, later in itertools.pairwise(windows)):
        raise unfit("windows that neither overlap nor touch", windows, *path, "time_windows")
    return tuple(windows)


def _usual_speed(profile: str) -> int:
    return next((speed for names, speed in SLOWER.items() if re.search(names, profile.lower())), SPEED)

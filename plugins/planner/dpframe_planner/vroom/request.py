"""A VROOM request as records, with the checks that go beyond the type of one key."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import attrs

from dpframe_planner.vroom import schema
from dpframe_planner.vroom.schema import HOUR, KM, Path, Refusal, unfit
from dpframe_vrp import MOST_UNITS, Break, Stop, Vehicle, fits_hours

TICKS = 100
"""VROOM counts so many to the second."""

Matrices = dict[str, dict[str, Any]]
"""By profile, and then by "durations", "distances" and "costs"."""


@attrs.frozen
class Location:
    point: tuple[float, float] | None
    index: int | None
    path: Path = attrs.field(default=(), eq=False)
    """Of the task or the vehicle that gives it."""

    @property
    def place(self) -> Hashable:
        return self.point if self.index is None else self.index


@attrs.frozen
class Task:
    type: str
    id: int
    description: str
    location: Location
    stop: Stop


@attrs.frozen
class Driver:
    """A vehicle of the request. Its record still lacks what depends on the numbering of the nodes."""

    given: schema.Vehicle
    path: Path
    start: Location | None
    end: Location | None
    vehicle: Vehicle
    rate: int
    """``per_hour``, times the ticks that it takes for a second of its matrix."""
    breaks: list[schema.Break]
    """In the order in which they are taken."""
    steps: list[int]
    """Places in the list of tasks."""

    @property
    def profile(self) -> str:
        return self.given.profile or "car"


@attrs.frozen
class Request:
    tasks: list[Task]
    """Each pickup is followed by its delivery."""
    drivers: list[Driver]
    units: int
    matrices: Matrices


def parse(given: schema.Request, notices: list[str]) -> Request:
    capacity = given.vehicles[0].capacity or ()
    if (units := len(capacity)) > MOST_UNITS:
        raise unfit(f"at most {MOST_UNITS} amounts", capacity, "vehicles", 0, "capacity")
    tasks = [_job(job, ("jobs", at), units, notices) for at, job in enumerate(given.jobs)]
    for at, shipment in enumerate(given.shipments):
        tasks += _ends(shipment, ("shipments", at), units)
    if not tasks:
        raise Refusal("expected at least one job or shipment")
    known = _distinct((task.type, task.id, task.location.path) for task in tasks)
    drivers = [_driver(vehicle, ("vehicles", at), units, known, notices) for at, vehicle in enumerate(given.vehicles)]
    steps = [(tasks[step], (*driver.path, "steps")) for driver in drivers for step in driver.steps]
    _distinct((f"step for {task.type}", task.id, path) for task, path in steps)
    if isinstance(given.options, dict):
        _options(given.options, notices)
    return Request(tasks, drivers, units, _matrices(given, {driver.profile for driver in drivers}, notices))


def _distinct(things: Iterable[tuple[str, int, Path]]) -> dict[tuple[str, int], int]:
    """The place of each, by its kind and its id."""
    places: dict[tuple[str, int], int] = {}
    for kind, id_, path in things:
        if (kind, id_) in places:
            raise Refusal(f"there is a second {kind} with the id {id_}", *path)
        places[kind, id_] = len(places)
    return places


def _options(options: dict[str, Any], notices: list[str]) -> None:
    """Those that vroom-express takes."""
    if options.get("c"):
        raise Refusal("the option 'c' cannot be honoured, as there is no plan mode", "options", "c")
    if options.get("g"):
        notices.append("the routes have no geometry, which needs a routing server")
    if options.keys() & {"t", "x", "l"}:
        notices.append("the request's options on effort are not used; give --time-limit and --threads")


def _amount(owner: Any, key: str, path: Path, units: int) -> tuple[int, ...]:
    amount: tuple[int, ...] | None = getattr(owner, key)
    if amount is not None and len(amount) != units:
        count = "1 amount" if units == 1 else f"{units} amounts"
        raise unfit(f"{count}, like the first vehicle's capacity", amount, *path, key)
    return amount or ()


def _windows(owner: schema.End | schema.Break, path: Path) -> tuple[tuple[float, float], ...]:
    windows = sorted(window.ends for window in owner.time_windows)
    if any(later[0] <= earlier[1] for earlier, later in itertools.pairwise(windows)):
        raise unfit("windows that neither overlap nor touch", windows, *path, "time_windows")
    return tuple(windows)


def _location(point: schema.Point | None, index: int | None, path: Path) -> Location | None:
    if point is None:
        return None if index is None else Location(None, index, path)
    return Location((point.longitude, point.latitude), index, path)


def _task(kind: str, end: schema.End, path: Path, whole: schema.Job | schema.Shipment, **loads: Any) -> Task:
    if (location := _location(end.location, end.location_index, path)) is None:
        raise Refusal("expected a location or a location_index", *path)
    stop = Stop(
        windows=_windows(end, path),
        skills=frozenset(whole.skills),
        priority=whole.priority,
        place=location.place,
        setup=end.setup,
        service=end.service,
        setup_by_category=tuple(end.setup_per_type.items()),
        service_by_category=tuple(end.service_per_type.items()),
        **loads,
    )
    return Task(kind, end.id, end.description, location, stop)


def _job(job: schema.Job, path: Path, units: int, notices: list[str]) -> Task:
    newer = job.delivery is not None or job.pickup is not None
    if not newer:
        job.amount = schema.checked(job.amount, schema.Amounts | None, *path, "amount")
    elif job.amount not in (None, list(job.delivery or ())):
        notices.append("as in VROOM, a job's amount is not used beside its delivery or its pickup")
    delivery = _amount(job, "delivery" if newer else "amount", path, units)
    return _task("job", job, path, job, delivery=delivery, pickup=_amount(job, "pickup", path, units))


def _ends(shipment: schema.Shipment, path: Path, units: int) -> Iterator[Task]:
    for kind, load in (("pickup", _amount(shipment, "amount", path, units)), ("delivery", ())):
        if (end := getattr(shipment, kind)) is None:
            raise Refusal(f"expected a {kind}", *path)
        yield _task(kind, end, (*path, kind), shipment, pickup=load)


def _driver(
    given: schema.Vehicle, path: Path, units: int, known: dict[tuple[str, int], int], notices: list[str]
) -> Driver:
    start, end = _location(given.start, given.start_index, path), _location(given.end, given.end_index, path)
    if not (start or end):
        raise Refusal("expected a start or an end", *path)
    if units and given.capacity is None:
        raise Refusal("expected a capacity, as the first vehicle has one", *path)
    # VROOM rounds the ticks of a second, and the rate of their cost, each by itself.
    costs, ticks = given.costs, 1 / given.speed_factor * TICKS
    pace, rate = (math.floor(ticks * each + 0.5) for each in (1, costs.per_hour))
    _distinct(("break", each.id, (*path, "breaks", at)) for at, each in enumerate(given.breaks))
    breaks = [(_break(each, (*path, "breaks", at), units), each) for at, each in enumerate(given.breaks)]
    breaks.sort(key=lambda pair: pair[0].window)
    for_service = costs.per_task_hour / HOUR
    vehicle = Vehicle(
        name=f"vehicle {given.id}",
        category=given.type,
        capacity=_amount(given, "capacity", path, units),
        # VROOM charges for breaks as for service, and each route takes them all.
        fixed_cost=costs.fixed + for_service * sum(each.service for each in given.breaks),
        distance_cost=costs.per_km / KM,
        driving_cost=rate / pace / HOUR,
        service_cost=for_service,
        speed=TICKS / pace,
        hours=given.time_window.ends if given.time_window else (0, math.inf),
        max_distance=given.max_distance,  # type: ignore[arg-type]
        max_driving=given.max_travel_time,  # type: ignore[arg-type]
        max_stops=None if given.max_tasks is None or given.max_tasks >= len(known) else given.max_tasks,
        breaks=tuple(record for record, _ in breaks),
        skills=frozenset(given.skills),
    )
    if not fits_hours(vehicle):
        cause = "the breaks, in the order of their first windows, do not fit within these and the vehicle's time_window"
        raise Refusal(cause, *path, "breaks")
    steps = list(_steps(given, path, known, notices))
    return Driver(given, path, start, end, vehicle, rate, [each for _, each in breaks], steps)


def _break(given: schema.Break, path: Path, units: int) -> Break:
    first, *others = _windows(given, path) or ((0, math.inf),)
    return Break(given.service, first, other_windows=tuple(others), max_load=_amount(given, "max_load", path, units))


def _steps(vehicle: schema.Vehicle, path: Path, known: dict[tuple[str, int], int], notices: list[str]) -> Iterator[int]:
    ends = {"start": (0, "first"), "end": (len(vehicle.steps) - 1, "last")}
    for at, step in enumerate(vehicle.steps):
        if {step.service_at, step.service_after, step.service_before} != {None}:
            forced = "service_at, service_after, service_before"
            notices.append(f"steps are only a plan to start from, so as in VROOM their {forced} are unused")
        if step.type in ends:
            if at != ends[step.type][0]:
                cause = f"the {step.type} must be the {ends[step.type][1]} of the steps"
                raise Refusal(cause, *path, "steps", at, "type")
        elif step.id is None:
            raise Refusal(f"expected the id of a {step.type}", *path, "steps", at)
        elif (step.type, step.id) in known:
            yield known[step.type, step.id]
        elif step.type != "break" or all(each.id != step.id for each in vehicle.breaks):
            raise Refusal(f"there is no {step.type} with the id {step.id}", *path, "steps", at, "id")


def _matrices(given: schema.Request, profiles: set[str], notices: list[str]) -> Matrices:
    named = {name: profile for name, profile in given.matrices.items() if profile is not None}
    if given.matrix is not None and not named:
        return {"car": {"durations": schema.matrix(given.matrix, "matrix")}}
    if given.matrix is not None:
        notices.append("as in VROOM, the matrix is not used beside the matrices")
    return {name: _tables(profile, ("matrices", name)) if name in profiles else {} for name, profile in named.items()}


def _tables(profile: Any, path: Path) -> dict[str, Any]:
    given = schema.checked(profile, dict[str, Any], *path)
    return {kind: schema.matrix(given[kind], *path, kind) for kind in schema.TABLES if given.get(kind) is not None}

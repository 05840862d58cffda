"""A VROOM request, checked key by key. Times are in seconds, and distances in metres."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import attrs

from dpframe import Text
from dpframe_vrp.records import Break, Stop, Vehicle
from dpframe_vrp.validation import MOST_BREAKS, MOST_UNITS
from dpframe_vrp.vroom.fields import UINT64, Field

KEYS = ("jobs", "shipments", "vehicles", "matrices", "matrix", "options")
_STEP = (
    *("id", "description", "location", "location_index", "time_windows"),
    *("setup", "service", "setup_per_type", "service_per_type"),
)
_JOB = (*_STEP, "amount", "delivery", "pickup", "skills", "priority")
_VEHICLE = (
    *("id", "profile", "description", "start", "start_index", "end", "end_index", "capacity", "costs", "skills"),
    *("type", "time_window", "breaks", "speed_factor", "max_tasks", "max_travel_time", "max_distance", "steps"),
)
_FORCED = ("service_at", "service_after", "service_before")
_ANSWERED = (
    *("arrival", "duration", "distance", "setup", "service", "waiting_time", "violations", "description"),
    *("location", "location_index", "job", "load"),
)
"""What a step of a response has, so that it can be sent back as it is."""
_TASKS = ("job", "pickup", "delivery")
HOUR, KM = 3600, 1000
MOST_AMOUNT = 10**14


@attrs.frozen
class Location:
    point: tuple[float, float] | None
    index: int | None
    field: Field = attrs.field(eq=False)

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

    id: int
    description: str
    profile: str
    start: Location | None
    end: Location | None
    vehicle: Vehicle
    breaks: list[tuple[int, str]]
    """The id and the description of each."""
    steps: list[int]
    """Places in the list of tasks."""
    field: Field


@attrs.frozen
class Request:
    tasks: list[Task]
    """Each pickup is followed by its delivery."""
    drivers: list[Driver]
    matrices: dict[str, dict[str, Any]]
    """By profile, and then by "durations", "distances" and "costs"."""
    units: int
    notices: list[str]


def parse(text: Text, document: Any) -> Request:
    root, notices = Field(text, document).having(KEYS), list[str]()
    if not (vehicles := list(root["vehicles"])):
        raise root["vehicles"].unfit("at least one vehicle")
    units = len(vehicles[0].having(_VEHICLE)["capacity"].wholes(UINT64))
    if units > MOST_UNITS:
        raise vehicles[0]["capacity"].unfit(f"at most {MOST_UNITS} amounts")
    tasks = [*(_job(job, units) for job in root["jobs"]), *_shipments(root["shipments"], units)]
    if not tasks:
        raise root.error("expected at least one job or shipment")
    known = _distinct(((task.type, task.id), task.location.field) for task in tasks)
    drivers = [_driver(vehicle, units, known, notices) for vehicle in vehicles]
    _distinct((("vehicle", driver.id), driver.field) for driver in drivers)
    steps = [(tasks[step], driver.field["steps"]) for driver in drivers for step in driver.steps]
    _distinct(((f"step for {task.type}", task.id), field) for task, field in steps)
    _options(root["options"], notices)
    return Request(tasks, drivers, _matrices(root, {driver.profile for driver in drivers}), units, notices)


def _distinct(keys: Iterable[tuple[tuple[str, int], Field]]) -> dict[tuple[str, int], int]:
    places: dict[tuple[str, int], int] = {}
    for key, field in keys:
        if key in places:
            raise field.error(f"there is a second {key[0]} with the id {key[1]}")
        places[key] = len(places)
    return places


def _options(options: Field, notices: list[str]) -> None:
    """Those that vroom-express takes."""
    for name, what in (("g", "geometry needs a routing server"), ("c", "there is no plan mode")):
        if options.having("gctxl")[name].value:
            raise options[name].error(f"the option {name!r} cannot be honoured, as {what}")
    if set(options.names()) - set("gc"):
        notices.append("the request's options on effort are not used; give --time-limit and --threads")


def _amount(field: Field, units: int, most: int = MOST_AMOUNT) -> tuple[int, ...]:
    amount = field.wholes(most)
    if field and len(amount) != units:
        raise field.unfit(f"{units} amount{'s' * (units != 1)}, like the first vehicle's capacity")
    return amount


def _location(owner: Field, point: str, index: str) -> Location | None:
    given = owner[point] or owner[index]
    return Location(owner[point].point(), owner[index].whole() if owner[index] else None, owner) if given else None


def _task(kind: str, step: Field, shared: Field, **loads: Any) -> Task:
    if (location := _location(step, "location", "location_index")) is None:
        raise step.error("expected a location or a location_index")
    times: dict[str, Any] = {}
    for name in ("setup", "service"):
        by_type = step[f"{name}_per_type"]
        if "" in by_type.names():
            raise by_type.unfit("a name for each type")
        times |= {
            name: step[name].whole(0),
            f"{name}_by_category": {key: by_type[key].whole() for key in by_type.names()},
        }
    stop = Stop(
        windows=step["time_windows"].spans(),
        skills=frozenset(shared["skills"].wholes()),
        priority=shared["priority"].whole(0, most=100),
        place=location.place,
        **times,
        **loads,
    )
    return Task(kind, step["id"].whole(most=UINT64), step["description"].string(), location, stop)


def _job(job: Field, units: int) -> Task:
    job.having(_JOB)
    if job["amount"] and (job["delivery"] or job["pickup"]) and job["amount"].value != job["delivery"].value:
        raise job["amount"].error("the key 'amount' cannot be honoured beside 'delivery' or 'pickup'; remove it")
    delivery = _amount(job["delivery"] or job["amount"], units)
    return _task("job", job, job, delivery=delivery, pickup=_amount(job["pickup"], units))


def _shipments(shipments: Field, units: int) -> Iterator[Task]:
    for shipment in shipments:
        shipment.having(("pickup", "delivery", "amount", "skills", "priority"))
        for kind in ("pickup", "delivery"):
            if not shipment[kind]:
                raise shipment.error(f"expected a {kind}")
            load = _amount(shipment["amount"], units) if kind == "pickup" else ()
            yield _task(kind, shipment[kind].having(_STEP), shipment, pickup=load)


def _driver(field: Field, units: int, known: dict[tuple[str, int], int], notices: list[str]) -> Driver:
    field.having(_VEHICLE)
    start, end = _location(field, "start", "start_index"), _location(field, "end", "end_index")
    if not (start or end):
        raise field.error("expected a start or an end")
    if units and not field["capacity"]:
        raise field.error("expected a capacity, as the first vehicle has one")
    factor = field["speed_factor"].value if field["speed_factor"] else 1
    if type(factor) not in (int, float) or not 1e-6 <= factor <= 5:
        raise field["speed_factor"].unfit("a number above 0 and at most 5")
    # VROOM keeps times in hundredths of a second, but rounds the rate of their cost by itself.
    costs, hundredths = field["costs"].having(("fixed", "per_hour", "per_task_hour", "per_km")), 1 / factor * 100
    pace, rate = (math.floor(hundredths * each + 0.5) for each in (1, costs["per_hour"].whole(HOUR)))
    pauses = [each.having(("id", "time_windows", "service", "description")) for each in field["breaks"]]
    if len(pauses) > MOST_BREAKS:
        raise field["breaks"].error(f"expected at most {MOST_BREAKS} breaks, got {len(pauses)}")
    breaks = [(each["id"].whole(most=UINT64), each["description"].string()) for each in pauses]
    _distinct((("break", id_), each) for (id_, _), each in zip(breaks, pauses, strict=True))
    most_tasks = field["max_tasks"].limit()
    rests, for_service = tuple(map(_break, pauses)), costs["per_task_hour"].whole(0) / HOUR
    vehicle = Vehicle(
        category=field["type"].string(),
        capacity=_amount(field["capacity"], units, UINT64),
        # VROOM charges for breaks as for service, and each route takes them all.
        fixed_cost=costs["fixed"].whole(0) + for_service * sum(each.duration for each in rests),
        distance_cost=costs["per_km"].whole(0) / KM,
        driving_cost=rate / pace / HOUR,
        service_cost=for_service,
        speed=100 / pace,
        hours=field["time_window"].span() if field["time_window"] else (0, math.inf),
        max_distance=field["max_distance"].limit(),  # type: ignore[arg-type]
        max_driving=field["max_travel_time"].limit(),  # type: ignore[arg-type]
        max_stops=None if most_tasks is None or most_tasks >= len(known) else most_tasks,
        breaks=rests,
        skills=frozenset(field["skills"].wholes()),
    )
    steps = list(_steps(field["steps"], known, [id_ for id_, _ in breaks], notices))
    id_, profile = field["id"].whole(most=UINT64), field["profile"].string("car")
    return Driver(id_, field["description"].string(), profile, start, end, vehicle, breaks, steps, field)


def _break(field: Field) -> Break:
    first, *others = field["time_windows"].spans() or ((0, math.inf),)
    return Break(field["service"].whole(0), first, other_windows=tuple(others))


def _steps(steps: Field, known: dict[tuple[str, int], int], breaks: list[int], notices: list[str]) -> Iterator[int]:
    for step in steps:
        kind = step.having(("type", "id", *_FORCED, *_ANSWERED))["type"].string()
        if kind not in ("start", "end", "break", *_TASKS):
            raise step["type"].unfit("start, job, pickup, delivery, break or end")
        if any(step[name] for name in _FORCED):
            notices.append(f"steps are only a plan to start from, so as in VROOM their {', '.join(_FORCED)} are unused")
        if kind not in ("start", "end"):
            id_ = step["id"].whole(most=UINT64)
            if (kind, id_) not in known and not (kind == "break" and id_ in breaks):
                raise step["id"].error(f"there is no {kind} with the id {id_}")
            if kind in _TASKS:
                yield known[kind, id_]


def _matrices(root: Field, profiles: set[str]) -> dict[str, dict[str, Any]]:
    if root["matrix"] and root["matrices"]:
        raise root["matrix"].error("the key 'matrix' cannot be honoured beside 'matrices'; remove it")
    if root["matrix"]:
        return {"car": {"durations": root["matrix"].matrix()}}
    given = {
        name: root["matrices"][name].having(("durations", "distances", "costs")) for name in root["matrices"].names()
    }
    return {
        name: {kind: field[kind].matrix() for kind in field.names()} if name in profiles else {}
        for name, field in given.items()
    }

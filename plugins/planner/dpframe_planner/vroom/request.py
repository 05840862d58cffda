"""A VROOM request, checked key by key. Times are in seconds, and distances in metres."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import attrs

from dpframe import Text
from dpframe_planner.vroom.fields import UINT64, Field
from dpframe_planner.vroom.keys import unused_keys
from dpframe_vrp.pauses import fits_hours
from dpframe_vrp.records import Break, Stop, Vehicle
from dpframe_vrp.validation import MOST_UNITS

_FORCED = ("service_at", "service_after", "service_before")
_TASKS = ("job", "pickup", "delivery")
HOUR, KM = 3600, 1000
TICKS = 100
"""VROOM counts so many to the second."""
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
    rate: int
    """``per_hour``, times the ticks that it takes for a second of its matrix."""
    breaks: list[tuple[int, str]]
    """The id and the description of each, in the order in which they are taken."""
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
    unused: dict[str, Field]
    """The keys that mean nothing to VROOM, and where each first stands."""
    notices: list[str]


def parse(text: Text, document: Any) -> Request:
    root, notices = Field(text, document), list[str]()
    if unused := unused_keys(root):
        notices.append(textwrap.shorten(f"as in VROOM, these keys are not used: {', '.join(map(repr, unused))}", 300))
    if not (vehicles := list(root["vehicles"])):
        raise root["vehicles"].unfit("at least one vehicle")
    units = len(vehicles[0]["capacity"].wholes(UINT64))
    if units > MOST_UNITS:
        raise vehicles[0]["capacity"].unfit(f"at most {MOST_UNITS} amounts")
    tasks = [*(_job(job, units, notices) for job in root["jobs"]), *_shipments(root["shipments"], units)]
    if not tasks:
        raise root.error("expected at least one job or shipment")
    known = _distinct(((task.type, task.id), task.location.field) for task in tasks)
    drivers = [_driver(vehicle, units, known, notices) for vehicle in vehicles]
    steps = [(tasks[step], driver.field["steps"]) for driver in drivers for step in driver.steps]
    _distinct(((f"step for {task.type}", task.id), field) for task, field in steps)
    if isinstance(root["options"].value, dict):
        _options(root["options"], notices)
    matrices = _matrices(root, {driver.profile for driver in drivers}, notices)
    return Request(tasks, drivers, matrices, units, unused, notices)


def _distinct(keys: Iterable[tuple[tuple[str, int], Field]]) -> dict[tuple[str, int], int]:
    places: dict[tuple[str, int], int] = {}
    for key, field in keys:
        if key in places:
            raise field.error(f"there is a second {key[0]} with the id {key[1]}")
        places[key] = len(places)
    return places


def _options(options: Field, notices: list[str]) -> None:
    """Those that vroom-express takes."""
    if options["c"].value:
        raise options["c"].error("the option 'c' cannot be honoured, as there is no plan mode")
    if options["g"].value:
        notices.append("the routes have no geometry, which needs a routing server")
    if any(options[name] for name in "txl"):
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


def _job(job: Field, units: int, notices: list[str]) -> Task:
    newer = job["delivery"] or job["pickup"]
    if newer and job["amount"] and job["amount"].value != job["delivery"].value:
        notices.append("as in VROOM, a job's amount is not used beside its delivery or its pickup")
    delivery = _amount(job["delivery" if newer else "amount"], units)
    return _task("job", job, job, delivery=delivery, pickup=_amount(job["pickup"], units))


def _shipments(shipments: Field, units: int) -> Iterator[Task]:
    for shipment in shipments:
        for kind in ("pickup", "delivery"):
            if not shipment[kind]:
                raise shipment.error(f"expected a {kind}")
            load = _amount(shipment["amount"], units) if kind == "pickup" else ()
            yield _task(kind, shipment[kind], shipment, pickup=load)


def _driver(field: Field, units: int, known: dict[tuple[str, int], int], notices: list[str]) -> Driver:
    start, end = _location(field, "start", "start_index"), _location(field, "end", "end_index")
    if not (start or end):
        raise field.error("expected a start or an end")
    if units and not field["capacity"]:
        raise field.error("expected a capacity, as the first vehicle has one")
    factor = field["speed_factor"].value if field["speed_factor"] else 1
    if type(factor) not in (int, float) or not 1e-6 <= factor <= 5:
        raise field["speed_factor"].unfit("a number above 0 and at most 5")
    # VROOM rounds the ticks of a second, and the rate of their cost, each by itself.
    costs, ticks = field["costs"], 1 / factor * TICKS
    pace, rate = (math.floor(ticks * each + 0.5) for each in (1, costs["per_hour"].whole(HOUR)))
    pauses = sorted(field["breaks"], key=lambda each: _break(each, units).window)
    breaks = [(each["id"].whole(most=UINT64), each["description"].string()) for each in pauses]
    _distinct((("break", id_), each) for (id_, _), each in zip(breaks, pauses, strict=True))
    most_tasks = field["max_tasks"].limit()
    rests, for_service = tuple(_break(each, units) for each in pauses), costs["per_task_hour"].whole(0) / HOUR
    vehicle = Vehicle(
        category=field["type"].string(),
        capacity=_amount(field["capacity"], units, UINT64),
        # VROOM charges for breaks as for service, and each route takes them all.
        fixed_cost=costs["fixed"].whole(0) + for_service * sum(each.duration for each in rests),
        distance_cost=costs["per_km"].whole(0) / KM,
        driving_cost=rate / pace / HOUR,
        service_cost=for_service,
        speed=TICKS / pace,
        hours=field["time_window"].span() if field["time_window"] else (0, math.inf),
        max_distance=field["max_distance"].limit(),  # type: ignore[arg-type]
        max_driving=field["max_travel_time"].limit(),  # type: ignore[arg-type]
        max_stops=None if most_tasks is None or most_tasks >= len(known) else most_tasks,
        breaks=rests,
        skills=frozenset(field["skills"].wholes()),
    )
    if not fits_hours(vehicle):
        cause = "the breaks, in the order of their first windows, do not fit within these and the vehicle's time_window"
        raise field["breaks"].error(cause)
    steps = list(_steps(field["steps"], known, [id_ for id_, _ in breaks], notices))
    id_, profile = field["id"].whole(most=UINT64), field["profile"].string() or "car"
    return Driver(id_, field["description"].string(), profile, start, end, vehicle, rate, breaks, steps, field)


def _break(field: Field, units: int) -> Break:
    first, *others = field["time_windows"].spans() or ((0, math.inf),)
    max_load = _amount(field["max_load"], units, UINT64)
    return Break(field["service"].whole(0), first, other_windows=tuple(others), max_load=max_load)


def _steps(steps: Field, known: dict[tuple[str, int], int], breaks: list[int], notices: list[str]) -> Iterator[int]:
    for place, step in enumerate(steps):
        kind = step["type"].string()
        if kind not in ("start", "end", "break", *_TASKS):
            raise step["type"].unfit("start, job, pickup, delivery, break or end")
        if (kind == "start" and place > 0) or (kind == "end" and place < len(steps.value) - 1):
            raise step["type"].error(f"the {kind} must be the {'first' if kind == 'start' else 'last'} of the steps")
        if [step[name].whole() for name in _FORCED if step[name]]:
            notices.append(f"steps are only a plan to start from, so as in VROOM their {', '.join(_FORCED)} are unused")
        if kind not in ("start", "end"):
            id_ = step["id"].whole(most=UINT64)
            if (kind, id_) not in known and not (kind == "break" and id_ in breaks):
                raise step["id"].error(f"there is no {kind} with the id {id_}")
            if kind in _TASKS:
                yield known[kind, id_]


def _matrices(root: Field, profiles: set[str], notices: list[str]) -> dict[str, dict[str, Any]]:
    given = root["matrices"].names()
    if root["matrix"] and not given:
        return {"car": {"durations": root["matrix"].matrix()}}
    if root["matrix"]:
        notices.append("as in VROOM, the matrix is not used beside the matrices")
    return {name: _tables(root["matrices"][name]) if name in profiles else {} for name in given}


def _tables(profile: Field) -> dict[str, Any]:
    return {kind: profile[kind].matrix() for kind in ("durations", "distances", "costs") if profile[kind]}

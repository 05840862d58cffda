"""A request as an instance, which holds the records of ``Vrp`` and what people are shown."""

import datetime
import functools
import itertools
from typing import Any

import numpy as np

from dpframe import Instance, Text
from dpframe.io import MAX_NODES, Array, Origin, Source
from dpframe_planner.vroom import keys, schema
from dpframe_planner.vroom.own_data import OwnData
from dpframe_planner.vroom.records import Records
from dpframe_planner.vroom.request import LARGEST_ID, Request
from dpframe_planner.vroom.schema import Path, Refusal
from dpframe_planner.vroom.stated import stated_by
from dpframe_vrp import with_records

TIMESTAMPS = 10**9
"""Times from here on count from 1970."""


def read(source: Source, speed: float | None) -> Instance | None:
    text = source.text
    tasks, vehicles = schema.counts(text.content)
    if tasks >= MAX_NODES:
        limit = f"{MAX_NODES:,}, with the places of the vehicles"
        raise text.error(f"the request has {tasks:,} jobs, pickups and deliveries, but the limit is {limit}")
    if vehicles > MAX_NODES:
        raise text.error(f"the request has {vehicles:,} vehicles, but the limit is {MAX_NODES:,}")
    if (document := text.json()).keys().isdisjoint(("jobs", "shipments", "vehicles")):
        return None
    if "routes" in document and "format_version" in document:
        raise text.error("expected an instance, but this is a result of dpframe")
    if source.rounding not in ("auto", "exact"):
        raise text.error("a VROOM request is in whole metres and seconds; leave out --rounding")
    if source.capacity is not None:
        raise text.error("a VROOM request gives each vehicle its capacity; leave out --capacity")
    try:
        return _instance(source, schema.simplified(document), speed)
    except Refusal as refusal:
        raise text.json_error(refusal.cause, refusal.path) from None


def _instance(source: Source, document: dict[str, Any], speed: float | None) -> Instance:
    given, notices = schema.checked(document, schema.Request), list[str]()
    declared = keys.declared(document, source, notices)
    if isinstance(given.options, dict):
        _check_options(given.options, notices)
    request = Request(given, source.text, notices)
    records = Records(request, own := OwnData(request, declared), speed, notices)
    paths = own.paths | {"planned": [(*request.drivers[id_].path, "steps") for id_ in records.planned]}
    tasks, points, ids = request.tasks.values(), _points(request), _ids(request)
    base = Instance(
        records.distance,
        travel_time=records.travel_time,
        coordinates=points,
        on_globe=points is not None and bool((np.abs(points) <= (180, 90)).all()),
        extras=own.extras,
        sections=tuple(declared),
        remarks=own.remarks,
        ids=ids or tuple(range(len(request.locations))),
        numbered_by_row=ids is None,
        fleet_numbered_by_row=any(vehicle.id >= LARGEST_ID for vehicle in given.vehicles),
        order_ids=(*("" for _ in request.depots), *request.order_ids.values()),
        names=(*_depot_names(request), *(task.given.description or f"{task.type} {task.given.id}" for task in tasks)),
        vehicle_names={id_: each.given.description or str(each.given.id) for id_, each in request.drivers.items()},
        unit="m" if request.has_distances else "s",
        clock="s",
        first_day=datetime.date(1970, 1, 1) if max(request.windows)[0] >= TIMESTAMPS else None,
        notices=tuple(dict.fromkeys(notices)),
        origin=Origin(source.text.name, paths, find=functools.partial(_line_at, source.text)),
        source=request,
    )
    return with_records(
        base,
        records.nodes,
        records.vehicles,
        planned=records.planned,
        break_ties=True,
        stated=stated_by(document, request),
    )


def _line_at(text: Text, path: Path) -> int | None:
    return text.json_error("", path).line


def _check_options(options: dict[str, Any], notices: list[str]) -> None:
    """Those that vroom-express takes."""
    if options.get("c"):
        raise Refusal("the option 'c' cannot be honoured, as there is no plan mode", "options", "c")
    if options.get("g"):
        notices.append("the routes have no geometry, which needs a routing server")
    if options.keys() & {"t", "x", "l"}:
        notices.append("the request's options on effort are not used; give --time-limit and --threads")


def _points(request: Request) -> Array | None:
    """A location may give only its index, if another with that index has coordinates."""
    real = list(filter(None, request.locations))
    known = {location.place: location.point for location in real if location.point}
    if not all(location.place in known for location in real):
        return None
    places = [location or real[0] for location in request.locations]
    return np.array([location.point or known[location.place] for location in places], float)


def _ids(request: Request) -> tuple[int, ...] | None:
    """Tasks keep their ids if these tell them apart, and depots take the least that are free."""
    ids = [task.given.id for task in request.tasks.values()]
    if len(taken := set(ids)) < len(ids) or max(ids) >= LARGEST_ID:
        return None
    return (*itertools.islice(itertools.filterfalse(taken.__contains__, itertools.count()), len(request.depots)), *ids)


def _depot_names(request: Request) -> list[str]:
    if len(request.depots) == 1:
        return ["depot"]
    return [f"depot {number}" if end else "anywhere" for number, end in enumerate(request.depots, 1)]

"""A request as an instance, which holds the records of ``Vrp``."""

from __future__ import annotations

import collections
import datetime
import itertools
import re
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from dpframe import Instance, Text
from dpframe.io import Origin, Source
from dpframe_planner.vroom import keys, own_data, schema
from dpframe_planner.vroom.network import LARGEST_ID, Network
from dpframe_planner.vroom.request import Driver, Request, parse
from dpframe_planner.vroom.schema import HOUR, KM, Path, Refusal
from dpframe_vrp import Depot, Stop, Vehicle, Vrp, with_records

SPEED = 60
SLOWER = {"foot|walk|hik|pedestrian|wheelchair": 5, "(?<!motor)(bike|cycl)": 15}
"""In km/h, where there are no matrices: in general, and for the profiles that match."""
TIMESTAMPS = 10**9
"""Times from here on count from 1970."""
BEYOND_REACH = 10**8
"""Metres. A client that writes such a max_distance means that there is none."""


def read(source: Source, speed: float | None) -> Instance | None:
    text = source.text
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
    declared = keys.declared(document, [each for each in source.sections if each not in Vrp.sections], notices)
    network = Network(request := parse(given, notices))
    source.text.node_count((1, str(len(network.locations))))
    for driver in request.drivers:
        _require_matrices(request, driver, notices)
    durations, own = _durations(network, speed, notices), own_data.OwnData(network, declared)
    starts = {id_: driver for id_, driver in zip(network.vehicle_ids, request.drivers, strict=True) if driver.steps}
    paths = own.paths | {"planned": [(*driver.path, "steps") for driver in starts.values()]}
    base = _described(network).evolve(
        travel_time=durations[0],
        extras=own.extras,
        remarks=own.remarks,
        sections=tuple(declared),
        origin=Origin(source.text.name, {name: _Lines(source.text, rows) for name, rows in paths.items()}),
        notices=tuple(dict.fromkeys(notices)),
    )
    planned = {id_: [len(network.depots) + step for step in driver.steps] for id_, driver in starts.items()}
    return with_records(
        base, _nodes(network, own), _vehicles(network, durations, own), planned=planned, break_ties=True
    )


@attrs.frozen
class _Lines(Sequence[int]):
    """Finding a line means reading up to it, so that waits until an error needs it."""

    text: Text
    paths: Sequence[Path]

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, row: Any) -> Any:
        return self.text.json_error("", self.paths[row]).line


def _require_matrices(request: Request, driver: Driver, notices: list[str]) -> None:
    matrices, costs, path = request.matrices.get(driver.profile, {}), driver.given.costs, driver.path
    never = f"the matrices of the profile {driver.profile!r} have none, and dpframe calls no routing server"
    if request.matrices and "durations" not in matrices:
        raise Refusal(f"the vehicle needs durations, but {never}", *path)
    if request.matrices and "distances" not in matrices:
        if any("distances" in others for others in request.matrices.values()):
            raise Refusal(f"the vehicle needs distances, as other profiles have them, but {never}", *path)
        if costs.per_km:
            raise Refusal(f"the key 'per_km' needs distances, but {never}", *path, "costs", "per_km")
        if driver.vehicle.max_distance < BEYOND_REACH:
            raise Refusal(f"the key 'max_distance' needs distances, but {never}", *path, "max_distance")
    if "costs" in matrices and costs.per_hour != HOUR:
        raise Refusal("the key 'per_hour' cannot be honoured beside a matrix of costs", *path, "costs", "per_hour")
    if "costs" in matrices and costs.per_km:
        notices.append("as in VROOM, per_km is not used beside a matrix of costs")


def _durations(network: Network, speed: float | None, notices: list[str]) -> list[Any]:
    """A matrix for each vehicle."""
    drivers = network.request.drivers
    if network.request.matrices:
        if speed is not None:
            raise Refusal("--speed is for a table of stops or a request without travel times; leave it out")
        return [network.table(driver, "durations") for driver in drivers]
    speeds = [speed or _speed(driver) for driver in drivers]
    tables = {each: np.round(network.great_circles * (HOUR / KM / each)) for each in sorted(set(speeds))}
    pace = f"at {' and '.join(map(str, tables))} km/h or as --speed says"
    if speed:
        pace = f"and vehicles drive {speed:g} km an hour"
    notices.append(f"there are no matrices, so distances are great circles, {pace}")
    return [tables[each] for each in speeds]


def _speed(driver: Driver) -> int:
    return next((speed for names, speed in SLOWER.items() if re.search(names, driver.profile.lower())), SPEED)


def _described(network: Network) -> Instance:
    """The distances, and what people are shown."""
    tasks, drivers, points, ids = network.request.tasks, network.request.drivers, _points(network), _ids(network)
    opening_times = [window[0] for task in tasks for window in task.stop.windows]
    opening_times += [driver.vehicle.hours[0] for driver in drivers]
    vehicle_names = [driver.given.description or str(driver.given.id) for driver in drivers]
    return Instance(
        network.distances(drivers[0]),
        coordinates=points,
        on_globe=points is not None and bool((np.abs(points) <= (180, 90)).all()),
        ids=ids or tuple(range(len(network.locations))),
        numbered_by_row=ids is None,
        fleet_numbered_by_row=any(driver.given.id >= LARGEST_ID for driver in drivers),
        order_ids=_order_ids(network),
        names=(*_depot_names(network), *(task.description or f"{task.type} {task.id}" for task in tasks)),
        vehicle_names=dict(zip(network.vehicle_ids, vehicle_names, strict=True)),
        unit="m" if network.has_distances else "s",
        clock="s",
        first_day=datetime.date(1970, 1, 1) if max(opening_times) >= TIMESTAMPS else None,
        source=network,
    )


def _points(network: Network) -> NDArray[Any] | None:
    """A location may give only its index, if another with that index has coordinates."""
    real = list(filter(None, network.locations))
    known = {location.place: location.point for location in real if location.point}
    if not all(location.place in known for location in real):
        return None
    places = [location or real[0] for location in network.locations]
    return np.array([location.point or known[location.place] for location in places], float)


def _ids(network: Network) -> tuple[int, ...] | None:
    """Tasks keep their ids if these tell them apart, and depots take the least that are free."""
    ids = [task.id for task in network.request.tasks]
    if len(taken := set(ids)) < len(ids) or max(ids) >= LARGEST_ID:
        return None
    return (*itertools.islice(itertools.filterfalse(taken.__contains__, itertools.count()), len(network.depots)), *ids)


def _order_ids(network: Network) -> tuple[str, ...]:
    tasks = network.request.tasks
    counts = collections.Counter(task.id for task in tasks)
    ids = (str(task.id) if counts[task.id] == 1 else f"{task.type} {task.id}" for task in tasks)
    return (*("" for _ in network.depots), *ids)


def _depot_names(network: Network) -> list[str]:
    if len(network.depots) == 1:
        return ["depot"]
    return [f"depot {number}" if end else "anywhere" for number, end in enumerate(network.depots, 1)]


def _nodes(network: Network, own: own_data.OwnData) -> list[Depot | Stop]:
    nodes: list[Depot | Stop] = [Depot(place=location and location.place) for location in network.depots]
    for node, task in network.tasks.items():
        data, deliver_at = own.row("node", task.location.path), node + 1 if task.type == "pickup" else None
        nodes.append(attrs.evolve(task.stop, deliver_at=deliver_at, data=data) if data or deliver_at else task.stop)
    return nodes


def _vehicles(network: Network, durations: Sequence[Any], own: own_data.OwnData) -> list[Vehicle]:
    """Those with the first's matrices use the instance's."""
    vehicles, usual = [], network.distances(network.request.drivers[0])
    for id_, driver, times in zip(network.vehicle_ids, network.request.drivers, durations, strict=True):
        distances, costs = network.distances(driver), network.table(driver, "costs")
        vehicle = driver.vehicle if costs is None else attrs.evolve(driver.vehicle, driving_cost=0, distance_cost=0)
        vehicle = attrs.evolve(
            vehicle,
            id=id_,
            start=network.node_of(driver.start),
            end=network.node_of(driver.end) if driver.end else None,
            distance=None if distances is usual else distances,
            travel_time=None if times is durations[0] else times,
            arc_cost=costs,
            max_distance=vehicle.max_distance if network.has_distances else None,  # type: ignore[arg-type]
            data=own.row("vehicle", driver.path),
        )
        vehicles.append(vehicle)
    return vehicles

"""A request as an instance, and as the records of ``Vrp``. The places of the vehicles come first, then the tasks."""

from __future__ import annotations

import collections
import datetime
import functools
import itertools
import re
from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from dpframe import Instance, InvalidSolution, Problem, Text, distance_matrix, verify
from dpframe_planner.vroom.keys import WORK
from dpframe_planner.vroom.request import HOUR, KM, Driver, Location, Request, parse
from dpframe_vrp.dialect import SECTIONS
from dpframe_vrp.records import Depot, Stop
from dpframe_vrp.visits import ALWAYS

EARTH_RADIUS = 6_371_008.8
SPEED = 60
SLOWER = {"foot|walk|hik|pedestrian|wheelchair": 5, "(?<!motor)(bike|cycl)": 15}
"""In km/h, where there are no matrices: in general, and for the profiles that match."""
TIMESTAMPS = 10**9
"""Times from here on count from 1970."""
LARGEST_ID = 10**14
BEYOND_REACH = 10**8
"""Metres. A client that writes such a max_distance means that there is none."""


@attrs.frozen(eq=False, slots=False)
class Network:
    """A request with its nodes numbered."""

    request: Request

    @functools.cached_property
    def depots(self) -> list[Location | None]:
        """None is where a vehicle without a start sets out, no way from anywhere."""
        drivers = self.request.drivers
        ends = [end for driver in drivers for end in (driver.start, driver.end) if end]
        given = {self._identity(end): end for end in ends}
        given |= {self._identity(end): end for end in ends if end.point}
        return [*given.values(), *[None] * any(driver.start is None for driver in drivers)]

    def _identity(self, end: Location | None) -> Hashable:
        """Beside matrices, the index says all."""
        return end.place if end and self.request.matrices else end

    @functools.cached_property
    def _depot_nodes(self) -> dict[Hashable, int]:
        return {self._identity(end): node for node, end in enumerate(self.depots)}

    def node_of(self, end: Location | None) -> int:
        return self._depot_nodes[self._identity(end)]

    @functools.cached_property
    def locations(self) -> list[Location | None]:
        return [*self.depots, *(task.location for task in self.request.tasks)]

    @functools.cached_property
    def vehicle_ids(self) -> list[int]:
        """Distinct numbers. An id's further shifts count on from the greatest id, by their id and their hours."""
        drivers = self.request.drivers
        ids = [driver.id for driver in drivers]
        if max(ids) >= LARGEST_ID:
            return list(range(1, len(ids) + 1))
        order = sorted(range(len(ids)), key=lambda at: (ids[at], drivers[at].vehicle.hours))
        further = [later for earlier, later in itertools.pairwise(order) if ids[earlier] == ids[later]]
        for number, at in enumerate(further, max(ids) + 1):
            ids[at] = number
        return ids

    @functools.cached_property
    def has_distances(self) -> bool:
        """They are known for all vehicles, or for none."""
        return not self.request.matrices or self.table(self.request.drivers[0], "distances") is not None

    @functools.cached_property
    def is_timed(self) -> bool:
        """Whether anything has a window or a break."""
        vehicles = [driver.vehicle for driver in self.request.drivers]
        windows = [window for task in self.request.tasks for window in task.stop.windows]
        return any(v.breaks for v in vehicles) or {*windows, *(v.hours for v in vehicles)} != {ALWAYS}

    def table(self, driver: Driver, kind: str) -> NDArray[Any] | None:
        """A matrix of the request, by node."""
        return self._tables.get((driver.profile, kind))

    @functools.cached_property
    def _tables(self) -> dict[tuple[str, str], NDArray[Any]]:
        tables, real = {}, [location for location in self.locations if location]
        for profile, matrices in self.request.matrices.items():
            for kind, matrix in matrices.items():
                for location in real:
                    if location.index is None or location.index >= len(matrix):
                        got = "none" if location.index is None else location.index
                        cause = f"expected an index below {len(matrix)}, the size of the {kind} of {profile!r}"
                        raise location.field.error(f"{cause}, got {got}")
                indices = [location.index or 0 if location else 0 for location in self.locations]
                tables[profile, kind] = self._without_nowhere(matrix[np.ix_(indices, indices)])
        return tables

    @functools.cached_property
    def great_circles(self) -> NDArray[Any]:
        for location in filter(None, self.locations):
            if location.point is None or location.index is not None:
                raise location.field.error("expected coordinates and no index, since there are no matrices")
            if abs(location.point[0]) > 180 or abs(location.point[1]) > 90:
                raise location.field.error(f"expected [longitude, latitude] in degrees, got {list(location.point)}")
        east, north = np.radians([(location and location.point) or (0, 0) for location in self.locations]).T
        vectors = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
        chords = distance_matrix(vectors, "exact")
        return self._without_nowhere(np.round(2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1))))

    def _without_nowhere(self, table: NDArray[Any]) -> NDArray[Any]:
        if self.depots[-1] is None:
            table[len(self.depots) - 1] = table[:, len(self.depots) - 1] = 0
        np.fill_diagonal(table, 0)
        return table

    def distances(self, driver: Driver) -> NDArray[Any]:
        """Where they are unknown and nothing depends on them, the durations stand in."""
        if not self.request.matrices:
            return self.great_circles
        table = self.table(driver, "distances")
        return self._tables[driver.profile, "durations"] if table is None else table


def read(text: Text, rounding: str) -> Instance | None:
    if not text.is_json or not isinstance(document := text.json(), dict) or document.keys().isdisjoint(WORK):
        return None
    if "routes" in document and "format_version" in document:
        raise text.error("expected an instance, but this is a result of dpframe")
    if rounding not in ("auto", "exact"):
        raise text.error("a VROOM request is in whole metres and seconds; leave out --rounding")
    network = Network(request := parse(text, document))
    text.node_count((1, str(len(network.locations))))
    for driver in request.drivers:
        _require_matrices(request, driver)
    first, notices = request.drivers[0], request.notices
    if not request.matrices:
        speeds = " and ".join(map(str, sorted({_speed(driver) for driver in request.drivers})))
        notices.append(f"there are no matrices, so distances are great circles, at {speeds} km/h or as --speed says")
    points, stops = _points(network), [*[Stop()] * len(network.depots), *(task.stop for task in request.tasks)]
    times = [window[0] for task in request.tasks for window in task.stop.windows]
    times += [driver.vehicle.hours[0] for driver in request.drivers]
    ids, names = _ids(network), [f"{task.type} {task.id}" for task in request.tasks]
    return Instance(
        network.distances(first),
        kind="RICHVRP",
        travel_time=network.table(first, "durations"),
        coordinates=points,
        on_globe=points is not None and bool((np.abs(points) <= (180, 90)).all()),
        windows=np.array([stop.windows[0] if stop.windows else (0, np.inf) for stop in stops]),
        extras={"request": network} | _for_display(stops, request.units),
        sections=tuple(section for section in SECTIONS if section.name == "priority"),
        ids=ids or tuple(range(len(network.locations))),
        numbered_by_row=ids is None,
        fleet_numbered_by_row=any(driver.id >= LARGEST_ID for driver in request.drivers),
        order_ids=_order_ids(network),
        names=(
            *map(_depot_name, network.depots, itertools.count(1), itertools.repeat(len(network.depots))),
            *(task.description or name for task, name in zip(request.tasks, names, strict=True)),
        ),
        vehicle_names={
            id_: d.description or str(d.id) for id_, d in zip(network.vehicle_ids, request.drivers, strict=True)
        },
        unit="m" if network.has_distances else "s",
        clock="s",
        first_day=datetime.date(1970, 1, 1) if max(times) >= TIMESTAMPS else None,
        notices=tuple(dict.fromkeys(notices)),
    )


def _speed(driver: Driver) -> int:
    return next((speed for names, speed in SLOWER.items() if re.search(names, driver.profile.lower())), SPEED)


def _for_display(stops: list[Stop], units: int) -> dict[str, Any]:
    """Sections that reports show. The priorities also keep other plugins from taking the instance."""
    return {
        "priority": [stop.priority or 0 for stop in stops],
        "demands": [stop.delivery or (0,) * units for stop in stops],
        "backhaul": [stop.pickup or (0,) * units for stop in stops],
        "other_time_windows": [list(itertools.chain(*stop.windows[1:])) for stop in stops],
    }


def _require_matrices(request: Request, driver: Driver) -> None:
    field, matrices = driver.field, request.matrices.get(driver.profile, {})
    never = f"the matrices of the profile {driver.profile!r} have none, and dpframe calls no routing server"
    if request.matrices and "durations" not in matrices:
        raise field.error(f"the vehicle needs durations, but {never}")
    per_hour, per_km = field["costs"]["per_hour"], field["costs"]["per_km"]
    if request.matrices and "distances" not in matrices:
        if any("distances" in others for others in request.matrices.values()):
            raise field.error(f"the vehicle needs distances, as other profiles have them, but {never}")
        if per_km.value:
            raise per_km.error(f"the key 'per_km' needs distances, but {never}")
        if driver.vehicle.max_distance < BEYOND_REACH:
            raise field["max_distance"].error(f"the key 'max_distance' needs distances, but {never}")
    if "costs" in matrices and per_hour.whole(HOUR) != HOUR:
        raise per_hour.error("the key 'per_hour' cannot be honoured beside a matrix of costs")
    if "costs" in matrices and per_km.value:
        request.notices.append("as in VROOM, per_km is not used beside a matrix of costs")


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


def _depot_name(location: Location | None, number: int, count: int) -> str:
    return "anywhere" if location is None else "depot" if count == 1 else f"depot {number}"


def _nodes(network: Network) -> list[Depot | Stop]:
    nodes: list[Depot | Stop] = [Depot(place=location and location.place) for location in network.depots]
    for task in network.request.tasks:
        nodes.append(attrs.evolve(task.stop, deliver_at=len(nodes) + 1) if task.type == "pickup" else task.stop)
    return nodes


def is_request(instance: Instance) -> bool:
    return isinstance(instance.extras.get("request"), Network)


def _durations(instance: Instance) -> list[Any]:
    """For each vehicle. Without matrices, an instance has travel times only if it was given a speed."""
    network: Network = instance.extras["request"]
    drivers = network.request.drivers
    if network.request.matrices:
        return [network.table(driver, "durations") for driver in drivers]
    if instance.travel_time is not None:
        return [np.round(instance.travel_time)] * len(drivers)
    tables = {speed: np.round(instance.distance * (HOUR / KM / speed)) for speed in set(map(_speed, drivers))}
    return [tables[_speed(driver)] for driver in drivers]


def with_records(instance: Instance) -> Instance:
    """The instance with the arguments of ``Vrp`` as its extras."""
    network: Network = instance.extras["request"]
    if instance.capacity is not None:
        raise instance.error("a VROOM request gives each vehicle its capacity; leave out --capacity")
    durations, vehicles, planned = _durations(instance), [], {}
    for id_, driver, times in zip(network.vehicle_ids, network.request.drivers, durations, strict=True):
        costs = network.table(driver, "costs")
        vehicle = driver.vehicle if costs is None else attrs.evolve(driver.vehicle, driving_cost=0, distance_cost=0)
        vehicle = attrs.evolve(
            vehicle,
            id=id_,
            name=f"vehicle {driver.id}",
            start=network.node_of(driver.start),
            end=network.node_of(driver.end) if driver.end else None,
            distance=network.distances(driver),
            travel_time=None if times is durations[0] else times,
            arc_cost=costs,
            max_distance=vehicle.max_distance if network.has_distances else None,  # type: ignore[arg-type]
        )
        vehicles.append(vehicle)
        planned[id_] = [len(network.depots) + step for step in driver.steps]
    extras = {"nodes": _nodes(network), "vehicles": vehicles, "planned": planned, "max_routes": instance.vehicles}
    extras |= {"objectives": instance.extras.get("objectives", ()), "break_ties": True}
    return attrs.evolve(instance, extras=extras, sections=(), travel_time=durations[0])


def check_keys(instance: Instance, problem: Problem) -> None:
    """A key that VROOM does not know is a rule after all, if the plugin has a section of that name."""
    unused = instance.extras["request"].request.unused
    for section in problem.sections:
        if section.name in unused and section not in SECTIONS:
            raise unused[section.name].error(f"the plugin {problem.name} cannot read {section.name!r} from a request")


def check_steps(instance: Instance, problem: Problem) -> None:
    drivers = [driver for driver in instance.extras["request"].request.drivers if driver.steps]
    for driver, route in zip(drivers, problem.warm_start() or (), strict=True):
        try:
            verify(problem, [route])
        except InvalidSolution as fault:
            cause = fault.describe(instance.names).replace("route 1", "the route")
            raise driver.field["steps"].error(f"the steps of vehicle {driver.id} are not valid: {cause}") from None

"""A request with its nodes numbered: the places of the vehicles come first, then the tasks."""

import collections
import itertools
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import attrs
import numpy as np

from dpframe import Text
from dpframe.io import EARTH_RADIUS, Array, great_circle_matrix, require_memory
from dpframe_planner.vroom import schema
from dpframe_planner.vroom.schema import ALWAYS, KM, Path, Refusal, unfit

LARGEST_ID = 10**14


@attrs.frozen
class Location:
    point: tuple[float, float] | None
    index: int | None
    path: Path = attrs.field(default=(), eq=False)
    """Of the task or the vehicle that gives it."""

    @property
    def place(self) -> Hashable:
        return self.point if self.index is None else self.index


class Task(NamedTuple):
    type: str
    given: schema.End
    order: schema.Job | schema.Shipment
    """The job itself, or the shipment of which it is an end."""
    location: Location


class Driver(NamedTuple):
    given: schema.Vehicle
    path: Path
    start: Location | None
    end: Location | None


class Request:
    def __init__(self, given: schema.Request, text: Text, notices: list[str]) -> None:
        self.units = len(given.vehicles[0].capacity or ())
        self.drivers = dict(zip(_vehicle_ids(given.vehicles), _drivers(given), strict=True))
        """By the ids of their records."""
        matrices = _matrices(given, notices)
        self.has_matrices = bool(matrices)
        ends = [end for driver in self.drivers.values() for end in (driver.start, driver.end) if end]
        depots: dict[Hashable, Location | None] = {self._identity(end): end for end in ends}
        depots |= {self._identity(end): end for end in ends if end.point}
        if not all(driver.start for driver in self.drivers.values()):
            depots[None] = None
        self.depots = list(depots.values())
        """None is where a vehicle without a start sets out, no way from anywhere."""
        self._depot_nodes = {identity: node for node, identity in enumerate(depots)}
        self.tasks = dict(enumerate(_tasks(given), len(depots)))
        """By node. Each pickup is followed by its delivery."""
        if not self.tasks:
            raise Refusal("expected at least one job or shipment")
        self.nodes = {f"{task.type} {task.given.id}": node for node, task in self.tasks.items()}
        """By the type and the id of each task, as in ``job 7``."""
        counts = collections.Counter(task.given.id for task in self.tasks.values())
        self.order_ids = {
            node: str(task.given.id) if counts[task.given.id] == 1 else f"{task.type} {task.given.id}"
            for node, task in self.tasks.items()
        }
        """With the type where tasks share an id."""
        self.locations = [*self.depots, *(task.location for task in self.tasks.values())]
        text.node_count((1, str(len(self.locations))), located=not matrices)
        if matrices:
            require_memory(len(self.locations), 8 * sum(map(len, matrices.values())) + 8)
        self.tables = {
            (profile, kind): self.without_nowhere(self.by_node(matrix, f"the {kind} of {profile!r}"))
            for profile, tables in matrices.items()
            for kind, matrix in tables.items()
        }
        """By profile and kind, the matrices between the nodes."""
        self.has_distances = not matrices or any(kind == "distances" for _, kind in self.tables)
        windows = [window.ends for task in self.tasks.values() for window in task.given.time_windows]
        self.windows = [*windows, *(vehicle.hours for vehicle in given.vehicles)]
        self.is_timed = any(vehicle.breaks for vehicle in given.vehicles) or set(self.windows) != {ALWAYS}

    def _identity(self, end: Location | None) -> Hashable:
        """Beside matrices, the index says all."""
        return end.place if end and self.has_matrices else end

    def node_of(self, end: Location | None) -> int:
        return self._depot_nodes[self._identity(end)]

    def by_node(self, matrix: Array, name: str) -> Array:
        """Of a matrix whose rows and columns go by the request's indices."""
        for location in filter(None, self.locations):
            if location.index is None or location.index >= len(matrix):
                raise unfit(f"an index below {len(matrix)}, the size of {name}", location.index, *location.path)
        indices = [(location and location.index) or 0 for location in self.locations]
        return matrix[np.ix_(indices, indices)]

    def great_circles(self) -> Array:
        for location in filter(None, self.locations):
            if location.point is None or location.index is not None:
                raise Refusal("expected coordinates and no index, since there are no matrices", *location.path)
            if abs(location.point[0]) > 180 or abs(location.point[1]) > 90:
                raise unfit("[longitude, latitude] in degrees", location.point, *location.path)
        radians = np.radians([(location and location.point) or (0, 0) for location in self.locations])
        nowhere = None if self.depots[-1] else len(self.depots) - 1
        return np.round(great_circle_matrix(radians, KM * EARTH_RADIUS, "exact", nowhere=nowhere))

    def without_nowhere(self, table: Array, blank: Any = 0) -> Array:
        """No arc leads to or from where a vehicle without a start sets out, nor from a node to itself."""
        if self.depots[-1] is None:
            table[len(self.depots) - 1] = table[:, len(self.depots) - 1] = blank
        np.fill_diagonal(table, blank)
        return table


def _location(point: schema.Point | None, index: int | None, path: Path) -> Location | None:
    if point is None:
        return None if index is None else Location(None, index, path)
    return Location((point.longitude, point.latitude), index, path)


def _tasks(request: schema.Request) -> Iterator[Task]:
    def task(kind: str, given: schema.End | None, order: schema.Job | schema.Shipment, *path: str | int) -> Task:
        if given is None:
            raise Refusal(f"expected a {kind}", *path[:-1])
        if (location := _location(given.location, given.location_index, path)) is None:
            raise Refusal("expected a location or a location_index", *path)
        return Task(kind, given, order, location)

    yield from (task("job", job, job, "jobs", at) for at, job in enumerate(request.jobs))
    for (at, shipment), kind in itertools.product(enumerate(request.shipments), ("pickup", "delivery")):
        yield task(kind, getattr(shipment, kind), shipment, "shipments", at, kind)


def _drivers(request: schema.Request) -> Iterator[Driver]:
    for at, given in enumerate(request.vehicles):
        path = ("vehicles", at)
        start, end = _location(given.start, given.start_index, path), _location(given.end, given.end_index, path)
        if not (start or end):
            raise Refusal("expected a start or an end", *path)
        yield Driver(given, path, start, end)


def _vehicle_ids(vehicles: list[schema.Vehicle]) -> list[int]:
    """Distinct numbers. An id's further shifts count on from the greatest id, by their id and their hours."""
    ids = [vehicle.id for vehicle in vehicles]
    if max(ids) >= LARGEST_ID:
        return list(range(1, len(ids) + 1))
    order = sorted(range(len(ids)), key=lambda at: (ids[at], vehicles[at].hours))
    further = [later for earlier, later in itertools.pairwise(order) if ids[earlier] == ids[later]]
    for number, at in enumerate(further, max(ids) + 1):
        ids[at] = number
    return ids


def _matrices(request: schema.Request, notices: list[str]) -> dict[str, dict[str, Array]]:
    """By profile and kind. Those of a profile that no vehicle has are not looked at."""
    profiles = {name: profile for name, profile in request.matrices.items() if profile is not None}
    if request.matrix is not None and not profiles:
        return {"car": {"durations": schema.matrix(request.matrix, "matrix")}}
    if request.matrix is not None:
        notices.append("as in VROOM, the matrix is not used beside the matrices")
    matrices: dict[str, dict[str, Array]] = {name: {} for name in profiles}
    for name in (name for name in profiles if any(vehicle.profile == name for vehicle in request.vehicles)):
        given = schema.checked(profiles[name], dict, "matrices", name)
        kinds = (kind for kind in schema.TABLES if given.get(kind) is not None)
        matrices[name] = {kind: schema.matrix(given[kind], "matrices", name, kind) for kind in kinds}
    return matrices

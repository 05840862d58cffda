"""A request with its nodes numbered: the places of the vehicles come first, then the tasks."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Hashable
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from dpframe.io import EARTH_RADIUS, great_circle_matrix
from dpframe_planner.vroom.request import Driver, Location, Request, Task
from dpframe_planner.vroom.schema import KM, Refusal, unfit

LARGEST_ID = 10**14


@attrs.frozen(eq=False, slots=False)
class Network:
    request: Request

    @functools.cached_property
    def depots(self) -> list[Location | None]:
        """None is where a vehicle without a start sets out, no way from anywhere."""
        drivers = self.request.drivers
        ends = [end for driver in drivers for end in (driver.start, driver.end) if end]
        given = {self._identity(end): end for end in ends}
        given |= {self._identity(end): end for end in ends if end.point}
        return [*given.values()] if all(driver.start for driver in drivers) else [*given.values(), None]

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
    def tasks(self) -> dict[int, Task]:
        """By node."""
        return dict(enumerate(self.request.tasks, len(self.depots)))

    @functools.cached_property
    def vehicle_ids(self) -> list[int]:
        """Distinct numbers. An id's further shifts count on from the greatest id, by their id and their hours."""
        drivers = self.request.drivers
        ids = [driver.given.id for driver in drivers]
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
        return any(v.breaks for v in vehicles) or {*windows, *(v.hours for v in vehicles)} != {(0, math.inf)}

    def table(self, driver: Driver, kind: str) -> NDArray[Any] | None:
        """A matrix of the request, by node."""
        return self._tables.get((driver.profile, kind))

    @functools.cached_property
    def _tables(self) -> dict[tuple[str, str], NDArray[Any]]:
        return {
            (profile, kind): self._without_nowhere(self.by_node(matrix, f"the {kind} of {profile!r}"))
            for profile, matrices in self.request.matrices.items()
            for kind, matrix in matrices.items()
        }

    def by_node(self, matrix: NDArray[Any], name: str) -> NDArray[Any]:
        """A matrix whose rows and columns go by the request's indices."""
        for location in filter(None, self.locations):
            if location.index is None or location.index >= len(matrix):
                raise unfit(f"an index below {len(matrix)}, the size of {name}", location.index, *location.path)
        indices = [(location and location.index) or 0 for location in self.locations]
        return matrix[np.ix_(indices, indices)]

    @functools.cached_property
    def great_circles(self) -> NDArray[Any]:
        for location in filter(None, self.locations):
            if location.point is None or location.index is not None:
                raise Refusal("expected coordinates and no index, since there are no matrices", *location.path)
            if abs(location.point[0]) > 180 or abs(location.point[1]) > 90:
                raise unfit("[longitude, latitude] in degrees", location.point, *location.path)
        radians = np.radians([(location and location.point) or (0, 0) for location in self.locations])
        return self._without_nowhere(np.round(great_circle_matrix(radians, KM * EARTH_RADIUS, "exact")))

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

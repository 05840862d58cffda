"""Which nodes are neighbours: those that are near, and whose windows let one follow the other."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpframe_vrp.day import Day

WAITING = 0.2
"""How much unavoidable waiting separates two nodes, next to driving for as long."""


class Separation:
    def __init__(self, day: Day) -> None:
        self._day, self._timed = day, any(stop.windows for stop in day.stops.values())
        self._opens = day.by_node(lambda stop: float(stop.windows[0][0] if stop.windows else 0)).numpy(force=True)
        closes = day.by_node(lambda stop: stop.windows[-1][1] if stop.windows else math.inf, math.inf)
        self._closes, self._service = closes.numpy(force=True), day.by_node(lambda stop: stop.service).numpy(force=True)
        self._hard = day.by_node(lambda stop: stop.late_cost is None, True).numpy(force=True)

    def table(self) -> NDArray[Any]:
        nodes = np.arange(len(self._day.nodes))
        return self._of(np.asarray, nodes[:, None], nodes)

    def between(self, origins: NDArray[Any], targets: NDArray[Any]) -> NDArray[Any]:
        return self._of(lambda matrix: matrix[origins, targets], origins, targets)

    def _of(self, entries: Callable[[Any], NDArray[Any]], origins: NDArray[Any], targets: NDArray[Any]) -> NDArray[Any]:
        """``entries`` gives those of a matrix for these arcs."""
        day, opens, closes = self._day, self._opens, self._closes
        distance: NDArray[Any] = functools.reduce(np.minimum, map(entries, day.distinct(day.distances)))
        if not self._timed:
            return distance
        fastest = max(day.vehicles, key=lambda vehicle: vehicle.speed)
        driving = entries(day.times(fastest)) / (fastest.speed * day.top_pace)
        arcs = np.isfinite(driving) & np.isfinite(distance)
        far, long = distance.sum(where=arcs, dtype=np.float64), driving.sum(where=arcs)
        travel = np.where(arcs, driving, 0) + self._service[origins]
        waiting = (opens[targets] - closes[origins] - travel).clip(min=0)
        lateness = (opens[origins] + travel - closes[targets]).clip(min=0)
        separation = distance + (far / long if far and long else 1.0) * (WAITING * waiting + lateness)
        return np.where((lateness > 1e-9 * (1 + closes[targets])) & self._hard[targets], np.inf, separation)

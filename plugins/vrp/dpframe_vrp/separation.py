"""Which nodes are neighbours: those that are near, and whose windows let one follow the other."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpframe_vrp.day import Day

WAITING = 0.2
"""How much unavoidable waiting separates two nodes, next to driving for as long."""


def separation_of(day: Day) -> NDArray[Any]:
    distinct = day.distinct(day.distances)
    distance: NDArray[Any] = distinct[0] if len(distinct) == 1 else np.minimum.reduce(distinct)
    if not any(stop.windows for stop in day.stops.values()):
        return distance
    opens = day.by_node(lambda stop: float(stop.windows[0][0] if stop.windows else 0)).numpy(force=True)
    hard = day.by_node(lambda stop: stop.late_cost is None, True).numpy(force=True)
    closes = day.by_node(lambda stop: stop.windows[-1][1] if stop.windows else math.inf, math.inf).numpy(force=True)
    fastest = max(day.vehicles, key=lambda vehicle: vehicle.speed)
    driving = day.times(fastest) / (fastest.speed * max([1, *(factor for _, factor in day.traffic)]))
    arcs = np.isfinite(driving) & np.isfinite(distance)
    far, long = distance.sum(where=arcs, dtype=np.float64), driving.sum(where=arcs)
    travel = np.where(arcs, driving, 0) + day.by_node(lambda stop: stop.service).numpy(force=True)[:, None]
    waiting = (opens - closes[:, None] - travel).clip(min=0)
    lateness = (opens[:, None] + travel - closes).clip(min=0)
    separation = distance + (far / long if far and long else 1.0) * (WAITING * waiting + lateness)
    return np.where((lateness > 1e-9 * (1 + closes)) & hard, np.inf, separation)

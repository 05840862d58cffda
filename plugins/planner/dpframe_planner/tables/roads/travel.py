"""The distances and the travel times of a table of stops: from matrices, or from coordinates and a speed."""

from collections.abc import Iterator, Mapping

import numpy as np

from dpframe import Instance, Text
from dpframe_planner.tables.cells.times import Times, is_limit
from dpframe_planner.tables.headers.units import MINUTE, Unit
from dpframe_planner.tables.roads.table import read_roads
from dpframe_planner.tables.stops.sites import Sites

USUAL_SPEED = 60.0
"""At which a unit of distance takes a minute."""


def read_travel(
    sites: Sites, given: Mapping[str, Text], times: Times, order: list[int], rounding: str, speed: float | None
) -> tuple[Instance, Unit | None]:
    """An instance of the roads alone, and the unit of its distances. ``given`` has the matrices by their role, and
    ``order`` has the row of each node."""
    places, notices = sites.places, list[str]()
    roads = {role: read_roads(text, role, sites, notices) for role, text in given.items()}
    matrices = {role: matrix[np.ix_(order, order)] for role, (matrix, _) in roads.items()}
    unit: Unit | None
    if role := next(iter(roads), None):
        distance, unit, rounding = matrices[role], roads[role][1], "explicit"
    else:
        assert places is not None
        distance, unit = places.distances(order, rounding), places.unit
    if (time := matrices.get("durations")) is None:
        time = None if speed is None else distance * USUAL_SPEED / float(speed)
        notices += _pace_notices(times, unit, speed)
    elif speed is not None:
        raise given["durations"].error("the durations leave no use for --speed; leave it out")
    else:
        distance = np.where(np.isinf(time), np.inf, distance)
        if "distances" not in roads:
            notices.append("there are no distances, so the cost is the travel time")
        if times.spans and not times.units:
            notices.append("times without a unit are taken in minutes, like the durations")
    instance = Instance(
        distance,
        travel_time=time,
        coordinates=places.points[order] if places else None,
        on_globe=bool(places and places.on_globe),
        rounding=rounding,
        unit=unit.name if unit else "",
        notices=(*notices, *times.notices, *(places.notices if places else ())),
    )
    return instance, unit


def _pace_notices(times: Times, unit: Unit | None, speed: float | None) -> Iterator[str]:
    step = "a unit of distance" if unit is None else f"one {unit.name}".replace("one km", "a km")
    if speed is not None:
        yield f"vehicles drive {speed:g} {unit.name if unit else 'units of distance'} an hour, and times are in minutes"
    if speed is not None or not (times.spans or any(map(is_limit, times.lengths))):
        return
    others = " and ".join(sorted(each.name for each in times.units if each.kind == "time" and each != MINUTE))
    converted, pace = f"times in {others} are converted to minutes, " if others else "", f"and {step} takes a minute"
    if any(each.kind == "clock" for each in times.units):
        yield f"clock times are read as minutes after midnight, {converted}{pace}; --speed changes that"
    elif times.units:
        yield f"{converted or 'times are in minutes, '}{pace}; --speed changes that"
    elif unit:
        yield f"{step} takes one unit of the file's time; --column can state that unit, as in 'latest (min)'"

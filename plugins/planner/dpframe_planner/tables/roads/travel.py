"""The distances and the travel times of a table of stops: from matrices, or from coordinates and a speed."""

from __future__ import annotations

from collections.abc import Iterator

import attrs
import numpy as np

from dpframe import distance_matrix
from dpframe.io import EARTH_RADIUS, Array, great_circle_matrix
from dpframe_planner.tables.cells.coordinates import Places
from dpframe_planner.tables.cells.times import Times
from dpframe_planner.tables.headers.units import MINUTE, Unit
from dpframe_planner.tables.roads.table import Stops, read_roads
from dpframe_planner.tables.sheets import Tables

USUAL_SPEED = 60.0
"""At which a unit of distance takes a minute."""


@attrs.frozen
class Travel:
    distance: Array
    time: Array | None
    """In minutes, where it is not the distance."""
    unit: Unit | None
    rounding: str
    speed: float | None
    """The one that turns distances into times, unless these are given."""
    places: Places | None
    notices: tuple[str, ...]


def read_travel(
    stops: Stops,
    tables: Tables,
    times: Times,
    order: list[int],
    rounding: str,
    speed: float | None,
    *,
    fleet_given: bool,
) -> Travel:
    """``order`` has the row of each node."""
    places = stops.places
    given = {role: text for role in ("distances", "durations") if (text := getattr(tables, role))}
    roads = {role: read_roads(text, role, stops) for role, text in given.items()}
    notices = [notice for each in roads.values() for notice in each.notices]
    matrices = {role: each.matrix[np.ix_(order, order)] for role, each in roads.items()}
    unit: Unit | None
    if roads:
        role = next(iter(roads))
        distance, unit, rounding = matrices[role], roads[role].unit, "explicit"
    else:
        assert places is not None
        places = places.for_clock() if speed or (times.units and (times.spans or fleet_given)) else places
        unit, points = places.unit, places.points[order]
        on_globe = places.on_globe
        distance = (
            great_circle_matrix(np.radians(points), EARTH_RADIUS, rounding)
            if on_globe
            else distance_matrix(points, rounding, computed=True)
        )
    if "durations" in roads:
        if speed is not None:
            raise given["durations"].error("the durations leave no use for --speed; leave it out")
        notices += ["there are no distances, so the cost is the travel time"] * ("distances" not in roads)
        notices += ["times without a unit are taken in minutes, like the durations"] * bool(
            times.spans and not times.units
        )
        time = matrices["durations"]
        return Travel(np.where(np.isinf(time), np.inf, distance), time, unit, rounding, None, places, tuple(notices))
    time_at_speed = None if speed is None else distance * USUAL_SPEED / float(speed)
    notices += _pace_notices(times, unit, speed)
    return Travel(distance, time_at_speed, unit, rounding, speed or USUAL_SPEED, places, tuple(notices))


def _pace_notices(times: Times, unit: Unit | None, speed: float | None) -> Iterator[str]:
    step = "a unit of distance" if unit is None else f"one {unit.name}".replace("one km", "a km")
    if speed is not None:
        yield f"vehicles drive {speed:g} {unit.name if unit else 'units of distance'} an hour, and times are in minutes"
    if speed is not None or not (times.spans or "limit" in times.lengths):
        return
    others = " and ".join(sorted(each.name for each in times.units if each.kind == "time" and each != MINUTE))
    converted, pace = f"times in {others} are converted to minutes, " if others else "", f"and {step} takes a minute"
    if any(each.kind == "clock" for each in times.units):
        yield f"clock times are read as minutes after midnight, {converted}{pace}; --speed changes that"
    elif times.units:
        yield f"{converted or 'times are in minutes, '}{pace}; --speed changes that"
    elif unit:
        yield f"{step} takes one unit of the file's time; --column can state that unit, as in 'latest (min)'"

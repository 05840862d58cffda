"""The timetable of a route whose vehicle has ``breaks``, in plain Python."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dpframe import InvalidSolution, Route
from dpframe_vrp.day import Day, loosened
from dpframe_vrp.records import Break
from dpframe_vrp.values import Span
from dpframe_vrp.visits import ALWAYS, Visit


def with_breaks(day: Day, route: Route) -> list[Visit]:
    """The breaks lie on the legs that let the route end first, and the vehicle leaves as late as that allows."""
    vehicle = day.vehicles[route.vehicle_type]
    legs = [
        (driving, stay, (day.stops[node].windows if node in day.stops else ()) or [ALWAYS])
        for node, (driving, stay) in zip(route[1:], day.legs(route), strict=True)
    ]
    # An open route may wait for its breaks after the last stop.
    legs += [(0, 0, [ALWAYS])] * (vehicle.end is None)
    time, placed = _place(route, legs, vehicle.breaks, vehicle.hours[0])
    for (driving, stay, windows), breaks in zip(reversed(legs), reversed(placed), strict=True):
        arrival = time = latest_start(windows, time - stay)
        for each in reversed(breaks):
            time = latest_start(each.windows, time - each.duration)
        time = min(time, arrival - driving - sum(each.duration for each in breaks))
    time, visits = max(time, vehicle.hours[0]), list[Visit]()
    for node, (driving, stay, windows), breaks in zip([*route[1:], 0], legs, placed, strict=False):
        arrival, starts = _drive(time, driving, breaks)
        start, closes = _earliest(windows, arrival)
        visits.append(Visit(node, time, None, arrival, start, start + stay, closes, True, starts))
        time = start + stay
    if vehicle.end is None:
        *visits, last, after = visits
        visits.append(last._replace(end=after.end, final_breaks=after.breaks))
    return visits


def _place(
    route: Route, legs: Sequence[tuple[float, float, Sequence[Span]]], breaks: Sequence[Break], departure: float
) -> tuple[float, list[Sequence[Break]]]:
    """The earliest end, and the breaks of each leg."""
    reached: dict[int, tuple[float, list[Sequence[Break]]]] = {0: (departure, [])}
    for index, (driving, stay, windows) in enumerate(legs):
        before, reached = sorted(reached.items()), {}
        for taken, (time, placed) in before:
            for count in range(taken, len(breaks) + 1):
                done = _earliest(windows, _drive(time, driving, breaks[taken:count])[0])[0] + stay
                if done < reached.get(count, (math.inf,))[0]:
                    reached[count] = done, [*placed, breaks[taken:count]]
        if not reached:
            raise InvalidSolution("stop {} cannot be reached within its window", route[index + 1])
    if len(breaks) not in reached:
        raise InvalidSolution("the route to stop {} leaves no time for its breaks", route.stops[-1])
    return reached[len(breaks)]


def _drive(time: float, driving: float, breaks: Sequence[Break]) -> tuple[float, tuple[float, ...]]:
    """The arrival, and the start of each break. The vehicle drives on until a break may start."""
    starts = []
    for each in breaks:
        starts.append(_earliest(each.windows, time)[0])
        if starts[-1] == math.inf:
            return math.inf, ()
        driving, time = max(driving - (starts[-1] - time), 0), starts[-1] + each.duration
    return time + driving, tuple(starts)


def _earliest(windows: Sequence[Span], time: float) -> Span:
    """The first start from ``time`` on, or infinity, and when its window closes."""
    opens, closes = next((span for span in windows if time <= loosened(span[1])), (math.inf, math.inf))
    return max(time, opens), closes


def latest_start(windows: Sequence[Span], time: float) -> float:
    """The last start up to ``time``."""
    return min(time, next((closes for opens, closes in reversed(windows) if opens <= loosened(time)), time))

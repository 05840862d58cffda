"""The timetable of a route whose vehicle has ``breaks``, in plain Python."""

import collections
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dpframe import InvalidSolution, Route
from dpframe.timing import Delays, Times, Visit, exceeds
from dpframe_vrp.day import ALWAYS, Day, loosened
from dpframe_vrp.records import Break, Vehicle
from dpframe_vrp.schedule import DaySchedule, latest_start
from dpframe_vrp.values import Span

Placing = tuple[Sequence[Break], ...]
"""The breaks of each leg."""


class _Leg(NamedTuple):
    node: int
    driving: float = 0
    stay: float = 0
    windows: Sequence[Span] = (ALWAYS,)
    load: Sequence[float] = ()
    """What is on board, if a break has a limit on that."""
    picks_up: bool = False
    delivers: bool = False
    """Whether it leads to the first or the second stop of a pair."""


class BreaksSchedule(DaySchedule):
    """The breaks lie where VROOM's rule of thumb puts them, as far as the route can then be driven."""

    def __init__(self, day: Day, route: Route, delays: Delays) -> None:
        super().__init__(day, route, delays, ())
        self.is_movable = False
        self._path, self.ready = _legs(day, route, delays), max(self._vehicle.ready, delays.ready)
        self._end, self._placed = _place(self._path, self._vehicle, self.ready, route.stops[-1])

    def earliest(self, holds: Times) -> list[Visit]:
        return _visits(self._path, self._placed, self._vehicle, self.ready)

    def leaving_late(self, caps: Times) -> list[Visit]:
        time = self._end
        for leg, breaks in zip(reversed(self._path), reversed(self._placed), strict=True):
            arrival = time = latest_start(leg.windows, time - leg.stay)
            for each in reversed(breaks):
                time = latest_start(each.windows, time - each.duration)
            time = min(time, arrival - leg.driving - sum(each.duration for each in breaks))
        return _visits(self._path, self._placed, self._vehicle, max(time, self.ready))


def _visits(legs: Sequence[_Leg], placed: Placing, vehicle: Vehicle, time: float) -> list[Visit]:
    visits = list[Visit]()
    for leg, breaks in zip(legs, placed, strict=True):
        starts, arrivals = zip(*_drive(time, leg, breaks), strict=True)
        start, closes = _earliest(leg.windows, arrivals[-1])
        visits.append(Visit(leg.node, time, arrivals[-1], start, start + leg.stay, closes, starts[1:]))
        time = start + leg.stay
    if vehicle.end is None:
        after = visits.pop()
        visits[-1].served, visits[-1].end, visits[-1].final_breaks = after.left, after.end, after.breaks
    return visits


def _legs(day: Day, route: Route, delays: Delays) -> list[_Leg]:
    vehicle, legs = day.vehicles[route.vehicle_type], []
    limited = any(each.max_load for each in vehicle.breaks)
    loads = [load.tolist() for load in day.on_board(route)] if limited else [()] * len(route)
    deliveries = {day.stops[node].deliver_at for node in route.stops}
    for index, (node, (driving, stay)) in enumerate(zip(route[1:], day.legs(route), strict=True)):
        driving, stay, stop = driving + delays.before[index], stay + delays.after[index], day.stops.get(node)
        windows = stop.windows if stop and stop.windows else [ALWAYS]
        picks_up = stop is not None and stop.deliver_at is not None
        if (cap := delays.caps.get(index + 1)) is not None:
            windows = [(opens, min(closes, cap)) for opens, closes in windows if not exceeds(opens, cap)]
        legs.append(_Leg(node, driving, stay, windows, loads[index], picks_up, node in deliveries))
    # An open route may wait for its breaks after the last stop.
    return legs if vehicle.end is not None else [*legs, _Leg(route[-1], load=loads[-1])]


def _place(legs: Sequence[_Leg], vehicle: Vehicle, ready: float, last_stop: int) -> tuple[float, Placing]:
    """The end and the breaks of the most preferred placing that keeps to the hours, or else of the earliest."""
    stack: list[tuple[int, float, Placing]] = [(0, ready, ())]
    tried: dict[tuple[int, int], float] = {}
    late: list[tuple[float, Placing]] = []
    while stack:
        taken, time, placed = stack.pop()
        # The search has failed from here before, and had no less time.
        if time >= tried.get((len(placed), taken), math.inf):
            continue
        tried[len(placed), taken] = time
        if len(placed) < len(legs):
            left = vehicle.breaks[taken:]
            options = _options(legs[len(placed)], time, left)
            stack += [(taken + count, done, (*placed, left[:count])) for count, done in reversed(options)]
        elif taken == len(vehicle.breaks):
            if not exceeds(time, vehicle.hours[1]):
                return time, placed
            late = [(time, placed)]
    if late:
        return late[0]
    limits = " within their max_load" if any(each.max_load for each in vehicle.breaks) else ""
    if (reached := max(tried)[0]) < len(legs):
        cause = "stop {} cannot be reached within its window" + (limits and f", with the breaks{limits}")
        raise InvalidSolution(cause, legs[reached].node)
    raise InvalidSolution(f"the route to stop {{}} leaves no time for its breaks{limits}", last_stop)


def _options(leg: _Leg, time: float, breaks: Sequence[Break]) -> Sequence[tuple[int, float]]:
    """How many of the breaks may lie on the leg, and when the vehicle is then done at its end. The preferred first."""
    steps = list(_drive(time, leg, breaks))
    windows = [_earliest(leg.windows, arrival) for _, arrival in steps]
    options: collections.deque[tuple[int, float]] = collections.deque()
    for count in reversed(range(len(steps))):
        if (done := windows[count][0] + leg.stay) == math.inf:
            continue
        if options:
            rested = windows[count + 1][0] + leg.stay
            if _rests_first(leg, breaks[count], steps[count + 1][0], windows[count][1], done, rested):
                options.append((count, done))
                continue
        options.appendleft((count, done))
    return options


def _rests_first(leg: _Leg, pause: Break, start: float, closes: float, done: float, rested: float) -> bool:
    """VROOM's rule of thumb: a pickup goes first; otherwise what is over sooner, or else the earlier deadline.

    Without the break, the stop is ``done`` in a window that ``closes``. After a break from ``start``, it is ``rested``.
    """
    opens, due = next(span for span in pause.windows if start <= loosened(span[1]))
    if (afterwards := _earliest(pause.windows, done)[0]) == math.inf:
        return True
    # Where the break would wait for a window after the stop, VROOM counts from the opening of the one before the stop.
    over = (opens if done < afterwards else afterwards) + pause.duration
    if leg.picks_up or exceeds(rested, over):
        return False
    return exceeds(over, rested) or (due < closes and not leg.delivers)


def _drive(time: float, leg: _Leg, breaks: Sequence[Break]) -> Iterator[tuple[float, float]]:
    """For none of the breaks, and then for each further one that fits: its start, and the arrival after it. The vehicle
    drives on until a break may start."""
    arrival = time + leg.driving
    yield time, arrival
    for each in breaks:
        if (start := _earliest(each.windows, time)[0]) == math.inf or any(map(exceeds, leg.load, each.max_load)):
            return
        time, arrival = start + each.duration, max(arrival, start) + each.duration
        yield start, arrival


def fits_hours(vehicle: Vehicle) -> bool:
    """Whether it could take its breaks if it had nothing else to do."""
    steps = list(_drive(vehicle.ready, _Leg(vehicle.start), vehicle.breaks))
    return len(steps) > len(vehicle.breaks) and not exceeds(steps[-1][1], vehicle.hours[1])


def _earliest(windows: Sequence[Span], time: float) -> Span:
    """The first start from ``time`` on, or infinity, and when its window closes."""
    opens, closes = next((span for span in windows if time <= loosened(span[1])), (math.inf, math.inf))
    return max(time, opens), closes

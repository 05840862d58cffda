"""What a move decides besides its stop. Each combination that can matter is a kind of move.

The earliest timetable of a route is its best, unless the route is measured from its departure or held back for a
release. Then a later window may save waiting. If lateness or traffic comes on top, a delay changes costs and travel
times in ways that no fixed set of variables can follow, so the departure is chosen from a list.
"""

import enum
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from dpframe_vrp.records import Stop, Vehicle

DEPARTURES = 8
"""The length of that list."""


class Rest(enum.IntEnum):
    WHEN_DUE = 0
    """On the last leg on which that is still possible."""
    NOW = 1
    """On the way to this stop."""
    BEFORE = 2
    """Before the loading: on the way to a reload, or at the start of a route, which may then leave after the window."""


class Choice(NamedTuple):
    vehicle_type: int | None = None
    """Of the route that it begins."""
    reload: int | None = None
    rest: Rest = Rest.WHEN_DUE
    window: int = 0
    """How many of the stop's windows are passed over."""
    leave: float = 0
    """The trip that it begins does not leave sooner."""

    def words(self) -> list[str]:
        before = "after a break" if self.vehicle_type is None else "after the break's window"
        words = {
            f"reload at {self.reload}": self.reload is not None,
            "break" if self.rest == Rest.NOW else before: self.rest,
            f"window {self.window + 1}": self.window,
            f"leaving from {self.leave:.12g}": self.leave,
        }
        return [word for word, applies in words.items() if applies]


class Opening(NamedTuple):
    """What a driver does before leaving the start: the first loading, and sometimes the break before that."""

    ready: float
    """The earliest departure."""
    busy: float
    """How long the loading takes, and the break if it is taken here."""
    rested: bool
    """Whether no rest is due after it."""
    rest_by: float = math.inf
    """If the break is taken here, its latest start."""

    def begin(self, departure: float) -> float:
        """When work begins, which is as late as it can."""
        return min(departure - self.busy, self.rest_by)


def opening_of(vehicle: Vehicle, choice: Choice) -> Opening:
    """A shift that begins before its break's window closes owes the break on each route that ends later. So a route
    that leaves after the window has its break at the start, and its work begins with that."""
    rest = vehicle.rest
    if rest is None or vehicle.hours[0] >= rest.window[1]:
        return Opening(vehicle.ready, vehicle.loading, rested=True)
    if choice.rest != Rest.BEFORE and vehicle.ready <= rest.window[1]:
        return Opening(vehicle.ready, vehicle.loading, rested=False)
    busy = rest.duration + vehicle.loading
    return Opening(max(vehicle.hours[0], rest.window[0]) + busy, busy, rested=True, rest_by=rest.window[1])


def is_soft(stop: Stop) -> bool:
    return bool(stop.late_cost) and stop.windows[-1][1] < math.inf


def lists_departures(stops: Sequence[Stop], traffic: object, *, measured: bool) -> bool:
    delayed = measured or any(stop.release for stop in stops)
    return delayed and (bool(traffic) or any(map(is_soft, stops)))


def choices_of(
    vehicles: Sequence[Vehicle], stops: Sequence[Stop], traffic: Sequence[tuple[float, float]], *, measured: bool
) -> list[Choice]:
    """The plain move comes first, and then the plain beginning for each type of vehicle."""
    released, listed = any(stop.release for stop in stops), lists_departures(stops, traffic, measured=measured)
    delayed = (measured or released) and not listed
    windows = range(max(1, *(len(stop.windows) for stop in stops)) if delayed else 1)
    rests = list(Rest) if any(vehicle.rest for vehicle in vehicles) else [Rest.WHEN_DUE]
    # Nothing is gained by leaving after the last thing that opens or changes.
    events = [time for time, _ in traffic] + [
        max([stop.release, *(opens for opens, _ in stop.windows)]) for stop in stops
    ]

    def departures(hours: tuple[float, float], wanted: bool) -> list[float]:
        last = min(max(events), hours[1])
        steps = range(1, DEPARTURES if wanted and last > hours[0] else 1)
        return [0, *(hours[0] + (last - hours[0]) * step / (DEPARTURES - 1) for step in steps)]

    choices = [Choice(), *(Choice(number) for number in range(len(vehicles)))]
    choices += [Choice(None, None, *rest) for rest in itertools.product(rests[: Rest.BEFORE], windows)]
    for number, vehicle in enumerate(vehicles):
        own, hours = rests if vehicle.rest else rests[:1], (vehicle.ready, vehicle.hours[1])
        choices += [Choice(number, None, *rest) for rest in itertools.product(own, windows, departures(hours, listed))]
    day = min(vehicle.ready for vehicle in vehicles), max(vehicle.hours[1] for vehicle in vehicles)
    for depot in sorted({depot for vehicle in vehicles for depot in vehicle.reloads}):
        choices += [
            Choice(None, depot, *rest)
            for rest in itertools.product(rests, windows, departures(day, listed and released))
        ]
    return list(dict.fromkeys(choices))

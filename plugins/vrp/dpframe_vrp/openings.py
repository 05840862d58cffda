"""What a driver does before leaving the start: the first loading, and sometimes the break before that.

A shift that begins before its break's window closes owes the break on each route that ends later. So a route that
leaves after the window has its break at the start, and its work begins with that.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from dpframe_vrp.choices import Choice, Rest
from dpframe_vrp.day import ByType, Day
from dpframe_vrp.records import Vehicle


class Opening(NamedTuple):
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
    rest = vehicle.rest
    if rest is None or vehicle.hours[0] >= rest.window[1]:
        return Opening(vehicle.ready, vehicle.loading, rested=True)
    if choice.rest != Rest.BEFORE and vehicle.ready <= rest.window[1]:
        return Opening(vehicle.ready, vehicle.loading, rested=False)
    busy = rest.duration + vehicle.loading
    return Opening(max(vehicle.hours[0], rest.window[0]) + busy, busy, rested=True, rest_by=rest.window[1])


def by_opening(day: Day, value: Callable[[Opening], float | bool]) -> ByType:
    """A table by kind of move. The kinds that begin no route copy the first that does, which often saves the look."""
    beginnings = [Choice(0) if choice.vehicle_type is None else choice for choice in day.choices]
    values = [value(opening_of(day.vehicles[each.vehicle_type or 0], each)) for each in beginnings]
    return ByType(values, day.distance.device)

"""The forms of a day that get code of their own although the same fields are ``stated``.

No pairs, one window, loads that go one way, and few breaks each make the search much faster than code for any day
would be. So ``dpframe compile`` builds each such form ahead, from a day whose records are changed to have it.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from dpframe_vrp.day import Day
from dpframe_vrp.records import Break, Depot, Stop, Vehicle

BREAKS = 3
"""Days with up to so many breaks for a vehicle are foreseen, or with as many as this day has."""
TWO_WINDOWS = ((0, 1), (2, math.inf))

Changes = dict[str, Any]


def records_like(day: Day, vehicles: Sequence[Vehicle]) -> Iterator[Changes]:
    """The ``nodes`` and ``vehicles`` of each form."""
    for paired, windows, loads, breaks in itertools.product(_pairs(day), _windows(day), _loads(day), _breaks(day)):
        nodes = [node if isinstance(node, Depot) else attrs.evolve(node, **windows, **loads) for node in paired]
        yield {"nodes": nodes, "vehicles": [attrs.evolve(vehicle, **breaks) for vehicle in vehicles]}


def _pairs(day: Day) -> list[Sequence[Depot | Stop]]:
    """The nodes without any pair, and with one."""
    if "deliver_at" not in day.stated or len(day.stops) < 2:
        return [day.nodes]
    apart = [node if isinstance(node, Depot) else attrs.evolve(node, deliver_at=None) for node in day.nodes]
    first, second, *_ = day.stops
    return [apart, [*apart[:first], attrs.evolve(day.stops[first], deliver_at=second), *apart[first + 1 :]]]


def _windows(day: Day) -> list[Changes]:
    if "windows" not in day.stated:
        return [{}]
    # A break with several windows gives the stops the code for several too.
    return [{"windows": TWO_WINDOWS[1:]}] + ([] if day.takes_breaks else [{"windows": TWO_WINDOWS}])


def _loads(day: Day) -> list[Changes]:
    units = day.cargo[0].shape[1]
    if not day.stated >= {"delivery", "pickup"} or day.keeps_general("delivery"):
        return [{}]
    return [{"delivery": [delivery] * units, "pickup": [1] * units} for delivery in (0, 1)]


def _breaks(day: Day) -> list[Changes]:
    if not day.takes_breaks:
        return [{}]
    counts = range(1, max(BREAKS, *(len(vehicle.breaks) for vehicle in day.vehicles)) + 1)
    max_loads = [(), [0] * day.cargo[0].shape[1]] if "max_load" in day.stated else [()]
    pauses = [
        Break(0, TWO_WINDOWS[1], other_windows=others, max_load=max_load)
        for others, max_load in itertools.product(((), TWO_WINDOWS[:1]), max_loads)
    ]
    capacity = {"capacity": [1] * day.cargo[0].shape[1]}
    return [{"breaks": [pause] * count} | capacity for count, pause in itertools.product(counts, pauses)]

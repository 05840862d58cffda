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

BREAKS = 2
"""Days with up to so many breaks for a vehicle are foreseen, or with as many as this day has."""
TWO_WINDOWS = ((0, 1), (2, math.inf))

Changes = dict[str, Any]


def records_like(day: Day, vehicles: Sequence[Vehicle]) -> Iterator[Changes]:
    """The ``nodes`` and ``vehicles`` of each form."""
    for breaks in _breaks(day):
        fleet = [attrs.evolve(vehicle, **breaks) for vehicle in vehicles]
        choices = _windows(day), _loads(day)
        if fleet[0].breaks:
            # A break's windows decide the code of the stops'. Loads have one code, but deliveries may forgo proofs.
            choices = choices[0][:1], [{"delivery": ()} if "delivery" in day.stated else {}]
        for paired, windows, loads in itertools.product(_pairs(day), *choices):
            nodes = [node if isinstance(node, Depot) else attrs.evolve(node, **windows, **loads) for node in paired]
            yield {"nodes": nodes, "vehicles": fleet}


def _pairs(day: Day) -> list[Sequence[Depot | Stop]]:
    """The nodes without any pair, and with one."""
    if "deliver_at" not in day.stated or len(day.stops) < 2:
        return [day.nodes]
    apart = [node if isinstance(node, Depot) else attrs.evolve(node, deliver_at=None) for node in day.nodes]
    first, second, *_ = day.stops
    return [apart, [*apart[:first], attrs.evolve(day.stops[first], deliver_at=second), *apart[first + 1 :]]]


def _windows(day: Day) -> list[Changes]:
    return [{"windows": TWO_WINDOWS[1:]}, {"windows": TWO_WINDOWS}] if "windows" in day.stated else [{}]


def _loads(day: Day) -> list[Changes]:
    """Without deliveries, and with them."""
    if "delivery" not in day.stated or day.stated.isdisjoint(("pickup", "deliver_at")):
        return [{}]
    units, pickup = day.cargo[0].shape[1], int("pickup" in day.stated)
    return [{"delivery": [delivery] * units, "pickup": [pickup] * units} for delivery in (0, 1)]


def _breaks(day: Day) -> list[Changes]:
    if "breaks" not in day.stated:
        return [{}]
    units, most = day.cargo[0].shape[1], max(BREAKS, *(len(vehicle.breaks) for vehicle in day.vehicles))
    max_loads = [(), [0] * units] if "max_load" in day.stated else [()]
    pauses = [
        Break(0, TWO_WINDOWS[1], other_windows=others, max_load=max_load)
        for others, max_load in itertools.product(((), TWO_WINDOWS[:1]), max_loads)
    ]
    lists = [[], *([pause] * count for count in range(1, most + 1) for pause in pauses)]
    return [{"breaks": breaks, "capacity": [1] * units} for breaks in lists]

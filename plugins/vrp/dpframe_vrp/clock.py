"""Travel times and windows for the hooks.

Traffic changes the speed at set times, also in the middle of a leg, so a vehicle that leaves later never arrives
sooner. *Progress* is the travel time without traffic that fits between time 0 and a given time.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from dpframe import Leg, Relaxed, State
from dpframe_vrp.by_type import ByType
from dpframe_vrp.day import Day, hard_windows, loosened
from dpframe_vrp.records import Stop
from dpframe_vrp.values import Span


class Roads:
    def __init__(self, day: Day) -> None:
        self._times, self._speed = day.by_matrix(day.times), day.by_type(lambda vehicle: float(vehicle.speed))
        self._paced = "speed" in day.stated or any(vehicle.speed != 1 for vehicle in day.vehicles)
        changes = [(0, 1), *day.traffic, (math.inf, 1)] if day.traffic else []
        self._periods = [(float(a), float(b - a), float(f)) for (a, f), (b, _) in itertools.pairwise(changes) if b > a]
        self._day, self._fastest = day, max((factor for _, _, factor in self._periods), default=1)

    @functools.cached_property
    def way_home(self) -> ByType:
        if self._day.uses.hastened:
            return self._day.by_type(lambda _: np.zeros(len(self._day.nodes)))
        return self._day.way_home(self._day.times, lambda vehicle: 1 / (vehicle.speed * self._fastest))

    def driving(self, leg: Leg) -> Tensor:
        """The time that the leg takes without traffic."""
        return self.between(leg.vehicle_type, leg.origin, leg.to)

    def between(self, vehicle_type: Tensor, origin: Tensor, to: Tensor) -> Tensor:
        time = self._times(vehicle_type, origin, to).double()
        return time / self._speed(vehicle_type) if self._paced else time

    def duration(self, state: State, leg: Leg) -> Tensor:
        """With the traffic that the vehicle meets if it drives on without a break."""
        if not self._periods:
            return self.driving(leg)
        left = getattr(state, "listed_departure", state.time)
        return self.time_at(self.progress(left) + self.driving(leg)) - left

    def progress(self, time: Tensor) -> Tensor:
        parts = [(time - begin).clamp(0, length) * factor for begin, length, factor in self._periods]
        return self._total(parts, time)

    def time_at(self, progress: Tensor) -> Tensor:
        parts, done = [], 0.0
        for _, length, factor in self._periods:
            parts.append(((progress - done) / factor).clamp(0, length))
            done += length * factor
        return self._total(parts, progress)

    def _total(self, parts: list[Tensor], whole: Tensor) -> Tensor:
        """A rule that shortens a drive may put the clock before 0, where there is no traffic."""
        if parts and self._day.uses.hastened:
            parts.append(whole.clamp(max=0))
        return sum(parts[1:], parts[0]) if parts else whole


class Stays:
    """The time spent at the end of a leg: on set-up and service at a stop, or on reloading."""

    def __init__(self, day: Day) -> None:
        rows = {
            category: [node.times_for(vehicle) if isinstance(node, Stop) else (0, node.service) for node in day.nodes]
            for category, vehicle in {vehicle.category: vehicle for vehicle in day.vehicles}.items()
        }
        setups, services = ({key: [float(pair[at]) for pair in row] for key, row in rows.items()} for at in (0, 1))
        self._service = day.by_type(lambda vehicle: services[vehicle.category], "service_by_category")
        self._setup = None
        if any(map(any, setups.values())) or not day.stated.isdisjoint(("setup", "setup_by_category")):
            self._setup = day.by_type(lambda vehicle: setups[vehicle.category], "setup_by_category")
        first: dict[object, int] = {}
        places = [at if node.place is None else first.setdefault(node.place, at) for at, node in enumerate(day.nodes)]
        self._place = day.table(places)

    def at(self, leg: Leg) -> Tensor | float:
        if leg.ends:
            return 0
        service = self._service(leg.vehicle_type, leg.to)
        if self._setup is None:
            return service
        moved = self._place[leg.origin] != self._place[leg.to]
        return service + torch.where(moved, self._setup(leg.vehicle_type, leg.to), 0)


class Alternatives:
    """Windows in order, with a row for each node or each type of vehicle. The code is the same for any number."""

    def __init__(self, day: Day, rows: Sequence[Sequence[Span]]) -> None:
        width = max(2, *map(len, rows))
        # A row's last window stands in for those that it lacks.
        spans = np.array([[*row, *[row[-1]] * (width - len(row))] for row in rows], float)
        closes = np.vectorize(loosened)(spans[..., 1])
        self.opens, self.closes = day.table(spans[..., 0]), day.table(closes)
        self._passing = day.table(closes[:, :-1])

    def first_left(self, row: Tensor, time: Tensor) -> Tensor:
        """The column of the first window that has not closed, or else of the last."""
        return torch.searchsorted(self._passing[row], time[:, None].contiguous())[:, 0]


class Windows:
    def __init__(self, day: Day) -> None:
        rows = [hard_windows(day.stops.get(node)) for node in range(len(day.nodes))]
        self.opens = day.table([float(row[0][0]) for row in rows])
        self.closes = day.table([loosened(row[-1][1]) for row in rows])
        """Of each node's first window, and of its last."""
        counts = list(map(len, rows))
        several = max(counts) > 1 or (day.keeps_general("windows") and day.has_several_windows)
        self._several = Alternatives(day, rows) if several else None
        self._chosen = any(choice.window for choice in day.choices)
        self._passed, self._count = day.by_kind(lambda c: c.window), day.table(counts)

    def at(self, leg: Leg, arrival: Tensor) -> tuple[Tensor, Tensor]:
        """When the first window that is left, of those that the move does not pass over, opens and closes."""
        if self._several is None:
            return self.opens[leg.to], self.closes[leg.to]
        column = self._several.first_left(leg.to, arrival)
        column = column.maximum(self._passed[leg.kind]) if self._chosen else column
        return self._several.opens[leg.to, column], self._several.closes[leg.to, column]

    def exist(self, leg: Leg) -> Tensor | bool:
        """Whether the stop has the window that the move asks for."""
        return self._passed[leg.kind] < self._count[leg.to] if self._chosen else True


def relaxed_times(day: Day, windows: Windows) -> Relaxed:
    """When a stop can be left: for the quickest vehicle, the longest hours and the widest window, without set-ups and
    breaks."""
    services = np.array([day.services(vehicle) for vehicle in day.categories.values()])
    travel = day.least_arcs(day.times, lambda vehicle: 1 / (vehicle.speed * day.top_pace)) + services.min(axis=0)
    hull = torch.stack([windows.opens, windows.closes], dim=1).numpy(force=True)
    hull += np.stack([services.min(axis=0), services.max(axis=0)], axis=1)
    hull[0] = min(v.ready for v in day.vehicles), max(v.hours[1] for v in day.vehicles)
    return Relaxed(travel=travel, windows=hull)

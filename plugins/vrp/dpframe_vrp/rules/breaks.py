"""Windows and working hours, for days on which vehicles have ``breaks``. It takes the place of ``Timetable``.

No move says where a break lies. Instead there is a clock for each number of breaks taken so far: the earliest at which
the vehicle can leave its node with that many behind it, or infinity. ``time`` is the clock with none.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from dpframe import InvalidSolution, Leg, Pareto, Relaxed, Route, State, Step
from dpframe_vrp.clock import Roads, Stays, Windows, relaxed_times
from dpframe_vrp.day import Day, DayRule, exceeds, loosened
from dpframe_vrp.records import Break, Vehicle
from dpframe_vrp.schedule import columns_of, require_reach, schedule
from dpframe_vrp.visits import ALWAYS

FOREVER = 1e300
"""A limit that a stopped clock still exceeds."""


class _Slot:
    """The break with a certain number, by type of vehicle. One that lacks it has an empty break in its place."""

    def __init__(self, day: Day, number: int) -> None:
        def own(vehicle: Vehicle) -> Break:
            return vehicle.breaks[number] if number < len(vehicle.breaks) else Break(0, ALWAYS)

        self.length = day.by_type(lambda vehicle: float(own(vehicle).duration))
        most = max(len(own(vehicle).windows) for vehicle in day.vehicles)
        rows = [{v: own(v).windows[: index + 1][-1] for v in day.vehicles} for index in reversed(range(most))]
        self._opens = [day.by_type({v: float(span[0]) for v, span in row.items()}.__getitem__) for row in rows]
        self._closes = [day.by_type({v: loosened(span[1]) for v, span in row.items()}.__getitem__) for row in rows]
        self.due = self._closes[0]

    def start(self, vehicle_type: Tensor, time: Tensor) -> Tensor:
        start: Tensor | float = math.inf
        for opens, closes in zip(self._opens, self._closes, strict=True):
            start = torch.where(time <= closes(vehicle_type), time.maximum(opens(vehicle_type)), start)
        return start  # type: ignore[return-value]


class Breaks(DayRule):
    @staticmethod
    def needed(day: Day) -> bool:
        return day.takes_breaks

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._roads, self._windows, self._stays = Roads(day), Windows(day), Stays(day)
        self._slots = [_Slot(day, number) for number in range(max(len(v.breaks) for v in day.vehicles))]
        self._clocks = ["time", *(f"time_after_{number + 1}" for number in range(len(self._slots)))]
        self._earliest, self._way_home = day.by_type(lambda v: float(v.hours[0])), self._roads.way_home
        self._latest = day.by_type(lambda vehicle: min(loosened(vehicle.hours[1]), FOREVER))

    def state_variables(self) -> dict[str, torch.dtype]:
        return dict.fromkeys(self._clocks, torch.float64)

    def start_route(self, leg: Leg) -> dict[str, Tensor | float]:
        return {**dict.fromkeys(self._clocks, math.inf), "time": self._earliest(leg.vehicle_type)}

    def _arrivals(self, state: State, vehicle_type: Tensor, driving: Tensor | float) -> list[Tensor]:
        """For each number of breaks taken by the end of the leg. A break interrupts the drive as soon as it may."""
        clocks = [getattr(state, name) for name in self._clocks]
        arrivals = [clock + driving for clock in clocks]
        for taken, time in enumerate(clocks):
            arrival = time + driving
            for count, slot in enumerate(self._slots[taken:], taken + 1):
                start, length = slot.start(vehicle_type, time), slot.length(vehicle_type)
                time, arrival = start + length, arrival.maximum(start) + length
                arrivals[count] = arrivals[count].minimum(arrival)
        return arrivals

    def drive(self, state: State, leg: Leg) -> Step:
        vehicle_type, stay = leg.vehicle_type, self._stays.at(leg)
        arrivals = self._arrivals(state, vehicle_type, self._roads.driving(leg))
        if leg.ends:
            return Step(feasible=arrivals[-1] <= self._latest(vehicle_type))
        clocks = []
        for arrival, slot in zip(arrivals, [*self._slots, None], strict=True):
            opens, closes = self._windows.at(leg, arrival)
            time = arrival.maximum(opens) + stay
            in_time = (arrival <= closes) & (time <= slot.due(vehicle_type)) if slot else arrival <= closes
            clocks.append(torch.where(in_time, time, math.inf))
        least = clocks[0]
        for clock, slot in zip(clocks[1:], self._slots, strict=True):
            least = clock.minimum(least + slot.length(vehicle_type))
        feasible = least + self._way_home(vehicle_type, leg.to) <= self._latest(vehicle_type)
        return Step(feasible=feasible, **dict(zip(self._clocks, clocks, strict=True)))

    def end_route(self, state: State, vehicle_type: Tensor) -> Step:
        if all(vehicle.end is not None for vehicle in self.day.vehicles):
            return Step()
        return Step(feasible=self._arrivals(state, vehicle_type, 0)[-1] <= self._latest(vehicle_type))

    def dominance_rule(self) -> Pareto:
        return Pareto(lower=self._clocks)

    def relaxed_form(self) -> Relaxed:
        return relaxed_times(self.day, self._windows)

    def check(self, routes: Sequence[Route]) -> None:
        for number, route in enumerate(routes, 1):
            end, latest = schedule(self.day, route)[-1].end, self.day.vehicles[route.vehicle_type].hours[1]
            if exceeds(end, latest):
                raise InvalidSolution(f"route {number} ends at {end:.12g}, but its hours end at {latest:.12g}")

    def details(self, route: Route) -> dict[str, list[float]]:
        return columns_of(self.day, route)

    def precheck(self) -> None:
        require_reach(self.day)

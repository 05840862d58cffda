"""Service starts within a window, the route keeps to its working hours, and the driver has a break.

``time`` is the earliest at which the vehicle can leave its node. A break may interrupt a drive. Until it is taken,
``time`` stays within the break's window, so that it can always be taken on the next leg.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from dpframe import InvalidSolution, Leg, Pareto, Relaxed, Route, State, Step
from dpframe_vrp.choices import Rest, is_measured
from dpframe_vrp.clock import Roads, Stays, Windows, relaxed_times
from dpframe_vrp.day import Day, DayRule, exceeds, loosened
from dpframe_vrp.openings import by_opening
from dpframe_vrp.schedule import columns_of, require_reach, schedule


class Timetable(DayRule):
    notes = ("start", "spent", "deadline")
    """When service starts; and without traffic, the leg's time but for waiting, and the latest that ``time`` may be."""

    @staticmethod
    def needed(day: Day) -> bool:
        limited = is_measured(day.vehicles) or any(
            vehicle.hours[1] < math.inf or vehicle.rest for vehicle in day.vehicles
        )
        return not day.takes_breaks and (limited or any(stop.windows or stop.release for stop in day.stops.values()))

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._roads, self._windows = Roads(day), Windows(day)
        self._stays, self._way_home = Stays(day), self._roads.way_home
        self._ready = by_opening(day, lambda opening: float(opening.ready))
        self._rested = by_opening(day, lambda opening: opening.rested)
        self._latest = day.by_type(lambda vehicle: loosened(vehicle.hours[1]))
        self._breaks = any(vehicle.rest for vehicle in day.vehicles)
        self._length = day.by_type(lambda vehicle: float(vehicle.rest.duration if vehicle.rest else 0))
        self._opens = day.by_type(lambda vehicle: float(vehicle.rest.window[0] if vehicle.rest else 0))
        self._due = day.by_type(lambda vehicle: loosened(vehicle.rest.window[1] if vehicle.rest else 0))
        self._now, self._before = (day.by_kind(lambda c, r=rest: c.rest == r) for rest in (Rest.NOW, Rest.BEFORE))  # type: ignore[misc]

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"time": torch.float64} | ({"rested": torch.bool} if self._breaks else {})

    def start_route(self, leg: Leg) -> dict[str, Tensor]:
        return {"time": self._ready(leg.kind)} | ({"rested": self._rested(leg.kind)} if self._breaks else {})

    def drive(self, state: State, leg: Leg) -> Step:
        roads, latest, after = self._roads, self._latest(leg.vehicle_type), {}
        driving, service = roads.driving(leg), self._stays.at(leg)
        reach, spent = roads.progress(state.time) + driving, driving + service
        start, closes = self._start(leg, reach)
        feasible, deadline = self._windows.exist(leg) if leg.serves else True, latest
        if self._breaks:
            length, due = self._length(leg.vehicle_type), self._due(leg.vehicle_type)
            asked = (self._now if leg.serves else self._before)[leg.kind]
            resting = ~state.rested & (asked | (start + service > due))
            pause = state.time.maximum(self._opens(leg.vehicle_type))
            lost = roads.progress(pause + length) - roads.progress(pause)
            start, closes = self._start(leg, torch.where(resting, reach.maximum(roads.progress(pause)) + lost, reach))
            spent, after["rested"] = spent + torch.where(resting, length, 0), state.rested | resting
            feasible = torch.where(state.rested, ~asked, state.time <= due) & feasible
            deadline = torch.where(state.rested, latest, torch.where(resting, due + spent, due).minimum(latest))
        time = start + service
        feasible = ((time + self._way_home(leg.vehicle_type, leg.to) if leg.serves else time) <= latest) & feasible
        if closes is not None:
            feasible, deadline = feasible & (start <= closes), (closes + service).minimum(deadline)
        return Step(feasible=feasible, time=time, start=start, spent=spent, deadline=deadline, **after)

    def _start(self, leg: Leg, progress: Tensor) -> tuple[Tensor, Tensor | None]:
        """When service starts after an arrival at this progress, and when its window closes."""
        arrival = self._roads.time_at(progress)
        if not leg.serves:
            return arrival, None
        opens, closes = self._windows.at(leg, arrival)
        return arrival.maximum(opens), closes

    def dominance_rule(self) -> Pareto:
        return Pareto(lower="time", higher=["rested"] * self._breaks)

    def relaxed_form(self) -> Relaxed:
        return relaxed_times(self.day, self._windows)

    def check(self, routes: Sequence[Route]) -> None:
        for number, route in enumerate(routes, 1):
            vehicle, visits = self.day.vehicles[route.vehicle_type], schedule(self.day, route)
            for visit in visits:
                if exceeds(visit.start, visit.closes):
                    cause = f"stop {{}} is reached at {visit.arrival:.15g}, but closes at {visit.closes:.15g}"
                    if visit.closes < self.day.stops[visit.node].windows[-1][1]:
                        cause += ", and the kind of its move names no later window"
                    raise InvalidSolution(cause, visit.node)
                free = visit.rest if visit.rested else visit.end
                if vehicle.rest and free is not None and exceeds(free, due := vehicle.rest.window[1]):
                    raise InvalidSolution(
                        f"route {number} has no time for its break until {free:.15g}, but it is due by {due:.15g}"
                    )
            if exceeds(visits[-1].end, vehicle.hours[1]):
                raise InvalidSolution(
                    f"route {number} ends at {visits[-1].end:.15g}, but its hours end at {vehicle.hours[1]:.15g}"
                )

    def details(self, route: Route) -> dict[str, list[float]]:
        return columns_of(self.day, route)

    def precheck(self) -> None:
        require_reach(self.day)

"""Service starts within a window, the route keeps to its working hours, and the driver has a break.

``time`` is the earliest at which the vehicle can leave its node. A break may interrupt a drive. Until it is taken,
``time`` stays within the break's window, so that it can always be taken on the next leg.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from dpframe import Infeasible, InvalidSolution, Leg, Pareto, Route, State, Step
from dpframe_vrp.choices import Rest, is_measured
from dpframe_vrp.clock import Roads, Windows
from dpframe_vrp.day import Day, DayRule, exceeds, loosened, shortest_to
from dpframe_vrp.schedule import schedule


class Timetable(DayRule):
    notes = ("start", "spent", "deadline")
    """When service starts; and without traffic, the leg's time but for waiting, and the latest that ``time`` may be."""

    @staticmethod
    def needed(day: Day) -> bool:
        limited = is_measured(day.vehicles) or any(
            vehicle.hours[1] < math.inf or vehicle.rest for vehicle in day.vehicles
        )
        return limited or any(stop.windows or stop.release for stop in day.stops.values())

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._roads, self._windows = Roads(day), Windows(day)
        self._service = day.table([float(node.service) for node in day.nodes])
        self._earliest, self._latest = (
            day.by_type(lambda v: float(v.hours[0])),
            day.by_type(lambda v: loosened(v.hours[1])),
        )
        self._breaks = any(vehicle.rest for vehicle in day.vehicles)
        self._length = day.by_type(lambda vehicle: float(vehicle.rest.duration if vehicle.rest else 0))
        self._opens = day.by_type(lambda vehicle: float(vehicle.rest.window[0] if vehicle.rest else 0))
        self._closes = day.by_type(lambda vehicle: float(vehicle.rest.window[1] if vehicle.rest else 0))
        self._due = day.by_type(lambda vehicle: loosened(vehicle.rest.window[1] if vehicle.rest else 0))
        self._now, self._before = (day.by_kind(lambda c, r=rest: c.rest == r) for rest in (Rest.NOW, Rest.BEFORE))  # type: ignore[misc]

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"time": torch.float64} | ({"rested": torch.bool} if self._breaks else {})

    def start_route(self, leg: Leg) -> dict[str, Tensor]:
        time = self._earliest(leg.vehicle_type)
        if not self._breaks:
            return {"time": time}
        closes = self._closes(leg.vehicle_type)
        time = torch.where(self._before[leg.kind], time.maximum(closes), time)
        return {"time": time, "rested": time >= closes}

    def drive(self, state: State, leg: Leg) -> Step:
        roads, latest, after = self._roads, self._latest(leg.vehicle_type), {}
        driving, service = roads.driving(leg), 0 if leg.ends else self._service[leg.to]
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
        feasible = ((time + roads.way_home(leg.vehicle_type, leg.to) if leg.serves else time) <= latest) & feasible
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

    def check(self, routes: Sequence[Route]) -> None:
        for number, route in enumerate(routes, 1):
            vehicle, visits = self.day.vehicles[route.vehicle_type], schedule(self.day, route)
            for visit in visits:
                if exceeds(visit.start, visit.closes):
                    cause = f"stop {{}} is reached at {visit.arrival:.12g}, but closes at {visit.closes:.12g}"
                    raise InvalidSolution(cause, visit.node)
                free = visit.rest if visit.rested else visit.end
                if vehicle.rest and free is not None and exceeds(free, due := vehicle.rest.window[1]):
                    raise InvalidSolution(
                        f"route {number} has no time for its break until {free:.12g}, but it is due by {due:.12g}"
                    )
            if exceeds(visits[-1].end, vehicle.hours[1]):
                raise InvalidSolution(
                    f"route {number} ends at {visits[-1].end:.12g}, but its hours end at {vehicle.hours[1]:.12g}"
                )

    def details(self, route: Route) -> dict[str, list[float]]:
        visits = schedule(self.day, route)
        columns = {
            "arrival": [visits[0].left, *(visit.arrival for visit in visits)],
            "start": [visits[0].left, *(visit.start for visit in visits)],
            "departure": [*(visit.left for visit in visits), visits[-1].end],
        }
        if self._breaks:
            rest = self.day.vehicles[route.vehicle_type].rest
            columns["break"] = [0, *(rest.duration if rest and visit.rest is not None else 0 for visit in visits)]
            columns["break start"] = [0, *(visit.rest or 0 for visit in visits)]
        return {name: [float(f"{time:.12g}") for time in times] for name, times in columns.items()}

    def precheck(self) -> None:
        day, fastest = self.day, max([1, *(factor for _, factor in self.day.traffic)])
        ways = {(id(day.times(vehicle)), vehicle.start): vehicle for vehicle in day.vehicles}
        outward = {key: shortest_to(day.times(vehicle).T, vehicle.start) for key, vehicle in ways.items()}
        earliest = np.min(
            [v.hours[0] + outward[id(day.times(v)), v.start] / (v.speed * fastest) for v in day.vehicles], axis=0
        )
        for node, stop in day.required.items():
            if stop.windows and stop.late_cost is None and exceeds(earliest[node], closes := stop.windows[-1][1]):
                cause = f"stop {{}} closes at {closes:.12g}, but cannot be reached before {earliest[node]:.12g}"
                raise Infeasible(cause, node)

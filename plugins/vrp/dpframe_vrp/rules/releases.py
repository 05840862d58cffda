"""A trip leaves its depot only when the goods of all its stops are released.

A later stop may hold the whole trip back, but not past ``trip_leave_by``, or an earlier one would be missed.
``trip_busy`` is the trip's time so far without waiting.
"""

import math

import torch

from dpframe import InvalidSolution, Leg, Pareto, State, Step
from dpframe.timing import Driven, exceeds
from dpframe_vrp.day import DayRule, loosened
from dpframe_vrp.records import Vehicle


class Holds(DayRule):
    """It precedes ``Timetable``, which thus knows of a stop's own release when it chooses the window and the break."""

    def drive(self, state: State, leg: Leg) -> Step:
        return Step(time=state.time.maximum(self.day.releases[leg.to] + state.trip_busy)) if leg.serves else Step()


class Releases(DayRule):
    def state_variables(self) -> dict[str, torch.dtype]:
        return dict.fromkeys(self.initial_solution(), torch.float64)

    def initial_solution(self) -> dict[str, float]:
        return {"trip_leave_by": math.inf} | ({} if self.day.lists_departures else {"trip_busy": 0.0})

    def drive(self, state: State, leg: Leg) -> Step:
        if not leg.serves:
            return Step(**self.initial_solution()) if leg.calls else Step()  # type: ignore[arg-type]
        release = self.day.releases[leg.to]
        if self.day.lists_departures:
            leave_by = state.trip_leave_by.minimum(state.listed_departure)
            return Step(feasible=release <= leave_by * loosened(1), trip_leave_by=leave_by)
        busy = state.trip_busy + state.spent
        leave_by = state.trip_leave_by.minimum(state.deadline - busy)
        return Step(feasible=release <= leave_by, trip_busy=busy, trip_leave_by=leave_by)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower=[] if self.day.lists_departures else "trip_busy", higher="trip_leave_by")

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> None:
        for origin, visit in zip(route, route.draft, strict=False):
            if origin not in self.day.stops:
                left = visit.left
            if (stop := self.day.stops.get(visit.node)) and exceeds(stop.release, left):
                cause = f"stop {{}} is released at {stop.release:.15g}, but its trip leaves at {left:.15g}"
                raise InvalidSolution(cause, visit.node)

"""A trip leaves its depot only when the goods of all its stops are released.

A later stop may hold the whole trip back, but not past ``trip_leave_by``, or an earlier one would be missed.
``trip_busy`` is the trip's time so far without waiting.
"""

import math
from collections.abc import Sequence

import torch

from dpframe import InvalidSolution, Leg, Pareto, Route, State, Step
from dpframe.timing import Driven, exceeds
from dpframe_vrp.day import Day, DayRule, loosened


class Holds(DayRule):
    """It precedes ``Timetable``, which thus knows of a stop's own release when it chooses the window and the break."""

    @staticmethod
    def needed(day: Day) -> bool:
        return Releases.needed(day) and not day.lists_departures

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._release = day.by_node(lambda stop: float(stop.release), 0.0)

    def drive(self, state: State, leg: Leg) -> Step:
        return Step(time=state.time.maximum(self._release[leg.to] + state.trip_busy)) if leg.serves else Step()

    def check(self, routes: Sequence[Route]) -> None:
        """It forbids nothing. The other rules check the timetable that results."""


class Releases(DayRule):
    @staticmethod
    def needed(day: Day) -> bool:
        return any(stop.release for stop in day.stops.values())

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._release = day.by_node(lambda stop: float(stop.release), 0.0)

    def state_variables(self) -> dict[str, torch.dtype]:
        return dict.fromkeys(self.initial_solution(), torch.float64)

    def initial_solution(self) -> dict[str, float]:
        return {"trip_leave_by": math.inf} | ({} if self.day.lists_departures else {"trip_busy": 0.0})

    def drive(self, state: State, leg: Leg) -> Step:
        if not leg.serves:
            return Step(**self.initial_solution()) if leg.calls else Step()  # type: ignore[arg-type]
        release = self._release[leg.to]
        if self.day.lists_departures:
            leave_by = state.trip_leave_by.minimum(state.listed_departure)
            return Step(feasible=release <= leave_by * loosened(1), trip_leave_by=leave_by)
        busy = state.trip_busy + state.spent
        leave_by = state.trip_leave_by.minimum(state.deadline - busy)
        return Step(feasible=release <= leave_by, trip_busy=busy, trip_leave_by=leave_by)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower=[] if self.day.lists_departures else "trip_busy", higher="trip_leave_by")

    def check(self, routes: Sequence[Driven]) -> None:
        for route in routes:
            for origin, visit in zip(route, route.draft, strict=False):
                if origin not in self.day.stops:
                    left = visit.left
                if (stop := self.day.stops.get(visit.node)) and exceeds(stop.release, left):
                    cause = f"stop {{}} is released at {stop.release:.15g}, but its trip leaves at {left:.15g}"
                    raise InvalidSolution(cause, visit.node)

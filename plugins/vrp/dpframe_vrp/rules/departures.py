"""Where departures are listed (see ``choices``), a trip leaves at the time that its kind of move names.

It waits on for the release of its first stop and, if no break is due, until it would arrive just in time.
"""

from collections.abc import Sequence

import torch

from dpframe import Leg, Pareto, Route, State, Step
from dpframe_vrp.choices import DEPARTURES
from dpframe_vrp.clock import Roads, Windows
from dpframe_vrp.day import Day, DayRule


class Departures(DayRule):
    notes = ("listed_departure",)
    """When the vehicle sets out for a stop."""

    @staticmethod
    def needed(day: Day) -> bool:
        return day.lists_departures

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._roads, self._opens = Roads(day), Windows(day).opens[0]
        self._release = day.by_node(lambda stop: float(stop.release), 0.0)
        self._listed = day.by_kind(lambda choice: float(choice.leave))
        self._later_trips = any(stop.release for stop in day.stops.values()) and any(v.reloads for v in day.vehicles)
        self._reloads = day.by_kind(lambda choice: choice.reload is not None)
        self._breaks = any(vehicle.rest for vehicle in day.vehicles)

    def drive(self, state: State, leg: Leg) -> Step:
        if not leg.serves:
            return Step()
        roads, left = self._roads, state.time.maximum(self._listed[leg.kind]).maximum(self._release[leg.to])
        in_time = roads.time_at(roads.progress(self._opens[leg.to]) - roads.driving(leg))
        in_time = left.maximum(in_time - state.foreseen_before if self.day.uses.foreseen else in_time)
        left = torch.where(state.rested, in_time, left) if self._breaks else in_time
        left = torch.where(leg.begins | self._reloads[leg.kind] if self._later_trips else leg.begins, left, state.time)
        return Step(time=left, listed_departure=left)

    def dominance_rule(self) -> Pareto:
        # A vehicle that is back sooner also leaves sooner, and may then miss a release.
        return Pareto(equal=["time", "rested"] if self._breaks else "time") if self._later_trips else Pareto()

    @property
    def simplification(self) -> str:
        if self.day.uses.erratic and not any(choice.leave for choice in self.day.choices):
            return "a rule's delay cannot be foreseen, and vehicles leave just in time for their first stop"
        return f"departures are chosen from a list of {DEPARTURES} times"

    def check(self, routes: Sequence[Route]) -> None:
        """It forbids nothing. The other rules check the timetable that results."""

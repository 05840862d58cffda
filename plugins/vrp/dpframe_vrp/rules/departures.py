"""Where departures are listed (see ``choices``), a trip leaves at the time that its kind of move names.

It waits on for the release of its first stop and, if no break is due, until it would arrive just in time.
"""

import torch

from dpframe import Leg, Pareto, State, Step
from dpframe_vrp.choices import DEPARTURES
from dpframe_vrp.clock import Roads, Windows
from dpframe_vrp.day import Day, DayRule


class Departures(DayRule):
    notes = ("listed_departure",)
    """When the vehicle sets out for a stop."""

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._roads, self._opens = Roads(day), Windows(day).opens
        self._listed = day.by_kind(lambda choice: float(choice.leave))
        self._later_trips = day.has_releases and any(vehicle.reloads for vehicle in day.vehicles)
        self._reloads = day.by_kind(lambda choice: choice.reload is not None)
        self._breaks = any(vehicle.rest for vehicle in day.vehicles)
        unforeseen = "a rule's delay cannot be foreseen, and vehicles leave just in time for their first stop"
        has_list = not day.uses.erratic or any(choice.leave for choice in day.choices)
        self.simplification = f"departures are chosen from a list of {DEPARTURES} times" if has_list else unforeseen

    def drive(self, state: State, leg: Leg) -> Step:
        if not leg.serves:
            return Step()
        roads, left = self._roads, state.time.maximum(self._listed[leg.kind]).maximum(self.day.releases[leg.to])
        in_time = roads.time_at(roads.progress(self._opens[leg.to]) - roads.driving(leg))
        in_time = left.maximum(in_time - state.foreseen_before if self.day.uses.foreseen else in_time)
        left = torch.where(state.rested, in_time, left) if self._breaks else in_time
        left = torch.where(leg.begins | self._reloads[leg.kind] if self._later_trips else leg.begins, left, state.time)
        return Step(time=left, listed_departure=left)

    def dominance_rule(self) -> Pareto:
        # A vehicle that is back sooner also leaves sooner, and may then miss a release.
        return Pareto(equal=["time", "rested"] if self._breaks else "time") if self._later_trips else Pareto()

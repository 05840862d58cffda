"""A limit on the time from the beginning of work to a route's end, and a cost for that time.

Work may begin late. If it begins at t, no later than ``leave_by``, the vehicle is done at its node at
max(t + ``busy``, ``time``). So the route takes max(``busy``, ``time`` - ``leave_by``) at the least.
"""

import math

import torch
from torch import Tensor

from dpframe import InvalidSolution, Leg, Pareto, Relaxed, State, Step
from dpframe.timing import Driven, exceeds
from dpframe_vrp.choices import opening_of
from dpframe_vrp.clock import Roads
from dpframe_vrp.day import Day, DayRule, loosened
from dpframe_vrp.records import Vehicle


class Duration(DayRule):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._most, self._rate = (
            day.by_type(lambda v: loosened(v.max_duration)),
            day.by_type(lambda v: float(v.time_cost)),
        )
        self._paid = "time_cost" in day.stated or any(vehicle.time_cost for vehicle in day.vehicles)
        self._whole = day.by_type(lambda _: self._paid and day.whole_times)
        self._roads = Roads(day)
        self._busy = day.by_opening(lambda opening: float(opening.busy))
        self._rest_by = day.by_opening(lambda opening: float(opening.rest_by))

    def state_variables(self) -> dict[str, torch.dtype]:
        return dict.fromkeys(self.initial_solution(), torch.float64)

    def initial_solution(self) -> dict[str, float]:
        return {"leave_by": math.inf} | ({} if self.day.lists_departures else {"busy": 0.0})

    def start_route(self, leg: Leg) -> dict[str, Tensor]:
        busy = {} if self.day.lists_departures else {"busy": self._busy(leg.kind)}
        return {"leave_by": self._rest_by(leg.kind), **busy}

    def drive(self, state: State, leg: Leg) -> Step:
        if self.day.lists_departures:
            after = {}
            if leg.serves:
                begin = state.leave_by.minimum(state.listed_departure - self._busy(leg.kind))
                after["leave_by"] = torch.where(leg.begins, begin, state.leave_by)
            duration = state.time - after.get("leave_by", state.leave_by)
        else:
            busy = state.busy + state.spent
            after = {"busy": busy, "leave_by": state.leave_by.minimum(state.deadline - busy)}
            duration = busy.maximum(state.time - after["leave_by"])
        least = duration + self._roads.way_home(leg.vehicle_type, leg.to) if leg.serves else duration
        return Step(feasible=least <= self._most(leg.vehicle_type), **after)

    def end_route(self, state: State, vehicle_type: Tensor) -> Step:
        day, paid = self.day, self._paid
        if not (paid or day.uses.at_the_end):
            return Step()
        duration = state.time - state.leave_by
        if not day.lists_departures:
            duration = duration.maximum(state.busy + state.foreseen_after if day.uses.at_the_end else state.busy)
        feasible = duration <= self._most(vehicle_type) if day.uses.at_the_end else True
        # Paid leg by leg, an early state would look cheaper than it is, with its waiting still to come.
        # ``leave_by`` comes from loosened limits, which shows where the clock's numbers are large.
        cost = self._rate(vehicle_type) * duration.round().where(self._whole(vehicle_type), duration) if paid else 0
        return Step(cost=cost, feasible=feasible)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower=[] if self.day.lists_departures else "busy", higher="leave_by")

    def relaxed_form(self) -> Relaxed:
        return Relaxed()

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> list[float]:
        begin = opening_of(vehicle, self.day.choices[route.kinds[0]]).begin(route.draft[0].left)
        end, most = route.draft[-1].end, vehicle.max_duration
        if exceeds(end, begin + most):
            raise InvalidSolution(f"route {number} takes {end - begin:.15g}, but the limit is {most:.15g}")
        return [vehicle.time_cost * (end - begin)]

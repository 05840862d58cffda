"""Charges that rank plans and are no part of their cost. ``objectives`` says how large they are."""

import math

import torch
from torch import Tensor

from dpframe import Leg, Relaxed, State, Step
from dpframe.timing import Driven
from dpframe_vrp.clock import Roads, Stays
from dpframe_vrp.day import Day, DayRule
from dpframe_vrp.matrices import is_symmetric
from dpframe_vrp.records import Vehicle
from dpframe_vrp.values import LARGEST


class RouteCharge(DayRule):
    symmetric = True

    def __init__(self, day: Day, charge: float) -> None:
        super().__init__(day)
        # A whole charge keeps whole costs in int64, unless they could overflow it.
        whole = charge % 1 == 0 and charge < 2**40 and not day.stated
        self._charge, self._table = charge, day.table(int(charge) if whole else float(charge))

    def drive(self, state: State, leg: Leg) -> Step:
        return Step(cost=torch.where(leg.begins, self._table, False)) if leg.serves else Step()

    def relaxed_form(self) -> Relaxed:
        return Relaxed()

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> list[float]:
        return [self._charge]


class DrivingCharge(DayRule):
    """So much for each unit of time spent driving, as without traffic, and of distance."""

    def __init__(self, day: Day, for_time: float, for_distance: float) -> None:
        super().__init__(day)
        self._roads = Roads(day)
        self._for_time, self._for_distance = for_time, for_distance

    @property
    def symmetric(self) -> bool:  # type: ignore[override]
        return not self._for_time or all(map(is_symmetric, self.day.distinct(self.day.times)))

    def drive(self, state: State, leg: Leg) -> Step:
        # A closed road is forbidden by its cost, and infinity times a charge of 0 is no number.
        time, length = self._roads.driving(leg).clamp(max=LARGEST), leg.length.clamp(max=LARGEST)
        return Step(cost=self._for_time * time + self._for_distance * length)

    def relaxed_form(self) -> Relaxed:
        return Relaxed()

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> list[float]:
        times = [self._for_time * driving for driving, _ in self.day.legs(route)]
        return times + [self._for_distance * length for length in route.measured("length")]


class Balance(DayRule):
    """A route's *work* is its time spent driving and at stops. It is charged by the fourth power, since under a lower
    one a short detour outweighs a large difference between two routes."""

    def __init__(self, day: Day, typical: float, charge: float) -> None:
        """``charge`` is for a route with the ``typical`` work."""
        super().__init__(day)
        self._roads, self._stays, self._typical, self._charge = Roads(day), Stays(day), typical, charge

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"work": torch.float64}

    def drive(self, state: State, leg: Leg) -> Step:
        return Step(work=state.work + self._roads.driving(leg) + self._stays.at(leg))

    def end_route(self, state: State, vehicle_type: Tensor) -> Step:
        share = state.work / self._typical
        return Step(cost=self._charge * (share * share) * (share * share))

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> list[float]:
        return [self._charge * (math.fsum(map(sum, self.day.legs(route))) / self._typical) ** 4]

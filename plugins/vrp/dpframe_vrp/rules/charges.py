"""Charges that rank plans and are no part of their cost. ``objectives`` says how large they are."""

from __future__ import annotations

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from dpframe import Leg, Pareto, Route, State, Step
from dpframe_vrp.clock import Roads, Stays
from dpframe_vrp.day import Day, DayRule


class RouteCharge(DayRule):
    symmetric = True

    def __init__(self, day: Day, charge: int) -> None:
        super().__init__(day)
        self._charge = charge

    def drive(self, state: State, leg: Leg) -> Step:
        return Step(cost=leg.begins.long() * self._charge) if leg.serves else Step()

    def check(self, routes: Sequence[Route]) -> float:
        return self._charge * len(routes)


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

    def dominance_rule(self) -> Pareto:
        return Pareto(lower="work")

    def check(self, routes: Sequence[Route]) -> float:
        works = (math.fsum(map(sum, self.day.legs(route))) for route in routes)
        return math.fsum(self._charge * (work / self._typical) ** 4 for work in works)

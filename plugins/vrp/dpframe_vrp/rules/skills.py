"""A vehicle serves only the stops that it has the skills for, and that it is allowed."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from dpframe import Infeasible, InvalidSolution, Leg, State, Step
from dpframe.timing import Driven
from dpframe_vrp.day import Day, DayRule
from dpframe_vrp.records import Vehicle


class Skills(DayRule):
    symmetric = True

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        needs: dict[frozenset[Hashable] | None, int] = {}
        need_of = [needs.setdefault(getattr(node, "skills", None), len(needs)) for node in day.nodes]
        self._needs, self._need_of = list(needs), np.array(need_of)
        self._rows: dict[Hashable, Any] = {}
        self._may_serve = day.by_type(self._row)

    def _row(self, vehicle: Vehicle) -> Any:
        """(n,). Vehicles that may serve the same stops share it."""
        if (key := (vehicle.skills, vehicle.allowed)) not in self._rows:
            row = np.array([need is not None and need <= vehicle.skills for need in self._needs])[self._need_of]
            self._rows[key] = row if vehicle.allowed is None else row & np.isin(np.arange(len(row)), vehicle.allowed)
        return self._rows[key]

    def drive(self, state: State, leg: Leg) -> Step:
        return Step(feasible=self._may_serve(leg.vehicle_type, leg.to)) if leg.serves else Step()

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> None:
        for node in route.stops:
            if vehicle.allowed is not None and node not in vehicle.allowed:
                raise InvalidSolution(f"the vehicle of route {number} may not serve stop {{}}", node)
            if lacking := self.day.stops[node].skills - vehicle.skills:
                skills = ", ".join(sorted(map(str, lacking))).replace("{", "{{").replace("}", "}}")
                raise InvalidSolution(f"stop {{}} needs {skills}, which the vehicle of route {number} lacks", node)

    def precheck(self) -> None:
        served = np.any(list(self._rows.values()), axis=0)
        for node in self.day.required:
            if not served[node]:
                raise Infeasible("no vehicle has the skills and the permission to serve stop {}", node)

"""A vehicle reloads only at its own depots, and only so often."""

import numpy as np
import torch

from dpframe import InvalidSolution, Leg, State, Step
from dpframe.timing import Driven
from dpframe_vrp.day import Day, DayRule
from dpframe_vrp.records import Vehicle


class Reloads(DayRule):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        size, is_depot = len(day.nodes), np.array([node not in day.stops for node in range(len(day.nodes))])
        depots = np.flatnonzero(is_depot)
        self._column = day.table(is_depot.cumsum() - 1)
        self._may_reload = day.by_type(lambda vehicle: np.isin(depots, vehicle.reloads))
        self._most = day.by_type(lambda vehicle: size if vehicle.max_reloads is None else vehicle.max_reloads)
        self._counted = any(vehicle.max_reloads is not None for vehicle in day.vehicles)

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"reloads": torch.int64} if self._counted else {}

    def drive(self, state: State, leg: Leg) -> Step:
        if not leg.calls:
            return Step()
        feasible = self._may_reload(leg.vehicle_type, self._column[leg.to])
        if not self._counted:
            return Step(feasible=feasible)
        return Step(feasible=feasible & (state.reloads < self._most(leg.vehicle_type)), reloads=state.reloads + 1)

    def check_route(self, route: Driven, vehicle: Vehicle, number: int) -> None:
        depots = [node for node in route[1:-1] if node not in self.day.stops]
        if foreign := set(depots) - set(vehicle.reloads):
            raise InvalidSolution(f"the vehicle of route {number} may not reload at {{}}", min(foreign))
        if vehicle.max_reloads is not None and len(depots) > vehicle.max_reloads:
            raise InvalidSolution(f"route {number} has {len(depots)} reloads, but the limit is {vehicle.max_reloads}")

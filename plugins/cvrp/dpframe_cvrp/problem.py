"""The capacitated vehicle routing problem, with optional limits on the fleet and on a route's length."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from dpframe import Infeasible, Instance, Loads, Move, Pareto, Score, State, Step, policies
from dpframe_cvrp import generators
from dpframe_cvrp.fleet import FleetProblem

DEPOT = 0


@attrs.frozen(eq=False, repr=False)
class Cvrp(FleetProblem):
    file_types = ("CVRP", "ACVRP", "DCVRP", "ADCVRP", "VRP")
    honours = ("demand", "capacity", "vehicles", "max_length")
    distributions = tuple(generators.DISTRIBUTIONS)

    def state_variables(self) -> dict[str, torch.dtype]:
        # Each limit needs a resource of its own, or dominance would discard the only solutions that keep to it.
        variables = {"load": torch.int64}
        if self.limits_fleet:
            variables |= {"routes": torch.int64, "unserved": torch.int64}
        if self.max_length is not None:
            variables["length"] = torch.float64
        return variables

    def initial_solution(self) -> dict[str, float]:
        values = {"load": 0, "routes": 0, "unserved": int(self.whole_loads[0].sum()), "length": 0}
        return {name: values[name] for name in self.state_variables()}

    def feasible_actions(self, state: State, move: Move) -> Step:
        demand, capacity = self.whole_loads
        direct = self.distance[state.node, move.to]
        back, out = self.distance[state.node, DEPOT], self.distance[DEPOT, move.to]
        after = {"load": torch.where(move.via_depot, 0, state.load) + demand[move.to]}
        feasible = after["load"] <= capacity
        if self.vehicles is not None and self.limits_fleet:
            after |= {"routes": state.routes + move.via_depot, "unserved": state.unserved - demand[move.to]}
            room = (int(self.vehicles) - after["routes"] + 1) * capacity - after["load"]
            feasible &= (after["routes"] <= self.vehicles) & (after["unserved"] <= room)
        if self.max_length is not None:
            after["length"] = torch.where(move.via_depot, out, state.length + direct) + self.service[move.to]
            feasible &= ~move.via_depot | (state.length + back <= self.length_limit)
            feasible &= after["length"] + self._way_home[move.to] <= self.length_limit
        return Step(cost=torch.where(move.via_depot, back + out, direct), feasible=feasible, **after)

    def dominance_rule(self) -> Pareto:
        # "unserved" follows from the visited set, so it never differs between rivals.
        return Pareto(lower=("cost", *(name for name in self.state_variables() if name != "unserved")))

    def scoring_policy(self) -> Callable[[Any], Score]:
        return policies.priced

    @functools.cached_property
    def _way_home(self) -> Tensor:
        return self._shortest_to_depot(self.distance)

    def _shortest_to_depot(self, distance: Tensor) -> Tensor:
        """Least length from each node. A detour can beat the direct arc, so these are shortest paths."""
        home = distance[:, DEPOT].double()
        if distance.min() < 0:
            return torch.where(torch.arange(self.size, device=home.device) == DEPOT, 0.0, -torch.inf).double()
        while True:
            onward = home + self.service
            shorter = torch.cat([(rows + onward).amin(dim=1) for rows in distance.split(256)]).minimum(home)
            if torch.equal(shorter, home):
                return home
            home = shorter

    def precheck(self) -> None:
        super().precheck()
        if self.max_length is not None:
            least = self._shortest_to_depot(self.distance.T) + self.service + self._way_home
            for node in (least > self.length_limit).nonzero()[:1, 0].tolist():
                limit = f"but the limit is {self.max_length:g}"
                raise Infeasible(f"any route to customer {{}} is at least {least[node]:g} long, {limit}", node)

    def features(self, neighbours: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        return Loads(*self.whole_loads).features(self, neighbours)

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        return generators.DISTRIBUTIONS[distribution](rng, size)

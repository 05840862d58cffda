"""The capacitated vehicle routing problem with time windows. The cost is the distance, without waiting."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from dpframe import InputError, Instance, Move, Pareto, Score, State, Step, Text, policies
from dpframe_vrptw import generators, reader
from dpframe_vrptw.data import TimedFleet

DEPOT = 0


@attrs.frozen(eq=False, repr=False, slots=False)
class Vrptw(TimedFleet):
    file_types = ("VRPTW", "CVRPTW")
    honours = ("demand", "capacity", "vehicles", "windows", "travel_time")
    distributions = ("solomon",)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.max_length is not None:
            raise InputError(f"the plugin {self.name} cannot honour a route-length limit, but got {self.max_length}")

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"load": torch.int64, "time": torch.float64} | ({"routes": torch.int64} if self.limits_fleet else {})

    def initial_solution(self) -> dict[str, float | Tensor]:
        return {name: self.opens[DEPOT] if name == "time" else 0 for name in self.state_variables()}

    def feasible_actions(self, state: State, move: Move) -> Step:
        demand, capacity = self.whole_loads
        origin = torch.where(move.via_depot, DEPOT, state.node)
        arrival = torch.where(move.via_depot, self.opens[DEPOT], state.time) + self.travel[origin, move.to]
        time = arrival.maximum(self.opens[move.to])
        after = {"load": torch.where(move.via_depot, 0, state.load) + demand[move.to], "time": time}
        feasible = (after["load"] <= capacity) & (time <= self.closes[move.to])
        feasible &= time + self.shortest[:, DEPOT][move.to] <= self.closes[DEPOT]
        feasible &= ~move.via_depot | (state.time + self.travel[state.node, DEPOT] <= self.closes[DEPOT])
        if self.vehicles is not None and self.limits_fleet:
            after["routes"] = state.routes + move.via_depot
            feasible &= after["routes"] <= self.vehicles
        cost = torch.where(move.via_depot, self.distance[state.node, DEPOT], 0) + self.distance[origin, move.to]
        return Step(cost=cost, feasible=feasible, **after)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower=("cost", *self.state_variables()))

    def scoring_policy(self) -> Callable[[Any], Score]:
        return policies.priced

    def features(self, neighbours: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        node, edge = super().features(neighbours)
        demand, capacity = self.whole_loads
        return np.hstack([node, (3 * demand / capacity).numpy(force=True)[:, None]]), edge

    @classmethod
    def read(cls, text: Text, rounding: str) -> Instance | None:
        return reader.read_solomon(text, rounding)

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        return generators.solomon(rng, size)

"""The CVRP as others would write it."""

import attrs
import numpy as np
import torch

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_vrp import Depot, Stop, Vehicle, Vrp


@attrs.frozen(eq=False, repr=False)
class Plain(dpframe.Problem):
    demand: torch.Tensor = attrs.field(converter=dpframe.as_table)
    capacity: float = attrs.field(converter=float)

    honours = ("demand", "capacity")
    via_depot = True

    def state_variables(self):
        return {"load": torch.float64}

    def initial_solution(self):
        return {"load": 0}

    def leg(self, state, move):
        via = self.distance[state.node, 0] + self.distance[0, move.to]
        return torch.where(move.via_depot, via, self.distance[state.node, move.to])

    def feasible_actions(self, state, move):
        load = torch.where(move.via_depot, 0, state.load) + self.demand[move.to]
        return dpframe.Step(cost=self.leg(state, move), feasible=load <= self.capacity, load=load)

    def dominance_rule(self):
        return dpframe.Pareto(lower=("cost", "load"))


class CountingDown(Plain):
    """The room left, in thousandths, in the second place of a vector."""

    def state_variables(self):
        return {"room": (torch.float64, 2)}

    def initial_solution(self):
        return {"room": [1e6, self.capacity / 1000]}

    def feasible_actions(self, state, move):
        full = torch.tensor(self.initial_solution()["room"], dtype=torch.float64)
        room = torch.where(move.via_depot[:, None], full, state.room) - self.demand[move.to, None].double() / 1000
        return dpframe.Step(cost=self.leg(state, move), feasible=(room >= -1e-9).all(dim=1), room=room)

    def dominance_rule(self):
        return dpframe.Pareto(lower="cost", higher="room")


def instance(size=40, seed=3):
    return Cvrp.generate(np.random.default_rng(seed), size, "uchoa")


def vrp(data, vehicles=None, depots=1, stop=lambda node, demand: {"delivery": demand}, **options):
    nodes = [
        Depot(at) if node < depots else Stop(at, **stop(node, demand))
        for node, (at, demand) in enumerate(zip(data.coordinates.tolist(), data.demand.tolist(), strict=True))
    ]
    return Vrp(nodes, vehicles or [Vehicle(count=None, capacity=data.capacity)], distance=data.distance, **options)

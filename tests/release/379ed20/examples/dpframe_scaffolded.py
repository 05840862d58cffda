"""Open vehicle routing: vehicles of one capacity leave the depot, and stay at their last customer."""

import itertools
import math

import attrs
import torch

import dpframe


@attrs.frozen(eq=False, repr=False)
class Scaffolded(dpframe.Problem):
    # Fields are filled from the fields of dpframe.Instance with the same names. `distance` is inherited.
    demand: torch.Tensor = attrs.field(converter=dpframe.as_table)
    capacity: float = attrs.field(converter=float)

    name = "scaffolded"
    honours = ("demand", "capacity")
    via_depot = True

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"load": torch.float64}

    def initial_solution(self) -> dict[str, float]:
        return {"load": 0}

    def feasible_actions(self, state: dpframe.State, move: dpframe.Move) -> dpframe.Step:
        # Each tensor has one row for each pair of a partial solution and a move. The last move goes to node 0.
        origin = torch.where(move.via_depot, 0, state.node)
        cost = torch.where(move.to == 0, 0, self.distance[origin, move.to])
        load = torch.where(move.via_depot, 0, state.load) + self.demand[move.to]
        return dpframe.Step(cost=cost, feasible=load <= self.capacity, load=load)

    def dominance_rule(self) -> dpframe.Pareto:
        return dpframe.Pareto(lower=("cost", "load"))

    def scoring_policy(self) -> str:
        return "priced"

    def check(self, routes: list[list[int]]) -> float:
        """The rules once more, without the hooks, so that each can be tested against the other."""
        demand, distance = self.demand.tolist(), self.distance.numpy(force=True)
        for route in routes:
            if sum(demand[node] for node in route) > self.capacity:
                raise dpframe.InvalidSolution("the route that begins with node {} is overloaded", route[1])
        cost = math.fsum(distance[leg] for route in routes for leg in itertools.pairwise(route[:-1]))
        if cost == math.inf:
            raise dpframe.InvalidSolution("a route uses a forbidden arc")
        return cost


@dpframe.hookimpl
def dpframe_problems() -> list[type[dpframe.Problem]]:
    return [Scaffolded]

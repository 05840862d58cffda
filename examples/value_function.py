"""Learns what it costs to finish a partial CVRP solution, and ranks the beam by the cost so far plus that value.

The network learns from dpframe's own solutions of generated instances, in about half a minute on one core. It is then
compared with the policy `cost`, at the same beam, on instances that it has not seen.
"""

import itertools
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

import dpframe
from dpframe import Score, State
from dpframe_cvrp import Cvrp

NEIGHBOURS, WIDTH, BATCH = 4, 32, 32
SHUFFLES = 4
"""Each solution is learned from in so many orders of its routes."""


def perceptron(inputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))


def node_features(problem: Any) -> Tensor:
    """(n, 2 + NEIGHBOURS): the share of a vehicle that a node takes, its way home, and its shortest arcs."""
    distance = problem.distance.float()
    shortest = distance.topk(NEIGHBOURS + 1, largest=False).values[:, 1:]
    return torch.column_stack([problem.demand / problem.capacity, distance[:, 0], 5 * shortest])


class ValueFunction(nn.Module):
    """The cost to go is a price for each unvisited stop, plus a term for the vehicle that is under way."""

    def __init__(self) -> None:
        super().__init__()
        self.price, self.vehicle = perceptron(2 + NEIGHBOURS), perceptron(4 + NEIGHBOURS)

    def forward(self, features: Tensor, load: Tensor, demand_left: Tensor) -> Tensor:
        """The vehicle's term, from the features of its node. Amounts are shares of its capacity."""
        amounts = torch.stack([load, demand_left.clamp(max=2)], dim=-1)
        return self.vehicle(torch.cat([features, amounts], dim=-1))[..., 0]

    @torch.no_grad()
    def policy(self, problem: Any) -> Score:
        features, (_, capacity) = node_features(problem), problem.whole_loads

        def estimate(state: State) -> Tensor:
            demand_left = state.visited.sum_unvisited(features[None, :, 0], 0)
            return self(features[state.node], (state.load / capacity).float(), demand_left.float())

        return Score(cost=1.0, prices=self.price(features)[:, 0], estimate=estimate)


def walk(problem: Any, routes: list[list[int]]) -> tuple[Tensor, Tensor, Tensor]:
    """For each stop in turn: its features, the load after it, and the cost from there to the end.

    Each route begins and ends at the depot.
    """
    features, path = node_features(problem), torch.tensor([node for route in routes for node in route[1:]])
    to_go = problem.distance[path[:-1], path[1:]].flip(0).cumsum(0).flip(0)
    loads = torch.cat([features[route[1:-1], 0].cumsum(0) for route in routes])
    return features[path[path != 0]], loads, to_go[path[:-1] != 0].float()


def after_each(values: Tensor) -> Tensor:
    """For each stop, the sum over the stops that follow it."""
    return values.sum(1, keepdim=True) - values.cumsum(1)


def train(problems: list[Any], rng: np.random.Generator, steps: int = 3000) -> ValueFunction:
    walks = []
    for problem in problems:
        routes = dpframe.solve(problem, beam_size=300, threads=1).routes
        for _ in range(SHUFFLES):
            shuffled = [routes[index][:: rng.choice([1, -1])] for index in rng.permutation(len(routes))]
            walks.append(walk(problem, shuffled))
    data = [torch.stack(column) for column in zip(*walks, strict=True)]

    torch.manual_seed(int(rng.integers(2**31)))
    value = ValueFunction()
    optimiser = torch.optim.Adam(value.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, max_lr=0.01, total_steps=steps)
    for batch in torch.randint(len(walks), (steps, BATCH)):
        features, loads, to_go = (column[batch] for column in data)
        prices, demand_left = after_each(value.price(features)[..., 0]), after_each(features[..., 0])
        error = prices + value(features, loads, demand_left) - to_go
        # States in one beam differ in a few moves, so the errors over single moves matter most.
        loss = error.diff().square().mean() + 0.01 * error.square().mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return value


def generate(count: int, nodes: int, rng: np.random.Generator) -> list[Any]:
    return [Cvrp.from_instance(Cvrp.generate(rng, nodes, "nazari")) for _ in range(count)]


def mean_cost(problems: list[Any], policy: Any, beam_size: int) -> float:
    """On the complete graph, so that the policy alone decides."""
    results = [dpframe.solve(each, policy=policy, beam_size=beam_size, dense=True, threads=1) for each in problems]
    return float(np.mean([result.cost for result in results]))


if __name__ == "__main__":
    generator = np.random.default_rng(0)
    learned = train(generate(400, 51, generator), generator)
    for size, beam in itertools.product((51, 101), (10, 1000)):
        unseen = generate(20, size, np.random.default_rng(size))
        plain, guided = (mean_cost(unseen, policy, beam) for policy in ("cost", learned.policy))
        print(f"{size - 1} stops, beam {beam}: cost {plain:.2f}, learned {guided:.2f} ({guided / plain - 1:+.1%})")

"""The priced policy of the TSP."""

from __future__ import annotations

import torch
from torch import Tensor

from dpframe import Problem, Score, State, nearest, policies, spacing
from dpframe._tune import TUNE
from dpframe_tsp import one_tree


def priced(problem: Problem) -> Score:
    """Prices from 1-trees. Those need undirected edges, so an asymmetric instance takes the assignment's."""
    if not problem.symmetric or problem.size < 4:
        return policies.priced(problem)
    distance = problem.distance.numpy(force=True)
    neighbours = nearest(distance, one_tree.NEIGHBOURS)
    unit = spacing(distance, neighbours)
    prices, origins, targets, usage = one_tree.relax(distance, neighbours, unit)
    weight = TUNE["t_cost"]
    # The current node still has one of its two edges to pay.
    departure = torch.from_numpy(weight * prices / 2)

    def estimate(state: State) -> Tensor:
        return departure.to(state.node.device)[state.node]

    return Score(
        cost=weight / unit,
        heat=1.0,
        potential=TUNE["t_potential"],
        prices=weight * prices,
        estimate=estimate,
        reheat=policies.blend(origins, targets, usage, TUNE["t_share"]),
        inherit=True,
    )

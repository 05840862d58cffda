"""What the tree relaxation says about a TSP instance, as a scoring policy and as features for a network."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from dpframe import Problem, Score, policies
from dpframe_tsp.relaxation import Relaxation

Array = NDArray[Any]

COST_WEIGHT = 1.4
"""The heat that one typical edge's cost is worth. Like the other weights, it is tuned on generated instances."""


def priced(problem: Any) -> Score:
    """Cost so far and the prices of unvisited nodes. An asymmetric instance takes its prices from the assignment."""
    if (relaxed := problem.relaxation) is None:
        return policies.priced(problem)
    # The current node still has one of its two edges to pay.
    departure = torch.from_numpy(COST_WEIGHT * relaxed.prices / 2).to(problem.distance.device)
    return Score(
        cost=COST_WEIGHT / relaxed.unit,
        heat=1.0,
        potential=2.6,
        prices=COST_WEIGHT * relaxed.prices,
        estimate=lambda state: departure[state.node],
        reheat=policies.blend(relaxed.origins, relaxed.targets, relaxed.usage, share=0.1, power=0.55),
        inherit=True,
        correctable=True,
    )


def features(problem: Problem, relaxed: Relaxation | None, neighbours: Array) -> tuple[Array, Array]:
    """(n, 1) and (n, k, 3) inputs that do not change when the instance is moved, rotated or scaled."""
    size = problem.size
    if relaxed is None:
        return np.zeros((size, 1), np.float32), np.zeros((*neighbours.shape, 3), np.float32)
    keys, wanted = relaxed.origins * size + relaxed.targets, np.arange(size)[:, None] * size + neighbours
    slot = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    usage = np.where(keys[slot] == wanted, relaxed.usage[slot], 0.0)
    lengths = np.take_along_axis(problem.distance.numpy(force=True), neighbours, axis=1) / relaxed.unit
    reduced = (lengths - (relaxed.prices[:, None] + relaxed.prices[neighbours]) / 2).clip(-30, 30)
    edge = [2 * usage - 0.5, 1 + np.log(usage + 0.01) / 2.5, np.arcsinh(2 * reduced) - 1]
    return np.arcsinh(relaxed.prices[:, None]).astype(np.float32) - 1, np.stack(edge, axis=-1).astype(np.float32)

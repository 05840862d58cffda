"""The scoring policies that suit any problem."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from dpframe.guidance.neighbours import contrast, nearest
from dpframe.model.instance import Array
from dpframe.model.problem import Problem
from dpframe.model.scoring import Score
from dpframe.model.state import State
from dpframe.runtime.budget import check_deadline

COST_WEIGHT = 0.7
"""The heat that one typical edge's cost is worth. Like the other weights, it is tuned on generated instances."""


def cost(problem: Problem) -> Score:
    """Classic restricted DP: keep the cheapest partial solutions."""
    return Score(cost=1.0)


def heat(problem: Problem) -> Score:
    """Keep the partial solutions with the most heat."""
    return Score(heat=1.0, balance=True)


def heat_potential(problem: Problem) -> Score:
    """The paper's policy: heat so far plus the heat potential of the unvisited nodes."""
    return Score(heat=1.0, potential=1.0, depot_potential=False, balance=True)


def priced(problem: Problem) -> Score:
    """Cost so far plus the assignment relaxation's estimate of the cost to go, with heat and potential."""
    distance = problem.distance.numpy(force=True)
    separation = problem.separation()
    outgoing, incoming = nearest(separation, 20), nearest(separation.T, 20)
    nodes = np.repeat(np.arange(problem.size), outgoing.shape[1])
    arcs = np.unique(np.concatenate([nodes * problem.size + outgoing.ravel(), incoming.ravel() * problem.size + nodes]))
    origins, targets = np.divmod(arcs[np.isfinite(separation.ravel()[arcs])], problem.size)
    unit = contrast(distance, outgoing)
    leaving, entering, usage = _assignment(origins, targets, distance[origins, targets] / unit, problem.size)
    departure = torch.from_numpy(COST_WEIGHT * leaving).to(problem.distance.device)

    def estimate(state: State) -> Tensor:
        return departure[state.node]

    return Score(
        cost=COST_WEIGHT / unit,
        heat=1.0,
        potential=1.9,
        prices=COST_WEIGHT * (leaving + entering),
        estimate=estimate,
        reheat=blend(origins, targets, usage, share=0.45, power=0.5),
        inherit=True,
    )


def blend(origins: Array, targets: Array, values: Array, share: float, power: float = 1.0) -> Callable[[Array], Array]:
    """A ``Score.reheat`` that mixes a ``share`` of the sparse heatmap ``values`` into the provider's.

    The mix is raised to ``power``. A power below 1 tells unlikely edges from hopeless ones, much as a logarithm would.
    """

    def reheat(heatmap: Array) -> Array:
        heatmap *= 1 - share
        heatmap[origins, targets] += share * values
        heatmap **= power
        return heatmap

    return reheat


def _assignment(origins: Array, targets: Array, lengths: Array, size: int) -> tuple[Array, Array, Array]:
    """Sinkhorn's iteration while cooling: duals for leaving and for entering each node, and each arc's usage."""
    leaving, entering, usage = np.zeros(size), np.zeros(size), np.zeros(len(lengths))

    def balance(duals: Array, ends: Array, temperature: float) -> Array:
        slack = lengths - leaving[origins] - entering[targets]
        least = np.full(size, np.inf)
        np.minimum.at(least, ends, slack)
        weights = np.exp((least[ends] - slack) / temperature)
        totals = np.bincount(ends, weights, size)
        linked = totals > 0
        duals[linked] += least[linked] - temperature * np.log(totals[linked])
        return np.asarray(weights / totals[ends])

    for temperature in np.geomspace(2.0, 0.3, 60):
        check_deadline()
        balance(entering, targets, temperature)
        usage = balance(leaving, origins, temperature)
    return leaving, entering, usage

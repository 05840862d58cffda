"""Prices from the assignment relaxation, which needs nothing but distances."""

import numpy as np

from dpframe.guidance.neighbours import contrast, nearest
from dpframe.guidance.prices.pricing import Pricing
from dpframe.model.answers import checked_separation
from dpframe.model.data.instance import Array
from dpframe.model.problem import Problem
from dpframe.runtime.budget import check_deadline

NEIGHBOURS = 20


def price_assignment(problem: Problem, rate: float = 1.0) -> Pricing:
    """``rate`` is what a unit of distance costs."""
    distance = problem.distance.numpy(force=True)
    separation = checked_separation(problem)
    outgoing, incoming = nearest(separation, NEIGHBOURS), nearest(separation.T, NEIGHBOURS)
    nodes = np.repeat(np.arange(problem.size), outgoing.shape[1])
    arcs = np.unique(np.concatenate([nodes * problem.size + outgoing.ravel(), incoming.ravel() * problem.size + nodes]))
    origins, targets = np.divmod(arcs[np.isfinite(separation[np.divmod(arcs, problem.size)])], problem.size)
    unit = contrast(distance, outgoing)
    leaving, entering, usage = _sinkhorn(origins, targets, distance[origins, targets] / unit, problem.size)
    prices, finish, visits = leaving + entering, leaving[None, :, None], np.ones((1, problem.size))
    return Pricing(origins, targets, usage, visits, prices, finish, unit=rate * unit)


def _sinkhorn(origins: Array, targets: Array, lengths: Array, size: int) -> tuple[Array, Array, Array]:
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

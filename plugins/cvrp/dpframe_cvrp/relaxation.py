"""The q-route relaxation, softened: routes may repeat nodes, though not in a 2-cycle, and use up one resource.

Every such route gets the weight exp((sum of its prices - its length) / temperature). The prices are moved until each
node is visited once in total. Unlike a subgradient step, which sees one route, this informs all prices at once, so
the number of iterations does not grow with the instance; it also yields the usage of every arc.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dpframe import check_deadline, jit

Array = NDArray[Any]

ITERATIONS = 60
MOMENTUM = 0.8
EXPONENT = 200.0
"""The most temperatures that a depot edge may span, which keeps every weight within float64."""
TINY = 1e-300


class Network(NamedTuple):
    """Arcs sorted by origin, depot arcs included. Taking an arc at level r of the resource leads to the level
    max(r + use, earliest[target]), which may not exceed latest[target]. Between customers, ``use`` is at least 1."""

    origins: Array
    targets: Array
    lengths: Array
    use: Array
    earliest: Array
    latest: Array


class Relaxation(NamedTuple):
    prices: Array
    """(n,), in units of length."""
    finish: Array
    """(n, levels): the soft minimum of length minus prices from a node and level back to the depot."""
    usage: Array
    """(arcs,): how often each arc is taken."""


@jit
def _backward(network: Network, reverse: Array, weights: Array, onward: Array, total: Array) -> None:
    """onward[r, a]: the weight of all ways home that begin with arc a at level r. total[r, i] sums it over i's arcs."""
    origins, targets, _, use, earliest, latest = network
    for level in range(len(total) - 1, -1, -1):
        total[level] = 0.0
        # The depot's own arcs come first in the list and may use nothing, so they are handled last.
        for arc in range(len(origins) - 1, -1, -1):
            target = np.uint64(targets[arc])
            after = np.uint64(max(level + use[arc], earliest[target]))
            weight = 0.0
            if after <= np.uint64(latest[target]):
                rest = max(total[after, target] - onward[after, np.uint64(reverse[arc])], 0.0)
                weight = weights[arc] * (rest if target else 1.0)
            onward[level, arc] = weight
            total[level, np.uint64(origins[arc])] += weight


@jit
def _forward(network: Network, reverse: Array, weights: Array, onward: Array, inward: Array, usage: Array) -> None:
    """inward[r, a]: the weight of all ways from the depot that reach level r and may not go on by arc a."""
    origins, targets, _, use, earliest, latest = network
    arrived = np.zeros((len(onward), len(latest)))
    arrived[earliest[0], 0] = 1.0
    inward[:] = 0.0
    usage[:] = 0.0
    for level in range(len(onward)):
        for arc in range(len(origins)):
            before = max(arrived[level, np.uint64(origins[arc])] - inward[level, arc], 0.0)
            usage[arc] += before * onward[level, arc]
            target = np.uint64(targets[arc])
            after = np.uint64(max(level + use[arc], earliest[target]))
            if target and after <= np.uint64(latest[target]):
                arrived[after, target] += before * weights[arc]
                inward[after, np.uint64(reverse[arc])] += before * weights[arc]


def arcs_between(neighbours: Array, distance: Array) -> tuple[Array, Array]:
    """Origins and targets of the allowed arcs: both ways between neighbours, and to and from the depot."""
    size = len(neighbours)
    others = np.hstack([neighbours, np.zeros((size, 1), np.int64)])[1:].ravel()
    nodes = np.repeat(np.arange(1, size), neighbours.shape[1] + 1)
    origins, targets = np.divmod(np.unique([nodes * size + others, others * size + nodes]), size)
    allowed = np.isfinite(distance[origins, targets])
    return origins[allowed], targets[allowed]


def relax(network: Network, prices: Array, temperature: float) -> Relaxation:
    """Improve the first guess ``prices``."""
    origins, targets, lengths = network[:3]
    size, levels, arcs = len(prices), int(network.latest.max()) + 1, len(origins)
    at_depot = (origins == 0) | (targets == 0)
    temperature = max(temperature, np.abs(lengths[at_depot]).max(initial=0) / EXPONENT)

    # Arcs without a reverse, and those at the depot, where turning back is a real route, point at a spare column.
    keys, wanted = origins * size + targets, targets * size + origins
    reverse = np.searchsorted(keys, wanted)
    reverse[(np.append(keys, -1)[reverse] != wanted) | at_depot] = arcs

    onward, inward = np.zeros((2, levels, arcs + 1))
    total, usage = np.zeros((levels, size)), np.zeros(arcs)
    prices, velocity, pace = prices.astype(np.float64), np.zeros(size), np.ones(size)
    prices[0], previous = 0.0, np.zeros(size)
    for iteration in range(ITERATIONS):
        check_deadline()
        prices += velocity
        with np.errstate(all="ignore"):
            weights = np.exp(np.minimum((prices[targets] - lengths) / temperature, 2.5 * EXPONENT))
            _backward(network, reverse, weights, onward, total)
            _forward(network, reverse, weights, onward, inward, usage)
            visits = np.bincount(targets, usage, size)
            stops = visits[1:].sum() / visits[0]
        if not np.isfinite(visits.sum()):
            velocity = np.where(np.arange(size) > 0, -4 * temperature - 0.05 * np.abs(prices), 0.0)
            continue
        excess = np.where(visits > 0, np.log(visits + TINY), 0.0)
        excess[0] = 0.0
        # A change of all prices on a route changes its weight `stops` times over, hence the step. Nodes on longer
        # routes than the mean overshoot, which shows as a change of sign, and are slowed down.
        overshot = (excess * previous < 0) & (np.abs(excess) > 0.8 * np.abs(previous)) & (np.abs(excess) > 0.5)
        pace = np.where(overshot, 0.6 * pace, np.minimum(1.05 * pace, 1.0))
        momentum = np.where((excess * velocity > 0) & (np.abs(excess) > 1), 0.0, MOMENTUM if iteration > 4 else 0.0)
        velocity = momentum * velocity - pace * temperature * excess / (stops if stops > 1 else 1.0)
        previous = excess
    finish = -temperature * np.log(np.nan_to_num(total.T, nan=1.0).clip(TINY))
    return Relaxation(prices, finish, np.nan_to_num(usage).clip(0, 1))

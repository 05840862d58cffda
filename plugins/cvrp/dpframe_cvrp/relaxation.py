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
LARGE = 600
"""Beyond this many nodes, the relaxation gives up some accuracy to leave time for the search."""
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


class _Arcs(NamedTuple):
    """The network as the kernels read it, in unsigned types, which spare them the test for negative indices."""

    starts: Array
    """Node i's arcs are starts[i]:starts[i + 1]."""
    targets: Array
    reverse: Array
    after: Array
    """(levels, arcs): the level after taking an arc, or the spare last level, which leads nowhere."""


@jit
def _backward(arcs: _Arcs, weights: Array, onward: Array, total: Array) -> None:
    """onward[r, a]: the weight of all ways home that begin with arc a at level r. total[r, i] sums it over i's arcs,
    except that total[r, 0] is 1: the way is complete."""
    starts, targets, reverse, after = arcs
    for level in range(len(after) - 1, -1, -1):
        # The depot's own arcs may use nothing of the resource, so they are handled last.
        for node in range(len(starts) - 2, -1, -1):
            weight = 0.0
            for arc in range(starts[node], starts[node + 1]):
                then = after[level, arc]
                onward[level, arc] = weights[arc] * max(total[then, targets[arc]] - onward[then, reverse[arc]], 0.0)
                weight += onward[level, arc]
            total[level, node] = weight if node else 1.0


@jit
def _forward(arcs: _Arcs, weights: Array, onward: Array, inward: Array, start: int, usage: Array) -> None:
    """Fill in the usage of each arc. inward[r, a] is the weight of the ways to level r that may not go on by arc a."""
    starts, targets, reverse, after = arcs
    arrived, usage[:] = np.zeros((len(onward), len(starts) - 1)), 0.0
    for level in range(start, len(after)):
        arrived[level, 0] = level == start
        for node in range(len(starts) - 1):
            here = arrived[level, node]
            for arc in range(starts[node], starts[node + 1] if here > 0 else starts[node]):
                before = max(here - inward[level, arc], 0.0)
                inward[level, arc] = 0.0
                usage[arc] += before * onward[level, arc]
                arrived[after[level, arc], targets[arc]] += before * weights[arc]
                inward[after[level, arc], reverse[arc]] += before * weights[arc]


def _for_kernels(network: Network, at_depot: Array) -> _Arcs:
    origins, targets, _, use, earliest, latest = network
    size, levels = len(latest), int(latest.max()) + 1
    # Arcs without a reverse, and those at the depot, where turning back is a real route, point at a spare column.
    keys, wanted = origins * size + targets, targets * size + origins
    reverse = np.searchsorted(keys, wanted)
    reverse[(np.append(keys, -1)[reverse] != wanted) | at_depot] = len(keys)
    after = np.maximum(
        np.arange(levels, dtype=np.int32)[:, None] + use.astype(np.int32), earliest[targets].astype(np.int32)
    )
    after[after > latest[targets]] = levels
    starts = np.searchsorted(origins, np.arange(size + 1))
    return _Arcs(
        starts.astype(np.uint64), targets.astype(np.uint32), reverse.astype(np.uint32), after.astype(np.uint16)
    )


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
    size, levels = len(prices), int(network.latest.max()) + 1
    at_depot = (origins == 0) | (targets == 0)
    temperature = max(temperature, np.abs(lengths[at_depot]).max(initial=0) / EXPONENT)
    arcs = _for_kernels(network, at_depot)
    onward, inward = np.zeros((2, levels + 1, len(origins) + 1))
    total, usage = np.zeros((levels + 1, size)), np.zeros(len(origins))
    total[:levels, 0] = 1.0
    prices, velocity, pace = prices.astype(np.float64), np.zeros(size), np.ones(size)
    prices[0], previous = 0.0, np.zeros(size)
    for iteration in range(round(ITERATIONS * np.clip(np.sqrt(LARGE / size), 0.4, 1))):
        check_deadline()
        prices += velocity
        with np.errstate(all="ignore"):
            weights = np.exp(np.minimum((prices[targets] - lengths) / temperature, 2.5 * EXPONENT))
            _backward(arcs, weights, onward, total)
            _forward(arcs, weights, onward, inward, int(network.earliest[0]), usage)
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
    finish = -temperature * np.log(np.nan_to_num(total[:levels].T, nan=1.0).clip(TINY))
    return Relaxation(prices, finish, np.nan_to_num(usage).clip(0, 1))

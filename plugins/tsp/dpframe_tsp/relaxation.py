"""Held and Karp's 1-tree relaxation on a sparse graph: a price for each node and a usage for each edge."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from dpframe import check_deadline, jit, nearest, spacing

Array = NDArray[Any]

NEIGHBOURS = 8
ITERATIONS, AVERAGED = 250, 125
AT_ONCE = 5
"""The steps between two looks at the clock. It divides both of those."""
NOISE = 0.3
FORBIDDEN = 1e6
"""The length, in units of spacing, that stands in for a forbidden edge that the graph needs to stay connected."""


@jit
def _connecting_edges(distance: Array, links: Array) -> None:
    """Fill (2, n) with each node's parent in a minimum spanning tree, and that in the nearest-neighbour tour.

    Near neighbours alone leave clusters apart, and without a tour in the graph the multipliers would diverge.
    """
    size = len(distance)
    for kind in range(2):
        pending, reach, node = np.arange(size), np.full(size, np.inf), 0
        for left in range(size - 1, 0, -1):
            best = 1
            for slot in range(1, left + 1):
                other = pending[slot]
                if kind == 1 or distance[node, other] < reach[slot]:
                    reach[slot], links[kind, other] = distance[node, other], node
                if reach[slot] < reach[best]:
                    best = slot
            node = pending[best]
            pending[best], reach[best] = pending[left], reach[left]
        links[kind, 0] = node if kind == 1 else 1


@jit
def _one_tree(starts: Array, targets: Array, edge_of: Array, weights: Array, edges: Array) -> int:
    """Fill ``edges`` with Prim's tree on nodes 1 to n - 1 and the two lightest edges of node 0, and count them.

    The tree's rim is about the root of n nodes long, so scanning it is quicker than a heap.
    """
    size, count, length = len(starts) - 1, 0, 1
    reach, link, rim = np.full(size, np.inf), np.full(size, -1), np.ones(size, np.int64)
    reach[0] = -np.inf
    while length:
        best, least = 0, reach[rim[0]]
        for slot in range(1, length):
            if reach[rim[slot]] < least:
                best, least = slot, reach[rim[slot]]
        node, length = rim[best], length - 1
        rim[best], reach[node] = rim[length], -np.inf
        if link[node] >= 0:
            edges[count] = link[node]
            count += 1
        for arc in range(starts[node], starts[node + 1]):
            other, weight = targets[arc], weights[edge_of[arc]]
            if weight < reach[other]:
                rim[length] = other
                length += link[other] < 0
                reach[other], link[other] = weight, edge_of[arc]
    first, second = edge_of[0], edge_of[1]
    for edge in edge_of[1 : starts[1]]:
        if weights[edge] < weights[first]:
            first, second = edge, first
        elif weights[edge] < weights[second]:
            second = edge
    edges[count], edges[count + 1] = first, second
    return count + 2


@jit
def _ascend(
    graph: tuple[Array, ...], lengths: Array, noise: Array, steps: Array, share: float, sums: tuple[Array, ...]
) -> None:
    """One step for each row of ``noise``. Each adds a ``share`` of its tree and multipliers to the averages."""
    (starts, targets, edge_of, low, high), (multipliers, direction, mean, usage) = graph, sums
    size = len(multipliers)
    weights, edges, degree = np.empty(len(lengths)), np.empty(size, np.int64), np.empty(size, np.int64)
    for index in range(len(steps)):
        for edge in range(len(lengths)):
            weights[edge] = lengths[edge] + multipliers[low[edge]] + multipliers[high[edge]] + noise[index, edge]
        for node in range(size):
            degree[node] = 0
        for edge in edges[: _one_tree(starts, targets, edge_of, weights, edges)]:
            degree[low[edge]] += 1
            degree[high[edge]] += 1
            usage[edge] += share
        for node in range(size):
            direction[node] = 0.3 * direction[node] + 0.7 * (degree[node] - 2)
            multipliers[node] += steps[index] * direction[node]
            mean[node] += share * multipliers[node]


@attrs.frozen(eq=False)
class Relaxation:
    unit: float
    """The distance between near neighbours."""
    prices: Array
    """(n,), in multiples of ``unit``."""
    origins: Array
    """With ``targets``: each edge of the graph in both directions, sorted."""
    targets: Array
    usage: Array
    """The share of the trees that hold the edge."""


def relax(distance: Array) -> Relaxation:
    """Subgradient ascent with noise on the lengths, which turns the usage into an estimate of each edge's chance."""
    size, neighbours = len(distance), nearest(distance, NEIGHBOURS)
    unit = spacing(distance, neighbours)
    links = np.zeros((2, size), np.int64)
    _connecting_edges(distance, links)
    others = np.hstack([neighbours, links.T])
    ends = np.sort([np.repeat(np.arange(size), others.shape[1]), others.ravel()], axis=0)
    low, high = np.divmod(np.unique(ends[0] * size + ends[1]), size)
    lengths = np.minimum(distance[low, high] / unit, FORBIDDEN)
    order = np.lexsort((np.concatenate([high, low]), np.concatenate([low, high])))
    origins, targets, edge_of = np.concatenate([low, high])[order], np.concatenate([high, low])[order], order % len(low)
    starts = np.searchsorted(origins, np.arange(size + 1))

    rng = np.random.default_rng(0)
    multipliers, direction, mean, usage = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(len(low))
    noise, steps = NOISE * np.clip(lengths, 0.1, 1.0), np.geomspace(0.3, 0.02, ITERATIONS)
    graph, sums = (starts, targets, edge_of, low, high), (multipliers, direction, mean, usage)
    for first in range(0, ITERATIONS, AT_ONCE):
        check_deadline()
        share = (first >= ITERATIONS - AVERAGED) / AVERAGED
        _ascend(graph, lengths, noise * rng.random((AT_ONCE, len(low))), steps[first : first + AT_ONCE], share, sums)
    # A node's price is the mean penalised length of its tree edges, with its own two penalties taken off again.
    penalised = (lengths + mean[low] + mean[high])[edge_of]
    level = np.bincount(origins, penalised * usage[edge_of], size) / np.bincount(origins, usage[edge_of], size)
    return Relaxation(unit, level - 2 * mean, origins, targets, usage[edge_of])

"""Held and Karp's 1-tree relaxation on a sparse graph: a price for each node and a usage for each edge."""

from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from dpframe import check_deadline, nearest, spacing
from dpframe.native import kernel

Array = NDArray[Any]

NEIGHBOURS = 8
ITERATIONS, AVERAGED = 250, 125
NOISE = 0.3
FORBIDDEN = 1e6
"""The length, in units of spacing, that stands in for a forbidden edge that the graph needs to stay connected."""


class _Graph(NamedTuple):
    """Each edge has two arcs, which are sorted by origin."""

    starts: Array
    """(n + 1,): where each node's arcs begin."""
    targets: Array
    edge_of: Array
    low: Array
    high: Array
    """The ends of each edge."""
    lengths: Array


class _Tree(NamedTuple):
    """A 1-tree under ``weights``, and the room in which it is grown. All but ``weights`` have a place for each node."""

    weights: Array
    reach: Array
    edges: Array
    degree: Array
    link: Array
    rim: Array


@kernel
def _connecting_edges(distance: Array, links: Array, pending: Array, reach: Array) -> None:
    """Fill (2, n) with each node's parent in a minimum spanning tree, and that in the nearest-neighbour tour.

    Near neighbours alone leave clusters apart, and without a tour in the graph the multipliers would diverge.
    """
    size = len(distance)
    for kind in range(2):
        for slot in range(size):
            pending[slot], reach[slot] = slot, np.inf
        node = 0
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


def _one_tree(graph: _Graph, tree: _Tree) -> int:
    """Fill ``tree.edges`` with Prim's tree on nodes 1 to n - 1 and the two lightest edges of node 0, and count them.

    The tree's rim is about the root of n nodes long, so scanning it is quicker than a heap.
    """
    starts, targets, edge_of = graph.starts, graph.targets, graph.edge_of
    weights, reach, edges, _, link, rim = tree
    reach[:], link[:] = np.inf, -1
    reach[0], rim[0] = -np.inf, 1
    count, length = 0, 1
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


@kernel
def _ascend(graph: _Graph, tree: _Tree, noise: Array, steps: Array, share: float, sums: tuple[Array, ...]) -> None:
    """One step for each row of ``noise``. Each adds a ``share`` of its tree and multipliers to the averages."""
    low, high, lengths, weights, degree = graph.low, graph.high, graph.lengths, tree.weights, tree.degree
    multipliers, direction, mean, usage = sums
    for index in range(len(steps)):
        for edge in range(len(lengths)):
            weights[edge] = lengths[edge] + multipliers[low[edge]] + multipliers[high[edge]] + noise[index, edge]
        degree[:] = 0
        for edge in tree.edges[: _one_tree(graph, tree)]:
            degree[low[edge]] += 1
            degree[high[edge]] += 1
            usage[edge] += share
        for node in range(len(degree)):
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
    _connecting_edges(np.ascontiguousarray(distance), links, np.empty(size, np.int64), np.empty(size))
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
    graph, sums = _Graph(starts, targets, edge_of, low, high, lengths), (multipliers, direction, mean, usage)
    tree = _Tree(np.empty(len(low)), np.empty(size), *np.empty((4, size), np.int64))
    at_once = 25 if size <= 500 else 5  # The steps between two looks at the clock. It must divide AVERAGED.
    for first in range(0, ITERATIONS, at_once):
        check_deadline()
        share = 1 / AVERAGED if first >= ITERATIONS - AVERAGED else 0.0
        _ascend(graph, tree, noise * rng.random((at_once, len(low))), steps[first : first + at_once], share, sums)
    # A node's price is the mean penalised length of its tree edges, with its own two penalties taken off again.
    penalised = (lengths + mean[low] + mean[high])[edge_of]
    level = np.bincount(origins, penalised * usage[edge_of], size) / np.bincount(origins, usage[edge_of], size)
    return Relaxation(unit, level - 2 * mean, origins, targets, usage[edge_of])

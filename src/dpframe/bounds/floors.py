"""Bounds that take one look at each arc. They stand until a relaxation has something better."""

from __future__ import annotations

import math

import numpy as np

from dpframe.bounds.network import Network, safe_sum
from dpframe.model.instance import Array
from dpframe.native import kernel


def floor_of(network: Network) -> float:
    """Each stop is entered or paid for, and each route ends. The same holds the other way round. What the arcs cost
    beyond that must still take the loads as far as they go."""
    costs, floors = network.costs, []
    for table in (costs, costs.T):
        least = table.min(axis=0)
        routes = network.fewest if least[0] > 0 else network.most
        entering = np.minimum(least, network.penalties)[1:], np.full(routes, least[0])
        floors.append(safe_sum(*entering, _radial_bound(network, table - np.where(least < math.inf, least, 0))))
    if costs.min() >= 0:
        floors.append(safe_sum(_radial_bound(network, costs), np.minimum(network.penalties[1:], 0)))
    return max(floors)


def _radial_bound(network: Network, costs: Array) -> Array:
    """The terms of a bound on arcs that cost at least 0: the stops beyond any round trip need so many routes."""
    if network.load is None:
        return np.zeros(0)
    trips = np.zeros((2, network.size))
    for table, lengths in zip((costs, costs.T), trips, strict=True):
        _shortest(np.ascontiguousarray(table), lengths, np.arange(network.size))
    required = np.flatnonzero(np.isinf(network.penalties))
    farthest = required[np.argsort(-trips.sum(axis=0)[required])]
    routes = np.ceil(np.cumsum(network.demand[farthest]) / network.capacity).clip(min=1)
    return np.asarray(np.diff(routes, prepend=0) * trips.sum(axis=0)[farthest])


@kernel
def _shortest(costs: Array, lengths: Array, order: Array) -> None:
    """The shortest paths from node 0, by Dijkstra's algorithm."""
    lengths[1:] = math.inf
    for settled in range(1, len(order)):
        node, nearest = order[settled - 1], settled
        for place in range(settled, len(order)):
            other = order[place]
            lengths[other] = min(lengths[other], lengths[node] + costs[node, other])
            nearest = place if lengths[other] < lengths[order[nearest]] else nearest
        order[settled], order[nearest] = order[nearest], order[settled]

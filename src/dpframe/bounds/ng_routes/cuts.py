"""Capacity cuts: a set of stops is entered at least as often as its demand needs vehicles, and at least once."""

import math
from typing import Any

import numpy as np

from dpframe.bounds.network import PYTHON_WORK, Network
from dpframe.bounds.ng_routes.columns import Columns
from dpframe.model.data.instance import Array
from dpframe.native import Struct, kernel, lowest_bit

VIOLATION = 0.05
ROOM = 1.2
"""The cuts that are held at once, for each node. Large instances get fewer."""
LARGEST = 120
"""The most stops in a set."""
OVERLAP = 0.8
"""A new cut is passed over if it has this share of its stops in common with a more violated one."""


class Cuts(Struct):
    def __init__(self, size: int) -> None:
        self.inside = np.zeros((size, math.ceil(min(ROOM * size, 200 + size / 2) / 64)), np.uint64)
        """For each node, a bit for each cut."""
        self.need = np.zeros(64 * self.inside.shape[1])
        """A place whose need is 0 is free."""

    def put(self, places: Array, sets: Array, need: Array) -> None:
        """``sets`` are (k, m) booleans."""
        members = np.unpackbits(self.inside.view(np.uint8), axis=1, bitorder="little")
        members[:, places], self.need[places] = sets.T, need
        self.inside[:] = np.packbits(members, axis=1, bitorder="little").view(np.uint64)


def entered(cuts: Cuts, origin: int, target: int, word: int) -> Any:
    """Which of 64 cuts an arc enters."""
    return cuts.inside[target, word] & ~cuts.inside[origin, word]


def cut_duals(cuts: Cuts, duals: Array, origin: int, target: int) -> float:
    """The sum of the duals of the cuts that an arc enters."""
    total = 0.0
    for word in range(cuts.inside.shape[1]):
        bits = entered(cuts, origin, target, word)
        while bits:
            total, bits = total + duals[64 * word + lowest_bit(bits)], bits & (bits - np.uint64(1))
    return total


class _Support(Struct):
    """The edges that the relaxation's solution uses, from each of their ends."""

    def __init__(self, network: Network, columns: Columns) -> None:
        size, flow = network.size, columns.flow()
        origins, targets, shares = (each[flow[-1] > 1e-3] for each in flow)
        edges, edge_of = np.unique(np.append(origins * size + targets, targets * size + origins), return_inverse=True)
        self.flows, (ends, self.others) = np.bincount(edge_of, np.tile(shares, 2)).astype(float), np.divmod(edges, size)
        self.starts = np.searchsorted(ends, np.arange(size + 1))
        self.degrees = np.bincount(ends, self.flows, size).astype(float)
        self.required, self.capacity = np.isinf(network.penalties), float(network.capacity)
        self.demand = network.demand * self.required


@kernel
def _grow_sets(support: _Support, orders: Array, found: Array, pull: Array, frontier: Array) -> int:
    """From each stop, add the one that is most tied to the set, and note the most violated set on the way.

    ``found`` is (3, m): its violation, its number of stops and its need. Returns the operations.
    """
    operations = 0
    for seed in range(1, len(orders)):
        pull[:], frontier[0], waiting = 0.0, seed, 1
        crossing, demand, required = 0.0, 0.0, False
        for count in range(orders.shape[1]):
            if not waiting:
                break
            place, most = 0, -math.inf
            for index in range(waiting):
                gain = pull[frontier[index]] + support.demand[frontier[index]] / support.capacity
                place, most = (index, gain) if gain > most else (place, most)
            node, waiting, operations = frontier[place], waiting - 1, operations + waiting + 10
            frontier[place], orders[seed, count] = frontier[waiting], node
            crossing, pull[node] = crossing + support.degrees[node] - 2 * pull[node], -math.inf
            demand, required = demand + support.demand[node], required | support.required[node]
            need = max(np.ceil(demand / support.capacity), 1.0 * required)
            if need - crossing / 2 > found[0, seed] and count:
                found[0, seed], found[1, seed], found[2, seed] = need - crossing / 2, count + 1, need
            for edge in range(support.starts[node], support.starts[node + 1]):
                other = support.others[edge]
                if other and pull[other] == 0:
                    frontier[waiting], waiting = other, waiting + 1
                pull[other] += support.flows[edge]
    return operations


def separate(network: Network, cuts: Cuts, columns: Columns, duals: Array) -> float:
    """Add cuts that the routes violate, if need be in the place of those whose ``duals`` are 0. Returns the work."""
    size, free = network.size, np.flatnonzero(duals <= 1e-9 * np.abs(duals).max())
    free = free[np.argsort(cuts.need[free] > 0, kind="stable")]
    orders, found = np.zeros((size, min(size - 1, LARGEST)), np.int64), np.zeros((3, size))
    operations = _grow_sets(_Support(network, columns), orders, found, np.empty(size), np.empty(size, np.int64))
    violation, counts, need = found
    seeds = np.flatnonzero(violation > VIOLATION)
    seeds = seeds[np.argsort(-violation[seeds] / np.sqrt(counts[seeds]), kind="stable")]
    sets, taken = np.zeros((len(seeds), size), bool), np.zeros(len(seeds), bool)
    _choose(orders[seeds], counts[seeds].astype(np.int64), sets, taken, min(len(free), size // 3 + 1))
    if taken.any():
        cuts.put(free[: taken.sum()], sets[taken], need[seeds[taken]])
    return float(3 * operations + counts[seeds].sum() * taken.sum() / 2 + PYTHON_WORK)


@kernel
def _choose(orders: Array, counts: Array, sets: Array, taken: Array, most: int) -> None:
    for index in range(len(orders)):
        members, taken[index] = orders[index, : counts[index]], most > 0
        for node in members:
            sets[index, node] = True
        for other in range(index):
            if taken[other] and taken[index]:
                common = 0
                for node in members:
                    common += sets[other, node]
                taken[index] = common < OVERLAP * max(counts[index], counts[other])
        most -= taken[index]

"""The arcs that labels follow, at their reduced costs. Labels run backwards, so a node's arcs are those into it."""

from typing import NamedTuple

import numpy as np

from dpframe.bounds.ng_routes.columns import Columns
from dpframe.bounds.ng_routes.cuts import Cuts, cut_duals
from dpframe.bounds.ng_routes.ng_sets import NgSets
from dpframe.model.data.instance import Array
from dpframe.native import kernel

ARC = np.dtype([("cost", float), ("use", float), ("onward", int)])


class Adjacency(NamedTuple):
    arcs: Array
    """(m, k). Each row begins with the arc from node 0."""
    counts: Array
    near: Array
    """So many of a node's first arcs lead where something that it remembers still matters."""


def _is_near(ng_sets: NgSets, node: int, onward: int) -> bool:
    near = ng_sets.bits[onward, node] != 0
    for stop in ng_sets.stops[node, : ng_sets.counts[node]]:
        near |= ng_sets.bits[stop, onward] != 0
    return bool(near)


@kernel
def _list(into: Array, use: Array, ng_sets: NgSets, adjacency: Adjacency) -> None:
    for node in range(len(use)):
        row, count, near = adjacency.arcs[node], 0, 0
        for onward in range(len(use)):
            if onward == 0 or into[node, onward]:
                place, count = count, count + 1
                if onward == 0 or _is_near(ng_sets, node, onward):
                    row[place], place, near = row[near], near, near + 1
                row[place].onward, row[place].use = onward, use[onward, node]
        adjacency.counts[node], adjacency.near[node] = count, near


def _value(cuts: Cuts, duals: Array, origin: int, target: int) -> float:
    """What the duals take off an arc: the price of its target, and the duals of the cuts that it enters."""
    return float(duals[target] + cut_duals(cuts, duals[len(cuts.inside) :], origin, target)) if target else 0.0


@kernel
def _reduce(costs: Array, cuts: Cuts, duals: Array, adjacency: Adjacency) -> None:
    for node in range(len(costs)):
        for index in range(adjacency.counts[node]):
            arc = adjacency.arcs[node, index]
            arc.cost = costs[arc.onward, node] - _value(cuts, duals, arc.onward, node)


@kernel
def fill_values(cuts: Cuts, duals: Array, values: Array) -> None:
    for origin in range(len(values)):
        for target in range(len(values)):
            values[origin, target] = _value(cuts, duals, origin, target)


class Arcs:
    def __init__(self, costs: Array, use: Array, wanted: Array) -> None:
        """``wanted`` is (m, m) booleans."""
        self._costs, self._use, self._into = costs, use, np.ascontiguousarray((wanted & np.isfinite(costs)).T)
        self._adjacency: Adjacency | None = None
        self._remembered = 0

    def __len__(self) -> int:
        return int(np.count_nonzero(self._into))

    def admit(self, columns: Columns) -> None:
        """Add the arcs of these routes, both ways."""
        origins, targets, _ = columns.flow()
        origins, targets = np.append(origins, targets), np.append(targets, origins)
        new = ~self._into[targets, origins] & np.isfinite(self._costs[origins, targets])
        if new.any():
            self._into[targets[new], origins[new]], self._adjacency = True, None

    def reduced(self, duals: Array, cuts: Cuts, ng_sets: NgSets) -> tuple[Adjacency, float]:
        """The arcs at their reduced costs, and the work that this took."""
        size, work, remembered = len(self._costs), 0, ng_sets.counts.sum()
        if self._adjacency is None or self._remembered != remembered:
            arcs, counts = np.empty((size, 1 + self._into.sum(axis=1).max()), ARC), np.empty((2, size), np.int64)
            self._adjacency, self._remembered, work = Adjacency(arcs, *counts), remembered, 2 * size**2 + 10 * len(self)
            _list(self._into, self._use, ng_sets, self._adjacency)
        _reduce(self._costs, cuts, duals, self._adjacency)
        return self._adjacency, work + (6 + 3 * cuts.inside.shape[1]) * self._adjacency.counts.sum()

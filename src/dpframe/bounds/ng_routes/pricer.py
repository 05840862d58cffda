"""Finds the routes that given duals undervalue: by a heuristic, or exactly, which on all arcs gives a bound."""

import math
from typing import NamedTuple

import numpy as np

from dpframe.bounds.network import Resource
from dpframe.bounds.ng_routes import labels
from dpframe.bounds.ng_routes.columns import Columns
from dpframe.bounds.ng_routes.cuts import Cuts, cut_duals
from dpframe.bounds.ng_routes.labels import COMPLETE, FULL, NONE, Adjacency, Labels
from dpframe.bounds.ng_routes.ng_sets import NgSets
from dpframe.model.data.instance import Array
from dpframe.native import kernel

ARC = np.dtype([("cost", float), ("use", float), ("onward", int)])
MOST_LABELS = 1 << 22
HEURISTIC_BUCKETS, EXACT_BUCKETS, FEWEST_BUCKETS = 2, 16, 20
"""The first two are for each stop of a typical route."""
MOST_CELLS = 1 << 19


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
            self._adjacency, self._remembered = Adjacency(arcs, *counts), remembered
            work = 2 * size**2 + 10 * int(np.count_nonzero(self._into))
            _list(self._into, self._use, ng_sets, self._adjacency)
        _reduce(self._costs, cuts, duals, self._adjacency)
        return self._adjacency, work + (6 + 3 * cuts.inside.shape[1]) * self._adjacency.counts.sum()


class Finish(NamedTuple):
    """The least reduced cost of ending a route, by node and level."""

    table: Array
    """(m, buckets). A level's bucket is its distance below the closing of node 0, times ``scale``."""
    scale: float
    resource: Resource


class Priced(NamedTuple):
    columns: Columns
    shares: Array
    """(m,): for each stop, about the least that a route through it is undervalued for each of its stops, or 0."""
    endings: Array
    """Sorted: for each stop, the least reduced cost of a route that begins there, without the fleet's dual."""
    complete: bool
    work: float


class Pricer:
    def __init__(self, resource: Resource, stops: float, *, exact: bool) -> None:
        """``stops`` are those of a typical route."""
        self._resource, self._exact = resource, exact
        self._finest = int(min(max(EXACT_BUCKETS * stops, 4 * FEWEST_BUCKETS), MOST_CELLS // len(resource.opens)))
        self._divide(self._finest if exact else int(max(HEURISTIC_BUCKETS * stops, FEWEST_BUCKETS)))

    def _divide(self, buckets: int) -> None:
        resource, self._buckets = self._resource, min(buckets, self._finest)
        self._scale = float((self._buckets - 0.5) / max(resource.closes[0] - resource.opens[0], 1e-300))
        self._labels = Labels(resource, self._buckets, min(16 * self._buckets * len(resource.opens), MOST_LABELS))

    def refine(self) -> None:
        self._divide(2 * self._buckets)

    def price(self, adjacency: Adjacency, ng_sets: NgSets, fleet_dual: float, stop: Array) -> Priced:
        work = 0.0
        while True:
            found = self._labels
            verdict = labels.set_labels(found, adjacency, ng_sets, self._scale, float(fleet_dual), self._exact, stop)
            work += found.work(exact=self._exact)
            if verdict != FULL or len(found.pool) >= MOST_LABELS:
                break
            self._labels = Labels(self._resource, self._buckets, min(8 * len(found.pool), MOST_LABELS))
        nodes = found.nodes
        ends = np.unique(nodes["route"][(nodes["route"] != NONE) & (nodes["share"] < 0)])
        lengths = found.pool["stops"][ends]
        stops = np.empty(lengths.sum(), np.int32)
        labels.write_routes(found, ends, stops)
        shares, endings = np.minimum(nodes["share"], 0), np.sort(nodes["ending"][1:])
        return Priced(Columns.of(stops, lengths), shares, endings, verdict == COMPLETE, work)

    def finish(self) -> Finish:
        """The completion bounds under the duals that were last priced."""
        table = np.minimum.accumulate(self._labels.least, axis=0).T.copy()
        table[0] = -math.inf
        return Finish(table, self._scale, self._resource)

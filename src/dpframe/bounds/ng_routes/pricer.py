"""Finds the routes that given duals undervalue: by a heuristic, or exactly, which on all arcs gives a bound."""

import math
from typing import NamedTuple

import numpy as np

from dpframe.bounds.network import Resource
from dpframe.bounds.ng_routes import labels
from dpframe.bounds.ng_routes.arcs import Adjacency
from dpframe.bounds.ng_routes.columns import Columns
from dpframe.bounds.ng_routes.labels import COMPLETE, FULL, NONE
from dpframe.bounds.ng_routes.ng_sets import NgSets
from dpframe.model.data.instance import Array

MOST_LABELS = 1 << 22
HEURISTIC_BUCKETS, EXACT_BUCKETS, FEWEST_BUCKETS = 2, 16, 20
"""The first two are for each stop of a typical route."""
MOST_CELLS = 1 << 19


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
        self._labels = self._allocate(min(16 * self._buckets * len(resource.opens), MOST_LABELS))

    def refine(self) -> None:
        self._divide(2 * self._buckets)

    def _allocate(self, room: int) -> labels.Labels:
        """Levels run backwards too."""
        _, opens, closes = self._resource
        return labels.allocate(-closes, -np.minimum(opens, closes), self._buckets, room)

    def price(self, adjacency: Adjacency, ng_sets: NgSets, fleet_dual: float, stop: Array) -> Priced:
        """``fleet_dual`` is the fleet's dual."""
        work = 0.0
        while True:
            found = self._labels
            verdict = labels.set_labels(found, adjacency, ng_sets, self._scale, float(fleet_dual), self._exact, stop)
            work += labels.work_of(found, exact=self._exact)
            if verdict != FULL or len(found.pool) >= MOST_LABELS:
                break
            self._labels = self._allocate(min(8 * len(found.pool), MOST_LABELS))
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

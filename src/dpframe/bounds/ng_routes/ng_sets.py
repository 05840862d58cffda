"""Each node's ng-set: the stops that a route still remembers there. It begins with the nearest, and grows on loops."""

import numpy as np

from dpframe.bounds.ng_routes.columns import Columns
from dpframe.guidance.neighbours import nearest
from dpframe.model.data.instance import Array
from dpframe.native import Struct, kernel

WIDEST = 16
SLIGHT = 0.02
"""The loops of a route with no more share than this are left."""


class NgSets(Struct):
    def __init__(self, costs: Array, count: int) -> None:
        self.stops, self.counts = np.zeros((len(costs), WIDEST), np.int64), np.zeros(len(costs), np.int64)
        self.bits = np.zeros(costs.shape, np.uint16)
        """``[stop, node]`` is the stop's bit in that node's ng-set, or 0."""
        near = 1 + nearest(np.minimum(costs, costs.T)[1:, 1:], count)
        self.stops[1:, : near.shape[1]], self.counts[1:] = near, near.shape[1]
        self.bits[near, np.arange(1, len(costs))[:, None]] = 1 << np.arange(near.shape[1])


def _loop_to(route: Array, end: int, latest: Array) -> Array:
    """The stops since the route was last at this one, if it was. ``latest`` is where each stop was last seen."""
    start, latest[route[end]] = latest[route[end]], end
    return route[start + 1 : end] if start < end and route[start] == route[end] else route[:0]


def forbid_loops(ng_sets: NgSets, columns: Columns, room: int) -> bool:
    """Grow the ng-sets against the loops of the most used routes first. No loop or set may exceed ``room`` stops."""
    chosen = np.argsort(-columns.shares, kind="stable")[: np.count_nonzero(columns.shares > SLIGHT)]
    return _forbid(ng_sets, columns, chosen, room, np.zeros(len(ng_sets.counts), np.int64)) > 0


def allowed_among(ng_sets: NgSets, columns: Columns) -> Columns:
    allowed = np.empty(len(columns.shares), bool)
    _mark_allowed(ng_sets, columns, allowed, np.zeros(len(ng_sets.counts), np.int64))
    return columns.only(allowed)


@kernel
def _forbid(ng_sets: NgSets, columns: Columns, chosen: Array, room: int, latest: Array) -> int:
    forbidden = 0
    for column in chosen:
        route = columns.stops[columns.starts[column] : columns.starts[column + 1]]
        for end in range(len(route)):
            loop, stop = _loop_to(route, end, latest), route[end]
            fits, lacking = len(loop) <= room, False
            for node in loop:
                lacking |= ng_sets.bits[stop, node] == 0
                fits &= (ng_sets.bits[stop, node] != 0) | (ng_sets.counts[node] < room)
            forbidden += fits & lacking
            for node in loop:
                if fits and not ng_sets.bits[stop, node]:
                    ng_sets.stops[node, ng_sets.counts[node]] = stop
                    ng_sets.bits[stop, node] = 1 << ng_sets.counts[node]
                    ng_sets.counts[node] += 1
    return forbidden


@kernel
def _mark_allowed(ng_sets: NgSets, columns: Columns, allowed: Array, latest: Array) -> None:
    for column in range(len(allowed)):
        route = columns.stops[columns.starts[column] : columns.starts[column + 1]]
        allowed[column] = True
        for end in range(len(route)):
            loop = _loop_to(route, end, latest)
            forgotten = len(loop) == 0
            for node in loop:
                forgotten |= ng_sets.bits[route[end], node] == 0
            allowed[column] &= forgotten

"""The assignment problem, by shortest augmenting paths. SciPy's solver neither tells its duals nor can be stopped."""

import math
from typing import NamedTuple

import numpy as np

from dpframe.model.data.instance import Array
from dpframe.native import fresh, kernel, subroutine

FREE = -1
ROW, CAME_FROM, ORDER = range(3)
"""For each column: its row, and the column before it on the shortest path. And the columns, the settled ones first."""


class Assignment(NamedTuple):
    before: Array
    """For each node, the one from which it is entered. Some are ``FREE`` if it was stopped, or if none is finite."""
    leave: Array
    enter: Array
    """The duals."""
    read: int
    """Of the entries."""


def assign(costs: Array, stop: Array) -> Assignment:
    """The cheapest assignment. Each row and each column must have a finite entry."""
    size, leave = len(costs), costs.min(axis=1)
    enter, columns = (costs - leave[:, None]).min(axis=0), np.full((3, size), FREE)
    scanned = _assign(costs, leave, enter, columns, np.empty(size), stop)
    return Assignment(columns[ROW], leave, enter, size * scanned)


@subroutine
def _augment(costs: Array, leave: Array, enter: Array, columns: Array, far: Array, start: int) -> int:
    """Give a row a column. Returns the number of rows that were scanned."""
    order, size, settled, row, column, reach = columns[ORDER], len(costs), 0, start, FREE, 0.0
    for each in range(size):
        order[each], far[each] = each, math.inf
    while row != FREE:
        nearest, least = settled, math.inf
        for place in range(settled, size):
            each = order[place]
            through = reach + costs[row, each] - leave[row] - enter[each]
            if through < far[each]:
                far[each], columns[CAME_FROM, each] = through, column
            if far[each] < least or (far[each] == least and columns[ROW, each] == FREE):
                nearest, least = place, far[each]
        if least == math.inf:
            return settled
        column, reach = order[nearest], least
        order[nearest], order[settled] = order[settled], column
        row, settled = columns[ROW, column], settled + 1
    leave[start] += reach
    for each in order[: settled - 1]:
        leave[columns[ROW, each]] += reach - far[each]
        enter[each] -= reach - far[each]
    while column != FREE:
        before = columns[CAME_FROM, column]
        columns[ROW, column], column = start if before == FREE else columns[ROW, before], before
    return settled


@kernel
def _assign(costs: Array, leave: Array, enter: Array, columns: Array, far: Array, stop: Array) -> int:
    scanned = 0
    for row in range(len(costs)):
        if not fresh(stop, 0):
            scanned += _augment(costs, leave, enter, columns, far, row)
    return scanned

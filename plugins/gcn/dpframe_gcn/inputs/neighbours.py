"""The sparse graph that the network runs on: k arcs out of each node."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

import dpframe

Array = NDArray[Any]

_BLOCK = 1 << 18


def row_blocks(size: int) -> Iterator[slice]:
    """Rows of a square matrix, few enough at a time that temporaries stay in cache."""
    rows = max(1, _BLOCK // size)
    for start in range(0, size, rows):
        dpframe.check_deadline()
        yield slice(start, min(start + rows, size))


def depots(problem: dpframe.Problem) -> list[int]:
    """The nodes at which routes start or end, or none for a single tour."""
    ends = {node for kind in problem.move_kinds() if kind.begins_route for node in (kind.start, kind.end)}
    return sorted(node for node in ends if node is not None)


def nearest(problem: dpframe.Problem, count: int, radial_discount: float = 0.0, *, either_way: bool = False) -> Array:
    """(n, k): the other nodes of least separation, nearest first and ties by index. A ``count`` of 0 takes all.

    Where routes pass through depots, the nearest is every customer's first neighbour. Such routes take long
    strides towards and away from it, so ``radial_discount`` of the change in depot distance is not counted.
    With ``either_way``, the nodes that may come before one are as near as those that may follow it.
    """
    size = problem.size
    count = min(count or size, size - 1)
    separation = dpframe.checked_separation(problem)
    homes = np.array(depots(problem) or [0])
    home = homes[separation[homes].argmin(axis=0)]
    radius = np.nan_to_num(separation[home, np.arange(size)].astype(np.float64), posinf=0.0)
    neighbours = np.empty((size, count), np.int64)
    for rows in row_blocks(size):
        block = separation[rows].astype(np.float64)
        if either_way:
            np.minimum(block, separation[:, rows].T, out=block)
        if problem.via_depot:
            block -= radial_discount * np.abs(radius[rows, None] - radius)
            block[np.arange(len(block)), home[rows]] = -np.inf
        np.fill_diagonal(block[:, rows], np.nan)  # NaN sorts after a forbidden arc's inf
        limit = np.partition(block, count - 1, axis=1)[:, count - 1, None]
        row, column = np.nonzero(block <= limit)
        order = np.lexsort((block[row, column], row))
        first = np.searchsorted(row, np.arange(len(block)))
        neighbours[rows] = column[order[first[:, None] + np.arange(count)]]
    return neighbours


def reverse_arcs(neighbours: Array) -> Array:
    """(n, k): the flat position of the arc j -> i for each arc i -> j, or its own where the graph has no reverse."""
    size = len(neighbours)
    origin = np.arange(size)[:, None]
    keys, wanted = (origin * size + neighbours).ravel(), (neighbours * size + origin).ravel()
    order = np.argsort(keys)
    found = order[np.searchsorted(keys[order], wanted).clip(max=keys.size - 1)]
    return np.where(keys[found] == wanted, found, np.arange(keys.size)).reshape(neighbours.shape)

"""Nearest neighbours, and the length scale that follows from them."""

from collections.abc import Callable

import numpy as np

from dpframe.errors import BadArgument
from dpframe.model.data.formula import Formula
from dpframe.model.data.instance import Array
from dpframe.native import kernel
from dpframe.runtime.budget import check_deadline

BLOCK = 1 << 20
"""Entries of a matrix handled at a time, which bounds both copies and the wait for a deadline."""


@kernel
def _least(rows: Array, first_row: int, found: Array, values: Array) -> None:
    """Insertion into a sorted list of k, scanning onwards from the diagonal so that ties do not pile on node 0."""
    size, count = rows.shape[1], found.shape[1]
    for row in range(len(rows)):
        held = 0
        for step in range(1, size):
            column = first_row + row + step
            column -= size if column >= size else 0
            value = rows[row, column]
            if held == count and value >= values[count - 1]:
                continue
            held = min(held + 1, count)
            slot = held - 1
            while slot > 0 and values[slot - 1] > value:
                values[slot], found[row, slot] = values[slot - 1], found[row, slot - 1]
                slot -= 1
            values[slot], found[row, slot] = value, column


def nearest(matrix: Array, count: int, among: Array | None = None) -> Array:
    """(n, min(count, n - 1)): for each row, the other columns of least value, in rising order. Those that the mask
    ``among`` leaves out come last."""
    size = len(matrix)
    if np.ndim(matrix) != 2 or not 2 <= size <= np.shape(matrix)[1] or count < 1:
        expected = "a matrix of at least 2 rows and as many columns, and a count of at least 1"
        raise BadArgument(f"nearest: expected {expected}, got shape {tuple(np.shape(matrix))} and {count}")
    found = np.empty((size, min(count, size - 1)), np.int64)
    rows = max(1, BLOCK // size)
    for start in range(0, size, rows):
        check_deadline()
        block = np.ascontiguousarray(matrix[start : start + rows], np.float64)
        block = block if among is None else np.where(among, block, np.inf)
        _least(block, start, found[start : start + rows], np.empty(found.shape[1]))
    return found


def nearest_by(
    formula: Formula, count: int, threads: int, between: Callable[[Array, Array], Array], among: Array | None = None
) -> Array:
    """Like ``nearest``, from a k-d tree of the formula's places. ``between`` gives the values that order them."""
    from scipy.spatial import KDTree

    size = len(formula)
    # Points that coincide would all have the same neighbours, and a tree would have to look at all of them.
    blur = 1e-9 * (np.ptp(formula.places) or 1) * np.random.default_rng(0).standard_normal(formula.places.shape)
    points = formula.places + blur
    held = points if among is None else np.where(among[:, None], points, points + 10 * np.ptp(points))
    tree, found, rows = KDTree(held), np.empty((size, count), np.int64), BLOCK // count // 4
    for start in range(0, size, rows):
        block = tree.query(points[start : start + rows], count + 1, workers=threads)[1][:, 1:]
        entries = between(np.arange(start, start + len(block))[:, None], block)
        found[start : start + rows] = np.take_along_axis(block, entries.argsort(axis=1, kind="stable"), axis=1)
    return found


def spacing(distance: Array, neighbours: Array) -> float:
    """The mean distance to a node's three nearest ``neighbours``: a positive length typical of a good edge."""
    nodes = np.arange(len(neighbours))
    # Duplicate points can fill the first places with zeros, so look further until something is positive.
    for origins, targets in ((nodes[:, None], neighbours[:, :3]), (nodes[:, None], neighbours), (0, nodes)):
        lengths = np.abs(distance[origins, targets].astype(np.float64))
        finite = lengths[np.isfinite(lengths)]
        if finite.any():
            return float(finite.mean())
    return 1.0


def contrast(distance: Array, neighbours: Array) -> float:
    """How much the choice among good edges matters: the gap from a node's nearest neighbour to its fifth.

    In the plane this is about ``spacing``. It is less where every arc includes a large fixed part, such as service.
    """
    near = np.sort(distance[np.arange(len(neighbours))[:, None], neighbours[:, :20]].astype(np.float64), axis=1)
    with np.errstate(invalid="ignore"):
        gaps = near[:, 4:] - near[:, :1]
    means = [float(gap[np.isfinite(gap)].mean()) for gap in gaps.T if gap[np.isfinite(gap)].any()]
    return min([spacing(distance, neighbours), *means[:1]])

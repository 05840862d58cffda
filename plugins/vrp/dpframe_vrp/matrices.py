"""Questions and operations on a matrix of distances or times, which may be a table or computed."""

import math
from typing import Any

import numpy as np

from dpframe import as_array, as_table
from dpframe_vrp.values import is_computed

EXACT_PATHS, COPIED = 15_000, 2000
"""The most nodes for which shortest paths are found, and for which a table is copied."""


def in_floats(matrix: Any) -> Any:
    """A copy, unless it is large. A closed road or a fraction in the next day's matrix then needs no other kernels."""
    if is_computed(matrix) or len(matrix) > COPIED:
        return matrix
    table = as_table(matrix)
    return as_table(as_array(table).astype(np.float64)).to(table.device)


def closed_like(matrix: Any, other: Any) -> Any:
    """The matrix itself, unless the other closes further roads."""
    if other is matrix or not has_closed_roads(other) or np.isinf(np.asarray(matrix)[closed := np.isinf(other)]).all():
        return matrix
    return np.where(closed, np.inf, matrix)


def times_rate(matrix: Any, rate: float) -> Any:
    """A closed road stays so, even at a rate of 0."""
    return matrix * rate if rate else np.where(matrix < math.inf, 0.0, math.inf)


def is_symmetric(matrix: Any) -> bool:
    return is_computed(matrix) or np.array_equal(matrix, matrix.T)


def is_whole(table: Any) -> bool:
    if is_computed(table):
        return bool(table.whole)
    return table.dtype.kind != "f" or np.array_equal(table, np.rint(table))


def has_closed_roads(matrix: Any) -> bool:
    return not is_computed(matrix) and bool(matrix.max() == math.inf)


def shortest_to(matrix: Any, target: int) -> Any:
    """(n,), by Dijkstra's method. On too many nodes for that, no more than a bound."""
    if len(matrix) > EXACT_PATHS:
        return np.zeros(len(matrix))
    if is_computed(matrix):
        return matrix[:, target] * float(matrix.triangular)
    found, settled = matrix[:, target].astype(np.float64), np.zeros(len(matrix), bool)
    for _ in range(len(matrix)):
        node = np.where(settled, np.inf, found).argmin()
        settled[node] = True
        np.minimum(found, matrix[:, node] + found[node], out=found)
    return found

"""The sparse graph of direct moves. Moves via the depot, the first move and the closing move are always allowed."""

import attrs
import numpy as np

from dpframe.guidance.neighbours import BLOCK, nearest
from dpframe.model.answers import checked_separation
from dpframe.model.data.instance import Array
from dpframe.model.problem import Problem, Sequencing

THRESHOLD = 1e-5
"""The paper's default."""
SMALL = 24
"""Up to this many nodes the default graph is complete, since a wide beam may then prove optimality."""
NEAREST = 3
"""The default graph keeps so many neighbours, whatever their heat."""


@attrs.frozen(eq=False)
class Graph:
    adjacent: Array
    """(n, words) uint64: bit j of row i allows the move from i to j."""
    complete: bool


def build(problem: Problem, heat: Array, *, threshold: float | None, knn: int | None, dense: bool) -> Graph:
    size = problem.size
    default = threshold is None and knn is None
    if dense or (default and (size <= SMALL or isinstance(problem, Sequencing))):
        return complete(size)
    bits = np.zeros((size, 8 * words(size)), np.uint8)
    if knn is None:
        rows = max(1, BLOCK // size)
        for start in range(0, size, rows):
            hot = heat[start : start + rows] >= (THRESHOLD if threshold is None else threshold)
            bits[start : start + rows, : (size + 7) // 8] = np.packbits(hot, axis=1, bitorder="little")
    nodes = np.arange(size)
    origins, targets = [nodes, nodes, np.zeros_like(nodes)], [nodes, np.zeros_like(nodes), nodes]
    if threshold is None:
        neighbours = nearest(checked_separation(problem), knn or NEAREST)
        own = np.repeat(nodes, neighbours.shape[1])
        origins += [own, neighbours.ravel()]
        targets += [neighbours.ravel(), own]
    row, column = np.concatenate(origins), np.concatenate(targets)
    np.bitwise_or.at(bits, (row, column >> 3), (1 << (column & 7)).astype(np.uint8))
    everything = np.packbits(np.ones(size, bool), bitorder="little")
    return Graph(bits.view("<u8"), complete=bool((bits[:, : len(everything)] == everything).all()))


def among(adjacent: Array, nodes: Array) -> Array:
    """The graph between some nodes, numbered by their place in ``nodes``."""
    return packed(np.unpackbits(adjacent[nodes].view(np.uint8), axis=1, bitorder="little")[:, nodes])


def packed(allowed: Array) -> Array:
    """(rows, n) booleans as (rows, words) uint64."""
    padded = np.pad(allowed, ((0, 0), (0, -allowed.shape[1] % 64)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")


def complete(size: int) -> Graph:
    return Graph(np.full((size, words(size)), 2**64 - 1, np.uint64), complete=True)


def words(size: int) -> int:
    return (size + 63) // 64

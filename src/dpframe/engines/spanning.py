"""A term of the score that no hook could state: the least spanning tree of the entries that are not yet visited."""

import math
from typing import NamedTuple

import numpy as np
from numpy import uint64

from dpframe.model.data.instance import Array
from dpframe.native import kernel, subroutine


class TreeTerm(NamedTuple):
    ends: Array
    """(k, 2) int32: the edges between entries, the lightest first."""
    weights: Array
    home: Array
    """(m,): the weight of ending at each entry. The least among the unvisited counts."""
    prices: Array
    """(m,): each unvisited entry adds its own."""


NO_TREE = TreeTerm(np.zeros((0, 2), np.int32), np.zeros(0), np.zeros(0), np.zeros(0))
VISITED = -1


def _root(forest: Array, entry: int) -> int:
    while forest[entry] != entry:
        forest[entry] = forest[forest[entry]]
        entry = forest[entry]
    return entry


@subroutine
def tree_term(tree: TreeTerm, bits: Array, forest: Array) -> float:
    """The term for the visited set ``bits``, by Kruskal's algorithm: infinite if the edges do not join the rest."""
    total, home, apart = 0.0, math.inf, -1
    for entry in range(len(tree.prices)):
        left = not bits[entry >> 6] >> (entry & 63) & uint64(1)
        forest[entry], apart = entry if left else VISITED, apart + left
        total, home = total + tree.prices[entry] * left, min(home, tree.home[entry] if left else math.inf)
    for edge in range(len(tree.weights)):
        if apart <= 0:
            break
        one, other = tree.ends[edge, 0], tree.ends[edge, 1]
        if forest[one] | forest[other] != VISITED:
            one, other = _root(forest, one), _root(forest, other)
            forest[one], apart = other, apart - (one != other)
            total += tree.weights[edge] * (one != other)
    return total + home if apart <= 0 else math.inf


@kernel
def tree_terms(tree: TreeTerm, sets: Array, forest: Array, terms: Array) -> None:
    for index in range(len(sets)):
        terms[index] = tree_term(tree, sets[index], forest)

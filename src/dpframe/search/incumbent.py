"""The solution that rounds work on, indexed by node."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpframe.engines.base import COST, ESTIMATE
from dpframe.model.actions import begins, node_of
from dpframe.model.instance import Array
from dpframe.runtime.compiler import jit

BEFORE, AFTER = range(2)
"""The columns of ``Incumbent.links``."""


class Incumbent(NamedTuple):
    tour: Array
    cost: float
    links: Array
    """(n, 2): each node's predecessor and successor."""
    progress: Array
    """(n, 2): the cost and the policy's estimate on reaching each node."""
    place: Array
    """(n,): each node's position in ``tour``."""


@jit
def index_tour(tour: Array, cost: float, progress: Array) -> Incumbent:
    """``progress`` is (2, n) by position, as ``Engine.replay`` gives it."""
    links, by_node, place = (
        np.zeros((len(tour) + 1, 2), np.int32),
        np.zeros((len(tour) + 1, 2)),
        np.zeros(len(tour) + 1, np.int32),
    )
    for index in range(len(tour)):
        node = node_of(tour[index])
        if index and not begins(tour[index]):
            links[node, BEFORE], links[node_of(tour[index - 1]), AFTER] = node_of(tour[index - 1]), node
        by_node[node, COST], by_node[node, ESTIMATE], place[node] = (
            progress[COST, index],
            progress[ESTIMATE, index],
            index,
        )
    return Incumbent(tour, cost, links, by_node, place)

"""The solution that rounds work on, indexed by node."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpframe.engines.base import COST, ESTIMATE
from dpframe.model.actions import begins, node_of, way_of
from dpframe.model.instance import Array
from dpframe.runtime.compiler import jit

BEFORE, AFTER, WAY = range(3)
"""The columns of ``Incumbent.links``."""
ABSENT = -1
"""The links and the place of a node that is not served."""


class Incumbent(NamedTuple):
    tour: Array
    cost: float
    """With ``penalty``, which is for the optional stops that it leaves out."""
    penalty: float
    missing: int
    """How many required stops it leaves out."""
    links: Array
    """(n, 3): each node's predecessor and successor in its route, or 0, and the way by which it is reached."""
    progress: Array
    """(n, 2): the cost and the policy's estimate on reaching each node."""
    place: Array
    """(n,): each node's position in ``tour``."""


@jit
def links_of(tour: Array, size: int) -> Array:
    links = np.full((size, 3), ABSENT, np.int32)
    for index in range(len(tour)):
        node = node_of(tour[index])
        links[node, BEFORE], links[node, AFTER], links[node, WAY] = 0, 0, way_of(tour[index])
        if index and not begins(tour[index]):
            links[node, BEFORE], links[node_of(tour[index - 1]), AFTER] = node_of(tour[index - 1]), node
    return links


@jit
def index_tour(tour: Array, cost: float, progress: Array, penalties: Array) -> Incumbent:
    """``cost`` and ``progress`` are as ``Engine.replay`` gives them."""
    size, penalty, missing = len(penalties), 0.0, 0
    by_node, place = np.zeros((size, 2)), np.full(size, ABSENT, np.int32)
    for index in range(len(tour)):
        node = node_of(tour[index])
        by_node[node, COST], by_node[node, ESTIMATE] = progress[COST, index], progress[ESTIMATE, index]
        place[node] = index
    for node in range(size):
        if place[node] == ABSENT and penalties[node] < np.inf:
            penalty += penalties[node]
        elif place[node] == ABSENT:
            missing += 1
    return Incumbent(tour, cost + penalty, penalty, missing, links_of(tour, size), by_node, place)

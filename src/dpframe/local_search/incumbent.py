"""The solution that rounds work on, indexed by node."""

from typing import NamedTuple, Self

import numpy as np

from dpframe.engines.base import COST, ESTIMATE
from dpframe.model.actions import DIRECT, action_to, begins, node_of, way_of
from dpframe.model.data.instance import Array
from dpframe.native import kernel

NOTHING = np.zeros(0, np.int32)
"""The plan that serves no stop."""
BEFORE, AFTER, WAY = range(3)
"""The columns of ``Incumbent.links``."""
ABSENT = -1
"""The links and the place of a node that is not served."""


class Objective(float):
    """The sum of a plan's cost and its penalties. It remembers both, since huge penalties round the cost away."""

    cost: float
    penalty: float

    def __new__(cls, cost: float, penalty: float = 0.0) -> Self:
        total = super().__new__(cls, cost + penalty)
        total.cost, total.penalty = cost, penalty
        return total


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


def fill_links(tour: Array, links: Array) -> None:
    links[:] = ABSENT
    for index in range(len(tour)):
        node = node_of(tour[index])
        links[node, BEFORE], links[node, AFTER], links[node, WAY] = 0, 0, way_of(tour[index])
        if index and not begins(tour[index]):
            links[node, BEFORE], links[node_of(tour[index - 1]), AFTER] = node_of(tour[index - 1]), node


@kernel
def _fill(tour: Array, progress: Array, links: Array, by_node: Array, place: Array) -> None:
    fill_links(tour, links)
    place[:] = ABSENT
    for index in range(len(tour)):
        node = node_of(tour[index])
        by_node[node, COST], by_node[node, ESTIMATE] = progress[COST, index], progress[ESTIMATE, index]
        place[node] = index


def index_tour(tour: Array, cost: float, progress: Array, penalties: Array) -> Incumbent:
    """``cost`` and ``progress`` are as ``Engine.replay`` gives them."""
    size, tour = len(penalties), np.ascontiguousarray(tour, np.int32)
    links, by_node, place = np.empty((size, 3), np.int32), np.zeros((size, 2)), np.empty(size, np.int32)
    _fill(tour, np.ascontiguousarray(progress), links, by_node, place)
    missing, penalty = unserved_totals(penalties[place == ABSENT])
    return Incumbent(tour, Objective(cost, penalty), penalty, missing, links, by_node, place)


def unserved_totals(penalties: Array) -> tuple[int, float]:
    """From the penalties of the nodes that a plan leaves out: how many are required, and the sum of the others."""
    optional = penalties[penalties < np.inf]
    return len(penalties) - len(optional), float(optional.sum())


def backwards(tour: Array) -> Array:
    return np.asarray(action_to(node_of(tour[::-1]), np.roll(way_of(tour[::-1]), 1)))


def as_actions(order: Array) -> Array:
    """The moves of the tour that takes all nodes in this cyclic order."""
    return np.asarray(action_to(np.roll(order, -int(order.argmin()))[1:], DIRECT))

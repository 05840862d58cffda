"""The solution that rounds work on, indexed by node. A change that was found for one incumbent can be spliced into a
later one, so that rounds can run side by side."""

from typing import Any, Self

import numpy as np

from dpframe.engines.base import COST, ESTIMATE
from dpframe.model.actions import DIRECT, VIA_DEPOT, action_to, begins, node_of, way_of
from dpframe.model.data.instance import Array
from dpframe.native import Struct, kernel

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


class Incumbent(Struct):
    def __init__(self, tour: Array, cost: float, progress: Array, penalties: Array) -> None:
        """``cost`` and ``progress`` are as ``Engine.replay`` gives them."""
        self.tour = np.ascontiguousarray(tour)
        self.links = np.empty((len(penalties), 3), tour.dtype)
        """Each node's predecessor and successor in its route, or 0, and the way by which it is reached."""
        self.progress = np.zeros((len(penalties), 2))
        """The cost and the policy's estimate on reaching each node."""
        self.place = np.full(len(penalties), ABSENT, np.int32)
        """Each node's position in ``tour``."""
        _fill(self, np.ascontiguousarray(progress))
        self.missing, self.penalty = unserved_totals(penalties[self.place == ABSENT])
        self.cost: float = Objective(cost, self.penalty)


def fill_links(tour: Array, links: Array) -> None:
    links[:] = ABSENT
    for index in range(len(tour)):
        node = node_of(tour[index])
        links[node, BEFORE], links[node, AFTER], links[node, WAY] = 0, 0, way_of(tour[index])
        if index and not begins(tour[index]):
            links[node, BEFORE], links[node_of(tour[index - 1]), AFTER] = node_of(tour[index - 1]), node


@kernel
def _fill(incumbent: Incumbent, progress: Array) -> None:
    fill_links(incumbent.tour, incumbent.links)
    for index in range(len(incumbent.tour)):
        node = node_of(incumbent.tour[index])
        incumbent.place[node], reached = index, incumbent.progress[node]
        reached[COST], reached[ESTIMATE] = progress[COST, index], progress[ESTIMATE, index]


def unserved_totals(penalties: Array) -> tuple[int, float]:
    """From the penalties of the nodes that a plan leaves out: how many are required, and the sum of the others."""
    optional = penalties[penalties < np.inf]
    return len(penalties) - len(optional), float(optional.sum())


def backwards(tour: Array) -> Array:
    return np.asarray(action_to(node_of(tour[::-1]), np.roll(way_of(tour[::-1]), 1)))


def as_actions(order: Array) -> Array:
    """The moves of the tour that takes all nodes in this cyclic order."""
    return np.asarray(action_to(np.roll(order, -int(order.argmin()))[1:], DIRECT))


def as_order(actions: Array) -> Array:
    """The inverse of ``as_actions``."""
    return np.append(0, node_of(actions)).astype(np.int32)


def _same(one: Array, other: Array, node: int, symmetric: bool) -> bool:
    forwards = one[node, BEFORE] == other[node, BEFORE] and one[node, AFTER] == other[node, AFTER]
    if not symmetric:
        return bool(forwards and one[node, WAY] == other[node, WAY])
    return bool(forwards or (one[node, BEFORE] == other[node, AFTER] and one[node, AFTER] == other[node, BEFORE]))


def splice(before: Incumbent, proposal: Array, now: Incumbent, via_depot: bool, symmetric: bool) -> tuple[bool, Array]:
    """Make the changes from ``before`` to ``proposal`` in ``now``: whether that gives anything new, and its actions.

    It does not if both changed the same node, or if the links form no solution. Whether the hooks allow the result is
    left to the caller. With ``symmetric``, the moves are of the usual kinds, and routes may turn round.
    """
    size = len(now.links)
    actions, scratch = np.empty(size - 1, now.tour.dtype), (np.empty_like(now.links), np.zeros(size, np.bool_))
    count = _splice(before, proposal, now, via_depot, symmetric, actions, scratch)
    return count >= 0, actions[:count]


@kernel
def _splice(
    before: Incumbent, proposal: Array, now: Incumbent, via_depot: bool, symmetric: bool, actions: Array, scratch: Any
) -> int:
    """The number of actions, or -1."""
    (links, placed), size, changed, served = scratch, len(now.links), False, 0
    fill_links(proposal, links)
    for node in range(1, size):
        if _same(links, before.links, node, symmetric):
            for column in (BEFORE, AFTER, WAY):
                links[node, column] = now.links[node, column]
        elif _same(now.links, before.links, node, symmetric):
            changed = True
        else:
            return -1
        served += links[node, BEFORE] != ABSENT
    if not changed:
        return -1

    # Routes keep the proposal's order. Those that no longer begin at a node that follows the depot are walked last.
    count = 0
    for side in (BEFORE, AFTER):
        for index in range(len(proposal) + len(now.tour)):
            previous, node = 0, node_of(proposal[index] if index < len(proposal) else now.tour[index - len(proposal)])
            if placed[node] or links[node, side] != 0 or (side == AFTER and not symmetric):
                continue
            if count and not via_depot:
                return -1
            while node > 0 and not placed[node]:
                usual = VIA_DEPOT if via_depot and previous == 0 else DIRECT
                actions[count], placed[node] = action_to(node, usual if symmetric else links[node, WAY]), True
                previous, node = node, links[node, BEFORE] + links[node, AFTER] - previous
                count += 1
    return count if count == served else -1

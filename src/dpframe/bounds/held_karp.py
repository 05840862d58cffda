"""Held and Karp's bound on a single tour: a spanning tree of the stops, with an arc out of node 0 and one into it.

Each node has a price for being left and one for being entered, and an edge of the tree is the cheaper of its two arcs
under those prices. Where arcs have a direction, the ascent starts from the assignment's duals, so the bound is never
below the assignment's. It tends to that of the linear programme with all subtour constraints.
"""

import math
from typing import Any

import numpy as np

from dpframe.bounds.assignment import assign
from dpframe.bounds.network import ROUNDING, Network
from dpframe.engines.spanning import TreeTerm
from dpframe.model.data.instance import Array
from dpframe.native import Struct, fresh, kernel, subroutine

LEAVE, ENTER = range(2)
SIDES = (LEAVE, ENTER)
ASCENT = np.dtype([("best", float), ("pace", float), ("failures", int)])

# All are tuned on generated instances.
FIRST_PACE, LAST_PACE, SLOWING = 1.0, 2e-3, 0.8
"""The share of Polyak's step."""
PATIENCE, DIRECTED_PATIENCE = 12, 30
"""The steps without a better bound after which the pace slows."""
MOMENTUM = 0.6
WORTH_REPEATING = 0.05
"""An ascent that closed this share of the gap is followed by another. Among clusters, one often slows too soon."""
STEP_WORK = 1_000_000
PAIR_WORK = 1.5
"""Of one tree, for each pair of nodes."""


class _Tree(Struct):
    def __init__(self, costs: Array) -> None:
        self.costs, self.symmetric = costs, np.array_equal(costs, costs.T)
        self.backwards = costs if self.symmetric else np.ascontiguousarray(costs.T)
        """Their transpose, so that both arcs of an edge are read along a row."""
        self.order = np.zeros(len(costs), np.int64)
        """The nodes as they joined it, node 0 first."""
        self.parent, self.weight = np.zeros(len(costs), np.int64), np.zeros(len(costs))
        self.excess = np.zeros((2, len(costs)))
        """How much more often than once each node is left and entered."""


def _reduced(costs: Array, prices: Array, origin: int, target: int) -> float:
    return float(costs[origin, target] - prices[LEAVE, origin] - prices[ENTER, target])


def _take(tree: _Tree, origin: int, target: int) -> None:
    tree.excess[LEAVE, origin] += 1
    tree.excess[ENTER, target] += 1


def _two_least(costs: Array, prices: Array) -> tuple[int, int]:
    first = second = 0
    for node in range(1, len(costs)):
        if costs[node] - prices[node] < costs[first] - prices[first]:
            first, second = node, first
        elif costs[node] - prices[node] < costs[second] - prices[second]:
            second = node
    return first, second


def _at_depot(tree: _Tree, prices: Array, first: int, last: int) -> float:
    return _reduced(tree.costs, prices, 0, first) + _reduced(tree.costs, prices, last, 0)


def _ends(tree: _Tree, prices: Array) -> tuple[int, int]:
    """The cheapest first and last stop, which differ."""
    first, next_first = _two_least(tree.costs[0], prices[ENTER])
    last, next_last = _two_least(tree.backwards[0], prices[LEAVE])
    if first != last:
        return first, last
    if _at_depot(tree, prices, first, next_last) <= _at_depot(tree, prices, next_first, last):
        return first, next_last
    return next_first, last


@subroutine
def _grow(tree: _Tree, prices: Array) -> float:
    """Prim's algorithm on the complete graph. Returns the bound under these prices."""
    order, size, (first, last) = tree.order, len(tree.order), _ends(tree, prices)
    total, terms = _at_depot(tree, prices, first, last), 0.0
    for node in range(size):
        order[node], tree.weight[node], tree.parent[node] = node, math.inf, 1
        for side in SIDES:
            tree.excess[side, node] = -1
            total, terms = total + prices[side, node], terms + abs(prices[side, node])
    _take(tree, 0, first)
    _take(tree, last, 0)
    for joined in range(2, size):
        node, nearest, least = order[joined - 1], joined, math.inf
        out, back, leave, enter = tree.costs[node], tree.backwards[node], prices[LEAVE, node], prices[ENTER, node]
        for place in range(joined, size):
            other = order[place]
            weight = min(out[other] - leave - prices[ENTER, other], back[other] - prices[LEAVE, other] - enter)
            closer = weight < tree.weight[other]
            tree.parent[other] = node if closer else tree.parent[other]
            tree.weight[other] = weight = weight if closer else tree.weight[other]
            nearest, least = (place, weight) if weight < least else (nearest, least)
        node = order[nearest]
        order[nearest], order[joined], parent = order[joined], node, tree.parent[node]
        total, terms = total + least, terms + abs(least)
        if _reduced(tree.costs, prices, parent, node) <= _reduced(tree.costs, prices, node, parent):
            _take(tree, parent, node)
        else:
            _take(tree, node, parent)
    return total - 10 * ROUNDING * (terms + abs(total))


@kernel
def _ascend(tree: _Tree, tables: Array, ascent: Any, target: float, steps: int, stop: Array) -> None:
    """``tables`` is (3, 2, m): the prices, the best of them so far, and the direction of the last step."""
    prices, best, direction, symmetric = tables[0], tables[1], tables[2], tree.symmetric
    for _ in range(steps):
        bound, norm = _grow(tree, prices), 0.0
        ascent.failures = 0 if bound > ascent.best + 1e-4 * (target - bound) else ascent.failures + 1
        if bound > ascent.best:
            ascent.best = bound
            for side in SIDES:
                best[side, :] = prices[side]
        if ascent.failures >= (PATIENCE if symmetric else DIRECTED_PATIENCE):
            ascent.pace, ascent.failures = ascent.pace * SLOWING, 0
        for node in range(prices.shape[1]):
            for side in SIDES:
                excess = (tree.excess[side, node] + tree.excess[1 - side if symmetric else side, node]) / 2
                direction[side, node] = MOMENTUM * direction[side, node] - excess
                norm += excess * excess
        if norm == 0 or not bound < target:
            ascent.pace = 0.0
        if ascent.pace < LAST_PACE or fresh(stop, 0):
            return
        for side in SIDES:
            for node in range(prices.shape[1]):
                prices[side, node] += ascent.pace * (target - bound) / norm * direction[side, node]


@kernel
def _bounds_by_arc(tree: _Tree, prices: Array, bounds: Array) -> None:
    """For the tours through each arc. It takes the place of the heaviest edge on the tree's path between its ends."""
    bound, size, (first, last) = _grow(tree, prices), len(bounds), _ends(tree, prices)
    for joined in range(1, size):
        node = tree.order[joined]
        bounds[node, node] = -math.inf
        for other in tree.order[1:joined]:
            bounds[node, other] = bounds[other, node] = max(bounds[tree.parent[node], other], tree.weight[node])
    for origin in range(1, size):
        for target in range(1, size):
            bounds[origin, target] = bound + _reduced(tree.costs, prices, origin, target) - bounds[origin, target]
    rest = bound - _at_depot(tree, prices, first, last)
    first, last = _two_least(tree.costs[0], prices[ENTER])[0], _two_least(tree.backwards[0], prices[LEAVE])[0]
    for node in range(size):
        bounds[0, node] = rest + _at_depot(tree, prices, node, last)
        bounds[node, 0] = rest + _at_depot(tree, prices, first, node)


class HeldKarp:
    """The network is a tour of at least three nodes."""

    def __init__(self, network: Network, *, repeats: bool) -> None:
        self._repeats, self._before = repeats, -math.inf
        self.has_prices = False
        """Whether the first ascent has ended."""
        size, self._costs, self._tree = network.size, network.costs, _Tree(network.costs)
        self._tables, self._state = np.zeros((3, 2, size)), np.array((-math.inf, FIRST_PACE, 0), ASCENT)
        self.prices: Array = self._tables[1]
        """(2, m): the best so far."""
        self._steps = math.ceil(STEP_WORK / (PAIR_WORK * size**2 + 40 * size))
        self.expected = self._steps * (PAIR_WORK * size**2 + 40 * size)
        """The work of a step."""

    @property
    def bound(self) -> float:
        return float(self._state["best"])

    @property
    def done(self) -> bool:
        return bool(self._state["pace"] < LAST_PACE)

    def step(self, target: float, stop: Array) -> float:
        """Raise the bound towards ``target``, the cost of a tour. Returns the work."""
        read = 0
        if self.bound == -math.inf and self._tree.symmetric:
            self._tables[0] = self._costs.min(axis=1) / 2
        elif self.bound == -math.inf:
            _, self._tables[0, LEAVE], self._tables[0, ENTER], read = assign(self._costs, stop)
        _ascend(self._tree, self._tables, self._state, float(target), self._steps, stop)
        self.has_prices |= self.done
        gained = self.bound - self._before > WORTH_REPEATING * (target - self.bound) > 0
        if self.done and self._repeats and gained:
            self._state["pace"], self._tables[0], self._before = FIRST_PACE, self.prices, self.bound
        return self.expected + PAIR_WORK * read

    def arcs_within(self, ceiling: float) -> Array:
        """(m, m): the arcs that a tour of at most this cost may have."""
        bounds = np.empty_like(self._costs)
        _bounds_by_arc(self._tree, self.prices, bounds)
        return np.asarray(bounds <= ceiling)

    def tree_term(self, arcs: Array) -> TreeTerm:
        """What bounds the rest of a tour that keeps to ``arcs``, in a pass that takes off ``prices[ENTER]``."""
        leave, enter = self.prices
        reduced = np.where(arcs, self._costs - leave[:, None] - enter, np.inf)
        weights = np.minimum(reduced, reduced.T)
        ends = 1 + np.argwhere(np.triu(weights[1:, 1:] < np.inf))
        ends = ends[np.argsort(weights[ends[:, 0], ends[:, 1]], kind="stable")]
        rounding = 10 * ROUNDING * (2 * np.abs(self.prices).sum() + abs(self.bound))
        tables = weights[ends[:, 0], ends[:, 1]], reduced[:, 0] + enter[0] - rounding, leave + enter
        return TreeTerm(np.ascontiguousarray(ends, np.int32), *tables)

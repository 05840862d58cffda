"""The relaxations that suit a network, one after another, in steps of known work."""

import math

import numpy as np

from dpframe.bounds.held_karp import HeldKarp
from dpframe.bounds.network import Network, safe_sum
from dpframe.bounds.ng_routes.column_generation import ColumnGeneration
from dpframe.bounds.ng_routes.columns import Columns
from dpframe.model.actions import begins, node_of
from dpframe.model.data.instance import Array
from dpframe.native import kernel

SETUP_WORK = 60
"""Of setting them up, for each pair of nodes."""


def floor_of(network: Network) -> float:
    """A bound from one look at each arc, which stands until a relaxation has something better.

    Each stop is entered or paid for, and each route ends. The same holds the other way round. What the arcs cost
    beyond that must still take the loads as far as they go.
    """
    costs, floors = network.costs, []
    for table in (costs, costs.T):
        least = table.min(axis=0)
        routes = network.fewest if least[0] > 0 else network.most
        entering = np.minimum(least, network.penalties)[1:], np.full(routes, least[0])
        floors.append(safe_sum(*entering, _radial_bound(network, table - np.where(least < math.inf, least, 0))))
    if costs.min() >= 0:
        floors.append(safe_sum(_radial_bound(network, costs), np.minimum(network.penalties[1:], 0)))
    return max(floors)


def _radial_bound(network: Network, costs: Array) -> Array:
    """The terms of a bound on arcs that cost at least 0: the stops beyond any round trip need so many routes."""
    if network.load is None:
        return np.zeros(0)
    trips = np.zeros((2, network.size))
    for table, lengths in zip((costs, costs.T), trips, strict=True):
        _shortest(np.ascontiguousarray(table), lengths, np.arange(network.size))
    required = np.flatnonzero(np.isinf(network.penalties))
    farthest = required[np.argsort(-trips.sum(axis=0)[required])]
    routes = np.ceil(np.cumsum(network.demand[farthest]) / network.capacity).clip(min=1)
    return np.asarray(np.diff(routes, prepend=0) * trips.sum(axis=0)[farthest])


@kernel
def _shortest(costs: Array, lengths: Array, order: Array) -> None:
    """The shortest paths from node 0, by Dijkstra's algorithm."""
    lengths[1:] = math.inf
    for settled in range(1, len(order)):
        node, nearest = order[settled - 1], settled
        for place in range(settled, len(order)):
            other = order[place]
            lengths[other] = min(lengths[other], lengths[node] + costs[node, other])
            nearest = place if lengths[other] < lengths[order[nearest]] else nearest
        order[settled], order[nearest] = order[nearest], order[settled]


class Ascent:
    """A single tour gets trees, and then paths if it has windows or a load. All else gets paths."""

    def __init__(self, network: Network) -> None:
        self.network, self._floor = network, floor_of(network)
        limited = bool(network.time or network.load) or not network.is_tour
        self.trees = HeldKarp(network, repeats=not limited) if network.is_tour and network.size > 2 else None
        self.paths: ColumnGeneration | None = None
        self._needs_paths = limited and network.size > 2 and network.most > 0

    @property
    def _stage(self) -> HeldKarp | ColumnGeneration | None:
        return next((stage for stage in (self.trees, self.paths) if stage and not stage.done), None)

    @property
    def done(self) -> bool:
        return self._stage is None and not self._needs_paths

    @property
    def has_prices(self) -> bool:
        """Whether a pass has prices that are worth ranking by."""
        return self.trees.has_prices if self.trees else bool(self.paths and self.paths.certificate)

    @property
    def expected(self) -> float:
        """The work of the next step."""
        return self._stage.expected if self._stage else SETUP_WORK * self.network.size**2

    @property
    def bound(self) -> float:
        bounds = [stage.bound for stage in (self.trees, self.paths) if stage]
        return self.network.rounded_up(max([self._floor, *bounds]))

    def step(self, cost: float, actions: Array, stop: Array) -> float:
        """Raise the bound towards the cost of a solution. Returns the work."""
        if self._stage:
            return self._stage.step(cost, stop)
        work, prices = self.expected, self.trees.prices.sum(axis=0) if self.trees else None
        self.paths, self._needs_paths = ColumnGeneration(self.network, self._plan(actions), prices), False
        return work

    def _plan(self, actions: Array) -> Columns:
        starts = np.flatnonzero(begins(actions) | (np.arange(len(actions)) == 0))
        return Columns.of(np.searchsorted(self.network.nodes, node_of(actions)), np.diff(starts, append=len(actions)))

    def cost_of(self, actions: Array) -> float:
        """The cost of a solution by the network's arcs and penalties."""
        network, plan = self.network, self._plan(actions)
        origins, targets, _ = plan.flow()
        return float(network.costs[origins, targets].sum() + np.delete(network.penalties, plan.stops).sum())

"""The relaxations that suit a network, one after another, in steps of known work."""

from __future__ import annotations

import numpy as np

from dpframe.bounds.floors import floor_of
from dpframe.bounds.held_karp import HeldKarp
from dpframe.bounds.network import Network
from dpframe.bounds.ng_routes.column_generation import ColumnGeneration
from dpframe.bounds.ng_routes.columns import Columns
from dpframe.model.actions import begins, node_of
from dpframe.model.instance import Array

SETUP_WORK = 60
"""Of setting them up, for each pair of nodes."""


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

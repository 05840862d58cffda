"""Demands and a capacity, and the inputs that a network gets from them."""

from __future__ import annotations

import math

import attrs
import numpy as np
from numpy.typing import ArrayLike
from torch import Tensor

from dpframe.errors import InputError
from dpframe.guidance.neighbours import nearest, spacing
from dpframe.guidance.prices.derivation import binding_loads, both_ways, derived
from dpframe.guidance.prices.load_prices import NEIGHBOURS, price_loads
from dpframe.guidance.prices.pricing import Pricing, log_usage
from dpframe.guidance.prices.relaxation import arcs_between
from dpframe.guidance.prices.tabulation import local_lengths
from dpframe.model.data.arrays import as_table
from dpframe.model.data.instance import Array
from dpframe.model.problem import Problem


def _as_array(values: ArrayLike | Tensor) -> Array:
    return as_table(values).numpy(force=True)


@attrs.frozen(eq=False)
class Loads:
    """What each node demands and what a vehicle holds, in whole units."""

    demand: Array = attrs.field(converter=_as_array)
    capacity: int

    def __attrs_post_init__(self) -> None:
        if self.demand.ndim != 1 or self.demand.dtype.kind != "i" or (self.demand < 0).any():
            raise InputError(f"expected a list of whole demands of at least 0, got {self.demand.tolist()!r:.80}")
        if not isinstance(self.capacity, int | np.integer) or self.capacity < 1:
            raise InputError(f"expected a whole capacity of at least 1, got {self.capacity!r:.80}")

    @classmethod
    def of(cls, problem: Problem) -> Loads | None:
        """What the hooks show, if it is a load that ends the routes, and all are based at node 0."""
        loads = binding_loads(problem)
        return None if loads is None else cls(*loads)

    def features(self, problem: Problem, neighbours: Array) -> tuple[Array, Array]:
        """(n, 7) and (n, k, 6) inputs, from the route relaxation of these loads and the problem's distances. They do
        not change when the instance is moved, rotated or scaled."""
        if len(self.demand) != problem.size:
            raise InputError(f"expected {problem.size} demands, got {len(self.demand)}")
        return _features(self._pricing(problem), np.minimum(self.demand / self.capacity, 1.0), neighbours)

    def _pricing(self, problem: Problem) -> Pricing:
        known = derived(problem)
        if known and known.loads and known.costs_are_distances:
            demand, capacity = known.loads
            if capacity == self.capacity and np.array_equal(demand, self.demand):
                return known.pricing
        distance = problem.distance.numpy(force=True)
        neighbours = nearest(distance, NEIGHBOURS)
        unit, (origins, targets) = spacing(distance, neighbours), arcs_between(neighbours)
        allowed = np.isfinite(distance[origins, targets])
        origins, targets = origins[allowed], targets[allowed]
        fleet = distance[origins, targets] / unit, 0, int(self.capacity), math.inf
        local, ceiling = local_lengths(distance, neighbours, unit), np.full(problem.size, np.inf)
        radius = np.nan_to_num((distance[0] + distance[:, 0]) / (2 * unit), posinf=0.0)
        pricing = price_loads(origins, targets, [fleet], self.demand, local, radius, ceiling)
        return attrs.evolve(pricing, usage=both_ways(pricing)) if problem.symmetric else pricing


def _features(pricing: Pricing, share: Array, neighbours: Array) -> tuple[Array, Array]:
    size = len(neighbours)
    nodes = np.arange(size)
    mean_share = max(share[1:].mean(), 1e-3)
    vehicles = max(share.sum(), 1e-3)
    own_price = pricing.prices - (pricing.finish[0, :, -1] - pricing.finish[0, :, 0]) * share
    node = [
        3 * share,
        np.log1p(share / mean_share),
        np.full(size, np.log(10 * mean_share)),
        np.full(size, (np.ceil(vehicles) - vehicles) / np.sqrt(np.ceil(vehicles))),
        np.arcsinh(own_price),
        np.arcsinh(pricing.prices) / 2,
        log_usage(pricing.usage_of(nodes, 0 * nodes)),
    ]
    usage, together = pricing.usage_of(nodes[:, None], neighbours), share[:, None] + share[neighbours]
    edge = [
        3 * usage,
        2 * np.sqrt(usage),
        log_usage(usage),
        together,
        together > 1 + 1e-9,
        np.arcsinh(own_price[:, None] - own_price[neighbours]),
    ]
    return np.stack(node, axis=-1).astype(np.float32), np.stack(edge, axis=-1).astype(np.float32)

"""A network's inputs: from demands and a capacity, or for any problem with routes from what its hooks show.

Checkpoints are tied to these columns. Costs are in typical edges, and times in typical moves.
"""

from __future__ import annotations

import contextlib
import math

import attrs
import numpy as np
from numpy.typing import ArrayLike
from torch import Tensor

from dpframe.errors import InputError
from dpframe.guidance.neighbours import nearest, spacing
from dpframe.guidance.prices.derivation import binding_loads, both_ways, derive, derived, has_routes, profile_resources
from dpframe.guidance.prices.load_prices import NEIGHBOURS, price_loads
from dpframe.guidance.prices.pricing import Pricing, log_usage
from dpframe.guidance.prices.probe import NoResourceFound, rows_of
from dpframe.guidance.prices.relaxation import arcs_between
from dpframe.guidance.prices.resources import MoveBatch, Profile, Starts
from dpframe.guidance.prices.tabulation import local_lengths
from dpframe.model.data.arrays import as_table
from dpframe.model.data.instance import Array
from dpframe.model.problem import Problem
from dpframe.model.verification import moves_of

Columns = tuple[list[Array | float], list[Array | float]]
"""Inputs that broadcast to (n,) for nodes, and to (2, n, k) for arcs: those to the neighbours, and those back."""
LIMIT = 8.0
"""No input is farther from 0."""
HALVINGS = 9
"""Of the search for the latest time at which a move can be made."""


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
        return _load_features(self._pricing(problem), np.minimum(self.demand / self.capacity, 1.0), neighbours)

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
        pricing = price_loads((origins, targets), [fleet], self.demand, local, radius, ceiling)
        return attrs.evolve(pricing, usage=both_ways(pricing)) if problem.symmetric else pricing


def _load_features(pricing: Pricing, share: Array, neighbours: Array) -> tuple[Array, Array]:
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


def route_features(problem: Problem, neighbours: Array) -> tuple[Array, Array]:
    """(n, 18) and (n, k, 22) inputs, as from ``Problem.features``. They need no coordinates, and depend on no units."""
    if not has_routes(problem):
        raise InputError(f"expected a problem with routes and distances, got {problem.name}")
    size, neighbours = problem.size, np.asarray(neighbours)
    if neighbours.ndim != 2 or len(neighbours) != size or not np.isin(neighbours, np.arange(size)).all():
        raise InputError(f"expected neighbours to be {size} rows of nodes, got {neighbours!r:.80}")
    tails = np.stack(np.broadcast_arrays(np.arange(size)[:, None], neighbours)).astype(np.int64)
    heads, pricing = tails[::-1], derive(problem).pricing
    with np.errstate(all="ignore"):
        parts = [_relaxed(problem, pricing, tails, heads), *_from_hooks(problem, pricing, tails, heads)]
    nodes = np.stack([np.broadcast_to(column, size) for part in parts for column in part[0]], -1)
    edges = np.stack([way for part in parts for column in part[1] for way in np.broadcast_to(column, tails.shape)], -1)
    nodes, edges = (np.nan_to_num(each).clip(-LIMIT, LIMIT).astype(np.float32) for each in (nodes, edges))
    return nodes, edges


def _relaxed(problem: Problem, pricing: Pricing, tails: Array, heads: Array) -> Columns:
    size, moves, prices = problem.size, moves_of(problem), pricing.prices
    visits, nodes = np.bincount(pricing.targets, pricing.usage, size), np.arange(size)
    routes = max(float(pricing.usage[pricing.origins == 0].sum()), 1.0)
    home = 0 * nodes
    usage = pricing.usage_of(tails * moves.is_stop[tails], heads * moves.is_stop[heads])
    return [
        np.arcsinh(prices) / 2,
        np.tanh((moves.penalties / pricing.unit - prices) / 2),
        np.minimum(visits, 2) - 1,
        log_usage(pricing.usage_of(home, nodes)),
        log_usage(pricing.usage_of(nodes, home)),
        np.log(len(moves.stops) / routes) - 2,
        float(problem.symmetric),
    ], [3 * usage, 2 * np.sqrt(usage), log_usage(usage), np.arcsinh(prices[heads] - prices[tails]) / 2]


def _from_hooks(problem: Problem, pricing: Pricing, tails: Array, heads: Array) -> list[Columns]:
    """Zeros stand for whatever the hooks do not show."""
    parts: list[Columns] = [([0.0] * nodes, [0.0] * edges) for nodes, edges in ((2, 2), (4, 1), (5, 4))]
    starts, found = profile_resources(problem)
    if starts is None:
        return parts
    with contextlib.suppress(NoResourceFound):
        arcs = _Arcs(starts, tails, heads)
        parts[0] = arcs.costs(pricing.unit)
        if load := next((profile for profile in found if profile.amounts is not None), None):
            parts[1] = arcs.load(load, binds=load is found[0])
        if clock := next((profile for profile in found if profile.amounts is None), None):
            parts[2] = arcs.clock(clock)
    return parts


class _Arcs:
    """The direct moves between stops, each from the state in which the cheapest vehicle that may has begun with it."""

    def __init__(self, starts: Starts, tails: Array, heads: Array) -> None:
        self._starts, self._tails, self._heads, moves = starts, tails, heads, starts.probe.moves
        self._allowed = starts.feasible.reshape(-1, moves.size)
        self._kind = np.lexsort((starts.cost.reshape(-1, moves.size), ~self._allowed), axis=0)[0]
        self._states = rows_of(starts.optimistic, (self._kind * moves.size + np.arange(moves.size))[tails].ravel())
        self._to = np.where(moves.is_stop[heads], heads, moves.stops[0]).ravel()
        self._is_stop, self._direct = moves.is_stop, moves.is_stop[tails] & moves.is_stop[heads]

    def costs(self, unit: float) -> Columns:
        answer, shape = self._starts.probe.move(self._states, self._to), self._tails.shape
        feasible = answer.feasible.reshape(shape)
        return [self._is_stop & ~self._allowed.any(axis=0), 2 * self._is_stop * (1 - self._allowed.mean(axis=0))], [
            2.0 * (self._direct & ~feasible),
            np.where(self._direct & feasible, np.arcsinh(answer.cost.reshape(shape) / unit), 0),
        ]

    def load(self, profile: Profile, *, binds: bool) -> Columns:
        assert profile.amounts is not None
        share = np.minimum(profile.amounts / (profile.limit - profile.low).max(), 1)
        mean = max(float(share[self._is_stop].mean()), 1e-3)
        return [1.0 + binds, 3 * share, np.log1p(share / mean), np.log(10 * mean)], [share[self._heads] / mean - 1]

    def clock(self, profile: Profile) -> Columns:
        starts, tails, heads, shape = self._starts, self._tails, self._heads, self._tails.shape
        low, limit = float(profile.low.min()), float(profile.limit.max())
        opens = starts.levels(profile.resource)[self._kind, np.arange(len(self._kind))]
        batch = MoveBatch(starts.probe, profile.resource, self._states, self._to, 0 * self._to)
        lows = np.full(len(self._to), low)
        last = batch.highest(lows, np.full(len(lows), limit), 2, HALVINGS)
        answer = batch.at(last)
        usable = self._direct & answer.feasible.reshape(shape)
        last, reached = last.reshape(shape), profile.resource.level(answer.after).reshape(shape)
        closes = opens.copy()
        np.maximum.at(closes, heads[usable], reached[usable])
        use, hop = reached - last, (limit - low) / profile.stops
        nodes = [
            1.0,
            2 * (opens - low) / (limit - low) - 1,
            2 * (closes - low) / (limit - low) - 1,
            np.arcsinh((closes - opens) / hop) - 1,
            np.log(profile.stops) - 2,
        ]
        edges = [
            np.minimum(use / hop, 4),
            np.arcsinh((last - opens[tails]) / hop),
            np.arcsinh((opens[heads] - closes[tails] - use) / hop),
            np.arcsinh((opens[heads] + closes[heads] - opens[tails] - closes[tails] - 2 * use) / (2 * hop)),
        ]
        return [self._is_stop * column for column in nodes], [np.where(usable, column, 0) for column in edges]

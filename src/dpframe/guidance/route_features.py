"""A network's inputs for any problem with routes, from what its hooks show: the relaxation, a load and a clock.

Checkpoints are tied to these columns. Costs are in typical edges, and times in typical moves.
"""

import contextlib

import numpy as np

from dpframe.errors import InputError
from dpframe.guidance.prices.derivation import derive, has_routes, profile_resources
from dpframe.guidance.prices.pricing import Pricing, log_usage
from dpframe.guidance.prices.probe import NoResourceFound, rows_of
from dpframe.guidance.prices.resources import MoveBatch, Profile, Starts
from dpframe.model.data.instance import Array
from dpframe.model.problem import Problem
from dpframe.model.verification import moves_of

Columns = tuple[list[Array | float], list[Array | float]]
"""Inputs that broadcast to (n,) for nodes, and to (2, n, k) for arcs: those to the neighbours, and those back."""
LIMIT = 8.0
"""No input is farther from 0."""
HALVINGS = 9
"""Of the search for the latest time at which a move can be made."""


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

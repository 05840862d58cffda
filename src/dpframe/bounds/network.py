"""A ``Relaxed`` checked, cut down to node 0 and the stops, and without the arcs that no solution can have."""

import math
from typing import NamedTuple

import numpy as np

from dpframe.model.answers import HUGE
from dpframe.model.data.instance import Array
from dpframe.model.moves import Moves
from dpframe.model.relaxed import Relaxed
from dpframe.native import kernel

LOOSE = 1e-9
"""Limits are widened by this share, which is more than the hooks and the checks allow for the rounding of a sum."""
ROUNDING = 1e-13
"""A bound is lowered by this share of the sizes of its terms. Their sum errs by far less."""
PYTHON_WORK = 300_000
"""What a step of a relaxation spends outside its kernels."""
ORDERED = 400
"""Up to this many nodes, the windows of a single tour are searched for the order that they force."""


class Resource(NamedTuple):
    """Taking an arc at some level leads to max(level + use, opens), which may not exceed ``closes``."""

    use: Array
    opens: Array
    closes: Array


class Network:
    """Keeps every solution that costs at most ``ceiling``. Its m nodes are the entries of a pass over the instance."""

    def __init__(self, relaxed: Relaxed, moves: Moves, ceiling: float) -> None:
        assert relaxed.costs is not None
        self.nodes = nodes = np.append(0, moves.stops)
        """Their numbers in the problem."""
        self.size, between = len(nodes), np.ix_(nodes, nodes)
        self.costs, self.penalties = costs, penalties = relaxed.costs[between], moves.penalties[nodes]
        np.fill_diagonal(costs, np.inf)
        if min(costs.min(), penalties.min()) >= 0:
            penalties[penalties > 2 * ceiling] = np.inf
        required = np.isinf(penalties)
        fleet = sum(moves.kinds[kind].limit for kind in moves.types) if moves.beginning else 1
        self.fewest, self.most = int(required.any()), int(min(fleet, relaxed.routes, len(moves.stops)))
        """Routes."""

        self.demand, self.capacity, self.load, self.time = np.zeros(self.size), math.inf, None, None
        if relaxed.demand is not None and relaxed.demand[moves.stops].sum() > relaxed.capacity * (1 + LOOSE) > 0:
            self.demand[1:], self.capacity = relaxed.demand[moves.stops], relaxed.capacity * (1 + LOOSE)
            use = np.broadcast_to(self.demand, costs.shape)
            self.load = Resource(use, self.demand, np.full(self.size, self.capacity))
            self.fewest = max(self.fewest, math.ceil(min(self.demand[required].sum() / self.capacity, self.size)))
        if relaxed.travel is not None and relaxed.windows is not None:
            self.time = _time(relaxed.travel[between], relaxed.windows[nodes])
        for each in filter(None, (self.load, self.time)):
            never = each.opens > each.closes
            costs[(each.opens[:, None] + each.use > each.closes) | never | never[:, None]] = np.inf
        if self.time is not None and self.is_tour and self.size <= ORDERED:
            _keep_order(costs, *self.time, self.time.use.copy())
        self.granularity = _granularity(np.append(costs[np.isfinite(costs)], penalties[~required]))
        """All costs and penalties are multiples of it, or else it is 0."""

    @property
    def is_tour(self) -> bool:
        """Whether one route serves all."""
        return self.most == 1 and bool(np.isinf(self.penalties[1:]).all())

    def rounded_up(self, bound: float) -> float:
        if not (self.granularity and math.isfinite(bound)):
            return bound
        units = bound / self.granularity
        return math.ceil(units - 1e-6 - 1e-12 * abs(units)) / round(1 / self.granularity)


def safe_sum(*terms: Array) -> float:
    """No more than the sum would be without any rounding in its terms."""
    values = np.concatenate(terms)
    return math.fsum(values.tolist()) - ROUNDING * float(np.abs(values).sum(where=np.isfinite(values)))


def fault_in(relaxed: Relaxed, size: int) -> str:
    """What was expected of a faulty ``Relaxed``, or an empty string."""
    shapes = {"costs": (size, size), "demand": (size,), "travel": (size, size), "windows": (size, 2)}
    for name, shape in shapes.items():
        table = getattr(relaxed, name)
        if table is None:
            continue
        if table.shape != shape:
            return f"{name} of shape {shape}, got {table.shape}"
        if name in ("demand", "travel") and not (table >= 0).all():
            return f"{name} to be numbers of at least 0, got {table.min()}"
        if not (table > -np.inf).all():
            return f"{name} to be numbers, got {table.min()}"
    if relaxed.costs is not None and relaxed.costs.min() < -HUGE:
        return f"costs of at least {-HUGE:g}, got {relaxed.costs.min():g}"
    if relaxed.windows is not None and np.isinf(relaxed.windows[:, 0]).any():
        return "windows that open at finite times, got inf"
    if (relaxed.travel is None) != (relaxed.windows is None):
        return "travel and windows together, got one of them"
    if not (relaxed.capacity >= 0 and relaxed.routes >= 0):
        return f"a capacity and routes of at least 0, got {relaxed.capacity} and {relaxed.routes}"
    return ""


def network_work(moves: Moves) -> float:
    """With that of a relaxed form, which may look at each arc for each type of vehicle."""
    return 5 * PYTHON_WORK + (60.0 + 20 * len(moves.types[1:])) * moves.size**2


def _time(travel: Array, windows: Array) -> Resource:
    """No route needs longer than all waiting and the longest arc out of each node, so that closes every window."""
    opens, longest = windows[:, 0].copy(), travel.max(axis=1, where=np.isfinite(travel), initial=0).sum()
    closes = np.minimum(windows[:, 1], opens.max() + longest)
    closes[1:] = np.minimum(closes[1:], closes[0])
    return Resource(travel, np.maximum(opens, opens[0]), closes + LOOSE * np.maximum(np.abs(closes), 1))


def _granularity(values: Array) -> float:
    for scale in (1, 10, 100, 1000):
        scaled = values * scale
        if np.abs(scaled).max(initial=0) < 2**40 and np.allclose(scaled, np.rint(scaled), rtol=1e-15, atol=0):
            return 1 / scale
    return 0.0


@kernel
def _keep_order(costs: Array, use: Array, opens: Array, closes: Array, fastest: Array) -> None:
    """Forbid each arc of a single tour that leaves some third stop no time, before it or after it."""
    size = len(costs)
    for stop in range(1, size):
        for origin in range(size):
            there = fastest[origin, stop]
            for target in range(size):
                fastest[origin, target] = min(fastest[origin, target], there + fastest[stop, target])
    for origin in range(size):
        for target in range(size):
            if costs[origin, target] == math.inf:
                continue
            arrival = max(opens[origin] + use[origin, target], opens[target])
            departure = min(closes[origin], closes[target] - use[origin, target])
            for stop in range(1, size):
                before = origin != 0 and opens[stop] + fastest[stop, origin] <= departure
                after = target != 0 and arrival + fastest[target, stop] <= closes[stop]
                if not (before or after) and stop != origin and stop != target:
                    costs[origin, target] = math.inf
                    break

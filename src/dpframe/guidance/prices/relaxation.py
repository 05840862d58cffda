"""The q-route relaxation, softened: routes may repeat nodes, though not in a 2-cycle, and use up one resource.

Every such route gets the weight exp((sum of its prices - its length) / temperature). The prices are moved until each
node is visited once in total. Unlike a subgradient step, which sees one route, this informs all prices at once, so
the number of iterations does not grow with the instance; it also yields the usage of every arc.

Node 0 stands for wherever routes start and end. Each group of like vehicles has a network of its own.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpframe.guidance.prices.pricing import Pricing
from dpframe.model.data.instance import Array
from dpframe.native import Struct, kernel, pack
from dpframe.runtime.budget import check_deadline

ITERATIONS = 60
LARGE = 600
"""Beyond this many nodes in all networks, the relaxation gives up some accuracy to leave time for the search."""
MOMENTUM = 0.8
EXPONENT = 200.0
"""The most temperatures that a depot edge may span, which keeps every weight within float64."""
TINY = 1e-300


class Network(NamedTuple):
    """By arc. Taking one at level r of the resource leads to the level max(r + use, earliest), which may not exceed
    ``latest``. Routes start at level 0. Between stops, ``use`` is at least 1."""

    lengths: Array
    """Infinite where these vehicles cannot go."""
    use: Array
    earliest: Array
    latest: Array
    levels: int
    """The highest level."""
    vehicles: float = math.inf
    surcharge: Array | None = None
    """(levels + 1, arcs): what the level adds to the length."""


class _Arcs(Struct):
    """A network as the kernels read it."""

    def __init__(self, origins: Array, targets: Array, network: Network, size: int) -> None:
        self.starts, self.targets = np.searchsorted(origins, np.arange(size + 1)), targets.astype(np.int32)
        """Node i's arcs are starts[i]:starts[i + 1]."""
        keys, wanted, levels = origins * size + targets, targets * size + origins, network.levels + 1
        self.reverse = np.searchsorted(keys, wanted).astype(np.int32)
        # Arcs without a reverse, and those at the depot, where turning back is a real route, point at a spare column.
        self.reverse[(np.append(keys, -1)[self.reverse] != wanted) | (origins == 0) | (targets == 0)] = len(keys)
        self.after = np.arange(levels, dtype=np.uint16)[:, None] + network.use.astype(np.uint16)
        """(levels, arcs): the level after taking an arc, or the spare last level, which leads nowhere."""
        np.maximum(self.after, network.earliest.astype(np.uint16), out=self.after)
        self.after[self.after > network.latest] = levels
        self.lowest, self.highest = np.full(size, levels), np.zeros(size, np.int64)
        """Outside these levels a node cannot be reached, or not left. Narrow windows so save most of the work."""
        np.minimum.at(self.lowest, targets, network.earliest)
        np.maximum.at(self.highest, origins, network.latest - network.use)
        self.lowest[0] = self.highest[0] = 0


@kernel
def _backward(arcs: _Arcs, by_level: Array, onward: Array, total: Array) -> None:
    """onward[r, a]: the weight of all ways home that begin with arc a at level r. total[r, i] sums it over i's arcs,
    except that total[r, 0] is 1: the way is complete. ``by_level`` has the arcs' weights, in one row if all are alike.
    """
    starts, targets, reverse, after = arcs.starts, arcs.targets, arcs.reverse, arcs.after
    for level in range(len(after) - 1, -1, -1):
        weights, later, here = by_level[min(level, len(by_level) - 1)], after[level], onward[level]
        # The depot's own arcs may use nothing of the resource, so they are handled last.
        for node in range(len(starts) - 2, -1, -1):
            if not arcs.lowest[node] <= level <= arcs.highest[node]:
                continue
            weight = 0.0
            for arc in range(starts[node], starts[node + 1]):
                then = later[arc]
                ways = weights[arc] * max(total[then, targets[arc]] - onward[then, reverse[arc]], 0.0)
                here[arc] = ways
                weight += ways
            total[level, node] = weight if node else 1.0


@kernel
def _forward(arcs: _Arcs, by_level: Array, onward: Array, inward: Array, arrived: Array, usage: Array) -> None:
    """Fill in the usage of each arc. inward[r, a] is the weight of the ways to level r that may not go on by arc a."""
    starts, targets, reverse, after = arcs.starts, arcs.targets, arcs.reverse, arcs.after
    for level in range(len(after)):
        weights, later = by_level[min(level, len(by_level) - 1)], after[level]
        barred, ahead = inward[level], onward[level]
        arrived[level, 0] = level == 0
        for node in range(len(starts) - 1):
            here = arrived[level, node]
            if not here > 0:
                continue
            for arc in range(starts[node], starts[node + 1]):
                before, then = max(here - barred[arc], 0.0), later[arc]
                ways, barred[arc] = before * weights[arc], 0.0
                usage[arc] += before * ahead[arc]
                arrived[then, targets[arc]] += ways
                inward[then, reverse[arc]] += ways


class _Routes:
    """All routes of one network, and their weights under given prices."""

    def __init__(self, origins: Array, targets: Array, network: Network, size: int, temperature: float) -> None:
        self._network, self._targets, self._temperature = network, targets, temperature
        self._arcs, levels = pack(_Arcs(origins, targets, network, size)), network.levels + 1
        self._departures = np.count_nonzero(origins == 0)
        surcharge = np.zeros((1, len(targets))) if network.surcharge is None else network.surcharge
        self._factors = np.exp(np.minimum(-surcharge / temperature, EXPONENT))
        self._onward, self._inward = np.zeros((2, levels + 1, len(targets) + 1))
        self._total = np.zeros((levels + 1, size))
        self._total[:levels, 0] = 1.0

    def usage(self, prices: Array, vehicle_price: float) -> Array:
        gains = prices[self._targets] - self._network.lengths
        gains[: self._departures] -= vehicle_price
        weights = np.multiply(self._factors, np.exp(np.minimum(gains / self._temperature, 2.5 * EXPONENT)), order="C")
        usage = np.zeros(len(gains))
        _backward(self._arcs, weights, self._onward, self._total)
        _forward(self._arcs, weights, self._onward, self._inward, np.zeros_like(self._total), usage)
        return usage

    def finish(self, levels: int) -> Array:
        totals = np.pad(np.nan_to_num(self._total[:-1].T, nan=1.0), [(0, 0), (0, levels - self._network.levels)])
        return np.asarray(-self._temperature * np.log(totals.clip(TINY)))


def resolution(nodes: int) -> float:
    """The share of its usual levels, and of its iterations, that a relaxation of so many nodes can afford."""
    return float(np.clip(np.sqrt(LARGE / nodes), 0.4, 1))


def arcs_between(neighbours: Array) -> tuple[Array, Array]:
    """Origins and targets, in order: both ways between neighbours, and to and from node 0."""
    size = len(neighbours)
    others = np.hstack([neighbours, np.zeros((size, 1), np.int64)])[1:].ravel()
    nodes = np.repeat(np.arange(1, size), neighbours.shape[1] + 1)
    return np.divmod(np.unique([nodes * size + others, others * size + nodes]), size)


class _VehiclePrices:
    """The price of each network's vehicles. It rises where too many are used, in steps that grow while it does."""

    def __init__(self, networks: Sequence[Network], temperature: float, *, optional: bool) -> None:
        self._vehicles, self._optional = np.array([network.vehicles for network in networks]), optional
        self._temperature, self._pace = temperature, np.ones(len(networks))
        self.prices = np.zeros(len(networks))

    def update(self, routes: Array, visits: Array) -> None:
        if self._optional:
            excess = np.log((routes + TINY) / self._vehicles).clip(-1, 1)
            # The stops' prices follow suit until they reach their penalties, and only then do routes get fewer.
            self._pace = np.where(excess > 0.1, np.minimum(1.3 * self._pace, 20), np.maximum(self._pace / 2, 1))
            self.prices = np.maximum(self.prices + self._pace * self._temperature * excess, 0)
        elif len(routes) > 1 and routes.any():
            # While stops are visited too often or too seldom, so are the vehicles used.
            visited = visits.sum() / max(np.count_nonzero(visits), 1)
            excess = np.log((routes / (visited + TINY) + TINY) / self._vehicles).clip(-10, 10)
            prices = np.maximum(self.prices + self._temperature * excess, 0)
            # All stops must be served, so only the differences count.
            self.prices = np.maximum(prices - prices[routes > 0].min(), 0)


def relax(
    origins: Array, targets: Array, networks: Sequence[Network], prices: Array, ceiling: Array, temperature: float
) -> Pricing:
    """Improve the first guess ``prices``. A node whose price has reached its ``ceiling`` may be visited less.

    ``finish`` has a column for each level: the soft minimum of length minus prices, from there to the end.
    """
    size, at_depot = len(prices), (origins == 0) | (targets == 0)
    spans = np.abs([network.lengths[at_depot] for network in networks])
    temperature = max(temperature, spans.max(initial=0, where=np.isfinite(spans)) / EXPONENT)
    fleets = [_Routes(origins, targets, network, size, temperature) for network in networks]
    vehicle_price = _VehiclePrices(networks, temperature, optional=bool(np.isfinite(ceiling).any()))
    prices, velocity, pace = prices.astype(np.float64), np.zeros(size), np.ones(size)
    prices[0], previous = 0.0, np.zeros(size)
    for iteration in range(round(ITERATIONS * resolution(size * len(networks)))):
        check_deadline()
        velocity = np.minimum(velocity, ceiling - prices)
        prices += velocity
        with np.errstate(all="ignore"):
            usages = [fleet.usage(prices, price) for fleet, price in zip(fleets, vehicle_price.prices, strict=True)]
            shares = np.array([np.bincount(targets, usage, size) for usage in usages], np.float64)
            visits = shares.sum(axis=0)
            stops = visits[1:].sum() / visits[0]
            if not np.isfinite(visits.sum()):
                velocity = np.where(np.arange(size) > 0, -4 * temperature - 0.05 * np.abs(prices), 0.0)
                continue
            vehicle_price.update(shares[:, 0], visits[1:])
        excess = np.where(visits > 0, np.log(visits + TINY), 0.0)
        excess[0] = 0.0
        # A change of all prices on a route changes its weight `stops` times over, hence the step. Nodes on longer
        # routes than the mean overshoot, which shows as a change of sign, and are slowed down.
        overshot = (excess * previous < 0) & (np.abs(excess) > 0.8 * np.abs(previous)) & (np.abs(excess) > 0.5)
        pace = np.where(overshot, 0.6 * pace, np.minimum(1.05 * pace, 1.0))
        momentum = np.where((excess * velocity > 0) & (np.abs(excess) > 1), 0.0, MOMENTUM if iteration > 4 else 0.0)
        velocity = momentum * velocity - pace * temperature * excess / (stops if stops > 1 else 1.0)
        previous = excess
    usage = np.minimum(sum(np.nan_to_num(usage).clip(0, 1) for usage in usages), 1.0)
    finish = np.array([fleet.finish(max(network.levels for network in networks)) for fleet in fleets])
    visits = np.nan_to_num(shares).clip(0, 1e9)
    return Pricing(origins, targets, usage, visits, prices, finish, vehicle_price=vehicle_price.prices)

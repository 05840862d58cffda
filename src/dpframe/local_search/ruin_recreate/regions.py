"""Splitting a solution's routes into regions, which can be improved side by side."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dpframe.local_search.context import Context
from dpframe.local_search.ruin_recreate.plan import FEW_TYPES
from dpframe.local_search.ruin_recreate.tasks import RuinKernels
from dpframe.model.actions import action_to, begins, kind_of, node_of, way_of
from dpframe.model.data.instance import Array

SAMPLES = 4
"""The stops that stand for a route."""
ROUTES_PER_ROOT = 0.47
"""However long its routes, a region has so many for the square root of the stops that it is meant to have."""
BRANCHES = 8
FAR_ODDS = 2**-6
"""Those of any region for an idle vehicle. A stop to which that is the nearest adds 1."""


class Region(NamedTuple):
    actions: Array
    unassigned: Array
    """The stops near it that are left out."""
    vehicles: Array
    """By type."""

    @property
    def stops(self) -> Array:
        """In the order of a ``Subplan``."""
        return np.concatenate([self.unassigned, node_of(self.actions)])


def region_count(tour: Array, stops: float) -> int:
    """For regions of about so many stops. It is even or 1, and never depends on the number of threads."""
    by_routes = int(begins(tour).sum() / (ROUTES_PER_ROOT * stops**0.5) / 2)
    return max(1, 2 * min(round(len(tour) / stops / 2), by_routes))


def split_into_regions(
    context: Context, kernels: RuinKernels, tour: Array, count: int, rng: np.random.Generator
) -> list[Region]:
    moves, by_node, tour = context.moves, np.full(context.moves.size, -1), tour.astype(context.moves.action_type)
    by_node[node_of(tour)] = _regions(tour, count, context.between, rng) if count > 1 else 0
    unassigned = moves.stops[by_node[moves.stops] < 0]
    if count == 1:
        return [Region(tour, unassigned, kernels.vehicles)]
    # A stop that is left out goes with its partner to the nearest region.
    leaders, firsts = kernels.leaders[unassigned], tour[begins(tour)]
    around = by_node[context.near[leaders]]
    nearest = around[np.arange(len(around)), (around >= 0).argmax(axis=1)]
    homes = np.where(nearest >= 0, nearest, (leaders + rng.integers(count)) % count)
    types = np.array(moves.type_of)[kind_of(firsts)]
    by_node[unassigned] = homes
    fleets = _fleets(kernels.vehicles, types, by_node[node_of(firsts)], _demand(kernels, by_node, count), rng)
    return [*map(Region, _grouped(tour, by_node[node_of(tour)], count), _grouped(unassigned, homes, count), fleets)]


def _grouped(items: Array, groups: Array, count: int) -> list[Array]:
    return np.split(items[np.argsort(groups, kind="stable")], np.bincount(groups, minlength=count).cumsum()[:-1])


def _regions(tour: Array, count: int, between: Callable[[Array, Array], Array], rng: np.random.Generator) -> Array:
    """The region of each action. The routes are halved again and again, by how much nearer they lie to one stop than
    to another. ``between`` gives distances."""
    starts = np.flatnonzero(begins(tour))
    sizes, region = np.diff(starts, append=len(tour)), np.zeros(len(starts), np.int64)
    samples = node_of(tour[starts + (sizes * rng.random((SAMPLES, len(starts)))).astype(np.int64)]).astype(np.int64)
    waiting = [(np.arange(len(starts)), 0, count)]
    while waiting:
        routes, first, parts = waiting.pop()
        if parts == 1:
            region[routes] = first
            continue
        landmarks = samples[0, routes[rng.permutation(len(routes))[:2]]]
        one, other = between(landmarks[:, None, None], samples[:, routes]).clip(max=1e30).sum(axis=1)
        routes, lower = routes[np.argsort(one - other, kind="stable")], parts // 2
        served = np.cumsum(sizes[routes]) - sizes[routes] / 2
        middle = int(np.searchsorted(served, served[-1] * lower / parts))
        middle = min(max(middle, lower), len(routes) - (parts - lower))
        waiting += [(routes[:middle], first, lower), (routes[middle:], first + lower, parts - lower)]
    return np.repeat(region, sizes)


def neighbour_by_neighbour(stops: Array, near: Array) -> Array:
    """The stops in the order of a depth-first search, so that most follow a near one."""
    waiting, order, near = np.zeros(len(near), bool), [], near[:, :BRANCHES]
    waiting[stops] = True
    for root in stops.tolist():
        path = [root] if waiting[root] else []
        while path:
            if waiting[stop := path[-1]]:
                waiting[stop] = False
                order.append(stop)
            following = near[stop, waiting[near[stop]].argmax()]
            if waiting[following]:
                path.append(following)
            else:
                path.pop()
    return np.array(order, stops.dtype)


def randomly_reversed(tour: Array, rng: np.random.Generator) -> Array:
    """The plan with about half of its routes reversed. Their moves must be of the usual kinds."""
    starts = np.flatnonzero(begins(tour))
    sizes, places = np.diff(starts, append=len(tour)), np.arange(len(tour))
    mirrored = np.repeat(2 * starts + sizes - 1, sizes) - places
    sources = np.where(np.repeat(rng.random(len(starts)) < 0.5, sizes), mirrored, places)
    return np.asarray(action_to(node_of(tour[sources]), way_of(tour)))


def _demand(kernels: RuinKernels, by_node: Array, count: int) -> Array:
    """(types, regions): the odds with which an idle vehicle goes to each. One of many types goes where it is near."""
    types, near = len(kernels.vehicles), kernels.near_vehicles
    odds = np.full(types * count, FAR_ODDS)
    if types > FEW_TYPES:
        stops, ranks = np.nonzero(near >= 0)
        odds += np.bincount(near[stops, ranks] * count + by_node[stops], 1 / (1 + ranks) ** 2, len(odds))
    return odds.reshape(types, count)


def _fleets(vehicles: Array, types: Array, region: Array, odds: Array, rng: np.random.Generator) -> Array:
    """(regions, types): each keeps the vehicles of its routes, and the idle ones are dealt out by chance. ``types``
    and ``region`` are by route."""
    used = np.zeros(odds.shape[::-1], np.int64)
    np.add.at(used, (region, types), 1)
    idle = np.maximum(vehicles - used.sum(axis=0), 0)
    return np.ascontiguousarray(used + rng.multinomial(idle, odds / odds.sum(axis=1, keepdims=True)).T)

"""Dealing a solution's routes out into regions, which can be improved side by side."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dpframe.model.actions import action_to, begins, node_of, way_of
from dpframe.model.instance import Array

SAMPLES = 4
"""The stops that stand for a route."""
REGION_STOPS, REGION_ROUTES = 350, 5
"""What a region should hold at least."""
FEWEST_STOPS = 150
"""From so many on there are two regions, however small."""


def region_count(tour: Array) -> int:
    """It follows from the solution alone, so that the number of threads changes nothing. It is even, or 1."""
    wanted = max(len(tour) // REGION_STOPS, 2 * (len(tour) >= FEWEST_STOPS))
    return max(1, min(wanted, int(begins(tour).sum()) // REGION_ROUTES) // 2 * 2)


def regions_of(tour: Array, count: int, between: Callable[[Array, Array], Array], rng: np.random.Generator) -> Array:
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
        middle = min(
            max(int(np.searchsorted(served, served[-1] * lower / parts)), lower), len(routes) - (parts - lower)
        )
        waiting += [(routes[:middle], first, lower), (routes[middle:], first + lower, parts - lower)]
    return np.repeat(region, sizes)


def turned(tour: Array, rng: np.random.Generator) -> Array:
    """With half of its routes backwards. Their moves must be of the usual kinds."""
    starts = np.flatnonzero(begins(tour))
    sizes, places = np.diff(starts, append=len(tour)), np.arange(len(tour))
    mirrored = np.repeat(2 * starts + sizes - 1, sizes) - places
    sources = np.where(np.repeat(rng.random(len(starts)) < 0.5, sizes), mirrored, places)
    return np.asarray(action_to(node_of(tour[sources]), way_of(tour)))


def fleets_of(vehicles: Array, types: Array, region: Array, count: int, rng: np.random.Generator) -> Array:
    """(regions, types): each keeps the vehicles of its routes, and the idle ones are dealt out by chance. ``types``
    and ``region`` are by route."""
    used = np.zeros((count, len(vehicles)), np.int64)
    np.add.at(used, (region, types), 1)
    idle = np.maximum(vehicles - used.sum(axis=0), 0)
    return np.ascontiguousarray(used + rng.multinomial(idle, np.full(count, 1 / count)).T)

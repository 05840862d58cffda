"""Random CVRP instances from two published distributions, and with longer routes than they have."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpframe import Instance, distance_matrix

Array = NDArray[Any]

GRID = 1000
CLUSTER_DECAY = 40
ROUTE_LENGTHS = ((3, 5), (5, 8), (8, 12), (12, 16), (16, 25), (25, 50))
LONG_ROUTES = ((20, 40), (40, 100))


def nazari(rng: np.random.Generator, size: int) -> Instance:
    """Nazari et al. 2018: the unit square, demands 1 to 9, and capacity 30, 40, 50 at 20, 50, 100 customers."""
    points = rng.random((size, 2)).round(8)
    demand = np.concatenate([[0], rng.integers(1, 10, size - 1)])
    capacity = round(float(np.interp(size - 1, [10, 20, 50, 100], [20, 30, 40, 50])))
    distance = distance_matrix(points, "exact", computed=True)
    return Instance(distance, kind="CVRP", coordinates=points, demand=demand, capacity=capacity, rounding="exact")


def uchoa(rng: np.random.Generator, size: int, lengths: Sequence[tuple[int, int]] = ROUTE_LENGTHS) -> Instance:
    """Uchoa et al. 2017, with the six route lengths of Queiroga et al. 2022. Each attribute is drawn uniformly."""
    depot = [np.full(2, GRID // 2), np.zeros(2), rng.integers(0, GRID + 1, 2)][rng.integers(3)]
    customers = _positions(rng, size - 1)
    demand = _demands(rng, customers)
    route_length = rng.uniform(*lengths[int(rng.integers(len(lengths)))])
    points = np.vstack([depot, customers]).astype(np.float64)
    return Instance(
        distance_matrix(points, "nint", computed=True),
        kind="CVRP",
        coordinates=points,
        demand=np.concatenate([[0], demand]),
        capacity=max(math.ceil(route_length * demand.mean()), int(demand.max())),
        rounding="nint",
    )


def _positions(rng: np.random.Generator, count: int) -> Array:
    """Random, clustered, or half of each. A clustered point is accepted with a chance that decays from the seeds."""
    scattered = [count, 0, count // 2][rng.integers(3)]
    seeds = rng.integers(0, GRID + 1, (rng.integers(2, 9), 2))
    points = np.vstack([rng.integers(0, GRID + 1, (scattered, 2)), seeds])
    while len(points) < count:
        trial = rng.integers(0, GRID + 1, (4096, 2))
        chance = np.exp(-np.linalg.norm(trial[:, None] - seeds, axis=2) / CLUSTER_DECAY).sum(1)
        points = np.vstack([points, trial[rng.random(len(trial)) < chance]])
    return points[:count]


def _demands(rng: np.random.Generator, points: Array) -> Array:
    def between(low: int, high: int) -> Array:
        return rng.integers(low, high + 1, len(points))

    ranges = [(1, 1), (1, 10), (5, 10), (1, 100), (50, 100)]
    kind = rng.integers(len(ranges) + 2)
    if kind < len(ranges):
        return between(*ranges[kind])
    if kind == len(ranges):
        diagonal_quadrant = (points[:, 0] < GRID / 2) == (points[:, 1] < GRID / 2)
        return np.where(diagonal_quadrant, between(51, 100), between(1, 50))
    return np.where(rng.random(len(points)) < rng.uniform(0.7, 0.95), between(1, 10), between(50, 100))


DISTRIBUTIONS: dict[str, Callable[[np.random.Generator, int], Instance]] = {
    "nazari": nazari,
    "uchoa": uchoa,
    "long": functools.partial(uchoa, lengths=LONG_ROUTES),
}

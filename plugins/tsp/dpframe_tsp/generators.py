"""Random TSP instances on the unit square."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpframe import Instance, distance_matrix


def _instance(points: NDArray[Any]) -> Instance:
    points = points.round(8)
    return Instance(distance_matrix(points, "exact", computed=True), kind="TSP", coordinates=points, rounding="exact")


def uniform(rng: np.random.Generator, size: int) -> Instance:
    return _instance(rng.random((size, 2)))


def clustered(rng: np.random.Generator, size: int) -> Instance:
    """Gaussian blobs of mixed width and shape, some thin as lines, over a uniform background."""
    blobs = rng.integers(2, 13)
    member = rng.integers(blobs, size=size)
    shapes = rng.normal(size=(blobs, 2, 2)) * rng.uniform(0.01, 0.08, (blobs, 1, 1))
    points = rng.random((blobs, 2))[member] + np.einsum("nij,nj->ni", shapes[member], rng.normal(size=(size, 2)))
    background = rng.random((size, 1)) < rng.uniform(0, 0.5)
    return _instance(np.where(background, rng.random((size, 2)), points))


def grid(rng: np.random.Generator, size: int) -> Instance:
    """Some cells of a lattice, as on a drilled board, where many distances tie."""
    side = int(np.ceil(np.sqrt(size * rng.uniform(1.2, 6))))
    cells = rng.choice(side * side, size, replace=False)
    return _instance(np.stack([cells // side, cells % side * rng.uniform(0.4, 1)], axis=1) / side)


DISTRIBUTIONS = {"uniform": uniform, "clustered": clustered, "grid": grid}

"""Random VRPTW instances."""

from __future__ import annotations

import numpy as np

from dpframe import Instance, distance_matrix

SERVICE = 10


def solomon(rng: np.random.Generator, size: int) -> Instance:
    """In the manner of Solomon 1987: scattered or clustered customers, a short or a long horizon, and windows on
    some or all of the customers, each of which a vehicle of its own could serve."""
    points = rng.uniform(0, 80, (size, 2))
    clustered = rng.random((size, 1)) < rng.choice([0, 0.5, 1])
    points = np.where(
        clustered, rng.uniform(10, 70, (8, 2))[rng.integers(8, size=size)] + rng.normal(0, 4, (size, 2)), points
    )
    points = np.vstack([[40, 40], points[1:].clip(0, 80).round()])
    distance = distance_matrix(points, "trunc1")
    horizon, capacity, width = [(230, 200, 15), (1000, 1000, 80)][rng.integers(2)]
    earliest, latest = np.ceil(distance[0]), np.floor(horizon - SERVICE - distance[0])
    centre = rng.uniform(earliest, latest)
    reach = np.where(rng.random(size) < rng.choice([0.25, 0.5, 0.75, 1]), width * rng.uniform(0.4, 3), horizon)
    windows = np.stack([np.floor(centre - reach).clip(0), np.ceil(centre + reach).clip(max=latest)], axis=1)
    windows[0] = 0, horizon
    customer = np.arange(size) > 0
    return Instance(
        distance,
        kind="VRPTW",
        coordinates=points,
        demand=customer * rng.integers(1, 36, size),
        capacity=capacity,
        service=customer * SERVICE,
        windows=windows.astype(np.int64),
        rounding="trunc1",
    )

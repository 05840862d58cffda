"""Random VRPTW instances."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpframe import Instance, distance_matrix, nearest, spacing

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


def varied(rng: np.random.Generator, size: int) -> Instance:
    """Straight lines, and windows of any width. Routes of about 4 to 40 stops end by their load or by the clock."""
    points = _places(rng, size).round()
    return _day(rng, distance_matrix(points, "nint"), coordinates=points, rounding="nint")


def roads(rng: np.random.Generator, size: int) -> Instance:
    """The same without coordinates. Distances are the quickest ways through a network of streets, each way at its own
    speed, and a few fast roads."""
    from scipy.sparse.csgraph import shortest_path

    points = _places(rng, size)
    lines = distance_matrix(points, "exact")
    streets = np.zeros((size, size), bool)
    np.put_along_axis(streets, nearest(lines, int(rng.integers(3, 7))), True, axis=1)
    hubs = rng.random(size) < rng.uniform(0.02, 0.15)
    slowness = rng.uniform(1, 1.8, (size, size))
    slowness = np.where(streets | streets.T, (slowness + slowness.T) / 2 * rng.uniform(0.9, 1.2, (size, size)), 2.2)
    slowness[np.ix_(hubs, hubs)] = rng.uniform(0.6, 1)
    # Leaving a stop takes a while, however near the next one is.
    times = shortest_path(lines * slowness + 1e-3) + rng.uniform(0, 30) * ~np.eye(size, dtype=bool)
    return _day(rng, times.round().astype(np.int64))


def _places(rng: np.random.Generator, size: int) -> NDArray[Any]:
    """On a square of side 1,000. The depot is at its centre, anywhere on it, or some way outside."""
    towns = int(rng.integers(2, 4 + size // 10))
    member, spread = rng.integers(towns, size=size), rng.uniform(10, 70, (towns, 1))
    clustered = rng.uniform(0, 1000, (towns, 2))[member] + spread[member] * rng.normal(size=(size, 2))
    points = np.where(rng.random((size, 1)) < rng.choice([0, 0.5, 0.9, 1]), clustered, rng.uniform(0, 1000, (size, 2)))
    points[0] = 500 + rng.choice([0, 0, 500, 1000]) * rng.uniform(-1, 1, 2)
    return points


def _day(rng: np.random.Generator, distance: NDArray[Any], **fields: Any) -> Instance:
    """A vehicle of its own could serve each customer."""
    size, (out, back) = len(distance), (distance[0], distance[:, 0])
    customer, hop = np.arange(size) > 0, 2 * spacing(distance, nearest(distance, 3))
    stops = 4 * 10 ** rng.random()
    service = (customer * hop * 0.2 * 20 ** rng.random() * rng.uniform(rng.choice([0.4, 1]), 1, size)).astype(np.int64)
    shift = stops * rng.uniform(1, 2) * (hop + service.mean())
    horizon = int(max(shift + (out + back).mean(), 1.1 * (out + service + back).max())) + 2
    earliest, latest = out, horizon - service - back
    width = horizon * 0.03 * 15 ** rng.random() * rng.uniform(rng.choice([0.2, 1]), 1, size)
    centre = rng.uniform(earliest, latest)
    opens, closes = centre - width / 2, centre + width / 2
    if rng.random() < 0.35:
        slot = horizon / rng.integers(4, 14)
        opens, closes = np.floor(opens / slot) * slot, np.ceil(closes / slot) * slot
    free = ~customer | (rng.random(size) >= rng.choice([0.25, 0.5, 0.75, 1, 1, 1]))
    windows = np.where(free[:, None], [0, horizon], np.c_[np.floor(opens), np.ceil(closes)].clip(0, horizon))
    demand = customer * rng.integers(1, rng.choice([10, 40]), size)
    capacity = max(round(stops * rng.uniform(0.7, 2) * demand[1:].mean()), int(demand.max()))
    return Instance(
        distance,
        kind="VRPTW",
        demand=demand,
        capacity=capacity,
        service=service,
        windows=windows.astype(np.int64),
        **fields,
    )


DISTRIBUTIONS = {"solomon": solomon, "varied": varied, "roads": roads}

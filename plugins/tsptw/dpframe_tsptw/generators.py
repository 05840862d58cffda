"""Random TSPTW instances."""

import numpy as np

from dpframe import Instance


def dumas(rng: np.random.Generator, size: int) -> Instance:
    """In the manner of Dumas et al. 1995: windows around the times of a tour that takes near neighbours, so that a
    solution exists. Distances are truncated, which breaks the triangle inequality as it does in their files."""
    points = rng.uniform(0, 50, (size, 2)).round(2)
    distance = np.linalg.norm(points[:, None] - points, axis=2).astype(np.int64)
    times, node, left = np.zeros(size, np.int64), 0, list(range(1, size))
    while left:
        left.sort(key=distance[node].__getitem__)
        following = left.pop(min(int(rng.integers(3)), len(left) - 1))
        times[following], node = times[node] + distance[node, following], following
    reach = rng.integers(0, rng.choice([20, 40, 60, 100]) + 1, (2, size))
    windows = np.stack([np.maximum(times - reach[0], 0), times + reach[1]], axis=1)
    windows[0] = 0, (windows[:, 1] + distance[:, 0]).max()
    return Instance(distance, kind="TSPTW", coordinates=points, windows=windows)

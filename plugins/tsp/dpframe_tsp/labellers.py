"""LKH, through elkai, as a source of example tours. Its licence is non-commercial."""

import numpy as np

from dpframe import Instance, import_extra

# LKH multiplies distances by 100 in 32-bit integers.
LONGEST_ARC = 1_000_000


def solve_with_lkh(instance: Instance, seconds: float, seed: int) -> list[list[int]]:
    """One run of LKH. elkai offers neither a time limit nor a seed."""
    if instance.size <= 3 and np.array_equal(instance.distance, instance.distance.T):
        return [[*range(instance.size), 0]]
    elkai = import_extra("elkai", "lkh")
    allowed = np.isfinite(instance.distance)
    longest = instance.distance[allowed].max()
    whole = np.issubdtype(instance.distance.dtype, np.integer) and longest <= LONGEST_ARC
    scaled = np.where(
        allowed, instance.distance * (1 if whole else LONGEST_ARC / max(longest, 1e-12)), 10 * LONGEST_ARC
    )
    tour: list[int] = elkai.DistanceMatrix(scaled.round().astype(np.int64).tolist()).solve_tsp(runs=1)[:-1]
    start = tour.index(0)
    return [[*tour[start:], *tour[:start], 0]]

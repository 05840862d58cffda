"""Matrices as other programs write them: with a huge number for "no road", or with noise between the two directions."""

import math

import numpy as np

from dpframe.model.data.instance import Array

HUGE, GAP = 999_999_999, 1000
"""An arc from this size on is no road if it is so many times as long as any road."""
EARTH = 4e7
"""Roads up to this length may be metres, beside which no huge arc is one, whatever the gap."""
LESSER_MARKS: dict[float, int] = {
    **dict.fromkeys((999_999, 9_999_999, 99_999_999, (2**31 - 1) / 1000, (2**32 - 1) / 1000), 10),
    **dict.fromkeys((10**7, 10**8), GAP // 10),
}
"""These too stand for no road, each if it is so many times as long as any road."""
TYPE_LIMITS = (2**31 - 1, 2**32 - 1, float(2**63), float(2**64))
"""And these do beside any arcs of up to half their size."""
MARKS = (*TYPE_LIMITS, *(float(10**power - less) for power in range(9, 30) for less in (0, 1)))
ENDLESS, ALONE = 1e30, 1e14
"""No arc from this size on is a road: in any matrix, and in one that has no other length."""
TILE = 256


def without_huge_arcs(matrix: Array) -> Array:
    """A square matrix with ``inf`` for each number that stands for no road. It is copied only if it changes."""
    if not matrix.size or matrix.max() < min(LESSER_MARKS):
        return matrix
    if matrix.diagonal().any():
        matrix = matrix.copy()
        np.fill_diagonal(matrix, 0)
    least = _least_without_road(matrix)
    return matrix if _longest_below(matrix, math.inf) < least else np.where(matrix < least, matrix, np.inf)


def _longest_below(matrix: Array, limit: float) -> float:
    return float(matrix.max(where=matrix < limit, initial=0))


def _least_without_road(matrix: Array) -> float:
    least, top = ENDLESS, _longest_below(matrix, ENDLESS)
    while top in TYPE_LIMITS or top in LESSER_MARKS:
        below = _longest_below(matrix, top)
        if not (2 * below <= top if top in TYPE_LIMITS else 0 < LESSER_MARKS[top] * below <= top):
            break
        least, top = top, below
    if top < HUGE:
        return least
    # Climb from the ordinary arcs, or else from the shortest, to each gap in turn.
    longest = max(_longest_below(matrix, HUGE), -float(matrix.min())) or _shortest_above(matrix, 0)
    if longest == top and (top >= ALONE or np.count_nonzero(matrix == 0) > len(matrix)):
        return top
    while longest < top:
        reach = HUGE if longest <= EARTH else GAP * longest
        if (further := _longest_below(matrix, reach)) > longest:
            longest = further
        elif _are_roads(matrix, reach, least):
            longest = _shortest_above(matrix, longest)
        else:
            return min(reach, least)
    return least


def _shortest_above(matrix: Array, limit: float) -> float:
    return float(matrix[matrix > limit].min())


def _are_roads(matrix: Array, least: float, limit: float) -> bool:
    """Whether the shortest arcs beyond a gap lead to places that are really far away: they differ as lengths do, and
    no other road goes there."""
    from scipy.sparse.csgraph import connected_components

    far = matrix[(matrix >= least) & (matrix < limit)]
    far = far[far < GAP * float(far.min(initial=far.max(initial=0)))].astype(np.float64)
    lengths = far[~np.isin(far, MARKS)]
    if not len(lengths) or lengths.min() == lengths.max():
        return False
    return bool(connected_components(matrix < least, connection="strong")[0] > 1)


def evened(matrix: Array, epsilon: float) -> Array:
    """A square matrix made symmetric, if its two directions differ by no more than the rounding of a float type with
    this ``epsilon``. ``torch.cdist`` works out the squares of distances, so that is where its errors are even."""
    corner = matrix[:TILE, :TILE]
    roads = np.abs(corner[np.isfinite(corner) & (corner != 0)])
    # Noise in float64 shows all over, and most such matrices have none.
    if not (roads % 1).any() or (epsilon <= np.finfo(np.float64).eps and np.array_equal(corner, corner.T)):
        return matrix
    noise = 256 * min(epsilon, float(np.finfo(np.float32).eps)) * float(np.median(roads)) ** 2
    tiles = [slice(start, start + TILE) for start in range(0, len(matrix), TILE)]
    for index, rows in enumerate(tiles):
        for columns in tiles[index:]:
            there, back = matrix[rows, columns], matrix[columns, rows].T
            there, back = there[there != back], back[there != back]
            gap, size = np.abs(there - back), np.abs(there) + np.abs(back)
            if not (np.isfinite(gap) & ((gap <= epsilon * size / 2) | (gap * size <= noise))).all():
                return matrix
    return np.minimum(matrix, matrix.T)

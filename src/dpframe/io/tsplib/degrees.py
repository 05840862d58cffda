"""Tells coordinates in decimal degrees from those that a file claims to have."""

from __future__ import annotations

import numpy as np

from dpframe.model.instance import Array


def decimal_for_minutes(points: Array) -> bool:
    """Whether angles that should be DDD.MM look like decimal degrees."""
    # Two in five decimal angles would have 60 minutes or more. Published files have a stray few.
    return bool(np.mean(np.abs(points) % 1 > 0.6 + 1e-9) >= 0.1) or _share_with_more_decimals(points, 2) > 0.5


def degrees_for_plane(points: Array) -> bool:
    """Whether (n, 2) points that should lie in a plane look like latitudes and longitudes, in either order."""
    near, far, span = np.abs(points).min(axis=0), np.abs(points).max(axis=0), np.ptp(points, axis=0)
    if far.max() > 180 or far.min() > 90:
        return False
    if _share_with_more_decimals(points, 1) <= 0.5 and not (span.max() < 2 and (points % 1).any()):
        return False
    # Made-up points fill a box that touches the origin. Places keep away from it, further than chance would have it.
    apart = (near > 1) & (2 * near >= span)
    return bool(((span[apart] / far[apart]) ** (len(points) - 1) < 0.02).any())


def _share_with_more_decimals(points: Array, decimals: int) -> float:
    return float(np.mean(np.abs(points - points.round(decimals)) > 1e-9))

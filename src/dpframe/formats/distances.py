"""Distance matrices from coordinates, and the rules that round them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dpframe.errors import InputError
from dpframe.formats.text import LARGEST
from dpframe.instance import MAX_NODES, Array

ROUNDINGS = ("auto", "nint", "trunc1", "exact")
"""What a user can ask for."""

EARTH_RADIUS = 6371.0088
"""The mean radius, in km."""

Metric = Callable[[Array, Array], Array]
"""(d, m) origins and (d, n) targets to (m, n) unrounded distances."""

# trunc1 adds a hair because 0.7 - 0.4 falls just short of 0.3 in binary.
RULES: dict[str, Callable[[Array], Array]] = {
    "exact": lambda distance: distance,
    "nint": lambda distance: np.floor(distance + 0.5),
    "trunc1": lambda distance: np.floor(distance * 10 + 1e-9) / 10,
    "ceil": np.ceil,
    "att": np.ceil,
    "geo": lambda distance: np.floor(distance + 1),
}

# Blocks of rows this small stay in cache, and leave the result as the only large array.
_BLOCK = 2**13


def distance_matrix(coordinates: ArrayLike, rounding: str) -> Array:
    """Euclidean distances between (n, d) points: int64 under ``nint``, float64 under ``trunc1`` and ``exact``."""
    if rounding not in ROUNDINGS[1:]:
        raise InputError(f"expected rounding nint, trunc1 or exact, got {rounding!r}")
    points = np.asarray(coordinates, np.float64)
    if points.ndim != 2 or not points.size:
        raise InputError(f"expected coordinates of shape (nodes, axes), got shape {points.shape}")
    if not (np.abs(points) < LARGEST).all():
        raise InputError(f"expected finite coordinates below {LARGEST:g} in size, got {np.abs(points).max()}")
    return tabulate(euclidean, points, rounding)


def tabulate(metric: Metric, points: Array, rounding: str) -> Array:
    size = len(points)
    if size > MAX_NODES:
        raise InputError(f"the instance has {size:,} nodes, but the limit is {MAX_NODES:,}")
    matrix = np.empty((size, size), np.float64 if rounding in ("exact", "trunc1") else np.int64)
    axes, rows = np.ascontiguousarray(points.T), max(1, _BLOCK // size)
    for start in range(0, size, rows):
        matrix[start : start + rows] = RULES[rounding](metric(axes[:, start : start + rows], axes))
    np.fill_diagonal(matrix, 0)
    return matrix


def euclidean(origins: Array, targets: Array) -> Array:
    squares = _fold(np.add, np.square, origins, targets)
    return np.sqrt(squares, out=squares)


def pseudo_euclidean(origins: Array, targets: Array) -> Array:
    return np.sqrt(_fold(np.add, np.square, origins, targets) / 10)


def manhattan(origins: Array, targets: Array) -> Array:
    return _fold(np.add, np.abs, origins, targets)


def maximum(origins: Array, targets: Array) -> Array:
    return _fold(np.maximum, np.abs, origins, targets)


def _fold(combine: np.ufunc, measure: np.ufunc, origins: Array, targets: Array) -> Array:
    """``combine`` over the axes of ``measure(origin - target)``."""
    gaps = [origin[:, None] - target for origin, target in zip(origins, targets, strict=True)]
    total: Array = measure(gaps[0], out=gaps[0])
    for gap in gaps[1:]:
        combine(total, measure(gap, out=gap), out=total)
    return total


def great_circle_matrix(radians: Array, radius: float, rounding: str) -> Array:
    """Distances between (n, 2) longitudes and latitudes."""
    longitude, latitude = radians.T
    # The chord between unit vectors needs one arcsine for each pair, and stays precise for close points.
    vectors = [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]

    def arc(origins: Array, targets: Array) -> Array:
        angle: Array = 2 * np.arcsin(np.minimum(euclidean(origins, targets) / 2, 1))
        return radius * angle

    return tabulate(arc, np.column_stack(vectors), rounding)

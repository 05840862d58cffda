"""Distance matrices from coordinates, and the rules that round them."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from dpframe.errors import InputError
from dpframe.model.instance import MAX_NODES, Array
from dpframe.model.text import LARGEST

ROUNDINGS = ("auto", "nint", "trunc1", "exact")
"""What a user can ask for."""

EARTH_RADIUS = 6371.0088
"""The mean radius, in km."""

FLATTENING = 1 / 298.257

Metric = Callable[[Array, Array], Array]
"""(d, m) origins and (d, n) targets to (m, n) unrounded distances."""

# trunc1 adds a hair because 0.7 - 0.4 falls just short of 0.3 in binary.
RULES: dict[str, Callable[[Array], Array]] = {
    "exact": lambda distance: distance,
    "nint": lambda distance: np.floor(distance + 0.5),
    "trunc1": lambda distance: np.floor(distance * 10 + 1e-9) / 10,
    "floor": lambda distance: np.floor(distance + 1e-9),
    "ceil": np.ceil,
    "att": np.ceil,
    "geo": lambda distance: np.floor(distance + 1),
}

_SCALED = re.compile(r"(nint|floor|ceil|att|geo)/([1-9][0-9]{0,13})")

# Blocks of rows this small stay in cache, and leave the result as the only large array.
_BLOCK = 2**13


def scaled(rule: str, scale: int) -> str:
    """The name of the rounding that applies ``rule`` to steps of 1 / ``scale``, as in ``nint/1000``."""
    return rule if scale == 1 else "trunc1" if (rule, scale) == ("floor", 10) else f"{rule}/{scale}"


def scale_of(rounding: str) -> int:
    """How many of the rounding's steps make a unit of distance."""
    match = _SCALED.fullmatch(rounding)
    return int(match[2]) if match else 10 if rounding == "trunc1" else 1


def is_rounding(name: str) -> bool:
    return name in RULES or _SCALED.fullmatch(name) is not None


def rounded(distance: Array, rounding: str) -> Array:
    if rounding in RULES:
        return RULES[rounding](distance)
    rule, scale = rounding.partition("/")[0], scale_of(rounding)
    # The 1 that geo adds is a whole unit at any scale.
    return (np.floor((distance + 1) * scale) if rule == "geo" else RULES[rule](distance * scale)) / scale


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
    matrix = np.empty((size, size), np.float64 if rounding == "exact" or scale_of(rounding) > 1 else np.int64)
    axes, rows = np.ascontiguousarray(points.T), max(1, _BLOCK // size)
    for start in range(0, size, rows):
        matrix[start : start + rows] = rounded(metric(axes[:, start : start + rows], axes), rounding)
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


def on_torus(side: float) -> Metric:
    """Euclidean distance where each axis wraps round after ``side``."""

    def metric(origins: Array, targets: Array) -> Array:
        gaps = np.abs(origins[:, :, None] - targets[:, None]) % side
        squares: Array = np.square(np.minimum(gaps, side - gaps)).sum(axis=0)
        return np.sqrt(squares, out=squares)

    return metric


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


def spheroid_matrix(radians: Array, radius: float, rounding: str) -> Array:
    """The same on the flattened globe, whose equator has ``radius``, by Andoyer's approximation."""

    def arc(origins: Array, targets: Array) -> Array:
        across, along = np.sin((origins[:, :, None] - targets[:, None]) / 2) ** 2
        middle = np.sin((origins[1, :, None] + targets[1]) / 2) ** 2
        # The squared sine and cosine of half the angle, kept off zero for equal and for opposite points.
        sine = np.maximum(along * (1 - across) + (1 - middle) * across, 1e-300)
        cosine = np.maximum((1 - along) * (1 - across) + middle * across, 1e-300)
        half = np.arctan2(np.sqrt(sine), np.sqrt(cosine))
        ratio = 3 * np.sqrt(sine * cosine) / half
        bulge = (ratio - 1) * middle * (1 - along) / cosine - (ratio + 1) * (1 - middle) * along / sine
        length: Array = radius * half * (2 + FLATTENING * bulge)
        return np.where(sine > 1e-300, length, 0)

    return tabulate(arc, radians, rounding)

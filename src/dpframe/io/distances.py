"""Distance matrices from coordinates, and the rules that round them."""

import functools
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from dpframe.errors import InputError
from dpframe.model.data.formula import LARGE, MAX_NODES, MAX_TABLE, Constant, Formula, Metric
from dpframe.model.data.instance import Array
from dpframe.model.data.precision import on_host
from dpframe.model.data.text import LARGEST

ROUNDINGS = ("auto", "nint", "trunc1", "exact")
"""What a user can ask for."""

EARTH_RADIUS = 6371.0088
"""The mean radius, in km."""

FLATTENING = 1 / 298.257

# Each takes NumPy or torch. trunc1 adds a hair because 0.7 - 0.4 falls just short of 0.3 in binary.
RULES: dict[str, Callable[[Any, Any], Any]] = {
    "exact": lambda _, distance: distance,
    "nint": lambda library, distance: library.floor(distance + 0.5),
    "trunc1": lambda library, distance: library.floor(distance * 10 + 1e-9) / 10,
    "floor": lambda library, distance: library.floor(distance + 1e-9),
    "ceil": lambda library, distance: library.ceil(distance),
    "att": lambda library, distance: library.ceil(distance),
    "geo": lambda library, distance: library.floor(distance + 1),
}

_LONGEST_CHORD = Constant(1)
_SCALED = re.compile(r"(nint|floor|ceil|att|geo)/([1-9][0-9]{0,13})")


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
    return np.asarray(_rounded(rounding, np, distance))


def _rounded(rounding: str, library: Any, distance: Any) -> Any:
    if rounding in RULES:
        return RULES[rounding](library, distance)
    rule, scale = rounding.partition("/")[0], scale_of(rounding)
    # The 1 that geo adds is a whole unit at any scale.
    return (library.floor((distance + 1) * scale) if rule == "geo" else RULES[rule](library, distance * scale)) / scale


def distance_matrix(coordinates: ArrayLike, rounding: str, *, computed: bool = False) -> Array:
    """Euclidean distances between (n, d) points: int64 under ``nint``, float64 under ``trunc1`` and ``exact``.

    Beyond 15,000 points, or beyond 2,000 if ``computed``, the entries are computed as they are indexed.
    """
    if rounding not in ROUNDINGS[1:]:
        raise InputError(f"expected rounding nint, trunc1 or exact, got {rounding!r}")
    points = np.asarray(on_host(coordinates), np.float64)
    if points.ndim != 2 or not points.size:
        raise InputError(f"expected coordinates of shape (nodes, axes), got shape {points.shape}")
    if not (np.abs(points) < LARGEST).all():
        raise InputError(f"expected finite coordinates below {LARGEST:g} in size, got {np.abs(points).max()}")
    table = tabulate(euclidean, points, rounding)
    return table if computed or len(points) > MAX_TABLE else np.asarray(table)


def tabulate(
    metric: Metric, points: Array, rounding: str, places: Array | None = None, nowhere: int | None = None
) -> Array:
    """A ``Formula`` if the instance is large. ``places`` and ``nowhere`` are as that has them. By default the places
    are the points, and ``metric`` must then keep to the triangle inequality."""
    if len(points) > MAX_NODES:
        raise InputError(f"the instance has {len(points):,} nodes, but the limit is {MAX_NODES:,}")
    axes, whole = np.array(points.T, np.float64, order="C"), rounding != "exact" and scale_of(rounding) == 1
    steps = (functools.partial(_rounded, rounding),)
    triangular = rounding == "exact" and places is None and nowhere is None
    formula = Formula(axes, metric, steps, whole, axes.T if places is None else places, triangular, nowhere)
    return cast(Array, formula) if len(points) > LARGE else formula.table


def euclidean(library: Any, origins: Sequence[Any], targets: Sequence[Any]) -> Any:
    return library.sqrt(_squares(origins, targets))


def pseudo_euclidean(library: Any, origins: Sequence[Any], targets: Sequence[Any]) -> Any:
    return library.sqrt(_squares(origins, targets) / 10)


def manhattan(_: Any, origins: Sequence[Any], targets: Sequence[Any]) -> Any:
    return functools.reduce(operator.add, map(abs, _gaps(origins, targets)))


def maximum(library: Any, origins: Sequence[Any], targets: Sequence[Any]) -> Any:
    return functools.reduce(library.maximum, map(abs, _gaps(origins, targets)))


def on_torus(side: float, library: Any, origins: Sequence[Any], targets: Sequence[Any]) -> Any:
    """Euclidean distance where each axis wraps round after ``side``."""
    gaps = [abs(gap) % side for gap in _gaps(origins, targets)]
    return library.sqrt(sum(library.square(library.minimum(gap, side - gap)) for gap in gaps))


def _gaps(origins: Sequence[Any], targets: Sequence[Any]) -> list[Any]:
    return [origin - target for origin, target in zip(origins, targets, strict=True)]


def _squares(origins: Sequence[Any], targets: Sequence[Any]) -> Any:
    return functools.reduce(operator.add, (gap * gap for gap in _gaps(origins, targets)))


def _unit_vectors(radians: Array) -> Array:
    longitude, latitude = radians.T
    radius = np.cos(latitude)
    return np.column_stack([radius * np.cos(longitude), radius * np.sin(longitude), np.sin(latitude)])


def great_circle_matrix(radians: Array, radius: float, rounding: str, *, nowhere: int | None = None) -> Array:
    """Distances between (n, 2) longitudes and latitudes. Those to and from the node ``nowhere`` are 0."""
    metric = functools.partial(_great_circle, Constant(2 * radius))
    return tabulate(metric, _unit_vectors(radians) / 2, rounding, nowhere=nowhere)


def _great_circle(diameter: float, library: Any, origins: Sequence[Any], targets: Sequence[Any]) -> Any:
    # The chord on a sphere of diameter 1 needs one arcsine for each pair, and stays precise for close points.
    return library.arcsin(euclidean(library, origins, targets).clip(max=_LONGEST_CHORD)) * diameter


def spheroid_matrix(radians: Array, radius: float, rounding: str) -> Array:
    """The same on the flattened globe, whose equator has ``radius``, by Andoyer's approximation."""
    return tabulate(functools.partial(_on_spheroid, radius), radians, rounding, _unit_vectors(radians))


def _on_spheroid(radius: float, library: Any, origins: Sequence[Any], targets: Sequence[Any]) -> Any:
    across, along = (library.square(library.sin(gap / 2)) for gap in _gaps(origins, targets))
    middle = library.square(library.sin((origins[1] + targets[1]) / 2))
    # The squared sine and cosine of half the angle, kept off zero for equal and for opposite points.
    sine = (along * (1 - across) + (1 - middle) * across).clip(min=1e-300)
    cosine = ((1 - along) * (1 - across) + middle * across).clip(min=1e-300)
    half = library.arctan2(library.sqrt(sine), library.sqrt(cosine))
    ratio = 3 * library.sqrt(sine * cosine) / half
    bulge = (ratio - 1) * middle * (1 - along) / cosine - (ratio + 1) * (1 - middle) * along / sine
    return radius * half * (2 + FLATTENING * bulge) * (sine > 1e-300)

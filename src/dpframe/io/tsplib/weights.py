"""The EDGE_WEIGHT_TYPEs that compute distances from coordinates: those of TSPLIB, and those that LKH adds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dpframe.io import distances
from dpframe.model.data.formula import Metric
from dpframe.model.data.instance import Array

PLANAR: dict[str, tuple[Metric, str]] = {
    "EUC_2D": (distances.euclidean, "nint"),
    "EUC_3D": (distances.euclidean, "nint"),
    "CEIL_2D": (distances.euclidean, "ceil"),
    "ATT": (distances.pseudo_euclidean, "att"),
    "MAN_2D": (distances.manhattan, "nint"),
    "MAN_3D": (distances.manhattan, "nint"),
    "MAX_2D": (distances.maximum, "nint"),
    "MAX_3D": (distances.maximum, "nint"),
}
"""The metric and the specification's rounding for each type."""

LKH_EUCLIDEAN = {
    "EXACT_2D": "nint",
    "EXACT_3D": "nint",
    "FLOOR_2D": "floor",
    "FLOOR_3D": "floor",
    "CEIL_3D": "ceil",
    "TOR_2D": "nint",
    "TOR_3D": "nint",
}
"""The rounding for each type."""

EXACT_SCALE = 1000
"""The SCALE of the EXACT types unless the file gives one."""
GRID_SIZE = 1_000_000
"""The side of the torus unless the file gives one."""


class Globe(NamedTuple):
    """A type whose coordinates are latitude and longitude."""

    matrix: Callable[[Array, float, str], Array]
    radius: float
    unit: str
    rounding: str
    minutes: bool
    """Whether angles are written as DDD.MM rather than as decimal degrees."""
    pi: float = np.pi

    def degrees(self, points: Array) -> Array:
        """Longitude and latitude in decimal degrees."""
        whole = np.trunc(points)
        return np.ascontiguousarray((whole + 5 * (points - whole) / 3 if self.minutes else points)[:, ::-1])

    def distances(self, degrees: Array, rounding: str) -> Array:
        return self.matrix(self.pi * degrees / 180, self.radius, rounding)


GLOBES = {
    # Published optima depend on the specification's value of pi.
    "GEO": Globe(distances.great_circle_matrix, 6378.388, "km", "geo", minutes=True, pi=3.141592),
    "GEOM": Globe(distances.great_circle_matrix, 6378388, "m", "geo", minutes=False),
    "GEO_MEEUS": Globe(distances.spheroid_matrix, 6378.137, "km", "nint", minutes=True),
    "GEOM_MEEUS": Globe(distances.spheroid_matrix, 6378137, "m", "nint", minutes=False),
}

WEIGHT_TYPES = (*PLANAR, *LKH_EUCLIDEAN, *GLOBES, "EXPLICIT")

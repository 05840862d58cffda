"""The EDGE_WEIGHT_TYPEs and EDGE_WEIGHT_FORMATs of the TSPLIB specification."""

from __future__ import annotations

import re

import numpy as np

from dpframe.formats import distances
from dpframe.formats.keywords import Document
from dpframe.instance import Array

PLANAR: dict[str, tuple[distances.Metric, str]] = {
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

WEIGHT_TYPES = (*PLANAR, "GEO", "EXPLICIT")

# Published GEO optima depend on these values of the specification.
_PI, _RADIUS = 3.141592, 6378.388


def geo_degrees(points: Array) -> Array:
    """From latitude and longitude as DDD.MM to longitude and latitude in degrees."""
    degrees = np.trunc(points)
    return np.ascontiguousarray((degrees + 5 * (points - degrees) / 3)[:, ::-1])


def geo_matrix(degrees: Array, rounding: str) -> Array:
    return distances.great_circle_matrix(_PI * degrees / 180, _RADIUS, rounding)


def explicit_matrix(document: Document, size: int) -> Array:
    """EDGE_WEIGHT_SECTION as a full matrix with a zero diagonal. Only an SOP file may hold -1."""
    text, sop = document.text, document.word("TYPE") == "SOP"
    layout = document.word("EDGE_WEIGHT_FORMAT") or "FULL_MATRIX"
    triangle = re.fullmatch(r"(UPPER|LOWER)(_DIAG)?_(ROW|COL)", layout)
    if not triangle and layout != "FULL_MATRIX":
        raise text.error(
            f"expected EDGE_WEIGHT_FORMAT FULL_MATRIX or a triangle such as LOWER_DIAG_ROW, got {layout}",
            document.starts["EDGE_WEIGHT_FORMAT"],
        )
    lines = document.sections["EDGE_WEIGHT_SECTION"]
    values = text.numbers(lines, unbounded=True)
    expected = size * (size + (1 if triangle[2] else -1)) // 2 if triangle else size * size
    skipped = int(sop and len(values) > 0 and values[0] == size and len(values) >= expected)
    if len(values) - skipped != expected:
        hint = "; is the file truncated?" if len(values) - skipped < expected else ""
        raise text.error(
            f"{layout} with DIMENSION {size} takes {expected} numbers, "
            f"but EDGE_WEIGHT_SECTION has {len(values) - skipped}{hint}",
            lines[-1][0] if lines else document.starts["EDGE_WEIGHT_SECTION"],
        )
    if triangle:
        # One triangle read by columns is the other read by rows.
        lower = (triangle[1] == "LOWER") == (triangle[3] == "ROW")
        given = np.tri(size, k=0 if triangle[2] else -1, dtype=bool)
        given = given if lower else given.T
        matrix = np.zeros((size, size))
        matrix[given] = matrix.T[given] = values[skipped:]
    else:
        given = np.broadcast_to(True, (size, size))
        matrix = values[skipped:].reshape(size, size)
    np.fill_diagonal(matrix, 0)
    negative = (matrix < 0) & (matrix != -1) if sop else matrix < 0
    if negative.any():
        position = skipped + int(negative[given].argmax())
        ends = np.cumsum([len(line.split()) for _, line in lines])
        raise text.error(
            f"expected a distance of 0 or more, got {values[position]:g}; write inf to forbid an arc",
            lines[np.searchsorted(ends, position, side="right")][0],
        )
    return matrix

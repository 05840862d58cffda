"""The distances, travel times and coordinates of a TSPLIB file."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dpframe.io import distances
from dpframe.io.tsplib.keywords import Document
from dpframe.io.tsplib.matrix import TRAVEL_TIMES, WEIGHTS, explicit_matrix
from dpframe.io.tsplib.nodes import COORDINATES, Nodes
from dpframe.model.data.formula import Metric
from dpframe.model.data.instance import Array, Instance
from dpframe.model.data.text import LARGEST

UNIT = "EDGE_WEIGHT_UNIT_OF_MEASUREMENT"
_AS_STATED = "the line 'COMMENT : dpframe coordinates as stated'"
_SAMPLE = 100
"""The nodes by which the order of a matrix is judged."""

PLANAR: dict[str, tuple[Metric, str]] = {
    **dict.fromkeys(("EUC_2D", "EUC_3D"), (distances.euclidean, "nint")),
    "CEIL_2D": (distances.euclidean, "ceil"),
    "ATT": (distances.pseudo_euclidean, "att"),
    **dict.fromkeys(("MAN_2D", "MAN_3D"), (distances.manhattan, "nint")),
    **dict.fromkeys(("MAX_2D", "MAX_3D"), (distances.maximum, "nint")),
}
"""The metric and the specification's rounding for each type."""
_LKH_EUCLIDEAN = {
    **dict.fromkeys(("EXACT_2D", "EXACT_3D", "TOR_2D", "TOR_3D"), "nint"),
    **dict.fromkeys(("FLOOR_2D", "FLOOR_3D"), "floor"),
    "CEIL_3D": "ceil",
}
"""The rounding for each type that LKH adds."""
_EXACT_SCALE, _GRID_SIZE = 1000, 1_000_000
"""Unless the file gives them: the SCALE of the EXACT types, and the side of the torus."""


class _Globe(NamedTuple):
    """A type whose coordinates are latitude and longitude."""

    matrix: Callable[[Array, float, str], Array]
    radius: float
    unit: str
    rounding: str
    minutes: bool
    """Whether angles are written as DDD.MM rather than as decimal degrees."""
    pi: float = np.pi


GLOBES = {
    # Published optima depend on the specification's value of pi.
    "GEO": _Globe(distances.great_circle_matrix, 6378.388, "km", "geo", minutes=True, pi=3.141592),
    "GEOM": _Globe(distances.great_circle_matrix, 6378388, "m", "geo", minutes=False),
    "GEO_MEEUS": _Globe(distances.spheroid_matrix, 6378.137, "km", "nint", minutes=True),
    "GEOM_MEEUS": _Globe(distances.spheroid_matrix, 6378137, "m", "nint", minutes=False),
}
WEIGHT_TYPES = (*PLANAR, *_LKH_EUCLIDEAN, *GLOBES, "EXPLICIT")


def read_geometry(nodes: Nodes, rounding: str, *, usual: str, by_lines: bool) -> Instance:
    """The distances, travel times and coordinates, with an SOP's precedence, which is written into its matrix.

    ``usual`` is the rounding in a plane if nobody states one. With ``by_lines``, the rows of a matrix follow the lines
    of coordinates rather than the ids.
    """
    document = nodes.document
    weights, stated = document.word("EDGE_WEIGHT_TYPE"), document.remark("rounding")
    if stated and not distances.is_rounding(stated):
        cause = f"expected one of {', '.join(distances.RULES)} as the rounding in COMMENT, got {stated!r}"
        raise document.text.error(cause, next(line for line, words in document.comments if stated in words.lower()))
    chosen = stated if rounding == "auto" else rounding
    if weights == "EXPLICIT":
        instance = _given(nodes, stated, scales=rounding == "auto", by_lines=by_lines)
    else:
        instance = _on_globe(nodes, weights, chosen) if weights in GLOBES else _in_plane(nodes, weights, chosen, usual)
    if TRAVEL_TIMES not in nodes.document.sections:
        return instance
    times, notices = _matrix(nodes, TRAVEL_TIMES, by_lines=by_lines)
    return instance.evolve(travel_time=times, notices=tuple(dict.fromkeys([*instance.notices, *notices])))


def stated_unit(document: Document) -> str:
    unit = document.remark("unit") or document.keys.get(UNIT, (0, ""))[1].lower()
    # OptaPlanner's word for no unit.
    return "" if unit == "distance" else unit


def _matrix(nodes: Nodes, section: str, *, by_lines: bool) -> tuple[Array, list[str]]:
    matrix, notices = explicit_matrix(nodes.document, len(nodes.ids), section)
    if nodes.listed == nodes.ids:
        return matrix, notices
    orders = {"id": np.arange(len(matrix)), f"the lines of {COORDINATES}": np.argsort(nodes.listed)}
    taken, other = reversed(orders) if by_lines else orders
    points = _display(nodes)
    if points is not None and _fit(matrix, orders[other], points) > max(_fit(matrix, orders[taken], points) + 0.2, 0.9):
        cause = f"the rows of {section} must be in the order of {taken}, but fit the coordinates in that of {other}"
        advice = "let the ids rise from line to line, and give the rows in that order"
        raise nodes.document.error(f"{cause}; {advice}", section)
    notices.append(f"the rows of the matrix are taken in the order of {taken}, not of {other}")
    return matrix[np.ix_(orders[taken], orders[taken])] if by_lines else matrix, notices


def _fit(matrix: Array, rows: Array, points: Array) -> float:
    """The correlation of a matrix with the straight lines, if node i has the row ``rows[i]``. 0 if too few tell."""
    sample = np.arange(0, len(rows), len(rows) // _SAMPLE + 1)
    given = matrix[np.ix_(rows[sample], rows[sample])]
    straight = np.linalg.norm(points[sample, None] - points[sample], axis=2)
    roads = (given > 0) & (given < LARGEST)
    if len(sample) < 4 or not roads.any() or not (np.ptp(given[roads]) and np.ptp(straight[roads])):
        return 0
    return float(np.corrcoef(given[roads], straight[roads])[0, 1])


def _given(nodes: Nodes, stated: str, *, scales: bool, by_lines: bool) -> Instance:
    document = nodes.document
    matrix, notices = _matrix(nodes, WEIGHTS, by_lines=by_lines)
    before = matrix == -1
    matrix[before] = 0
    rounding = stated or "explicit"
    if (scale := document.count("SCALE")) and scales and not stated:
        rounding = distances.scaled("nint", scale)
        # A huge number that stands for a forbidden arc has no decimals to round.
        small = matrix < LARGEST
        matrix[small] = distances.rounded(matrix[small], rounding)
    precedence = before if document.word("TYPE") == "SOP" else None
    points = _display(nodes)
    return Instance(matrix, coordinates=points, precedence=precedence, rounding=rounding, notices=tuple(notices))


def _display(nodes: Nodes) -> Array | None:
    for name in filter(nodes.lines.__contains__, (COORDINATES, "DISPLAY_DATA_SECTION")):
        points = nodes.table(name, *("xyz" if len(nodes.lines[name][0][1].split()) == 4 else "xy"))
        # OptaPlanner's road files give the latitude first.
        places = UNIT in nodes.document.keys and points.shape[1] == 2 and (np.abs(points) <= (90, 180)).all()
        return points[:, ::-1].copy() if places else points
    return None


def _on_globe(nodes: Nodes, weights: str, chosen: str) -> Instance:
    globe, points = GLOBES[weights], nodes.table(COORDINATES, "x", "y")
    if not globe.minutes:
        expected = f"expected a node, a latitude from -90 to 90 and then a longitude for {weights}"
        nodes.document.text.require(np.abs(points[:, 0]) <= 90, nodes.lines[COORDINATES], expected)
    elif _decimal_for_minutes(points) and nodes.document.remark("coordinates") != "as stated":
        raise nodes.document.error(
            f"the coordinates look like decimal degrees, but {weights} reads them as degrees and minutes (DDD.MM); "
            f"EDGE_WEIGHT_TYPE {weights.replace('GEO', 'GEOM')} reads decimal degrees, and gives metres. "
            f"If they are minutes, add {_AS_STATED}",
            "EDGE_WEIGHT_TYPE",
        )
    chosen = chosen or distances.scaled(globe.rounding, nodes.document.count("SCALE") or 1)
    if globe.minutes:
        points = np.trunc(points) + 5 * (points - np.trunc(points)) / 3
    degrees = np.ascontiguousarray(points[:, ::-1])
    matrix = globe.matrix(globe.pi * degrees / 180, globe.radius, chosen)
    return Instance(matrix, coordinates=degrees, rounding=chosen, unit=globe.unit)


def _in_plane(nodes: Nodes, weights: str, chosen: str, usual: str) -> Instance:
    document, notices = nodes.document, []
    points = nodes.table(COORDINATES, *("xyz" if weights.endswith("3D") else "xy"))
    metric, rule = PLANAR.get(weights) or (distances.euclidean, _LKH_EUCLIDEAN[weights])
    if weights.startswith("TOR"):
        if (side := document.amount("GRID_SIZE")) == 0:
            raise document.error("expected a GRID_SIZE above 0, got 0", "GRID_SIZE")
        metric = functools.partial(distances.on_torus, side or _GRID_SIZE)
    # Whoever chooses a rounding has thought about the unit. So have the files that dpframe writes.
    meant = chosen or document.remark("coordinates") == "as stated"
    if not meant and points.shape[1] == 2 and _degrees_for_plane(points):
        raise document.error(
            f"the coordinates look like decimal degrees, but {weights} measures them in a plane; "
            "EDGE_WEIGHT_TYPE GEOM reads a latitude and then a longitude, and gives metres. "
            f"If they do lie in a plane, give --rounding or add {_AS_STATED}",
            "EDGE_WEIGHT_TYPE",
        )
    chosen = chosen or usual
    scale = document.count("SCALE") or (_EXACT_SCALE if weights.startswith("EXACT") else None)
    if not chosen and not scale and weights in PLANAR and (points % 1).any() and np.ptp(points, axis=0).max() < 10:
        chosen = "exact"
        notices.append("the coordinates are fractional and span under 10 units, so distances are not rounded")
    chosen = chosen or distances.scaled(rule, scale or 1)
    matrix = distances.tabulate(metric, points, chosen)
    return Instance(matrix, coordinates=points, rounding=chosen, notices=tuple(notices))


def _decimal_for_minutes(points: Array) -> bool:
    """Whether angles that should be DDD.MM look like decimal degrees."""
    # Two in five decimal angles would have 60 minutes or more. Published files have a stray few.
    return bool(np.mean(np.abs(points) % 1 > 0.6 + 1e-9) >= 0.1) or _share_with_more_decimals(points, 2) > 0.5


def _degrees_for_plane(points: Array) -> bool:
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

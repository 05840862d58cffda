"""A matrix of distances or durations beside a table of stops: CSV, or the response of OSRM's table service."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from pathlib import PurePath
from typing import Any

import attrs
import numpy as np

from dpframe.formats.clock import read_clock
from dpframe.formats.csv_cells import DELIMITERS, rows
from dpframe.formats.csv_column import is_numeric
from dpframe.formats.csv_matrix import labelled_matrix
from dpframe.formats.csv_places import Places
from dpframe.formats.csv_triangle import label_key
from dpframe.formats.csv_words import words
from dpframe.formats.distances import EARTH_RADIUS, great_circle_matrix
from dpframe.formats.units import KM, MINUTE, UNITS, Unit, lookup, ratio
from dpframe.model.arcs import without_huge_arcs
from dpframe.model.instance import Array
from dpframe.model.text import Text

_BARE = "with any labels in its first row and column, and nothing beside it"
_NO_ROAD = frozenset(["null", "none", "no road", "\u221e"])
_ON_A_CLOCK = re.compile(r"\d+:\d\d(:\d\d)?")
_KINDS = {"distances": ("length", KM, UNITS["m"]), "durations": ("time", MINUTE, UNITS["s"])}
"""The kind of unit, the one that is assumed, and OSRM's."""
ASTRAY = 5.0
"""In km: how far OSRM may have moved a stop to put it on a road, besides what it reports."""


@attrs.frozen
class Roads:
    matrix: Array
    """By the rows of the table of stops. Durations are in minutes, and distances in km or miles."""
    unit: Unit
    notices: tuple[str, ...] = ()


def read_roads(text: Text, role: str, labels: Sequence[Sequence[str]], count: int, places: Places | None) -> Roads:
    """``role`` is "distances" or "durations". ``labels`` are the columns that name the ``count`` stops."""
    _, usual, osrm = _KINDS[role]
    notices: list[str] = []
    if text.is_json:
        matrix, unit = without_huge_arcs(_from_osrm(text, role, count, places)), osrm
    else:
        matrix, stated, notices = _from_csv(text, role, labels, count)
        unit = stated or usual
        matrix = without_huge_arcs(matrix)
        if stated is None:
            _refuse_other_scale(text, role, matrix, places)
            notices.append(f"the {role} state no unit and are taken in {usual.name}")
    np.fill_diagonal(matrix, 0)
    target = unit if unit == UNITS["mi"] else usual
    factor = ratio(unit, target) or Fraction(1)
    return Roads(matrix * factor.numerator / factor.denominator, target, tuple(notices))


def _from_osrm(text: Text, role: str, count: int, places: Places | None) -> Array:
    response = text.json()
    if response.get("code", "Ok") != "Ok":
        raise text.json_error(f"expected 'Ok', but the server answered {response['code']!r:.60}", ["code"])
    if not isinstance(table := response.get(role), list):
        raise text.error(f"expected OSRM's table response with {role!r}; ask it for annotations=duration,distance")
    if len(table) != count:
        raise text.json_error(f"expected a row for each of the {count} stops, in their order, got {len(table)}", [role])
    matrix = np.empty((count, count))
    for index, row in enumerate(table):
        if not isinstance(row, list) or len(row) != count:
            raise text.json_error(f"expected an array of {count} numbers", [role, index])
        for place, value in enumerate(row):
            # OSRM gives a hair below zero between two points on one stretch of road.
            if value is not None and not (type(value) in (int, float) and value > -1):
                raise text.json_error(f"expected 0 or more, or null, got {value!r:.40}", [role, index, place])
        matrix[index] = [math.inf if value is None or value > 1e300 else max(value, 0) for value in row]
    for side in ("sources", "destinations") if places and places.on_globe else ():
        _require_order(text, side, response.get(side), places.points)  # type: ignore[union-attr]
    return matrix


def _require_order(text: Text, side: str, waypoints: Any, points: Array) -> None:
    """A response for the stops in another order would give a plan that looks right."""
    try:
        given = np.array([[*each["location"][:2], each.get("distance", 0) / 1000] for each in waypoints], float)
    except (TypeError, KeyError, ValueError, AttributeError, OverflowError):
        return
    scale = np.radians(EARTH_RADIUS) * np.array([np.cos(np.radians(points[:, 1].mean())), 1])
    for row, (east, north, moved) in enumerate(given[: len(points)]):
        away = np.hypot(*(((points - (east, north) + 180) % 360 - 180) * scale).T)
        if away[row] > moved + min(ASTRAY, 0.2 + 3 * away.min()):
            cause = f"this lies {away[row]:.1f} km from stop {row + 1}; expected the stops in the order of their table"
            raise text.json_error(cause, [side, row])


def _from_csv(
    text: Text, role: str, labels: Sequence[Sequence[str]], count: int
) -> tuple[Array, Unit | None, list[str]]:
    plain, clocked = _in_numbers(text, role)
    if (found := labelled_matrix(plain)) is None:
        raise text.error(f"expected OSRM's table response, or a square matrix of {role} as CSV, {_BARE}")
    names, matrix, notices = found
    unit = MINUTE if clocked else _stated_unit(text, role, names)
    if not names:
        if len(matrix) != count:
            raise text.error(f"expected labels, or a row for each of the {count} stops; got {len(matrix)} rows")
        return matrix, unit, [*notices, f"the {role} have no labels, and are taken in the order of the stops' rows"]
    place_of = {label_key(name): place for place, name in enumerate(names)}
    column = max(labels, key=lambda cells: sum(label_key(cell) in place_of for cell in cells), default=[])
    lacking = [cell for cell in column if label_key(cell) not in place_of]
    if not column or lacking:
        if names in ([str(first + row) for row in range(count)] for first in (0, 1)) and len(lacking) == len(column):
            return matrix, unit, [*notices, f"the {role} are numbered, and taken in the order of the stops' rows"]
        missed = f"there is none for {lacking[0]!r}" if lacking else "the stops have neither"
        if len(names) == count - 1 and all(map(is_numeric, names)):
            missed += "; if it has no labels, it needs a number in each cell and 0 on its diagonal"
        raise text.error(f"expected the ids or the names of the stops as labels, but {missed}")
    order = [place_of[label_key(cell)] for cell in column]
    return matrix[np.ix_(order, order)], unit, notices


def _in_numbers(text: Text, role: str) -> tuple[Text, bool]:
    """The table with inf for no road, and with minutes for times such as 0:25; and whether it has such times."""
    clocked = role == "durations" and len(_ON_A_CLOCK.findall(text.content[:100_000])) > 1
    if not clocked and not re.search("(?i)null|none|no road|\u221e", text.content):
        return text, False

    def number(cell: str) -> str:
        clock = read_clock(cell) if clocked and _ON_A_CLOCK.fullmatch(cell) else None
        return "inf" if cell.lower() in _NO_ROAD else f"{float(clock.minutes):.12f}" if clock else cell

    delimiter = next(
        (each for each in DELIMITERS[::-1] if text.content.count(each) > text.content.count("\n") / 2), ","
    )
    buffer, written = io.StringIO(), 0
    for line, cells in rows(text, delimiter):
        if clocked and any(re.fullmatch(r"[\d.,]*[1-9][\d.,]*", cell) for cell in cells[1:]) and ":" in "".join(cells):
            raise text.error("expected all durations as h:mm, or all as numbers, got both", line)
        buffer.write("\n" * (line - written - 1))
        csv.writer(buffer, delimiter=delimiter, lineterminator="\n").writerow(
            " ".join(number(c).split()) for c in cells
        )
        written = line
    return attrs.evolve(text, content=buffer.getvalue()), clocked


def _stated_unit(text: Text, role: str, names: list[str]) -> Unit | None:
    """In the corner or a title above the matrix, or else at the end of the name of its file or sheet."""
    kind, known = _KINDS[role][0], set(map(label_key, names))
    cells = []
    for _, line in zip(range(4), text.content.lstrip().split("\n", 4), strict=False):
        cells.append(re.split(f"[{re.escape(DELIMITERS)}]", line.strip(DELIMITERS))[0].strip('" '))
    remarks = [words(cell) for cell in cells if label_key(cell) not in known]
    remarks.append(words(re.sub(r"(?i)\.(csv|tsv|txt|gz)", "", PurePath(text.name).name))[1:][-1:])
    for remark in remarks:
        for unit in filter(None, map(lookup, reversed(remark))):
            if unit.kind == kind and (unit.name != "days" or remark[-1] == "days"):
                return unit
    return None


def _refuse_other_scale(text: Text, role: str, matrix: Array, places: Places | None) -> None:
    """Beside coordinates on the globe, numbers in metres or seconds show."""
    if places is None or not places.on_globe:
        return
    sample = slice(0, 200)
    straight = great_circle_matrix(np.radians(places.points[sample]), EARTH_RADIUS, "exact")
    known = np.isfinite(matrix[sample, sample]) & (straight > 0)
    scale = float(np.median(matrix[sample, sample][known] / straight[known])) if known.any() else 1
    low, high, small, large = (0.95, 20, "m", "mi") if role == "distances" else (0.2, 20, "s", "h")
    if not low <= scale <= high:
        usual, likely = _KINDS[role][1].name, small if scale > high else large
        cause = f"the {role} state no unit, and beside the coordinates they look like {likely} rather than {usual}"
        raise text.error(f"{cause}; write the unit in the top left cell, or on a line above")

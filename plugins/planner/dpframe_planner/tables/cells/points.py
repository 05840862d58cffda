"""Both coordinates in one cell: ``52.09, 5.11``, ``52°5'N 5°7'E`` or ``POINT (5.11 52.09)``."""

import re
from collections.abc import Sequence

import attrs

from dpframe_planner.tables.cells.column import Column, Doubts, is_blank
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.headers.phrases import phrase
from dpframe_planner.tables.headers.vocabulary import POINTS

_WKT = re.compile(r"(?i)(srid=4326;)?point ?")
_NUMBER = r"[+-]?\d+(?:[.,]\d+)?"
_DIGITS = r"\d[\d.,°º'\"\u2032\u2033\u2019\u201d ]*"
_CONTINENTS = ((-25, 35, 35, 71), (-90, -34, -55, 55), (68, 90, 6, 36))
"""West, east, south and north of Europe, the eastern Americas and South Asia."""
_POINTS = (
    re.compile(rf"({_NUMBER})°?(?: ?[;|/] ?| ?, | +)({_NUMBER})°?"),
    re.compile(r"([+-]?\d+(?:\.\d+)?)°?,([+-]?\d+(?:\.\d+)?)°?"),
    re.compile(rf"({_DIGITS}[NS]|[NS] ?{_DIGITS}?)[,; ]+({_DIGITS}[EW]|[EW] ?{_DIGITS})"),
)


def split_point(cell: str) -> tuple[str, str] | None:
    bare = " ".join(_WKT.sub("", cell).strip("()[] ").split())
    match = next(filter(None, (pattern.fullmatch(bare) for pattern in _POINTS)), None)
    return (match[1], match[2]) if match else None


def are_points(cells: Sequence[str]) -> bool:
    """Whether most are pairs that neither a decimal comma nor a postal code would explain."""
    pairs = [pair for cell in cells[:100] if (pair := split_point(cell)) and not "".join(pair).isdigit()]
    return 2 * len(pairs) > len(cells[:100])


def with_points_split(grid: Grid, doubts: Doubts) -> Grid:
    """With two columns in the place of each that has both coordinates, unless it only repeats others."""
    meanings = {column.meaning for column in grid.columns}

    def halves(column: Column) -> list[Column]:
        side, _, form = (column.meaning or "").rpartition(" ")
        pairs = [{f"{side} {axis}".strip() for axis in axes} for axes in POINTS.values()]
        if column.mapped or not any(pair <= meanings for pair in pairs):
            with doubts.noting():
                return _halves(column, side, form)
        return [column.read_as("remark")]

    joint = [column for column in grid.columns if (column.meaning or "").rpartition(" ")[2] in ("point", *POINTS)]
    return grid.replacing({column: halves(column) for column in joint})


def _halves(column: Column, side: str, form: str) -> list[Column]:
    found = [("", "") if is_blank(cell) else split_point(cell) for _, cell in column.cells]
    column.require([pair is not None for pair in found], "expected two coordinates, such as 52.09, 5.11")
    pairs = [pair for pair in found if pair]
    axes = POINTS[_order(column, side, pairs) if form == "point" else form]

    def half(place: int) -> Column:
        numbered = [(line, pair[place]) for (line, _), pair in zip(column.cells, pairs, strict=True)]
        return attrs.evolve(column.read_as(f"{side} {axes[place]}".strip()), cells=numbered)

    return [half(0), half(1)]


def _order(column: Column, side: str, pairs: list[tuple[str, str]]) -> str:
    """By the header, or else by what only one order explains. Otherwise the latitude is first, as maps copy it."""
    said = phrase(column.header[1])
    for form, (first, second) in POINTS.items():
        places = [[first in own, second in own] for own in said.concepts]
        if [True, False] in places and [False, True] in places[places.index([True, False]) :]:
            return form
    if any(map(_WKT.match, column.values)) and all(_reach(pairs, place) <= 90 * (2 - place) for place in (0, 1)):
        return "lon-lat"
    former, latter = _reach(pairs, 0), _reach(pairs, 1)
    if max(former, latter) > 180 or min(former, latter) > 90:
        return "x-y"
    if any(re.search("[NS]", pair[0]) for pair in pairs) or latter > 90:
        return "lat-lon"
    if former > 90:
        return "lon-lat"
    if not any(cell.startswith("[") for cell in column.values) and (said.has("gps") or not _could_be_reversed(pairs)):
        return "lat-lon"
    choices = " or ".join(column.option(f"{side} {form}".strip()) for form in POINTS)
    cause = f"column {column} has both coordinates, such as {column.values[0]!r}, but does not say which is first"
    raise column.error(f"{cause}; give {choices}")


def _could_be_reversed(pairs: list[tuple[str, str]]) -> bool:
    """Whether they would lie on a populous continent with the longitude first, or have too few digits."""
    first = next(pair for pair in pairs if pair[0])
    if not all(re.fullmatch(r"[+-]?\d+[.,]\d{3,}", number) for number in first):
        return True
    east, north = (float(number.replace(",", ".")) for number in first)
    return any(west <= east <= far and south <= north <= top for west, far, south, top in _CONTINENTS)


def _reach(pairs: list[tuple[str, str]], place: int) -> float:
    numbers = (pair[place] for pair in pairs if re.fullmatch(_NUMBER, pair[place]))
    return max((abs(float(number.replace(",", "."))) for number in numbers), default=0)

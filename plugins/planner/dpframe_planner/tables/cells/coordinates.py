"""The coordinates in a table: from two columns or one, in one unit, and without those that cannot be right."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import attrs
import numpy as np

from dpframe.io import EARTH_RADIUS, Array
from dpframe_planner.tables.cells.column import Column, Doubts, each, is_blank, options
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.cells.rows import DECIMAL, Notation
from dpframe_planner.tables.headers.phrases import phrase
from dpframe_planner.tables.headers.units import KM, UNITS, Unit, ratio, scale
from dpframe_planner.tables.headers.vocabulary import POINTS

PAIRS = (("x", "y"), ("latitude", "longitude"))
_DEGREES = UNITS["degrees"]
_ANGLE = re.compile(
    r"(?P<before>[NSEW-]?) ?(?P<degrees>\d{1,3}(?:[.,]\d+)?) ?[°º]? ?"
    r"(?:(?<=[°º ])(?P<minutes>[0-5]?\d(?:[.,]\d+)?) ?['\u2032\u2019]"
    r" ?(?:(?P<seconds>[0-5]?\d(?:[.,]\d+)?) ?(?:[\"\u2033\u201d]|''))?)? ?(?P<after>[NSEW]?)",
    re.ASCII,
)
_WKT = re.compile(r"(?i)(srid=4326;)?point ?")
_DIGITS = r"\d[\d.,°º'\"\u2032\u2033\u2019\u201d ]*"
_CONTINENTS = ((-25, 35, 35, 71), (-90, -34, -55, 55), (68, 90, 6, 36))
"""West, east, south and north of Europe, the eastern Americas and South Asia."""
_POINTS = (
    re.compile(rf"({DECIMAL.pattern})°?(?: ?[;|/] ?| ?, | +)({DECIMAL.pattern})°?"),
    re.compile(r"([+-]?\d+(?:\.\d+)?)°?,([+-]?\d+(?:\.\d+)?)°?"),
    re.compile(rf"({_DIGITS}[NS]|[NS] ?{_DIGITS}?)[,; ]+({_DIGITS}[EW]|[EW] ?{_DIGITS})"),
)
AT_SEA = 300
"""In km: no land lies this near to latitude and longitude 0."""
FAR, OVERSEAS = 150, 3000
"""In km from the middle of the stops: beyond the first, a slip of the pen may explain a place, and beyond the second,
no vehicle would go."""


@attrs.frozen
class Places:
    points: Array
    """(n, 2): x and y, or longitude and latitude in degrees."""
    unit: Unit | None
    """Of the distances."""
    on_globe: bool = False
    notices: tuple[str, ...] = ()


def split_point(cell: str) -> tuple[str, str] | None:
    """``52.09, 5.11``, ``52°5'N 5°7'E`` or ``POINT (5.11 52.09)``."""
    bare = " ".join(_WKT.sub("", cell).strip("()[] ").split())
    match = next(filter(None, (pattern.fullmatch(bare) for pattern in _POINTS)), None)
    return (match[1], match[2]) if match else None


def are_points(cells: Sequence[str]) -> bool:
    """Whether most are pairs that neither a decimal comma nor a postal code would explain."""
    pairs = [pair for cell in cells[:100] if (pair := split_point(cell)) and not "".join(pair).isdigit()]
    return 2 * len(pairs) > len(cells[:100])


def with_points_split(grid: Grid, doubts: Doubts) -> Grid:
    """With two columns in the place of each that has both coordinates, unless it only repeats others."""
    meanings, halves = {column.meaning for column in grid.columns}, {}
    for column in grid.columns:
        side, _, form = (column.meaning or "").rpartition(" ")
        if form in ("point", *POINTS):
            halves[column] = [column.read_as("remark")]
            if column.mapped or not any({f"{side} {axis}".strip() for axis in axes} <= meanings for axes in PAIRS):
                with doubts.noting():
                    halves[column] = _halves(column, side, form)
    return grid.replacing(halves)


def _halves(column: Column, side: str, form: str) -> list[Column]:
    pairs = {cell: pair for cell in column.values if (pair := split_point(cell))}
    known = [cell in pairs or is_blank(cell) for cell in column.texts]
    column.require(known, "expected two coordinates, such as 52.09, 5.11")
    first, second = POINTS[_order(column, side, list(pairs.values())) if form == "point" else form]
    return [
        column.read_as(f"{side} {first}".strip()).rewritten(lambda cell: pairs.get(cell, ("", ""))[0]),
        column.read_as(f"{side} {second}".strip()).rewritten(lambda cell: pairs.get(cell, ("", ""))[1]),
    ]


def _order(column: Column, side: str, pairs: list[tuple[str, str]]) -> str:
    """By the header, or else by what only one order explains. Otherwise the latitude is first, as maps copy it."""
    said = phrase(column.header[1])
    for form, (first, second) in POINTS.items():
        places = [[first in own, second in own] for own in said.concepts]
        if [True, False] in places and [False, True] in places[places.index([True, False]) :]:
            return form
    decimals = ([pair[place] for pair in pairs if DECIMAL.fullmatch(pair[place])] for place in (0, 1))
    former, latter = (max((abs(float(each.replace(",", "."))) for each in half), default=0) for half in decimals)
    if any(map(_WKT.match, column.values)) and former <= 180 and latter <= 90:
        return "lon-lat"
    if max(former, latter) > 180 or min(former, latter) > 90:
        return "x-y"
    if any(re.search("[NS]", pair[0]) for pair in pairs) or latter > 90:
        return "lat-lon"
    if former > 90:
        return "lon-lat"
    if not any(cell.startswith("[") for cell in column.values) and (
        said.has("gps") or not (pairs and _could_be_reversed(pairs[0]))
    ):
        return "lat-lon"
    choices = " or ".join(column.option(f"{side} {form}".strip()) for form in POINTS)
    cause = f"column {column} has both coordinates, such as {column.values[0]!r}, but does not say which is first"
    raise column.error(f"{cause}; give {choices}")


def _could_be_reversed(pair: tuple[str, str]) -> bool:
    """Whether it would lie on a populous continent with the longitude first, or has too few digits."""
    if not all(re.fullmatch(r"[+-]?\d+[.,]\d{3,}", number) for number in pair):
        return True
    east, north = (float(number.replace(",", ".")) for number in pair)
    return any(west <= east <= far and south <= north <= top for west, far, south, top in _CONTINENTS)


def read_places(columns: Mapping[str, Column], notation: Notation) -> Places:
    if "latitude" in columns:
        north, east = each(lambda name: _degrees(columns[name], notation), ("latitude", "longitude"))
        return Places(np.column_stack([east, north]), KM, on_globe=True)
    x, y = columns["x"], columns["y"]
    (across, across_units), (up, up_units) = each(lambda column: column.numbers(notation), (x, y))
    stated = [unit for unit in (x.heading.unit, y.heading.unit, *across_units, *up_units) if unit]
    if not stated:
        return Places(np.column_stack([across, up]), None)
    target = stated[0]
    if target.kind not in ("length", "unknown", "count"):
        globe = f"{x.option('longitude')} {y.option('latitude')}, or the reverse if {x} runs north"
        raise x.error(f"columns {x} and {y} are in {target.name}; give {globe}; or state a unit of length")
    # A bare number needs all the stated units to agree.
    common = target if len(set(stated)) == 1 else None
    across = x.converted(across, [unit or x.heading.unit or common for unit in across_units], target)
    up = y.converted(up, [unit or y.heading.unit or common for unit in up_units], target)
    notices = [f"all coordinates are converted to {target.name}"] if len(set(stated)) > 1 else []
    if (x.heading.unit is None) != (y.heading.unit is None):
        notices.append(f"columns {x} and {y} are both taken in {target.name}; --column can correct a unit")
    return Places(np.column_stack([across, up]), target if target.kind == "length" else None, notices=tuple(notices))


def refuse_degrees_as_plane(x: Column, y: Column, points: Array) -> None:
    """Places on the globe have fractions, and lie in a patch that is small for its distance from the origin."""
    located = points[[0, *(np.flatnonzero(points[1:].any(axis=1)) + 1)]]
    if len(located) > 2 and np.abs(located).max() > 20 * np.ptp(located, axis=0).max():
        # The others are failed geocodes.
        points = located
    low, high = points.min(axis=0), points.max(axis=0)
    span, away, reach = (high - low).max(), np.maximum(low, -high).max(), np.abs(points).max(axis=0)
    fine = (points % 0.25).any() and (span < 5 or (np.round(points, 2) != points).any())
    if x.mapped or y.mapped or not fine or away <= max(1, span / 2) or reach.max() > 180 or reach.min() > 90:
        return
    # A few points that were made up between 0 and some limit may all keep away from 0 by chance.
    if span > 10 and low.min() >= 0 and ((high - low) / high).min() ** (len(points) - 1) > 1e-3:
        return
    east, north = (y, x) if reach[1] > 90 else (x, y)
    globe = f"{east.option('longitude')} {north.option('latitude')}"
    reverse = f", or the reverse if {east} runs north" if reach.max() <= 90 else ""
    cause = f"columns {x} and {y} look like decimal degrees, such as {x.cells[0][1]} and {y.cells[0][1]}"
    raise x.error(f"{cause}; for places on the globe, give {globe}{reverse}; for points on a plane, {x.option('x')}")


def _degrees(column: Column, notation: Notation) -> list[float]:
    name, unit = column.meaning, column.heading.unit or _DEGREES
    limit, sides, axis = (90, "NS", "y") if str(name).endswith("latitude") else (180, "EW", "x")
    if (factor := ratio(unit, _DEGREES)) is None:
        plane = column.option(re.sub(r"\w+$", axis, str(name)))
        advice = f"give {options([column], unit='degrees')} if it is, or {plane} for a plane"
        raise column.error(f"expected column {column} in degrees, got {unit.name}; {advice}")
    angles = {cell: angle for cell in column.values if (angle := _angle(cell, sides)) is not None}
    # Degrees have no thousands, so either mark is the decimal one.
    plain = column.rewritten(lambda cell: "0" if cell in angles else cell.replace(",", "."))
    values, units = plain.numbers(attrs.evolve(notation, mark="."))
    column.require([written in (None, unit) for written in units], f"expected a {name} in {unit.name}")
    degrees = [angles.get(cell, scale(value, factor)) for value, cell in zip(values, column.texts, strict=True)]
    column.require(np.abs(degrees) <= limit, f"expected a {name} from -{limit} to {limit}")
    return degrees


def _angle(cell: str, sides: str) -> float | None:
    """The degrees in ``52.1 N`` or ``52°5'24"N``. None for anything else, a plain number too."""
    match = _ANGLE.fullmatch(cell)
    side = match["before"] + match["after"] if match else ""
    if match is None or side not in ("", "-", *sides) or (side in ("", "-") and not re.search("[°º]", cell)):
        return None
    parts = (float((match[name] or "0").replace(",", ".")) for name in ("degrees", "minutes", "seconds"))
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if side in ("-", sides[1]) else size


def failed_geocodes(points: Array, depots: Collection[int], *, trusted: bool) -> Iterator[tuple[int, str]]:
    """Each such row of (longitude, latitude), and why. If far places are ``trusted``, only 0, 0 is refused."""
    null = np.isin(points[:, 0], (0, 1, -1)) & (points[:, 0] == points[:, 1])
    if not points.any() and len(points) > 1:
        yield 0, "every place lies at latitude 0 and longitude 0, as if none was geocoded"
    if null.all():
        return
    others = points[~null]
    if null.any() and km_from(others, np.zeros(2)).min() > AT_SEA:
        for row in np.flatnonzero(null).tolist():
            if len(others) > 1 or row not in depots:
                mark = f"{points[row, 0]:g}"
                yield row, f"this lies at latitude {mark} and longitude {mark}, which is how a failed geocode looks"
    if trusted or len(others) < 3:
        return
    middle = others[np.argmax(_on_sphere(others) @ np.median(_on_sphere(others), axis=0))]
    away = km_from(points, middle)
    # More than half of the stops lie within it.
    radius = np.sort(away[~null])[len(others) // 2]
    for row in np.flatnonzero((away > max(FAR, 10 * radius)) & ~null).tolist():
        east, north = points[row]
        slips = {
            "its latitude and longitude are swapped": (north, east),
            "its longitude has the wrong sign": (-east, north),
            "its latitude has the wrong sign": (east, -north),
        }
        likely = [slip for slip, point in slips.items() if km_from(np.array([point]), middle)[0] <= 4 * radius + 10]
        likely += ["a coordinate is missing"] if 0 in (east, north) else []
        if likely or (len(others) > 3 and away[row] > max(OVERSEAS, 30 * radius)):
            cause = likely[0] if likely else "it was geocoded to another place of that name"
            yield row, f"this lies {away[row]:,.0f} km from most other stops, as if {cause}"


def _on_sphere(points: Array) -> Array:
    east, north = np.radians(points).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def km_from(points: Array, other: Array) -> Array:
    chords = np.linalg.norm(_on_sphere(points) - _on_sphere(other[None]), axis=1)
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1)))

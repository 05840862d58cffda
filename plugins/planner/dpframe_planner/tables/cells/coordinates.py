"""The coordinates in a table, in one unit, and those among them that cannot be right."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping

import attrs
import numpy as np

from dpframe import distance_matrix
from dpframe.io import EARTH_RADIUS, Array, great_circle_matrix
from dpframe_planner.tables.cells.column import Column, each
from dpframe_planner.tables.cells.rows import Notation
from dpframe_planner.tables.headers.units import KM, UNITS, Unit, ratio, scale

_DEGREES = UNITS["degrees"]
_ANGLE = re.compile(
    r"(?P<before>[NSEW-]?) ?(?P<degrees>\d{1,3}(?:[.,]\d+)?) ?[°º]? ?"
    r"(?:(?<=[°º ])(?P<minutes>[0-5]?\d(?:[.,]\d+)?) ?['\u2032\u2019]"
    r" ?(?:(?P<seconds>[0-5]?\d(?:[.,]\d+)?) ?(?:[\"\u2033\u201d]|''))?)? ?(?P<after>[NSEW]?)",
    re.ASCII,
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

    def distances(self, order: list[int], rounding: str) -> Array:
        if self.on_globe:
            return great_circle_matrix(np.radians(self.points[order]), EARTH_RADIUS, rounding)
        return distance_matrix(self.points[order], rounding, computed=True)

    def for_clock(self) -> Places:
        """Travel takes a minute for each unit of distance, which is no speed for units as small as metres."""
        if self.unit is None or self.unit.size is None or self.unit.size >= 1:
            return self
        points = np.array([[scale(value, self.unit.size) for value in point] for point in self.points.tolist()])
        notice = f"coordinates in {self.unit.name} are converted to km, as travel times need"
        return Places(points, KM, notices=(*self.notices, notice))


def read_places(columns: Mapping[str, Column], notation: Notation) -> Places:
    if "latitude" in columns:
        return _on_globe(columns["longitude"], columns["latitude"], notation)
    x, y = columns["x"], columns["y"]
    (across, across_units), (up, up_units) = each(lambda column: column.numbers(notation), (x, y))
    stated = [unit for unit in (x.heading.unit, y.heading.unit, *across_units, *up_units) if unit]
    if not stated:
        return Places(np.column_stack([across, up]), None)
    target = stated[0]
    if target.kind == "angle":
        advice = f"{x.option('longitude')} {y.option('latitude')}"
        raise x.error(f"columns {x} and {y} are in {target.name}; give {advice}, or the reverse if {x} runs north")
    points = np.column_stack([_lengths(x, across, across_units, stated), _lengths(y, up, up_units, stated)])
    notices = [f"all coordinates are converted to {target.name}"] if len(set(stated)) > 1 else []
    if (x.heading.unit is None) != (y.heading.unit is None):
        notices.append(f"columns {x} and {y} are both taken in {target.name}; --column can correct a unit")
    return Places(points, target if target.kind == "length" else None, notices=tuple(notices))


def _lengths(column: Column, values: list[float], units: list[Unit | None], stated: list[Unit]) -> list[float]:
    """The values in the first of the ``stated`` units. A bare number needs all of those to agree."""
    target, lengths = stated[0], []
    default = column.heading.unit or (target if len(set(stated)) == 1 else None)
    for value, written, (line, cell) in zip(values, units, column.cells, strict=True):
        unit = written or default or (None if value else target)
        factor = ratio(unit, target) if unit and unit.kind in ("length", "unknown", "count") else None
        if factor is None:
            got = f"{cell!r} in {unit.name}" if unit else f"{cell!r} without a unit"
            advice = f"state the unit of column {column}, as with {column.unit_option('km')}"
            raise column.error(f"expected coordinates in units of length that convert, got {got}; {advice}", line)
        lengths.append(scale(value, factor))
    return lengths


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


def _on_globe(longitude: Column, latitude: Column, notation: Notation) -> Places:
    north, east = each(lambda axis: _degrees(*axis), [(latitude, notation, 90, "NS"), (longitude, notation, 180, "EW")])
    return Places(np.column_stack([east, north]), KM, on_globe=True)


def _degrees(column: Column, notation: Notation, limit: int, sides: str) -> list[float]:
    name, unit = column.meaning, column.heading.unit or _DEGREES
    if (factor := ratio(unit, _DEGREES)) is None:
        plane = column.option(str(name).replace("longitude", "x").replace("latitude", "y"))
        advice = f"give {column.unit_option('degrees')} if it is, or {plane} for a plane"
        raise column.error(f"expected column {column} in degrees, got {unit.name}; {advice}")
    angles = [_angle(cell, sides) for _, cell in column.cells]
    plain = [(line, cell if angle is None else "0") for (line, cell), angle in zip(column.cells, angles, strict=True)]
    # Degrees have no thousands, so either mark is the decimal one.
    plain = [(line, cell.replace(",", ".")) for line, cell in plain]
    values, units = attrs.evolve(column, cells=plain).numbers(attrs.evolve(notation, mark="."))
    column.require([written in (None, unit) for written in units], f"expected a {name} in {unit.name}")
    degrees = [scale(value, factor) if angle is None else angle for value, angle in zip(values, angles, strict=True)]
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
    if null.any() and _km(others, np.zeros(2)).min() > AT_SEA:
        for row in np.flatnonzero(null).tolist():
            if len(others) > 1 or row not in depots:
                mark = f"{points[row, 0]:g}"
                yield row, f"this lies at latitude {mark} and longitude {mark}, which is how a failed geocode looks"
    if trusted or len(others) < 3:
        return
    middle = others[np.argmax(_on_sphere(others) @ np.median(_on_sphere(others), axis=0))]
    away = _km(points, middle)
    # More than half of the stops lie within it.
    radius = np.sort(away[~null])[len(others) // 2]
    for row in np.flatnonzero((away > max(FAR, 10 * radius)) & ~null).tolist():
        east, north = points[row]
        slips = {
            "its latitude and longitude are swapped": (north, east),
            "its longitude has the wrong sign": (-east, north),
            "its latitude has the wrong sign": (east, -north),
        }
        likely = [slip for slip, point in slips.items() if _km(np.array([point]), middle)[0] <= 4 * radius + 10]
        likely += ["a coordinate is missing"] if 0 in (east, north) else []
        if likely or (len(others) > 3 and away[row] > max(OVERSEAS, 30 * radius)):
            cause = likely[0] if likely else "it was geocoded to another place of that name"
            yield row, f"this lies {away[row]:,.0f} km from most other stops, as if {cause}"


def _on_sphere(points: Array) -> Array:
    east, north = np.radians(points).T
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _km(points: Array, other: Array) -> Array:
    chords = np.linalg.norm(_on_sphere(points) - _on_sphere(other[None]), axis=1)
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1)))

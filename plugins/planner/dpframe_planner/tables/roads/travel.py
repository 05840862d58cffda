"""The distances and the travel times of a table of stops: from coordinates and a speed, or from matrices, which are
CSV or the JSON of OSRM or openrouteservice."""

import functools
import math
import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import PurePath
from typing import Any

import attrs
import numpy as np

from dpframe import Instance, Text, distance_matrix
from dpframe.io import EARTH_RADIUS, Array, great_circle_matrix, without_huge_arcs
from dpframe_planner.tables.cells.column import is_numeric
from dpframe_planner.tables.cells.coordinates import km_from
from dpframe_planner.tables.cells.rows import DELIMITERS, Row
from dpframe_planner.tables.cells.times import Times, is_limit
from dpframe_planner.tables.depots import Sites
from dpframe_planner.tables.headers.units import KM, MINUTE, UNITS, Unit, lookup, ratio, scale
from dpframe_planner.tables.headers.words import label_key, words
from dpframe_planner.tables.roads.matrix import counts_up, find_matrix

USUAL_SPEED = 60.0
"""At which a unit of distance takes a minute."""
_NO_ROAD = re.compile("(?i)null|none|no road|\u221e")
_ON_A_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_KINDS = {"distances": ("length", KM, UNITS["m"]), "durations": ("time", MINUTE, UNITS["s"])}
"""The kind of unit, the one that is assumed, and OSRM's."""
ASTRAY = 5.0
"""In km: how far a server may have moved a stop to put it on a road."""
_HAIR = {"distances": 1.0, "durations": 2.0}
"""In km and minutes: how far below zero OSRM may be between two points on one stretch of road."""
FASTEST = 200
"""In km/h, as the crow flies."""


def read_travel(
    sites: Sites, given: Mapping[str, Text], times: Times, order: list[int], rounding: str, speed: float | None
) -> tuple[Instance, Unit | None]:
    """An instance of the roads alone, and the unit of its distances. ``given`` has the matrices by their role, and
    ``order`` has the row of each node."""
    places, notices = sites.places, list[str]()
    roads = {role: _read_roads(text, role, sites, notices) for role, text in given.items()}
    matrices = {role: matrix[np.ix_(order, order)] for role, (matrix, _) in roads.items()}
    unit: Unit | None
    if role := next(iter(roads), None):
        distance, unit, rounding = matrices[role], roads[role][1], "explicit"
    else:
        assert places is not None
        unit, timed = places.unit, speed or (times.units and (times.spans or sites.table.fleet_given))
        if unit and unit.size and unit.size < 1 and timed:
            # Travel takes a minute for each unit of distance, which is no speed for units as small as metres.
            points = np.array([[scale(value, unit.size) for value in point] for point in places.points.tolist()])
            notices.append(f"coordinates in {unit.name} are converted to km, as travel times need")
            places, unit = attrs.evolve(places, points=points), KM
        if places.on_globe:
            distance = great_circle_matrix(np.radians(places.points[order]), EARTH_RADIUS, rounding)
        else:
            distance = distance_matrix(places.points[order], rounding, computed=True)
    if (time := matrices.get("durations")) is None:
        time = None if speed is None else distance * USUAL_SPEED / float(speed)
        notices += _pace_notices(times, unit, speed)
    elif speed is not None:
        raise given["durations"].error("the durations leave no use for --speed; leave it out")
    else:
        distance = np.where(np.isinf(time), np.inf, distance)
        if "distances" not in roads:
            notices.append("there are no distances, so the cost is the travel time")
        if times.spans and not times.units:
            notices.append("times without a unit are taken in minutes, like the durations")
    instance = Instance(
        distance,
        travel_time=time,
        coordinates=places.points[order] if places else None,
        on_globe=bool(places and places.on_globe),
        rounding=rounding,
        unit=unit.name if unit else "",
        notices=(*notices, *times.notices, *(places.notices if places else ())),
    )
    return instance, unit


def _pace_notices(times: Times, unit: Unit | None, speed: float | None) -> Iterator[str]:
    step = "a unit of distance" if unit is None else f"one {unit.name}".replace("one km", "a km")
    timed = times.spans or any(map(is_limit, times.lengths))
    if speed is not None:
        yield f"vehicles drive {speed:g} {unit.name if unit else 'units of distance'} an hour, and times are in minutes"
    elif timed and times.units:
        read = ["clock times are read as minutes after midnight"] if UNITS["hh:mm"] in times.units else []
        if others := sorted(each.name for each in times.units if each.kind == "time" and each != MINUTE):
            read.append(f"times in {' and '.join(others)} are converted to minutes")
        yield f"{', '.join(read) or 'times are in minutes'}, and {step} takes a minute; --speed changes that"
    elif timed and unit:
        yield f"{step} takes one unit of the file's time; --column can state that unit, as in 'latest (min)'"


def _read_roads(text: Text, role: str, sites: Sites, notices: list[str]) -> tuple[Array, Unit]:
    """The "distances" in km or miles, or the "durations" in minutes, in the order of the ``sites``."""
    usual = _KINDS[role][1]
    matrix, stated = _from_json(text, role, sites) if text.is_json else _from_csv(text, role, sites, notices)
    matrix, unit = without_huge_arcs(matrix), stated or usual
    np.fill_diagonal(matrix, 0)
    if sites.places and sites.places.on_globe:
        _require_same_map(text, role, matrix, stated, sites.places.points)
    if stated is None:
        notices.append(f"the {role} state no unit and are taken in {usual.name}")
    target = unit if unit == UNITS["mi"] else usual
    factor = ratio(unit, target) or Fraction(1)
    return matrix * factor.numerator / factor.denominator, target


def _in_order(sites: Sites, size: int) -> list[int] | None:
    """The place of each site in a matrix without labels, where added depots come first. It may have the stops that are
    set aside, or not. None if it has another ``size``."""
    grid, added = sites.table.grid, len(sites.added)
    rows = {len(grid.rows): range(len(grid.rows)), len(grid.widths): grid.rows}.get(size - added)
    return None if rows is None else [*(added + row for row in rows), *range(added)]


def _expected_rows(sites: Sites) -> str:
    depots = ", after one for each depot" if sites.added else ""
    return f"a row for each of the {len(sites.table.grid.widths)} stops{depots}"


def _from_json(text: Text, role: str, sites: Sites) -> tuple[Array, Unit]:
    response = text.json()
    if response.get("code", "Ok") != "Ok":
        raise text.json_error(f"expected 'Ok', but the server answered {response['code']!r:.60}", ["code"])
    if not isinstance(table := response.get(role), list):
        raise text.error(f"expected OSRM's table response with {role!r}; ask it for annotations=duration,distance")
    if (order := _in_order(sites, count := len(table))) is None:
        raise text.json_error(f"expected {_expected_rows(sites)}, in their order, got {count}", [role])
    unit, matrix = _json_unit(text, role, response), np.empty((count, count))
    least = -_HAIR[role] / float(ratio(unit, _KINDS[role][1]) or 1)
    for index, row in enumerate(table):
        if not isinstance(row, list) or len(row) != count:
            raise text.json_error(f"expected an array of {count} numbers", [role, index])
        for place, value in enumerate(row):
            if value is not None and not (type(value) in (int, float) and value > least):
                raise text.json_error(f"expected 0 or more, or null, got {value!r:.40}", [role, index, place])
        matrix[index] = [math.inf if value is None or value > 1e300 else max(value, 0) for value in row]
    if sites.places and sites.places.on_globe:
        for side in ("sources", "destinations"):
            _require_waypoints(text, side, response.get(side), order, sites.places.points)
    return matrix[np.ix_(order, order)], unit


def _json_unit(text: Text, role: str, response: Any) -> Unit:
    """openrouteservice repeats the query, which may have asked for km or miles."""
    for path in (["metadata", "query", "units"], ["units"]):
        stated = functools.reduce(lambda node, key: node.get(key) if isinstance(node, dict) else None, path, response)
        if stated is not None and role == "distances":
            if (unit := lookup(str(stated))) is None or unit.kind != "length":
                raise text.json_error(f"expected m, km or mi, got {stated!r:.40}", path)
            return unit
    return _KINDS[role][2]


def _require_waypoints(text: Text, side: str, waypoints: Any, order: list[int], points: Array) -> None:
    """A response for the stops in another order, or from a map without them, would give a plan that looks right."""
    try:
        given = [(*each["location"][:2], each.get("distance", each.get("snapped_distance", 0))) for each in waypoints]
        chosen = np.array([given[place] for place in order], float)
    except (TypeError, LookupError, ValueError, AttributeError, OverflowError):
        return
    for row, (place, (east, north, metres)) in enumerate(zip(order, chosen, strict=True)):
        if metres / 1000 > ASTRAY:
            cause = f"the server moved stop {place + 1} by {metres / 1000:,.0f} km to reach a road"
            expected = "expected a map that has the stop, and the stop in its place"
            raise text.json_error(f"{cause}; {expected}", [side, place])
        away = km_from(points, np.array([east, north]))
        if away[row] > metres / 1000 + min(ASTRAY, 0.2 + 3 * away.min()):
            cause = f"this lies {away[row]:.1f} km from stop {place + 1}"
            raise text.json_error(f"{cause}; expected the stops in the order of their table", [side, place])


def _from_csv(text: Text, role: str, sites: Sites, notices: list[str]) -> tuple[Array, Unit | None]:
    clocked = role == "durations" and len(_ON_A_CLOCK.findall(text.content[:100_000])) > 1
    worded = clocked or _NO_ROAD.search(text.content)
    found = find_matrix(text, lambda row: _in_numbers(text, row, clocked=clocked) if worded else row)
    if found is None:
        bare = "with any labels in its first row and column, and nothing beside it"
        raise text.error(f"expected OSRM's table response, or a square matrix of {role} as CSV, {bare}")
    named, matrix, assumed = found
    names, order = [name for _, name in named], _in_order(sites, len(matrix))
    unit = _unit_of_clocks(text) if clocked else _stated_unit(text, role, names)
    notices += assumed
    place_of = {label_key(name): place for place, name in enumerate(names)}
    (_, ids, added), labels = sites.identities, sites.table.labels
    columns = [[*cells, *ids] for cells in labels] + [[*cells, *added] for cells in labels[-1:]]
    column = max(columns, key=lambda cells: sum(label_key(cell) in place_of for cell in cells), default=[])
    lacking = [cell for cell in column if label_key(cell) not in place_of]
    if column and not lacking:
        order = [place_of[label_key(cell)] for cell in column]
    elif order and counts_up(names) and len(lacking) == len(column):
        form = "are numbered, and" if names else "have no labels, and are"
        notices.append(f"the {role} {form} taken in the order of the stops' rows")
    elif not names:
        raise text.error(f"expected labels, or {_expected_rows(sites)}; got {len(matrix)} rows")
    else:
        missed = f"there is none for {lacking[0]!r}" if lacking else "the stops have neither"
        if _in_order(sites, len(names) + 1) and all(map(is_numeric, names)):
            missed += "; if it has no labels, it needs a number in each cell and 0 on its diagonal"
        raise text.error(f"expected the ids or the names of the stops as labels, but {missed}")
    return matrix[np.ix_(order, order)], unit


def _in_numbers(text: Text, row: Row, *, clocked: bool) -> Row:
    """With inf for no road, and with minutes for times such as 0:25 if the table is ``clocked``."""

    def number(cell: str) -> str:
        if clocked and (clock := _ON_A_CLOCK.fullmatch(cell)):
            return f"{60 * int(clock[1]) + int(clock[2]) + int(clock[3] or 0) / 60:.12f}"
        return "inf" if _NO_ROAD.fullmatch(cell) else cell

    line, cells = row
    if clocked and any(re.fullmatch(r"[\d.,]*[1-9][\d.,]*", cell) for cell in cells[1:]) and ":" in "".join(cells):
        raise text.error("expected all durations as h:mm, or all as numbers, got both", line)
    return line, list(map(number, cells))


def _unit_of_clocks(text: Text) -> Unit:
    """Under ``mm:ss``, what was read as minutes is seconds."""
    stopwatch = re.search(r"(?i)(?<![:\w])(mm?:ss|min:sec)", text.content[:1000])
    return UNITS["s"] if stopwatch and not re.search(r":\d\d:\d", text.content) else MINUTE


def _stated_unit(text: Text, role: str, names: list[str]) -> Unit | None:
    """In the corner or a title above the matrix, or else at the end of the name of its file or sheet."""
    kind, known = _KINDS[role][0], set(map(label_key, names))
    lines = text.content.lstrip().split("\n", 4)[:4]
    cells = [re.split(f"[{re.escape(DELIMITERS)}]", line.strip(DELIMITERS))[0].strip('" ') for line in lines]
    remarks = [words(cell) for cell in cells if label_key(cell) not in known]
    remarks.append(words(re.sub(r"(?i)\.(csv|tsv|txt|gz)", "", PurePath(text.name).name))[1:][-1:])
    if ["to", "from"] in remarks:
        raise text.error("the corner says 'to from', but a row is where a road begins; transpose it, or write from/to")
    for remark in remarks:
        for unit in filter(None, map(lookup, reversed(remark))):
            if unit.kind == kind and (unit.name != "days" or remark[-1] == "days"):
                return unit
    other = next(each for each in _KINDS if each != role)
    for remark in remarks[:-1]:
        units = filter(None, (lookup(word) for word in remark if len(word) > 1))
        if any(unit.kind == _KINDS[other][0] and unit.name != "days" for unit in units):
            raise text.error(f"expected {role}, but {' '.join(remark)!r} heads {other}; give this file as --{other}")
    return None


def _require_same_map(text: Text, role: str, matrix: Array, stated: Unit | None, points: Array) -> None:
    """Beside coordinates on the globe, another unit shows, and so do roads that are shorter than straight lines."""
    usual, sample = _KINDS[role][1], slice(0, 200)
    straight = great_circle_matrix(np.radians(points[sample]), EARTH_RADIUS, "exact")
    roads = matrix[sample, sample] * float(ratio(stated or usual, usual) or 1)
    known = np.isfinite(roads) & (straight > (2 if stated else 0))
    if not known.any():
        return
    detour = float(np.median(roads[known] / straight[known]))
    low, high, small, large = (0.95, 20, "m", "mi") if role == "distances" else (0.2, 20, "s", "h")
    if stated is None and not low <= detour <= high:
        likely = small if detour > high else large
        cause = f"the {role} state no unit, and beside the coordinates they look like {likely} rather than {usual.name}"
        raise text.error(f"{cause}; write the unit in the top left cell, or on a line above")
    least = (0.8 * straight - 1) * (1 if role == "distances" else 60 / FASTEST)
    wrong = known & ((roads < least) if detour <= high else (roads > high * straight))
    # One arc of 0 may be a server's slip, but not both ways.
    nil = known & (roads == 0) & (roads.T == 0) & (straight > 2)
    wrong = nil if nil.any() else wrong
    if nil.any() or wrong.sum() > max(2, 0.1 * known.sum()) or wrong.sum() == known.sum():
        origin, target = np.argwhere(wrong)[0]
        arc = f"{roads[origin, target]:.4g} {usual.name} between two that lie {straight[origin, target]:.4g} km apart"
        cause = f"the {role} do not fit the stops' coordinates: they have {arc}"
        raise text.error(f"{cause}; expected a table for these stops, in their order, and in {(stated or usual).name}")

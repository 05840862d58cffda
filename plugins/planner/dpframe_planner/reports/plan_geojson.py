"""A solution as GeoJSON (RFC 7946): a straight line for each route, and a point for each place."""

import json
import math
from collections.abc import Iterator
from typing import Any

from dpframe import InputError, Instance, Problem
from dpframe.io import File, Solution
from dpframe_planner.plans.times import spell_time
from dpframe_planner.reports.itinerary import Cell, Itinerary, Time

Point = tuple[float, float]


def require_globe(instance: Instance, problem: Problem) -> None:
    if not instance.on_globe or instance.coordinates is None:
        raise InputError("a .geojson file needs latitudes and longitudes, which the instance lacks")


def format_geojson(solution: Solution) -> str:
    features = list(_features(Itinerary(solution)))
    # Escaped, so that it may stand inside a web page's script as it is.
    content = json.dumps({"type": "FeatureCollection", "features": features}, allow_nan=False)
    return f"{content}\n".replace("<", "\\u003c")


def _cut(line: list[Point]) -> list[list[Point]]:
    """The parts of a line on either side of the antimeridian. A leg goes the short way round the globe."""
    parts = [line[:1]]
    for east, north in line[1:]:
        west, south = parts[-1][-1]
        if abs(east - west) > 180:
            edge = math.copysign(180, west)
            span = east + 2 * edge - west
            crossing = south + (north - south) * ((edge - west) / span if span else 0)
            parts[-1].append((edge, crossing))
            parts.append([(-edge, crossing)])
        parts[-1].append((east, north))
    return parts


def _features(plan: Itinerary) -> Iterator[dict[str, Any]]:
    def feature(shape: str, coordinates: Any, kind: str, properties: dict[str, Cell]) -> dict[str, Any]:
        given = {title: cell for title, cell in properties.items() if cell not in (None, "")}
        spelled = {k: spell_time(plan.instance, v.value) if isinstance(v, Time) else v for k, v in given.items()}
        geometry = {"type": shape, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": spelled | {"kind": kind}}

    for number, trip in enumerate(plan.trips, 1):
        whose: dict[str, Cell] = {"route": number, "vehicle": trip.vehicle}
        line = [call.place.point for call in trip.calls if call.place.point]
        totals: dict[str, Cell] = {"stops": trip.stops, "distance": trip.distance, "cost": trip.cost}
        totals |= dict(zip(("departure", "return"), map(Time, trip.hours or ()), strict=False))
        parts = _cut(line if len(line) > 1 else line * 2)
        shape, coordinates = ("LineString", parts[0]) if len(parts) == 1 else ("MultiLineString", parts)
        yield feature(shape, coordinates, "route", whose | totals)
        for call, row in zip(trip.calls, plan.table(trip), strict=True):
            if call.place.point and call.number:
                yield feature("Point", call.place.point, "stop", row | whose)
    for place in plan.depots:
        if place.point:
            yield feature("Point", place.point, "depot", {"id": place.id, "name": place.name})
    for place, reason in plan.left_out:
        yield feature(
            "Point", place.point, "unserved", place.facts | {"id": place.id, "name": place.name, "reason": reason}
        )


def is_map(file: File) -> bool:
    match file.text.json():
        case {"type": "FeatureCollection", "features": [*features], **others} if not others:
            kinds = set(map(_our_kind, features))
            return None not in kinds and ("route" in kinds or kinds <= {"unserved"})
    return False


def _our_kind(feature: object) -> str | None:
    match feature:
        case {"properties": {"kind": "route", "route": int(), "vehicle": _, "stops": int()}}:
            return "route"
        case {"properties": {"kind": "stop", "route": int(), "vehicle": _}}:
            return "stop"
        case {"properties": {"kind": "depot", **others}} if others.keys() <= {"id", "name"}:
            return "depot"
        case {"properties": {"kind": "unserved", **others}} if others.keys() & {"id", "reason"}:
            return "unserved"
    return None

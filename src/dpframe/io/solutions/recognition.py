"""Tells, without its instance, whether a file holds what an output of that name would: only then may one replace it."""

from __future__ import annotations

import collections
import io
import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from dpframe.errors import InputError
from dpframe.io.files import text_of
from dpframe.io.solutions.json_result import json_objects
from dpframe.model.text import Text
from dpframe_planner.reports.plan_csv import LEADING, UNSERVED, plan_rows
from dpframe_planner.tables.workbook import Workbook

_ROUTES = re.compile(
    r"^\s*(route\s*#?\s*\d+\s*:[\d \t]*\r?$|tour_section|the tours traveled by)", re.IGNORECASE | re.MULTILINE
)
_DATA = re.compile(r"^\s*(node_coord|edge_weight|demand)_section", re.IGNORECASE | re.MULTILINE)
_TYPED_TITLES = {*LEADING, "name", "vehicle", "vehiclename", "kind"}
_OUR_TITLES = {*_TYPED_TITLES, "reason", "node", "key", "vehiclekey"}
_ORDERS_TITLES = {"x", "y", "lat", "lon", "lng", "latitude", "longitude", "demand", "quantity", "qty"}
_DETAIL = re.compile(r"([-+]?(\d[-+\d.,e]*|inf|nan))?", re.IGNORECASE)
_TYPED_KEYS = {"format_version", "name", "status", "cost", "routes", "vehicles", "kinds", "unserved"}
_OUR_SHEET = re.compile(r"(vehicle,stops|stop,(id|name)|(id,)?name,reason|what,id,name,reason)\b")


def holds_output(path: Path) -> bool:
    """A file of any other name can only be another program's response."""
    suffix, data = path.suffix.lower(), path.read_bytes()
    try:
        if suffix in _BINARY:
            return _BINARY[suffix](data)
        # Whatever its code page, the titles and keywords of a plan are ASCII.
        return _TEXT.get(suffix, is_response)(text_of(data, str(path), "latin-1"))
    except (InputError, ValueError):
        return False


def is_response(text: Text) -> bool:
    """Routes or an error, as ``--format`` writes them."""
    match json_objects(text):
        case [{"code": 0, "summary": {}, "routes": [*_]}]:
            return True
        case [{"code": 1 | 2 | 3, "error": str(), **others}]:
            return not others
    return False


def _is_solution(text: Text) -> bool:
    if _ROUTES.search(text.content):
        return not _DATA.search(text.content)
    # Concorde's: the number of nodes, then the tour or else that number again and its edges.
    count, *rest = map(int, text.content.split())
    return any(sorted(nodes) == list(range(len(nodes))) and len(nodes) == count for nodes in (rest, rest[1::3]))


def _is_result(text: Text) -> bool:
    objects = json_objects(text)
    return (bool(objects) and all(map(_is_record, objects))) or is_response(text)


def _is_record(record: dict[str, Any]) -> bool:
    """What ``solve`` or ``verify`` reports, or routes that someone typed."""
    routes = record.get("routes")
    if not isinstance(routes, list) or not all(isinstance(route, list) for route in routes):
        return False
    if record.keys() >= {"file", "plugin", "status", "cost"}:
        return True
    return any(routes) and record.keys() <= _TYPED_KEYS and all(type(node) is int for node in itertools.chain(*routes))


def _is_table_of_routes(text: Text) -> bool:
    """A table of orders may have the columns ``route``, ``stop`` and ``id`` too."""
    if (found := plan_rows(text)) is None:
        return False
    titles, rows = found
    routes = collections.defaultdict(list)
    for _, row in rows:
        routes[row.get("route", "").lower()].append(row)
    routes.pop(UNSERVED, None)
    if _ORDERS_TITLES & set(titles) or not all(map(str.isdigit, routes)):
        return False
    typed = set(titles) - {""} <= _TYPED_TITLES
    if typed and routes and all(1 < _calls_at_start(route) < len(route) for route in routes.values()):
        return True
    details = [title for title in titles if title not in _OUR_TITLES and not title.endswith("time")]
    numeric = all(_DETAIL.fullmatch(row.get(title, "")) for _, row in rows for title in details)
    return tuple(titles[:3]) == LEADING and numeric and all(map(_is_our_route, routes.values()))


def _calls_at_start(rows: list[dict[str, str]]) -> int:
    start = next((row for row in rows if row.get("stop") == "0"), rows[0])
    return [row.get("id") for row in rows].count(start.get("id"))


def _is_our_route(rows: list[dict[str, str]]) -> bool:
    """It begins with stop 0, which no move leads to. Only with kinds of move may it end elsewhere."""
    begins = any(row.get("stop") == "0" and not row.get("kind") for row in rows)
    return begins and (_calls_at_start(rows) > 1 or any(row.get("kind") for row in rows))


def _is_workbook(text: Text) -> bool:
    """One in which a sheet of orders has joined ours is no longer a plan alone."""
    sheets = text.sheets if isinstance(text, Workbook) else ()
    return any(sheet.title == "Summary" for sheet in sheets) and all(_OUR_SHEET.match(s.text.content) for s in sheets)


def _is_map(text: Text) -> bool:
    match json_objects(text):
        case [{"type": "FeatureCollection", "features": [*features], **others}] if not others:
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


def _is_report(text: Text) -> bool:
    return text.content.startswith("<!doctype html>") and '<section id="timeline">' in text.content


def _is_picture(data: bytes) -> bool:
    return b"Matplotlib" in data[:2000]


def _is_heatmap(data: bytes) -> bool:
    heat = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    return bool(heat.dtype == np.float32 and heat.shape == heat.shape[:1] * 2 and ((heat >= 0) & (heat <= 1)).all())


_TEXT: dict[str, Callable[[Text], bool]] = {
    ".sol": _is_solution,
    ".tour": _is_solution,
    ".json": _is_result,
    ".csv": _is_table_of_routes,
    ".xlsx": _is_workbook,
    ".geojson": _is_map,
    ".html": _is_report,
}
_BINARY: dict[str, Callable[[bytes], bool]] = {".png": _is_picture, ".svg": _is_picture, ".npy": _is_heatmap}

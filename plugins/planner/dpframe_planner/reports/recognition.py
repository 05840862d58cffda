"""Tells, without its instance, whether a file holds one of our plans: only then may another replace it."""

from __future__ import annotations

import collections
import re

from dpframe import Text
from dpframe.io import json_objects
from dpframe_planner.reports.plan_csv import LEADING, UNSERVED, plan_rows
from dpframe_planner.tables.cells.workbook import Workbook

_TYPED_TITLES = {*LEADING, "name", "vehicle", "vehiclename", "kind"}
_OUR_TITLES = {*_TYPED_TITLES, "reason", "node", "key", "vehiclekey"}
_ORDERS_TITLES = {"x", "y", "lat", "lon", "lng", "latitude", "longitude", "demand", "quantity", "qty"}
_DETAIL = re.compile(r"([-+]?(\d[-+\d.,e]*|inf|nan))?", re.IGNORECASE)
_OUR_SHEET = re.compile(r"(vehicle,stops|stop,(id|name)|(id,)?name,reason|what,id,name,reason)\b")


def is_table_of_routes(text: Text) -> bool:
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


def is_workbook(text: Text) -> bool:
    """One in which a sheet of orders has joined ours is no longer a plan alone."""
    sheets = text.sheets if isinstance(text, Workbook) else ()
    return any(sheet.title == "Summary" for sheet in sheets) and all(_OUR_SHEET.match(s.text.content) for s in sheets)


def is_map(text: Text) -> bool:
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


def is_report(text: Text) -> bool:
    return text.content.startswith("<!doctype html>") and '<section id="timeline">' in text.content


def is_response(text: Text) -> bool:
    """Routes or an error, as ``--format`` writes them."""
    match json_objects(text):
        case [{"code": 0, "summary": {}, "routes": [*_]}]:
            return True
        case [{"code": 1 | 2 | 3, "error": str(), **others}]:
            return not others
    return False

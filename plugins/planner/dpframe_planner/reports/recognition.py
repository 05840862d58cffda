"""Tells, without its instance, whether a file holds one of our plans: only then may another replace it."""

from __future__ import annotations

import re

from dpframe import Text
from dpframe.io import json_objects
from dpframe_planner.tables.cells.workbook import Workbook

_OUR_SHEET = re.compile(r"(vehicle,stops|stop,(id|name)|(id,)?name,reason|what,id,name,reason)\b")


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

"""Tells, without its instance, whether a file holds what an output of that name would: only then may one replace it."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from dpframe.errors import InputError
from dpframe.formats.files import text_of
from dpframe.formats.solution_csv import LEADING, UNSERVED, plan_rows
from dpframe.formats.solution_json import json_objects
from dpframe.formats.workbook import Workbook
from dpframe.model.text import Text

_ROUTES = re.compile(r"^\s*(route\s*#?\s*\d+\s*:|tour_section|the tours traveled by)", re.IGNORECASE | re.MULTILINE)
_DATA = re.compile(r"^\s*(node_coord|edge_weight|demand)_section", re.IGNORECASE | re.MULTILINE)
_TYPED_TITLES = {*LEADING, "name", "vehicle", "vehiclename", "kind"}
_COORDINATES = {"x", "y", "lat", "lon", "lng", "latitude", "longitude"}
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
    """Routes or an error under a numeric code, as ``--format`` writes them."""
    objects = json_objects(text)
    return len(objects) == 1 and type(objects[0].get("code")) is int and bool(objects[0].keys() & {"routes", "error"})


def _is_solution(text: Text) -> bool:
    if _ROUTES.search(text.content):
        return not _DATA.search(text.content)
    # Concorde's: the number of nodes, then the tour or else that number again and its edges.
    count, *rest = map(int, text.content.split())
    return any(sorted(nodes) == list(range(len(nodes))) and len(nodes) == count for nodes in (rest, rest[1::3]))


def _is_result(text: Text) -> bool:
    objects = json_objects(text)
    routes = [each.get("routes") for each in objects if each.keys().isdisjoint(("jobs", "shipments"))]
    ours = [each for each in routes if isinstance(each, list) and all(isinstance(route, list) for route in each)]
    return 0 < len(ours) == len(objects) or is_response(text)


def _is_table_of_routes(text: Text) -> bool:
    """A table of orders may have the columns ``route``, ``stop`` and ``id`` too."""
    if (found := plan_rows(text)) is None:
        return False
    titles, rows = found
    driven = [row for _, row in rows if row.get("route", "").lower() != UNSERVED]
    if _COORDINATES & set(titles) or not all(row.get("route", "").isdigit() for row in driven):
        return False
    routes, ids = {row["route"] for row in driven}, [row.get("id") for row in driven]
    if set(titles) - {""} <= _TYPED_TITLES and len(set(ids)) < len(ids):
        return True
    return tuple(titles[:3]) == LEADING and routes == {row["route"] for row in driven if row.get("stop") == "0"}


def _is_workbook(text: Text) -> bool:
    """One in which a sheet of orders has joined ours is no longer a plan alone."""
    sheets = text.sheets if isinstance(text, Workbook) else ()
    return any(sheet.title == "Summary" for sheet in sheets) and all(_OUR_SHEET.match(s.text.content) for s in sheets)


def _is_map(text: Text) -> bool:
    match json_objects(text):
        case [{"type": "FeatureCollection", "features": [*features]}]:
            return all(map(_is_our_feature, features))
    return False


def _is_our_feature(feature: object) -> bool:
    match feature:
        case {"properties": {"kind": "route" | "stop", "route": _, "vehicle": _} | {"kind": "depot" | "unserved"}}:
            return True
    return False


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

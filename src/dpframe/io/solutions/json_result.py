"""Reads the solution in a JSON result."""

from __future__ import annotations

import itertools
import json
import re
from typing import Any

from dpframe.io.solutions.labels import Label, is_labelled
from dpframe.io.solutions.parts import Choice, Listing, Roster, Walk, index_of_ids
from dpframe.model.instance import Instance
from dpframe.model.text import LARGEST, Text

FORMAT_VERSION = 1
NODE_KEYS = ("order_ids", "names", "keys")
"""The keys that hold the texts of a ``Label``, shaped like ``routes``."""
_TYPED_KEYS = {"format_version", "name", "status", "cost", "routes", "vehicles", "kinds", "unserved"}


def read_json(text: Text, instance: Instance) -> Listing:
    results = json_objects(text)
    if len(results) > 1:
        results = [result for result in results if result.get("name") == instance.name]
        if len(results) != 1:
            raise text.error(f"expected one result named {instance.name!r}, got {len(results)}")
    (result,) = results
    version, routes, cost = result.get("format_version", 1), result.get("routes"), result.get("cost")
    if version != FORMAT_VERSION:
        raise text.error(f"expected format_version {FORMAT_VERSION}, got {version!r:.40}; a newer dpframe may read it")
    if not isinstance(routes, list) or not all(isinstance(route, list) for route in routes):
        raise text.error(f"expected lists of node ids as 'routes', got {json.dumps(routes):.60}")
    if cost is not None and (type(cost) not in (int, float) or not abs(cost) < LARGEST**2):
        raise text.error(f"expected a number as 'cost', got {json.dumps(cost):.60}")
    if not routes and result.get("status", "feasible") not in ("feasible", "optimal"):
        partial = ", only a partial plan" if result.get("partial") else ""
        raise text.error(f"the file holds no routes{partial}: its status is {result['status']!s:.40}")
    roster = Roster()
    routes = _labelled(text, result, roster) if is_labelled(instance) else _numbered(text, routes, instance)
    vehicles = _vehicles(text, result.get("vehicles"), len(routes))
    names, keys = (_texts(text, result, key, len(routes)) for key in ("vehicle_names", "vehicle_keys"))
    walks = [
        Walk(route, None, vehicle, Label(_whole(vehicle), name=name, key=key) if name else None)
        for route, vehicle, name, key in zip(routes, vehicles, names, keys, strict=True)
    ]
    choices = _choices(text, result.get("kinds"), routes)
    return Listing(walks, cost, choices, list(roster) or None, complete="unserved" in result or "status" in result)


def _numbered(text: Text, routes: list[list[Any]], instance: Instance) -> list[list[int]]:
    node_of = index_of_ids(instance, first=0)
    for node in itertools.chain(*routes):
        if type(node) not in (int, float) or node not in node_of:
            raise text.error(f"expected a node of the instance ({min(node_of)} to {max(node_of)}), got {node!r:.40}")
    return [[node_of[node] for node in route] for route in routes]


def _labelled(text: Text, result: dict[str, Any], roster: Roster) -> list[list[int]]:
    """The routes, by their places in the ``roster``, which takes the stops left out too."""

    def entered(numbers: Any, parts: dict[str, Any]) -> list[int]:
        if not isinstance(numbers, list) or None in (wholes := list(map(_whole, numbers))):
            raise text.error(f"expected a list of node numbers, got {json.dumps(numbers):.60}")
        return [roster[label] for label in map(Label, wholes, *(_texts(text, parts, k, len(wholes)) for k in parts))]

    routes, given = result["routes"], {}
    for key in NODE_KEYS:
        given[key] = result.get(key) or [None] * len(routes)
        if not isinstance(given[key], list) or len(given[key]) != len(routes):
            raise text.error(f"expected {key!r} to be shaped like 'routes', got {json.dumps(given[key]):.60}")
    walks = [entered(route, {key: rows[at] for key, rows in given.items()}) for at, route in enumerate(routes)]
    entered(result.get("unserved") or [], {f"unserved_{key}": result.get(f"unserved_{key}") for key in NODE_KEYS})
    return walks


def _whole(value: Any) -> int | None:
    return int(value) if type(value) in (int, float) and abs(value) < LARGEST and value % 1 == 0 else None


def _texts(text: Text, result: dict[str, Any], key: str, count: int) -> list[str]:
    if (given := result.get(key)) is None:
        return [""] * count
    if not isinstance(given, list) or len(given) != count or not all(isinstance(v, str | int | None) for v in given):
        raise text.error(f"expected {count} texts in {key!r}, got {json.dumps(given):.60}")
    return ["" if value is None else str(value) for value in given]


def _vehicles(text: Text, given: object, count: int) -> list[Any]:
    if given is None:
        return [None] * count
    listed = isinstance(given, list) and all(type(id_) in (int, float) and abs(id_) < LARGEST for id_ in given)
    if not isinstance(given, list) or not listed or len(given) != count:
        raise text.error(f"expected an id for each of the {count} routes as 'vehicles', got {json.dumps(given):.60}")
    return given


def _choices(text: Text, given: Any, routes: list[list[int]]) -> list[Choice]:
    if given is None:
        return []
    shape = [len(row) if isinstance(row, list) else None for row in given] if isinstance(given, list) else None
    if shape != list(map(len, routes)) or not all(isinstance(name, str | None) for row in given for name in row):
        raise text.error(f"expected a name or null for each node of 'routes' as 'kinds', got {json.dumps(given):.60}")
    named = zip(itertools.chain(*routes), itertools.chain(*given), strict=True)
    return [Choice(node, name) for node, name in named if name is not None]


def json_objects(text: Text) -> list[dict[str, Any]]:
    """One object, or one after another as ``--json`` prints them."""
    objects, position = [], 0
    while start := re.compile(r"\S").search(text.content, position):
        try:
            value, position = json.JSONDecoder().raw_decode(text.content, start.start())
        except json.JSONDecodeError as error:
            raise text.error(f"the JSON is malformed ({error.msg})", error.lineno) from None
        except (ValueError, RecursionError):
            raise text.error("the JSON has a number too long or a list too deep to read") from None
        if not isinstance(value, dict):
            raise text.error(f"expected a JSON object, got {json.dumps(value):.60}")
        objects.append(value)
    return objects


def holds_results(text: Text) -> bool:
    objects = json_objects(text)
    return bool(objects) and all(map(_is_record, objects))


def _is_record(record: dict[str, Any]) -> bool:
    """What ``solve`` or ``verify`` reports, or routes that someone typed."""
    routes = record.get("routes")
    if not isinstance(routes, list) or not all(isinstance(route, list) for route in routes):
        return False
    if record.keys() >= {"file", "plugin", "status", "cost"}:
        return True
    return any(routes) and record.keys() <= _TYPED_KEYS and all(type(node) is int for node in itertools.chain(*routes))

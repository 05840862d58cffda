"""Reads the solution in a JSON result."""

from __future__ import annotations

import itertools
import json
import re
from typing import Any

from dpframe.formats.solution_parts import Choice, Listing, Walk, index_of_ids
from dpframe.model.instance import Instance
from dpframe.model.text import LARGEST, Text

FORMAT_VERSION = 1


def read_json(text: Text, instance: Instance) -> Listing:
    results = _json_objects(text)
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
        partial = ", only a partial plan" * bool(result.get("partial"))
        raise text.error(f"the file holds no routes{partial}: its status is {result['status']!s:.40}")
    node_of = index_of_ids(instance, first=0)
    for node in itertools.chain(*routes):
        if type(node) not in (int, float) or node not in node_of:
            raise text.error(f"expected a node of the instance ({min(node_of)} to {max(node_of)}), got {node!r:.40}")
    routes = [[node_of[node] for node in route] for route in routes]
    vehicles = _vehicles(text, result.get("vehicles"), len(routes))
    walks = [Walk(route, None, vehicle) for route, vehicle in zip(routes, vehicles, strict=True)]
    return Listing(walks, cost, _choices(text, result.get("kinds"), routes))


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


def _json_objects(text: Text) -> list[dict[str, Any]]:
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

"""Reads the solution in a JSON result."""

import itertools
import json
import re
from collections.abc import Sequence
from typing import Annotated, Any

import msgspec

from dpframe.io.files import File
from dpframe.io.solutions.parts import Choice, Listing, Walk, node_in
from dpframe.model.data.instance import Instance, Label
from dpframe.model.data.text import LARGEST, Text

FORMAT_VERSION = 1
NODE_KEYS = ("order_ids", "names", "keys")
"""The keys that hold the texts of a ``Label``, shaped like ``routes``."""
_TYPED_KEYS = {"format_version", "name", "status", "cost", "routes", "vehicles", "kinds", "unserved"}

_Id = Annotated[float, msgspec.Meta(gt=-LARGEST, lt=LARGEST, multiple_of=1)]
_Texts = list[str | int | None]


class _Saved(msgspec.Struct):
    """The keys of a result that state its solution."""

    routes: list[list[_Id]]
    status: str = "feasible"
    cost: int | float | None = None
    kinds: list[list[str | None]] | None = None
    order_ids: list[_Texts] | None = None
    names: list[_Texts] | None = None
    keys: list[_Texts] | None = None
    vehicles: list[_Id] | None = None
    vehicle_names: _Texts | None = None
    vehicle_keys: _Texts | None = None
    unserved: list[_Id] | None = None
    unserved_order_ids: _Texts | None = None
    unserved_names: _Texts | None = None
    unserved_keys: _Texts | None = None


def read_json(text: Text, instance: Instance) -> Listing:
    results = json_objects(text)
    if len(results) > 1:
        results = [result for result in results if result.get("name") == instance.name]
        if len(results) != 1:
            raise text.error(f"expected one result named {instance.name!r}, got {len(results)}")
    (result,) = results
    saved, labels = _checked(text, result), []
    if instance.is_labelled:
        blank = [None] * len(saved.routes)
        rows = list(map(_labels, saved.routes, saved.order_ids or blank, saved.names or blank, saved.keys or blank))
        left = _labels(saved.unserved or [], saved.unserved_order_ids, saved.unserved_names, saved.unserved_keys)
        labels = list(dict.fromkeys(itertools.chain(*rows, left)))
        place_of = {label: place for place, label in enumerate(labels)}
        routes = [[place_of[label] for label in row] for row in rows]
    else:
        node_of = {label.number: node for node, label in enumerate(instance.labels)}
        routes = [[node_in(text, id_, node_of) for id_ in route] for route in saved.routes]
    vehicles: Sequence[float | None] = saved.vehicles or [None] * len(routes)
    drivers = _labels(vehicles, None, saved.vehicle_names, saved.vehicle_keys)
    walks = [Walk(route, None, by.number, by if by.name else None) for route, by in zip(routes, drivers, strict=True)]
    kinds = zip(itertools.chain(*routes), itertools.chain(*saved.kinds or ()), strict=False)
    choices = [Choice(node, name) for node, name in kinds if name is not None]
    return Listing(walks, saved.cost, choices, labels or None, complete="unserved" in result or "status" in result)


def _checked(text: Text, result: dict[str, Any]) -> _Saved:
    if (version := result.get("format_version", 1)) != FORMAT_VERSION:
        raise text.error(f"expected format_version {FORMAT_VERSION}, got {version!r:.40}; a newer dpframe may read it")
    try:
        saved = msgspec.convert(result, _Saved)
    except msgspec.ValidationError as error:
        raise text.error(f"expected a result of dpframe ({error})") from None
    if saved.cost is not None and not abs(saved.cost) < LARGEST**2:
        raise text.error(f"expected a number as 'cost', got {saved.cost!s:.60}")
    if not saved.routes and saved.status not in ("feasible", "optimal"):
        partial = ", only a partial plan" if result.get("partial") else ""
        raise text.error(f"the file holds no routes{partial}: its status is {saved.status:.40}")
    for key in ("kinds", *NODE_KEYS):
        if (rows := result.get(key)) is not None and list(map(len, rows)) != list(map(len, saved.routes)):
            raise text.error(f"expected {key!r} to be shaped like 'routes', got {json.dumps(rows):.60}")
    for key in _Saved.__struct_fields__:
        like = "routes" if key.startswith("vehicle") else "unserved" if key.startswith("unserved_") else None
        if like and result.get(key) is not None and len(result[key]) != len(result.get(like) or ()):
            raise text.error(f"expected {key!r} to be as long as {like!r}, got {json.dumps(result[key]):.60}")
    return saved


def _labels(numbers: Sequence[float | None], *texts: _Texts | None) -> list[Label]:
    """``texts`` are the ids, the names and the keys."""
    columns = (["" if cell is None else str(cell) for cell in each or [None] * len(numbers)] for each in texts)
    return list(map(Label, [None if number is None else int(number) for number in numbers], *columns))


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


def holds_results(file: File) -> bool:
    objects = json_objects(file.text)
    return bool(objects) and all(map(_is_record, objects))


def _is_record(record: dict[str, Any]) -> bool:
    """What ``solve`` or ``verify`` reports, or routes that someone typed."""
    routes = record.get("routes")
    if not isinstance(routes, list) or not all(isinstance(route, list) for route in routes):
        return False
    if record.keys() >= {"file", "plugin", "status", "cost"}:
        return True
    return any(routes) and record.keys() <= _TYPED_KEYS and all(type(node) is int for node in itertools.chain(*routes))

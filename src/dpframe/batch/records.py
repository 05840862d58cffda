"""The JSON object that reports on one instance."""

from __future__ import annotations

import itertools
import json
import math
from typing import Any

from dpframe.formats.solution_reader import FORMAT_VERSION
from dpframe.model.instance import Instance
from dpframe.model.result import Result

Record = dict[str, Any]

_SETTINGS = ("engine", "policy", "heatmap", "beam_size", "rounding", "seed", "rounds")
_KEYS = ("file", "name", "plugin", "status", "cost", "routes", "seconds", "search_seconds", "states", *_SETTINGS)


def error_record(file: str | None, message: str) -> Record:
    return dict.fromkeys(_KEYS) | {"file": file, "status": "error", "routes": [], "message": message}


def result_record(file: str, instance: Instance, result: Result) -> Record:
    """The result in the file's own ids and names. Keys beyond ``_KEYS`` appear only where they say something."""
    ids, names, routes = instance.ids or range(instance.size), instance.names, result.routes
    record = {key: file if key == "file" else getattr(result, key) for key in _KEYS}
    record["routes"] = [[int(ids[node]) for node in route] for route in routes]
    extras = {
        "message": result.message,
        "names": names and [[names[node] for node in route] for route in routes],
        "lengths": [_plain(math.fsum(instance.distance[leg] for leg in itertools.pairwise(route))) for route in routes],
        "details": {key: [list(map(_plain, row)) for row in column] for key, column in result.details.items()},
        "unit": instance.unit,
    }
    return record | {key: value for key, value in extras.items() if value}


def encode(record: Record) -> str:
    """The record as a file of its own."""
    return json.dumps({"format_version": FORMAT_VERSION, **record}) + "\n"


def _plain(value: float) -> float | None:
    """JSON has no infinity, and whole numbers read better without a decimal point."""
    number = float(value)
    if not math.isfinite(number):
        return None
    return int(number) if number.is_integer() else number

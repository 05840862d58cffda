"""The JSON object that reports on one instance."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dpframe.io.solutions.json_result import FORMAT_VERSION, NODE_KEYS

if TYPE_CHECKING:
    from dpframe.io.solutions.case import Solution

Record = dict[str, Any]

_SETTINGS = ("engine", "policy", "heatmap", "beam_size", "rounding", "seed", "rounds")
_FIRST = ("file", "name", "plugin", "status", "cost", "routes", "seconds", "search_seconds", "states")
_KEYS = (*_FIRST, *_SETTINGS, "bound", "certified_gap")


def error_record(file: str | None, message: str) -> Record:
    return dict.fromkeys(_KEYS) | {"file": file, "status": "error", "routes": [], "message": message}


def result_record(file: str | None, solution: Solution) -> Record:
    """The result in the file's own ids and names. Keys beyond ``_KEYS`` appear only where they say something."""
    result = solution.result
    record = {key: file if key == "file" else getattr(result, key) for key in _KEYS}
    return record | ({"message": result.message} if result.message else {}) | plan_record(solution)


def plan_record(solution: Solution) -> Record:
    """The keys that describe the routes of a solution, or else those of a partial plan."""
    from dpframe.model.problem import Sequencing

    instance, moves, result, routes = solution.instance, solution.moves, solution.result, solution.routes
    ids = instance.ids or range(instance.size)
    sequencing = isinstance(solution.problem, Sequencing)
    lengths = (math.fsum(instance.table("distance")[route[:-1], route[1:]]) for route in routes)
    if "odometer" in result.details:
        lengths = (row[-1] for row in result.details["odometer"])
    record: Record = {"routes": [[int(ids[node]) for node in route] for route in result.routes]}
    extras = {
        "partial": [[int(ids[node]) for node in route] for route in result.partial],
        "sequencing": sequencing,
        "vehicles": result.vehicles,
        "kinds": not moves.usual and [moves.kind_names(route) for route in routes],
        "costs": list(map(_plain, solution.costs)),
        "lengths": not sequencing and list(map(_plain, lengths)),
        "details": {key: [list(map(_plain, row)) for row in column] for key, column in result.details.items()},
        "times": solution.naming.times(instance, result),
        "load_names": any(instance.load_names) and list(instance.load_names),
        "unit": instance.unit,
    }
    record |= {key: value for key, value in extras.items() if value}
    if lists_unserved := bool(result.unserved) or (moves.optional and result.cost is not None):
        record["unserved"] = [int(ids[node]) for node in result.unserved]
        if moves.optional and not solution.ranked:
            record["penalties"] = list(map(_plain, moves.penalties[result.unserved]))
        elif result.cost is not None and solution.penalty:
            record["penalty"] = _plain(solution.penalty)
        if solution.reasons:
            record["reasons"] = [solution.reasons.get(node) for node in result.unserved]
    return record | _identities(solution, lists_unserved)


def _identities(solution: Solution, lists_unserved: bool) -> Record:
    """The keys that say what the input calls the stops and the vehicles, and what it set aside."""
    instance, result, routes, record = solution.instance, solution.result, solution.routes, Record()
    _, ids, names, keys = zip(*solution.naming.nodes(instance), strict=True)
    columns = [[id_ or None for id_ in ids], names, [key or None for key in keys]]
    for key, column in zip(NODE_KEYS, columns, strict=True):
        if any(column) and routes:
            record[key] = [[column[node] for node in route] for route in routes]
        if any(column) and lists_unserved:
            record[f"unserved_{key}"] = [column[node] for node in result.unserved]
    if result.vehicles and (named := solution.naming.vehicles(instance)):
        drivers = [named[id_] for id_ in result.vehicles]
        record["vehicle_names"] = [driver.name for driver in drivers]
        if any(driver.key for driver in drivers):
            record["vehicle_keys"] = [driver.key or None for driver in drivers]
    if instance.set_aside:
        record["set_aside"] = [each._asdict() for each in instance.set_aside]
    return record


def titled(details: Mapping[str, Any], load_names: Sequence[str]) -> dict[str, Any]:
    """With ``load (kg)`` for ``load 1``."""
    titles = {f"load {unit}": f"load ({name})" for unit, name in enumerate(load_names, 1) if name}
    titles |= {"load": titles["load 1"]} if len(load_names) == 1 == len(titles) else {}
    return {titles.get(name, name): column for name, column in details.items()}


def format_json(solution: Solution) -> str:
    origin = solution.instance.origin
    return encode(result_record(origin and origin.file, solution))


def encode(record: Record) -> str:
    """The record as a file of its own."""
    return json.dumps({"format_version": FORMAT_VERSION, **record}) + "\n"


def _plain(value: float) -> float | None:
    """JSON has no infinity, and whole numbers read better without a decimal point."""
    number = float(value)
    if not math.isfinite(number):
        return None
    return int(number) if number.is_integer() else number

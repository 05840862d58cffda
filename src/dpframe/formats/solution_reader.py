"""Reads a solution: a TSPLIB tour, a CVRPLIB ``.sol``, a CSV of routes, or a JSON result."""

from __future__ import annotations

import itertools
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from dpframe.formats.csv_cells import find_header, header_words
from dpframe.formats.files import AnyPath, stem
from dpframe.formats.keywords import parse_keywords
from dpframe.formats.nodes import by_id, file_ids
from dpframe.formats.text import LARGEST, Line, Text
from dpframe.instance import Instance
from dpframe.result import Routes

FORMAT_VERSION = 1

_ROUTE = re.compile(r"route\s*#?\s*\d+\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost\b[\s:=]*(.*)", re.IGNORECASE)
_LENGTH = re.compile(r"length\s*=\s*(\S+)", re.IGNORECASE)


class SolutionFile(NamedTuple):
    """What a file says. Nothing is checked but that its nodes exist."""

    routes: Routes
    """Nodes numbered from 0, with the depot at both ends of each route."""
    cost: float | None
    """The cost that the file states."""


def read_solution(text: Text, instance: Instance) -> SolutionFile:
    """Parse a solution of ``instance``, recognising its format by content."""
    if text.content.lstrip().startswith("{"):
        solution = _read_json(text, instance)
    elif any(line.upper().startswith("TOUR_SECTION") for _, line in text.lines()):
        solution = _read_tour(text, instance)
    elif any(_ROUTE.match(line) for _, line in text.lines()):
        solution = _read_sol(text, instance)
    else:
        solution = _read_csv(text, instance)
    if not solution.routes:
        raise text.error("the file holds no routes")
    return solution


def solution_beside(instance_path: AnyPath) -> Path | None:
    """The ``.sol``, ``.opt.tour`` or ``.tour`` file that has the instance's name and lies in its folder."""
    path = Path(instance_path)
    candidates = (path.parent / f"{stem(path)}{suffix}" for suffix in (".sol", ".opt.tour", ".tour"))
    return next((candidate for candidate in candidates if candidate != path and candidate.is_file()), None)


def _index(instance: Instance, first: int) -> dict[int, int]:
    return {file_id: node for node, file_id in enumerate(file_ids(instance, first=first))}


def _nodes(text: Text, line: Line, node_of: Mapping[int, int]) -> list[int]:
    values = text.numbers([line])
    for value in values:
        if value not in node_of:
            cause = f"expected a node of the instance ({min(node_of)} to {max(node_of)}), got {value:.15g}"
            raise text.error(cause, line[0])
    return [node_of[value] for value in values]


def _routes(walks: list[list[int]]) -> Routes:
    """Each stretch between visits to the depot is a route, whether or not the file writes the depot at the ends."""
    stretches = (group for walk in walks for away, group in itertools.groupby(walk, bool) if away)
    return [[0, *stretch, 0] for stretch in stretches]


def _cost(text: Text, line: Line) -> float:
    cost = float(text.table([line], ["cost"], unbounded=True)[0, 0])
    return int(cost) if cost.is_integer() else cost


def _read_tour(text: Text, instance: Instance) -> SolutionFile:
    document = parse_keywords(text, {"NAME", "TYPE", "DIMENSION", "TOUR_SECTION"})
    if "DIMENSION" in document.keys and (size := text.node_count(document.keys["DIMENSION"])) != instance.size:
        cause = f"DIMENSION is {size}, but the instance has {instance.size} nodes"
        raise text.error(cause, document.starts["DIMENSION"])
    node_of, walks = _index(instance, first=1), []
    words = [(number, word) for number, line in document.sections.get("TOUR_SECTION", ()) for word in line.split()]
    for closing, group in itertools.groupby(words, lambda word: word[1] == "-1"):
        if not closing:
            tour = list(group)
            cycle = [node for word in tour for node in _nodes(text, word, node_of)]
            if 0 not in cycle:
                raise text.error(f"the tour does not visit node {file_ids(instance, first=1)[0]}", tour[0][0])
            walks.append(cycle[cycle.index(0) :] + cycle[: cycle.index(0)])
    lengths = [(number, match[1]) for number, line in document.comments if (match := _LENGTH.fullmatch(line))]
    return SolutionFile(_routes(walks), _cost(text, lengths[0]) if lengths else None)


def _read_sol(text: Text, instance: Instance) -> SolutionFile:
    node_of = dict(enumerate(by_id(instance)))
    walks, cost = [], None
    for number, line in text.lines():
        if match := _ROUTE.match(line):
            walks.append(_nodes(text, (number, match[1]), node_of))
        elif match := _COST.match(line):
            cost = _cost(text, (number, match[1]))
        elif not line[0].isalpha() or re.match(r"route\b", line, re.IGNORECASE):
            raise text.error(f"expected 'Route #1: ...' or 'Cost ...', got {line[:60]!r}", number)
    return SolutionFile(_routes(walks), cost)


def _read_csv(text: Text, instance: Instance) -> SolutionFile:
    def names(cells: list[str]) -> list[str]:
        return ["".join(header_words(cell)) for cell in cells]

    found = find_header(text, lambda cells: {"route", "id"} <= set(names(cells)))
    if found is None:
        raise text.error("expected a TOUR_SECTION, 'Route #1:' lines, a CSV with route and id columns, or JSON")
    _, (_, header), body = found
    wanted = [name for name in ("route", "stop", "id") if name in names(header)]
    columns, node_of = [names(header).index(name) for name in wanted], _index(instance, first=0)
    visits = []
    for number, cells in body:
        line = number, " ".join(cells[column] for column in columns if column < len(cells))
        *place, _ = text.table([line], wanted)[0].tolist()
        visits.append((place, _nodes(text, (number, line[1].split()[-1]), node_of)[0]))
    # The rows may have been sorted in a spreadsheet.
    visits.sort(key=lambda visit: visit[0])
    walks = [[node for _, node in group] for _, group in itertools.groupby(visits, lambda visit: visit[0][0])]
    return SolutionFile(_routes(walks), None)


def _read_json(text: Text, instance: Instance) -> SolutionFile:
    results = _json_objects(text)
    if len(results) > 1:
        results = [result for result in results if result.get("name") == instance.name]
        if len(results) != 1:
            raise text.error(f"expected one result named {instance.name!r}, got {len(results)}")
    version, routes, cost = results[0].get("format_version", 1), results[0].get("routes"), results[0].get("cost")
    if version != FORMAT_VERSION:
        raise text.error(f"expected format_version {FORMAT_VERSION}, got {version!r:.40}; a newer dpframe may read it")
    if not isinstance(routes, list) or not all(isinstance(route, list) for route in routes):
        raise text.error(f"expected lists of node ids as 'routes', got {json.dumps(routes):.60}")
    if cost is not None and (type(cost) not in (int, float) or not abs(cost) < LARGEST**2):
        raise text.error(f"expected a number as 'cost', got {json.dumps(cost):.60}")
    node_of = _index(instance, first=0)
    for node in itertools.chain(*routes):
        if type(node) not in (int, float) or node not in node_of:
            raise text.error(f"expected a node of the instance ({min(node_of)} to {max(node_of)}), got {node!r:.40}")
    return SolutionFile(_routes([[node_of[node] for node in route] for route in routes]), cost)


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

"""Reads a solution: a tour of TSPLIB, LKH or Concorde, a CVRPLIB ``.sol``, a CSV of routes, or a JSON result."""

from __future__ import annotations

import itertools
import json
import re
from pathlib import Path
from typing import Any

from dpframe.formats.csv_cells import find_header, header_words
from dpframe.formats.files import AnyPath, stem
from dpframe.formats.nodes import by_id
from dpframe.formats.solution_parts import SolutionFile, index_of_ids, nodes_in, routes_of, stated_cost
from dpframe.formats.solution_tours import read_concorde, read_salesmen, read_tour
from dpframe.model.instance import Instance
from dpframe.model.text import LARGEST, Text

FORMAT_VERSION = 1

_ROUTE = re.compile(r"route\s*#?\s*\d+\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost\b[\s:=]*(.*)", re.IGNORECASE)


def read_solution(text: Text, instance: Instance) -> SolutionFile:
    """Parse a solution of ``instance``, recognising its format by content."""
    if text.content.lstrip().startswith("{"):
        solution = _read_json(text, instance)
    elif any(line.upper().startswith("TOUR_SECTION") for _, line in text.lines()):
        solution = read_tour(text, instance)
    elif any(_ROUTE.match(line) for _, line in text.lines()):
        solution = _read_sol(text, instance)
    else:
        solution = read_salesmen(text, instance) or read_concorde(text, instance) or _read_csv(text, instance)
    if not solution.routes:
        raise text.error("the file holds no routes")
    return solution


def solution_beside(instance_path: AnyPath) -> Path | None:
    """The ``.sol``, ``.opt.tour`` or ``.tour`` file that has the instance's name and lies in its folder."""
    path = Path(instance_path)
    candidates = (path.parent / f"{stem(path)}{suffix}" for suffix in (".sol", ".opt.tour", ".tour"))
    return next((candidate for candidate in candidates if candidate != path and candidate.is_file()), None)


def _read_sol(text: Text, instance: Instance) -> SolutionFile:
    node_of = dict(enumerate(by_id(instance)))
    walks, cost = [], None
    lines = list(text.lines())
    # In SINTEF's files, free text about the authors goes before a line that says "Solution".
    first_route = next(position for position, (_, line) in enumerate(lines) if _ROUTE.match(line))
    preamble = first_route if first_route and lines[first_route - 1][1].lower() == "solution" else 0
    for number, line in [line for line in lines[:preamble] if _COST.match(line[1])] + lines[preamble:]:
        if match := _ROUTE.match(line):
            walks.append(nodes_in(text, (number, match[1]), node_of))
        elif match := _COST.match(line):
            cost = stated_cost(text, (number, match[1]))
        elif not line[0].isalpha() or re.match(r"route\b", line, re.IGNORECASE):
            raise text.error(f"expected 'Route #1: ...' or 'Cost ...', got {line[:60]!r}", number)
    return SolutionFile(routes_of(walks), cost)


def _read_csv(text: Text, instance: Instance) -> SolutionFile:
    def names(cells: list[str]) -> list[str]:
        return ["".join(header_words(cell)) for cell in cells]

    found = find_header(text, lambda cells: {"route", "id"} <= set(names(cells)))
    if found is None:
        raise text.error(
            "expected a TOUR_SECTION, 'Route #1:' lines, the number of nodes and then a tour as Concorde writes it, "
            "a CSV with route and id columns, or JSON"
        )
    _, (_, header), body = found
    wanted = [name for name in ("route", "stop", "id") if name in names(header)]
    columns, node_of = [names(header).index(name) for name in wanted], index_of_ids(instance, first=0)
    visits = []
    for number, cells in body:
        line = number, " ".join(cells[column] for column in columns if column < len(cells))
        *place, _ = text.table([line], wanted)[0].tolist()
        visits.append((place, nodes_in(text, (number, line[1].split()[-1]), node_of)[0]))
    # The rows may have been sorted in a spreadsheet.
    visits.sort(key=lambda visit: visit[0])
    walks = [[node for _, node in group] for _, group in itertools.groupby(visits, lambda visit: visit[0][0])]
    return SolutionFile(routes_of(walks), None)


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
    node_of = index_of_ids(instance, first=0)
    for node in itertools.chain(*routes):
        if type(node) not in (int, float) or node not in node_of:
            raise text.error(f"expected a node of the instance ({min(node_of)} to {max(node_of)}), got {node!r:.40}")
    return SolutionFile(routes_of([[node_of[node] for node in route] for route in routes]), cost)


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

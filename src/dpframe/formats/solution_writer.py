"""Writes a solution as a TSPLIB tour, a CVRPLIB ``.sol`` or a CSV of routes."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from dpframe.errors import InputError
from dpframe.formats.files import AnyPath, write_atomically
from dpframe.formats.nodes import by_id, file_ids
from dpframe.model.instance import Instance
from dpframe.model.result import Routes
from dpframe.model.text import spell

SOLUTION_SUFFIXES = (".tour", ".sol", ".csv")

Details = Mapping[str, Sequence[Sequence[float]]]


def write_solution(
    path: AnyPath,
    instance: Instance,
    routes: Routes,
    cost: float | None,
    *,
    details: Details | None = None,
    solver: str | None = None,
) -> None:
    """Save routes, numbered from 0 with the depot at both ends, in the format that the extension names."""
    write_atomically(path, format_solution(Path(path).suffix, instance, routes, cost, details=details, solver=solver))


def format_solution(
    suffix: str,
    instance: Instance,
    routes: Routes,
    cost: float | None,
    *,
    details: Details | None = None,
    solver: str | None = None,
) -> str:
    """The text that ``write_solution`` saves under one of ``SOLUTION_SUFFIXES``. Only CSV has room for ``details``."""
    solver = " ".join((solver or "").split())
    match suffix.lower():
        case ".tour":
            return "\n".join([*_tour(instance, routes, cost, solver), ""])
        case ".sol":
            return "\n".join([*_sol(instance, routes, cost, solver), ""])
        case ".csv":
            return _csv(instance, routes, details or {})
    raise InputError(f"expected a solution file ending in {', '.join(SOLUTION_SUFFIXES)}, got {suffix!r}")


def _tour(instance: Instance, routes: Routes, cost: float | None, solver: str) -> Iterator[str]:
    ids = file_ids(instance, first=1)
    yield f"NAME : {' '.join(instance.name.split()) or 'solution'}.tour"
    if cost is not None:
        yield f"COMMENT : Length = {spell(cost)}"
    if solver:
        yield f"COMMENT : Found by {solver}"
    yield from ("TYPE : TOUR", f"DIMENSION : {instance.size}", "TOUR_SECTION")
    for route in routes:
        yield from (*(str(ids[node]) for node in route[:-1]), "-1")
    yield "EOF"


def _sol(instance: Instance, routes: Routes, cost: float | None, solver: str) -> Iterator[str]:
    place = {node: position for position, node in enumerate(by_id(instance))}
    for number, route in enumerate(routes, 1):
        yield f"Route #{number}: {' '.join(str(place[node]) for node in route[1:-1])}"
    if cost is not None:
        yield f"Cost {spell(cost)}"
    if solver:
        yield f"Solver: {solver}"


def _csv(instance: Instance, routes: Routes, details: Details) -> str:
    ids, names, buffer = file_ids(instance, first=0), instance.names, io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(["route", "stop", "id", *(["name"] if names else []), *map(_as_text, details)])
    for index, route in enumerate(routes):
        for stop, node in enumerate(route):
            name = [_as_text(names[node])] if names else []
            values = [f"{column[index][stop]:.15g}" for column in details.values()]
            writer.writerow([index + 1, stop, ids[node], *name, *values])
    content = buffer.getvalue()
    # Excel takes UTF-8 for a code page unless it begins with a byte-order mark.
    return content if content.isascii() else f"\ufeff{content}"


def _as_text(cell: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a name as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell

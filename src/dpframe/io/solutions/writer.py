"""Writes a solution as a TSPLIB tour, a CVRPLIB ``.sol`` or a CSV of routes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from dpframe.errors import InputError
from dpframe.io.files import AnyPath
from dpframe.io.nodes import by_id, file_ids
from dpframe.io.solutions.labels import is_labelled, saved_labels, saved_vehicles
from dpframe.io.solutions.parts import KIND_REMARK, NODE_REMARK, VEHICLE_REMARK, label_remark
from dpframe.model.instance import Instance
from dpframe.model.moves import USUAL_KINDS, Moves
from dpframe.model.result import Route, Routes
from dpframe.model.text import spell
from dpframe.runtime.writing import write_atomically
from dpframe_planner.reports.plan_csv import Details, format_csv

SOLUTION_SUFFIXES = (".tour", ".sol", ".csv")


def write_solution(
    path: AnyPath,
    instance: Instance,
    routes: Routes,
    cost: float | None,
    *,
    details: Details | None = None,
    solver: str | None = None,
    moves: Moves | None = None,
) -> None:
    """Save routes, numbered from 0 and with their ends, in the format that the extension names."""
    content = format_solution(Path(path).suffix, instance, routes, cost, details=details, solver=solver, moves=moves)
    write_atomically(path, content)


def format_solution(
    suffix: str,
    instance: Instance,
    routes: Routes,
    cost: float | None,
    *,
    details: Details | None = None,
    solver: str | None = None,
    moves: Moves | None = None,
) -> str:
    """The text that ``write_solution`` saves under one of ``SOLUTION_SUFFIXES``. Only CSV has room for ``details``.

    ``moves`` are by default the usual ones. With others, ``routes`` must be complete.
    """
    if moves is None and any(isinstance(route, Route) for route in routes):
        raise InputError("routes with kinds of move cannot be written without the problem's moves")
    moves, solver = moves or Moves(instance.size, USUAL_KINDS), " ".join((solver or "").split())
    match suffix.lower():
        case ".tour":
            return "\n".join([*_tour(instance, routes, cost, solver, moves), ""])
        case ".sol":
            return "\n".join([*_sol(instance, routes, cost, solver, moves), ""])
        case ".csv":
            return format_csv(instance, routes, details or {}, moves)
    raise InputError(f"expected a solution file ending in {', '.join(SOLUTION_SUFFIXES)}, got {suffix!r}")


def _tour(instance: Instance, routes: Routes, cost: float | None, solver: str, moves: Moves) -> Iterator[str]:
    if moves.beginning and not moves.usual:
        raise InputError("a .tour file has no place for vehicles, their starts and their ends; use .sol")
    ids = file_ids(instance, first=1)
    yield f"NAME : {' '.join(instance.name.split()) or 'solution'}.tour"
    if cost is not None:
        yield f"COMMENT : Length = {spell(cost)}"
    if solver:
        yield f"COMMENT : Found by {solver}"
    yield from (f"COMMENT : {remark}" for remark in _remarks(instance, routes, moves, ids))
    yield from ("TYPE : TOUR", f"DIMENSION : {instance.size}", "TOUR_SECTION")
    for route in routes or [[0, 0]]:
        yield from (*(str(ids[node]) for node in route[:-1]), "-1")
    yield "EOF"


def _sol(instance: Instance, routes: Routes, cost: float | None, solver: str, moves: Moves) -> Iterator[str]:
    place = {node: position for position, node in enumerate(by_id(instance))}
    # PyVRP goes by a line's position and not by its number, so every vehicle has one.
    lines = {vehicle: list[int]() for vehicle in sorted(moves.fleet()) or [1]}
    lines |= zip(moves.vehicles(routes) or range(1, len(routes) + 1), routes, strict=True)
    for number, route in lines.items():
        between = route[1:] if route and moves.is_stop[route[-1]] else route[1:-1]
        yield " ".join([f"Route #{number}:", *(str(place[node]) for node in between)])
    if cost is not None:
        yield f"Cost {spell(cost)}"
    if solver:
        yield f"Solver: {solver}"
    yield from (f"# {remark}" for remark in _remarks(instance, routes, moves, place))


def _remarks(
    instance: Instance, routes: Routes, moves: Moves, numbers: Sequence[int] | Mapping[int, int]
) -> Iterator[str]:
    """One for each move whose kind follows neither from the vehicle nor from the place at which it calls. Then,
    for a table, what it calls each vehicle and each node."""
    for route in routes:
        named = [(index, name) for index, name in enumerate(moves.kind_names(route)) if name is not None]
        by_vehicle = bool(named) and named[0][1] in [moves.kinds[kind].name for kind in moves.types]
        for index, name in named[by_vehicle:]:
            if [moves.kinds[kind].name for kind in moves.fitting(route, index)] != [name]:
                yield f"{KIND_REMARK} {numbers[route[index]]} {' '.join(name.split())}"
    for id_, label in saved_vehicles(instance).items() if moves.fleet() else ():
        yield label_remark(VEHICLE_REMARK, id_, label)
    for node, label in enumerate(saved_labels(instance)) if is_labelled(instance) else ():
        yield label_remark(NODE_REMARK, numbers[node], label)

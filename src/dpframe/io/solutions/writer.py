"""Writes a solution as a TSPLIB tour or a CVRPLIB ``.sol``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from dpframe.errors import InputError
from dpframe.io.nodes import by_id, file_ids
from dpframe.io.solutions.labels import is_labelled, saved_labels, saved_vehicles
from dpframe.io.solutions.parts import KIND_REMARK, NODE_REMARK, VEHICLE_REMARK, label_remark
from dpframe.model.instance import Instance
from dpframe.model.moves import Moves
from dpframe.model.result import Routes
from dpframe.model.text import spell


def format_tour(instance: Instance, routes: Routes, cost: float | None, moves: Moves, solver: str = "") -> str:
    return "\n".join([*_tour(instance, routes, cost, " ".join(solver.split()), moves), ""])


def format_sol(instance: Instance, routes: Routes, cost: float | None, moves: Moves, solver: str = "") -> str:
    return "\n".join([*_sol(instance, routes, cost, " ".join(solver.split()), moves), ""])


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

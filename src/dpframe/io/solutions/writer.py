"""Writes a solution as a TSPLIB tour or a CVRPLIB ``.sol``."""

from collections.abc import Iterator, Mapping, Sequence

from dpframe.errors import InputError
from dpframe.io.nodes import by_id, file_ids
from dpframe.io.solutions.case import Solution
from dpframe.io.solutions.parts import KIND_REMARK, NODE_REMARK, VEHICLE_REMARK, label_remark
from dpframe.model.data.text import spell


def format_tour(solution: Solution) -> str:
    instance, moves, cost = solution.instance, solution.moves, solution.result.cost
    if moves.beginning and not moves.usual:
        raise InputError("a .tour file has no place for vehicles, their starts and their ends; use .sol")
    ids = file_ids(instance, first=1)
    lines = [f"NAME : {' '.join(instance.name.split()) or 'solution'}.tour"]
    if cost is not None:
        lines.append(f"COMMENT : Length = {spell(cost)}")
    if solver := " ".join(solution.solver.split()):
        lines.append(f"COMMENT : Found by {solver}")
    lines += [f"COMMENT : {remark}" for remark in _remarks(solution, ids)]
    lines += ["TYPE : TOUR", f"DIMENSION : {instance.size}", "TOUR_SECTION"]
    for route in solution.routes or [[0, 0]]:
        lines += [*(str(ids[node]) for node in route[:-1]), "-1"]
    return "\n".join([*lines, "EOF", ""])


def format_sol(solution: Solution) -> str:
    moves, routes, cost, lines = solution.moves, solution.routes, solution.result.cost, []
    place = {node: position for position, node in enumerate(by_id(solution.instance))}
    # PyVRP goes by a line's position and not by its number, so every vehicle has one.
    driven = {vehicle: list[int]() for vehicle in sorted(moves.fleet()) or [1]}
    driven |= zip(moves.vehicles(routes) or range(1, len(routes) + 1), routes, strict=True)
    for number, route in driven.items():
        between = route[1:] if route and moves.is_stop[route[-1]] else route[1:-1]
        lines.append(" ".join([f"Route #{number}:", *(str(place[node]) for node in between)]))
    if cost is not None:
        lines.append(f"Cost {spell(cost)}")
    if solver := " ".join(solution.solver.split()):
        lines.append(f"Solver: {solver}")
    return "\n".join([*lines, *(f"# {remark}" for remark in _remarks(solution, place)), ""])


def _remarks(solution: Solution, numbers: Sequence[int] | Mapping[int, int]) -> Iterator[str]:
    """One for each move whose kind follows neither from the vehicle nor from the place at which it calls. Then,
    for a table, what it calls each vehicle and each node."""
    instance, moves, naming = solution.instance, solution.moves, solution.naming
    for route in solution.routes:
        named = [(index, name) for index, name in enumerate(moves.kind_names(route)) if name is not None]
        by_vehicle = bool(named) and named[0][1] in [moves.kinds[kind].name for kind in moves.types]
        for index, name in named[by_vehicle:]:
            if [moves.kinds[kind].name for kind in moves.fitting(route, index)] != [name]:
                yield f"{KIND_REMARK} {numbers[route[index]]} {' '.join(name.split())}"
    if moves.fleet():
        for id_, label in naming.vehicles(instance).items():
            yield label_remark(VEHICLE_REMARK, id_, label)
    if instance.is_labelled:
        for node, label in enumerate(naming.nodes(instance)):
            yield label_remark(NODE_REMARK, numbers[node], label)

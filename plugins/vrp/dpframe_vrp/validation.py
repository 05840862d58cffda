"""Checks that the records of a problem fit together."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from dpframe import InputError
from dpframe_vrp.records import Depot, Stop, Vehicle

MOST_UNITS = 64


def validate(nodes: Sequence[Depot | Stop], vehicles: Sequence[Vehicle], matrices: dict[str, Any]) -> None:
    if not isinstance(nodes[0], Depot):
        raise InputError("expected nodes[0] to be a Depot, got a Stop")
    if not any(isinstance(node, Stop) for node in nodes):
        raise InputError("expected a Stop among the nodes, got only depots")
    if not any(vehicle.count != 0 for vehicle in vehicles):
        raise InputError("expected at least one vehicle, got a count of 0")
    for number, vehicle in enumerate(vehicles):
        name = f"vehicles[{number}]"
        for field, cls in (("start", Depot), ("end", Depot), ("reloads", Depot), ("allowed", Stop)):
            value = getattr(vehicle, field)
            for node in () if value is None else value if isinstance(value, tuple) else [value]:
                _require(nodes, node, cls, f"{name}.{field}")
        if vehicle.max_reloads and not vehicle.reloads:
            raise InputError(f"{name}.max_reloads is {vehicle.max_reloads}, but its reloads name no depot")
        matrices = matrices | {f"{name}.distance": vehicle.distance, f"{name}.travel_time": vehicle.travel_time}
    for name, matrix in matrices.items():
        if matrix is not None and len(matrix) != len(nodes):
            raise InputError(f"expected {name} to have a row for each of the {len(nodes)} nodes, got {len(matrix)}")
    _validate_stops(nodes)
    _validate_units(nodes, vehicles)


def _require(nodes: Sequence[Depot | Stop], node: int, cls: type, name: str) -> None:
    if node >= len(nodes):
        raise InputError(f"{name} names node {node}, but nodes run from 0 to {len(nodes) - 1}")
    if not isinstance(nodes[node], cls):
        raise InputError(f"expected {name} to name a {cls.__name__}, but node {node} is a {type(nodes[node]).__name__}")


def _validate_stops(nodes: Sequence[Depot | Stop]) -> None:
    paired: dict[int, int] = {}
    for node, stop in enumerate(nodes):
        if not isinstance(stop, Stop):
            continue
        if stop.late_cost is not None and not stop.windows:
            raise InputError(f"nodes[{node}] has a late_cost of {stop.late_cost:g}, but no window to be late for")
        if stop.deliver_at is None:
            continue
        _require(nodes, stop.deliver_at, Stop, f"nodes[{node}].deliver_at")
        if stop.deliver_at == node:
            raise InputError(f"nodes[{node}].deliver_at names the stop itself")
        for end in (node, stop.deliver_at):
            if paired.setdefault(end, node) != node:
                raise InputError(
                    f"node {end} is in the pairs of nodes {paired[end]} and {node}; give each a stop there"
                )


def _validate_units(nodes: Sequence[Depot | Stop], vehicles: Sequence[Vehicle]) -> None:
    loads = {f"vehicles[{number}].capacity": vehicle.capacity for number, vehicle in enumerate(vehicles)}
    for node, stop in enumerate(nodes):
        if isinstance(stop, Stop):
            loads |= {f"nodes[{node}].delivery": stop.delivery, f"nodes[{node}].pickup": stop.pickup}
    widest = max(loads, key=lambda name: len(loads[name]))
    units = len(loads[widest])
    if units > MOST_UNITS:
        raise InputError(f"expected at most {MOST_UNITS} units, but {widest} has {units}")
    for name, load in loads.items():
        if load and len(load) != units and (any(load) or name.endswith("capacity")):
            raise InputError(f"{widest} has {units} units, but {name} has {len(load)}: {list(load)}")

"""Checks that the records of a problem fit together."""

from collections.abc import Sequence
from typing import Any

from dpframe import InputError
from dpframe_vrp.day import Day
from dpframe_vrp.fleet import MATRICES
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
        if vehicle.rest and vehicle.rest.other_windows:
            raise InputError(f"{name}.rest has several windows, which only its breaks may have")
        if vehicle.rest and vehicle.rest.max_load:
            raise InputError(f"{name}.rest has a max_load, which only its breaks may have")
        matrices |= {f"{name}.{field}": getattr(vehicle, field) for field in MATRICES}
    for name, matrix in matrices.items():
        if matrix is not None and len(matrix) != len(nodes):
            raise InputError(f"expected {name} to have a row for each of the {len(nodes)} nodes, got {len(matrix)}")
    _validate_stops(nodes)
    _validate_units(nodes, vehicles)


def validate_breaks(day: Day) -> None:
    """Their rule follows the earliest timetable alone."""
    others = {
        "a rest": any(vehicle.rest for vehicle in day.vehicles),
        "a max_duration or a time_cost": day.is_measured,
        "traffic": day.traffic,
        "a late_cost": any(stop.late_cost is not None for stop in day.stops.values()),
        "a release": any(stop.release for stop in day.stops.values()),
    }
    if day.takes_breaks and (other := next(filter(others.get, others), None)):
        raise InputError(f"a vehicle's breaks cannot be honoured beside {other}; give it a rest instead")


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
        if stop.prize is not None and stop.priority is not None:
            raise InputError(f"expected a prize or a priority for nodes[{node}], got both")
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
    for number, vehicle in enumerate(vehicles):
        loads |= {f"vehicles[{number}].breaks[{at}].max_load": each.max_load for at, each in enumerate(vehicle.breaks)}
    for node, stop in enumerate(nodes):
        if isinstance(stop, Stop):
            loads |= {f"nodes[{node}].delivery": stop.delivery, f"nodes[{node}].pickup": stop.pickup}
    widest = max(loads, key=lambda name: len(loads[name]))
    units = len(loads[widest])
    if units > MOST_UNITS:
        raise InputError(f"expected at most {MOST_UNITS} units, but {widest} has {units}")
    for name, load in loads.items():
        if load and len(load) != units and (any(load) or name.startswith("vehicles")):
            raise InputError(f"{widest} has {units} units, but {name} has {len(load)}: {list(load)}")

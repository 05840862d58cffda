"""Vehicles that are alike make one type, since the search tries each type at each route."""

import collections
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import attrs

from dpframe import InputError
from dpframe_vrp.records import Depot, Stop, Vehicle
from dpframe_vrp.values import digest

Nodes = Sequence[Depot | Stop]
MATRICES = ("distance", "travel_time", "arc_cost")
MOST_TYPES = 2000
MOST_ROWS = 100_000
"""Of own data for vehicles. Where ids are greater, a row for each would only waste memory."""


class VehicleType(NamedTuple):
    name: str
    vehicle: Vehicle
    ids: tuple[int, ...]


def numbered(nodes: Nodes, vehicles: Sequence[Vehicle], *, in_full: bool = True) -> dict[int, int]:
    """By each vehicle's id, the place of its record. No plan needs more of one record than there are stops, unless
    their own data tells them apart, so only then must they be numbered ``in_full``."""
    stops = sum(isinstance(node, Stop) for node in nodes)
    records, next_id, most = [], 1, max(stops, MOST_ROWS) if in_full else stops
    for place, vehicle in enumerate(vehicles):
        count = stops if vehicle.count is None else vehicle.count
        next_id = next_id if vehicle.id is None else vehicle.id
        records += [(id_, place) for id_ in range(next_id, next_id + min(count, most))]
        next_id += count
    if len(places := dict(records)) < len(records):
        id_, count = collections.Counter(id_ for id_, _ in records).most_common(1)[0]
        raise InputError(f"expected an id of its own for each vehicle, but {count} have the id {id_}")
    return places


def types_of(nodes: Nodes, vehicles: Sequence[Vehicle], own: Collection[Mapping[int, Any]]) -> list[VehicleType]:
    """Vehicles are alike if their records are, but for the names, and so are their rows of ``own`` data, by id."""
    likeness = _likeness(vehicles)
    alike: dict[tuple[int, str], dict[int, Vehicle]] = {}
    for id_, place in numbered(nodes, vehicles, in_full=bool(own)).items():
        alike.setdefault((likeness[place], repr([column[id_] for column in own])), {})[id_] = vehicles[place]
    if len(alike) > MOST_TYPES:
        raise InputError(f"{len(alike):,} vehicles differ, but the limit is {MOST_TYPES:,}; make more of them alike")
    names = [frozenset(vehicle.name for vehicle in members.values()) for members in alike.values()]
    types, uses = [], collections.Counter(names)
    for number, members in enumerate(alike.values()):
        first = next(iter(members.values()))
        named = first.name and len(names[number]) == 1 and uses[names[number]] == 1
        types.append(VehicleType(first.name if named else f"type {number + 1}", first, tuple(members)))
    return types


def _likeness(vehicles: Sequence[Vehicle]) -> list[int]:
    """A number for each record, which those that are alike share."""
    numbers: dict[tuple[Any, ...], int] = {}
    digests: dict[int, bytes] = {}
    likeness = []
    for vehicle in vehicles:
        traits = attrs.asdict(vehicle, recurse=False)
        for name in MATRICES:
            if (matrix := traits[name]) is not None:
                if id(matrix) not in digests:
                    digests[id(matrix)] = digest(matrix)
                traits[name] = digests[id(matrix)]
        key = tuple(value for name, value in traits.items() if name not in ("count", "name", "id", "data"))
        likeness.append(numbers.setdefault(key, len(numbers)))
    return likeness

"""Vehicles that are alike make one type, since the search tries each type at each route."""

from __future__ import annotations

import collections
import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import attrs

from dpframe import InputError, as_table
from dpframe_vrp.records import Vehicle


class VehicleType(NamedTuple):
    name: str
    vehicle: Vehicle
    ids: tuple[int, ...]


def types_of(vehicles: Sequence[Vehicle], stops: int) -> list[VehicleType]:
    """A record without a count stands for a vehicle for each of the ``stops``."""
    alike: dict[tuple[Any, ...], list[tuple[Vehicle, range]]] = {}
    digests: dict[int, bytes] = {}
    next_id = 1
    for vehicle in vehicles:
        traits = attrs.asdict(vehicle, recurse=False)
        for name in ("distance", "travel_time", "arc_cost"):
            if (matrix := traits[name]) is not None:
                if id(matrix) not in digests:
                    digests[id(matrix)] = hashlib.sha256(as_table(matrix).double().numpy(force=True).data).digest()
                traits[name] = digests[id(matrix)]
        count = stops if vehicle.count is None else vehicle.count
        next_id = next_id if vehicle.id is None else vehicle.id
        if count:
            key = tuple(value for name, value in traits.items() if name not in ("count", "name", "id"))
            alike.setdefault(key, []).append((vehicle, range(next_id, next_id + min(count, stops))))
        next_id += count
    names = [{vehicle.name for vehicle, _ in members} for members in alike.values()]
    types = []
    for number, members in enumerate(alike.values()):
        named = len(names[number]) == 1 and names.count(names[number]) == 1 and members[0][0].name
        ids = tuple(id_ for _, ids in members for id_ in ids)
        types.append(VehicleType(named or f"type {number + 1}", members[0][0], ids))
    for id_, count in collections.Counter(id_ for each in types for id_ in each.ids).most_common(1):
        if count > 1:
            raise InputError(f"expected an id of its own for each vehicle, but {count} have the id {id_}")
    return types

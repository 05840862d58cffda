"""Checks the response to a request without matrices, however large: VROOM gets each route as a request of its own."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np

from common import responses
from peers import with_vroom

Json = dict[str, Any]
DIAMETER = 2 * 6_371_008.8
SPEEDS = {"bike": 15, "foot": 5}
"""In km/h. Other profiles drive 60."""


def _tasks(request: Json) -> list[Json]:
    return [*request["jobs"], *(each[end] for each in request["shipments"] for end in ("pickup", "delivery"))]


def with_matrices(request: Json) -> Json:
    """By the haversine formula, in whole metres and seconds."""
    request, index_of = copy.deepcopy(request), dict[tuple[float, ...], int]()
    places = [(task, "location") for task in _tasks(request)]
    places += [(vehicle, end) for vehicle in request["vehicles"] for end in ("start", "end") if end in vehicle]
    for owner, key in places:
        owner[f"{key}_index"] = index_of.setdefault(tuple(owner[key]), len(index_of))
    east, north = np.radians(list(index_of)).T
    across = np.outer(np.cos(north), np.cos(north)) * np.sin((east[:, None] - east) / 2) ** 2
    metres = np.round(DIAMETER * np.arcsin(np.sqrt(np.sin((north[:, None] - north) / 2) ** 2 + across)))
    request["matrices"] = {
        profile: {
            "distances": metres.astype(int).tolist(),
            "durations": np.round(metres * (3.6 / SPEEDS.get(profile, 60))).astype(int).tolist(),
        }
        for profile in {vehicle.get("profile", "car") for vehicle in request["vehicles"]}
    }
    return request


def faulty_routes(request: Json, response: Json) -> list[int]:
    """The vehicles whose route breaks a rule, or has another duration, distance or cost by VROOM."""
    listed = [step for route in response["routes"] for step in route["steps"] if step["type"] in responses.TASKS]
    assert sorted(task["id"] for task in listed + response["unassigned"]) == sorted(t["id"] for t in _tasks(request))
    vehicles = {vehicle["id"]: vehicle for vehicle in request["vehicles"]}
    jobs = {job["id"]: job for job in request["jobs"]}
    shipments = {shipment["pickup"]["id"]: shipment for shipment in request["shipments"]}

    def is_right(route: Json) -> bool:
        own = {"vehicles": [vehicles.pop(route["vehicle"])]}
        own["jobs"] = [jobs[step["id"]] for step in route["steps"] if step["type"] == "job"]
        own["shipments"] = [shipments[step["id"]] for step in route["steps"] if step["type"] == "pickup"]
        given = with_vroom.with_steps(with_matrices(own), {"routes": [route]})
        (checked,) = with_vroom.run_here(given, "plan")["routes"]
        return not checked["violations"] and all(checked[key] == route[key] for key in ("duration", "distance", "cost"))

    return [route["vehicle"] for route in response["routes"] if not is_right(route)]

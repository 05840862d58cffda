"""Which fields of the records a request has keys for. See ``Vrp.stated``."""

from collections.abc import Iterator
from typing import Any

from dpframe_planner.vroom.request import Request

_ALWAYS = ("id", "driving_cost")
_OF_TASKS = {
    "amount": "delivery",
    "delivery": "delivery",
    "pickup": "pickup",
    "time_windows": "windows",
    "skills": "skills",
    "setup": "setup",
    "setup_per_type": "setup_by_category",
    "service_per_type": "service_by_category",
}
_OF_VEHICLES = {
    "time_window": "hours",
    "breaks": "breaks",
    "profile": "travel_time",
    "speed_factor": "speed",
    "max_tasks": "max_stops",
    "max_travel_time": "max_driving",
    "max_distance": "max_distance",
}
_OF_COSTS = {"per_km": "distance_cost", "per_task_hour": "service_cost"}


def stated_by(document: dict[str, Any], request: Request) -> frozenset[str]:
    """``document`` has passed the schema."""
    shipments, vehicles = document.get("shipments", []), document["vehicles"]
    ends = [shipment[end] for shipment in shipments for end in ("pickup", "delivery")]
    profiles = [tables for tables in document.get("matrices", {}).values() if isinstance(tables, dict)]
    fields = {
        *_ALWAYS,
        *_fields(_OF_TASKS, document.get("jobs", []) + ends),
        *_fields({"shipments": "deliver_at"}, [document]),
        *_fields({"skills": "skills"}, shipments),
        *_fields(_OF_VEHICLES, vehicles),
        *_fields(_OF_COSTS, [vehicle.get("costs", {}) for vehicle in vehicles]),
        *_fields({"max_load": "max_load"}, [each for vehicle in vehicles for each in vehicle.get("breaks", [])]),
        *_fields({"costs": "arc_cost"}, profiles),
    }
    return frozenset(fields if request.has_distances else fields - {"max_distance", "distance_cost"})


def _fields(field_of: dict[str, str], objects: list[dict[str, Any]]) -> Iterator[str]:
    return (field_of[key] for key in field_of.keys() & set().union(*objects))

"""Pairs of tables in the styles of many products and five languages. A model wrote them without seeing the reader, and
stated in ``expected.json`` what each says."""

import json
import math
from pathlib import Path

import pytest

import dpframe
from dpframe.registry import installed
from dpframe_planner.tables.headers.units import UNITS, ratio
from dpframe_vrp import Stop

FOLDER = Path(__file__).parent / "styles"
EXPECTED = json.loads((FOLDER / "expected.json").read_text("utf-8"))


def loads(amounts, names):
    """In kg, in m3 or as a count."""
    found = {}
    for amount, name in zip(amounts, ("t" if name == "tons" else name for name in names), strict=False):
        kind = UNITS[name].kind if name in UNITS else name
        title = {"mass": "kg", "volume": "m3"}.get(kind, "count")
        found[title] = amount * float((name in UNITS and title in UNITS and ratio(UNITS[name], UNITS[title])) or 1)
    return {title: amount for title, amount in found.items() if 0 < amount < math.inf}


def place(point):
    return point and f"{point[0]:.6f} {point[1]:.6f}"


def rounded(value):
    if isinstance(value, dict):
        return {key: rounded(each) for key, each in value.items() if each not in ({}, [], 0) or key == "cost_per_km"}
    if isinstance(value, list | tuple):
        return [rounded(each) for each in value]
    return pytest.approx(value, rel=1e-3) if isinstance(value, float) else value


def understood(instance):
    """The problem that the instance states, in the terms of ``expected.json``."""
    problem = installed().build(instance)

    def at(node):
        return None if node is None else place(problem.nodes[node].at[:: -1 if instance.on_globe else 1])

    fleet = [vehicle for vehicle in problem.vehicles for _ in range(vehicle.count)]
    stops = [
        {
            "at": at(node),
            "id": instance.order_ids[node] if instance.order_ids else None,
            "deliver": loads(stop.delivery, instance.load_names),
            "pickup": loads(stop.pickup, instance.load_names),
            "windows": [span for span in stop.windows if span != (0, math.inf)],
            "service": stop.service,
            "vehicles": [number for number, vehicle in enumerate(fleet) if stop.skills <= vehicle.skills],
            "priority": stop.priority,
        }
        for node, stop in enumerate(problem.nodes)
        if isinstance(stop, Stop)
    ]
    vehicles = [
        {
            "capacity": loads(vehicle.capacity, instance.load_names),
            "start": at(vehicle.start),
            "end": at(vehicle.end),
            "shift": vehicle.hours,
            "max_minutes": vehicle.max_duration,
            "max_km": vehicle.max_distance,
            "max_stops": vehicle.max_stops or math.inf,
            "break": vehicle.rest and [vehicle.rest.duration, *vehicle.rest.window],
            "fixed_cost": vehicle.fixed_cost,
            "cost_per_km": vehicle.distance_cost,
            "cost_per_hour": 60 * vehicle.time_cost,
            "km_per_hour": 60 * vehicle.speed,
        }
        for vehicle in fleet
    ]
    return stops, vehicles


def stated(pair, opens, closes):
    """With defaults, and a vehicle for each that a row counts. A shift keeps to the hours of the depot."""

    def span(ends):
        return [ends[0] or 0, math.inf if ends[1] is None else ends[1]]

    rows = [row for row, vehicle in enumerate(pair["vehicles"]) for _ in range(vehicle.get("count", 1))]
    stops = [
        {"id": None, **stop, "at": place(stop["at"])}
        | {"windows": list(map(span, stop.get("windows", [])))}
        | {"vehicles": [number for number, row in enumerate(rows) if row in stop.get("vehicles", rows)]}
        for stop in pair["stops"]
    ]
    vehicles = [
        dict.fromkeys(("max_minutes", "max_km", "max_stops"), math.inf)
        | {"break": None, "km_per_hour": 60, "cost_per_km": "cost_per_hour" not in vehicle}
        | vehicle
        | {"start": place(vehicle["start"]), "end": place(vehicle.get("end", vehicle["start"]))}
        | {"count": 0, "shift": [max(opens, begins), min(ends, closes) if vehicle.get("end", True) else ends]}
        for vehicle in map(pair["vehicles"].__getitem__, rows)
        for begins, ends in [span(vehicle.get("shift", [0, None]))]
    ]
    return stops, vehicles


def with_ranks(stops):
    ranks = sorted({stop.get("priority", 0) for stop in stops})
    ranked = [stop | {"priority": ranks.index(stop.get("priority", 0))} for stop in stops]
    return sorted(rounded(ranked), key=lambda stop: (stop["at"], str(stop["id"])))


@pytest.mark.parametrize("name", EXPECTED)
def test_a_pair_is_read_as_its_author_meant_it(name):
    answers = FOLDER / f"{name}-answers.txt"
    files = {"fleet": FOLDER / f"{name}-vehicles.csv"} | ({"answers": answers} if answers.exists() else {})
    instance = dpframe.read(FOLDER / f"{name}-orders.csv", **files)
    stops, vehicles = understood(instance)
    meant, fleet = stated(
        EXPECTED[name], *((0, math.inf) if instance.windows is None else instance.windows[0].tolist())
    )
    assert with_ranks(stops) == with_ranks(meant)
    assert rounded(vehicles) == rounded(fleet)

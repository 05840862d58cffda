"""Inputs that have the same keys or columns, and differ in all else: in their sizes, and in whether their values
happen to be zero, equal, whole or never binding."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

Json = dict[str, Any]
HOUR = 3600
FEATURES = ("windows", "skills", "shipments", "priorities", "breaks", "costs", "pickups", "limits", "profiles")
"""A request may also have "durations" alone, without a matrix of distances."""


class _Draw:
    def __init__(self, seed: int, most: int) -> None:
        self.rng = rng = np.random.default_rng(seed)
        self.stops = int(5 * (most / 5) ** rng.random())
        self.vehicles = 1 if self.chance(0.15) else self.whole(1, 3 + self.stops // 5)
        self.depots = self.whole(1, min(3, self.vehicles))
        self.points = rng.uniform(0, 30, (self.depots + self.stops, 2))
        self._habits: dict[str, float] = {}

    def chance(self, chance: float) -> bool:
        return bool(self.rng.random() < chance)

    def whole(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def value(self, name: str, low: int, high: int, void: int = 0) -> int:
        """In some inputs all values of a name are void, and in some all are equal."""
        habit = self._habits.setdefault(name, self.rng.random())
        return void if habit < 0.2 else high if habit < 0.4 else self.whole(low, high)

    def windows(self, name: str, most: int) -> list[list[int]]:
        """In hours from the start of the day."""
        if not self.value(f"{name} bind", 1, 1):
            return [[0, 24]]
        count, first = self.whole(1, max(1, self.value(f"{name} count", 0, 1) * most)), self.whole(0, 3)
        return [[first + 3 * at, first + 3 * at + 2] for at in range(count)]

    def fleet(self, model: Callable[[], Json]) -> list[Json]:
        models = [model() for _ in range(self.whole(1, self.vehicles) if self.chance(0.7) else 1)]
        return [models[number % len(models)] for number in range(self.vehicles)]

    def matrix(self, scale: float) -> Any:
        straight = np.linalg.norm(self.points[:, None] - self.points, axis=2)
        return scale * straight * (1 if self.chance(0.5) else self.rng.uniform(1, 1.3, straight.shape))


def write_request(path: Path, seed: int, form: Collection[str], most: int) -> Path:
    """A VROOM request of up to ``most`` tasks. Its ``form`` lists features. Each writer adds a suffix to the path."""
    draw = _Draw(seed, most)
    value, most_windows = draw.value, draw.whole(1, 6) if draw.chance(0.5) else 1

    def having(feature: str, **keys: Any) -> Json:
        return keys if feature in form else {}

    def seconds(name: str, most: int) -> list[list[int]]:
        return (HOUR * np.array(draw.windows(name, most))).tolist()

    def step(number: int) -> Json:
        place = {"id": number, "location_index": draw.depots + number, "service": value("service", 60, 600)}
        setup = having("profiles", setup=value("setup", 0, 120), service_per_type={"crew": value("crew", 0, 300)})
        return place | setup | having("windows", time_windows=seconds("windows", most_windows))

    def order() -> Json:
        skills = [1, 2][: value("skills", 0, 2)]
        return having("skills", skills=skills) | having("priorities", priority=value("priority", 0, 100))

    def pause(number: int) -> Json:
        windows = [
            [(3 + 3 * number + at) * HOUR, (4 + 3 * number + at) * HOUR - 1] for at in range(value("w", 1, 2, 1))
        ]
        limit = having("limits", max_load=[value("max_load", 20, 80, 10**6)])
        return {"id": number, "service": value("break", 300, 1800), "time_windows": windows} | limit

    def model() -> Json:
        depot = draw.whole(0, draw.depots - 1)
        rates = {"per_hour": value("per_hour", 1800, HOUR), "per_task_hour": value("per_task_hour", 0, 900)}
        return (
            {"capacity": [value("capacity", 20, 120, 10**6)], "start_index": depot}
            | {"end_index": depot if draw.chance(0.8) else 0}
            | having("windows", time_window=[0, HOUR * value("hours", 11, 14, 1000)])
            | having("skills", skills=[1, 2][: value("own skills", 0, 2)])
            | having("breaks", breaks=[pause(number) for number in range(value("breaks", 1, 2))])
            | having("costs", costs={"fixed": value("fixed", 0, 3000), "per_km": value("per_km", 0, 50)} | rates)
            | having("limits", max_tasks=value("max_tasks", 3, 30, 10**4))
            | having("limits", max_travel_time=value("max_travel_time", 2 * HOUR, 6 * HOUR, 10**8))
            | having("limits", max_distance=value("max_distance", 10**5, 3 * 10**5, 10**9))
            | having("profiles", profile=["car", "truck"][value("profile", 0, 1)])
            | having(
                "profiles", type=["solo", "crew"][value("type", 0, 1)], speed_factor=value("speed", 7, 13, 10) / 10
            )
        )

    def matrices() -> Json:
        tables = {"durations": draw.matrix(70), "distances": draw.matrix(1000)}
        lists = {kind: table.astype(int).tolist() for kind, table in tables.items()}
        if "durations" in form:
            del lists["distances"]
        if draw.chance(0.1):
            lists["durations"][-1][-2] = None
        return lists

    pairs = draw.whole(0, (draw.stops - 1) // 2) if "shipments" in form else 0
    jobs = [
        step(number) | order() | {"delivery": [value("delivery", 0, 9)]} | having("pickups", pickup=[value("p", 0, 9)])
        for number in range(2 * pairs, draw.stops)
    ]
    shipments = [
        {"pickup": step(2 * pair), "delivery": step(2 * pair + 1), "amount": [value("amount", 0, 9)]} | order()
        for pair in range(pairs)
    ]
    vehicles = [{"id": number} | each for number, each in enumerate(draw.fleet(model))]
    for vehicle in vehicles[1:]:
        if not value("returns", 0, 1, 1):
            del vehicle["end_index"]
    request = {
        "jobs": jobs,
        "vehicles": vehicles,
        "matrices": {"car": matrices()} | having("profiles", truck=matrices()),
    }
    path.with_suffix(".json").write_text(json.dumps(request | having("shipments", shipments=shipments)))
    return path.with_suffix(".json")


def write_tables(path: Path, seed: int, form: Collection[str], most: int) -> Path:
    """A workbook with a sheet of stops and one of vehicles."""
    import openpyxl

    draw = _Draw(seed, most)
    value, step = draw.value, 1 if draw.chance(0.5) else 0.25

    def having(feature: str, cells: Json) -> Json:
        return cells if feature in form else {}

    def clock(window: Sequence[int]) -> str:
        return "-".join(f"{min(6 + hour, 23):02}:00" for hour in window)

    def stop(row: int) -> Json:
        depot, windows = row < draw.depots, draw.windows("windows", 2)
        further = (
            {"demand": step * value("demand", 0, 9), "service (min)": value("service", 1, 10)}
            | having("pickups", {"pickup": step * value("pickup", 0, 9)})
            | having("windows", {"window": clock(windows[0]), "window 2": clock(windows[1]) if windows[1:] else None})
            | having("skills", {"skills": ", ".join(["cold", "lift"][: value("skills", 0, 2)])})
            | having("priorities", {"priority": value("priority", 0, 9)})
        )
        place = {"name": f"place {row}", "x (km)": draw.points[row, 0], "y (km)": draw.points[row, 1]}
        return place | {"depot": "yes" if depot else "no"} | (dict.fromkeys(further) if depot else further)

    def model() -> Json:
        costs = {"fixed cost": step * value("fixed", 0, 90), "cost per km": step * value("per km", 1, 3)}
        limits = {"max stops": value("max stops", 3, 30, 10**4), "max distance (km)": value("range", 100, 300, 10**5)}
        return (
            {"capacity": step * value("capacity", 20, 120, 10**5), "start": f"place {draw.whole(0, draw.depots - 1)}"}
            | having("windows", {"shift": clock([0, value("shift", 10, 14, 17)])})
            | having("skills", {"skills": ", ".join(["cold", "lift"][: value("own skills", 1, 2, 2)])})
            | having("breaks", {"break (min)": value("break", 15, 45, 30), "break window": clock([4, 6])})
            | having("costs", costs | {"cost per hour": value("per hour", 0, 40)})
            | having("limits", limits)
            | having("profiles", {"speed factor": value("speed", 7, 13, 10) / 10})
        )

    book = openpyxl.Workbook(write_only=True)
    vehicles = [{"vehicle": f"van {number}"} | each for number, each in enumerate(draw.fleet(model))]
    for name, rows in (("stops", list(map(stop, range(len(draw.points))))), ("vehicles", vehicles)):
        sheet = book.create_sheet(name)
        for row in [rows[0].keys(), *(row.values() for row in rows)]:
            sheet.append(list(row))
    book.save(path.with_suffix(".xlsx"))
    return path.with_suffix(".xlsx")


def write_benchmark(path: Path, seed: int, form: str, most: int) -> Path:
    """A file of the type TSP, TSPTW, CVRP or VRPTW, with a matrix."""
    draw = _Draw(seed, most)
    size, lines = len(draw.points), list[object]()

    def section(name: str, rows: Iterable[Iterable[float]]) -> None:
        lines.extend([f"{name}_SECTION", *(" ".join(map(str, (node, *row))) for node, row in enumerate(rows, 1))])

    lines += [f"TYPE: {form}", f"DIMENSION: {size}", "EDGE_WEIGHT_TYPE: EXPLICIT", "EDGE_WEIGHT_FORMAT: FULL_MATRIX"]
    if "VRP" in form:
        lines += [f"CAPACITY: {draw.value('capacity', 20, 200, 10**6)}", f"VEHICLES: {draw.whole(size // 3, size)}"]
    distance = draw.matrix(10)
    distance = distance.astype(int) if draw.chance(0.5) else distance.round(2)
    lines += ["EDGE_WEIGHT_SECTION", *(" ".join(map(str, row)) for row in distance)]
    if "VRP" in form:
        section("DEMAND", [[node and draw.value("demand", 1, 9)] for node in range(size)])
    if "TW" in form:
        reached = np.cumsum([0, *distance.diagonal(1) + 10]) if form == "TSPTW" else draw.rng.uniform(600, 3000, size)
        width, step = draw.value("width", 100, 900, 10**6), 1 if draw.chance(0.5) else 0.5
        section("TIME_WINDOW", [[0, 10**7], *([max(int(at) - width, 0), int(at) + width + step] for at in reached[1:])])
        section("SERVICE_TIME", [[node and step * draw.value("service", 1, 9)] for node in range(size)])
    path.with_suffix(".vrp").write_text("\n".join(map(str, [*lines, "EOF\n"])))
    return path.with_suffix(".vrp")

"""Generated VROOM requests that mix its features."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np

Json = dict[str, Any]
FEATURES = (
    *("shipments", "windows", "several windows", "units", "pickups", "skills", "priorities", "setup", "types"),
    *("breaks", "costs", "limits", "profiles", "cost matrix", "depots", "open", "speed", "scarce", "timestamps"),
)
HOUR = 3600


def features_of(seed: int) -> set[str]:
    draws = np.random.default_rng([seed, 1]).random(len(FEATURES))
    return {name for name, draw in zip(FEATURES, draws, strict=True) if draw < 0.5}


def request(seed: int, tasks: int, features: Collection[str]) -> Json:
    """A working day in and around a town. With "scarce", the fleet is too small for it."""
    return _Draw(np.random.default_rng(seed), tasks, features).request()


def tight(seed: int) -> Json:
    """From 10 to 40 tasks, of which the fleet can often serve only some. Each mix of features lasts for ten seeds."""
    rng = np.random.default_rng([seed, 2])
    return _Tight(rng, int(rng.integers(10, 41)), features_of(seed // 10)).request()


class _Draw:
    def __init__(self, rng: np.random.Generator, tasks: int, features: Collection[str]) -> None:
        self._rng, self._tasks, self._features = rng, tasks, features
        self._depots = 3 if "depots" in features else 1
        self._morning = 8 * HOUR + 1_800_057_600 * ("timestamps" in features)
        places = self._depots + (math.ceil(0.8 * tasks) if "setup" in features else tasks)
        centres = rng.uniform(-12, 12, (6, 2))[rng.integers(6, size=places)]
        clustered = rng.random((places, 1)) < 0.6
        self._km = np.where(clustered, centres + rng.normal(0, 2, (places, 2)), rng.uniform(-15, 15, (places, 2)))
        self._next = 0

    def _whole(self, low: int, high: int) -> int:
        return int(self._rng.integers(low, high + 1))

    def _has(self, feature: str, chance: float = 1) -> bool:
        return feature in self._features and self._rng.random() < chance

    def _amount(self, low: int, high: int) -> list[int]:
        return [self._whole(low, high) for _ in range(2 if "units" in self._features else 1)]

    def _window(self, earliest: float, latest: float, hours: float) -> list[int]:
        opens = self._morning + 900 * self._whole(int(4 * earliest), int(4 * latest))
        return [opens, opens + int(hours * HOUR)]

    def _place(self, key: str, index: int) -> Json:
        point = np.round((5.1, 52.1) + self._km[index] / (68.3, 111.2), 5).tolist()
        return {key: point} if "no matrices" in self._features else {f"{key}_index": index, key: point}

    def _step(self, earliest: float = 0, latest: float = 6) -> Json:
        self._next += 1
        index = self._depots + (self._next - 1) % (len(self._km) - self._depots)
        step = {"id": self._next, **self._place("location", index)}
        step["service"] = 60 * self._whole(2, 10)
        if self._has("windows", 0.7):
            step["time_windows"] = [self._window(earliest, latest, self._whole(1, 3))]
        if self._has("several windows", 0.3):
            step["time_windows"] = [self._window(0, 2, 1.5), self._window(4, 7, 1.5)]
        if self._has("setup", 0.7):
            step["setup"] = 60 * self._whole(1, 5)
        if self._has("types", 0.5):
            step |= {"service_per_type": {"crew": step["service"] // 2}, "setup_per_type": {"crew": 30}}
        return step

    def _needs(self) -> Json:
        needs: Json = {"skills": [self._whole(1, 2)]} if self._has("skills", 0.3) else {}
        return needs | ({"priority": self._whole(1, 100)} if self._has("priorities", 0.3) else {})

    def _job(self) -> Json:
        return (
            self._step() | self._needs() | {"pickup" if self._has("pickups", 0.3) else "delivery": self._amount(1, 9)}
        )

    def _shipment(self) -> Json:
        ends = {"pickup": self._step(0, 3), "delivery": self._step(3, 6)}
        return ends | self._needs() | {"amount": self._amount(1, 9)}

    def _model(self, number: int) -> Json:
        """What several vehicles have in common."""
        vehicle: Json = {"capacity": self._amount(90, 150), "time_window": self._window(0, 1, self._whole(8, 9))}
        if self._has("skills"):
            vehicle["skills"] = [[1, 2], [1], [2], []][number]
        if self._has("types", 0.5):
            vehicle["type"] = "crew"
        if self._has("breaks", 0.9):
            vehicle["breaks"] = [{"id": 1, "service": 1800, "time_windows": [self._window(3, 4, 1.5)]}]
            if self._has("breaks", 0.3):
                windows = [self._window(5, 6, 0.5), self._window(7, 7, 0.5)]
                vehicle["breaks"].append({"id": 2, "service": 600, "time_windows": windows})
        if self._has("profiles") and number % 2:
            vehicle["profile"] = "truck"
        if self._has("costs"):
            vehicle["costs"] = {"fixed": 500 * self._whole(0, 8), "per_task_hour": 600 * self._whole(0, 2)}
            if "cost matrix" not in self._features or "profile" in vehicle:
                vehicle["costs"] |= {"per_hour": 600 * self._whole(3, 9), "per_km": 10 * self._whole(0, 6)}
        if self._has("limits"):
            limits = {
                "max_tasks": (18, 30),
                "max_travel_time": (3 * HOUR, 5 * HOUR),
                "max_distance": (120_000, 200_000),
            }
            vehicle |= {name: self._whole(*ends) for name, ends in limits.items() if self._has("limits", 0.6)}
        if self._has("speed", 0.7):
            vehicle["speed_factor"] = self._whole(70, 130) / 100
        return vehicle

    def _fleet(self) -> int:
        return max(2, math.ceil(self._tasks / (30 if "scarce" in self._features else 16)))

    def _pairs(self) -> int:
        return self._tasks // 5

    def _vehicles(self) -> list[Json]:
        models, vehicles = [self._model(number) for number in range(4)], []
        for number in range(self._fleet()):
            depot, ends = self._whole(0, self._depots - 1), ["start", "end"]
            if self._has("open", 0.4):
                del ends[int(self._has("open", 0.8))]
            vehicles.append({"id": 100 + number, **models[number % 4]})
            for end in ends:
                vehicles[-1] |= self._place(end, depot)
        return vehicles

    def _matrices(self, speed: float) -> Json:
        """Roads wind, are not the same both ways, and are faster on long drives."""
        straight = np.linalg.norm(self._km[:, None] - self._km, axis=2)
        km = straight * self._rng.uniform(1.2, 1.4, straight.shape)
        seconds = HOUR * km / (speed * (0.6 + 0.6 * km / (km + 8)))
        return {"durations": seconds.round().astype(int).tolist(), "distances": (1000 * km).astype(int).tolist()}

    def request(self) -> Json:
        pairs = self._pairs() * ("shipments" in self._features)
        request: Json = {"jobs": [self._job() for _ in range(self._tasks - 2 * pairs)]}
        request |= {"shipments": [self._shipment() for _ in range(pairs)], "vehicles": self._vehicles()}
        if "no matrices" in self._features:
            return request
        profiles = {vehicle.get("profile", "car") for vehicle in request["vehicles"]}
        request["matrices"] = {name: self._matrices(50 if name == "car" else 40) for name in sorted(profiles)}
        if "cost matrix" in self._features:
            car = request["matrices"]["car"]
            car["costs"] = (np.array(car["distances"]) // 20 + np.array(car["durations"]) // 2).tolist()
        return request


class _Tight(_Draw):
    """Small vehicles, short shifts, narrow windows and slow stops, and priorities on most tasks."""

    def _step(self, earliest: float = 0, latest: float = 6) -> Json:
        step = super()._step(earliest, latest) | {"service": 60 * self._whole(1, 25)}
        if self._has("windows", 0.25):
            step["time_windows"] = [self._window(earliest, latest, 0.25)]
        return step

    def _needs(self) -> Json:
        priorities = [0, 1, 10, 100, self._whole(1, 100)]
        return super()._needs() | ({"priority": priorities[self._whole(0, 4)]} if self._has("priorities") else {})

    def _model(self, number: int) -> Json:
        vehicle = super()._model(number) | {"capacity": self._amount(12, 60)}
        if "breaks" not in vehicle:
            vehicle["time_window"] = self._window(0, 2, self._whole(3, 8))
        return vehicle | {name: vehicle[name] // 3 for name in vehicle if name.startswith("max_")}

    def _fleet(self) -> int:
        return self._whole(1, 3) if "scarce" in self._features else self._whole(3, 6)

    def _pairs(self) -> int:
        return self._whole(self._tasks // 8, self._tasks // 2)

    def _vehicles(self) -> list[Json]:
        return [vehicle | {"description": str(vehicle["id"])} for vehicle in super()._vehicles()]

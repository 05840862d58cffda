"""Random instances. All have a solution: the first type of vehicle is plentiful, and can serve any job alone."""

import itertools
import math
from collections.abc import Collection
from typing import Any

import numpy as np

from dpframe import Instance, distance_matrix
from dpframe_vrp.dialect import SECTIONS

_CHANCES = {
    **dict.fromkeys(("windows", "types"), 0.5),
    **dict.fromkeys(("depots", "prizes", "units", "pickups", "pairs", "reloads", "duration", "skills"), 0.2),
    **dict.fromkeys(("ends", "allowed", "distance", "stops", "releases", "break", "speeds", "time cost"), 0.15),
    **dict.fromkeys(("second windows", "lateness", "traffic"), 0.25),
}
_FIXED = {
    "fleet": {"types"},
    "depots": {"depots", "windows", "duration"},
    "sites": {"types", "allowed", "windows", "duration"},
    "prizes": {"prizes", "windows"},
    "backhauls": {"backhauls"},
    "trips": {"reloads", "releases", "windows"},
    "pairs": {"pairs", "only pairs", "windows"},
}
DISTRIBUTIONS = ("mixed", *_FIXED)

SIDE, DAY, REST = 100, 600, 20
REST_WINDOW = DAY // 3, DAY // 2
SLOWEST = 0.5
"""The least factor of traffic."""


def generate(rng: np.random.Generator, size: int, distribution: str) -> Instance:
    if distribution != "mixed":
        return _Draft(rng, size, _FIXED[distribution]).instance()
    features = {name for name, chance in _CHANCES.items() if rng.random() < chance}
    if "windows" not in features:
        features -= {"second windows", "lateness"}
    # Together these would have departures chosen from a list, which may leave out the only feasible one.
    if features & {"duration", "time cost", "releases"}:
        features -= {"lateness", "traffic"}
    return _Draft(rng, size, features).instance()


class _Draft:
    def __init__(self, rng: np.random.Generator, size: int, features: Collection[str]) -> None:
        self._rng, self._size, self._features = rng, size, features
        self._points = rng.integers(0, SIDE + 1, (size, 2))
        self._distance = distance_matrix(self._points, "nint")
        self._depots = max(1, min(int(rng.integers(2, 5)), size // 4 + (size > 3))) if "depots" in features else 1
        self._stops, self._is_stop = np.arange(self._depots, size), np.arange(size) >= self._depots
        self._trip = int(rng.integers(2, max(min(len(self._stops), 15), 3)))
        """About this many stops fill a vehicle."""
        paired = len(self._stops) if "only pairs" in features else max(len(self._stops) // 2, 2) * ("pairs" in features)
        paired = min(paired, len(self._stops)) // 2 * 2
        self._pairs = rng.permutation(self._stops)[:paired].reshape(-1, 2)
        self._service = rng.integers(0, 11, size) * self._is_stop
        self._extras: dict[str, Any] = {}

    def instance(self) -> Instance:
        fields = self._loads()
        windows, longest = self._times()
        self._options()
        vehicles = self._fleet(fields, longest)
        if self._depots > 1:
            self._extras["depots"] = np.arange(self._depots)
        if len(self._pairs):
            self._extras["pairs"] = self._pairs
        return Instance(
            self._distance,
            kind="RICHVRP",
            coordinates=self._points,
            rounding="nint",
            vehicles=vehicles,
            service=self._service,
            windows=windows if "windows" in self._features else None,
            extras=self._extras,
            sections=SECTIONS,
            **fields,
        )

    def _some(self, share: float) -> Any:
        """(n,): about this share of the stops."""
        return self._is_stop & (self._rng.random(self._size) < share)

    def _loads(self) -> dict[str, Any]:
        rng, units = self._rng, 1 + ("units" in self._features)
        delivery, pickup = rng.integers(1, 10, (2, self._size, units)) * self._is_stop[:, None]
        collects = self._some(0.4 * ("pickups" in self._features))
        if "backhauls" in self._features:
            collects[rng.permutation(self._stops)[: int(len(self._stops) * rng.uniform(0.3, 0.5))]] = True
            self._extras["backhaul_order"] = "after_deliveries"
        elif collects.any() and rng.random() < 0.5:
            self._extras["backhaul_order"] = "last"
        delivery[collects & ("backhaul_order" in self._extras or self._some(0.5))] = 0
        delivery[self._pairs], collects[self._pairs[:, 0]], collects[self._pairs[:, 1]] = 0, True, False
        if collects.any():
            self._extras["backhaul"] = pickup * collects[:, None]
        if units > 1:
            self._extras["demands"] = delivery
        return {"demand": delivery[:, 0]} if units == 1 else {}

    def _times(self) -> tuple[Any, int]:
        """The windows, and a duration in which any job can be done alone."""
        rng, features, (first, second) = self._rng, self._features, self._pairs.T
        rest = REST * ("break" in features)
        drive = np.ceil(self._distance / (SLOWEST if "traffic" in features else 1)).astype(np.int64)
        release = rng.integers(0, DAY // 2, self._size) * self._some(0.5 * ("releases" in features))
        release[second] = 0
        opens = rng.integers(0, DAY, self._size) * self._is_stop * ("windows" in features)
        opens[second] = (opens[first] + rng.integers(0, DAY // 4, len(first))) * ("windows" in features)
        # The latest that service starts on a route of this job alone.
        start = np.maximum(release + drive[0], opens) + rest
        start[second] = np.maximum(start[first] + self._service[first] + drive[first, second], opens[second] + rest)
        closes = np.maximum(opens + rng.integers(20, rng.choice([60, 200]), self._size), start)
        closes[: self._depots] = (closes + self._service + drive[:, 0]).max() + rest
        alone = drive[0] + self._service + drive[:, 0]
        waiting = np.maximum(opens[second] - opens[first], 0)
        alone[second] += drive[0, first] + self._service[first] + drive[first, second] - drive[0, second] + waiting
        if release.any():
            self._extras["release_time"] = release
        if "traffic" in features:
            self._extras["traffic"] = np.c_[[0, DAY // 4, DAY // 2, DAY], rng.choice([SLOWEST, 0.75, 1, 1.25], 4)]
        if "second windows" in features:
            later = closes + rng.integers(20, 100, self._size)
            others = zip(later.tolist(), self._some(0.5), strict=True)
            self._extras["other_time_windows"] = [[time, time + 40] if has else [] for time, has in others]
        if "lateness" in features:
            self._extras["late_cost"] = np.where(self._some(0.6), rng.choice([0.25, 1, 3], self._size), math.inf)
        if rest:
            # However late the job, work begins before the break's window closes.
            alone = np.maximum(alone, start + self._service + drive[:, 0] - REST_WINDOW[1])
        return np.c_[opens, closes], int(alone[self._stops].max()) + 2 * rest

    def _options(self) -> None:
        rng = self._rng
        if "prizes" in self._features:
            worth = max(round(2 * SIDE / math.sqrt(len(self._stops))), 3)
            self._extras["prize"] = rng.integers(1, worth, self._size) * self._some(0.8)
        if "skills" in self._features:
            needs = zip(self._some(0.3), self._some(0.3), strict=True)
            self._extras["skills"] = [list(itertools.compress(("cold", "crane"), need)) for need in needs]
        if "reloads" in self._features and rng.random() < 0.5:
            self._extras["reload_time"] = 15 * ~self._is_stop

    def _fleet(self, fields: dict[str, Any], longest: int) -> int:
        """Adds a section for each trait of the vehicles, and returns their number."""
        rng, stops = self._rng, len(self._stops)
        differ = {"types", "skills", "allowed", "speeds", "ends"}.intersection(self._features)
        number = max(self._depots, int(rng.integers(2, 3 + (stops > 8))) if differ else 1)
        types = [self._type(index, longest) for index in range(number)]
        counts = [stops, *rng.integers(1, 2 + stops // self._trip // 2, number - 1).tolist()]
        for trait in types[0]:
            rows = [each[trait] for each, count in zip(types, counts, strict=True) for _ in range(count)]
            if trait == "capacity" and len(rows[0]) == 1 and rows.count(rows[0]) == len(rows):
                fields["capacity"] = rows[0][0]
            else:
                self._extras[f"vehicles_{trait}"] = rows
        return sum(counts)

    def _type(self, index: int, longest: int) -> dict[str, Any]:
        """The first has no handicap. The others are cheaper to drive, where costs differ."""
        rng, features, home, other = self._rng, self._features, index % self._depots, index > 0
        room = 5 * self._trip * (rng.uniform(0.5, 1.5) if other and "types" in features else 1)
        first, second = self._pairs.T
        tours = self._distance[0, first] + self._distance[first, second] + self._distance[second, 0]
        farthest = int(max([2 * self._distance[0].max(), *tours]))
        traits: list[tuple[str, str, Any]] = [
            ("depots", "depot", home),
            ("ends", "end_depot", rng.integers(self._depots, size=rng.integers(2)).tolist() if other else [0]),
            ("types", "fixed_cost", int(rng.integers(0, SIDE // 2))),
            ("types", "unit_distance_cost", float(rng.choice([0.5, 0.75, 1])) if other else 1.25),
            ("time cost", "unit_duration_cost", float(rng.choice([0.25, 0.5]))),
            ("speeds", "speed", float(rng.choice([0.5, 2])) if other else 1),
            ("duration", "max_duration", round(longest * rng.uniform(1, 1.5))),
            ("distance", "max_distance", round(farthest * rng.uniform(1, 1.3))),
            ("stops", "max_stops", int(rng.integers(2, self._trip + 1))),
            ("break", "break", [REST, *REST_WINDOW]),
            ("skills", "skills", [skill for skill in ("cold", "crane") if not other or rng.random() < 0.4]),
            ("allowed", "allowed_clients", np.flatnonzero(self._some(0.6 if other else 1)).tolist()),
            ("reloads", "reload_depot", [home]),
            ("reloads", "max_reloads", int(rng.integers(1, 4))),
        ]
        chosen = {trait: value for feature, trait, value in traits if feature in features}
        return {"capacity": [max(round(room), 9)] * (1 + ("units" in features)), **chosen}

"""Small requests that use all that VROOM reads, and how our responses to them compare with its own."""

from __future__ import annotations

import itertools
import json
import math
from typing import Any

import numpy as np

import dpframe
from dpframe.io.solutions.case import Case
from dpframe.registry import installed
from dpframe_planner.vroom.response import format_response
from peers import with_vroom

Json = dict[str, Any]
TASKS = ("job", "pickup", "delivery")
EXHAUSTIVE: Json = {"beam_size": 10**5, "dense": True, "policy": "cost", "threads": 1, "engine": "tensor"}


def request(seed: int) -> Json:
    """Up to 8 tasks and 3 vehicles. The matrices have no geometry, so detours may pay and arcs may be free."""
    return _Draw(np.random.default_rng(seed)).request()


class _Draw:
    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._places, self._units = self._whole(2, 7), self._whole(0, 2)
        self._timed, self._distances, self._cost_matrix = self._chance(0.8), self._chance(0.6), self._chance(0.15)
        self._morning = 1_800_000_000 if self._chance(0.2) else 0

    def _whole(self, low: int, high: int) -> int:
        return int(self._rng.integers(low, high + 1))

    def _chance(self, chance: float) -> bool:
        return self._rng.random() < chance

    def _some(self, chance: float, **keys: Any) -> Json:
        return {key: value for key, value in keys.items() if self._chance(chance)}

    def _or_zero(self, most: int) -> int:
        return 0 if self._chance(0.3) else self._whole(1, most)

    def _amount(self, low: int, high: int) -> list[int]:
        return [self._whole(low, high) for _ in range(self._units)]

    def _windows(self, opens: int, widest: int) -> list[list[int]]:
        windows = []
        for _ in range(2 if self._chance(0.25) else 1):
            closes = opens + self._or_zero(widest)
            windows.append([self._morning + opens, self._morning + closes])
            opens = closes + self._whole(1, 900)
        return windows[:: -1 if self._chance(0.5) else 1]

    def _step(self, id_: int) -> Json:
        step = {"id": id_, "location_index": self._whole(0, self._places - 1)}
        step |= self._some(0.6, service=self._or_zero(600), setup=self._or_zero(300))
        step |= self._some(0.2, service_per_type={"crew": self._or_zero(300)}, setup_per_type={"crew": 20})
        step |= self._some(0.2, description=f"task {id_}", location=[5.5, 52], customer="A-17")
        return step | (self._some(0.4, time_windows=self._windows(self._whole(0, 7000), 5000)) if self._timed else {})

    def _needs(self) -> Json:
        return self._some(0.2, skills=[self._whole(0, 1)], priority=self._or_zero(100))

    def _job(self, id_: int) -> Json:
        loads = self._some(0.5, delivery=self._amount(0, 4)) | self._some(0.3, pickup=self._amount(0, 4))
        return self._step(id_) | self._needs() | loads | self._some(0.2, amount=self._amount(0, 4))

    def _shipment(self, id_: int) -> Json:
        ends = {"pickup": self._step(id_), "delivery": self._step(id_)}
        return ends | self._needs() | self._some(0.8, amount=self._amount(0, 4))

    def _breaks(self) -> list[Json]:
        """They fit one after the other from 1,000 to 15,000, and are listed in any order."""
        count, breaks = self._whole(7, 9) if self._chance(0.15) else self._whole(1, 3), []
        gap = 9000 // count
        for number in range(count):
            windows = self._windows(1000 + gap * number + self._whole(0, gap // 2), 2500)
            pause = {"id": number, "service": self._or_zero(min(900, gap // 2)), "time_windows": windows}
            breaks.append(pause | self._some(0.2, description="lunch", max_load=self._amount(0, 5)))
        if count == 1 and self._chance(0.3):
            del breaks[0]["time_windows"]
        return [breaks[index] for index in self._rng.permutation(count)]

    def _costs(self, profile: str) -> Json:
        costs = self._some(0.5, fixed=self._or_zero(2000), per_task_hour=self._or_zero(5000))
        if not (self._cost_matrix and profile == "car"):
            costs |= self._some(0.7, per_hour=self._or_zero(5000))
        return costs | (self._some(0.4, per_km=self._or_zero(200)) if self._distances else {})

    def _vehicle(self, number: int) -> Json:
        """Some are further shifts of the first."""
        vehicle: Json = {"id": 0 if self._chance(0.2) else number, "capacity": self._amount(3, 14)}
        if number:
            vehicle["description"] = f"shift {number}"
        for end in [["start", "end"], ["start"], ["end"]][self._whole(1, 2) if self._chance(0.3) else 0]:
            vehicle[f"{end}_index"] = self._whole(0, 1)
        vehicle |= self._some(0.3, profile=["", "car", "truck"][self._whole(0, 2)], type="crew")
        vehicle |= self._some(0.6, costs=self._costs(vehicle.get("profile") or "car"), skills=[0, self._whole(0, 1)])
        vehicle |= self._some(0.4, speed_factor=self._whole(50, 200) / 100, startDescription="yard")
        vehicle |= self._some(0.15, max_tasks=self._whole(0, 5), max_travel_time=self._whole(0, 6000))
        if self._distances:
            vehicle |= self._some(0.15, max_distance=self._whole(0, 60_000))
        if self._timed:
            begin = self._morning + self._whole(0, 1000)
            breaks = self._some(0.6, breaks=self._breaks())
            hours = [begin, begin + self._whole(15_000 if breaks else 3000, 18_000)]
            vehicle |= breaks | self._some(0.7, time_window=hours)
        return vehicle

    def _matrix(self, most: int) -> list[list[int]]:
        matrix = self._rng.integers(1, most, (self._places,) * 2) * (self._rng.random((self._places,) * 2) < 0.9)
        np.fill_diagonal(matrix, self._whole(1, 60) if self._chance(0.1) else 0)
        return matrix.tolist()

    def request(self) -> Json:
        pairs = self._or_zero(2) if self._chance(0.6) else 0
        request: Json = {
            "vehicles": [self._vehicle(number) for number in range(self._whole(1, 3))],
            "jobs": [self._job(id_) for id_ in range(self._whole(0 if pairs else 2, 6 - pairs))],
            "shipments": [self._shipment(id_) for id_ in range(pairs)],
            "matrices": {name: {"durations": self._matrix(1500)} for name in ("car", "truck")},
        }
        for matrices in request["matrices"].values() if self._distances else ():
            matrices["distances"] = self._matrix(20_000)
        if self._cost_matrix:
            request["matrices"]["car"]["costs"] = self._matrix(500)
        return request | self._some(0.15, meta={"day": 3}, options={"g": True}, matrix=[[0]])


def answer(request: Json, **options: Any) -> Json:
    """By default from a pass that is wide enough for a small request."""
    instance = dpframe.read(dpframe.Text(json.dumps(request)))
    problem = installed().build(instance)
    return response(instance, problem, dpframe.solve(problem, **(options or EXHAUSTIVE)))


def response(instance: dpframe.Instance, problem: dpframe.Problem, result: dpframe.Result) -> Json:
    return json.loads(format_response(Case(instance, problem).solved(result)))


def reported_rank(response: Json) -> tuple[int, ...]:
    """VROOM's order of plans, by the figures of the summary. The lower is the better."""
    summary = response["summary"]
    later = ("unassigned", "cost", "routes", "duration", "distance")
    return -summary["priority"], *(summary.get(key, 0) for key in later)


def rank(request: Json, response: Json) -> tuple[int, ...]:
    """The same before any rounding, as VROOM's search has it."""
    priority, unassigned, _, routes, _, distance = reported_rank(response)
    vehicles = {each.get("description"): each for each in request["vehicles"]}
    exact = [_unrounded(request, vehicles[route.get("description")], route) for route in response["routes"]]
    return priority, unassigned, sum(cost for cost, _ in exact), routes, sum(time for _, time in exact), distance


def _unrounded(request: Json, vehicle: Json, route: Json) -> tuple[int, int]:
    """The cost in 360,000ths, and the driving in hundredths of a second."""
    matrices, costs = request["matrices"][vehicle.get("profile") or "car"], vehicle.get("costs", {})
    steps = [step for step in route["steps"] if step["type"] in TASKS or f"{step['type']}_index" in vehicle]
    arcs = list(itertools.pairwise(step["location_index"] for step in steps))
    sums = {kind: sum(matrix[origin][to] for origin, to in arcs) for kind, matrix in matrices.items()}
    pace = 1 / vehicle.get("speed_factor", 1) * 100
    travel = sums["durations"] * math.floor(pace * costs.get("per_hour", 3600) + 0.5)
    travel += 360 * costs.get("per_km", 0) * sums.get("distances", 0)
    cost = 360_000 * costs.get("fixed", 0) + 100 * costs.get("per_task_hour", 0) * (route["setup"] + route["service"])
    return cost + (360_000 * sums["costs"] if "costs" in sums else travel), sums["durations"] * math.floor(pace + 0.5)


def _visits(response: Json, *kinds: str) -> list[Any]:
    return [
        (route.get("description"), [(step["type"], step["id"]) for step in route["steps"] if step["type"] in kinds])
        for route in response["routes"]
    ]


def _numbers(response: Json) -> Any:
    """VROOM lists the unassigned tasks in no set order."""
    summary = {key: value for key, value in response["summary"].items() if key != "computing_times"}
    return summary, sorted(response["unassigned"], key=lambda task: (task["type"], task["id"])), response["routes"]


def likeness(ours: Json, theirs: Json) -> str:
    if theirs["code"]:
        return "refused"
    if _visits(ours, *TASKS) != _visits(theirs, *TASKS):
        return "other routes"
    if _visits(ours, *TASKS, "break") != _visits(theirs, *TASKS, "break"):
        return "other breaks"
    return "same numbers" if _numbers(ours) == _numbers(theirs) else "other numbers"


def _keeps_to_rules(request: Json, response: Json) -> bool:
    """By VROOM's plan mode. That guesses the hours of a vehicle without any, and may then find delays even in VROOM's
    own plan. So such a vehicle gets hours that begin when its route does, which can only make the check harder."""
    starts = {route.get("description"): route["steps"][0]["arrival"] for route in response["routes"]}
    hours = {name: {"time_window": [start, start + 86_400]} for name, start in starts.items()}
    vehicles = [hours.get(each.get("description"), {}) | each for each in request["vehicles"]]
    checked = with_vroom.run_here(with_vroom.with_steps(request | {"vehicles": vehicles}, response), "plan")
    return not checked["summary"]["violations"]


def compare(seed: int) -> Json:
    """With VROOM's own plan, and with the one that it makes of ours as its steps."""
    given = request(seed)
    ours, theirs = answer(given), with_vroom.run_here(given)
    started = with_vroom.run_here(with_vroom.with_steps(given, ours), "start")
    return {
        "ours": rank(given, ours),
        "theirs": rank(given, theirs),
        "looks_worse": reported_rank(ours) > reported_rank(theirs),
        "accepted": _keeps_to_rules(given, ours),
        "solved": likeness(ours, theirs),
        "started": likeness(ours, started),
    }

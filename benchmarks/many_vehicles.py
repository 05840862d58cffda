"""Fleets in which every vehicle differs, through Python, a workbook and a request. One thread, with a warm cache."""

from __future__ import annotations

import datetime
import functools
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import dpframe
from common import files, script
from common.journal import Journal, Run
from common.page import Page
from common.report import number
from common.script import Jobs
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp

SEED, HOUR = 4000, 3600
CORNER, SIDES, KM = np.array([4.6, 51.8]), np.array([1.0, 0.6]), np.array([68, 111])
"""Of the map, in degrees, and the length of those."""


class Order(NamedTuple):
    at: list[float]
    load: int
    opens: int


class Van(NamedTuple):
    """It works for eight hours, and rests for half an hour that begins after three to five."""

    home: list[float]
    capacity: int
    begins: int
    fixed_cost: int


def _draw(stops: int, vans: int) -> tuple[list[Order], list[Van]]:
    """Each order takes five minutes, which begin within three hours of ``opens``."""
    rng = np.random.default_rng(SEED)

    def rows(count: int, *ranges: tuple[int, int]) -> list[tuple[Any, ...]]:
        points = (CORNER + SIDES * rng.random((count, 2))).round(5).tolist()
        return list(zip(points, *(rng.integers(*each, size=count).tolist() for each in ranges), strict=True))

    orders = [Order(at, load, 900 * opens) for at, load, opens in rows(stops, (5, 40), (28, 56))]
    fleet = [
        Van(at, room, 60 * begins, cost) for at, room, begins, cost in rows(vans, (100, 300), (360, 540), (20, 80))
    ]
    return orders, fleet


def _in_python(stops: int, vans: int, _: Path) -> Vrp:
    orders, fleet = _draw(stops, vans)
    nodes: list[Depot | Stop] = [Depot(KM * van.home, service=600) for van in fleet]
    nodes += [
        Stop(KM * at, delivery=load, service=300, windows=(opens, opens + 3 * HOUR)) for at, load, opens in orders
    ]
    vehicles = []
    for home, (_at, capacity, begins, cost) in enumerate(fleet):
        hours, rest = (begins, begins + 8 * HOUR), Break(1800, (begins + 3 * HOUR, begins + 5 * HOUR))
        traits = {"capacity": capacity, "hours": hours, "fixed_cost": cost, "speed": 40 / HOUR, "rest": rest}
        vehicles.append(Vehicle(start=home, reloads=[home], max_reloads=2, **traits))
    return Vrp(nodes, vehicles)


def _in_a_workbook(stops: int, vans: int, trips: int, folder: Path) -> Path:
    def clock(seconds: int, *hours: float) -> list[datetime.time]:
        return [datetime.time(*divmod(int(seconds + each * HOUR) // 60, 60)) for each in hours]

    orders, fleet = _draw(stops, vans)
    listed: files.Rows = [["Id", "Longitude", "Latitude", "Weight (kg)", "Service (min)", "From", "Until"]]
    listed += [[id_, *at, load, 5, *clock(opens, 0, 3)] for id_, (at, load, opens) in enumerate(orders, 1)]
    header = ["Id", "Start longitude", "Start latitude", "Capacity (kg)", "Fixed cost", "Max trips", "Speed (km/h)"]
    vehicles: files.Rows = [[*header, "Break (min)", "Shift start", "Shift end", "Break from", "Break until"]]
    for id_, (home, capacity, begins, cost) in enumerate(fleet, 1):
        vehicles.append([id_, *home, capacity, cost, trips, 40, 30, *clock(begins, 0, 8, 3, 5.5)])
    return files.workbook({"Orders": listed, "Vehicles": vehicles}, folder)["path"]


def _in_a_request(stops: int, vans: int, folder: Path) -> Path:
    orders, fleet = _draw(stops, vans)
    jobs = [
        {"id": id_, "location": at, "delivery": [load], "service": 300, "time_windows": [[opens, opens + 3 * HOUR]]}
        for id_, (at, load, opens) in enumerate(orders, 1)
    ]
    vehicles = [
        {"id": id_, "start": home, "end": home, "capacity": [capacity], "costs": {"fixed": 90 * cost}}
        | {"time_window": [begins, begins + 8 * HOUR]}
        | {"breaks": [{"id": 1, "service": 1800, "time_windows": [[begins + 3 * HOUR, begins + 5 * HOUR]]}]}
        for id_, (home, capacity, begins, cost) in enumerate(fleet, 1)
    ]
    return files.as_request({"jobs": jobs, "vehicles": vehicles}, folder)["path"]


def _measure(make: Callable[[Path], Vrp | Path], seconds: int) -> Run:
    """A file is solved twice: read in Python, and by the command from its start to its exit."""
    with tempfile.TemporaryDirectory() as folder:
        dpframe.solve(make(Path(folder)), rounds=16, threads=1)
        subject = make(Path(folder))
        result = dpframe.solve(subject, time_limit=seconds, threads=1)
        run = {"limit": seconds, "first": result.history[0][0], "cost": result.cost, "seconds": result.seconds}
        run |= {"routes": len(result.routes), "left_out": len(result.unserved), "exit": None, "command_cost": None}
        if isinstance(subject, Path):
            options = ["--time-limit", str(seconds), "--threads", "1", "-o", answer := f"{folder}/answer.json"]
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "dpframe", "solve", subject, *options], capture_output=True, check=True
            )
            run |= {
                "exit": time.perf_counter() - start,
                "command_cost": json.loads(Path(answer).read_text())["cost"],
            }
    return run


def _day(title: str, make: Callable[[Path], Vrp | Path], seconds: int) -> Callable[[Path], Jobs]:
    return lambda _: iter([({"title": title}, functools.partial(_measure, make, seconds))])


def own_starts(instances: Path) -> Jobs:
    path = instances.parent / "cases" / "requests" / "own-starts.json"
    return _day("`own-starts.json`: 200 vehicles, 1,000 jobs", lambda _: path, 5)(instances)


DAYS = {
    "own-starts": own_starts,
    "vans": _day("Workbook: 130 vans with breaks, 800 stops", functools.partial(_in_a_workbook, 800, 130, 1), 5),
    "python": _day("Python: 1,000 with breaks and reloads, 5,000 stops", functools.partial(_in_python, 5000, 1000), 10),
    "workbook": _day("Workbook: the same", functools.partial(_in_a_workbook, 5000, 1000, 3), 10),
    "request": _day("Request: the same without reloads", functools.partial(_in_a_request, 5000, 1000), 10),
}


def write_report(journal: Journal, docs: Path) -> None:
    def row(run: Run) -> list[object]:
        times = [number(run[name]) for name in ("first", "seconds", "exit")]
        costs = [number(run[name], 0) for name in ("cost", "command_cost")]
        return [run["title"], run["limit"], *times, *costs, run["routes"], run["left_out"]]

    page = Page(docs, "performance")
    columns = [
        "day",
        "limit, s",
        "first plan, s",
        "`solve`, s",
        "command, s",
        "cost",
        "command's",
        "routes",
        "left out",
    ]
    page.table("many-vehicles", columns, map(row, journal.runs()))
    page.write(journal.runs())


if __name__ == "__main__":
    script.run("many_vehicles", __doc__, "day", DAYS, write_report)

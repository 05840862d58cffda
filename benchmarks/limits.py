"""dpframe at its limits: up to 100,000 nodes, a cluster, fleets with no vehicle to spare, and short time limits."""

from __future__ import annotations

import contextlib
import functools
import itertools
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import dpframe
from common import cases, files, great_circles, machine, requests, responses, script, solving, summary
from common.cases import Case
from common.journal import Journal, Run
from common.page import Page
from common.report import number, percent
from common.script import Jobs
from dpframe.registry import installed

LARGE_SECONDS, LONGER = 90, {"pla85900": 300}
SPREAD = "Ghent1"
HERE, ON_DASK, WITH_LOSS = "Two threads", "Two Dask workers", "The same, one killed halfway"
HUGE_NODES, HUGE_SECONDS = (10_000, 100_000), 15
DAY_TASKS, DAY_SECONDS = (2500, 5000, 14_900, 50_000, 99_999), 10
DAYS = {
    "Request": (files.as_request, ()),
    "Request, windows and shipments": (files.as_request, ("windows", "shipments")),
    "CSV": (files.as_csv, ()),
    "Workbook, windows": (files.as_workbook, ("windows",)),
}
"""The form and the features of each day with coordinates."""
FAMILIES, FLEET_SECONDS = ("A", "B", "E", "P"), 10
OVERRUN_FILES = ("uniform-cvrp100/cvrp100-000.vrp", "cvrp-x/X-n1001-k43.vrp", "tsplib/fnl4461.tsp", "solomon/R102.txt")
OVERRUN_SECONDS = (0.2, 1, 3)


@contextlib.contextmanager
def _cluster() -> Iterator[tuple[list[str], list[int]]]:
    """The flags that name it, and the ids of its two workers' processes."""
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        yield ["--scheduler", cluster.scheduler_address], [nanny.pid for nanny in cluster.workers.values()]


def _by_command(case: Case, place: str) -> Run:
    limit = LONGER.get(case.name, LARGE_SECONDS)
    command = [sys.executable, "-m", "dpframe", "solve", str(case.path), "--json", "--time-limit", str(limit)]
    with contextlib.nullcontext((["--threads", "2"], [])) if place == HERE else _cluster() as (flags, workers):
        solver = subprocess.Popen([*command, *flags], stdout=subprocess.PIPE, text=True)
        if place == WITH_LOSS:
            time.sleep(limit / 2)
            os.kill(workers[0], signal.SIGKILL)
        record = json.loads(solver.communicate()[0])
    return {"gap": case.gap(record["cost"]), "nodes": case.nodes, "seconds": record["seconds"]}


def large(instances: Path) -> Jobs:
    for case in (*cases.load(instances / "cvrp-xxl"), *cases.load(instances / "tsplib-large")):
        for place in (HERE, ON_DASK, WITH_LOSS) if case.name == SPREAD else (HERE,):
            yield {"instance": case.name, "place": place}, functools.partial(_by_command, case, place)


def _read_and_solve(path: Path, limit: float) -> Run:
    """Within one limit, as on the command line."""
    start = time.perf_counter()
    instance = dpframe.read(path)
    reading = time.perf_counter() - start
    run = solving.timed(instance, time_limit=max(limit - reading, 0))
    first, second = (*(reading + at for at, _ in run["history"][:2]), None, None)[:2]
    return {"cost": run["cost"], "seconds": reading + run["seconds"], "first": first, "second": second}


def _solve_huge(kind: str, nodes: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        solving.warm_up(dpframe.read(files.uniform_points(Path(folder, "small"), kind, 2100)), time_limit=HUGE_SECONDS)
        return _read_and_solve(files.uniform_points(Path(folder, "huge"), kind, nodes), HUGE_SECONDS)


def huge(instances: Path) -> Jobs:
    for kind, nodes in itertools.product(("TSP", "CVRP"), HUGE_NODES):
        yield {"problem": kind, "nodes": nodes}, functools.partial(machine.in_fresh_process, _solve_huge, kind, nodes)


def _solve_day(arguments: files.Arguments, limit: float, answer: Path) -> Run:
    """From the file to the response, within one limit."""
    start = time.perf_counter()
    problem = installed().build(instance := dpframe.read(**arguments))
    result = dpframe.solve(problem, time_limit=max(limit - (time.perf_counter() - start), 0), threads=1)
    run = {"seconds": time.perf_counter() - start, "rounds": result.rounds, "left_out": len(result.unserved)}
    answer.write_text(json.dumps(responses.response(instance, problem, result)))
    return run | {"gain": 100 * (1 - result.history[-1][1] / result.history[0][1])}


def _day(name: str, tasks: int) -> Run:
    """VROOM checks each route of a response. A table's distances are not rounded as its own are."""
    form, features = DAYS[name]
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "response.json")
        # The first compiles the kernels.
        for size, limit in ((2100, 1), (tasks, DAY_SECONDS)):
            request = requests.request(0, size, {*features, "no matrices"})
            run = machine.in_fresh_process(_solve_day, form(request, Path(folder)), limit, answer)
        if form is files.as_request and (
            faulty := great_circles.faulty_routes(request, json.loads(answer.read_text()))
        ):
            raise SystemExit(f"{name}, {tasks} tasks: VROOM disagrees on the routes of the vehicles {faulty}")
    return run


def days(instances: Path) -> Jobs:
    for name, tasks in itertools.product(DAYS, DAY_TASKS):
        yield {"day": name, "tasks": tasks}, functools.partial(_day, name, tasks)


class _Found(Exception):
    """Ends a search at its first solution."""


def _first_solution(case: Case) -> Run:
    instance = dpframe.read(case.path, vehicles=int(case.name.rpartition("-k")[2]))
    solving.warm_up(instance, time_limit=FLEET_SECONDS)

    def stop(result: dpframe.Result) -> None:
        raise _Found(result.routes)

    start = time.perf_counter()
    try:
        dpframe.solve(instance, time_limit=FLEET_SECONDS, on_best=stop)
    except _Found as found:
        return {"seconds": time.perf_counter() - start, "cost": dpframe.verify(instance, found.args[0])}
    return {"seconds": None, "cost": None}


def fleet(instances: Path) -> Jobs:
    for case in cases.load(instances / "cvrp-classic"):
        if case.name.split("-")[0] in FAMILIES:
            yield {"instance": case.name}, functools.partial(_first_solution, case)


def _overrun(path: Path, limit: float) -> Run:
    solving.warm_up(dpframe.read(path), time_limit=limit)
    run = _read_and_solve(path, limit)
    return run | {"seconds": max(run["seconds"] - limit, 0)}


def overrun(instances: Path) -> Jobs:
    for file, limit in itertools.product(OVERRUN_FILES, OVERRUN_SECONDS):
        yield {"instance": Path(file).stem, "limit": limit}, functools.partial(_overrun, instances / file, limit)


SECTIONS = {each.__name__: each for each in (large, huge, days, fleet, overrun)}
WAITS = {"fleet": "A first solution with no vehicle to spare", "overrun": "Running over the time limit"}


def write_report(journal: Journal, docs: Path) -> None:
    page = Page(docs, "performance")
    rows = [
        [run["instance"], f"{run['nodes']:,}", run["place"], number(run["seconds"], 0), percent(run["gap"])]
        for run in journal.runs(section="large")
    ]
    page.table("large", ["Instance", "Nodes", "On", "Seconds", "Gap"], rows)

    rows = [
        [
            run["problem"],
            f"{run['nodes']:,}",
            *(number(run[moment], 1) for moment in ("first", "second", "seconds")),
            number(run["peak_bytes"] / 1e6, 0),
        ]
        for run in journal.runs(section="huge")
    ]
    page.table("huge", ["Problem", "Nodes", "First solution, s", "First gain, s", "End, s", "Peak MB"], rows)

    rows = [
        [
            run["day"],
            *(f"{run[count]:,}" for count in ("tasks", "left_out", "rounds")),
            percent(run["gain"]),
            number(run["seconds"], 1),
            number(run["peak_bytes"] / 1e6, 0),
        ]
        for run in sorted(journal.runs(section="days"), key=lambda run: (run["day"], run["tasks"]))
    ]
    page.table("days", ["Day", "Tasks", "Left out", "Rounds", "Gain on the first plan", "Seconds", "Peak MB"], rows)

    found = {label: journal.runs(section=section) for section, label in WAITS.items()}
    rows = [
        [label, summary.solved(runs), *(number(figure(runs, "seconds")) for figure in (summary.mean, summary.worst))]
        for label, runs in found.items()
    ]
    page.table("waits", ["What", "Solved", "Mean, s", "Most, s"], rows * all(found.values()))
    page.write(journal.runs())


if __name__ == "__main__":
    script.run("limits", __doc__, "section", SECTIONS, write_report, one_core=["days"])

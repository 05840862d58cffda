"""What planners bring: requests beside VROOM, their objectives, and files past the limits."""

from __future__ import annotations

import collections
import functools
import json
import math
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import dpframe
from common import cases, files, machine, requests, responses, script, summary
from common.journal import Journal, Run
from common.page import Page
from common.report import number, percent
from common.script import Jobs
from dpframe.registry import installed
from peers import with_vroom

FIRST_SEED = 2000
"""The search was tuned on seeds below 1000."""
TASKS = np.linspace(100, 500, 12).round().astype(int).tolist()
SMALL_REQUESTS, TIGHT_REQUESTS = 500, 200
FEWEST_SECONDS = {"li-lim": 10, "li-lim-large": 20}


def _answer(request: requests.Json, seconds: float, threads: int | None = None, **reading: Any) -> requests.Json:
    """Reading counts towards the time, but compiling does not."""
    text = dpframe.Text(json.dumps(request))
    dpframe.solve(dpframe.read(text, **reading), rounds=32)
    start = time.perf_counter()
    instance = dpframe.read(text, **reading)
    problem = installed().build(instance)
    result = dpframe.solve(problem, time_limit=seconds - (time.perf_counter() - start), threads=threads)
    response = responses.response(instance, problem, result)
    return response | {"seconds": time.perf_counter() - start}


def _standing(response: requests.Json) -> Run:
    return {key: response["summary"][key] for key in ("priority", "unassigned", "cost")}


def _starts_from(request: requests.Json, response: requests.Json) -> bool:
    return with_vroom.run(with_vroom.with_steps(request, response), "start")["code"] == 0


def _beside_vroom(seed: int, tasks: int) -> Run:
    request = requests.request(seed, tasks, requests.features_of(seed))
    theirs = with_vroom.run(request, threads=machine.cores())
    ours = _answer(request, theirs["seconds"])
    checked = with_vroom.run(with_vroom.with_steps(request, ours), "plan")["summary"]
    return {
        "ours": _standing(ours) | {"starts": _starts_from(request, ours)},
        "theirs": _standing(theirs) | {"starts": _starts_from(request, theirs), "seconds": theirs["seconds"]},
        "seconds": ours["seconds"],
        "gap": 100 * (ours["summary"]["cost"] / theirs["summary"]["cost"] - 1),
        "accepted": not checked["violations"] and checked["unassigned"] == ours["summary"]["unassigned"],
    }


def vroom(_: Path) -> Jobs:
    for seed, tasks in enumerate(TASKS, FIRST_SEED):
        yield {"seed": seed, "tasks": tasks}, functools.partial(_beside_vroom, seed, tasks)


def small(_: Path) -> Jobs:
    for seed in range(FIRST_SEED, FIRST_SEED + SMALL_REQUESTS):
        yield {"seed": seed}, functools.partial(responses.compare, seed)


def _tight(seed: int) -> Run:
    request = requests.tight(seed)
    ours, theirs = _answer(request, 1, threads=1), with_vroom.run(request)
    return {"ours": responses.rank(request, ours), "theirs": responses.rank(request, theirs)}


def _case(path: Path) -> Run:
    request = json.loads(path.read_text())
    return {"ours": _standing(_answer(request, 1, threads=1)), "theirs": _standing(with_vroom.run(request))}


def tight(instances: Path) -> Jobs:
    for name in ("priority", "reloads-as-shipments"):
        yield {"case": name}, functools.partial(_case, instances.parent / "cases" / "requests" / f"{name}.json")
    for seed in range(FIRST_SEED, FIRST_SEED + TIGHT_REQUESTS):
        yield {"seed": seed}, functools.partial(_tight, seed)


def _fewest(path: Path, row: dict[str, str], seconds: float) -> Run:
    instance = dpframe.read(path, objectives=["fewest-vehicles"])
    dpframe.solve(instance, rounds=32)
    result = dpframe.solve(instance, time_limit=seconds, threads=1)
    gap = 100 * ((result.cost or math.inf) / float(row["cost"]) - 1)
    return {"routes": len(result.routes), "extra": len(result.routes) - int(row["routes"]), "gap": gap}


def fewest(instances: Path) -> Jobs:
    for folder, seconds in FEWEST_SECONDS.items():
        for row in cases.listed(instances / folder):
            path = instances / folder / f"{row['name']}.txt"
            yield {"folder": folder, "instance": row["name"]}, functools.partial(_fewest, path, row, seconds)


def _balance(seed: int, objectives: tuple[str, ...]) -> Run:
    response = _answer(requests.request(seed, 150, {"windows"}), 3, objectives=objectives)
    hours = [(route["duration"] + route["service"]) / requests.HOUR for route in response["routes"]]
    return _standing(response) | {"routes": len(hours), "longest": max(hours), "shortest": min(hours)}


def balanced(_: Path) -> Jobs:
    for seed in range(FIRST_SEED, FIRST_SEED + 5):
        for objectives in ((), ("balanced",), ("fewest-vehicles",), ("fewest-vehicles", "balanced")):
            key = {"seed": seed, "objectives": " and ".join(objectives) or "none"}
            yield key, functools.partial(_balance, seed, objectives)


def _refusal(write: Callable[[Path], Path]) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        command, start = [sys.executable, "-m", "dpframe", "solve", write(Path(folder)), "--json"], time.perf_counter()
        done = subprocess.run(command, capture_output=True, timeout=300, check=False)
    cause = json.loads(done.stdout)["message"].split(": ", 1)[1]
    return {"seconds": time.perf_counter() - start, "status": done.returncode, "cause": cause}


def refusals(_: Path) -> Jobs:
    for file, write in files.PAST_THE_LIMITS.items():
        yield {"file": file}, functools.partial(_refusal, write)


SETS = {jobs.__name__: jobs for jobs in (vroom, small, tight, fewest, balanced, refusals)}


def _vroom_row(run: Run) -> list[str]:
    def both(key: str) -> str:
        cells = (run[side][key] for side in ("ours", "theirs"))
        return ", ".join(("no", "yes")[cell] if isinstance(cell, bool) else number(cell, 0) for cell in cells)

    seconds = f"{run['seconds']:.1f}, {run['theirs']['seconds']:.1f}"
    has_breaks = "breaks" in requests.features_of(run["seed"])
    checks = [*(("no", "yes")[flag] for flag in (has_breaks, run["accepted"])), both("starts")]
    return [run["tasks"], seconds, both("priority"), both("unassigned"), f"{run['gap']:+.2f}%", *checks]


def _report_vroom(page: Page, runs: list[Run]) -> None:
    served = sum(run["ours"]["unassigned"] <= run["theirs"]["unassigned"] for run in runs)
    cheaper, median = sum(run["gap"] <= 0 for run in runs), statistics.median(run["gap"] for run in runs)
    totals = (
        f"Of {len(runs)} requests, dpframe serves no fewer tasks on {served} and costs no more on {cheaper}. "
        f"The median difference in cost is {median:+.1f}%."
    )
    columns = ["tasks", "seconds", "priority", "left out", "cost above VROOM's", "breaks", "plan mode", "warm start"]
    page.table("vroom", columns, map(_vroom_row, runs), totals)


def _report_small(page: Page, runs: list[Run]) -> None:
    rows = {
        "same numbers": "The same steps, and every number the same",
        "other numbers": "The same steps, and some number differs",
        "other breaks": "The same tasks in the same order, and a break on another leg",
        "other routes": "Other routes",
        "refused": "VROOM finds no place for the breaks, and refuses",
    }
    counts = [collections.Counter(run[key] for run in runs) for key in ("solved", "started")]
    better, worse = (sum(run[a] < run[b] for run in runs) for a, b in (("ours", "theirs"), ("theirs", "ours")))
    accepted, rounded = (sum(run[key] for run in runs) for key in ("accepted", "looks_worse"))
    totals = (
        f"dpframe solves all {len(runs)}, and VROOM's plan mode finds no violation in {accepted}. "
        f"By VROOM's ranking, dpframe's plan is better on {better} and worse on {worse}. "
        f"By the summary's rounded figures, it is worse on {rounded}."
    )
    page.table(
        "responses",
        ["dpframe's response has", "beside VROOM's own plan", "beside that from the steps"],
        [[text, *(count[key] for count in counts)] for key, text in rows.items()],
        totals,
    )


def _report_tight(page: Page, runs: list[Run]) -> None:
    drawn, keys = [run for run in runs if "seed" in run], ("priority", "unassigned", "cost")
    better, worse = (sum(run[a] < run[b] for run in drawn) for a, b in (("ours", "theirs"), ("theirs", "ours")))
    rows = [
        [run["case"], *(f"{run['ours'][key]:,}, {run['theirs'][key]:,}" for key in keys)]
        for run in runs
        if "case" in run
    ]
    totals = f"Of {len(drawn)} generated requests, dpframe's plan is better on {better} and worse on {worse}."
    page.table("tight", ["request", "priority", "left out", "cost"], rows, totals)


def _fewest_row(folder: str, runs: list[Run]) -> list[str]:
    routes, extra = (sum(run[key] for run in runs) for key in ("routes", "extra"))
    reached = f"{sum(run['extra'] <= 0 for run in runs)} of {len(runs)}"
    gaps = (percent(measure(runs, "gap")) for measure in (summary.mean, summary.worst))
    return [folder, str(FEWEST_SECONDS[folder]), reached, f"{routes} ({extra / (routes - extra):+.1%})", *gaps]


def _report_objectives(page: Page, journal: Journal) -> None:
    page.table(
        "fewest",
        ["set", "seconds", "best-known fleet reached", "vehicles in all", "mean gap", "worst gap"],
        [_fewest_row(folder, runs) for folder in FEWEST_SECONDS if (runs := journal.runs(folder=folder))],
    )
    keys, names = (
        ("unassigned", "routes", "shortest", "longest"),
        (run["objectives"] for run in journal.runs(set="balanced")),
    )
    groups = {name: journal.runs(objectives=name) for name in names}
    page.table(
        "balance",
        ["objectives", "tasks left out", "routes", "least work, h", "most work, h", "cost"],
        [
            [name, *(number(summary.mean(runs, key), 1) for key in keys), number(summary.mean(runs, "cost"), 0)]
            for name, runs in groups.items()
        ],
    )


def write_report(journal: Journal, docs: Path) -> None:
    page = Page(docs, "performance")
    if runs := journal.runs(set="vroom"):
        _report_vroom(page, runs)
    if runs := journal.runs(set="small"):
        _report_small(page, runs)
    if runs := journal.runs(set="tight"):
        _report_tight(page, runs)
    _report_objectives(page, journal)
    page.table(
        "refusals",
        ["file", "seconds", "exit status", "message"],
        [[run["file"], number(run["seconds"], 1), run["status"], run["cause"]] for run in journal.runs(set="refusals")],
    )
    page.write(journal.runs())


if __name__ == "__main__":
    script.run("planners", __doc__, "set", SETS, write_report, one_core=["tight", "fewest"])

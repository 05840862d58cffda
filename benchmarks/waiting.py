"""Where users wait: anytime search beside PyVRP, a second thread, large instances, a cluster, and the first run."""

from __future__ import annotations

import argparse
import contextlib
import json
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dpframe
from common import cases, options, solving, summary, trees
from common.cases import Case
from common.journal import Journal, Run
from common.report import Report, number, percent
from peers import process

DUELS, DUEL_SECONDS = {"cvrp-x": 4, "homberger": 1}, 20
"""One instance in so many."""
TSP_SECONDS, LARGE_SECONDS, LONGER = 10, 90, {"pla85900": 300}
THREADED = {"cvrp-x/X-n459-k26.vrp": 10_000, "homberger/RC1_4_1.vrp": 8000}
"""With their rounds."""
SPREAD = "Ghent1"
RELEASE, FIRST_SOLVE = "3184e08", ("solve", "examples/instances/deliveries.vrp", "--time-limit", "2")
REPEATS = 3


def _without_history(run: Run) -> Run:
    return run | {"history": []}


def _duel(case: Case) -> Run:
    instance, settings = dpframe.read(case.path), {"time_limit": DUEL_SECONDS, "threads": 1}
    solving.warm_up(instance, **settings)
    with ThreadPoolExecutor(1) as beside:
        theirs = beside.submit(process.run, "with_pyvrp", instance, DUEL_SECONDS)
        ours = solving.with_gaps(case, solving.timed(instance, **settings))
    return _without_history(ours) | {"pyvrp": case.gap(theirs.result()["cost"])}


def duels(arguments: argparse.Namespace, journal: Journal) -> None:
    for name, every in DUELS.items():
        for case in cases.load(arguments.instances / name)[::every]:
            journal.once({"section": name, "instance": case.name}, _duel, case)


def tours(arguments: argparse.Namespace, journal: Journal) -> None:
    listed = [case for case in cases.load(arguments.instances / "tsplib") if case.nodes <= 1002]
    for case in listed[::4]:
        key = {"section": "tsplib", "instance": case.name}
        journal.once(key, lambda case=case: _without_history(solving.solve_case(case, time_limit=TSP_SECONDS)))


def _speed_up(path: Path, rounds: int) -> Run:
    instance = dpframe.read(path)
    solving.warm_up(instance, time_limit=1)
    runs = [[solving.timed(instance, rounds=rounds, threads=threads) for threads in (1, 2)] for _ in range(REPEATS)]
    same = len({run["cost"] for pair in runs for run in pair}) == 1
    return {"ratios": [one["seconds"] / two["seconds"] for one, two in runs], "same": same, "rounds": rounds}


def threads(arguments: argparse.Namespace, journal: Journal) -> None:
    for file, rounds in THREADED.items():
        journal.once({"section": "threads", "instance": Path(file).stem}, _speed_up, arguments.instances / file, rounds)


def _solve(case: Case, *flags: str) -> subprocess.Popen[str]:
    command = ["solve", str(case.path), "--json", "--time-limit", str(LONGER.get(case.name, LARGE_SECONDS)), *flags]
    return subprocess.Popen([sys.executable, "-m", "dpframe", *command], stdout=subprocess.PIPE, text=True)


def _outcome(case: Case, solver: subprocess.Popen[str]) -> Run:
    record = json.loads(solver.communicate()[0])
    return {
        "gap": case.gap(record["cost"]),
        "nodes": case.nodes,
        **{key: record[key] for key in ("cost", "seconds", "rounds")},
    }


def large(arguments: argparse.Namespace, journal: Journal) -> None:
    for name in ("cvrp-xxl", "tsplib-large"):
        for case in cases.load(arguments.instances / name):
            journal.once({"section": name, "instance": case.name}, lambda case=case: _outcome(case, _solve(case)))


@contextlib.contextmanager
def _cluster() -> Iterator[tuple[str, list[int]]]:
    """Its address, and the ids of its two workers' processes."""
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        yield cluster.scheduler_address, [nanny.pid for nanny in cluster.workers.values()]


def _spread(case: Case, kill: bool) -> Run:
    with _cluster() as (address, workers):
        solver = _solve(case, "--scheduler", address)
        if kill:
            time.sleep(LARGE_SECONDS / 2)
            os.kill(workers[0], signal.SIGKILL)
        return _outcome(case, solver)


def cluster(arguments: argparse.Namespace, journal: Journal) -> None:
    (case,) = (case for case in cases.load(arguments.instances / "cvrp-xxl") if case.name == SPREAD)
    for kill in (False, True):
        journal.once({"section": "cluster", "instance": case.name, "kill": kill}, _spread, case, kill)


def _cold_seconds(tree: Path) -> float:
    with tempfile.TemporaryDirectory() as cache:
        start, environment = time.perf_counter(), trees.environment(tree) | {"DPFRAME_CACHE": cache}
        subprocess.run(
            [sys.executable, "-m", "dpframe", *FIRST_SOLVE], cwd=tree, env=environment, check=True, capture_output=True
        )
        return time.perf_counter() - start


def first_run(arguments: argparse.Namespace, journal: Journal) -> None:
    with trees.of_commit(RELEASE) as release:
        for turn in range(REPEATS):
            key = {"section": "first run", "turn": turn}
            journal.once(key, lambda: {"seconds": _cold_seconds(options.ROOT), "release": _cold_seconds(release)})


SECTIONS = {
    "duels": duels,
    "tours": tours,
    "threads": threads,
    "large": large,
    "cluster": cluster,
    "first-run": first_run,
}


def _duel_row(name: str, runs: list[Run]) -> list[object]:
    ours, theirs = summary.mean(runs, "gap") or 0, summary.mean(runs, "pyvrp") or 0
    behind = max(runs, key=lambda run: run["gap"] - run["pyvrp"])
    closest = f"{behind['gap'] - behind['pyvrp']:+.2f} on {behind['instance']}"
    return [name, len(runs), percent(ours), percent(theirs), number(ours / theirs), closest]


def write_report(journal: Journal, docs: Path) -> None:
    report = Report(docs, "waiting", "Anytime search: threads, large instances and the first run")
    report.text("Default settings, one run on each instance. A gap is the excess over the best-known cost.")
    note = f"{DUEL_SECONDS} s, one thread each, side by side. Of cvrp-x, every fourth by size, from the smallest."
    columns = ["set", "instances", "dpframe, mean gap", "PyVRP", "ratio", "least lead, points (+ is behind)"]
    report.table(
        "Beside PyVRP", note, columns, [_duel_row(name, runs) for name in DUELS if (runs := journal.runs(section=name))]
    )

    runs = journal.runs(section="tsplib")
    rows = [
        [
            len(runs),
            percent(summary.mean(runs, "gap")),
            percent(summary.worst(runs, "gap")),
            sum(run["gap"] <= 0 for run in runs),
        ]
    ]
    note = f"Every fourth of tsplib up to 1,002 nodes, by size, for {TSP_SECONDS} s on all cores."
    report.table("Tours", note, ["instances", "mean gap", "worst gap", "at the optimum"], rows * bool(runs))

    rows = [
        [
            run["instance"],
            f"{run['rounds']:,}",
            number(statistics.median(run["ratios"])),
            ", ".join(map(number, run["ratios"])),
            "yes" if run["same"] else "no",
        ]
        for run in journal.runs(section="threads")
    ]
    note = "The time on one thread over that on two, for the whole search at fixed rounds."
    report.table("A second thread", note, ["instance", "rounds", "median", "each turn", "same cost"], rows)

    places = {None: "all cores", False: "two Dask workers", True: "the same, one killed halfway"}
    runs = [run for name in ("cvrp-xxl", "tsplib-large", "cluster") for run in journal.runs(section=name)]
    rows = [
        [run["instance"], f"{run['nodes']:,}", places[run.get("kill")], number(run["seconds"], 0), percent(run["gap"])]
        for run in runs
    ]
    note = """
        Through `dpframe solve`, reading included. The Dask workers have one thread each, and share the machine with
        their scheduler and the client. Dask restarts the one that is killed.
    """
    report.table("Large instances", note, ["instance", "nodes", "on", "seconds", "gap"], rows)

    rows = [
        [number(run["seconds"], 1), number(run["release"], 1), number(run["seconds"] / run["release"])]
        for run in journal.runs(section="first run")
    ]
    note = f"`dpframe {' '.join(FIRST_SOLVE)}` from an empty cache, start-up included, in turns with commit {RELEASE}."
    report.table("The first run", note, ["seconds", f"{RELEASE}, seconds", "ratio"], rows)
    report.write(journal.runs())


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--sections", SECTIONS)
    arguments = parser.parse_args()
    journal = Journal(arguments.output / "waiting.jsonl")
    try:
        for section in [] if arguments.report_only else arguments.sections:
            SECTIONS[section](arguments, journal)
    finally:
        write_report(journal, arguments.docs)


if __name__ == "__main__":
    main()

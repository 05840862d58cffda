"""dpframe at its limits: fleets with no vehicle to spare, 100,000 nodes, and how well it keeps to a time limit."""

from __future__ import annotations

import argparse
import itertools
import tempfile
import time
from pathlib import Path

import numpy as np

import dpframe
from common import cases, machine, options, solving, summary
from common.cases import Case
from common.journal import Journal, Run
from common.report import Report, number

FAMILIES = ("A", "B", "E", "P")
FLEET_SECONDS, HUGE_SECONDS = 10, 15
OVERRUN_FILES = ("uniform-cvrp100/cvrp100-000.vrp", "cvrp-x/X-n1001-k43.vrp", "tsplib/fnl4461.tsp", "solomon/R102.txt")
OVERRUN_SECONDS = (0.2, 1, 3)


class _Found(Exception):
    """Ends a search at its first solution."""


def _first_solution(case: Case, limit: float) -> Run:
    instance = dpframe.read(case.path, vehicles=int(case.name.rpartition("-k")[2]))
    solving.warm_up(instance, time_limit=limit)

    def stop(result: dpframe.Result) -> None:
        raise _Found(result.routes)

    start = time.perf_counter()
    try:
        dpframe.solve(instance, time_limit=limit, on_best=stop)
    except _Found as found:
        return {"seconds": time.perf_counter() - start, "cost": dpframe.verify(instance, found.args[0])}
    return {"seconds": None, "cost": None}


def fleet(arguments: argparse.Namespace, journal: Journal) -> None:
    listed = [case for case in cases.load(arguments.instances / "cvrp-classic") if case.name.split("-")[0] in FAMILIES]
    limit = FLEET_SECONDS * arguments.time_scale
    for case in cases.spread(listed, arguments.every):
        key = {"section": "fleet", "family": case.name[0], "instance": case.name, "limit": limit}
        journal.once(key, _first_solution, case, limit)


def _write_random(path: Path, kind: str, nodes: int) -> Path:
    """Written here, because a generator's dense tables would count towards the peak memory."""
    rng = np.random.default_rng(0)
    lines = [f"TYPE : {kind}", f"DIMENSION : {nodes}", "EDGE_WEIGHT_TYPE : EUC_2D"]
    lines += ["CAPACITY : 100"] * (kind == "CVRP") + ["NODE_COORD_SECTION"]
    lines += [f"{node} {x} {y}" for node, (x, y) in enumerate(rng.integers(100_000, size=(nodes, 2)), 1)]
    if kind == "CVRP":
        lines += ["DEMAND_SECTION", "1 0", *(f"{node} {rng.integers(1, 10)}" for node in range(2, nodes + 1))]
        lines += ["DEPOT_SECTION", "1", "-1"]
    path.write_text("\n".join([*lines, "EOF\n"]))
    return path


def _read_and_solve(path: Path, limit: float) -> Run:
    """Within one limit, as on the command line."""
    start = time.perf_counter()
    instance = dpframe.read(path)
    reading = time.perf_counter() - start
    run = solving.timed(instance, time_limit=max(limit - reading, 0))
    first, second = (*(reading + at for at, _ in run["history"][:2]), None, None)[:2]
    return run | {"seconds": reading + run["seconds"], "first": first, "second": second, "history": run["history"][:1]}


def _solve_huge(kind: str, nodes: int, limit: float) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        solving.warm_up(dpframe.read(_write_random(Path(folder, "small"), kind, 2100)), time_limit=limit)
        return _read_and_solve(_write_random(Path(folder, "huge"), kind, nodes), limit)


def huge(arguments: argparse.Namespace, journal: Journal) -> None:
    limit = HUGE_SECONDS * arguments.time_scale
    for kind, nodes in itertools.product(("TSP", "CVRP"), arguments.nodes):
        key = {"section": "huge", "problem": kind, "nodes": nodes, "limit": limit}
        journal.once(key, machine.in_fresh_process, _solve_huge, kind, nodes, limit)


def _warm_read_and_solve(path: Path, limit: float) -> Run:
    solving.warm_up(dpframe.read(path), time_limit=limit)
    return _read_and_solve(path, limit)


def overrun(arguments: argparse.Namespace, journal: Journal) -> None:
    for file in OVERRUN_FILES[:: arguments.every]:
        for limit in (seconds * arguments.time_scale for seconds in OVERRUN_SECONDS):
            key = {"section": "overrun", "instance": Path(file).stem, "limit": limit}
            journal.once(key, _warm_read_and_solve, arguments.instances / file, limit)


SECTIONS = {"fleet": fleet, "overrun": overrun, "huge": huge}


def write_report(journal: Journal, docs: Path, time_scale: float) -> None:
    report, rows, limit = Report(docs, "limits", "Limits"), [], FLEET_SECONDS * time_scale
    report.text("Default settings on all cores, with kernels already compiled. `dpframe.verify` checks every solution.")
    for family in FAMILIES:
        if runs := journal.runs(section="fleet", family=family, limit=limit):
            seconds = summary.mean(runs, "seconds"), summary.worst(runs, "seconds")
            unsolved = ", ".join(run["instance"] for run in runs if run["cost"] is None)
            rows.append([family, summary.solved(runs), *map(number, seconds), unsolved or "-"])
    note = f"The time to a first solution with the `k` in each name as the fleet limit, given {limit:g} s."
    report.table("Tight fleets", note, ["family", "feasible", "mean seconds", "most seconds", "not solved"], rows)

    rows = [
        [
            run["problem"],
            f"{run['nodes']:,}",
            f"{run['limit']:g} s",
            run["status"],
            number(run["first"]),
            number(run["second"]),
            number(run["seconds"]),
            number(None if run["cost"] is None else 100 * (1 - run["cost"] / run["history"][0][1]), 1, "%"),
            number(run["peak_bytes"] / 1e6, 0),
        ]
        for run in journal.runs(section="huge")
    ]
    note = """
        One instance of each, with uniform points; the CVRP has demands of 1 to 9 and a capacity of 100. Times include
        reading the file, and memory is the peak of the whole process.
    """
    columns = [
        "problem",
        "nodes",
        "limit",
        "status",
        "first solution, s",
        "first gain, s",
        "seconds",
        "gain on the first",
        "peak MB",
    ]
    report.table("Large instances", note, columns, rows)

    rows = [
        [
            run["instance"],
            f"{run['limit']:g} s",
            run["status"],
            *map(number, (run["seconds"], run["seconds"] - run["limit"])),
        ]
        for run in journal.runs(section="overrun")
    ]
    note = "One run each, timed from before reading the file until `dpframe.solve` returns."
    report.table("Keeping to the time limit", note, ["instance", "limit", "status", "seconds", "overrun, s"], rows)
    report.write(journal.runs())


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--sections", SECTIONS)
    parser.add_argument("--every", type=options.positive, default=1, metavar="K", help="run one instance in K")
    parser.add_argument(
        "--nodes",
        type=options.positive,
        nargs="+",
        default=[10_000, 30_000, 100_000],
        help="the sizes of the huge instances",
    )
    parser.add_argument("--time-scale", type=float, default=1.0, help="multiply every time limit by this")
    arguments = parser.parse_args()
    journal = Journal(arguments.output / "limits.jsonl")
    try:
        for section in [] if arguments.report_only else arguments.sections:
            SECTIONS[section](arguments, journal)
    finally:
        write_report(journal, arguments.docs, arguments.time_scale)


if __name__ == "__main__":
    main()

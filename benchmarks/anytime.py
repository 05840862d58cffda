"""dpframe against PyVRP, LKH, OR-Tools and didppy, on the same files with the same wall time.

Each solver's runs are kept in a file of its own under --output. Delete one to measure that solver again.
"""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import attrs
import numpy as np

import dpframe
from common import cases, machine, options, solving, summary
from common.cases import Case
from common.journal import Journal, Run
from common.report import Panel, Report, percent
from dpframe.registry import installed
from peers import process

SOLVERS = {"dpframe": "dpframe", "pyvrp": "PyVRP", "lkh": "LKH", "ortools": "OR-Tools", "didppy": "didppy"}
TSP, CVRP, TSPTW = ("lkh", "ortools", "didppy"), ("pyvrp", "ortools", "didppy"), ("ortools", "didppy")
LEFT_OUT = {"linhp318"}


@attrs.frozen
class Set:
    folder: str
    seconds: float
    peers: tuple[str, ...]
    prefix: str = ""
    nodes: range = range(sys.maxsize)

    def load(self, instances: Path) -> list[Case]:
        listed = [case for case in cases.load(instances / self.folder) if case.name not in LEFT_OUT]
        return [case for case in listed if case.name.startswith(self.prefix) and case.nodes in self.nodes]


SETS = {
    "uniform-cvrp100": Set("uniform-cvrp100", 5, CVRP),
    "xml100": Set("xml100", 5, CVRP),
    "cvrp-x": Set("cvrp-x", 30, CVRP),
    "uniform-tsp100": Set("uniform-tsp100", 1, TSP),
    "tsplib": Set("tsplib", 10, TSP, nodes=range(1003)),
    "atsp": Set("atsp", 10, TSP, nodes=range(172)),
    "tsptw-dumas": Set("tsptw", 10, TSPTW, "Dumas/"),
    "tsptw-potvin-bengio": Set("tsptw", 10, TSPTW, "SolomonPotvinBengio/"),
    "tsptw-afg": Set("tsptw", 10, TSPTW, "AFG/"),
    "tsptw-gendreau": Set("tsptw", 10, TSPTW, "GendreauDumasExtended/"),
    "tsptw-ohlmann-thomas": Set("tsptw", 10, TSPTW, "OhlmannThomas/"),
    "solomon": Set("solomon", 30, ("pyvrp", "ortools")),
    "sop": Set("sop", 10, ("didppy",)),
    "large": Set("tsplib", 60, TSP, nodes=range(1003, sys.maxsize)),
}

INTRODUCTION = """
    Every solver starts from the parsed instance and gets the same wall time, which includes building its model or
    heatmap and excludes imports and the one-time compile. dpframe uses all cores on one instance at a time. The others
    use one thread each, with as many runs side by side as there are cores, so dpframe gets more processor time.
    Each solver makes one run on each instance, and `dpframe.verify` checks and costs its solution. A gap is the excess
    over the best-known cost, and means are over the feasible runs. Where a set is sampled, the sample is spread evenly
    over its sizes. `tsplib` goes up to 1,002 nodes, `atsp` up to 171, and `large` holds the TSPLIB files beyond.
    linhp318 is left out, because the other solvers would ignore its fixed edge.

    | solver | set-up |
    | --- | --- |
    | dpframe | default settings; the SOP uses the example plugin |
    | PyVRP | default settings |
    | LKH | one trial, then default runs with new seeds until time is out; `INITIAL_PERIOD = 100` on `large` |
    | OR-Tools | guided local search on matrices, from cheapest arcs (TSP), savings (CVRP) or insertion (time windows) |
    | didppy | LNBS with load or time as a resource, cheapest-arc dual bounds, and a look-ahead on deadlines |
"""


@attrs.frozen
class Job:
    set: str
    case: Case
    solver: str
    limit: float

    @property
    def key(self) -> Run:
        return {"solver": self.solver, "set": self.set, "instance": self.case.name, "limit": self.limit}

    def measure(self) -> Run:
        if self.solver == "dpframe":
            return solving.solve_case(self.case, time_limit=self.limit)
        run = process.run(f"with_{self.solver}", dpframe.read(self.case.path), self.limit)
        return solving.with_gaps(self.case, run)


def plan(arguments: argparse.Namespace, solvers: list[str], every: int) -> list[Job]:
    def jobs(name: str, each: Set) -> list[Job]:
        able = [solver for solver in solvers if solver in ("dpframe", *each.peers) and solver in arguments.solvers]
        sample = cases.spread(each.load(arguments.instances), every)
        return [Job(name, case, solver, each.seconds * arguments.time_scale) for case in sample for solver in able]

    return cases.interleave(jobs(name, SETS[name]) for name in arguments.sets)


def load_sop_plugin() -> None:
    if "sop" not in installed().named("problem"):
        examples = options.ROOT / "examples"
        found = sorted([*examples.glob("*sop*/**/*sop.py"), *examples.glob("*sop*/**/*sop/__init__.py")])
        if not found:
            raise SystemExit("the set sop needs the example plugin; install it, or leave the set out with --sets")
        installed().load(found[0])


def run(arguments: argparse.Namespace, journals: dict[str, Journal]) -> None:
    plans = (
        plan(arguments, ["dpframe"], arguments.every),
        plan(arguments, list(SOLVERS)[1:], arguments.peer_every or arguments.every),
    )
    ours, theirs = ([job for job in jobs if job.key not in journals[job.solver]] for jobs in plans)
    for who, jobs, lanes in (("dpframe", ours, 1), ("peers", theirs, machine.cores())):
        minutes = sum(job.limit for job in jobs) / lanes / 60
        print(f"{who}: {len(jobs)} runs to do, with time limits that add up to {minutes:.1f} minutes", file=sys.stderr)
    if arguments.dry_run:
        return
    if "sop" in arguments.sets:
        load_sop_plugin()

    def finish(job: Job) -> None:
        journals[job.solver].once(job.key, job.measure)

    for job in ours:
        finish(job)
    # Threads suffice: each only waits for a peer's process.
    with ThreadPoolExecutor(machine.cores()) as pool:
        list(pool.map(finish, theirs))


def _figures(runs: list[Run]) -> list[str]:
    gaps = summary.mean(runs, "gap"), summary.worst(runs, "gap")
    return [summary.used(runs, "threads"), summary.solved(runs), *map(percent, gaps)]


def _duel(ours: list[Run], theirs: list[Run]) -> str:
    """On how many instances dpframe is better, level and worse. No solution is worse than any."""
    mine = {run["instance"]: run["gap"] for run in ours}
    pairs = np.nan_to_num(np.array([(mine[run["instance"]], run["gap"]) for run in theirs], float), nan=1e18)
    lead = pairs[:, 1] - pairs[:, 0]
    return " / ".join(str(count.sum()) for count in (lead > 1e-4, abs(lead) <= 1e-4, lead < -1e-4))


def write_report(journals: dict[str, Journal], docs: Path, time_scale: float = 1.0) -> None:
    alone, beside, panels, everything = [], [], [], []
    for name, each in SETS.items():
        limit, solvers = each.seconds * time_scale, ("dpframe", *each.peers)
        groups = [journals[solver].runs(set=name, limit=limit) for solver in solvers]
        everything += [run for group in groups for run in group]
        if own := groups[0]:
            proved = sum(run["status"] == "optimal" for run in own)
            alone.append([name, f"{limit:g} s", *_figures(own), proved, summary.used(own, "heatmap")])
        shared = dict(zip(solvers, summary.on_common_instances(groups), strict=True))
        times, curves = np.geomspace(limit / 200, limit * process.LATE, 120), {}
        for solver, runs in shared.items():
            if runs:
                duel = _duel(shared["dpframe"], runs) if own and solver != "dpframe" else ""
                if any(groups[1:]):
                    beside.append([name, f"{limit:g} s", SOLVERS[solver], *_figures(runs), duel])
                curves[SOLVERS[solver]] = [(at, summary.mean_gap_at(runs, at)) for at in times]
        panels.append(Panel(f"{name}, {max(map(len, shared.values()))} instances", "seconds", curves))
    faults = [[SOLVERS[run["solver"]], run["instance"], run["fault"]] for run in everything if run.get("fault")]

    report, figures = Report(docs, "anytime", "Anytime search"), ["threads", "feasible", "mean gap", "worst gap"]
    report.text(INTRODUCTION)
    columns = ["set", "time", *figures, "proved optimal", "heatmap"]
    report.table("dpframe", "On every instance that it ran.", columns, alone)
    note = """
        On the instances of each set that all its solvers ran. The last column counts the instances on which dpframe
        did better than that solver, as well, and worse.
    """
    columns = ["set", "time", "solver", *figures, "dpframe better / level / worse"]
    report.table("Beside other solvers", note, columns, beside)
    report.text("In the plots, a curve starts once the solver has a solution for every instance.")
    report.plot("gaps", "Mean gap against time", panels, steps=True)
    note = "Each of these runs counts with the valid solutions that it found."
    report.table("Runs with a fault", note, ["solver", "instance", "fault"], faults)
    report.write(everything)


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--sets", SETS)
    options.add_selection(parser, "--solvers", SOLVERS)
    parser.add_argument("--every", type=options.positive, default=1, metavar="K", help="run one instance in K")
    parser.add_argument("--peer-every", type=options.positive, metavar="K", help="the same for the other solvers")
    parser.add_argument("--time-scale", type=float, default=1.0, help="multiply every time limit by this")
    parser.add_argument("--dry-run", action="store_true", help="only say how long the remaining runs would take")
    arguments = parser.parse_args()
    journals = {solver: Journal(arguments.output / f"anytime-{solver}.jsonl") for solver in SOLVERS}
    try:
        if not arguments.report_only:
            run(arguments, journals)
    finally:
        if not arguments.dry_run:
            write_report(journals, arguments.docs, arguments.time_scale)


if __name__ == "__main__":
    main()

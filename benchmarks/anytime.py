"""Anytime search at equal processor time: beside PyVRP, LKH, didppy and OR-Tools, and with and without a model."""

from __future__ import annotations

import argparse
import functools
import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import attrs
import numpy as np

import dpframe
from common import cases, lanes, options, sets, solving, summary
from common.cases import Case
from common.journal import Journal, Run
from common.page import Page
from common.plots import Panel
from common.report import percent
from common.sets import Part
from peers import process

OURS, GENERAL = "dpframe", "OR-Tools"
PEERS = {"PyVRP": "with_pyvrp", "LKH": "with_lkh", "didppy": "with_didppy", GENERAL: "with_ortools"}
PLAIN = "distance"
UNLISTED = "ortec-vrptw"
"""The set without best-known costs. Its gaps are to the best solution that any run of a table found."""
LEVEL = 1e-4
"""Gaps that differ by less are the same."""


@attrs.frozen
class Set:
    part: Part
    every: int
    seconds: float
    peers: tuple[str, ...]
    """The specialist first."""
    model: str | None = None
    """Who runs against the plain heatmap."""

    def load(self, instances: Path) -> list[Case]:
        if self.part.folder == UNLISTED:
            return [Case(path.stem, path, 0, math.nan) for path in sorted((instances / UNLISTED).glob("*.txt"))]
        return self.part.load(instances)[:: self.every]


ROUTES, TOURS = ("PyVRP", GENERAL), ("LKH",)
SETS = {
    "xml100": Set(Part("xml100"), 5, 5, ROUTES),
    "cvrp-x": Set(Part("cvrp-x"), 4, 20, ROUTES, OURS),
    "solomon": Set(Part("solomon"), 2, 10, ROUTES),
    "homberger": Set(Part("homberger"), 1, 20, ROUTES, "gcn-routes"),
    UNLISTED: Set(Part(UNLISTED), 1, 20, ROUTES, "gcn-routes"),
    "tsplib": Set(Part("tsplib", nodes=range(1000)), 4, 10, TOURS, OURS),
    "tsplib, large": Set(Part("tsplib", nodes=range(1000, sys.maxsize)), 1, 30, TOURS),
    "atsp": Set(Part("atsp"), 1, 10, TOURS),
    "tsptw": Set(Part("tsptw"), 3, 10, ("didppy",)),
    "sop": Set(Part("sop"), 1, 10, ("didppy",)),
}
EXPERIMENTS = {
    "peers": {name: (OURS, *each.peers) for name, each in SETS.items() if each.peers == ROUTES},
    "tours": {name: (OURS, *each.peers) for name, each in SETS.items() if each.peers != ROUTES},
    "models": {name: (each.model, PLAIN) for name, each in SETS.items() if each.model},
}
"""By set, who runs: dpframe at its defaults, a peer, or dpframe with the heatmap of that name."""


def _measure(case: Case, solver: str, limit: float) -> Run:
    if case.path.suffix == ".sop":
        sets.load_sop_plugin()
    instance = dpframe.read(case.path)
    if solver in PEERS:
        run = process.run(PEERS[solver], instance, limit)
    else:
        run = solving.solve(instance, time_limit=limit, threads=1, **({} if solver == OURS else {"heatmap": solver}))
        run["fault"] = "found its solution late" * any(at > process.LATE * limit for at, _ in run["history"])
    return run | {"known": None if math.isnan(case.best_known) else case.best_known, "decimals": case.decimals}


def _key(name: str, solver: str, time_scale: float) -> Run:
    return {"set": name, "solver": solver, "limit": SETS[name].seconds * time_scale}


def run(arguments: argparse.Namespace, journal: Journal) -> None:
    def jobs(name: str, solvers: Sequence[str]) -> Iterator[tuple[Run, functools.partial[Run]]]:
        for case in cases.spread(SETS[name].load(arguments.instances))[: arguments.count]:
            for solver in solvers:
                key = _key(name, solver, arguments.time_scale) | {"instance": case.name}
                yield key, functools.partial(_measure, case, solver, key["limit"])

    for experiment in arguments.experiments:
        lanes.run(journal, [job for name, solvers in EXPERIMENTS[experiment].items() for job in jobs(name, solvers)])


def _with_gaps(run: Run, others: Sequence[Run]) -> Run:
    found = [other["cost"] for other in others if other["instance"] == run["instance"] and other["cost"] is not None]
    reference = run["known"] or min(found, default=math.nan)
    return solving.with_gaps(Case(run["instance"], Path(), 0, reference, run["decimals"]), run)


def _measured(journal: Journal, experiment: str, time_scale: float) -> dict[str, dict[str, list[Run]]]:
    """By set and solver, the runs on the instances that all its solvers have. Nothing while a solver has no run."""
    found = {}
    for name, solvers in EXPERIMENTS[experiment].items():
        groups = summary.on_common_instances([journal.runs(**_key(name, solver, time_scale)) for solver in solvers])
        if not all(groups):
            return {}
        runs = [run for group in groups for run in group]
        found[name] = {
            who: [_with_gaps(run, runs) for run in group] for who, group in zip(solvers, groups, strict=True)
        }
    return found


def _figure(runs: Sequence[Run]) -> str:
    """No mean over the solved instances alone, which would flatter."""
    solved = all(run["cost"] is not None for run in runs)
    return percent(summary.mean(runs, "gap")) if solved else f"solves {summary.solved(runs)}"


def _duel(ours: Sequence[Run], theirs: Sequence[Run]) -> str:
    """On how many instances ``ours`` are better, level and worse. No solution is worse than any."""
    mine = {run["instance"]: run["gap"] for run in ours}
    pairs = np.nan_to_num(np.array([(mine[run["instance"]], run["gap"]) for run in theirs], float), nan=1e18)
    lead = pairs[:, 1] - pairs[:, 0]
    return " / ".join(str(count.sum()) for count in (lead > LEVEL, abs(lead) <= LEVEL, lead < -LEVEL))


def _panel(name: str, by_solver: dict[str, list[Run]]) -> Panel:
    limit = by_solver[OURS][0]["limit"]
    times = np.geomspace(limit / 200, limit * process.LATE, 120)
    curves = {solver: [(at, summary.mean_gap_at(runs, at)) for at in times] for solver, runs in by_solver.items()}
    return Panel(f"{name}, {len(by_solver[OURS])} instances", "seconds", curves)


def _peers_row(name: str, by_solver: dict[str, list[Run]]) -> list[object]:
    ours, peers = by_solver[OURS], SETS[name].peers
    cells = [f"{_figure(by_solver[peer])} ({_duel(ours, by_solver[peer])})" for peer in peers]
    return [name, len(ours), f"{ours[0]['limit']:g}", _figure(ours), peers[0], *cells]


def _models_row(name: str, by_heatmap: dict[str, list[Run]]) -> list[object]:
    # The default is the plain heatmap too where an instance has no coordinates.
    learned = [run for run in by_heatmap[SETS[name].model] if run["heatmap"] != PLAIN]
    guided, plain = summary.on_common_instances([learned, by_heatmap[PLAIN]])
    model = summary.used(guided, "heatmap")
    solved = guided and all(run["cost"] is not None for run in (*guided, *plain))
    gain = summary.gain(guided, plain) if solved else "-"
    return [name, len(guided), f"`{model}`", _figure(guided), _figure(plain), gain, _duel(guided, plain)]


def write_report(journal: Journal, docs: Path, time_scale: float = 1.0) -> None:
    page = Page(docs, "performance")
    peers, tours, models = (_measured(journal, experiment, time_scale) for experiment in EXPERIMENTS)
    page.plot("peers", [_panel(name, by_solver) for name, by_solver in peers.items()], steps=True)
    columns = ["Set", "Instances", "Seconds", "dpframe", "Specialist", "Its gap"]
    page.table("peers", [*columns, GENERAL], [_peers_row(name, by_solver) for name, by_solver in peers.items()])
    page.table("tours", columns, [_peers_row(name, by_solver) for name, by_solver in tours.items()])
    columns = ["Set", "Instances", "Model", "Its gap", f"`{PLAIN}`", "The model's gain", "Better / level / worse"]
    page.table("models", columns, [_models_row(name, by_heatmap) for name, by_heatmap in models.items()])
    page.write(journal.runs())
    for run in journal.runs():
        if run["fault"]:
            print(f"{run['solver']} on {run['instance']} {run['fault']}")


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--experiments", EXPERIMENTS)
    parser.add_argument("--count", type=options.positive, default=sys.maxsize, metavar="N", help="most instances a set")
    parser.add_argument("--time-scale", type=float, default=1.0, help="multiply every time limit by this")
    arguments = parser.parse_args()
    journal = Journal(arguments.output / "anytime.jsonl")
    try:
        if not arguments.report_only:
            run(arguments, journal)
    finally:
        write_report(journal, arguments.docs, arguments.time_scale)


if __name__ == "__main__":
    main()

"""Fleets that only just suffice, and optional stops."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import dpframe
from common import cases, options, solving, summary
from common.journal import Journal, Run
from common.page import Page
from common.report import number, percent
from dpframe.registry import installed

SOLOMON_FLEETS = {"R102": 17, "R202": 4, "RC101": 15, "RC201": 4}
Jobs = Iterator[tuple[str, Callable[[], Run]]]


def _measure(path: Path, seconds: float, threads: int | None, known: float = 0, vehicles: int | None = None) -> Run:
    instance = dpframe.read(path, vehicles=vehicles)
    dpframe.solve(instance, rounds=64, beam_size=16)
    run = solving.timed(instance, time_limit=seconds, threads=threads)
    history, cost = run.pop("history"), run["cost"]
    if cost is not None and "scores" in instance.extras:
        cost, known = cost - float(instance.extras["scores"].sum()), -known
    gap = 100 * (cost - known) / abs(known) if known and cost is not None else None
    return run | {"first": history[0][0] if history else None, "gap": gap, "vehicles": instance.vehicles}


def fleets(instances: Path) -> Jobs:
    yield "two-vans", lambda: _measure(instances.parent / "cases" / "fleets" / "two-vans.vrp", 10, 1)
    for name, count in SOLOMON_FLEETS.items():
        yield name, lambda name=name, count=count: _measure(instances / "solomon" / f"{name}.txt", 10, 1, 0, count)


def _against_listed(folder: Path, plugin: Path, suffix: str, seconds: float, threads: int | None) -> Jobs:
    installed().load(plugin)
    for row in cases.listed(folder):
        settings = seconds, threads, float(row["cost"]), int(row["routes"]) if row.get("routes") else None
        yield row["name"], lambda name=row["name"], settings=settings: _measure(folder / (name + suffix), *settings)


def li_lim(instances: Path) -> Jobs:
    return _against_listed(instances / "li-lim", instances.parent / "cases" / "plugins" / "pdptw.py", ".txt", 10, 1)


def orienteering(instances: Path) -> Jobs:
    plugin = options.ROOT / "examples" / "orienteering" / "dpframe_orienteering.py"
    return _against_listed(instances / "orienteering", plugin, ".oplib", 10, None)


SETS: dict[str, tuple[Callable[[Path], Jobs], int, str]] = {
    "fleets": (fleets, 10, "Solomon's R102, R202, RC101 and RC201 with 17, 4, 15 and 4 vehicles, and 26 stops for two"),
    "li-lim": (li_lim, 10, "The best-known fleets, through a plugin of one page with no policy and no search code"),
    "orienteering": (orienteering, 10, "The example plugin"),
}


def write_report(journal: Journal, docs: Path) -> None:
    page, rows = Page(docs, "performance"), []
    for name, (_, seconds, setting) in SETS.items():
        if runs := journal.runs(set=name):
            gaps = (percent(figure(runs, "gap")) for figure in (summary.mean, summary.worst))
            budget = f"{seconds} s", summary.used(runs, "threads")
            rows.append([name, *budget, summary.solved(runs), number(summary.worst(runs, "first")), *gaps, setting])
    columns = ["set", "time", "threads", "solved", "slowest first solution, s", "mean gap", "worst gap", "setting"]
    page.table("constraints", columns, rows)
    page.write(journal.runs())


def main() -> None:
    parser: argparse.ArgumentParser = options.parser(__doc__)
    options.add_selection(parser, "--sets", SETS)
    arguments = parser.parse_args()
    journal = Journal(arguments.output / "constraints.jsonl")
    try:
        for name in [] if arguments.report_only else arguments.sets:
            for instance, measure in SETS[name][0](arguments.instances):
                journal.once({"set": name, "instance": instance}, measure)
    finally:
        write_report(journal, arguments.docs)


if __name__ == "__main__":
    main()

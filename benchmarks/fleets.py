"""The general problem, vrp: real fleets beside PyVRP, and a plain CVRP beside the plugin that is made for it."""

from __future__ import annotations

import functools
import itertools
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dpframe
from common import cases, script, summary, variants
from common.journal import Journal, Run
from common.page import Page
from common.report import number, percent
from common.script import Jobs
from dpframe.registry import installed
from peers import pyvrp_files

FOLDERS = ("hfvrp", "mdvrptw", "pcvrptw", "vrpb", "multi-trip", "site-dependent")
PLUGINS = ("cvrp", "vrp", "plain")


def _gap(cost: float | None, known: str | float) -> float | None:
    return None if cost is None else 100 * (cost / float(known) - 1)


def _warm_up(subject: Any, **settings: Any) -> None:
    dpframe.solve(subject, rounds=64, beam_size=16, threads=1, **settings)


def _outcome(result: dpframe.Result, known: str | float) -> Run:
    first = result.history[0][0] if result.history else None
    return {"cost": result.cost, "gap": _gap(result.cost, known), "seconds": result.seconds, "first": first}


def _alone(subject: Any, known: str | float, seconds: float, **settings: Any) -> Run:
    _warm_up(subject, **settings)
    return _outcome(dpframe.solve(subject, time_limit=seconds, threads=1, **settings), known)


def _beside_pyvrp(path: Path, row: dict[str, str]) -> Run:
    rounding = row["rounding"].replace("none", "exact")
    instance = dpframe.read(path)
    _warm_up(instance)
    theirs = pyvrp_files.start(path, rounding, 20)
    result = dpframe.solve(instance, time_limit=20, threads=1)
    run = _outcome(result, row["cost"]) | {"pyvrp": _gap(theirs(), row["cost"]), "accepted": False}
    if result.cost is not None:
        with tempfile.TemporaryDirectory() as folder:
            dpframe.write(Path(folder, "answer.sol"), instance, result)
            checked = pyvrp_files.cost_of(path, rounding, Path(folder, "answer.sol"))
        run["accepted"] = checked is not None and abs(checked / result.cost - 1) < 1e-4
    return run


def dialect(name: str, instances: Path) -> Jobs:
    for row in cases.listed(instances / name):
        yield {"instance": row["name"]}, functools.partial(_beside_pyvrp, instances / name / f"{row['name']}.vrp", row)


def li_lim(instances: Path) -> Jobs:
    for row in cases.listed(instances / "li-lim"):
        instance = dpframe.read(instances / "li-lim" / f"{row['name']}.txt", vehicles=int(row["routes"]))
        yield {"instance": row["name"]}, functools.partial(_alone, instance, row["cost"], 10)


def sixteen_variants(instances: Path) -> Jobs:
    known = {row["name"]: row["cost"] for row in cases.listed(instances / "sixteen-variants")}
    for path, row in itertools.product(sorted((instances / "sixteen-variants").glob("*.npz")), range(5)):
        name, problem = variants.load(path, row)
        yield {"instance": name, "variant": path.stem}, functools.partial(_alone, problem, known[name], 2)


def plain_cvrp(instances: Path) -> Jobs:
    installed().load(instances.parent / "cases" / "plugins" / "plain.py")
    for case, plugin in itertools.product(cases.load(instances / "cvrp-x")[::4], PLUGINS):
        measure = functools.partial(_alone, dpframe.read(case.path), case.best_known, 5, plugin=plugin)
        yield {"instance": case.name, "plugin": plugin}, measure


SETS: dict[str, Callable[[Path], Jobs]] = {name: functools.partial(dialect, name) for name in FOLDERS}
SETS |= {"li-lim": li_lim, "sixteen-variants": sixteen_variants, "cvrp-x": plain_cvrp}


def _gaps(runs: list[Run]) -> list[str]:
    return [summary.solved(runs), percent(summary.mean(runs, "gap")), percent(summary.worst(runs, "gap"))]


def _beside_pyvrp_row(name: str, runs: list[Run]) -> list[str]:
    answered = [run for run in runs if run["pyvrp"] is not None]
    wins = sum(run["gap"] is not None and run["gap"] <= run["pyvrp"] for run in answered)
    theirs = [f"{len(answered)} of {len(runs)}", percent(summary.mean(runs, "pyvrp")), f"{wins} of {len(answered)}"]
    return [
        name,
        *_gaps(runs),
        number(summary.worst(runs, "first")),
        str(sum(run["accepted"] for run in runs)),
        *theirs,
    ]


def write_report(journal: Journal, docs: Path) -> None:
    page, gaps = Page(docs, "performance"), ["solved", "mean gap", "worst gap"]
    page.table(
        "fleets",
        ["set", *gaps, "slowest first solution, s", "accepted", "PyVRP solved", "PyVRP mean gap", "at or below PyVRP"],
        [_beside_pyvrp_row(name, runs) for name in FOLDERS if (runs := journal.runs(set=name))],
    )
    pairs, mixes = journal.runs(set="li-lim"), journal.runs(set="sixteen-variants")
    if pairs:
        page.table("pairs", ["set", *gaps], [["li-lim", *_gaps(pairs)]])
    if mixes:
        names = dict.fromkeys(run["variant"] for run in mixes)
        rows = [[name, *_gaps(journal.runs(variant=name))] for name in names]
        page.table("variants", ["variant", *gaps], [*rows, ["all", *_gaps(mixes)]])
    page.table(
        "plugins",
        ["plugin", *gaps],
        [[plugin, *_gaps(runs)] for plugin in PLUGINS if (runs := journal.runs(plugin=plugin))],
    )
    page.write(journal.runs())


if __name__ == "__main__":
    script.run("fleets", __doc__, "set", SETS, write_report)

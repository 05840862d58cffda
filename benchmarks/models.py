"""What the shipped models add at equal time: their corrections in one pass, and their heat in anytime search."""

from __future__ import annotations

import functools
import multiprocessing
import statistics
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import dpframe
from common import cases, script, solving, summary
from common.journal import Journal, Run
from common.report import Report, number, percent
from common.script import Jobs
from dpframe_gcn import Gcn

SETS = ("uniform-tsp100", "uniform-cvrp100", "xml100")
BEAM, WIDER = 10_000, 12_000
"""The uncorrected pass gets the wider beam, which more than pays for the corrector."""
SECONDS = 20


def _uncorrected(problem: dpframe.Problem) -> Any:
    return Gcn()(problem)


def _brief(run: Run) -> Run:
    return {name: run[name] for name in ("cost", "seconds")}


def _passes(case: cases.Case) -> Run:
    instance = dpframe.read(case.path)
    variants = {"with": {"beam_size": BEAM}, "without": {"beam_size": WIDER, "heatmap": _uncorrected}}
    runs = {name: _brief(solving.solve(instance, **settings)) for name, settings in variants.items()}
    return {name: run | {"gap": case.gap(run["cost"])} for name, run in runs.items()}


def score(instances: Path) -> Jobs:
    for name in SETS:
        for case in cases.load(instances / name):
            yield {"set": name, "instance": case.name}, functools.partial(_passes, case)


def _search(path: Path, heatmap: str) -> Run:
    return _brief(solving.solve(dpframe.read(path), heatmap=heatmap, time_limit=SECONDS, threads=1))


def anytime(instances: Path) -> Jobs:
    def side_by_side(path: Path, model: str, case: cases.Case | None) -> Run:
        """Without a best-known cost, gaps are to the run on the distance heatmap."""
        runs = dict(zip(("with", "without"), pool.map(_search, [path] * 2, (model, "distance")), strict=True))
        case = case or cases.Case(path.stem, path, 0, runs["without"]["cost"])
        return {name: run | {"gap": case.gap(run["cost"])} for name, run in runs.items()}

    listed = [("cvrp-x", "gcn", case.path, case) for case in cases.load(instances / "cvrp-x")[::4]]
    listed += [("homberger", "gcn-routes", case.path, case) for case in cases.load(instances / "homberger")]
    listed += [("ortec-vrptw", "gcn-routes", path, None) for path in sorted((instances / "ortec-vrptw").glob("*.txt"))]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        for name, model, path, case in listed:
            yield {"set": name, "instance": path.stem}, functools.partial(side_by_side, path, model, case)


def _row(name: str, runs: Sequence[Run]) -> list[object]:
    sides = [[run[side] for run in runs] for side in ("with", "without")]
    gains = [run["without"]["gap"] - run["with"]["gap"] for run in runs]
    error = statistics.stdev(gains) / len(gains) ** 0.5 if len(gains) > 1 else None
    return [
        name,
        len(runs),
        *(f"{percent(summary.mean(side, 'gap'))} in {number(summary.mean(side, 'seconds'))} s" for side in sides),
        f"{number(statistics.fmean(gains), 3)} ± {number(error, 3)}",
    ]


def write_report(journal: Journal, docs: Path) -> None:
    report = Report(docs, "models", "What the shipped models add")
    report.text("Mean gaps to the best-known costs, from one run each. A gain is in points, with its standard error.")
    for section, title, note, columns in (
        (
            "score",
            "The learned score",
            f"One pass at beam {BEAM:,} with the model's corrections, and one at {WIDER:,} with its heat alone.",
            ("corrected", "uncorrected"),
        ),
        (
            "anytime",
            "Anytime search",
            f"{SECONDS} s with the heatmap's own time, one thread each, side by side. Every fourth of cvrp-x,\n"
            "with `gcn`; the others with `gcn-routes`. ORTEC lists no costs, so its gaps are to the run on `distance`.",
            ("model", "distance"),
        ),
    ):
        names = dict.fromkeys(run["set"] for run in journal.runs(section=section))
        rows = [_row(name, journal.runs(section=section, set=name)) for name in names]
        report.table(title, note, ["set", "instances", *columns, "gain"], rows)
    report.write(journal.runs())


if __name__ == "__main__":
    script.run("models", __doc__, "section", {"score": score, "anytime": anytime}, write_report)

"""Lower bounds: how close they come, what they prove, that they hold, and what they cost the search."""

from __future__ import annotations

import functools
import itertools
import time
from pathlib import Path
from typing import Any

import dpframe
from common import cases, script, sets, summary, variants
from common.cases import Case
from common.journal import Journal, Run
from common.page import Page
from common.report import number, percent
from common.script import Jobs
from common.sets import Part
from dpframe.registry import installed

DISTANCES = {
    "uniform-tsp100, first 32": ("uniform-tsp100", "", slice(32)),
    "xml100, every third": ("xml100", "", slice(None, None, 3)),
    "Dumas, every third": ("tsptw", "Dumas/", slice(None, None, 3)),
    "AFG, every third": ("tsptw", "AFG/", slice(None, None, 3)),
    "Potvin-Bengio, every third": ("tsptw", "SolomonPotvinBengio/", slice(None, None, 3)),
    "solomon, every second": ("solomon", "", slice(None, None, 2)),
}
MOST_NODES = 201
"""200 stops and a depot."""
KNOWN = (
    *("tsplib", "atsp", "sop", "tsptw", "uniform-tsp100", "cvrp-classic", "cvrp-x", "xml100", "uniform-cvrp100"),
    *("solomon", "hfvrp", "site-dependent", "multi-trip", "li-lim"),
)
ANYTIME = {
    "uniform-cvrp100": (Part("uniform-cvrp100"), 6, 5),
    "xml100": (Part("xml100"), 6, 5),
    "cvrp-x": (Part("cvrp-x"), 10, 30),
    "uniform-tsp100": (Part("uniform-tsp100"), 3, 1),
    "tsplib": (Part("tsplib", nodes=range(1003)), 6, 10),
    "solomon": (Part("solomon"), 7, 30),
    "tsptw-gendreau": (Part("tsptw", "GendreauDumasExtended/"), 6, 10),
    "tsptw-ohlmann-thomas": (Part("tsptw", "OhlmannThomas/"), 3, 10),
}
"""Of each part, one instance in so many, for so many seconds."""
MODES = {"default": {}, "--prove": {"prove": True}}


def _solve(subject: Any, **settings: Any) -> dpframe.Result:
    """Once more if the search's clock stood still for long, as it does for compiling."""
    start, result = time.perf_counter(), dpframe.solve(subject, **settings)
    return result if time.perf_counter() - start < result.seconds + 0.2 else dpframe.solve(subject, **settings)


def _bounded(subject: Any, case: Case, **settings: Any) -> Run:
    result = _solve(subject, **settings)
    below = None if result.bound is None else -(case.gap(result.bound) or 0.0)
    figures = {"below": below, "gap": case.gap(result.cost), "seconds": result.seconds, "rounds": result.rounds}
    return figures | {"proved": result.status == "optimal"}


def _on_file(case: Case, reading: dict[str, Any] | None = None, **settings: Any) -> Run:
    return _bounded(dpframe.read(case.path, **reading or {}), case, **settings)


def distance(instances: Path) -> Jobs:
    for title, (folder, prefix, sample) in DISTANCES.items():
        for case in [case for case in cases.load(instances / folder) if case.name.startswith(prefix)][sample]:
            yield {"set": title, "instance": case.name}, functools.partial(_on_file, case, time_limit=3)


def proofs(instances: Path) -> Jobs:
    small = [case for folder in ("tsplib", "atsp") for case in cases.load(instances / folder) if case.nodes <= 52]
    for case, (mode, settings) in itertools.product(small, MODES.items()):
        yield {"set": mode, "instance": case.name}, functools.partial(_on_file, case, time_limit=10, **settings)


def _cabs(case: Case) -> Run:
    from peers.with_didppy import proof

    instance = dpframe.read(case.path)
    routes, proved, seconds = proof(instance, 10)
    return {"gap": case.gap(routes and dpframe.verify(instance, routes)), "proved": proved, "seconds": seconds}


def didppy(instances: Path) -> Jobs:
    for case in cases.load(instances / "tsptw")[::3]:
        yield {"set": "CABS", "instance": case.name}, functools.partial(_cabs, case)
        for mode, settings in MODES.items():
            measure = functools.partial(_on_file, case, time_limit=10, threads=1, **settings)
            yield {"set": mode, "instance": case.name}, measure


def validity(instances: Path) -> Jobs:
    sets.load_sop_plugin()
    settings = {"time_limit": 1, "threads": 1, "prove": True}
    for folder in KNOWN:
        rows = {row["name"]: row for row in cases.listed(instances / folder)}
        for case in (case for case in cases.load(instances / folder) if case.nodes <= MOST_NODES):
            row = rows[case.name]
            reading: dict[str, Any] = {"rounding": "exact"} if case.name.startswith("CMT") else {}
            reading |= {"vehicles": int(row["routes"])} if folder == "li-lim" else {}
            yield {"set": folder, "instance": case.name}, functools.partial(_on_file, case, reading, **settings)


def validity_on_variants(instances: Path) -> Jobs:
    folder = instances / "sixteen-variants"
    known, files = {row["name"]: row for row in cases.listed(folder)}, sorted(folder.glob("*.npz"))
    for path, row in itertools.product(files, range(len(known) // len(files))):
        name, problem = variants.load(path, row)
        case = Case(name, path, problem.size, float(known[name]["unrounded_cost"]))
        title = folder.name + ", invalid references" * (known[name]["strictly_feasible"] == "0")
        measure = functools.partial(_bounded, problem, case, time_limit=0.7, threads=1, prove=True)
        yield {"set": title, "instance": name}, measure


def _with_and_without(case: Case, seconds: float, order: int) -> Run:
    instance = dpframe.read(case.path)
    bounded = type(installed().build(instance))
    plain = type(bounded.__name__, (bounded,), {"relaxed_form": lambda _: None, "name": bounded.name})
    runs = {cls: _bounded(instance, case, plugin=cls, time_limit=seconds) for cls in (bounded, plain)[::order]}
    ours, theirs = runs[bounded], runs[plain]
    return ours | {"plain": theirs["gap"], "kept": None if ours["proved"] else ours["rounds"] / theirs["rounds"]}


def cost(instances: Path) -> Jobs:
    for name, (part, every, seconds) in ANYTIME.items():
        for case, order in zip(cases.spread(part.load(instances), every), itertools.cycle([1, -1])):
            yield {"set": name, "instance": case.name}, functools.partial(_with_and_without, case, seconds, order)


SECTIONS = {each.__name__: each for each in (distance, proofs, didppy, validity, validity_on_variants, cost)}


def _by_set(journal: Journal, *sections: str) -> dict[str, list[Run]]:
    groups: dict[str, list[Run]] = {}
    for run in (run for section in sections for run in journal.runs(section=section)):
        groups.setdefault(run["set"], []).append(run)
    return groups


def _proved(runs: list[Run]) -> str:
    return f"{sum(run['proved'] for run in runs)} of {len(runs)}"


def _below(runs: list[Run]) -> list[str]:
    return [number(figure(runs, "below"), unit="%") for figure in (summary.mean, summary.worst)]


def _report_proofs(page: Page, journal: Journal) -> None:
    rows = []
    for mode, runs in _by_set(journal, "proofs").items():
        slowest = max((run for run in runs if run["proved"]), key=lambda run: run["seconds"])
        missed = ", ".join(run["instance"] for run in runs if not run["proved"]) or "none"
        rows.append([mode, _proved(runs), f"{slowest['instance']}, {slowest['seconds']:.1f} s", missed])
    page.table("proofs", ["settings", "proved", "slowest", "not proved"], rows)

    groups, rows = _by_set(journal, "didppy"), []
    theirs = {run["instance"]: run for run in groups.pop("CABS", [])}
    for mode, runs in groups.items():
        both = [run for run in runs if run["proved"] and theirs[run["instance"]]["proved"]]
        ours, cabs = (sum(run["seconds"] for run in each) for each in (both, [theirs[run["instance"]] for run in both]))
        times = number(ours), number(cabs), number(ours / cabs if cabs else None)
        rows.append([mode, _proved(runs), _proved([*theirs.values()]), len(both), *times])
    columns = ["settings", "dpframe proves", "CABS proves", "both", "dpframe's seconds on those", "CABS's", "ratio"]
    page.table("didppy", columns, rows)


def write_report(journal: Journal, docs: Path) -> None:
    page = Page(docs, "performance")
    rows = [[name, *_below(runs), _proved(runs)] for name, runs in _by_set(journal, "distance").items()]
    page.table("bounds", ["set", "mean", "worst", "proved"], rows)
    _report_proofs(page, journal)

    rows = []
    for name, runs in _by_set(journal, "cost").items():
        gaps = (percent(summary.mean(runs, field)) for field in ("gap", "plain"))
        *_, seconds = ANYTIME[name]
        rows.append([name, f"{seconds} s", _proved(runs), *gaps, number(summary.mean(runs, "kept"))])
    page.table("overhead", ["set", "time", "proved", "mean gap", "without a bound", "rounds kept"], rows)

    rows = []
    for name, runs in _by_set(journal, "validity", "validity_on_variants").items():
        bounded = [run for run in runs if run["below"] is not None]
        above = ", ".join(run["instance"] for run in bounded if run["below"] < -1e-4) or "none"
        rows.append([name, len(bounded), _proved(runs), _below(runs)[0], above])
    page.table("validity", ["set", "bounds", "proved", "mean distance", "above the known cost"], rows)
    page.write(journal.runs())


if __name__ == "__main__":
    script.run("bounds", __doc__, "section", SECTIONS, write_report)

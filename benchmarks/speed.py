"""How fast the engines are beside didppy's CABS, how they scale, and how long guidance and start-up take."""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import dpframe
from common import cases, machine, options, solving, summary
from common.cases import Case
from common.journal import Journal, Run
from common.report import Report, number
from dpframe.registry import installed

PAPER = {"policy": "heat-potential", "knn": 10}
DISTRIBUTIONS = {"tsp": "uniform", "cvrp": "nazari"}
REPEATS = 3


def _cvrp_cases(arguments: argparse.Namespace) -> list[Case]:
    return cases.load(arguments.instances / "uniform-cvrp100")[: arguments.count]


def _generate(plugin: str, nodes: int, seed: int = 0) -> dpframe.Instance:
    return installed().problem(plugin).generate(np.random.default_rng(seed), nodes, DISTRIBUTIONS[plugin])


def _median(instance: dpframe.Instance, repeats: int, **settings: Any) -> Run:
    runs = [solving.solve(instance, **settings) for _ in range(repeats)]
    return sorted(runs, key=lambda run: run["seconds"])[repeats // 2]


def _nanoseconds(runs: list[Run]) -> float:
    return 1e9 * sum(run["search_seconds"] for run in runs) / sum(run["states"] for run in runs)


def _grouped(runs: list[Run], *fields: str) -> dict[tuple[Any, ...], list[Run]]:
    """By the values of ``fields``, on the instances common to all groups."""
    groups: dict[tuple[Any, ...], list[Run]] = {}
    for run in runs:
        groups.setdefault(tuple(run[field] for field in fields), []).append(run)
    shared = summary.on_common_instances(list(groups.values()))
    return {values: group for values, group in zip(groups, shared, strict=True) if group}


def _cabs(instance: dpframe.Instance, limit: float) -> Run:
    from peers.with_didppy import cabs

    routes, expanded, seconds = cabs(instance, limit)
    return {"cost": dpframe.verify(instance, routes), "states": expanded, "search_seconds": seconds}


def engines(arguments: argparse.Namespace, journal: Journal) -> None:
    for case in _cvrp_cases(arguments):
        instance, key = dpframe.read(case.path), {"section": "engines", "instance": case.name, "beam": arguments.beam}
        journal.once(key | {"engine": "CABS", "threads": 1}, _cabs, instance, arguments.cabs_seconds)
        for engine, repeats in (("compiled", REPEATS), ("tensor", 1)):
            for threads in (1, 2):
                variant = {"engine": engine, "threads": threads}
                journal.once(key | variant, _median, instance, repeats, beam_size=arguments.beam, **variant, **PAPER)


def report_engines(report: Report, journal: Journal, beam: int) -> None:
    groups = _grouped(journal.runs(section="engines", beam=beam), "engine", "threads")
    each = {variant: _nanoseconds(runs) for variant, runs in groups.items()}

    def times(other: tuple[str, int], cost: float) -> str:
        return number(each[other] / cost if other in each else None)

    rows = [
        [*key, len(groups[key]), number(1e9 / ns, 0), number(ns, 0), times(("CABS", 1), ns), times((key[0], 1), ns)]
        for key, ns in each.items()
    ]
    note = f"""
        On uniform-cvrp100 at beam {beam:,} with `heat-potential` and 10 nearest neighbours. didppy's CABS runs the
        standard DyPDL model of the CVRP on the complete graph with its own beam widths; its figure is the states that
        it expands in a second of processor time.
    """
    columns = ["engine", "threads", "instances", "states a second", "ns a state", "times CABS", "times one thread"]
    report.table("Engines", note, columns, rows)


def _one_pass(path: Path, beam: int) -> Run:
    return _median(dpframe.read(path), REPEATS if beam <= 10_000 else 1, beam_size=beam, **PAPER)


def beams(arguments: argparse.Namespace, journal: Journal) -> None:
    case = _cvrp_cases(arguments)[0]
    *narrower, widest = (max(arguments.beam * 10**power // 10, 1) for power in range(4))
    key = {"section": "beams", "instance": case.name}
    for beam in narrower:
        journal.once(key | {"beam": beam}, _one_pass, case.path, beam)
    journal.once(key | {"beam": widest}, machine.in_fresh_process, _one_pass, case.path, widest)


def report_beams(report: Report, journal: Journal, beam: int) -> None:
    rows = [
        [
            f"{run['beam']:,}",
            run["threads"],
            number(run["search_seconds"]),
            number(_nanoseconds([run]), 0),
            number(run["peak_bytes"] / 1e6 if "peak_bytes" in run else None, 0),
        ]
        for run in sorted(journal.runs(section="beams"), key=lambda run: run["beam"])
    ]
    note = "The same settings on one instance. Memory is the peak of a whole process that makes only that pass."
    report.table("Beam size", note, ["beam", "threads", "seconds", "ns a state", "peak MB"], rows)


def _with_wide_windows(instance: dpframe.Instance, seed: int) -> dpframe.Instance:
    """Nodes open at different times, so that time matters to dominance, and close too late to starve the beam."""
    rng, tour = np.random.default_rng(seed), np.sqrt(instance.size)
    windows = np.stack([rng.uniform(0, tour / 10, instance.size), rng.uniform(3, 4, instance.size) * tour], axis=1)
    windows[0] = 0, 5 * tour
    return attrs.evolve(instance, kind="TSPTW", windows=windows)


def windows(arguments: argparse.Namespace, journal: Journal) -> None:
    settings = PAPER | {"beam_size": arguments.beam, "heatmap": "distance", "threads": 1}
    for seed in range(arguments.count):
        plain = _generate("tsp", 100, seed)
        for instance in (plain, _with_wide_windows(plain, seed)):
            key = {"section": "windows", "problem": instance.kind, "instance": seed, "beam": arguments.beam}
            journal.once(key, _median, instance, REPEATS, **settings)


def report_windows(report: Report, journal: Journal, beam: int) -> None:
    groups, rows = _grouped(journal.runs(section="windows", beam=beam), "problem"), []
    for (problem,), runs in groups.items():
        fill, cost = summary.mean(runs, "states") / (99 * beam), _nanoseconds(runs)
        rows.append([problem, len(runs), f"{fill:.0%}", number(cost, 0), number(cost / _nanoseconds(groups["TSP",]))])
    note = f"""
        The same 100 random points with and without wide time windows, on one thread at beam {beam:,} with
        `heat-potential`, the `distance` heatmap and 10 nearest neighbours.
    """
    report.table("Time windows", note, ["problem", "instances", "beam filled", "ns a state", "times the TSP"], rows)


def guidance(arguments: argparse.Namespace, journal: Journal) -> None:
    for plugin in DISTRIBUTIONS:
        for nodes, beam in ((100, arguments.beam), (200, 1), (500, 1), (1000, 1)):
            key = {"section": "guidance", "plugin": plugin, "nodes": nodes, "beam": arguments.beam}
            journal.once(key, _median, _generate(plugin, nodes), REPEATS, beam_size=beam)


def report_guidance(report: Report, journal: Journal, beam: int) -> None:
    rows = []
    for run in journal.runs(section="guidance", beam=beam):
        (base,) = journal.runs(section="guidance", beam=beam, plugin=run["plugin"], nodes=100)
        seconds, least = (each["seconds"] - each["search_seconds"] for each in (run, base))
        figures = [
            number(seconds, 3),
            number(seconds / least, 1),
            number(run["search_seconds"] if run is base else None, 3),
        ]
        rows.append([run["plugin"], f"{run['nodes']:,}", run["heatmap"], run["threads"], *figures])
    note = """
        Default settings on one generated instance of each size. Preparation is all the time outside the DP pass: the
        heatmap and the prices, and also the graph and the check of the solution.
    """
    columns = [
        "plugin",
        "nodes",
        "heatmap",
        "threads",
        "preparation, s",
        "times that at 100",
        f"pass at beam {beam:,}, s",
    ]
    report.table("Heatmap and prices", note, columns, rows)


def _python(words: list[str], cache: str, repeats: int) -> Run:
    seconds, environment = [], os.environ | {"DPFRAME_CACHE": cache}
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run([sys.executable, *words], env=environment, check=True, stdout=subprocess.DEVNULL)
        seconds.append(time.perf_counter() - start)
    return {"seconds": sorted(seconds)[repeats // 2], "repeats": repeats}


def startup(arguments: argparse.Namespace, journal: Journal) -> None:
    solve = ["-m", "dpframe", "solve", str(options.ROOT / "examples" / "instances" / "deliveries.vrp"), "--quiet"]
    steps = {
        "`dpframe --help`": (["-m", "dpframe", "--help"], REPEATS),
        "importing torch": (["-c", "import torch"], REPEATS),
        "first pass, empty cache": ([*solve, "--beam-size", "100"], 1),
        "the same pass, warm cache": ([*solve, "--beam-size", "100"], REPEATS),
        "first anytime search after that": ([*solve, "--rounds", "50"], 1),
    }
    if len(journal.runs(section="startup")) == len(steps):
        return
    # Each step depends on the cache that the earlier ones leave, so a resumed run repeats them all.
    with tempfile.TemporaryDirectory() as cache:
        for step, (words, repeats) in steps.items():
            journal.once({"section": "startup", "step": step}, dict, _python(words, cache, repeats))


def report_startup(report: Report, journal: Journal, beam: int) -> None:
    runs = journal.runs(section="startup")
    torch = summary.mean(journal.runs(section="startup", step="importing torch"), "seconds")
    rows = [
        [run["step"], run["repeats"], number(run["seconds"]), number(run["seconds"] - torch if index > 1 else None)]
        for index, run in enumerate(runs)
    ]
    note = "Whole processes. The pass is at beam 100 on `examples/instances/deliveries.vrp`."
    report.table("Start-up", note, ["step", "runs", "seconds", "beyond importing torch"], rows)


SECTIONS = {
    "engines": (engines, report_engines),
    "beams": (beams, report_beams),
    "windows": (windows, report_windows),
    "guidance": (guidance, report_guidance),
    "startup": (startup, report_startup),
}


def write_report(journal: Journal, docs: Path, beam: int) -> None:
    report = Report(docs, "speed", "Speed")
    report.text(f"""
        A state is a partial solution kept in the beam. The time for a state covers the DP pass alone, with kernels
        already compiled. Short runs of the compiled engine are the median of {REPEATS}.
    """)
    for _, describe in SECTIONS.values():
        describe(report, journal, beam)
    report.write(journal.runs())


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--sections", SECTIONS)
    parser.add_argument("--count", type=options.positive, default=3, help="instances for engines and windows")
    parser.add_argument("--beam", type=options.positive, default=10_000, help="beams runs 0.1 to 100 times this")
    parser.add_argument("--cabs-seconds", type=float, default=4.0, help="how long CABS runs on each instance")
    arguments = parser.parse_args()
    journal = Journal(arguments.output / "speed.jsonl")
    try:
        for section in [] if arguments.report_only else arguments.sections:
            SECTIONS[section][0](arguments, journal)
    finally:
        write_report(journal, arguments.docs, arguments.beam)


if __name__ == "__main__":
    main()

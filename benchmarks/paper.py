"""The experiments of Kool et al.: single passes on 100 nodes, and the ablations of policy, beam size and sparsity."""

from __future__ import annotations

import argparse
import itertools
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs

from common import cases, options, solving, summary
from common.journal import Journal, Run
from common.report import Panel, Report, number, percent

TSP, CVRP, XML = "uniform-tsp100", "uniform-cvrp100", "xml100"
PAPER_POLICY = {"policy": "heat-potential"}


@attrs.frozen
class Row:
    set: str
    beam: int
    count: int
    settings: Mapping[str, Any] = attrs.field(factory=dict)
    label: str = ""

    @property
    def key(self) -> Run:
        """Rows with the same key share their runs."""
        return {"set": self.set, "beam": self.beam, "settings": self.settings}


HEADLINE = [
    Row(TSP, 10_000, 100),
    Row(TSP, 10_000, 100, PAPER_POLICY),
    Row(CVRP, 10_000, 100),
    Row(CVRP, 10_000, 100, PAPER_POLICY),
    Row(CVRP, 100_000, 32),
    Row(CVRP, 1_000_000, 20),
    Row(XML, 10_000, 100),
]
WIDER = [Row(TSP, 100_000, 8), Row(XML, 100_000, 10)]
GUIDANCE = [
    Row(name, 10_000, 16, policy | heatmap)
    for name in (TSP, CVRP, XML)
    for policy in ({}, PAPER_POLICY)
    for heatmap in ({}, {"heatmap": "distance"})
]
POLICIES = {
    "cost": {"policy": "cost"},
    "heat": {"policy": "heat"},
    "heat-potential, no dominance": PAPER_POLICY | {"dominance": False},
    "heat-potential": PAPER_POLICY,
    "priced": {},
}
POLICY = [
    Row(CVRP, beam, 6, settings | {"dense": True}, label)
    for label, settings in POLICIES.items()
    for beam in (1, 10, 100, 1000, 10_000)
]
BEAM = [Row(CVRP, 10**power, 20, label="priced") for power in range(2, 7)]
SPARSITY = [
    *(Row(CVRP, 10_000, 8, PAPER_POLICY | {"threshold": at}, "threshold") for at in (0.9, 0.5, 0.1, 1e-2, 1e-3, 1e-5)),
    *(Row(CVRP, 10_000, 8, PAPER_POLICY | {"knn": knn}, "knn") for knn in (5, 10, 20, 50, 99)),
]
EXPERIMENTS = {
    "headline": HEADLINE,
    "wider": WIDER,
    "guidance": GUIDANCE,
    "policy": POLICY,
    "beam": BEAM,
    "sparsity": SPARSITY,
}

INTRODUCTION = """
    The experiments of Kool, van Hoof, Gromicho and Welling, "Deep Policy Dynamic Programming for Vehicle Routing
    Problems", on public instances from the same distributions. Each run is one pass of restricted DP with no local
    search, and `dpframe.verify` checks and costs its solution. A gap is the excess over the best-known cost. Seconds
    are the mean for an instance, with heatmap and prices and without the one-time compile. A row with fewer than 100
    instances has the first ones of a uniform set, or an even sample of xml100.
"""
FIGURES = ["heatmap", "threads", "solved", "mean gap", "worst gap", "seconds"]


def run(arguments: argparse.Namespace, journal: Journal) -> None:
    groups = []
    for experiment in arguments.experiments:
        count = arguments.headline_count if experiment == "headline" else arguments.count
        for row in EXPERIMENTS[experiment]:
            if row.beam <= arguments.max_beam:
                listed = cases.load(arguments.instances / row.set)
                # The names of xml100 encode its kinds of instance, so its first ones are all alike.
                sample = (cases.spread(listed) if row.set == XML else listed)[: count or row.count]
                groups.append([(row, case) for case in sample])
    # The wide beams go last, so that a run that is cut short has all else.
    for row, case in sorted(cases.interleave(groups), key=lambda job: max(job[0].beam, 10_000)):
        journal.once(row.key | {"instance": case.name}, solving.solve_case, case, beam_size=row.beam, **row.settings)


def _figures(runs: list[Run]) -> list[str]:
    return [
        summary.used(runs, "heatmap"),
        summary.used(runs, "threads"),
        summary.solved(runs),
        percent(summary.mean(runs, "gap")),
        percent(summary.worst(runs, "gap")),
        number(summary.mean(runs, "seconds")),
    ]


def _compared(journal: Journal, rows: Sequence[Row]) -> list[tuple[Row, list[Run]]]:
    """The rows that have runs, on the instances that all those of one set have."""
    compared = []
    for _, group in itertools.groupby(rows, lambda row: row.set):
        alike = list(group)
        compared += zip(alike, summary.on_common_instances([journal.runs(**row.key) for row in alike]), strict=True)
    return [(row, runs) for row, runs in compared if runs]


def _ablation(report: Report, journal: Journal, experiment: str, title: str, note: str) -> None:
    compared = _compared(journal, EXPERIMENTS[experiment])
    table, by_time, by_beam = [], {}, {}
    for row, runs in compared:
        value = row.settings.get(row.label)
        table.append([row.label if value is None else f"{row.label} {value:g}", f"{row.beam:,}", *_figures(runs)])
        if (gap := summary.mean(runs, "gap")) is not None:
            by_time.setdefault(row.label, []).append((summary.mean(runs, "seconds"), gap))
            by_beam.setdefault(row.label, []).append((row.beam, gap))
    if compared:
        report.table(title, note, ["variant", "beam", *FIGURES], table)
        heading = f"{CVRP}, {len(compared[0][1])} instances"
        panels = [Panel(heading, "beam size", by_beam)] * (experiment != "sparsity")
        report.plot(experiment, title, [*panels, Panel(heading, "seconds", by_time)])


def write_report(journal: Journal, docs: Path) -> None:
    report = Report(docs, "paper", "The paper's experiments")
    report.text(INTRODUCTION)
    rows = sorted(HEADLINE + WIDER, key=lambda row: ((TSP, CVRP, XML).index(row.set), row.beam))
    for title, note, found in (
        (
            "Default settings",
            "The paper's tables 1 to 3. Rows with different counts are on different instances.",
            [(row, runs) for row in rows if (runs := journal.runs(**row.key))],
        ),
        (
            "What the prices and the network add",
            "`heat-potential` is the paper's policy, and `distance` is a heatmap that needs no training.",
            _compared(journal, GUIDANCE),
        ),
    ):
        table = [[row.set, f"{row.beam:,}", summary.used(runs, "policy"), *_figures(runs)] for row, runs in found]
        report.table(title, note, ["set", "beam", "policy", *FIGURES], table)
    note = f"On {CVRP} with the complete graph, as in the paper's figure 3. Without dominance, DP is plain beam search."
    _ablation(report, journal, "policy", "Scoring policy", note)
    _ablation(report, journal, "beam", "Beam size", f"On {CVRP} with default settings, as in the paper's figure 4.")
    note = f"On {CVRP} with `heat-potential`, as in the paper's figure 5. Moves via the depot are always allowed."
    _ablation(report, journal, "sparsity", "Graph sparsity", note)
    report.write(journal.runs())


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--experiments", EXPERIMENTS)
    parser.add_argument("--headline-count", type=options.positive, metavar="N", help="instances for each headline row")
    parser.add_argument("--count", type=options.positive, metavar="N", help="instances for each other row")
    parser.add_argument("--max-beam", type=options.positive, default=sys.maxsize, help="skip rows with a wider beam")
    arguments = parser.parse_args()
    journal = Journal(arguments.output / "paper.jsonl")
    try:
        if not arguments.report_only:
            run(arguments, journal)
    finally:
        write_report(journal, arguments.docs)


if __name__ == "__main__":
    main()

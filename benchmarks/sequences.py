"""Schedules, and dial-a-ride through a stranger's rule, on one thread."""

from __future__ import annotations

import functools
import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dpframe
from common import cases, options, script, solving, summary
from common.journal import Journal, Run
from common.page import Page
from common.report import percent
from dpframe.registry import installed

SECONDS = {"tardiness": 3, "dial-a-ride": 10, "jobshop": 10}
CASE_PLUGINS = {"tardiness": "sequences", "dial-a-ride": "dial_a_ride"}
"""The plugins beside the instances that read a set themselves."""


@functools.cache
def _reader(name: str, instances: Path) -> Callable[[Path], Any]:
    if name == "jobshop":
        installed().load(options.ROOT / "examples" / "jobshop" / "dpframe_jobshop.py")
        return dpframe.read
    path = instances.parent / "cases" / "plugins" / f"{CASE_PLUGINS[name]}.py"
    spec = importlib.util.spec_from_file_location(f"plugin_{path.stem}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.load


def _measure(name: str, instances: Path, case: cases.Case) -> Run:
    """The clock of a time limit stands still while kernels compile, so no run needs warming up."""
    problem = _reader(name, instances)(case.path)
    return solving.with_gaps(case, solving.timed(problem, time_limit=SECONDS[name], threads=1))


def _jobs(name: str, instances: Path) -> script.Jobs:
    for row in cases.listed(instances / name):
        case = cases.Case(row["name"], instances / name / f"{row['name']}.txt", 0, float(row["cost"]), 2)
        yield {"instance": case.name}, functools.partial(_measure, name, instances, case)


def write_report(journal: Journal, docs: Path) -> None:
    page, rows = Page(docs, "performance"), []
    for name, seconds in SECONDS.items():
        if runs := journal.runs(set=name):
            gaps = [percent(figure(runs, "gap")) for figure in (summary.mean, summary.worst)]
            missed = [Path(run["instance"]).name for run in runs if run["gap"] is None or run["gap"] > 0]
            rows.append([name, f"{seconds} s", summary.solved(runs), *gaps, ", ".join(missed) or "none"])
    page.table("sequences", ["set", "time", "solved", "mean gap", "worst gap", "above the best known"], rows)
    page.write(journal.runs())


if __name__ == "__main__":
    sets = {name: functools.partial(_jobs, name) for name in SECONDS}
    script.run("sequences", __doc__, "set", sets, write_report, one_core=sets)

"""Schedules and single tours, and dial-a-ride through a stranger's rule, on one thread."""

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
from common.sets import load_sop_plugin
from dpframe.registry import installed

SECONDS = {"tardiness": 3, "dial-a-ride": 10, "jobshop": 10, "sop": 10, "atsp": 10, "tsptw": 10}
CASE_PLUGINS = {"tardiness": "sequences", "dial-a-ride": "dial_a_ride"}
"""The plugins beside the instances that read a set themselves."""


def _reader(name: str, instances: Path) -> Callable[[Path], Any]:
    if name == "sop":
        load_sop_plugin()
    elif name == "jobshop":
        installed().load(options.ROOT / "examples" / "jobshop" / "dpframe_jobshop.py")
    if name not in CASE_PLUGINS:
        return dpframe.read
    path = instances.parent / "cases" / "plugins" / f"{CASE_PLUGINS[name]}.py"
    spec = importlib.util.spec_from_file_location(f"plugin_{path.stem}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.load


def _cases(folder: Path) -> list[cases.Case]:
    if folder.name in (*CASE_PLUGINS, "jobshop"):
        rows = cases.listed(folder)
        return [cases.Case(row["name"], folder / f"{row['name']}.txt", 0, float(row["cost"]), 2) for row in rows]
    return cases.load(folder)


def _measure(read: Callable[[Path], Any], case: cases.Case, seconds: float) -> Run:
    """The clock of a time limit stands still while kernels compile, so no run needs warming up."""
    return solving.with_gaps(case, solving.timed(read(case.path), time_limit=seconds, threads=1))


def _jobs(name: str, instances: Path) -> script.Jobs:
    read = _reader(name, instances)
    for case in _cases(instances / name):
        yield {"instance": case.name}, functools.partial(_measure, read, case, SECONDS[name])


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
    script.run("sequences", __doc__, "set", {name: functools.partial(_jobs, name) for name in SECONDS}, write_report)

"""The time of one pass under a neural policy, by width and instance, and the time that it takes to compile."""

from __future__ import annotations

import functools
import os
import runpy
import statistics
import tempfile
from pathlib import Path
from typing import Any

import dpframe
from common import machine, script, solving
from common.journal import Journal, Run
from common.page import Page
from common.report import number
from common.script import Jobs

WIDTHS = ("16", "64", "256")
NAMES = ("X-n101-k25", "X-n204-k19", "X-n351-k40")
ON_TENSORS = NAMES[1]
PASS = {"beam_size": 200, "threads": 1}
TURNS = 3


def _case(instances: Path, name: str, width: str) -> tuple[dpframe.Instance, Any]:
    make = runpy.run_path(str(instances.parent / "cases" / "plugins" / "neural_policy.py"))["make"]
    return dpframe.read(instances / "cvrp-x" / f"{name}.vrp"), make(int(width))


def _pass(instances: Path, name: str, width: str, engine: str) -> Run:
    instance, policy = _case(instances, name, width)
    dpframe.solve(instance, policy=policy, beam_size=1, threads=1, engine=engine)
    return solving.timed(instance, policy=policy, engine=engine, **PASS)


def _compiling(instances: Path, width: str) -> Run:
    """What the first solve under the network takes beyond the second, once all other kernels are compiled."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ["DPFRAME_CACHE"] = cache
        instance, policy = _case(instances, NAMES[0], width)
        dpframe.solve(instance, policy="cost", **PASS)
        first, second = (solving.timed(instance, policy=policy, beam_size=1, threads=1)["seconds"] for _ in range(2))
    return {"seconds": first - second}


def _runs(width: str, instances: Path) -> Jobs:
    for turn in range(TURNS):
        for name in NAMES:
            yield {"what": name, "turn": turn}, functools.partial(_pass, instances, name, width, "compiled")
    yield {"what": "tensor"}, functools.partial(_pass, instances, ON_TENSORS, width, "tensor")
    yield {"what": "compiling"}, functools.partial(machine.in_fresh_process, _compiling, instances, width)


def write_report(journal: Journal, docs: Path) -> None:
    def seconds(width: str, what: str) -> str:
        runs = journal.runs(width=width, what=what)
        return number(statistics.median(run["seconds"] for run in runs) if runs else None, 2, " s")

    page, columns = Page(docs, "performance"), ["Width", *NAMES, f"{ON_TENSORS}, tensor engine", "Compiling"]
    if all(journal.runs(width=width) for width in WIDTHS):
        rows = [[width, *(seconds(width, what) for what in (*NAMES, "tensor", "compiling"))] for width in WIDTHS]
        page.table("networks", columns, rows)
    page.write(journal.runs())


if __name__ == "__main__":
    script.run("networks", __doc__, "width", {width: functools.partial(_runs, width) for width in WIDTHS}, write_report)

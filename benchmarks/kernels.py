"""How many inputs with the same keys or columns still compile anything, after `dpframe compile` on one of them."""

from __future__ import annotations

import functools
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import dpframe
from common import alike, script
from common.journal import Journal, Run
from common.page import Page
from common.report import number
from common.script import Jobs

REQUESTS, OTHERS, MOST_STOPS = 300, 50, 400
ROUNDS = 40

Writer = Callable[[Path, int], Path]
"""Takes the path without its suffix, and a seed."""


def _count(write: Writer, count: int, folder: Path) -> list[int]:
    """The seeds that compile. It runs in a process of its own, which has the folder for its cache."""
    compiling, kernels = [], set(folder.rglob("*.kernel"))
    for seed in range(1, count + 1):
        dpframe.solve(write(folder / "input", seed), rounds=ROUNDS, prove=seed % 2 == 0, threads=1)
        before, kernels = kernels, set(folder.rglob("*.kernel"))
        if kernels != before:
            compiling.append(seed)
    return compiling


def measure(write: Writer, count: int) -> Run:
    with tempfile.TemporaryDirectory() as name:
        os.environ["DPFRAME_CACHE"], folder, started = name, Path(name), time.perf_counter()
        command = [sys.executable, "-m", "dpframe", "compile", "--quiet", str(write(folder / "first", 0))]
        subprocess.run(command, check=True, capture_output=True)
        run = {"inputs": count, "seconds": time.perf_counter() - started, "kernels": len([*folder.rglob("*.kernel")])}
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return run | {"compiling": pool.submit(_count, write, count, folder).result()}


def _jobs(write: Callable[..., Path], count: int, forms: dict[str, Any], _: Path) -> Jobs:
    for name, form in forms.items():
        yield {"keys": name}, functools.partial(measure, functools.partial(write, form=form, most=MOST_STOPS), count)


INPUTS = {
    "files": functools.partial(_jobs, alike.write_benchmark, OTHERS, {"VRPTW": "VRPTW"}),
    "workbooks": functools.partial(_jobs, alike.write_tables, OTHERS, {"windows, costs": ("windows", "costs")}),
    "requests": functools.partial(
        _jobs, alike.write_request, REQUESTS, {"windows": ["windows"], "all": alike.FEATURES}
    ),
}


def write_report(journal: Journal, docs: Path) -> None:
    page = Page(docs, "performance")
    page.table(
        "kernels",
        ["inputs", "keys", "compile, s", "kernels", "compile again"],
        [
            [r["input"], r["keys"], number(r["seconds"], 0), r["kernels"], f"{len(r['compiling'])} of {r['inputs']}"]
            for r in journal.runs()
        ],
    )
    page.write(journal.runs())


if __name__ == "__main__":
    script.run("kernels", __doc__, "input", INPUTS, write_report)

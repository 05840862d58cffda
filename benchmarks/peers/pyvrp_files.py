"""PyVRP on a file in its own dialect, which it reads itself. As a script: FILE ROUNDING SECONDS, printing the cost."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pyvrp
from pyvrp.stop import MaxRuntime

ROUNDINGS = {"nint": ("round", 1), "trunc1": ("dimacs", 10), "exact": ("exact", 1000)}
"""PyVRP's name for each, and what it multiplies costs by."""
GRACE_SECONDS = 10


def start(path: Path, rounding: str, seconds: float) -> Callable[[], float | None]:
    """Returns once PyVRP has read the file, with a function that waits for its cost."""
    process = subprocess.Popen(
        [sys.executable, __file__, path, rounding, str(seconds)], stdout=subprocess.PIPE, text=True
    )
    assert process.stdout is not None
    process.stdout.readline()

    def cost() -> float | None:
        try:
            printed = process.communicate(timeout=GRACE_SECONDS)[0]
        except subprocess.TimeoutExpired:
            process.kill()
            printed = process.communicate()[0]
        return float(printed) if printed.strip() else None

    return cost


def cost_of(path: Path, rounding: str, solution: Path) -> float | None:
    """Of a solution file, or None if PyVRP finds it infeasible or incomplete."""
    name, scale = ROUNDINGS[rounding]
    read = pyvrp.read_solution(solution, pyvrp.read(path, name))
    judge = pyvrp.CostEvaluator([0] * len(read.excess_load()), 0, 0)
    return judge.cost(read) / scale if read.is_feasible() and read.is_complete() else None


if __name__ == "__main__":
    data = pyvrp.read(sys.argv[1], ROUNDINGS[sys.argv[2]][0])
    print("started", flush=True)
    result = pyvrp.solve(data, MaxRuntime(float(sys.argv[3])), collect_stats=False)
    print(result.cost() / ROUNDINGS[sys.argv[2]][1] if result.is_feasible() else "")

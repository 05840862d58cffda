"""LKH, through elkai: single runs with new seeds until time is out."""

from __future__ import annotations

import itertools
import math

import numpy as np

# elkai's public classes pass neither a seed nor a limit. Every run would be the same, and a long one would be lost.
from elkai._elkai import solve_problem

from dpframe.model.data.instance import Array, Instance
from peers.integers import integers
from peers.watch import Watch

LARGE = 1500
"""Beyond this many nodes, LKH's default preparation would take much of the time."""


def _problem_text(instance: Instance, distance: Array) -> str:
    kind = "TSP" if np.array_equal(distance, distance.T) else "ATSP"
    head = f"TYPE : {kind}\nDIMENSION : {instance.size}\n"
    if instance.size > LARGE and instance.rounding == "nint":
        points = "".join(f"{node} {x} {y}\n" for node, (x, y) in enumerate(instance.coordinates.tolist(), 1))
        return f"{head}EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n{points}"
    rows = "".join(" ".join(map(str, row)) + "\n" for row in distance.tolist())
    return f"{head}EDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION\n{rows}"


def solve(instance: Instance, watch: Watch) -> None:
    distance = integers(instance).distance
    problem, best = _problem_text(instance, distance), math.inf

    def run(**settings: float) -> None:
        nonlocal best
        settings |= {"RUNS": 1} | ({"INITIAL_PERIOD": 100} if instance.size > LARGE else {})
        lines = "".join(f"{name} = {value}\n" for name, value in settings.items())
        tour = np.array(solve_problem(f"{lines}PROBLEM_FILE = :stdin:\n", problem)) - 1
        tour = np.append(np.roll(tour, -tour.argmin()), 0)
        if (cost := distance[tour[:-1], tour[1:]].sum()) < best:
            best = cost
            watch.found([tour.tolist()])

    # One trial gives an early tour, and shows how long the preparation takes, which TIME_LIMIT does not count.
    start = watch.elapsed
    run(MAX_TRIALS=1)
    preparation = watch.elapsed - start
    for seed in itertools.count(2):
        if (seconds := watch.remaining - preparation) <= 0:
            return
        run(SEED=seed, TIME_LIMIT=seconds)

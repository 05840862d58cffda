"""This tree beside an earlier commit: the time for each state, and the costs, on the TSP and the CVRP.

The two take turns, each in a process of its own, so that a machine whose speed drifts treats them alike.
"""

from __future__ import annotations

import argparse
import collections
import itertools
import json
import statistics
import subprocess
import sys
from pathlib import Path

from common import trees
from common.options import ROOT

PAPER = {"policy": "heat-potential", "knn": 10}
RUNS = {
    "pass, one thread": (101, {"beam_size": 10_000, "threads": 1}),
    "pass, two threads": (101, {"beam_size": 10_000, "threads": 2}),
    "rounds, one thread": (301, {"rounds": 600, "threads": 1}),
    "tensor pass": (101, {"beam_size": 10_000, "threads": 1, "engine": "tensor"}),
    "tensor pass, the paper's policy": (101, {"beam_size": 10_000, "threads": 1, "engine": "tensor", **PAPER}),
}


def serve() -> None:
    """Answer each line of (plugin, nodes, seed, settings) with (seconds for each state, cost)."""
    import numpy as np

    import dpframe
    from dpframe_cvrp import Cvrp
    from dpframe_tsp import Tsp

    for line in sys.stdin:
        plugin, nodes, seed, settings = json.loads(line)
        cls = {"tsp": Tsp, "cvrp": Cvrp}[plugin]
        instance = cls.generate(np.random.default_rng(seed), nodes, cls.distributions[0])
        result = dpframe.solve(instance, plugin=cls, **settings)
        seconds = result.search_seconds if result.rounds is None else result.seconds
        print(json.dumps([seconds / result.states, result.cost]), flush=True)


def _server(tree: Path) -> subprocess.Popen[str]:
    command, pipe = [sys.executable, __file__, "--serve"], subprocess.PIPE
    return subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, env=trees.environment(tree))


def _ask(server: subprocess.Popen[str], *request: object) -> list[float]:
    assert server.stdin and server.stdout
    print(json.dumps(request), file=server.stdin, flush=True)
    return list(json.loads(server.stdout.readline()))


def compare(earlier: Path, count: int, pairs: int, only: str) -> None:
    ratios: dict[tuple[str, str], list[list[float]]] = collections.defaultdict(list)
    chosen = {title: run for title, run in RUNS.items() if title.startswith(only)}
    for pair in range(pairs):
        with _server(ROOT) as ours, _server(earlier) as theirs:
            for plugin, (title, (nodes, settings)) in itertools.product(("tsp", "cvrp"), chosen.items()):
                for server in (ours, theirs):
                    _ask(server, plugin, nodes, 0, settings)  # This run loads the kernels.
                for seed in range(pair * count, (pair + 1) * count):
                    order = (ours, theirs) if seed % 2 else (theirs, ours)
                    answers = {server: _ask(server, plugin, nodes, seed, settings) for server in order}
                    both = zip(answers[ours], answers[theirs], strict=True)
                    ratios[plugin, title].append([new / old for new, old in both])
    print("| problem | run | time for a state, median ratio | quartiles | cost, mean ratio |\n|---|---|---|---|---|")
    for (plugin, title), runs in ratios.items():
        times, costs = zip(*runs, strict=True)
        low, median, high = statistics.quantiles(times)
        print(f"| {plugin} | {title} | {median:.3f} | {low:.2f} to {high:.2f} | {statistics.fmean(costs):.5f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="HEAD")
    parser.add_argument("--count", type=int, default=8, help="generated instances for each row and pair")
    parser.add_argument("--pairs", type=int, default=4, help="pairs of processes, since one may be slow all its life")
    parser.add_argument("--only", default="", help="the runs whose title begins so, such as tensor")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        return serve()
    with trees.of_commit(arguments.commit) as earlier:
        compare(earlier, arguments.count, arguments.pairs, arguments.only)


if __name__ == "__main__":
    main()

"""What the tests of the command line and of batches share. Each folder's conftest takes its fixtures from here."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import attrs
import numpy as np
import pytest

from dpframe.batch.loader import Loader
from dpframe.cli.app import run
from dpframe.registry import installed

# Options that need no compiling and no model.
QUICK = ("--engine", "tensor", "--policy", "cost", "--dense", "--beam-size", "50")

# The depot is node 30. Two full vehicles serve the east and the north, at a cost of 40 + 60.
CVRP = """NAME : cross
TYPE : CVRP
DIMENSION : 5
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
10 10 0
20 20 0
30 0 0
40 0 15
50 0 30
DEMAND_SECTION
10 4
20 6
30 0
40 3
50 7
DEPOT_SECTION
30
-1
EOF
"""

# A plugin that lets a test act in the middle of a search. The distance from node 0 to node 1 says what happens.
STAGED = """
import itertools, os, pathlib, signal, time
import dpframe

print("a plugin that talks")
stage, calls = pathlib.Path({stage!r}), itertools.count()


class Staged(dpframe.Problem):
    def feasible_actions(self, state, move):
        # The first solution takes far fewer calls than this.
        if self.distance[0, 1] == 103 and next(calls) == 500:
            (stage / f"solved-{{os.getpid()}}").touch()
        return dpframe.Step(cost=self.distance[state.node, move.to])

    def dominance_rule(self):
        return dpframe.Pareto()

    def check(self, routes):
        cue = self.distance[0, 1]
        if cue == 101:
            raise ZeroDivisionError("a fault in the plugin")
        if cue == 102:
            os.kill(os.getpid(), signal.SIGKILL)
        if cue == 104 and not (stage / "go").exists():
            (stage / f"waiting-{{os.getpid()}}").touch()
            while not (stage / "go").exists():
                time.sleep(0.05)
        return super().check(routes)


@dpframe.hookimpl
def dpframe_problems():
    return [Staged]
"""
RAISES, DIES, SIGNALS, WAITS = 101, 102, 103, 104


def write_tsp(path, points):
    rows = "".join(f"{number} {x} {y}\n" for number, (x, y) in enumerate(points, 1))
    header = f"NAME : {Path(path).stem}\nTYPE : TSP\nDIMENSION : {len(points)}\nEDGE_WEIGHT_TYPE : EUC_2D\n"
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(f"{header}NODE_COORD_SECTION\n{rows}EOF\n", encoding="utf-8")
    return str(path)


def rectangle(path, width=40):
    """The best tour costs 2 * (width + 30)."""
    return write_tsp(path, [(0, 0), (width, 0), (0, 30), (width, 30)])


def scattered(path, cue):
    """Too large for a proof, so that an anytime search goes on until it is stopped."""
    return write_tsp(path, [(0, 0), (cue, 0), *((node * 37 % 211, node * node % 199) for node in range(2, 60))])


def stage_plugin(stage):
    """Write the staged plugin, and return the options that use it."""
    Path("staged.py").write_text(STAGED.format(stage=str(stage)))
    return ("--load", "staged.py", "--plugin", "staged")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline, "what the test waits for never happened"
        time.sleep(0.05)
    return value


@attrs.frozen
class Finished:
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def record(self):
        (record,) = self.records
        return record

    def column(self, key):
        return [record.get(key) for record in self.records]


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs a command line in this process, in a folder that holds cross.vrp and box.tsp."""
    monkeypatch.chdir(tmp_path)
    Path("cross.vrp").write_text(CVRP)
    rectangle("box.tsp")

    def invoke(*arguments):
        return Finished(run([str(argument) for argument in arguments]), *capfd.readouterr())

    yield invoke
    Loader().registry()
    installed.cache_clear()


@contextlib.contextmanager
def launched(*arguments, **options):
    """The command as a process of its own, in a group of its own, as a shell would start it."""
    command = [sys.executable, "-m", "dpframe", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes | options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def finish(process):
    out, err = process.communicate(timeout=120)
    return Finished(process.returncode, out, err)


def large_cvrp(size):
    points = np.random.default_rng(0).integers(10_000, size=(size, 2)).tolist()
    lines = ["TYPE : CVRP", f"DIMENSION : {size}", "EDGE_WEIGHT_TYPE : EUC_2D", "CAPACITY : 20", "NODE_COORD_SECTION"]
    lines += [f"{node} {x} {y}" for node, (x, y) in enumerate(points, 1)]
    return "\n".join([*lines, "DEMAND_SECTION", *(f"{node} {int(node > 1)}" for node in range(1, size + 1)), "EOF\n"])

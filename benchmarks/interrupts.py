"""Sends Ctrl-C to solves at random moments, and counts the processes that crash, hang or go wrong afterwards."""

from __future__ import annotations

import argparse
import os
import select
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple

import numpy as np

PATIENCE = 120
"""Seconds of silence that count as a hang."""

HOST = """
import numba, numpy as np
numba.njit(lambda: np.zeros(3))()
import dpframe, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
solve, rng = dpframe.solve, np.random.default_rng(int(sys.argv[2]))
instances = [Cvrp.generate(rng, 200, "uchoa"), Tsp.generate(rng, 1000, "uniform")]
for number in range(int(sys.argv[1])):
    instance, budget = instances[rng.integers(2)], [{"time_limit": 600}, {"beam_size": 200_000}][number % 3 == 2]
    try:
        print("solving", flush=True)
        solve(instance, threads=1 + number % 2, **budget)
    except dpframe.Interrupted as interruption:
        assert not interruption.result.routes or dpframe.verify(instance, interruption.result.routes)
        print("interrupted", flush=True)
assert solve(instances[0], rounds=40).rounds == 40
"""


class Group(NamedTuple):
    name: str
    processes: int
    interrupts: int
    latest: float
    """Moments are drawn evenly on a logarithmic scale, from 5 ms to so many seconds."""
    empty_cache: bool = False


GROUPS = (
    Group("while compiling, from an empty cache", 2, 25, 12, empty_cache=True),
    Group("among the first calls of cached kernels", 25, 4, 1),
    Group("in a warm process", 1, 150, 0.5),
)


def _hears(process: subprocess.Popen[bytes], word: bytes) -> bool:
    assert process.stdout is not None
    return bool(select.select([process.stdout], [], [], PATIENCE)[0]) and process.stdout.readline().strip() == word


def _waits(group: Group, rng: np.random.Generator) -> list[float] | None:
    """The seconds that one process took to answer each interrupt, or None if it failed."""
    command = [sys.executable, "-c", HOST, str(group.interrupts), str(rng.integers(2**31))]
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | ({"DPFRAME_CACHE": cache} if group.empty_cache else {})
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment, bufsize=0) as process:
            try:
                waits = []
                while len(waits) < group.interrupts and _hears(process, b"solving"):
                    time.sleep(np.exp(rng.uniform(np.log(0.005), np.log(group.latest))))
                    sent = time.perf_counter()
                    process.send_signal(signal.SIGINT)
                    if not _hears(process, b"interrupted"):
                        return None
                    waits.append(time.perf_counter() - sent)
                return waits if process.wait(PATIENCE) == 0 else None
            except subprocess.TimeoutExpired:
                return None
            finally:
                process.kill()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    rng, failed = np.random.default_rng(parser.parse_args().seed), 0
    for group in GROUPS:
        runs = [_waits(group, rng) for _ in range(group.processes)]
        waits, failed = [wait for run in runs for wait in run or ()], failed + runs.count(None)
        answers = f"median wait {statistics.median(waits):.3f} s, longest {max(waits):.2f} s" if waits else "no answers"
        print(f"{group.name}: {len(waits)} interrupts, {runs.count(None)} processes failed, {answers}", flush=True)
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()

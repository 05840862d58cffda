"""How batches scale: the speed of --jobs 2 against one single-threaded job, and memory at ten times the files.

python benchmarks/batch.py [--count 200] [--nodes 101] [--beam-size 1000]
"""

from __future__ import annotations

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import attrs
import psutil

DPFRAME = [sys.executable, "-m", "dpframe"]
SAMPLE_SECONDS = 0.25


@attrs.frozen
class Run:
    seconds: float
    client_bytes: int
    total_bytes: int
    costs: list[float]


def resident_bytes(process: psutil.Process) -> list[int]:
    """Of the process, then of each process below it."""
    sizes = []
    with contextlib.suppress(psutil.NoSuchProcess):
        for member in [process, *process.children(recursive=True)]:
            sizes.append(member.memory_info().rss)
    return sizes or [0]


def measure(instances: Path, beam_size: int, jobs: int) -> Run:
    """The whole command, start-up and saving included."""
    client = total = 0
    with tempfile.TemporaryDirectory() as results, tempfile.TemporaryFile() as printed:
        options = f"--beam-size {beam_size} --jobs {jobs} --threads 1 --json --quiet".split()
        start = time.perf_counter()
        process = psutil.Popen([*DPFRAME, "solve", str(instances), "-o", f"{results}/", *options], stdout=printed)
        while process.poll() is None:
            sizes = resident_bytes(process)
            client, total = max(client, sizes[0]), max(total, sum(sizes))
            time.sleep(SAMPLE_SECONDS)
        seconds = time.perf_counter() - start
        if process.returncode:
            raise SystemExit(f"dpframe solve ended with status {process.returncode}")
        printed.seek(0)
        return Run(seconds, client, total, [json.loads(line)["cost"] for line in printed])


def generate(folder: Path, count: int, nodes: int) -> Path:
    options = f"--plugin cvrp --distribution nazari --nodes {nodes} --count {count} --quiet".split()
    subprocess.run([*DPFRAME, "generate", *options, "-o", str(folder)], check=True, stdout=subprocess.DEVNULL)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--nodes", type=int, default=101)
    parser.add_argument("--beam-size", type=int, default=1000)
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        one, few, many = (
            generate(Path(scratch, name), count, arguments.nodes)
            for name, count in {"one": 1, "few": arguments.count, "many": 10 * arguments.count}.items()
        )
        measure(one, arguments.beam_size, 1)  # Fills the cache of compiled kernels.
        plan = [(few, 1), (few, 2), (many, 2)]
        serial, parallel, large = runs = [measure(folder, arguments.beam_size, jobs) for folder, jobs in plan]

    print("| instances | jobs | seconds | peak MB, main process | peak MB, all processes |\n|---|---|---|---|---|")
    for (_, jobs), run in zip(plan, runs, strict=True):
        memory = f"{run.client_bytes / 1e6:.0f} | {run.total_bytes / 1e6:.0f}"
        print(f"| {len(run.costs):,} | {jobs} | {run.seconds:.1f} | {memory} |")
    print(f"\ntwo jobs are {serial.seconds / parallel.seconds:.2f} times as fast as one")
    print(f"ten times the instances take {large.total_bytes / parallel.total_bytes:.2f} times the memory")
    if serial.costs != parallel.costs:
        raise SystemExit("one job and two jobs gave different costs")


if __name__ == "__main__":
    main()

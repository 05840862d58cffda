"""Each feature through each of its interfaces, on a small and a large input, from the start of a process to its exit.

The search is a few rounds on one thread, so what shows is all the rest.
"""

from __future__ import annotations

import itertools
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from common import files, machine, options, requests
from common.journal import Journal, Run
from common.page import Page
from common.report import number

Size = dict[str, Any]
SIZES: dict[str, Size] = {
    "small": {"stops": 50, "matrix": 50, "count": 10, "problem": "cvrp"},
    "large": {"stops": 10_000, "matrix": 1000, "count": 200, "problem": "vrp"},
}
"""The stops of a day with coordinates, those of one with full tables, the instances in a batch, and what is checked."""
SEED = 3000
SEARCH = "--rounds 20 --threads 1"
TABLES = "day/path.csv --fleet day/fleet.csv"
GENERATE = "generate --plugin cvrp --nodes 51 --count {count} -o"
PROGRAM = """import sys, dpframe
day = dpframe.read(sys.argv[1], fleet=sys.argv[2])
result = dpframe.solve(day, rounds=20, threads=1)
dpframe.verify(day, result.routes)
dpframe.write('out.csv', day, result)"""

ROWS = {
    "help": ("`--help`", "--help"),
    "tsp": ("TSPLIB to `.tour`", f"solve plain.tsp {SEARCH} -o out.tour"),
    "cvrp": ("CVRPLIB to `.sol`", f"solve plain.vrp {SEARCH} -o out.sol"),
    "plot": ("The same, with `--plot`", f"solve plain.vrp {SEARCH} --plot out.png"),
    "verify-sol": ("`verify` of that", "verify plain.vrp plan.sol"),
    "csv": ("CSV tables to the terminal, JSON and CSV", f"solve {TABLES} {SEARCH} -o out.json --also out.csv"),
    "verify-csv": ("`verify` of that", f"verify {TABLES} plan.csv"),
    "initial": ("`--initial` from that", f"solve {TABLES} {SEARCH} --initial plan.csv"),
    "python": ("Python: `read`, `solve`, `verify`, `write`", f"-c {shlex.quote(PROGRAM)} day/path.csv day/fleet.csv"),
    "workbook": ("Workbook to workbook", f"solve day/day.xlsx {SEARCH} -o out.xlsx"),
    "report": ("Workbook to HTML and GeoJSON", f"solve day/day.xlsx {SEARCH} -o out.html --also out.geojson"),
    "objective": ("Workbook, `fewest-vehicles`", f"solve day/day.xlsx {SEARCH} --objective fewest-vehicles"),
    "request": ("Request to response", f"solve day/request.json {SEARCH} --format vroom"),
    "left-out": ("Request with too few vehicles, and the reasons", f"solve scarce/request.json {SEARCH}"),
    "limit": ("Request to response, `--time-limit 3`", "solve day/request.json --time-limit 3 --format vroom"),
    "workbook-matrices": ("Workbook with matrices", f"solve roads/day.xlsx {SEARCH}"),
    "csv-matrices": (
        "CSV tables with a matrix in CSV and one from OSRM",
        f"solve roads/path.csv --fleet roads/fleet.csv --distances roads/distances.csv --durations roads/table.json "
        f"{SEARCH}",
    ),
    "request-matrices": ("Request with matrices", f"solve roads/request.json {SEARCH} --format vroom"),
    "heatmap": ("`heatmap`, of as many stops as those", "heatmap full.vrp -o out.npy"),
    "compile": ("`compile` of a workbook that is compiled", "compile day/day.xlsx"),
    "generate": ("`generate` a batch", f"{GENERATE} out"),
    "batch": ("`solve` it to a folder", f"solve batch {SEARCH} -o out/"),
    "label": ("`label` it, with `--keep 2`", f"label batch {SEARCH} --keep 2"),
    "train": ("`train` on it for an epoch", "train labelled -o out.safetensors --epochs 1 --threads 1"),
    "check": ("`check` of `cvrp`; of `vrp`", "check {problem}"),
}
"""The title and the command line of each. One that begins with ``-c`` is Python's."""


def _day(stops: str, features: set[str], *forms: Callable[..., object]) -> Callable[[Path, Size], object]:
    def write(folder: Path, size: Size) -> None:
        folder.mkdir()
        request = requests.request(SEED, size[stops], features)
        for form in forms:
            form(request, folder)

    return write


WRITTEN = {
    "day": _day("stops", {"windows", "no matrices"}, files.as_csv, files.as_workbook, files.as_request),
    "scarce": _day("stops", {"windows", "no matrices", "scarce", "skills", "priorities"}, files.as_request),
    "roads": _day("matrix", {"windows"}, files.as_osrm, files.as_workbook, files.as_request),
    "plain.tsp": lambda path, size: files.uniform_points(path, "TSP", size["stops"] + 1),
    "plain.vrp": lambda path, size: files.uniform_points(path, "CVRP", size["stops"] + 1),
    "full.vrp": lambda path, size: files.uniform_points(path, "CVRP", size["matrix"] + 1),
}
COMMANDED = {
    "plan.sol": [f"solve plain.vrp {SEARCH} -o plan.sol"],
    "plan.csv": [f"solve {TABLES} {SEARCH} -o plan.csv"],
    "batch": [f"{GENERATE} batch"],
    "labelled": [f"{GENERATE} labelled", "label labelled --rounds 0 --no-passes --threads 1"],
}
"""Inputs that dpframe makes itself."""


def _write(path: Path, size: Size) -> Run:
    WRITTEN[path.name](path, size)
    return {}


def _named(line: str) -> set[str]:
    return {word.partition("/")[0] for word in shlex.split(line)} & {*WRITTEN, *COMMANDED}


def _input(name: str, folder: Path, size: Size) -> Path:
    """Each is made once, and not in this process, whose memory would count towards its children's."""
    if (path := folder / name).exists():
        return path
    if name in WRITTEN:
        machine.in_fresh_process(_write, path, size)
    for line in COMMANDED.get(name, ()):
        for other in _named(line) - {name}:
            _input(other, folder, size)
        _run(line, folder, size)
    return path


def _run(line: str, folder: Path, size: Size) -> Run:
    words = shlex.split(line.format(**size))
    command = [sys.executable, *words] if words[0] == "-c" else [sys.executable, "-m", "dpframe", *words]
    with tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            raise SystemExit(f"{line} ended with status {process.returncode}:\n{errors.read()}")
    return {"seconds": seconds, "cpu_seconds": usage.ru_utime + usage.ru_stime, "peak_bytes": 1024 * usage.ru_maxrss}


def measure(line: str, folder: Path, size: Size) -> Run:
    """On copies of the inputs. A run that compiled is made again."""
    folder.mkdir(parents=True, exist_ok=True)
    inputs, cache = [_input(name, folder, size) for name in _named(line)], Path(os.environ["DPFRAME_CACHE"])
    for _ in range(2):
        kernels = set(cache.rglob("*"))
        with tempfile.TemporaryDirectory() as scratch:
            for path in inputs:
                (shutil.copytree if path.is_dir() else shutil.copy)(path, Path(scratch, path.name))
            run = _run(line, Path(scratch), size)
        if set(cache.rglob("*")) <= kernels:
            break
    return run


def write_report(journal: Journal, docs: Path) -> None:
    def cells(name: str) -> Iterator[str]:
        for size in SIZES:
            (run,) = journal.runs(row=name, size=size) or [None]
            yield from (number(run and run["seconds"], 1), number(run and run["peak_bytes"] / 1e6, 0))

    page = Page(docs, "performance")
    rows = [[title, *cells(name)] for name, (title, _) in ROWS.items() if journal.runs(row=name)]
    page.table("interfaces", ["What", "Small, s", "MB", "Large, s", "MB"], rows)
    page.write(journal.runs())


def main() -> None:
    parser = options.parser(__doc__)
    options.add_selection(parser, "--rows", ROWS)
    options.add_selection(parser, "--sizes", SIZES)
    arguments = parser.parse_args()
    output = arguments.output.resolve()
    journal = Journal(output / "interfaces.jsonl")
    os.environ["DPFRAME_CACHE"] = str(output / "kernels")
    try:
        for size, name in [] if arguments.report_only else itertools.product(arguments.sizes, arguments.rows):
            journal.once({"row": name, "size": size}, measure, ROWS[name][1], output / "interfaces" / size, SIZES[size])
    finally:
        write_report(journal, arguments.docs)


if __name__ == "__main__":
    main()

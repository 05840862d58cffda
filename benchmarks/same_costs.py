"""Whether this tree and an earlier commit find the same costs, with fixed seeds and rounds.

Both solve one instance of each public set. A change that alters no behaviour leaves every cost as it is.
"""

from __future__ import annotations

import argparse
import json
import runpy
import subprocess
import sys
from pathlib import Path
from typing import Any

from common import options, trees

NO_INSTANCES = (".sol", ".tour", ".csv", ".md", ".json")
EXAMPLES = ("sop", "jobshop", "orienteering")
"""The sets that the example of the same name solves."""
CASES = {"dial-a-ride": "dial_a_ride.py", "tardiness": "sequences.py"}
"""The sets that a plugin beside the instances loads."""


def _sample(folder: Path) -> Path:
    files = [path for path in folder.rglob("*") if path.is_file() and path.suffix not in NO_INSTANCES]
    return sorted(files, key=lambda path: (path.stat().st_size, path.name))[len(files) // 3]


def _subject(folder: Path) -> Any:
    import dpframe
    from common import variants

    path = _sample(folder)
    if folder.name in CASES:
        return runpy.run_path(str(folder.parents[1] / "cases" / "plugins" / CASES[folder.name]))["load"](path)
    if folder.name in EXAMPLES:
        (problem,) = runpy.run_path(f"examples/{folder.name}/dpframe_{folder.name}.py")["dpframe_problems"]()
        return problem.from_instance(dpframe.read(path, plugin=problem))
    return variants.load(path, 0)[1] if path.suffix == ".npz" else dpframe.read(path)


def _solve_all(folders: list[Path], rounds: int) -> list[float | None]:
    import dpframe

    return [dpframe.solve(_subject(folder), rounds=rounds, seed=1, threads=1).cost for folder in folders]


def _costs_of(tree: Path, instances: Path, rounds: int) -> list[float | None]:
    command = [sys.executable, Path(__file__).resolve(), "--solve", f"--instances={instances}", f"--rounds={rounds}"]
    return list(json.loads(subprocess.check_output(command, cwd=tree, env=trees.environment(tree))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="HEAD")
    parser.add_argument("--instances", type=Path, default=options.INSTANCES, help="the folder of public instance sets")
    parser.add_argument("--rounds", type=options.positive, default=500)
    parser.add_argument("--solve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    instances = arguments.instances.resolve()
    folders = sorted(filter(Path.is_dir, instances.iterdir()))
    if arguments.solve:
        return print(json.dumps(_solve_all(folders, arguments.rounds)))
    with trees.of_commit(arguments.commit) as earlier:
        before, now = (_costs_of(tree, instances, arguments.rounds) for tree in (earlier, options.ROOT))
    print(f"| set | instance | {arguments.commit} | this tree |\n|---|---|---|---|")
    for folder, old, new in zip(folders, before, now, strict=True):
        print(f"| {folder.name} | {_sample(folder).stem} | {old} | {'the same' if new == old else new} |")
    sys.exit(before != now)


if __name__ == "__main__":
    main()

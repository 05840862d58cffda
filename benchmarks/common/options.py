"""The options that every script takes."""

from __future__ import annotations

import argparse
import os
import shlex
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "docs" / "results"
INSTANCES = os.environ.get("DPFRAME_INSTANCES") or ROOT.parent / "shared" / "instances"
FOLDERS = ("--instances", "--output", "--docs")


def parser(description: str | None) -> argparse.ArgumentParser:
    # Without abbreviations, `command` can tell which options name a folder.
    made = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False
    )
    made.add_argument("--instances", type=Path, default=INSTANCES, help="the folder of public instance sets")
    made.add_argument("--output", type=Path, default=ROOT / "build" / "benchmarks", help="where finished runs are kept")
    made.add_argument("--docs", type=Path, default=RESULTS, help="where the report goes")
    made.add_argument("--report-only", action="store_true", help="run nothing, and rewrite the report")
    return made


def add_selection(made: argparse.ArgumentParser, flag: str, names: Iterable[str]) -> None:
    choices = list(names)
    made.add_argument(flag, nargs="+", choices=choices, default=choices, metavar="NAME", help=", ".join(choices))


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected at least 1, got {text}")
    return int(text)


def command(argv: Sequence[str]) -> str:
    """The command as a reader would type it, without this machine's folders."""
    kept, words = [], iter(argv[1:])
    for word in words:
        if word in FOLDERS:
            next(words, None)
        elif word.partition("=")[0] not in FOLDERS:
            kept.append(word)
    return shlex.join(["python", f"benchmarks/{Path(argv[0]).name}", *kept])

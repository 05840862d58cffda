"""Live progress on a terminal. Nothing is drawn when standard error is piped."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeRemainingColumn

from dpframe.cli.display.output import certified, number


class Meter:
    """A bar over ``total`` files, or a spinner for one, followed by the state of the running search."""

    def __init__(self, total: int, quiet: bool) -> None:
        bar = (BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()) if total > 1 else ()
        self._progress = Progress(
            SpinnerColumn("line"),
            *bar,
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True, soft_wrap=True),
            transient=True,
            refresh_per_second=5,
            redirect_stdout=False,
        )
        self._task = self._progress.add_task("", total=total)
        self._shown = sys.stderr.isatty() and not quiet

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        with self._progress if self._shown else contextlib.nullcontext():
            yield

    def searching(self, seconds: float, cost: float | None, rounds: int, bound: float | None) -> None:
        parts = f"{seconds:.1f} s", f"best cost {number(cost)}", certified(cost, bound), f"{rounds:,} rounds"
        self._progress.update(self._task, description=", ".join(filter(None, parts)))

    def advance(self) -> None:
        self._progress.update(self._task, advance=1, description="")

    def print(self, text: str, stream: TextIO) -> None:
        """Print above the bar where both share the terminal."""
        if self._progress.live.is_started and stream.isatty():
            self._progress.console.out(text, highlight=False)
        else:
            print(text, file=stream, flush=True)

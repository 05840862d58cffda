"""The account of a batch: results in the order of the inputs, errors, totals and the exit status."""

import collections
import contextlib
import json
import logging
import sys
import time
from collections.abc import Callable, Sequence
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeRemainingColumn

from dpframe.batch import interrupts
from dpframe.batch.inputs import Input
from dpframe.batch.job import Job, Outcome
from dpframe.batch.pools.runner import Deliver, Plan, open_pool, planned, run_here, run_in
from dpframe.cli.display import output
from dpframe.cli.display.summary import certified, number
from dpframe.errors import Error, explain
from dpframe.io.solutions.records import Record, error_record

log = logging.getLogger("dpframe")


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
        self.is_shown = sys.stderr.isatty() and not quiet
        self.running = self._progress if self.is_shown else contextlib.nullcontext()
        """The context in which it is shown."""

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


class Report:
    def __init__(self, inputs: Sequence[Input], as_text: Callable[[Record], str | None] | None, quiet: bool) -> None:
        """Without ``as_text``, records are printed as JSON."""
        self._inputs, self._as_text, self._stream = inputs, as_text, sys.stdout
        self._meter, self._start = Meter(len(inputs), quiet), time.perf_counter()
        self._unprinted = collections.deque(item.path for item in inputs)
        self._early: dict[str, Record] = {}
        self._statuses: collections.Counter[str] = collections.Counter()
        self._gaps: list[float] = []
        self._reused, self.status = 0, output.SOLVED
        self.error: str | None = None
        """The last that was told."""

    def run(self, job: Job, plan: Plan, save: Deliver, *, jobs: int | None, scheduler: str | None = None) -> None:
        def deliver(outcome: Outcome) -> None:
            try:
                save(outcome)
            except (Error, OSError) as error:
                outcome.record["output_error"] = explain(error)
            self._add(outcome.record)

        tasks = planned(self._inputs, plan, deliver)
        try:
            with output.results(), self._meter.running:
                if pool := open_pool(job, len(self._inputs), jobs=jobs, scheduler=scheduler):
                    run_in(pool, tasks, deliver)
                else:
                    run_here(job, tasks, deliver, self._meter.searching if self._meter.is_shown else None)
        except KeyboardInterrupt:
            self.status = interrupts.EXIT_STATUS
        except Error as error:
            # An error that is no single file's fault is told once, but JSON still has a line for each instance.
            self._fail(str(error))
            if self._as_text is None:
                self._early = {path: error_record(path, str(error)) for path in self._unprinted} | self._early
        for path in filter(self._early.__contains__, self._unprinted):
            self._print(self._early[path])

    def totals(self) -> str:
        parts = [f"{count:,} {status}" for status, count in self._statuses.items()]
        if missing := len(self._inputs) - self._statuses.total():
            parts.append(f"{missing:,} not done")
        line = f"{len(self._inputs):,} instances in {time.perf_counter() - self._start:.1f} s: {', '.join(parts)}"
        if self._reused:
            line += f"; {self._reused:,} done earlier"
        if self._gaps:
            line += f"; mean gap {sum(self._gaps) / len(self._gaps):z.2%} over {len(self._gaps):,}"
        return line

    def _add(self, record: Record) -> None:
        self._meter.advance()
        self._statuses[record["status"]] += 1
        if "gap" in record:
            self._gaps.append(record["gap"])
        if record.get("reused"):
            self._reused += 1
        else:
            for notice in record.get("notices", ()):
                log.info("%s", notice, extra={"file": record["file"] if len(self._inputs) > 1 else None})
        if problem := record["message"] if record["status"] == "error" else record.get("output_error"):
            self._fail(problem)
        elif record["cost"] is None:
            self.status = max(self.status, output.UNSOLVED)
        self._early[record["file"]] = record
        while self._unprinted and self._unprinted[0] in self._early:
            self._print(self._early.pop(self._unprinted.popleft()))

    def _fail(self, message: str) -> None:
        output.error(message)
        self.status, self.error = output.BAD_INPUT, message

    def _print(self, record: Record) -> None:
        if text := (self._as_text or json.dumps)(record):
            self._meter.print(text, self._stream)

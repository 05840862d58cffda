"""The account of a batch: results in the order of the inputs, errors, totals and the exit status."""

import collections
import contextlib
import json
import logging
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TextIO

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, SpinnerColumn, TextColumn, TimeRemainingColumn

from dpframe.batch import interrupts
from dpframe.batch.inputs import Input
from dpframe.batch.job import Job, Outcome, Task
from dpframe.batch.pools.runner import open_pool, run
from dpframe.cli.display import output
from dpframe.cli.display.output import certified, number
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


class Report:
    def __init__(
        self,
        inputs: Sequence[Input],
        stream: TextIO,
        *,
        as_text: Callable[[Record], str | None] | None,
        quiet: bool,
    ) -> None:
        """Without ``as_text``, records are printed as JSON."""
        self._inputs, self._stream, self._as_text = inputs, stream, as_text
        self._meter = Meter(len(inputs), quiet)
        self._early: dict[int, Record] = {}
        self._next = 0
        self._start = time.perf_counter()
        self._statuses: collections.Counter[str] = collections.Counter()
        self._reused, self._gaps, self._gap_sum = 0, 0, 0.0
        self.status = output.SOLVED
        self.error: str | None = None
        """The last that was told."""

    def run(
        self,
        job: Job,
        plan: Callable[[int, Input], Task | Outcome],
        save: Callable[[int, Outcome], None] = lambda index, outcome: None,
        *,
        jobs: int | None,
        scheduler: str | None = None,
    ) -> None:
        def deliver(index: int, outcome: Outcome) -> None:
            try:
                save(index, outcome)
            except (Error, OSError) as error:
                outcome.record["output_error"] = explain(error)
            self._add(index, outcome.record)

        try:
            with self._meter.running():
                count = len(self._inputs)
                pool = open_pool(job, count, jobs=jobs, scheduler=scheduler, progress=self._meter.searching)
                run(pool, self._inputs, plan, deliver)
        except KeyboardInterrupt:
            self.status = interrupts.EXIT_STATUS
        except Error as error:
            self._fail_the_rest(str(error))
        for index in sorted(self._early):
            self._print(self._early.pop(index))

    def totals(self) -> str:
        parts = [f"{count:,} {status}" for status, count in self._statuses.items()]
        if missing := len(self._inputs) - self._statuses.total():
            parts.append(f"{missing:,} not done")
        line = f"{len(self._inputs):,} instances in {time.perf_counter() - self._start:.1f} s: {', '.join(parts)}"
        if self._reused:
            line += f"; {self._reused:,} done earlier"
        if self._gaps:
            line += f"; mean gap {self._gap_sum / self._gaps:z.2%} over {self._gaps:,}"
        return line

    def _add(self, index: int, record: Record) -> None:
        self._meter.advance()
        self._count(record)
        if not record.get("reused"):
            for notice in record.get("notices", ()):
                log.info("%s", notice, extra={"file": record["file"] if len(self._inputs) > 1 else None})
        if problem := record["message"] if record["status"] == "error" else record.get("output_error"):
            output.error(problem)
            self.status, self.error = output.BAD_INPUT, problem
        elif record["cost"] is None:
            self.status = max(self.status, output.UNSOLVED)
        self._early[index] = record
        while self._next in self._early:
            self._print(self._early.pop(self._next))
            self._next += 1

    def _count(self, record: Record) -> None:
        self._statuses[record["status"]] += 1
        self._reused += record.get("reused", False)
        self._gaps += "gap" in record
        self._gap_sum += record.get("gap", 0.0)

    def _fail_the_rest(self, message: str) -> None:
        """An error that is no single file's fault is told once, but JSON still has a line for each instance."""
        output.error(message)
        self.status, self.error = output.BAD_INPUT, message
        if self._as_text is None:
            for index in range(self._next, len(self._inputs)):
                self._early.setdefault(index, error_record(self._inputs[index].path, message))

    def _print(self, record: Record) -> None:
        if text := (self._as_text or json.dumps)(record):
            self._meter.print(text, self._stream)

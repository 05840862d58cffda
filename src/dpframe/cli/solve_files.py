"""``dpframe solve``: from the inputs to printed and saved results."""

from __future__ import annotations

import functools
import itertools
import logging
import os
import shutil
from collections.abc import Callable, Sequence
from pathlib import Path

import attrs
from rich.cells import cell_len

from dpframe.batch import outputs, pictures
from dpframe.batch.attachments import STANDARD_INPUT, Attachment
from dpframe.batch.inputs import Input
from dpframe.batch.job import Outcome, Task
from dpframe.batch.records import Record, encode, with_bound
from dpframe.batch.solving import SolveJob
from dpframe.batch.store import Slot, Store
from dpframe.cli import output, summary
from dpframe.cli.options import require_writable
from dpframe.cli.report import Report
from dpframe.errors import InputError
from dpframe.formats import solution_beside, write_atomically
from dpframe.model.problem import Response

_FILE_SUFFIXES = (*outputs.SUFFIXES, ".json")


class Destination:
    """What ``-o``, ``--also`` and ``--plot`` ask for. Making one refuses a path that could not be written later."""

    def __init__(
        self,
        inputs: Sequence[Input],
        path: str | None,
        also: Sequence[Path],
        plot: Path | None,
        beside: Sequence[Path | None],
    ) -> None:
        """``beside`` are the tables that are read with the inputs."""
        if also and len(inputs) > 1:
            raise InputError(f"--also writes a file for one instance, but there are {len(inputs):,}")
        self.files = [_checked_file(inputs, file, beside, "a file") for file in also]
        self.store: Store | None = None
        self.plot = plot
        if plot is not None:
            if len(inputs) > 1:
                raise InputError(f"--plot draws one instance, but there are {len(inputs):,}")
            if plot.suffix.lower() not in pictures.SUFFIXES:
                raise InputError(f"expected a picture ending in {' or '.join(pictures.SUFFIXES)}", plot)
            require_writable(plot)
        if path is not None:
            if path == STANDARD_INPUT:
                raise InputError("-o takes a file or a folder; use --json for results on standard output")
            if os.path.isdir(path) or path.endswith(("/", os.sep)) or not Path(path).suffix[1:2].isalpha():
                require_writable(Path(path), folder=True)
                self.store = Store(Path(path))
            else:
                self.files.append(_checked_file(inputs, Path(path), beside, "a folder or a file"))

    @property
    def suffixes(self) -> tuple[str, ...]:
        """The kinds of file that the worker must make."""
        return tuple(sorted({file.suffix.lower() for file in self.files} - {".json"}))

    def write(self, outcome: Outcome) -> None:
        for file in self.files if outcome.record["status"] != "error" else ():
            suffix = file.suffix.lower()
            if outcome.record["cost"] is None:
                partial = "; --json prints the partial plan" * ("partial" in outcome.record)
                kept = ", which is left as it was" * file.is_file()
                logging.getLogger("dpframe").warning("there is no solution to write to %s%s", file, kept + partial)
            elif data := encode(outcome.record) if suffix == ".json" else outcome.files.get(suffix):
                write_atomically(file, data)
        if self.plot is not None and outcome.picture:
            write_atomically(self.plot, outcome.picture)


def _checked_file(inputs: Sequence[Input], path: Path, beside: Sequence[Path | None], expected: str) -> Path:
    if len(inputs) > 1:
        raise InputError(f"{len(inputs):,} instances need a folder, but this looks like a file; end it with /", path)
    if path.suffix.lower() not in _FILE_SUFFIXES:
        raise InputError(f"expected {expected} ending in {', '.join(_FILE_SUFFIXES)}", path)
    for source in filter(None, [inputs[0].path, *beside]):
        if path.exists() and os.path.exists(source) and path.samefile(source):
            raise InputError("the solution would overwrite the instance", path)
    require_writable(path)
    return path


def solve_files(
    job: SolveJob,
    inputs: Sequence[Input],
    target: Destination,
    notices: output.Notices,
    *,
    initial: Path | None,
    jobs: int | None,
    scheduler: str | None,
    as_json: bool,
    quiet: bool,
) -> int:
    """Return the exit status."""
    if scheduler is not None and jobs is None and len(inputs) == 1 and job.can_spread(inputs[0].path):
        job, scheduler = attrs.evolve(job, scheduler=scheduler), None
    slots: dict[int, Slot] = {}
    answers: list[Outcome] = []
    shared_start = Attachment.read(initial) if initial and not initial.is_dir() else None

    def plan(index: int, item: Input) -> Task | Outcome:
        instance = Attachment.read(item.path)
        start = Attachment.read(item.solution_in(initial)) if initial and not shared_start else shared_start
        beside = None if item.path == STANDARD_INPUT else solution_beside(Path(item.path))
        task = Task(index, instance, start, Attachment.read(beside) if beside else None)
        if target.store:
            slot = target.store.slot(item, job.fingerprint(task))
            # Pictures and other files are not stored, so asking for one repeats the search.
            if not (job.picture or target.files) and (record := slot.finished(functools.partial(job.confirms, task))):
                return Outcome(with_bound(record) | {"file": item.path, "reused": True})
            slots[index] = slot
        return task

    def save(index: int, outcome: Outcome) -> None:
        if slot := slots.pop(index, None):
            slot.save(outcome)
        answers[:] = [outcome]
        target.write(outcome)

    with output.results() as stream:
        form = None if job.response is None else job.reader.registry().response(job.response)
        as_text = None if as_json else (lambda _: None) if form else _text_format(inputs)
        report = Report(inputs, stream, notices, as_text=as_text, quiet=quiet)
        report.run(job, plan, save, jobs=jobs, scheduler=scheduler)
    if form:
        print(_response(form, answers[0] if answers else None, report.error))
    if len(inputs) > 1 and not as_json:
        print(report.totals())
    return report.status


def _response(form: type[Response], outcome: Outcome | None, error: str | None) -> str:
    if outcome and outcome.response:
        return outcome.response
    cause = error or (outcome and outcome.record.get("message")) or "the search was interrupted"
    return form.failure(cause, internal=error is None or bool(outcome and outcome.internal))


def _text_format(inputs: Sequence[Input]) -> Callable[[Record], str | None]:
    """A table of routes for one instance, and a table of instances for more."""
    if len(inputs) == 1:
        columns = shutil.get_terminal_size((120, 0)).columns
        return lambda record: None if record["status"] == "error" else summary.describe(record, columns)
    width = max(cell_len(item.path) for item in inputs)
    headers = itertools.chain([summary.batch_header(width) + "\n"], itertools.repeat(""))
    return lambda record: next(headers) + summary.batch_row(record, width)

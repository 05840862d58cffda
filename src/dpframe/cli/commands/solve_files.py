"""``dpframe solve``: from the inputs to printed and saved results."""

import functools
import itertools
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import attrs
from rich.cells import cell_len

from dpframe.batch.inputs import Input
from dpframe.batch.job import Outcome, Task
from dpframe.batch.jobs.references import endangered
from dpframe.batch.jobs.solving import SolveJob
from dpframe.batch.store import Slot
from dpframe.cli.destination import Destination, content
from dpframe.cli.display import output, summary
from dpframe.cli.display.report import Report
from dpframe.errors import blaming
from dpframe.io.files import STANDARD_INPUT
from dpframe.io.formats import Writer
from dpframe.io.solutions.reader import solutions_beside
from dpframe.io.solutions.records import Record


def solve_files(
    job: SolveJob,
    inputs: Sequence[Input],
    target: Destination,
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
    shared_start = job.loader.file(initial) if initial and not initial.is_dir() else None

    def plan(index: int, item: Input) -> Task | Outcome:
        instance = job.loader.file(item.path)
        start = job.loader.file(item.solution_in(initial, job.loader)) if initial and not shared_start else shared_start
        beside = [] if item.path == STANDARD_INPUT else solutions_beside(item.path)
        task = Task(index, instance, start, tuple(map(job.loader.file, beside)))
        if target.store:
            slot = target.store.slot(item, job.fingerprint(task))
            # Pictures and other files are not stored, so asking for one repeats the search.
            if not (job.picture or target.files) and (record := slot.finished(functools.partial(job.confirmed, task))):
                return Outcome(record | {"file": item.path, "reused": True})
            slots[index] = slot
        written = [*target.files, *(slots[index].solutions if index in slots else ())]
        return attrs.evolve(task, endangered=endangered(job.loader, item.path, written))

    def save(index: int, outcome: Outcome) -> None:
        if slot := slots.pop(index, None):
            slot.save(outcome)
        answers[:] = [outcome]
        target.write(outcome)

    with output.results() as stream:
        as_text = None if as_json else (lambda _: None) if target.format else _text_format(inputs)
        report = Report(inputs, stream, as_text=as_text, quiet=quiet)
        report.run(job, plan, save, jobs=jobs, scheduler=scheduler)
    if target.format:
        return _respond(target.format, answers[0] if answers else None, report, target)
    if len(inputs) > 1 and not as_json:
        print(report.totals())
    return report.status


def _respond(writer: Writer, outcome: Outcome | None, report: Report, target: Destination) -> int:
    """Print what ``--format`` asks for, unless a file has it. Returns the exit status."""
    if outcome and (answer := content(outcome, writer)) is not None:
        if writer not in target.files.values() or "output_error" in outcome.record:
            sys.stdout.buffer.write(answer) if isinstance(answer, bytes) else sys.stdout.write(answer)
        return report.status
    cause = report.error or (outcome and outcome.record.get("message")) or "the search was interrupted"
    if writer.failure is None:
        if report.error is None:
            output.error(cause)
        return report.status
    internal = report.error is None or bool(outcome and outcome.internal)
    with blaming(f"writer {writer.name}, failure"):
        print(failure := writer.failure(cause, internal=internal))
    target.write_failure(failure)
    return output.UNSOLVED if internal and report.status == output.BAD_INPUT else report.status


def _text_format(inputs: Sequence[Input]) -> Callable[[Record], str | None]:
    """A table of routes for one instance, and a table of instances for more."""
    if len(inputs) == 1:
        return lambda record: None if record["status"] == "error" else summary.describe(record)
    width = max(cell_len(item.path) for item in inputs)
    headers = itertools.chain([summary.batch_header(width) + "\n"], itertools.repeat(""))
    return lambda record: next(headers) + summary.batch_row(record, width)

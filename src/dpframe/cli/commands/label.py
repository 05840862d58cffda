"""``dpframe label``: put a verified solution beside each instance, for training."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from dpframe.batch.attachments import Attachment
from dpframe.batch.inputs import Input, find_inputs
from dpframe.batch.loader import Loader
from dpframe.cli import options
from dpframe.cli.display import output
from dpframe.cli.options import option
from dpframe.errors import InputError
from dpframe.io.files import alternatives_beside, beside, solutions_beside
from dpframe.io.replacing import require_replaceable, require_writable
from dpframe.runtime.writing import write_atomically

DEFAULT_SECONDS = 1.0


def label(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Instance files or folders.")],
    loader: Loader,
    solver: Annotated[
        str | None, option("dpframe (the default), or one that `dpframe plugins` lists.", metavar="NAME")
    ] = None,
    time_limit: Annotated[float | None, option("Seconds for each instance; 1 by default.", metavar="S", min=0)] = None,
    rounds: Annotated[int | None, option("Rounds for each instance, which repeat exactly.", metavar="N", min=0)] = None,
    keep: Annotated[
        int | None, option("Keep up to this many good solutions; 1 by default.", metavar="N", min=1)
    ] = None,
    checkpoint: options.Checkpoint = None,
    no_passes: Annotated[bool, option("Search locally only, which is quicker on routes.", "--no-passes")] = False,
    seed: options.Seed = 0,
    solutions: Annotated[
        Path | None, option("Adopt the solutions in this folder.", metavar="DIR", exists=True, file_okay=False)
    ] = None,
    threads: options.Threads = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a solution beside each instance. Those that are already there are verified and kept."""
    from dpframe.batch.job import Outcome, Task
    from dpframe.batch.jobs.labelling import OWN_SOLVER, LabelJob
    from dpframe.cli.display.report import Report
    from dpframe.io.solutions.reader import holds_routes

    if solutions is not None and (solver is not None or time_limit is not None):
        raise InputError("--solutions adopts finished solutions, so --solver and --time-limit do not apply")
    if solutions is not None or solver not in (None, OWN_SOLVER):
        own = {"--rounds": rounds, "--keep": keep, "--checkpoint": checkpoint, "--no-passes": no_passes or None}
        for flag, value in own.items():
            if value is not None:
                raise InputError(f"{flag} applies only to dpframe's own search, not to --solver or --solutions")
    if no_passes and checkpoint is not None:
        raise InputError("a --checkpoint steers the passes, so it does not apply with --no-passes")
    if time_limit is not None and not math.isfinite(time_limit):
        raise InputError(f"expected a finite --time-limit, got {time_limit}")
    search = {
        "time_limit": DEFAULT_SECONDS if time_limit is None and rounds is None else time_limit,
        "rounds": rounds,
        "seed": seed,
        "guided": not no_passes,
        "checkpoint": checkpoint and Attachment.load(checkpoint),
    }
    job = LabelJob(loader=loader, threads=threads, options=search, solver=solver or OWN_SOLVER, keep=keep or 1)

    def plan(item: Input) -> Task:
        instance = loader.file(item.path)
        if labels := solutions_beside(item.path):
            return Task(instance, references=(loader.file(labels[0]),))
        require_writable(Path(item.path).parent, folder=True)
        if job.keep > 1:
            for other in (*alternatives_beside(item.path, ".sol"), *alternatives_beside(item.path, ".tour")):
                require_replaceable(other, "solution", [holds_routes])
        return Task(instance, loader.file(item.solution_in(solutions, loader)) if solutions else None)

    def save(outcome: Outcome) -> None:
        for ending, content in outcome.files.items():
            write_atomically(beside(outcome.record["file"], ending), content)

    inputs = find_inputs(files)
    _require_own_places(inputs)
    report = Report(inputs, None if as_json else _unsolved, quiet)
    report.run(job, plan, save, jobs=jobs, scheduler=scheduler)
    if not as_json:
        print(report.totals())
    raise typer.Exit(report.status)


def _require_own_places(inputs: list[Input]) -> None:
    owners: dict[Path, str] = {}
    for item in inputs:
        if item.path == "-":
            raise InputError("a label is written beside its instance, so standard input cannot be labelled")
        if (owner := owners.setdefault(beside(item.path, ".sol").absolute(), item.path)) != item.path:
            raise InputError(f"{owner} and {item.path} would share one label; rename one of them")


def _unsolved(record: dict[str, Any]) -> str | None:
    if record["cost"] is not None or record["status"] == "error":
        return None
    return output.printable(f"{record['file']}: {record['status']}: {record['message']}")

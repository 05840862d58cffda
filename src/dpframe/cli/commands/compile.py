"""``dpframe compile``: fill the cache of kernels ahead of the first solve."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from dpframe.batch.loader import Loader
from dpframe.cli import options
from dpframe.cli.display import output
from dpframe.errors import InputError


def compile_kernels(
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE]...", help="Instances like those to come, or folders of them.")
    ] = None,
    *,
    loader: Loader,
    jobs: options.Jobs = None,
    quiet: options.Quiet = False,
) -> None:
    """Fill the cache of kernels, as for a container image. Without files, it takes samples of each problem."""
    from dpframe.batch.inputs import find_inputs
    from dpframe.batch.job import Outcome, Task
    from dpframe.batch.jobs.compiling import CompileJob, write_samples
    from dpframe.batch.pools.runner import open_pool, run
    from dpframe.native.cache import require_lasting_folder
    from dpframe.runtime.machine import default_threads

    folder, failures = require_lasting_folder(), []
    plugin = loader.plugin

    def deliver(index: int, outcome: Outcome) -> None:
        record = outcome.record
        if record["status"] == "error":
            failures.append(index)
            output.error(record["message"])
        elif not quiet:
            print(
                output.printable(f"{Path(record['file']).name}: {record['plugin']}, {record['engine']} engine"),
                flush=True,
            )

    with output.notices(quiet=True), tempfile.TemporaryDirectory() as samples:
        if not files:
            registry = loader.registry()
            for problem in [registry.problem(plugin)] if plugin else registry.named("problem").values():
                write_samples(problem, Path(samples))
            if not any(Path(samples).iterdir()):
                raise InputError(f"the plugin {plugin} has no instance generator; name a file to compile for")
        inputs, job = find_inputs(files or [samples]), CompileJob(loader=loader)
        pool = open_pool(job, len(inputs), jobs=jobs or default_threads(), scheduler=None, progress=lambda *_: None)
        run(pool, inputs, lambda index, item: Task(index, loader.file(item.path)), deliver)
    print(f"the kernels are in {folder}")
    raise typer.Exit(output.BAD_INPUT if failures else output.SOLVED)

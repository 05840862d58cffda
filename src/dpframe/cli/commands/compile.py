"""``dpframe compile``: fill the cache of kernels ahead of the first solve."""

import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from dpframe.batch.inputs import find_inputs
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
    from dpframe.batch.job import Task
    from dpframe.batch.jobs.compiling import CompileJob, write_samples
    from dpframe.cli.display.report import Report
    from dpframe.native.cache import require_lasting_folder
    from dpframe.runtime.machine import default_threads

    def as_text(record: dict[str, Any]) -> str | None:
        if quiet or record["status"] == "error":
            return None
        return output.printable(f"{Path(record['file']).name}: {record['plugin']}, {record['engine']} engine")

    folder, plugin = require_lasting_folder(), loader.plugin
    with output.notices(quiet=True), tempfile.TemporaryDirectory() as samples:
        if not files:
            with output.results():
                registry = loader.registry()
                for problem in [registry.problem(plugin)] if plugin else registry.named("problem").values():
                    write_samples(problem, Path(samples))
            if not any(Path(samples).iterdir()):
                raise InputError(f"the plugin {plugin} has no instance generator; name a file to compile for")
        report, job = Report(find_inputs(files or [samples]), as_text, quiet), CompileJob(loader=loader)
        report.run(job, lambda item: Task(loader.file(item.path)), lambda _: None, jobs=jobs or default_threads())
    print(f"the kernels are in {folder}")
    raise typer.Exit(report.status)

"""The list of commands, and the one place where errors become messages and exit statuses."""

from __future__ import annotations

import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from dpframe.cli import output
from dpframe.cli.authoring import check, new_plugin
from dpframe.cli.compile import compile_kernels
from dpframe.cli.generate import generate
from dpframe.cli.heatmap import heatmap
from dpframe.cli.label import label
from dpframe.cli.plugins import plugins
from dpframe.cli.responses import failure_for
from dpframe.cli.solve import solve
from dpframe.cli.train import train
from dpframe.cli.verify import verify
from dpframe.errors import Error

# Plain help takes half the time of the boxed kind.
app = typer.Typer(rich_markup_mode=None, add_completion=False, context_settings={"help_option_names": ["-h", "--help"]})
app.command()(solve)
app.command()(verify)
app.command()(plugins)
app.command()(check)
app.command()(new_plugin)
app.command()(generate)
app.command()(label)
app.command()(train)
app.command()(heatmap)
app.command("compile")(compile_kernels)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"dpframe {version('dpframe')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Solve routing problems by restricted dynamic programming, guided by a learned heatmap."""


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    command = typer.main.get_command(app)
    try:
        status = command.main(list(arguments) or ["--help"], "dpframe", standalone_mode=False)
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        path = context.command_path if context else "dpframe"
        message = f"{error.format_message().rstrip('.')} (see `{path} --help`)"
    except (Error, OSError) as error:
        from dpframe.batch.job import explain

        message = explain(error)
    else:
        return status if isinstance(status, int) else output.SOLVED
    output.error(message)
    if failure := failure_for(arguments, message):
        print(failure)
    elif "--json" in arguments:
        from dpframe.batch.records import error_record

        output.json_line(error_record(None, message), sys.stdout)
    return output.BAD_INPUT

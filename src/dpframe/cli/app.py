"""The list of commands, and the one place where errors become messages and exit statuses."""

import contextlib
import importlib.metadata
import inspect
import io
import itertools
import json
import sys
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

from dpframe.cli import options
from dpframe.cli.commands.authoring import check, new_plugin, plugins
from dpframe.cli.commands.compile import compile_kernels
from dpframe.cli.commands.generate import generate
from dpframe.cli.commands.heatmap import heatmap
from dpframe.cli.commands.label import label
from dpframe.cli.commands.solve import solve
from dpframe.cli.commands.verify import verify
from dpframe.cli.display import output
from dpframe.cli.signatures import with_flags
from dpframe.errors import Error, blaming, explain
from dpframe.registry import Registry, quick_registry

_HELP = ["-h", "--help"]
COMMANDS: dict[str, Callable[..., object]] = {
    "solve": solve,
    "verify": verify,
    "plugins": plugins,
    "check": check,
    "new-plugin": new_plugin,
    "generate": generate,
    "label": label,
    "heatmap": heatmap,
    "compile": compile_kernels,
}


def _root(version: Annotated[bool, options.option("Print the version.", "--version")] = False) -> None:
    """Solve routing problems by restricted dynamic programming, guided by a learned heatmap."""


def command_line(registry: Registry, wanted: str) -> Any:
    """Commands but the ``wanted`` one are only listed, so that they cost nothing, and a faulty one fails alone."""
    # Plain help takes half the time of the boxed kind.
    settings = {"help_option_names": _HELP}
    app = typer.Typer(rich_markup_mode=None, add_completion=False, context_settings=settings, callback=_root)
    formats = f"Endings: {', '.join(registry.endings)}. Formats: {', '.join(registry.named('writer'))}."
    with blaming(f"command {wanted}"):
        for name, command in (COMMANDS | registry.named("command")).items():
            function = with_flags(command, registry) if name == wanted else lambda: None
            app.command(name, help=inspect.getdoc(command), epilog=formats if name == "solve" else None)(function)
        return typer.main.get_command(app)


def _fitting_command_line(arguments: Sequence[str]) -> Any:
    """Loading every plugin takes a second, so it is left to the workers unless the arguments themselves need one."""
    with output.results():
        line = command_line(quick := quick_registry(), arguments[0])
    words = set(_words(arguments))
    if arguments[0] in line.commands:
        known = {flag for each in line.commands[arguments[0]].params for flag in (*each.opts, *each.secondary_opts)}
        suffices = all(word in {*known, "--help"} for word in words if word.startswith("--"))
    else:
        suffices = arguments[0].startswith("-")
    if suffices and (words.isdisjoint(_HELP) or not ("--load" in words or quick.lacks_strangers)):
        return line
    with output.notices(quiet=not words.isdisjoint(("-q", "--quiet"))):
        return command_line(options.registry(_values_of("--load", arguments)), arguments[0])


def _words(arguments: Sequence[str]) -> list[str]:
    return [part for word in arguments for part in (word.split("=", 1) if word.startswith("--") else [word])]


def _values_of(flag: str, arguments: Sequence[str]) -> list[str]:
    return [value for word, value in itertools.pairwise(_words(arguments)) if word == flag]


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = list(arguments) or ["--help"]
    if arguments[0] == "--version":
        print(f"dpframe {importlib.metadata.version('dpframe')}")
        return output.SOLVED
    try:
        status = _fitting_command_line(arguments).main(list(arguments), "dpframe", standalone_mode=False)
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        path = context.command_path if context else "dpframe"
        message = f"{error.format_message().rstrip('.')} (see `{path} --help`)"
    except (Error, OSError) as error:
        message = explain(error)
    else:
        return status if isinstance(status, int) else output.SOLVED
    output.error(message)
    if failure := _failure_answer(arguments, message):
        print(failure)
    elif "--json" in arguments:
        from dpframe.io.solutions.records import error_record

        print(json.dumps(error_record(None, message)))
    return output.BAD_INPUT


def _failure_answer(arguments: Sequence[str], message: str) -> str | None:
    """What ``--format`` answers to a command line that failed before any work."""
    for name, files in itertools.product(_values_of("--format", arguments), (_values_of("--load", arguments), [])):
        with contextlib.suppress(Error), blaming(f"writer {name}, failure"):
            failure = options.registry(files).find("writer", name).failure
            return failure and str(failure(message, internal=False))
    return None

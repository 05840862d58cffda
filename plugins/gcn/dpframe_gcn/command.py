"""``dpframe train``: fit a learned heatmap to solved instances."""

import inspect
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Protocol, runtime_checkable

import attrs
import typer

import dpframe
from dpframe.commands import Loader, Quiet, option
from dpframe_gcn.settings import OPTIONS

_SOLUTION_SUFFIXES = (".sol", ".tour")
_METAVARS = {int: "N", float: "R", str: "NAME", Path: "PATH"}


@runtime_checkable
class Trainable(Protocol):
    """A heatmap provider, of any plugin, that this command can train."""

    def train(self, examples: Any, output: Path, **options: Any) -> object:
        """As ``Gcn.train``. It gets ``log``, ``progress`` and the options that the user gave."""


def train(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Instances with solutions beside them.")],
    output: Annotated[Path, option("Gets the model of least validation loss.", "--output", "-o", metavar="FILE")],
    loader: Loader,
    heatmap: Annotated[
        str | None, option("The provider to train; by default the first that can.", metavar="NAME")
    ] = None,
    quiet: Quiet = False,
    **settings: Any,
) -> None:
    """Train a heatmap model on solved instances. Repeat the command to resume a run that was stopped."""
    # What the user leaves out stays out, so that the provider's own defaults apply.
    options = {name: value for name, value in settings.items() if value is not None}

    from rich.console import Console
    from rich.progress import Progress

    provider = _trainable(loader, heatmap)
    pairs, unsolved = _find_pairs(folders)
    # Under torchrun, the first process speaks for all.
    console = Console(quiet=quiet or os.environ.get("RANK", "0") != "0", markup=False, highlight=False, soft_wrap=True)
    if unsolved:
        console.print(f"skipping {unsolved:,} of {unsolved + len(pairs):,} files, which have no solution beside them")
    with Progress(console=console, transient=True, disable=console.quiet or not console.is_terminal) as bar:
        task = bar.add_task("reading", total=len(pairs))

        def examples() -> Iterator[tuple[dpframe.Problem, list[list[int]]]]:
            for path, solutions in pairs:
                case = loader.case(path)
                yield from ((case.problem, loader.solution(case, each).routes) for each in solutions)
                bar.advance(task)

        provider.train(
            examples(),
            output,
            log=console.print,
            progress=lambda done, total: bar.update(task, description="training", completed=done, total=total),
            **options,
        )
    console.print(f"wrote {output}")


def _flag(field: "attrs.Attribute[Any]") -> inspect.Parameter:
    text, kind = field.metadata["help"], field.metadata["kind"]
    if field.default is not None and kind is not bool:
        text += f" By default {field.default}."
    annotation = Annotated[kind | None, option(text, f"--{field.name.replace('_', '-')}", metavar=_METAVARS.get(kind))]  # type: ignore[valid-type]
    return inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


*_own, _ = inspect.signature(train).parameters.values()
train.__signature__ = inspect.Signature([*_own, *map(_flag, OPTIONS.values())])  # type: ignore[attr-defined]


def _trainable(loader: Loader, name: str | None) -> Trainable:
    registry = loader.registry()
    names = [each for each, provider in registry.named("heatmap").items() if isinstance(provider, Trainable)]
    provider = registry.find("heatmap", name or names[0])
    if not isinstance(provider, Trainable):
        raise dpframe.InputError(f"the heatmap {name!r} cannot be trained; choose from {', '.join(names)}")
    return provider


def _find_pairs(folders: Sequence[Path]) -> tuple[list[tuple[Path, list[Path]]], int]:
    """(instance, solution) files in the folders and below, and the number of files that have no solution."""
    from dpframe.io import labels_beside

    files: list[Path] = []
    for folder in folders:
        if not folder.exists():
            raise dpframe.InputError("there is no such folder", folder)
        files += sorted(folder.rglob("[!.]*")) if folder.is_dir() else [folder]
    instances = [file for file in files if file.is_file() and file.suffix not in _SOLUTION_SUFFIXES]
    pairs = [(file, solution) for file in instances if (solution := labels_beside(file))]
    if not pairs:
        places = ", ".join(map(str, folders))
        raise dpframe.InputError("no instance has a solution beside it; `dpframe label` makes solutions", places)
    return pairs, len(instances) - len(pairs)

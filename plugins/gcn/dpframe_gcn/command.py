"""``dpframe train``: fit a learned heatmap to solved instances."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Protocol, runtime_checkable

import typer

import dpframe
from dpframe.commands import Loader, Quiet, option
from dpframe_gcn.settings import DEFAULTS

_SOLUTION_SUFFIXES = (".sol", ".tour")


@runtime_checkable
class Trainable(Protocol):
    """A heatmap provider, of any plugin, that this command can train."""

    def train(self, examples: Any, output: Path, **options: Any) -> object:
        """As ``Gcn.train``. It gets ``log``, ``progress`` and the options that the user gave."""


def _setting(name: str, text: str, metavar: str = "N") -> Any:
    return option(f"{text} By default {DEFAULTS[name]}.", metavar=metavar)


def train(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Instances with solutions beside them.")],
    output: Annotated[Path, option("Gets the model of least validation loss.", "--output", "-o", metavar="FILE")],
    loader: Loader,
    heatmap: Annotated[
        str | None, option("The provider to train; by default the first that can.", metavar="NAME")
    ] = None,
    init: Annotated[
        Path | None, option("A model to fine-tune. It fixes the shape, and stays if no epoch beats it.", metavar="FILE")
    ] = None,
    layers: Annotated[int | None, _setting("layers", "Number of layers.")] = None,
    width: Annotated[int | None, _setting("width", "Channels for each node.")] = None,
    edge_width: Annotated[int | None, _setting("edge_width", "Channels for each arc, an even number.")] = None,
    neighbours: Annotated[int | None, _setting("neighbours", "Arcs out of each node, or 0 for all.")] = None,
    radial_discount: Annotated[
        float | None, _setting("radial_discount", "From 0 to 1: favours neighbours in line with the depot.", "R")
    ] = None,
    general: Annotated[bool, option("One model for all problems with routes.", "--general")] = False,
    epochs: Annotated[int | None, _setting("epochs", "Passes over the data.")] = None,
    batch_size: Annotated[int | None, _setting("batch_size", "Instances in a step, over all processes.")] = None,
    learning_rate: Annotated[
        float | None, _setting("learning_rate", "The peak. It then falls to zero, so let a run finish.", "R")
    ] = None,
    weight_decay: Annotated[float | None, _setting("weight_decay", "Raise it if the model overfits.", "R")] = None,
    class_weights: Annotated[bool, option("Use the paper's balanced loss.", "--class-weights")] = False,
    score: Annotated[bool, option("Learn to correct the score, for the heatmap of --init.", "--score")] = False,
    validation: Annotated[
        float | None, _setting("validation", "Share of instances held out. With 0, the last model is kept.", "R")
    ] = None,
    seed: Annotated[int | None, _setting("seed", "Decides the first weights and the order of the data.")] = None,
    device: Annotated[str | None, _setting("device", "A torch device, such as cuda.", "NAME")] = None,
    threads: Annotated[int | None, option("CPU threads for each process; by default torch's.", metavar="N")] = None,
    compile: Annotated[
        bool, option("Use torch.compile, which needs a C++ compiler and a minute to start.", "--compile")
    ] = False,
    bfloat16: Annotated[bool, option("Compute in bfloat16; faster where the hardware has it.", "--bfloat16")] = False,
    cache: Annotated[
        Path | None,
        option(
            "Keeps the network's inputs for runs with the same neighbours. Several may fill it at once, with "
            "--epochs 0. Delete it when the problem's features change.",
            metavar="DIR",
        ),
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Train a heatmap model on solved instances. Repeat the command to resume a run that was stopped."""
    # What the user leaves out stays out, so that the provider's own defaults apply.
    given = {name: value for name, value in locals().items() if value is not None and value is not False}
    options = {name: given[name] for name in DEFAULTS if name in given}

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


def _trainable(loader: Loader, name: str | None) -> Trainable:
    registry = loader.registry()
    names = [each for each, provider in registry.named("heatmap").items() if isinstance(provider, Trainable)]
    provider = registry.heatmap(name or names[0])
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

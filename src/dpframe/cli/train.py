"""``dpframe train``: fit a learned heatmap to solved instances."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import dpframe
from dpframe.commands import Loader, Quiet

if TYPE_CHECKING:
    from dpframe.model.result import Routes
    from dpframe.registry import Registry

_SOLUTION_SUFFIXES = (".sol", ".tour")


def train(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Instances with solutions beside them.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="Where the best checkpoint goes.", metavar="FILE")],
    loader: Loader,
    heatmap: Annotated[str | None, typer.Option(help="The provider to train; by default the first that can.")] = None,
    init: Annotated[Path | None, typer.Option(help="A checkpoint to fine-tune.", metavar="FILE")] = None,
    layers: Annotated[int | None, typer.Option(help="Number of layers.")] = None,
    width: Annotated[int | None, typer.Option(help="Channels for each node.")] = None,
    edge_width: Annotated[int | None, typer.Option(help="Channels for each arc.")] = None,
    neighbours: Annotated[int | None, typer.Option(help="Arcs out of each node; 0 for all.")] = None,
    radial_discount: Annotated[float | None, typer.Option(help="Favours neighbours in line with the depot.")] = None,
    general: Annotated[bool, typer.Option("--general", help="One model for all problems with routes.")] = False,
    epochs: Annotated[int | None, typer.Option(help="Passes over the data.")] = None,
    batch_size: Annotated[int | None, typer.Option(help="Instances in a step, over all processes.")] = None,
    learning_rate: Annotated[float | None, typer.Option(help="The peak of the schedule.")] = None,
    weight_decay: Annotated[float | None, typer.Option(help="Raise it if the model overfits.")] = None,
    class_weights: Annotated[bool, typer.Option("--class-weights", help="Use the paper's balanced loss.")] = False,
    score: Annotated[bool, typer.Option("--score", help="Learn to correct the score, for --init's heatmap.")] = False,
    validation: Annotated[float | None, typer.Option(help="Share of instances held out.")] = None,
    seed: Annotated[int | None, typer.Option(help="Decides the first weights and the order of the data.")] = None,
    device: Annotated[str | None, typer.Option(help="A torch device, such as cpu or cuda.")] = None,
    threads: Annotated[int | None, typer.Option(help="CPU threads for each process.")] = None,
    compiled: Annotated[bool, typer.Option("--compile", help="Use torch.compile; needs a C++ compiler.")] = False,
    bfloat16: Annotated[bool, typer.Option("--bfloat16", help="Faster where the processor has that type.")] = False,
    cache: Annotated[
        Path | None, typer.Option(help="Keeps the network's inputs for later runs.", metavar="DIR")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Train a heatmap model on solved instances. Repeat the command to resume a run that was stopped."""
    from rich.console import Console
    from rich.progress import Progress

    provider = _trainable(loader.registry(), heatmap)
    pairs, unsolved = _find_pairs(folders)
    # What the user leaves out stays out, so that the provider's own defaults apply.
    options = {
        "init": init,
        "layers": layers,
        "width": width,
        "edge_width": edge_width,
        "neighbours": neighbours,
        "radial_discount": radial_discount,
        "general": general or None,
        "epochs": epochs,
        "batch_size": batch_size,
        "learning_rate": learning_rate,
        "weight_decay": weight_decay,
        "class_weights": class_weights or None,
        "score": score or None,
        "validation": validation,
        "seed": seed,
        "device": device,
        "threads": threads,
        "compile": compiled or None,
        "bfloat16": bfloat16 or None,
        "cache": cache,
    }
    # Under torchrun, the first process speaks for all.
    console = Console(quiet=quiet or os.environ.get("RANK", "0") != "0", markup=False, highlight=False, soft_wrap=True)
    if unsolved:
        console.print(f"skipping {unsolved:,} of {unsolved + len(pairs):,} files, which have no solution beside them")
    with Progress(console=console, transient=True, disable=console.quiet or not console.is_terminal) as bar:
        task = bar.add_task("reading", total=len(pairs))

        def examples() -> Iterator[tuple[dpframe.Problem, Routes]]:
            for path, solutions in pairs:
                case = loader.case(path)
                yield from ((case.problem, loader.solution(case, each).routes) for each in solutions)
                bar.advance(task)

        provider.train(
            examples(),
            output,
            log=console.print,
            progress=lambda done, total: bar.update(task, description="training", completed=done, total=total),
            **{name: value for name, value in options.items() if value is not None},
        )
    console.print(f"wrote {output}")


def _trainable(registry: Registry, name: str | None) -> Any:
    names = [entry.name for entry in registry.entries if entry.kind == "heatmap" and hasattr(entry.value, "train")]
    if not names:
        raise dpframe.InputError("no installed heatmap provider can be trained")
    provider = registry.heatmap(name or names[0])
    if not hasattr(provider, "train"):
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

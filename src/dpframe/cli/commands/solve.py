"""``dpframe solve``: from the options to printed and saved results."""

import enum
import functools
import math
from pathlib import Path
from typing import Annotated, Literal

import attrs
import typer

from dpframe.batch.attachments import Attachment
from dpframe.batch.inputs import find_inputs
from dpframe.batch.loader import Loader
from dpframe.cli import options
from dpframe.cli.display import output
from dpframe.cli.options import option
from dpframe.cli.signatures import WriterValues
from dpframe.errors import InputError
from dpframe.io.formats import foreign_option


class Panel(enum.StrEnum):
    routes = "routes"
    heatmap = "heatmap"
    progress = "progress"


def _share(text: str) -> float:
    """A bare 1 or more is refused, since it could mean either."""
    number, percent = text.strip().removesuffix("%"), text.strip().endswith("%")
    try:
        share = float(number.replace(",", ".")) / (100 if percent else 1)
    except ValueError:
        share = math.nan
    if not 0 <= share < 1:
        raise InputError(f"expected --stop-gap to be a percentage such as 1%, or a share below 1, got {text!r}")
    return share


def solve(
    files: options.Files,
    loader: Loader,
    *,
    beam_size: Annotated[int | None, option("Alone: one pass with this beam.", metavar="B", min=1)] = None,
    time_limit: Annotated[float | None, option("Seconds for each instance.", metavar="S")] = None,
    rounds: Annotated[int | None, option("Rounds of anytime search.", metavar="N", min=0)] = None,
    seed: options.Seed = 0,
    prove: Annotated[bool, option("Give most of the work to the lower bound.", "--prove")] = False,
    stop_gap: Annotated[str | None, option("Stop at this certified gap, such as 1%.", metavar="GAP")] = None,
    initial: Annotated[Path | None, option("A solution to start from, or a folder.", metavar="PATH")] = None,
    policy: Annotated[str | None, option("cost, heat, heat-potential, priced or a plugin's.", metavar="NAME")] = None,
    heatmap: options.Heatmap = None,
    checkpoint: options.Checkpoint = None,
    threshold: Annotated[float | None, option("Keep the arcs of at least this heat.", metavar="T")] = None,
    knn: Annotated[int | None, option("Keep the arcs to the K nearest nodes.", metavar="K")] = None,
    dense: Annotated[bool, option("Keep every arc.", "--dense")] = False,
    no_dominance: Annotated[bool, option("Plain beam search.", "--no-dominance")] = False,
    engine: Annotated[
        Literal["auto", "compiled", "tensor"], option("auto takes the compiled engine where it can.")
    ] = "auto",
    device: Annotated[str, option("A torch device, such as cpu or cuda.", metavar="NAME")] = "cpu",
    threads: options.Threads = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    format: Annotated[
        str | None, option("Print the solution in this format, and nothing else.", metavar="NAME")
    ] = None,
    destination: Annotated[
        str | None, option("A file, by its ending, or a folder.", "--output", "-o", metavar="PATH")
    ] = None,
    also: Annotated[list[Path] | None, option("A further such file; may be repeated.", metavar="FILE")] = None,
    writing: WriterValues,
    plot: Annotated[Path | None, option("Draw the solution as .png or .svg.", metavar="FILE")] = None,
    panel: Annotated[list[Panel] | None, option("What --plot draws; may be repeated.")] = None,
    quiet: options.Quiet = False,
) -> None:
    """Solve instances. With no budget given, search each for 10 seconds."""
    from dpframe.batch.jobs.solving import SolveJob
    from dpframe.cli.destination import Destination
    from dpframe.cli.display.report import Report
    from dpframe.cli.display.summary import describer

    if panel and plot is None:
        raise InputError("--panel chooses what --plot draws, but there is no --plot")
    inputs = find_inputs(files)
    with output.results():
        target = Destination(inputs, loader, path=destination, also=also or [], plot=plot, format=format)
        if writing and (foreign := foreign_option(writing, target.writers, target.registry.writers)):
            raise InputError(f"{foreign}, which is not being written; leave it out")
    if format is not None and (as_json or target.store or len(inputs) > 1):
        raise InputError("--format answers one instance, and goes with neither --json nor an output folder")
    job = SolveJob(
        loader=loader,
        threads=threads,
        options={
            "beam_size": beam_size,
            "time_limit": time_limit,
            "rounds": rounds,
            "seed": seed,
            "prove": prove,
            "stop_gap": None if stop_gap is None else _share(stop_gap),
            "policy": policy,
            "heatmap": Attachment.load(heatmap) if heatmap and heatmap.lower().endswith(".npy") else heatmap,
            "checkpoint": checkpoint and Attachment.load(checkpoint),
            "threshold": threshold,
            "knn": knn,
            "dense": dense,
            "dominance": not no_dominance,
            "engine": engine,
            "device": device,
        },
        stored=target.store is not None,
        writers=tuple(sorted({writer.name for writer in target.writers} - {"json"})),
        writing=writing,
        picture=plot.suffix.lower() if plot else "",
        panels=tuple(map(str, panel or [Panel.routes])),
    )
    with output.results():
        if scheduler is not None and jobs is None and len(inputs) == 1 and job.can_spread(inputs[0].path):
            job, scheduler = attrs.evolve(job, scheduler=scheduler), None
    start = loader.file(initial) if initial and not initial.is_dir() else initial
    as_text = describer([item.path for item in inputs]) if format is None else lambda _: None
    report = Report(inputs, None if as_json else as_text, quiet)
    report.run(job, functools.partial(target.plan, job, start), target.save, jobs=jobs, scheduler=scheduler)
    if len(inputs) > 1 and not as_json:
        print(report.totals())
    raise typer.Exit(target.respond(report.status, report.error))

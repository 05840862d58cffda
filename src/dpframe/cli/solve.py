"""``dpframe solve``: the options. ``solve_files`` does the work."""

from __future__ import annotations

import enum
import math
from pathlib import Path
from typing import Annotated

import typer

from dpframe.cli import options, output
from dpframe.cli.options import option
from dpframe.errors import InputError


class Engine(enum.StrEnum):
    auto = "auto"
    compiled = "compiled"
    tensor = "tensor"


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
    plugin: options.Plugin = None,
    load: options.Load = None,
    rounding: options.Rounding = options.RoundingRule.auto,
    vehicles: options.Vehicles = None,
    capacity: options.Capacity = None,
    columns: options.Columns = None,
    answers: options.Answers = None,
    encoding: options.Encoding = None,
    sheet: options.Sheet = None,
    fleet: options.Fleet = None,
    depot: options.Depot = None,
    distances: options.Distances = None,
    durations: options.Durations = None,
    speed: options.Speed = None,
    objectives: options.Objectives = None,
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
    engine: Annotated[Engine, option("auto takes the compiled engine where it can.")] = Engine.auto,
    device: Annotated[str, option("A torch device, such as cpu or cuda.", metavar="NAME")] = "cpu",
    threads: options.Threads = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    response: Annotated[
        str | None, option("Print another program's response, and nothing else: vroom.", "--format", metavar="NAME")
    ] = None,
    destination: Annotated[
        str | None,
        option(
            "A .sol, .tour, .csv, .json, .xlsx, .geojson or .html file, or a folder.", "--output", "-o", metavar="PATH"
        ),
    ] = None,
    also: Annotated[list[Path] | None, option("A further such file; may be repeated.", metavar="FILE")] = None,
    plot: Annotated[Path | None, option("Draw the solution as .png or .svg.", metavar="FILE")] = None,
    panel: Annotated[
        list[Panel] | None, option("What --plot draws: routes, heatmap or progress; may be repeated.", metavar="KIND")
    ] = None,
    quiet: options.Quiet = False,
) -> None:
    """Solve instances. With no budget given, search each for 10 seconds."""
    from dpframe.batch.attachments import Attachment
    from dpframe.batch.inputs import find_inputs
    from dpframe.batch.pictures import Picture
    from dpframe.batch.solving import SolveJob
    from dpframe.cli.destination import Destination
    from dpframe.cli.solve_files import solve_files

    if panel and plot is None:
        raise InputError("--panel chooses what --plot draws, but there is no --plot")
    with output.notices(quiet) as notices:
        inputs = find_inputs(files)
        beside = [fleet, distances, durations, depot, answers]
        target = Destination(inputs, destination, also or [], plot, beside, responding=response is not None)
        if response is not None and (as_json or target.store or len(inputs) > 1):
            raise InputError("--format answers one instance, and goes with neither --json nor an output folder")
        job = SolveJob(
            reader=options.reader(
                plugin,
                load,
                rounding,
                vehicles,
                capacity,
                columns=columns,
                answers=answers,
                encoding=encoding,
                sheet=sheet,
                speed=speed,
                objectives=objectives,
                fleet=fleet,
                depot=depot,
                distances=distances,
                durations=durations,
            ),
            threads=threads,
            options={
                "beam_size": beam_size,
                "time_limit": time_limit,
                "rounds": rounds,
                "seed": seed,
                "prove": prove,
                "stop_gap": None if stop_gap is None else _share(stop_gap),
                "policy": policy,
                "heatmap": Attachment.read(heatmap) if heatmap and heatmap.lower().endswith(".npy") else heatmap,
                "checkpoint": checkpoint and Attachment.read(checkpoint),
                "threshold": threshold,
                "knn": knn,
                "dense": dense,
                "dominance": not no_dominance,
                "engine": engine.value,
                "device": device,
            },
            stored=target.store is not None,
            suffixes=target.suffixes,
            response=response,
            picture=None if plot is None else Picture(plot.suffix.lower(), tuple(map(str, panel or [Panel.routes]))),
        )
        status = solve_files(
            job, inputs, target, notices, initial=initial, jobs=jobs, scheduler=scheduler, as_json=as_json, quiet=quiet
        )
    raise typer.Exit(status)

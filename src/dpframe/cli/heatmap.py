"""``dpframe heatmap``: export an instance's heatmap."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Annotated

import typer

import dpframe
from dpframe.cli import options, output
from dpframe.cli.options import option


def heatmap(
    file: Annotated[str, typer.Argument(metavar="FILE", help="An instance file, or - for stdin.")],
    destination: Annotated[Path, option("The .npy file to write.", "--output", "-o", metavar="FILE")],
    plugin: options.Plugin = None,
    load: options.Load = None,
    rounding: options.Rounding = options.RoundingRule.auto,
    vehicles: options.Vehicles = None,
    capacity: options.Capacity = None,
    columns: options.Columns = None,
    answers: options.Answers = None,
    encoding: options.Encoding = None,
    heatmap: options.Heatmap = None,
    checkpoint: options.Checkpoint = None,
    quiet: options.Quiet = False,
) -> None:
    """Export the heatmap of an instance. It is an (n, n) NumPy array, with the depot first."""
    import numpy as np

    from dpframe.batch.attachments import Attachment
    from dpframe.batch.reader import announce
    from dpframe.cli.destination import require_replaceable
    from dpframe.io import write_atomically

    if destination.suffix.lower() != ".npy":
        raise dpframe.InputError("expected a file ending in .npy", destination)
    require_replaceable(destination, "heatmap", [file])
    with output.notices(quiet):
        reader = options.reader(
            plugin, load, rounding, vehicles, capacity, columns=columns, answers=answers, encoding=encoding
        )
        reader.registry()
        instance = reader.read(Attachment.read(file))
        announce(instance)
        problem = reader.case(instance).problem
        blank = isinstance(problem, dpframe.Sequencing) and type(problem).separation is dpframe.Problem.separation
        if blank and checkpoint is None and heatmap in (None, "distance"):
            cause = f"{problem.name} has no distances and no separation() to make a heatmap from"
            raise dpframe.InputError(f"{cause}; give --checkpoint, or a provider with --heatmap", file)
        heat = dpframe.heatmap(problem, heatmap=heatmap, checkpoint=checkpoint)
    buffer = io.BytesIO()
    np.save(buffer, heat, allow_pickle=False)
    write_atomically(destination, buffer.getvalue())
    print(f"{instance.size} x {instance.size} heatmap in {destination}")

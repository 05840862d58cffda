"""``dpframe heatmap``: export an instance's heatmap."""

import io
from pathlib import Path
from typing import Annotated

import typer

import dpframe
from dpframe.batch.loader import Loader
from dpframe.cli import options
from dpframe.cli.options import option
from dpframe.io.files import File
from dpframe.io.replacing import require_replaceable
from dpframe.runtime.writing import write_atomically


def heatmap(
    file: Annotated[str, typer.Argument(metavar="FILE", help="An instance file, or - for stdin.")],
    destination: Annotated[Path, option("The .npy file to write.", "--output", "-o", metavar="FILE")],
    loader: Loader,
    heatmap: options.Heatmap = None,
    checkpoint: options.Checkpoint = None,
    quiet: options.Quiet = False,
) -> None:
    """Export the heatmap of an instance. It is an (n, n) NumPy array, with the depot first."""
    import numpy as np

    from dpframe.model.answers import lacks_neighbours

    def is_heatmap(file: File) -> bool:
        old = np.lib.format.read_array(io.BytesIO(file.data), allow_pickle=False)
        return bool(old.dtype == np.float32 and old.shape == old.shape[:1] * 2 and ((old >= 0) & (old <= 1)).all())

    if destination.suffix.lower() != ".npy":
        raise dpframe.InputError("expected a file ending in .npy", destination)
    require_replaceable(destination, "heatmap", [is_heatmap], [file, *loader.paths])
    problem = loader.case(file).problem
    if lacks_neighbours(problem) and checkpoint is None and heatmap in (None, "distance"):
        cause = f"{problem.name} has no distances and no separation() to make a heatmap from"
        raise dpframe.InputError(f"{cause}; give --checkpoint, or a provider with --heatmap", file)
    heat = dpframe.heatmap(problem, heatmap=heatmap, checkpoint=checkpoint)
    buffer = io.BytesIO()
    np.save(buffer, heat, allow_pickle=False)
    write_atomically(destination, buffer.getvalue())
    print(f"{problem.size} x {problem.size} heatmap in {destination}")

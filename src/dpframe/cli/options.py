"""Options that several commands share."""

from __future__ import annotations

import enum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dpframe.errors import InputError

if TYPE_CHECKING:
    from dpframe.batch.reader import Reader


class RoundingRule(enum.StrEnum):
    auto = "auto"
    nint = "nint"
    trunc1 = "trunc1"
    exact = "exact"


def option(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, **settings)


Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Instance files, folders, or - for stdin.")]
Plugin = Annotated[str | None, option("The problem; inferred from the file when left out.", metavar="NAME")]
Load = Annotated[list[Path] | None, option("A Python file with a plugin; may be repeated.", metavar="FILE")]
Rounding = Annotated[RoundingRule, option("How coordinates become distances.")]
Vehicles = Annotated[int | None, option("The most routes that a solution may have.", metavar="K")]
Capacity = Annotated[float | None, option("What one vehicle can carry.", metavar="Q")]
Seed = Annotated[int, option("Decides the random choices.", metavar="N", min=0)]
Heatmap = Annotated[str | None, option("gcn, distance, another provider, or FILE.npy.", metavar="NAME")]
Checkpoint = Annotated[Path | None, option("A trained model for the heatmap provider.", metavar="FILE")]
Threads = Annotated[int | None, option("CPU threads for each search.", metavar="N", min=1)]
Jobs = Annotated[int | None, option("Work on this many files at once.", metavar="N", min=1)]
Scheduler = Annotated[str | None, option("Run on the Dask cluster at this address.", metavar="ADDRESS")]
Json = Annotated[bool, option("Print one JSON object a line, and nothing else.", "--json")]
Quiet = Annotated[bool, option("Show no notices and no progress.", "--quiet", "-q")]


def reader(
    plugin: str | None = None,
    load: list[Path] | None = None,
    rounding: RoundingRule = RoundingRule.auto,
    vehicles: int | None = None,
    capacity: float | None = None,
) -> Reader:
    from dpframe.batch.attachments import Attachment
    from dpframe.batch.reader import Reader

    return Reader(
        plugin=plugin,
        load=tuple(Attachment.read(path) for path in dict.fromkeys(load or ())),
        rounding=rounding.value,
        vehicles=vehicles,
        capacity=int(capacity) if capacity is not None and capacity.is_integer() else capacity,
    )


def require_writable(path: Path, *, folder: bool = False) -> None:
    """Refuse an output path before the work, by really writing there. A ``folder`` is made if need be."""
    import tempfile

    if path.exists() and path.is_dir() != folder:
        raise InputError(f"expected a {'folder, but this is a file' if folder else 'file, but this is a folder'}", path)
    try:
        if folder:
            path.mkdir(parents=True, exist_ok=True)
        elif path.exists():
            path.open("ab").close()
        tempfile.TemporaryFile(dir=path if folder else path.parent).close()
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", path) from error

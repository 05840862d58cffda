"""Options that several commands share."""

from __future__ import annotations

import enum
import os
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


class Objective(enum.StrEnum):
    fewest_vehicles = "fewest-vehicles"
    balanced = "balanced"


def option(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, **settings)


Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Instance files, folders, or - for stdin.")]
Plugin = Annotated[str | None, option("The problem; inferred from the file when left out.", metavar="NAME")]
Load = Annotated[list[Path] | None, option("A Python file with a plugin; may be repeated.", metavar="FILE")]
Rounding = Annotated[RoundingRule, option("How coordinates become distances.")]
Vehicles = Annotated[int | None, option("The most routes that a solution may have.", metavar="K")]
Capacity = Annotated[float | None, option("What one vehicle can carry.", metavar="Q")]
Columns = Annotated[
    list[str] | None,
    option(
        "What a column in a table of stops means, such as demand, earliest or ignore; may be repeated.",
        "--column",
        metavar="HEADER=MEANING",
    ),
]
Encoding = Annotated[str | None, option("The code page of files that are not Unicode, such as cp1251.", metavar="NAME")]
Sheet = Annotated[str | None, option("The sheet of a workbook that has the stops.", metavar="NAME")]
Fleet = Annotated[Path | None, option("A table of vehicles, beside a table of stops.", metavar="FILE")]
Depot = Annotated[
    str | None, option("A table of depots, coordinates such as 52.09,5.11, or the id of a stop.", metavar="WHERE")
]
Answers = Annotated[Path | None, option("Saved answers for --column, one in each line.", metavar="FILE")]
Distances = Annotated[Path | None, option("A matrix for a table of stops: CSV, or OSRM's response.", metavar="FILE")]
Durations = Annotated[Path | None, option("Travel times, in the same forms as --distances.", metavar="FILE")]
Speed = Annotated[float | None, option("In km/h, or mph for miles, where there are no travel times.", metavar="V")]
Objectives = Annotated[list[Objective] | None, option("What counts before the cost; may be repeated.", "--objective")]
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
    *,
    columns: list[str] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    depot: str | None = None,
    speed: float | None = None,
    objectives: list[Objective] | None = None,
    **tables: Path | None,
) -> Reader:
    from dpframe.batch.attachments import Attachment, PluginFile
    from dpframe.batch.reader import Reader
    from dpframe.model.decoding import codec
    from dpframe_planner.tables.answers import Answers as Checked

    # A misspelt meaning or encoding is refused once, not for each file of a batch.
    pairs = _column_pairs(columns or [])
    Checked(dict(pairs))
    if encoding is not None:
        codec(encoding)
    if depot is not None and os.path.isfile(depot):
        tables["depot"], depot = Path(depot), None
    return Reader(
        plugin=plugin,
        load=tuple(PluginFile.read(path) for path in dict.fromkeys(load or ())),
        rounding=rounding.value,
        vehicles=vehicles,
        capacity=int(capacity) if capacity is not None and capacity.is_integer() else capacity,
        columns=pairs,
        encoding=encoding,
        tables=tuple((role, Attachment.read(path)) for role, path in tables.items() if path is not None),
        sheet=sheet,
        depot=depot,
        speed=speed,
        objectives=tuple(sorted({objective.value for objective in objectives or ()})),
    )


def _column_pairs(columns: list[str]) -> tuple[tuple[str, str], ...]:
    """Sorted, so that their order on the command line does not make a batch start again."""
    from dpframe_planner.tables.answers import split_answer

    meanings: dict[str, str] = {}
    for header, meaning in map(split_answer, columns):
        if meanings.setdefault(header, meaning) != meaning:
            raise InputError(f"--column gives {header!r} two meanings, {meanings[header]} and {meaning}")
    return tuple(sorted(meanings.items()))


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

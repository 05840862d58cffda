"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from dpframe.batch.attachments import Attachment
from dpframe.batch.loader import Loader
from dpframe.cli.display import output
from dpframe.registry import Registry


def option(text: str, *names: str, **settings: Any) -> Any:
    return typer.Option(*names, help=text, **settings)


Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Instance files, folders, or - for stdin.")]
Plugin = Annotated[str | None, option("The problem; inferred from the file when left out.", metavar="NAME")]
Load = Annotated[list[Path] | None, option("A Python file with a plugin; may be repeated.", metavar="FILE")]
Rounding = Annotated[Literal["auto", "nint", "trunc1", "exact"], option("How coordinates become distances.")]
Vehicles = Annotated[int | None, option("The most routes that a solution may have.", metavar="K")]
Capacity = Annotated[float | None, option("What one vehicle can carry.", metavar="Q")]
Encoding = Annotated[str | None, option("The code page of files that are not Unicode, such as cp1251.", metavar="NAME")]
Seed = Annotated[int, option("Decides the random choices.", metavar="N", min=0)]
Heatmap = Annotated[str | None, option("gcn, distance, another provider, or FILE.npy.", metavar="NAME")]
Checkpoint = Annotated[Path | None, option("A trained model for the heatmap provider.", metavar="FILE")]
Threads = Annotated[int | None, option("CPU threads for each search.", metavar="N", min=1)]
Jobs = Annotated[int | None, option("Work on this many files at once.", metavar="N", min=1)]
Scheduler = Annotated[str | None, option("Run on the Dask cluster at this address.", metavar="ADDRESS")]
Json = Annotated[bool, option("Print one JSON object a line, and nothing else.", "--json")]
Quiet = Annotated[bool, option("Show no notices and no progress.", "--quiet", "-q")]


def plugin_files(load: Iterable[Path | str] | None) -> tuple[Attachment, ...]:
    return tuple(map(Attachment.load, dict.fromkeys(map(Path, load or ()))))


def registry(load: Iterable[Path | str] | None = None) -> Registry:
    with output.results():
        return Loader(load=plugin_files(load)).registry()

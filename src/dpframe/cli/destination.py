"""Where results go, and what they may replace."""

import contextlib
import logging
import os
from collections.abc import Sequence
from pathlib import Path

import attrs

from dpframe.batch.inputs import Input
from dpframe.batch.job import Outcome
from dpframe.batch.loader import Loader
from dpframe.batch.store import Store
from dpframe.errors import InputError
from dpframe.io.builtin import JSON
from dpframe.io.files import STANDARD_INPUT
from dpframe.io.formats import Writer
from dpframe.io.replacing import has_content, holds, require_replaceable, require_writable
from dpframe.io.solutions.records import encode
from dpframe.registry import Registry
from dpframe.runtime.writing import write_atomically

log = logging.getLogger("dpframe")

_PICTURES = (".png", ".svg")


class Destination:
    """What ``-o``, ``--also``, ``--format`` and ``--plot`` ask for. Making one refuses a path that could not be written
    later, or that holds anything but a plan."""

    def __init__(
        self,
        inputs: Sequence[Input],
        loader: Loader,
        *,
        path: str | None,
        also: Sequence[Path],
        plot: Path | None,
        format: str | None,
    ) -> None:
        if len(inputs) > 1 and (also or plot):
            flag = "--also writes a file for" if also else "--plot draws"
            raise InputError(f"{flag} one instance, but there are {len(inputs):,}")
        self._count, self._loader, self._sources = len(inputs), loader, [inputs[0].path, *loader.paths]
        self.format: Writer | None = None if format is None else self.registry.find("writer", format)
        self.files: dict[Path, Writer] = {}
        self.store: Store | None = None
        self.plot = plot
        for file in also:
            self._add(file, "a file")
        if plot is not None:
            if plot.suffix.lower() not in _PICTURES:
                raise InputError(f"expected a picture ending in {' or '.join(_PICTURES)}", plot)
            require_replaceable(plot, "plot", [lambda file: b"Matplotlib" in file.data[:2000]], self._sources)
        if path == STANDARD_INPUT:
            raise InputError("-o takes a file or a folder; use --json for results on standard output")
        if path is None:
            return
        if os.path.isdir(path) or path.endswith(("/", os.sep)) or not (format or Path(path).suffix[1:2].isalpha()):
            require_writable(Path(path), folder=True)
            self.store = Store(Path(path))
        else:
            self._add(Path(path), "a folder or a file")

    @property
    def registry(self) -> Registry:
        """A cluster may have a problem that this machine lacks."""
        return attrs.evolve(self._loader, plugin=None).registry()

    @property
    def writers(self) -> list[Writer]:
        return [*self.files.values(), *filter(None, [self.format])]

    def _add(self, path: Path, expected: str) -> None:
        """``--format`` fills each file whose ending is no other writer's, and also JSON, as most answers are that."""
        if self._count > 1:
            raise InputError(
                f"{self._count:,} instances need a folder, but this looks like a file; end it with /", path
            )
        by_ending = self.registry.writer_for(path)
        writer = self.format if self.format and by_ending in (None, JSON) else by_ending
        if writer is None:
            raise InputError(f"expected {expected} ending in {', '.join(self.registry.endings)}", path)
        require_replaceable(path, "solution", self.registry.recognisers(path, writer), self._sources)
        self.files[path] = writer

    def write(self, outcome: Outcome) -> None:
        for file, writer in self.files.items() if outcome.record["status"] != "error" else ():
            if outcome.record["cost"] is None and not (writer is self.format and writer.failure):
                partial = "; --json prints the partial plan" if "partial" in outcome.record else ""
                kept = ", which is left as it was" if file.is_file() else ""
                log.warning("there is no solution to write to %s%s", file, kept + partial)
            elif str(file) not in outcome.spared and (data := content(outcome, writer)) is not None:
                write_atomically(file, data)
        if self.plot is not None and outcome.picture:
            write_atomically(self.plot, outcome.picture)

    def write_failure(self, answer: str) -> None:
        """A client must not take an earlier answer for today's. A result of our own is left as it was."""
        for file, writer in self.files.items():
            if writer is self.format and (
                not has_content(file) or (writer.recognise and holds(file, [writer.recognise]))
            ):
                with contextlib.suppress(InputError):
                    write_atomically(file, f"{answer}\n")


def content(outcome: Outcome, writer: Writer) -> str | bytes | None:
    """JSON is made here and not by the worker, since it holds the notices of the whole work."""
    if outcome.record["cost"] is None:
        return None
    return encode(outcome.record) if writer is JSON else outcome.files.get(writer.name)

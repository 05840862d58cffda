"""Where results go, and what they may replace."""

from __future__ import annotations

import contextlib
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from dpframe.batch import outputs, pictures
from dpframe.batch.attachments import STANDARD_INPUT
from dpframe.batch.inputs import Input
from dpframe.batch.job import Outcome
from dpframe.batch.records import encode
from dpframe.batch.store import Store
from dpframe.cli.options import require_writable
from dpframe.errors import InputError
from dpframe.io import load_text, write_atomically
from dpframe.io.files import AnyPath
from dpframe.io.solutions.recognition import holds_output, is_response

log = logging.getLogger("dpframe")

_FILE_SUFFIXES = (*outputs.SUFFIXES, ".json")


class Destination:
    """What ``-o``, ``--also`` and ``--plot`` ask for. Making one refuses a path that could not be written later, or
    that holds anything but a plan."""

    def __init__(
        self,
        inputs: Sequence[Input],
        path: str | None,
        also: Sequence[Path],
        plot: Path | None,
        beside: Sequence[AnyPath | None],
        *,
        responding: bool = False,
    ) -> None:
        """``beside`` are the tables that are read with the inputs. When ``responding``, as under ``--format``, the
        response goes to each file that is for none of our other formats."""
        if also and len(inputs) > 1:
            raise InputError(f"--also writes a file for one instance, but there are {len(inputs):,}")
        self._inputs, self._sources = inputs, [inputs[0].path, *filter(None, beside)]
        self.files: list[Path] = []
        self.responses: list[Path] = []
        self.store: Store | None = None
        self.plot = plot
        for file in also:
            self._add(file, "a file", responding=responding)
        if plot is not None:
            if len(inputs) > 1:
                raise InputError(f"--plot draws one instance, but there are {len(inputs):,}")
            if plot.suffix.lower() not in pictures.SUFFIXES:
                raise InputError(f"expected a picture ending in {' or '.join(pictures.SUFFIXES)}", plot)
            require_replaceable(plot, "plot", self._sources)
        if path is not None:
            if path == STANDARD_INPUT:
                raise InputError("-o takes a file or a folder; use --json for results on standard output")
            unnamed = not (responding or Path(path).suffix[1:2].isalpha())
            if os.path.isdir(path) or path.endswith(("/", os.sep)) or unnamed:
                require_writable(Path(path), folder=True)
                self.store = Store(Path(path))
            else:
                self._add(Path(path), "a folder or a file", responding=responding)

    def _add(self, path: Path, expected: str, *, responding: bool) -> None:
        if (count := len(self._inputs)) > 1:
            raise InputError(f"{count:,} instances need a folder, but this looks like a file; end it with /", path)
        if not responding and path.suffix.lower() not in _FILE_SUFFIXES:
            raise InputError(f"expected {expected} ending in {', '.join(_FILE_SUFFIXES)}", path)
        require_replaceable(path, "solution", self._sources)
        (self.responses if responding and path.suffix.lower() not in outputs.SUFFIXES else self.files).append(path)

    @property
    def suffixes(self) -> tuple[str, ...]:
        """The kinds of file that the worker must make."""
        return tuple(sorted({file.suffix.lower() for file in self.files} - {".json"}))

    def write(self, outcome: Outcome) -> None:
        for file in self.files if outcome.record["status"] != "error" else ():
            suffix = file.suffix.lower()
            if outcome.record["cost"] is None:
                partial = "; --json prints the partial plan" * ("partial" in outcome.record)
                kept = ", which is left as it was" * file.is_file()
                log.warning("there is no solution to write to %s%s", file, kept + partial)
            elif str(file) in outcome.spared:
                continue
            elif data := encode(outcome.record) if suffix == ".json" else outcome.files.get(suffix):
                write_atomically(file, data)
        for file in self.responses if outcome.response else ():
            write_atomically(file, f"{outcome.response}\n")
        if self.plot is not None and outcome.picture:
            write_atomically(self.plot, outcome.picture)

    def write_failure(self, response: str) -> None:
        """A client must not take an earlier response for today's. A result of our own is left as it was."""
        for file in self.responses:
            with contextlib.suppress(InputError):
                if not _has_content(file) or is_response(load_text(file)):
                    write_atomically(file, f"{response}\n")


def require_replaceable(path: Path, content: str, sources: Sequence[AnyPath] = ()) -> None:
    """Refuse an output that cannot be written, is one of the ``sources``, or holds something else than ``content``."""
    require_writable(path)
    if not _has_content(path):
        return
    if read := [source for source in sources if _is_same(path, source)]:
        lost = "what is being read from standard input" if read[0] == STANDARD_INPUT else "the instance"
        raise InputError(f"the {content} would overwrite {lost}", path)
    if not holds_output(path):
        kind = "plan or solution" if content == "solution" else content
        raise InputError(f"the file is no {kind}, so it is not overwritten; give another name", path)


def _is_same(path: Path, source: AnyPath) -> bool:
    try:
        return os.path.samestat(path.stat(), os.stat(sys.stdin.fileno() if source == STANDARD_INPUT else source))
    except OSError:
        return False


def _has_content(path: Path) -> bool:
    """A pipe, a device and an empty file have nothing to lose."""
    return path.is_file() and path.stat().st_size > 0

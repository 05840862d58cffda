"""Where results go, and what they may replace."""

import contextlib
import functools
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import attrs

from dpframe.batch.inputs import Input
from dpframe.batch.job import Outcome, Task
from dpframe.batch.jobs.references import endangered
from dpframe.batch.jobs.solving import SolveJob
from dpframe.batch.loader import Loader
from dpframe.batch.store import Slot, Store
from dpframe.cli.display import output
from dpframe.errors import InputError, blaming
from dpframe.io.builtin import JSON
from dpframe.io.files import STANDARD_INPUT, File, solutions_beside
from dpframe.io.formats import Writer
from dpframe.io.replacing import has_content, holds, require_replaceable, require_writable
from dpframe.io.solutions.records import encode
from dpframe.registry import Registry
from dpframe.runtime.writing import write_atomically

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
        self._slots: dict[str, Slot] = {}
        self._plot, self._last = plot, Outcome({"cost": None})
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
            cause = f"{self._count:,} instances need a folder, but this looks like a file"
            raise InputError(f"{cause}; end it with /", path)
        by_ending = self.registry.writer_for(path)
        writer = self.format if self.format and by_ending in (None, JSON) else by_ending
        if writer is None:
            raise InputError(f"expected {expected} ending in {', '.join(self.registry.endings)}", path)
        require_replaceable(path, "solution", self.registry.recognisers(path, writer), self._sources)
        self.files[path] = writer

    def plan(self, job: SolveJob, start: File | Path | None, item: Input) -> Task | Outcome:
        """The input's task, or else its stored outcome. ``start`` is the solution to start from, or its folder."""
        load, written = job.loader.file, list(self.files)
        instance = load(item.path)
        solution = load(item.solution_in(start, job.loader)) if isinstance(start, Path) else start
        task = Task(instance, solution, tuple(map(load, solutions_beside(item.path))))
        if self.store:
            slot = self.store.slot(item, job.fingerprint(task))
            # Pictures and other files are not stored, so asking for one repeats the search.
            if not (self._plot or self.files) and (record := slot.finished(functools.partial(job.confirmed, task))):
                return Outcome(record | {"file": item.path, "reused": True})
            self._slots[item.path] = slot
            written += slot.solutions
        return attrs.evolve(task, endangered=endangered(job.loader, item.path, written))

    def save(self, outcome: Outcome) -> None:
        self._last, record = outcome, outcome.record
        if slot := self._slots.pop(record["file"], None):
            slot.save(outcome)
        if record["status"] == "error":
            return
        for file, writer in self.files.items():
            if record["cost"] is None and not (writer is self.format and writer.failure):
                partial = "; --json prints the partial plan" if "partial" in record else ""
                kept = ", which is left as it was" if file.is_file() else ""
                logging.getLogger("dpframe").warning("there is no solution to write to %s%s", file, kept + partial)
            elif str(file) not in outcome.spared and (content := self._content(writer)) is not None:
                write_atomically(file, content)
        if self._plot and (picture := outcome.files.get(self._plot.suffix.lower())):
            write_atomically(self._plot, picture)

    def respond(self, status: int, error: str | None) -> int:
        """Print what ``--format`` asks for, unless a file has it. Takes the report's last error and its exit status,
        and returns the final one."""
        if (writer := self.format) is None:
            return status
        if (answer := self._content(writer)) is not None:
            if writer not in self.files.values() or "output_error" in self._last.record:
                sys.stdout.buffer.write(answer) if isinstance(answer, bytes) else sys.stdout.write(answer)
            return status
        cause = error or self._last.record.get("message") or "the search was interrupted"
        if writer.failure is None:
            if error is None:
                output.error(cause)
            return status
        internal = error is None or self._last.internal
        with blaming(f"writer {writer.name}, failure"):
            print(failure := writer.failure(cause, internal=internal))
        # A client must not take an earlier answer for today's. A result of our own is left as it was.
        for file in [file for file, its_writer in self.files.items() if its_writer is writer]:
            if not has_content(file) or (writer.recognise and holds(file, [writer.recognise])):
                with contextlib.suppress(InputError):
                    write_atomically(file, f"{failure}\n")
        return output.UNSOLVED if internal and status == output.BAD_INPUT else status

    def _content(self, writer: Writer) -> str | bytes | None:
        """JSON is made here and not by the worker, since it holds the notices of the whole work."""
        if self._last.record["cost"] is None:
            return None
        return encode(self._last.record) if writer is JSON else self._last.files.get(writer.name)

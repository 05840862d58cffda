"""What every kind of batch work shares: the task, its outcome, and the rule that one bad file fails alone."""

from __future__ import annotations

import abc
import contextlib
import importlib
import logging
from collections.abc import Callable, Iterator, Mapping

import attrs

from dpframe.batch.loader import Loader
from dpframe.errors import InputError, explain
from dpframe.io.files import STANDARD_INPUT, File
from dpframe.io.solutions.records import Record, error_record
from dpframe.runtime.budget import Switch

Progress = Callable[[float, float | None, int, float | None], None]
"""Takes (seconds, best cost, rounds, bound), a few times a second."""


@attrs.frozen
class Task:
    index: int
    instance: File
    solution: File | None = None
    """A warm start, or a ready-made label."""
    references: tuple[File, ...] = ()
    """The solutions that lie beside the instance."""
    endangered: tuple[tuple[File, str | None], ...] = ()
    """Each solution beside an instance that the result is to replace, with that instance unless it is this one."""


@attrs.frozen
class Outcome:
    record: Record
    picture: bytes | None = None
    files: Mapping[str, str | bytes] = attrs.field(factory=dict)
    """The content of files, by the names of their writers. Those of a folder or of a label go by their endings."""
    internal: bool = False
    """Whether it failed through no fault of the input."""
    spared: frozenset[str] = frozenset()
    """The paths of the endangered solutions that are better than this one."""

    @classmethod
    def failure(cls, file: str, message: str) -> Outcome:
        name = "<stdin>" if file == STANDARD_INPUT else file
        return cls(error_record(file, message if message.startswith(name) else f"{name}: {message}"))


Finished = list[tuple[Task, Outcome]]


@attrs.frozen(kw_only=True)
class Job(abc.ABC):
    """The settings of a batch, which are sent once to each worker."""

    loader: Loader
    threads: int | None = None

    def prepare(self) -> None:
        """Do the imports, which no time limit should pay for, and refuse settings that would fail on every file."""
        self.loader.registry()
        importlib.import_module("dpframe.api")

    @abc.abstractmethod
    def work(self, task: Task, progress: Progress | None, cancel: Switch | None) -> Outcome | None:
        """None if ``cancel`` left nothing worth keeping."""

    def attempt(self, task: Task, *, progress: Progress | None = None, cancel: Switch | None = None) -> Outcome | None:
        """``work``, with errors and notices put into the record."""
        with _notices() as notices:
            try:
                outcome = self.work(task, progress, cancel)
            except Exception as error:
                failure = Outcome.failure(task.instance.path, explain(error))
                outcome = attrs.evolve(failure, internal=not isinstance(error, InputError))
        if outcome and notices:
            outcome.record["notices"] = list(dict.fromkeys(notices))
        return outcome


@contextlib.contextmanager
def _notices() -> Iterator[list[str]]:
    notices: list[str] = []

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            notices.append(record.getMessage())

    log, collector = logging.getLogger("dpframe"), Collector(logging.INFO)
    level = log.level
    log.setLevel(min(log.getEffectiveLevel(), logging.INFO))
    log.addHandler(collector)
    try:
        yield notices
    finally:
        log.removeHandler(collector)
        log.setLevel(level)

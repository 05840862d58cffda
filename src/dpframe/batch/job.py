"""What every kind of batch work shares: the task, its outcome, and the rule that one bad file fails alone."""

from __future__ import annotations

import abc
import importlib
import logging.handlers
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs

from dpframe.batch.attachments import Attachment, as_given
from dpframe.batch.loader import Loader
from dpframe.errors import Error, PluginError, explain
from dpframe.io.files import File
from dpframe.io.solutions.records import Record, error_record
from dpframe.runtime.budget import Switch

if TYPE_CHECKING:
    from dpframe.search.settings import Settings

Progress = Callable[[float, float | None, int, float | None], None]
"""Takes (seconds, best cost, rounds, bound), a few times a second."""


@attrs.frozen
class Task:
    instance: File
    solution: File | None = None
    """A warm start, or a ready-made label."""
    references: tuple[File, ...] = ()
    """The solutions that lie beside the instance."""
    endangered: tuple[tuple[File, str | None], ...] = ()
    """Each solution beside an instance that the result is to replace, with that instance unless it is this one."""


@attrs.define
class Outcome:
    record: Record
    """Its ``file`` tells to which input it belongs."""
    files: dict[str, str | bytes] = attrs.Factory(dict)
    """The content of files, by the names of their writers. A picture and those of a folder or a label go by ending."""
    internal: bool = False
    """Whether it failed through no fault of the input."""
    spared: frozenset[str] = frozenset()
    """The paths of the endangered solutions that are better than this one."""

    @classmethod
    def failure(cls, file: File, error: Exception) -> Outcome:
        message = as_given(explain(error))
        record = error_record(file.path, message if message.startswith(file.name) else f"{file.name}: {message}")
        return cls(record, internal=is_internal(error))


def is_internal(error: Exception) -> bool:
    return isinstance(error, PluginError) or not isinstance(error, Error)


@attrs.frozen(kw_only=True)
class Job(abc.ABC):
    """What holds for a whole batch."""

    loader: Loader
    threads: int | None = None
    options: dict[str, Any] = attrs.Factory(dict)
    """Those of the search, with an ``Attachment`` in place of each path."""

    def prepare(self) -> None:
        """Do the imports, which no time limit should pay for, and refuse settings that would fail on every file."""
        self.loader.registry()
        importlib.import_module("dpframe.api")

    def settings(self, **further: Any) -> Settings:
        from dpframe.search.settings import Settings

        own: Any = {key: each.on_disk() if isinstance(each, Attachment) else each for key, each in self.options.items()}
        return Settings(threads=self.threads, **own, **further)

    @abc.abstractmethod
    def work(self, task: Task, progress: Progress | None, cancel: Switch | None) -> Outcome | None:
        """None if ``cancel`` left nothing worth keeping."""

    def attempt(self, task: Task, *, progress: Progress | None = None, cancel: Switch | None = None) -> Outcome | None:
        """``work``, with errors and notices put into the record."""
        log, notices = logging.getLogger("dpframe"), logging.handlers.BufferingHandler(sys.maxsize)
        notices.setLevel(logging.INFO)
        log.setLevel(min(log.getEffectiveLevel(), logging.INFO))
        log.addHandler(notices)
        try:
            outcome = self.work(task, progress, cancel)
        except Exception as error:
            outcome = Outcome.failure(task.instance, error)
        finally:
            log.removeHandler(notices)
        if outcome and notices.buffer:
            outcome.record["notices"] = list(dict.fromkeys(each.getMessage() for each in notices.buffer))
        return outcome

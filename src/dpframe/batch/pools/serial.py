"""The interface of a place where tasks run, and the simplest such place: this process."""

from __future__ import annotations

from typing import Protocol

from dpframe.batch import interrupts
from dpframe.batch.job import Job, Outcome, Progress, Task

Finished = list[tuple[Task, Outcome]]


class Pool(Protocol):
    @property
    def full(self) -> bool:
        """Whether it has enough work for now. Reading files no sooner than that keeps memory flat."""

    @property
    def busy(self) -> bool: ...

    def submit(self, task: Task) -> None: ...

    def collect(self, timeout: float) -> Finished: ...

    def stop(self) -> None:
        """Start nothing more, and ask running searches for their best solutions."""

    def close(self) -> None: ...


class SerialPool:
    def __init__(self, job: Job, progress: Progress) -> None:
        self._job, self._progress, self._prepared = job, progress, False
        self._finished: Finished = []

    @property
    def busy(self) -> bool:
        return bool(self._finished)

    @property
    def full(self) -> bool:
        return self.busy

    def submit(self, task: Task) -> None:
        if not self._prepared:
            with interrupts.handled_by(interrupts.leave):
                self._job.prepare()
            self._prepared = True
        if outcome := self._job.attempt(task, progress=self._progress):
            self._finished.append((task, outcome))

    def collect(self, timeout: float) -> Finished:
        finished, self._finished = self._finished, []
        return finished

    def stop(self) -> None:
        """Ctrl-C has reached the search directly."""

    def close(self) -> None:
        """Nothing was opened."""

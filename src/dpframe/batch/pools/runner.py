"""The loop of a batch: plan each input, hand it to a pool, and deliver what comes back."""

import contextlib
import logging
import time
from collections.abc import Callable, Sequence
from typing import Protocol

import attrs

from dpframe.batch import interrupts
from dpframe.batch.inputs import Input
from dpframe.batch.job import Finished, Job, Outcome, Progress, Task
from dpframe.batch.pools.cluster import ClusterPool
from dpframe.batch.pools.processes import ProcessPool
from dpframe.errors import Error, InputError, explain
from dpframe.runtime.machine import default_threads, usable_cores

log = logging.getLogger("dpframe")

POLL_SECONDS = 0.1
GRACE_SECONDS = 3.0
"""How long workers get, after Ctrl-C, to hand in their best solutions."""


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


def open_pool(job: Job, count: int, *, jobs: int | None, scheduler: str | None, progress: Progress) -> Pool:
    """The place to run ``count`` tasks. Only a search in this process reports its ``progress``."""
    if scheduler is not None:
        if jobs is not None:
            raise InputError("--jobs and --scheduler exclude each other; a cluster's workers decide how much runs")
        return ClusterPool(job, scheduler)
    size, cores = min(jobs or 1, count), usable_cores()
    if size == 1:
        return SerialPool(job, progress)
    threads = job.threads or max(min(cores // size, default_threads()), 1)
    if size * threads > cores:
        log.warning("%d jobs with %d threads in all must share %d cores", size, size * threads, cores)
    return ProcessPool(attrs.evolve(job, threads=threads), size)


def run(
    pool: Pool,
    inputs: Sequence[Input],
    plan: Callable[[int, Input], Task | Outcome],
    deliver: Callable[[int, Outcome], None],
) -> None:
    """``plan`` makes an input's task, or gives its outcome if that is known. Each is delivered once, as it finishes."""

    def collect() -> None:
        for task, outcome in pool.collect(POLL_SECONDS):
            deliver(task.index, outcome)

    with interrupts.held() as ctrl_c, contextlib.closing(pool):
        try:
            for index, item in enumerate(inputs):
                planned = _planned(plan, index, item)
                if isinstance(planned, Outcome):
                    deliver(index, planned)
                    continue
                pool.submit(planned)
                while pool.full:
                    ctrl_c.check()
                    collect()
            while pool.busy:
                ctrl_c.check()
                collect()
        except KeyboardInterrupt:
            pool.stop()
            deadline = time.monotonic() + GRACE_SECONDS
            while pool.busy and time.monotonic() < deadline:
                collect()
            raise


def _planned(plan: Callable[[int, Input], Task | Outcome], index: int, item: Input) -> Task | Outcome:
    try:
        with interrupts.allowed():  # Reading a pipe can block for ever.
            return plan(index, item)
    except (Error, OSError) as error:
        return Outcome.failure(item.path, explain(error))

"""The loop of a batch: plan each input, have it worked on, and deliver what comes back."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterable, Iterator

import attrs

from dpframe.batch import interrupts
from dpframe.batch.inputs import Input
from dpframe.batch.job import Job, Outcome, Progress, Task
from dpframe.batch.pools.cluster import ClusterPool
from dpframe.batch.pools.processes import ProcessPool
from dpframe.errors import Error, InputError
from dpframe.io.files import File
from dpframe.runtime.machine import default_threads, usable_cores

POLL_SECONDS = 0.1
GRACE_SECONDS = 3.0
"""How long workers get, after Ctrl-C, to hand in their best solutions."""

Pool = ProcessPool | ClusterPool
Plan = Callable[[Input], Task | Outcome]
"""Makes an input's task, or gives its outcome if that is known."""
Deliver = Callable[[Outcome], None]


def open_pool(job: Job, count: int, *, jobs: int | None, scheduler: str | None) -> Pool | None:
    """The place to run ``count`` tasks, or None for this process."""
    if scheduler is not None:
        if jobs is not None:
            raise InputError("--jobs and --scheduler exclude each other; a cluster's workers decide how much runs")
        return ClusterPool(job, scheduler)
    size, cores = min(jobs or 1, count), usable_cores()
    if size == 1:
        return None
    threads = job.threads or max(min(cores // size, default_threads()), 1)
    if (total := size * threads) > cores:
        logging.getLogger("dpframe").warning("%d jobs with %d threads in all must share %d cores", size, total, cores)
    return ProcessPool(attrs.evolve(job, threads=threads), size)


def planned(inputs: Iterable[Input], plan: Plan, deliver: Deliver) -> Iterator[Task]:
    """The tasks, up to a Ctrl-C. Reading files no sooner than they are needed keeps memory flat."""
    for item in inputs:
        try:
            with interrupts.allowed():  # Reading a pipe can block for ever.
                work = plan(item)
        except KeyboardInterrupt:
            return
        except (Error, OSError) as error:
            work = Outcome.failure(File(item.path, b""), error)
        if isinstance(work, Task):
            yield work
        else:
            deliver(work)


def run_here(job: Job, tasks: Iterator[Task], deliver: Deliver, progress: Progress | None) -> None:
    with interrupts.held():
        for count, task in enumerate(tasks):
            if count == 0:
                with interrupts.handled_by(interrupts.leave):
                    job.prepare()
            if outcome := job.attempt(task, progress=progress):
                deliver(outcome)


def run_in(pool: Pool, tasks: Iterator[Task], deliver: Deliver) -> None:
    with interrupts.held() as ctrl_c, contextlib.closing(pool):
        pool.fill(tasks)
        while pool.running and not ctrl_c.pressed:
            outcome = pool.collect(POLL_SECONDS)
            pool.fill(tasks)  # First, so that no worker waits for the disk.
            if outcome:
                deliver(outcome)
        pool.stop()
        deadline = time.monotonic() + GRACE_SECONDS
        while pool.running and time.monotonic() < deadline:
            if outcome := pool.collect(POLL_SECONDS):
                deliver(outcome)

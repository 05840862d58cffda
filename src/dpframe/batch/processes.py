"""Worker processes on this machine. Unlike the standard library's pools, one that dies fails only its own task."""

from __future__ import annotations

import collections
import contextlib
import multiprocessing
import os
import signal
from collections.abc import Iterator
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait

from dpframe.batch import interrupts
from dpframe.batch.job import Job, Outcome, Task, explain
from dpframe.batch.pool import Finished
from dpframe.errors import Error

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")


def _serve(job: Job, connection: Connection) -> None:
    """A worker's life. It sends None when ready, then an outcome for each task; a string is a reason to give up."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # What a plugin prints must not land among the results.
    with contextlib.suppress(EOFError, OSError, KeyboardInterrupt):
        try:
            job.prepare()
        except Exception as error:
            connection.send(explain(error))
            return
        connection.send(None)
        while task := connection.recv():
            # Both a request to stop and the death of the parent make the pipe readable.
            connection.send(job.attempt(task, interrupts.relay(connection.poll)))


@contextlib.contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    previous = {name: os.environ[name] for name in values if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            del os.environ[name]
        os.environ.update(previous)


@contextlib.contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Blocked, not ignored, so that this process still gets a Ctrl-C that comes meanwhile."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Its first start would unblock the signal.
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


class _Worker:
    def __init__(self, job: Job) -> None:
        # A forked child would inherit thread pools without their threads.
        context = multiprocessing.get_context("spawn")
        self.connection, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(job, far_end))
        self.ready = False
        self.task: Task | None = None
        # The child inherits both: libraries size their pools on import, and Ctrl-C is the parent's to handle.
        with _environment(dict.fromkeys(_THREAD_VARIABLES, str(job.threads))), _ctrl_c_blocked():
            self.process.start()
        far_end.close()

    def send(self, message: Task | None) -> None:
        with contextlib.suppress(OSError):  # It has died, as the next read will show.
            self.connection.send(message)

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.connection.close()


class ProcessPool:
    def __init__(self, job: Job, size: int) -> None:
        self._job, self._size = job, size
        self._workers: list[_Worker] = []
        self._waiting: collections.deque[Task] = collections.deque()
        self._stopping = False

    @property
    def full(self) -> bool:
        return len(self._waiting) >= self._size

    @property
    def busy(self) -> bool:
        return bool(self._waiting) or any(worker.task for worker in self._workers)

    def submit(self, task: Task) -> None:
        self._waiting.append(task)
        self._dispatch()

    def collect(self, timeout: float) -> Finished:
        readable = wait([worker.connection for worker in self._workers], timeout)
        finished = []
        for worker in [worker for worker in self._workers if worker.connection in readable]:
            task, outcome = worker.task, self._receive(worker)
            worker.ready, worker.task = True, None
            if task and outcome:
                finished.append((task, outcome))
        self._dispatch()
        return finished

    def stop(self) -> None:
        self._stopping = True
        self._waiting.clear()
        for worker in self._workers:
            worker.send(None)

    def close(self) -> None:
        for worker in self._workers:
            worker.end()

    def _dispatch(self) -> None:
        for worker in self._workers:
            if self._waiting and worker.ready and worker.task is None:
                worker.task = self._waiting.popleft()
                worker.send(worker.task)
        while len(self._workers) < self._size and len(self._waiting) > sum(not each.ready for each in self._workers):
            self._workers.append(_Worker(self._job))

    def _receive(self, worker: _Worker) -> Outcome | None:
        try:
            message: Outcome | str | None = worker.connection.recv()
        except (EOFError, OSError):
            return self._bury(worker)
        if isinstance(message, str):
            raise Error(message)
        return message

    def _bury(self, worker: _Worker) -> Outcome | None:
        worker.process.join(1)
        worker.end()
        self._workers.remove(worker)
        if self._stopping:
            return None
        cause = f"the worker process ended with status {worker.process.exitcode}"
        if not worker.ready:
            raise Error(f"{cause} while starting")
        if worker.task is None:
            return None
        return Outcome.failure(worker.task.instance.path, f"{cause}; it may have run out of memory")

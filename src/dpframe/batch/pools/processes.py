"""Worker processes on this machine.

A loky executor fails all its tasks when one of its processes dies, so each worker is an executor of its own.
"""

import collections
import concurrent.futures
import contextlib
import multiprocessing
import os
import re
import signal
import threading
from collections.abc import Iterator
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection

import loky

from dpframe.batch.job import Finished, Job, Outcome, Task
from dpframe.errors import Error, explain

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")
_NEVER_RESTART = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
"""loky would take the kernels that a worker loads for a leak."""

_STOP = threading.Event()
"""In a worker: whether its batch has asked it to stop."""


def _begin(parent: Connection) -> None:
    """Runs in a new worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # What a plugin prints must not land among the results.

    def listen() -> None:
        with contextlib.suppress(EOFError, OSError):
            while parent.recv():
                _STOP.set()
        os._exit(1)  # The parent is gone, and nobody would end this process.

    threading.Thread(target=listen, daemon=True).start()


def _prepare(job: Job) -> str | None:
    """Runs in a worker, and returns any reason to give up."""
    try:
        job.prepare()
    except Exception as error:
        return explain(error)
    return None


def _attempt(job: Job, task: Task) -> Outcome | None:
    """Runs in a worker."""
    return job.attempt(task, cancel=_STOP)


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
        self._job, (far_end, self._connection) = job, multiprocessing.Pipe(duplex=False)
        # Libraries size their thread pools on import.
        variables = dict.fromkeys(_THREAD_VARIABLES, str(job.threads)) | _NEVER_RESTART
        self._executor = loky.ProcessPoolExecutor(1, initializer=_begin, initargs=(far_end,), env=variables)
        self.task: Task | None = None
        # This starts the process, which inherits the block: Ctrl-C is the parent's to handle.
        with far_end, _ctrl_c_blocked():
            self.future: concurrent.futures.Future[Outcome | str | None] | None = self._executor.submit(_prepare, job)

    @property
    def starting(self) -> bool:
        return self.future is not None and self.task is None

    def take(self, task: Task) -> None:
        self.future, self.task = self._executor.submit(_attempt, self._job, task), task

    def stop(self) -> None:
        with contextlib.suppress(OSError):  # It has died, as its future will show.
            self._connection.send(True)

    def end(self) -> None:
        self._executor.shutdown(kill_workers=True)
        self._connection.close()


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
        working = {worker.future: worker for worker in self._workers if worker.future}
        finished = []
        for future in concurrent.futures.wait(working, timeout, concurrent.futures.FIRST_COMPLETED).done:
            worker = working[future]
            task, worker.future, worker.task = worker.task, None, None
            try:
                answer = future.result()
            except loky.BrokenProcessPool as death:
                self._bury(worker)
                answer = None if self._stopping else _obituary(death, task)
            if isinstance(answer, str):
                raise Error(answer)
            if task and answer:
                finished.append((task, answer))
        self._dispatch()
        return finished

    def stop(self) -> None:
        self._stopping = True
        self._waiting.clear()
        for worker in self._workers:
            worker.stop()

    def close(self) -> None:
        for worker in self._workers:
            worker.end()

    def _dispatch(self) -> None:
        for worker in [worker for worker in self._workers if worker.future is None][: len(self._waiting)]:
            try:
                worker.take(self._waiting[0])
            except loky.BrokenProcessPool:  # It died while idle, which is no fault of this task.
                self._bury(worker)
            else:
                self._waiting.popleft()
        while len(self._workers) < self._size and len(self._waiting) > sum(each.starting for each in self._workers):
            self._workers.append(_Worker(self._job))

    def _bury(self, worker: _Worker) -> None:
        worker.end()
        self._workers.remove(worker)


def _obituary(death: Exception, task: Task | None) -> Outcome | str:
    """The outcome of the task that a worker died of, or else a reason to give up."""
    status = re.search(r"\((-?\d+)\)\}", str(death))
    cause = f"the worker process ended{f' with status {status[1]}' if status else ''}"
    if task is None:
        return f"{cause} while starting"
    return Outcome.failure(task.instance.path, f"{cause}; it may have run out of memory")

"""Worker processes on this machine.

A loky executor fails all its tasks when one of its processes dies, so each worker is an executor of its own.
"""

import concurrent.futures
import contextlib
import gc
import itertools
import multiprocessing
import os
import re
import signal
import threading
from collections.abc import Iterator
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection

import loky

from dpframe.batch import COLLECT_AFTER
from dpframe.batch.job import Job, Outcome, Task
from dpframe.errors import Error, explain

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS")
_NEVER_RESTART = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
"""loky would take the kernels that a worker loads for a leak."""

_PREPARED, _STOP = threading.Event(), threading.Event()
"""In a worker: whether it has begun to work, and whether its batch has asked it to stop."""


def _begin(parent: Connection) -> None:
    """Runs in a new worker."""
    gc.set_threshold(COLLECT_AFTER)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # What a plugin prints must not land among the results.

    def listen() -> None:
        with contextlib.suppress(EOFError, OSError):
            while parent.recv() and _PREPARED.is_set():
                _STOP.set()
        os._exit(1)  # It has nothing to hand in, or the parent is gone and nobody would end this process.

    threading.Thread(target=listen, daemon=True).start()


def _attempt(job: Job, task: Task) -> Outcome | None:
    """Runs in a worker. It raises only a reason to give the batch up."""
    if not _PREPARED.is_set():
        try:
            job.prepare()
        except Exception as error:
            raise Error(explain(error)) from None
        _PREPARED.set()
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
    def __init__(self, threads: int | None) -> None:
        self._far_end, self.connection = multiprocessing.Pipe(duplex=False)
        # Libraries size their thread pools on import.
        variables = dict.fromkeys(_THREAD_VARIABLES, str(threads)) | _NEVER_RESTART
        self.executor = loky.ProcessPoolExecutor(1, initializer=_begin, initargs=(self._far_end,), env=variables)

    def end(self) -> None:
        self.executor.shutdown(kill_workers=True)
        self._far_end.close()
        self.connection.close()


class ProcessPool:
    def __init__(self, job: Job, size: int) -> None:
        self._job, self._size, self._stopping = job, size, False
        self._idle: list[_Worker] = []
        self.running: dict[concurrent.futures.Future[Outcome | None], tuple[_Worker, Task]] = {}

    def fill(self, tasks: Iterator[Task]) -> None:
        for task in itertools.islice(tasks, self._size - len(self.running)):
            self._submit(task)

    def _submit(self, task: Task) -> None:
        worker = self._idle.pop() if self._idle else _Worker(self._job.threads)
        try:
            # A first task starts the process, which inherits the block: Ctrl-C is the parent's to handle.
            with _ctrl_c_blocked():
                self.running[worker.executor.submit(_attempt, self._job, task)] = worker, task
        except loky.BrokenProcessPool:  # It died while idle, which is no fault of this task.
            worker.end()
            self._submit(task)

    def collect(self, timeout: float) -> Outcome | None:
        done, _ = concurrent.futures.wait(self.running, timeout, concurrent.futures.FIRST_COMPLETED)
        if not done:
            return None
        worker, task = self.running.pop(future := done.pop())
        if isinstance(death := future.exception(), loky.BrokenProcessPool):
            worker.end()
            status = re.search(r"\((-?\d+)\)\}", str(death))
            cause = f"the worker process ended{f' with status {status[1]}' if status else ''}"
            error = Error(f"{cause}; it may have run out of memory")
            return None if self._stopping else Outcome.failure(task.instance, error)
        self._idle.append(worker)
        return future.result()

    def stop(self) -> None:
        """Ask the running searches for their best solutions."""
        self._stopping = True
        for worker, _ in self.running.values():
            worker.connection.send(True)

    def close(self) -> None:
        for worker in (*self._idle, *(worker for worker, _ in self.running.values())):
            worker.end()

"""Workers of a Dask cluster."""

import contextlib
import importlib.metadata
import itertools
import logging
import queue
import threading
import time
import uuid
import warnings
from collections.abc import Iterator
from typing import Any

import attrs

from dpframe.batch import interrupts
from dpframe.batch.job import Job, Outcome, Task
from dpframe.errors import Error, InputError, explain
from dpframe.runtime.extras import import_extra
from dpframe.runtime.machine import usable_cores

CONNECT_SECONDS = 10
ASK_SECONDS = 0.2
# Thread pools and the plugin registry belong to the process, so its Dask threads take turns, each using all its cores.
_TURN = threading.Lock()


def version() -> str:
    return importlib.metadata.version("dpframe")


def require_version(wanted: str) -> None:
    """Runs on a worker."""
    if (own := version()) != wanted:
        raise InputError(f"the Dask workers have dpframe {own}, but this is {wanted}")


def connect(address: str, without_workers: str) -> Any:
    """A client. ``without_workers`` says what happens as long as there are none."""
    # Dask logs pages of tracebacks on losing its scheduler, which dpframe reports in one line.
    logging.getLogger("distributed.client").addFilter(lambda record: not record.exc_info)
    distributed = import_extra("distributed", "dask")
    try:
        with interrupts.allowed():
            client = distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    if not count_slots(client):
        logging.getLogger("dpframe").info("%s", without_workers)
    return client


def count_slots(client: Any) -> int:
    try:
        return int(sum(client.nthreads().values()))
    except OSError:
        return 0  # The client notices a lost scheduler a moment later.


def submit(client: Any, *call: object, **settings: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # The files are meant to travel this way.
        return client.submit(*call, pure=False, **settings)


def _prepare(job: Job, wanted: str) -> Job:
    """Runs on a worker. As a task, unlike scattered data, the job outlives the loss of the worker that holds it."""
    require_version(wanted)
    with _TURN:
        job.prepare()
    return job


class _Stop:
    """The batch's event on the scheduler, asked no more often than a network should be."""

    def __init__(self, event: Any) -> None:
        self._event, self._set, self._next = event, False, time.monotonic()

    def is_set(self) -> bool:
        if not self._set and time.monotonic() >= self._next:
            self._set, self._next = bool(self._event.is_set()), time.monotonic() + ASK_SECONDS
        return self._set


def _attempt(job: Job, task: Task, batch: str) -> Outcome | None:
    """Runs on a worker."""
    distributed = import_extra("distributed", "dask")
    worker, stop = distributed.get_worker(), _Stop(distributed.Event(batch, distributed.get_client()))
    with _TURN:
        if stop.is_set():
            return None
        job.prepare()
        threads = job.threads or min(worker.state.nthreads, usable_cores())
        return attrs.evolve(job, threads=threads).attempt(task, cancel=stop)


class ClusterPool:
    """Dask blames a worker's death on every task queued there, and gives all of them up after a few deaths. Such
    suspects are tried again one at a time, with nothing else running, so that only the culprit fails."""

    def __init__(self, job: Job, address: str) -> None:
        self._distributed = import_extra("distributed", "dask")
        self._address, self._name = address, f"dpframe-{uuid.uuid4().hex}"
        self._client = connect(address, f"waiting for a worker to join the Dask scheduler at {address}")
        self._job, self._slots = submit(self._client, _prepare, job, version()), count_slots(self._client)
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._suspects: list[Task] = []
        self._stopping = self._alone = False
        self.running: dict[Any, Task] = {}

    def fill(self, tasks: Iterator[Task]) -> None:
        if not self.running:
            self._alone = bool(self._suspects)
            if self._alone:
                self._submit(self._suspects.pop(0))
        if not (self._suspects or self._alone):
            for task in itertools.islice(tasks, max(2 * self._slots + 2 - len(self.running), 0)):
                self._submit(task)

    def _submit(self, task: Task) -> None:
        future = submit(self._client, _attempt, self._job, task, self._name)
        self.running[future] = task
        future.add_done_callback(self._done.put)

    def collect(self, timeout: float) -> Outcome | None:
        try:
            future = self._done.get(timeout=timeout)
        except queue.Empty:
            self._require_scheduler()
            self._slots = count_slots(self._client)
            return None
        task = self.running.pop(future)
        try:
            # If the worker has died since, this waits until another has done the task again.
            with interrupts.allowed() if future.status in ("lost", "pending") else contextlib.nullcontext():
                outcome: Outcome | None = future.result()
        except KeyboardInterrupt:
            return None
        except Exception as error:
            return None if self._stopping else self._failure(task, error)
        return outcome

    def _failure(self, task: Task, error: Exception) -> Outcome | None:
        self._require_scheduler()
        if self._job.status == "error":
            raise Error(f"the Dask workers cannot start: {explain(error)}") from error
        if not isinstance(error, self._distributed.KilledWorker):
            return Outcome.failure(task.instance, Error(f"the Dask task failed: {error}"))
        if self._alone:
            cause = "each Dask worker that tried it died; it may need more memory than they have"
            return Outcome.failure(task.instance, Error(cause))
        self._suspects.append(task)
        return None

    def stop(self) -> None:
        """Start nothing more, and ask the running searches for their best solutions."""
        if self.running and not self._stopping and self._client.status == "running":
            self._distributed.Event(self._name, self._client).set()
        self._stopping = True
        if not self._job.done():
            self.running.clear()

    def close(self) -> None:
        self.stop()
        self._client.close()

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise Error(f"lost the connection to the Dask scheduler at {self._address}")

"""Workers of a Dask cluster."""

import collections
import contextlib
import importlib.metadata
import logging
import queue
import threading
import time
import uuid
import warnings
from typing import Any

import attrs

from dpframe.batch import interrupts
from dpframe.batch.job import Finished, Job, Outcome, Task
from dpframe.errors import Error, InputError, explain
from dpframe.runtime.extras import import_extra
from dpframe.runtime.machine import usable_cores

log = logging.getLogger("dpframe")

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


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Dask logs pages of them on losing its scheduler, which dpframe reports in one line."""
    return not record.exc_info


def connect(address: str) -> Any:
    distributed = import_extra("distributed", "dask")
    logging.getLogger("distributed.client").addFilter(_has_no_traceback)
    try:
        with interrupts.allowed():
            return distributed.Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def count_slots(client: Any) -> int:
    try:
        return int(sum(client.nthreads().values()))
    except OSError:
        return 0  # The client notices a lost scheduler a moment later.


def submit(client: Any, *call: object, **settings: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # The files are meant to travel this way.
        return client.submit(*call, **settings)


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
        self._client = connect(address)
        self._running: dict[Any, Task] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._suspects: collections.deque[Task] = collections.deque()
        self._alone: Task | None = None
        self._stopping = False
        self._slots = count_slots(self._client)
        if not self._slots:
            log.info("waiting for a worker to join the Dask scheduler at %s", address)
        self._job = submit(self._client, _prepare, job, version(), key=f"{self._name}-settings")

    @property
    def full(self) -> bool:
        return bool(self._suspects or self._alone) or len(self._running) >= 2 * self._slots + 2

    @property
    def busy(self) -> bool:
        return bool(self._running or self._suspects)

    def submit(self, task: Task) -> None:
        part = f"{task.index}-alone" if task is self._alone else str(task.index)
        future = submit(self._client, _attempt, self._job, task, self._name, key=f"{self._name}-{part}")
        self._running[future] = task
        future.add_done_callback(self._done.put)

    def collect(self, timeout: float) -> Finished:
        if self._suspects and not self._running:
            self._alone = self._suspects.popleft()
            self.submit(self._alone)
        try:
            future = self._done.get(timeout=timeout)
        except queue.Empty:
            self._require_scheduler()
            self._slots = count_slots(self._client)
            return []
        task, alone, self._alone = self._running.pop(future), self._alone, None
        try:
            outcome = self._fetch(future)
        except Exception as error:
            if self._stopping:
                return []
            self._require_scheduler()
            if self._job.status == "error":
                raise Error(f"the Dask workers cannot start: {explain(error)}") from error
            cause = f"the Dask task failed: {error}"
            if isinstance(error, self._distributed.KilledWorker):
                if task is not alone:
                    self._suspects.append(task)
                    return []
                cause = "each Dask worker that tried it died; it may need more memory than they have"
            outcome = Outcome.failure(task.instance.path, cause)
        return [(task, outcome)] if outcome else []

    def stop(self) -> None:
        self._stopping = True
        self._suspects.clear()
        if self._client.status == "running":
            self._distributed.Event(self._name, self._client).set()
        if not self._job.done():
            self._running.clear()

    def close(self) -> None:
        if self._running and not self._stopping:
            self.stop()
        self._client.close()

    def _fetch(self, future: Any) -> Outcome | None:
        # If the worker has died since, this waits until another has done the task again.
        with interrupts.allowed() if future.status in ("lost", "pending") else contextlib.nullcontext():
            outcome: Outcome | None = future.result()
        return outcome

    def _require_scheduler(self) -> None:
        if self._client.status != "running":
            raise Error(f"lost the connection to the Dask scheduler at {self._address}")

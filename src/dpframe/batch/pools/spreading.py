"""The regions of one large instance, on the workers of a Dask cluster. The search itself stays in this process."""

from __future__ import annotations

import contextlib
import functools
import itertools
import logging
import threading
import uuid
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from dpframe.batch.loader import Loader
from dpframe.batch.pools.cluster import connect, count_slots, require_version, submit, version
from dpframe.errors import explain
from dpframe.io.files import File
from dpframe.runtime.budget import Budget
from dpframe.runtime.extras import import_extra

if TYPE_CHECKING:
    from dpframe.local_search.context import Context
    from dpframe.local_search.workers import Task

log = logging.getLogger("dpframe")

LOOK_SECONDS = 0.25
TASKS_PER_SLOT = 2
_TURN = threading.Lock()


class _Site:
    """A worker's own reading of the instance. Dask also hands it to each worker that joins or restarts."""

    def __init__(self, loader: Loader, file: File, dominance: bool) -> None:
        self._loader, self._file, self._dominance, self._version = loader, file, dominance, version()

    @functools.cached_property
    def context(self) -> Context:
        require_version(self._version)
        from dpframe.search.preparation import Preparation
        from dpframe.search.settings import Settings

        problem = self._loader.case(self._file, quiet=True).problem
        return Preparation(problem, Settings(seed=0, dominance=self._dominance, threads=1), log.debug)


def _do(name: str, pieces: Sequence[Task]) -> list[Any]:
    """Runs on a worker."""
    with _TURN:
        context = import_extra("distributed", "dask").get_worker().plugins[name].site.context
    return [piece.run(context, Budget()) for piece in pieces]


class _Spreader:
    """A ``Remote``. Dask repeats what a dead worker had; after any other failure, the search goes on alone."""

    def __init__(self, client: Any, name: str) -> None:
        self._client, self._name, self._failed = client, name, False

    def __call__(self, pieces: Sequence[Task], budget: Budget) -> list[Any]:
        done: list[Any] = []
        if self._failed:
            return done
        try:
            for outcomes in self._spread(pieces, budget):
                done += outcomes
        except Exception as error:
            log.warning("the Dask cluster failed, so the search goes on in this process: %s", explain(error))
            self._failed = True
        return done

    def _spread(self, pieces: Sequence[Task], budget: Budget) -> Iterator[list[Any]]:
        if not (slots := count_slots(self._client)):
            return
        tasks, futures = min(TASKS_PER_SLOT * slots, len(pieces)), []
        for number in range(tasks):
            # As an argument, a list would be searched for futures, and its named tuples taken apart.
            work = functools.partial(
                _do, self._name, pieces[number * len(pieces) // tasks : (number + 1) * len(pieces) // tasks]
            )
            futures.append(submit(self._client, work, pure=False, priority=-number))
        try:
            for future in itertools.takewhile(functools.partial(self._finishes, budget), futures):
                yield future.result()
        finally:
            for future in futures:
                future.release()

    def _finishes(self, budget: Budget, future: Any) -> bool:
        """Wait for it, unless the budget ends or the last worker leaves."""
        while not future.done():
            with contextlib.suppress(TimeoutError):
                future.exception(timeout=LOOK_SECONDS)
            if not future.done() and (budget.ended() or not count_slots(self._client)):
                return False
        return True


@contextlib.contextmanager
def spreading(address: str, loader: Loader, file: File, *, dominance: bool) -> Iterator[_Spreader]:
    distributed, name = import_extra("distributed", "dask"), f"dpframe-{uuid.uuid4().hex}"

    class Plugin(distributed.WorkerPlugin):  # type: ignore[misc, name-defined]
        def __init__(self, site: _Site) -> None:
            self.site = site

    with contextlib.closing(connect(address)) as client:
        if not count_slots(client):
            log.info("the Dask scheduler at %s has no worker; the search runs here until one joins", address)
        client.register_plugin(Plugin(_Site(loader, file, dominance)), name=name)
        try:
            yield _Spreader(client, name)
        finally:
            with contextlib.suppress(Exception):
                if client.status == "running":
                    client.unregister_worker_plugin(name)

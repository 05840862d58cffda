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
_READING = threading.Lock()


def _context(loader: Loader, file: File, dominance: bool, wanted: str) -> Context:
    """A worker's own reading of the instance."""
    require_version(wanted)
    from dpframe.search.preparation import Preparation
    from dpframe.search.settings import Settings

    problem = loader.case(file, quiet=True).problem
    return Preparation(problem, Settings(seed=0, dominance=dominance, threads=1), log.debug)


def _do(name: str, pieces: Sequence[Task]) -> list[Any]:
    """Runs on a worker."""
    with _READING:
        site = import_extra("distributed", "dask").get_worker().plugins[name]
        site.context = site.context or site.read()
    return [piece.run(site.context, Budget()) for piece in pieces]


class _Spreader:
    """A ``Remote``. Dask repeats what a dead worker had; after any other failure, the search goes on alone."""

    def __init__(self, client: Any, name: str) -> None:
        self._client, self._name, self._failed = client, name, False

    def __call__(self, pieces: Sequence[Task], budget: Budget) -> list[Any]:
        done: list[Any] = []
        futures = []
        try:
            count = 0 if self._failed else min(TASKS_PER_SLOT * count_slots(self._client), len(pieces))
            for number in range(count):
                share = pieces[number * len(pieces) // count : (number + 1) * len(pieces) // count]
                # As an argument, a list would be searched for futures, and its named tuples taken apart.
                futures.append(submit(self._client, functools.partial(_do, self._name, share), priority=-number))
            for future in itertools.takewhile(functools.partial(self._finishes, budget), futures):
                done += future.result()
        except Exception as error:
            log.warning("the Dask cluster failed, so the search goes on in this process: %s", explain(error))
            self._failed = True
        finally:
            for future in futures:
                future.release()
        return done

    def _finishes(self, budget: Budget, future: Any) -> bool:
        """Wait for it, unless the budget ends or the last worker leaves."""
        while not future.done():
            with contextlib.suppress(TimeoutError):
                future.exception(timeout=LOOK_SECONDS)
            if not future.done() and (budget.ended() or not count_slots(self._client)):
                return False
        return True


@contextlib.contextmanager
def spreading(address: str | None, loader: Loader, file: File, *, dominance: bool) -> Iterator[_Spreader | None]:
    if address is None:
        yield None
        return
    distributed, name = import_extra("distributed", "dask"), f"dpframe-{uuid.uuid4().hex}"

    class Site(distributed.WorkerPlugin):  # type: ignore[misc, name-defined]
        """Dask also hands it to each worker that joins or restarts."""

        context, read = None, staticmethod(functools.partial(_context, loader, file, dominance, version()))

    alone = f"the Dask scheduler at {address} has no worker; the search runs here until one joins"
    with contextlib.closing(connect(address, alone)) as client:
        client.register_plugin(Site(), name=name)
        try:
            yield _Spreader(client, name)
        finally:
            with contextlib.suppress(Exception):
                if client.status == "running":
                    client.unregister_worker_plugin(name)

"""Threads that share a search's work. The standard pools refuse to start once the main thread has ended."""

import contextlib
import contextvars
import itertools
import os
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, Self, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Team:
    """The calling thread, and helpers that live for the ``with`` block."""

    def __init__(self, size: int) -> None:
        self._size, self._helpers = size, list[threading.Thread]()
        self._jobs = queue.SimpleQueue[Callable[[], object] | None]()

    def __enter__(self) -> Self:
        try:
            for _ in range(self._size - 1):
                helper = threading.Thread(target=contextvars.copy_context().run, args=(self._help,))
                helper.start()
                self._helpers.append(helper)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for _helper in self._helpers:
            self._jobs.put(None)
        for helper in self._helpers:
            helper.join()

    def map(self, function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """The calling thread takes the first item, and each thread the next as soon as it is free. A failure is raised
        once all have finished."""
        waiting, done, failures, finished = enumerate(items), {}, [], queue.SimpleQueue[None]()

        def drain(share: Iterator[tuple[int, Item]]) -> None:
            try:
                for number, item in share:
                    done[number] = function(item)
            except BaseException as failure:
                failures.append(failure)
            finished.put(None)

        first, threads = list(itertools.islice(waiting, 1)), max(1, min(len(items), 1 + len(self._helpers)))
        for _ in range(threads - 1):
            self._jobs.put(lambda: drain(waiting))
        drain(itertools.chain(first, waiting))
        for _ in range(threads):
            finished.get()
        if failures:
            raise failures[0]
        return [done[number] for number in range(len(items))]

    def _help(self) -> None:
        for job in iter(self._jobs.get, None):
            job()


class Spares(Generic[Item]):
    """Scratch memory, of which each thread that needs it borrows one."""

    def __init__(self, make: Callable[[], Item]) -> None:
        self._make, self._idle = make, list[Item]()

    @contextlib.contextmanager
    def lent(self) -> Iterator[Item]:
        try:
            item = self._idle.pop()
        except IndexError:
            item = self._make()
        yield item
        self._idle.append(item)


def fork_safe_lock() -> threading.Lock:
    """A lock that a fork waits for, so that no child starts with it held or with a setting half changed."""
    lock = threading.Lock()
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release)
    return lock

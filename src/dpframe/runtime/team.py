"""Threads that share a search's work. The standard pools refuse to start once the main thread has ended."""

import contextlib
import contextvars
import os
import queue
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, Self, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

Share = Callable[[int], object]
"""Does the part of the member with this number."""


class Team:
    """The calling thread, which is member 0, and helpers that live for the ``with`` block."""

    def __init__(self, size: int) -> None:
        self._inboxes = [queue.SimpleQueue[Share | None]() for _ in range(size - 1)]
        self._reports = queue.SimpleQueue[BaseException | None]()
        self._helpers: list[threading.Thread] = []

    def __enter__(self) -> Self:
        try:
            for member in range(1, len(self._inboxes) + 1):
                helper = threading.Thread(target=contextvars.copy_context().run, args=(self._help, member))
                helper.start()
                self._helpers.append(helper)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for inbox in self._inboxes:
            inbox.put(None)
        for helper in self._helpers:
            helper.join()

    def run(self, share: Share) -> None:
        """Have every member do its share, wait for all, and raise what any of them raised."""
        for inbox in self._inboxes:
            inbox.put(share)
        reports = [_attempt(share, 0), *(self._reports.get() for _ in self._inboxes)]
        for failure in reports:
            if failure is not None:
                raise failure

    def run_all(self, tasks: Sequence[Callable[[], object]]) -> None:
        """The calling thread does the first, and any for which there is no helper."""
        size = len(self._inboxes) + 1
        self.run(lambda member: [task() for task in tasks[member::size]])

    def map(self, function: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
        """Each member takes the next item as soon as it is free."""
        if len(items) <= 1:
            return [*map(function, items)]
        waiting, done = iter(enumerate(items)), {}

        def drain(_: int) -> None:
            for number, item in waiting:
                done[number] = function(item)

        self.run(drain)
        return [done[number] for number in range(len(items))]

    def _help(self, member: int) -> None:
        while (share := self._inboxes[member - 1].get()) is not None:
            self._reports.put(_attempt(share, member))


def _attempt(share: Share, member: int) -> BaseException | None:
    try:
        share(member)
    except BaseException as failure:
        return failure
    return None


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

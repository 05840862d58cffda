"""Collects all that is unclear in a planner's tables, so that one message can list it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from dpframe import InputError
from dpframe_planner.tables.cells.column import Column, options

T = TypeVar("T")
R = TypeVar("R")

MOST_LISTED = 60


class _Several(InputError):
    def __init__(self, errors: list[InputError]) -> None:
        super().__init__(errors[0].cause, errors[0].file, errors[0].line)
        self.errors = errors


def each(read: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Like ``map``, but a fault in one item does not hide those in the others from ``Doubts.noting``."""
    doubts, results = Doubts(), []
    for item in items:
        with doubts.noting():
            results.append(read(item))
    if doubts.errors:
        raise _Several(doubts.errors)
    return results


class Doubts:
    def __init__(self) -> None:
        self.errors: list[InputError] = []
        self._guesses: dict[Column, str | None] = {}
        self._dispensable = True

    def __bool__(self) -> bool:
        return bool(self.errors)

    @contextlib.contextmanager
    def noting(self) -> Iterator[None]:
        """An ``InputError`` ends the block, and is kept."""
        try:
            yield
        except InputError as error:
            # That a whole table lacks something may only follow from a column that is not understood.
            if error.line is None and self._guesses:
                self._dispensable = False
            else:
                self.errors += error.errors if isinstance(error, _Several) else [error]

    def column(self, column: Column, cause: str, guess: str | None = None, line: int | None = None) -> None:
        """One that the user must give a meaning, or tell to ignore. ``guess`` is the likeliest meaning."""
        if any((column.text, column.place) == (other.text, other.place) for other in self._guesses):
            return
        likeliest = f"; its likeliest meaning is {guess}" if guess else ""
        self.errors.append(column.text.error(f"column {column} {cause}{likeliest}", line or column.header[0]))
        self._guesses[column] = guess

    def error(self) -> InputError:
        first, *others = {str(error): error for error in self.errors}.values()
        lines = [first.cause, *map(str, others[:MOST_LISTED])]
        if len(others) > MOST_LISTED:
            lines.append(f"and {len(others) - MOST_LISTED:,} more")
        if self._guesses:
            them = "them" if len(self._guesses) > 1 else "it"
            use = " ".join(column.option(guess or "MEANING") for column, guess in self._guesses.items())
            without = f"to solve without {them}, give {options(self._guesses, 'ignore')}"
            advice = f"to use {them}, give {use}; {without if self._dispensable else 'the meaning ignore drops one'}"
            advice += "; --answers FILE reads such answers from a file, one in each line"
            lines = [*lines, advice] if others else [f"{first.cause}; {advice}"]
        return InputError("\n".join(lines), first.file, first.line)

"""Results go to standard output; errors and notices to standard error."""

from __future__ import annotations

import contextlib
import json
import logging
import sys
from collections.abc import Iterator, Mapping
from typing import TextIO

SOLVED, UNSOLVED, BAD_INPUT = 0, 1, 2
MOST_NOTICES = 100


def printable(text: object) -> str:
    """Names come from files, and must not move the cursor or break a table."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in str(text))


def number(value: float | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.10g}"


def certified(cost: float | None, bound: float | None) -> str:
    """Nothing without a bound."""
    from dpframe.model.result import gap_between, spell_gap

    gap = gap_between(cost, bound)
    return (
        "" if bound is None else f"bound {number(bound)}" + ("" if gap is None else f", certified gap {spell_gap(gap)}")
    )


def error(message: str) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)


def json_line(record: Mapping[str, object], stream: TextIO) -> None:
    print(json.dumps(record), file=stream, flush=True)


class Notices(logging.Handler):
    """Shows each notice once, as a batch would repeat it for every file."""

    def __init__(self, quiet: bool) -> None:
        super().__init__(logging.INFO)
        self._quiet = quiet
        self._seen: set[str] = set()

    def show(self, notice: str, file: str | None = None) -> None:
        if self._quiet or notice in self._seen or len(self._seen) > MOST_NOTICES:
            return
        self._seen.add(notice)
        if len(self._seen) > MOST_NOTICES:
            notice = "further notices are left out; --json has them all"
        elif file is not None and file not in notice:
            notice = f"{file}: {notice}"
        print(f"note: {printable(notice)}", file=sys.stderr, flush=True)

    def emit(self, record: logging.LogRecord) -> None:
        self.show(record.getMessage())


@contextlib.contextmanager
def notices(quiet: bool) -> Iterator[Notices]:
    log, handler = logging.getLogger("dpframe"), Notices(quiet)
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield handler
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


@contextlib.contextmanager
def results() -> Iterator[TextIO]:
    """Standard output, for results alone: meanwhile, whatever a plugin prints goes to standard error."""
    stream = sys.stdout
    with contextlib.redirect_stdout(sys.stderr):
        yield stream

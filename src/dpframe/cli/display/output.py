"""Results go to standard output; errors and notices to standard error."""

import contextlib
import logging
import sys
from collections.abc import Iterator
from typing import TextIO

SOLVED, UNSOLVED, BAD_INPUT = 0, 1, 2
MOST_NOTICES = 100


def printable(text: object) -> str:
    """Names come from files, and must not move the cursor or break a table."""
    lines = str(text).split("\n")
    return "\n".join(line if line.isprintable() else "".join(map(_printable, line)) for line in lines)


def _printable(character: str) -> str:
    return character if character.isprintable() else " "


def error(message: str) -> None:
    print(f"error: {printable(message)}", file=sys.stderr)


class _Notices(logging.Handler):
    """Shows each notice once, as a batch would repeat it for every file. A record may have the ``file`` as an extra."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        notice, file = record.getMessage(), getattr(record, "file", None)
        if notice in self._seen or len(self._seen) > MOST_NOTICES:
            return
        self._seen.add(notice)
        if len(self._seen) > MOST_NOTICES:
            notice = "further notices are left out; --json has them all"
        elif file is not None and file not in notice:
            notice = f"{file}: {notice}"
        print(f"note: {printable(notice)}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def notices(*, quiet: bool) -> Iterator[None]:
    """Within another such context, this one decides."""
    log = logging.getLogger("dpframe")
    level, handlers = log.level, log.handlers
    log.setLevel(logging.INFO)
    others = [each for each in handlers if not isinstance(each, _Notices)]
    log.handlers = others if quiet else [*others, _Notices()]
    try:
        yield
    finally:
        log.setLevel(level)
        log.handlers = handlers


@contextlib.contextmanager
def results() -> Iterator[TextIO]:
    """Standard output, for results alone: meanwhile, whatever a plugin prints goes to standard error."""
    stream = sys.stdout
    with contextlib.redirect_stdout(sys.stderr):
        yield stream

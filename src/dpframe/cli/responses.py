"""``--format``: standard output in the form of another program's answer, errors included."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Sequence

from dpframe.errors import Error


def failure_for(arguments: Sequence[str], message: str) -> str | None:
    """The answer to a command line that failed before any work, if it asked for a format that is known."""
    words = [part for word in arguments for part in (word.split("=", 1) if word.startswith("--format=") else [word])]
    for name in (value for option, value in itertools.pairwise(words) if option == "--format"):
        from dpframe.registry import installed

        with contextlib.suppress(Error):
            return installed().response(name).failure(message, internal=False)
    return None

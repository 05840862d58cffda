"""Whether an output may take the place of what is at its path."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from dpframe.errors import InputError, blaming
from dpframe.io.files import STANDARD_INPUT, File

Recogniser = Callable[[File], bool]


def require_writable(path: Path, *, folder: bool = False) -> None:
    """Refuse an output path before the work, by really writing there. A ``folder`` is made if need be."""
    if path.exists() and path.is_dir() != folder:
        raise InputError(f"expected a {'folder, but this is a file' if folder else 'file, but this is a folder'}", path)
    try:
        if folder:
            path.mkdir(parents=True, exist_ok=True)
        elif path.exists():
            path.open("ab").close()
        tempfile.TemporaryFile(dir=path if folder else path.parent).close()
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", path) from error


def require_replaceable(path: Path, kind: str, known: Sequence[Recogniser], sources: Sequence[str] = ()) -> None:
    """Refuse an output that cannot be written, is one of the ``sources``, or holds something of another ``kind``."""
    require_writable(path)
    if not has_content(path):
        return
    if read := [source for source in sources if _is_same(path, source)]:
        lost = "what is being read from standard input" if read[0] == STANDARD_INPUT else "the instance"
        raise InputError(f"the {kind} would overwrite {lost}", path)
    if not known:
        cause = "the file exists, and its format cannot tell its own files"
        raise InputError(f"{cause}; remove it or give another name", path)
    if not holds(path, known):
        kind = "plan or solution" if kind == "solution" else kind
        raise InputError(f"the file is no {kind}, so it is not overwritten; give another name", path)


def holds(path: Path, known: Sequence[Recogniser]) -> bool:
    # Whatever its code page, the titles and keywords of a plan are ASCII.
    file = File.load(path, "latin-1")
    for recognise in known:
        with blaming(f"recognising {path}"), contextlib.suppress(ValueError):
            if recognise(file):
                return True
    return False


def _is_same(path: Path, source: str) -> bool:
    try:
        return os.path.samestat(path.stat(), os.stat(sys.stdin.fileno() if source == STANDARD_INPUT else source))
    except OSError:
        return False


def has_content(path: Path) -> bool:
    """A pipe, a device and an empty file have nothing to lose."""
    return path.is_file() and path.stat().st_size > 0

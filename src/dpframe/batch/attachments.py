"""Files that travel as bytes, so that workers need no shared file system."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import sys
import tempfile
from pathlib import Path, PureWindowsPath
from typing import Self

import attrs

from dpframe.errors import InputError
from dpframe.formats import Text, write_atomically

STANDARD_INPUT = "-"


@attrs.frozen
class Attachment:
    path: str
    """As the user gave it; messages use this."""
    data: bytes = attrs.field(repr=False)

    @classmethod
    def read(cls, path: str | Path) -> Self:
        try:
            return cls(str(path), sys.stdin.buffer.read() if path == STANDARD_INPUT else Path(path).read_bytes())
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})", path) from error

    @functools.cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def text(self, encoding: str | None = None) -> Text:
        return Text.from_bytes(self.data, "<stdin>" if self.path == STANDARD_INPUT else self.path, encoding)

    def on_disk(self) -> str:
        """A path at which this process finds these bytes: the original if it has that, else a copy."""
        return _locate(self.path, self.digest) or self._copy()

    def _copy(self) -> str:
        # A Windows path splits at either kind of slash, so this suits a client on any system.
        copy = Path(_scratch().name, self.digest[:16], PureWindowsPath(self.path).name)
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(copy, self.data)
        return str(copy)


def _locate(path: str, digest: str) -> str | None:
    if not Path(path).is_file():
        return None
    with contextlib.suppress(OSError), open(path, "rb") as stream:
        if hashlib.file_digest(stream, "sha256").hexdigest() == digest:
            return path
    return None


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="dpframe-")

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
from dpframe.io import Text, write_atomically
from dpframe.io.files import text_of
from dpframe.runtime.importing import modules_beside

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
        return text_of(self.data, "<stdin>" if self.path == STANDARD_INPUT else self.path, encoding)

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


@attrs.frozen
class PluginFile(Attachment):
    """A Python file, with the modules beside it that it imports."""

    modules: tuple[tuple[str, bytes], ...] = attrs.field(default=(), repr=False)
    """Each with its path from the file's folder."""

    @classmethod
    def read(cls, path: str | Path) -> Self:
        data, real = Attachment.read(path).data, Path(path).resolve()
        files = modules_beside(real) if real.is_file() else []
        return cls(
            str(path),
            data,
            tuple((file.relative_to(real.parent).as_posix(), Attachment.read(file).data) for file in files),
        )

    @functools.cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(self.data)
        for name, data in self.modules:
            digest.update(name.encode(errors="replace") + hashlib.sha256(data).digest())
        return digest.hexdigest()

    def on_disk(self) -> str:
        with contextlib.suppress(InputError):
            if Path(self.path).is_file() and self.read(self.path) == self:
                return self.path
        folder = Path(copy := self._copy()).parent
        for name, data in self.modules:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(folder / name, data)
        return copy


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

"""Files travel as bytes, so that workers need no shared file system. Some must be on disk again to be used."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import tempfile
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

import attrs

from dpframe.errors import InputError
from dpframe.io.files import File
from dpframe.runtime.importing import modules_beside
from dpframe.runtime.writing import write_atomically


@attrs.frozen
class PluginFile:
    """A Python file, with the modules beside it that it imports."""

    file: File
    modules: tuple[tuple[str, bytes], ...] = attrs.field(repr=False)
    """Each with its path from the file's folder."""

    @classmethod
    def load(cls, path: str | Path) -> PluginFile:
        file, real = File.load(path), Path(path).resolve()
        modules = modules_beside(real) if real.is_file() else []
        return cls(file, tuple((each.relative_to(real.parent).as_posix(), File.load(each).data) for each in modules))

    @functools.cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(self.file.data)
        for name, data in self.modules:
            digest.update(name.encode(errors="replace") + hashlib.sha256(data).digest())
        return digest.hexdigest()

    def on_disk(self) -> str:
        with contextlib.suppress(InputError):
            if Path(self.file.path).is_file() and self.load(self.file.path) == self:
                return self.file.path
        return _copy(self.file, self.digest, self.modules)


def on_disk(file: File) -> str:
    """A path at which this process finds these bytes: the original if it has that, else a copy."""
    with contextlib.suppress(InputError):
        if Path(file.path).is_file() and File.load(file.path).data == file.data:
            return file.path
    return _copy(file, file.digest)


def _copy(file: File, digest: str, beside: Iterable[tuple[str, bytes]] = ()) -> str:
    # A Windows path splits at either kind of slash, so this suits a client on any system.
    folder, own = Path(_scratch().name, digest[:16]), PureWindowsPath(file.path).name
    for name, data in ((own, file.data), *beside):
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            write_atomically(folder / name, data)
    return str(folder / own)


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="dpframe-")

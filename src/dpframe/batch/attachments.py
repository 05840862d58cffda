"""Files travel as bytes, so that workers need no shared file system. Some must be on disk again to be used."""

import contextlib
import functools
import hashlib
import tempfile
from pathlib import Path, PureWindowsPath
from typing import Self

import attrs

from dpframe.errors import InputError
from dpframe.io.files import AnyPath, File
from dpframe.runtime.importing import modules_beside
from dpframe.runtime.writing import write_atomically

_ORIGINALS: dict[str, str] = {}
"""The path that the user gave, by that of its copy."""


@attrs.frozen
class Attachment:
    """A model, a heatmap, or a Python file with the modules beside it that it imports."""

    file: File
    modules: tuple[tuple[str, bytes], ...] = attrs.field(repr=False)
    """Each with its path from the file's folder."""

    @classmethod
    def load(cls, path: AnyPath) -> Self:
        file, real = File.load(path), Path(path).resolve()
        modules = modules_beside(real) if Path(path).suffix == ".py" and real.is_file() else []
        return cls(file, tuple((each.relative_to(real.parent).as_posix(), File.load(each).data) for each in modules))

    @functools.cached_property
    def digest(self) -> str:
        digest = hashlib.sha256(self.file.data)
        for name, data in self.modules:
            digest.update(name.encode(errors="replace") + hashlib.sha256(data).digest())
        return digest.hexdigest()

    def on_disk(self) -> str:
        """A path at which this process finds these bytes: the original if it has that, else a copy."""
        with contextlib.suppress(InputError):
            if Path(self.file.path).is_file() and self.load(self.file.path) == self:
                return self.file.path
        # A Windows path splits at either kind of slash, so this suits a client on any system.
        copy = Path(_scratch().name, self.digest[:16], PureWindowsPath(self.file.path).name)
        for name, data in ((copy.name, self.file.data), *self.modules):
            if not (path := copy.parent / name).exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(path, data)
        _ORIGINALS[str(copy)] = self.file.path
        return str(copy)


def as_given(text: str) -> str:
    """With the user's own path for that of any copy."""
    for copy, original in _ORIGINALS.items():
        text = text.replace(copy, original)
    return text


@functools.cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="dpframe-")

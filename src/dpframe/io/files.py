"""A file as bytes, which can travel to a worker, and is decoded only if a reader asks for its text."""

from __future__ import annotations

import functools
import hashlib
import itertools
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Self

import attrs

from dpframe.errors import InputError

if TYPE_CHECKING:
    from dpframe.model.data.text import Text

AnyPath = str | os.PathLike[str]
STANDARD_INPUT = "-"
MOST_BYTES, MOST_JSON_BYTES = 2**31, 2**27


@attrs.frozen
class File:
    path: str
    """As the user gave it."""
    data: bytes = attrs.field(repr=False)
    encoding: str | None = None
    """The code page that the user stated, which holds unless the file shows itself to be Unicode."""
    _given: Text | None = attrs.field(default=None, repr=False)

    @classmethod
    def load(cls, path: AnyPath | Text | File, encoding: str | None = None) -> Self:
        """The file at ``path``, standard input for ``-``, or a text that stands for a file."""
        if isinstance(path, File):
            return cls(path.path, path.data, encoding or path.encoding, path._given)
        if not isinstance(path, str | os.PathLike):
            from dpframe.model.data.text import Text

            if not isinstance(path, Text):
                raise InputError(f"expected a path or a dpframe.Text, got {path!r:.80}")
            return cls(path.name, path.content.encode(errors="replace"), None, path)
        try:
            data = sys.stdin.buffer.read() if path == STANDARD_INPUT else _read(Path(path))
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror})", path) from None
        return cls(os.fspath(path), data, encoding)

    @property
    def name(self) -> str:
        """What messages call it."""
        return "<stdin>" if self.path == STANDARD_INPUT else self.path

    @property
    def text(self) -> Text:
        """Raises ``InputError`` if the data is no text."""
        if isinstance(self.decoded, InputError):
            raise self.decoded
        return self.decoded

    @functools.cached_property
    def decoded(self) -> Text | InputError:
        """The text, or the reason why there is none."""
        from dpframe.model.data.text import Text

        try:
            return self._given or Text.from_bytes(self.data, self.name, self.encoding)
        except InputError as error:
            return error

    @functools.cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


def _read(path: Path) -> bytes:
    """A file that is too large is refused unread."""
    with path.open("rb") as file:
        is_json = file.peek().lstrip().startswith(b"{")
        if (size := os.fstat(file.fileno()).st_size) > (most := MOST_JSON_BYTES if is_json else MOST_BYTES):
            raise InputError(f"the {'JSON' if is_json else 'file'} has {size:,} bytes, but the limit is {most:,}", path)
        return file.read()


def stem(name: AnyPath) -> str:
    """The file's name without its folder, its extension and ``.gz``."""
    path = Path(name)
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def beside(name: AnyPath, ending: str) -> Path:
    """The path in the same folder that has the same stem, and this ending."""
    return Path(name).parent / (stem(name) + ending)


def solutions_beside(instance: AnyPath) -> list[Path]:
    """The ``.sol``, ``.opt.tour`` and ``.tour`` files that have the instance's name and lie in its folder."""
    candidates = [] if instance == STANDARD_INPUT else [beside(instance, end) for end in (".sol", ".opt.tour", ".tour")]
    return [candidate for candidate in candidates if candidate != Path(instance) and candidate.is_file()]


def alternative_endings(suffix: str) -> Iterator[str]:
    """What follows the instance's name in the files of its second solution, its third, and so on."""
    return (f".alt{number}{suffix}" for number in itertools.count(2))


def alternatives_beside(instance: AnyPath, suffix: str) -> list[Path]:
    """The files of its further solutions, up to the first number that is missing."""
    return list(itertools.takewhile(Path.is_file, (beside(instance, end) for end in alternative_endings(suffix))))


def labels_beside(instance: AnyPath) -> list[Path]:
    """The files that ``dpframe label`` writes for an instance: its best solution, then any others."""
    found = solutions_beside(instance)
    return [found[0], *alternatives_beside(instance, found[0].suffix)] if found else []

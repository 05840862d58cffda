"""Reading of whole files."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from dpframe.errors import InputError
from dpframe.model.text import Text
from dpframe_planner.tables.workbook import is_workbook, read_workbook

AnyPath = str | os.PathLike[str]


def text_of(data: bytes, name: str, encoding: str | None = None) -> Text:
    """The decoded text, or a ``Workbook``."""
    return read_workbook(data, name) if is_workbook(data) else Text.from_bytes(data, name, encoding)


def load_text(path: AnyPath, encoding: str | None = None) -> Text:
    """Read and decode a file, or standard input if ``path`` is ``-``."""
    name = os.fspath(path)
    if name == "-":
        return text_of(sys.stdin.buffer.read(), "<stdin>", encoding)
    try:
        return text_of(Path(name).read_bytes(), name, encoding)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", name) from None


def stem(name: AnyPath) -> str:
    """The file's name without its folder, its extension and ``.gz``."""
    path = Path(name)
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem

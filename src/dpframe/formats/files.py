"""Reading and writing of whole files."""

from __future__ import annotations

import contextlib
import os
import sys
import uuid
from pathlib import Path

from dpframe.errors import InputError
from dpframe.formats.workbook import is_workbook, read_workbook
from dpframe.model.text import Text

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


def write_atomically(path: AnyPath, data: str | bytes) -> None:
    """Write text (as UTF-8) or bytes so that a killed process leaves the old file or the new one, never a part."""
    # A file name that is not UTF-8 reaches the text as surrogates.
    content = data.encode(errors="replace") if isinstance(data, str) else data
    try:
        if Path(path).exists() and not Path(path).is_file():
            # A rename would replace a pipe or a device such as /dev/null.
            Path(path).write_bytes(content)
        else:
            _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", os.fspath(path)) from None


def _replace(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content)
        with contextlib.suppress(FileNotFoundError):
            partial.chmod(path.stat().st_mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def stem(name: AnyPath) -> str:
    """The file's name without its folder, its extension and ``.gz``."""
    path = Path(name)
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem

"""The one way in which a file is written."""

import contextlib
import os
import uuid
from pathlib import Path

from dpframe.errors import InputError


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write text (as UTF-8) or bytes so that a kill or a power cut leaves the old file or the new one, never a part."""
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
        with partial.open("wb") as file:
            with contextlib.suppress(FileNotFoundError):
                partial.chmod(path.stat().st_mode)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    # The new name lasts only once its folder is synced, which Windows and some network drives do not offer.
    with contextlib.suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

"""Compiled code on disk, in the user's folder so that the install itself may be read-only."""

import atexit
import contextlib
import functools
import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock
import platformdirs

from dpframe.errors import InputError
from dpframe.runtime.budget import CURRENT, current_budget
from dpframe.runtime.writing import write_atomically


@functools.cache
def _wanted_folder() -> Path:
    return Path(os.environ.get("DPFRAME_CACHE") or platformdirs.user_cache_dir("dpframe")).absolute()


def require_lasting_folder() -> Path:
    if cache_folder() != _wanted_folder():
        raise InputError("the cache cannot be written; set DPFRAME_CACHE to another folder", _wanted_folder())
    return cache_folder()


@functools.cache
def cache_folder() -> Path:
    """``DPFRAME_CACHE``, or the user's cache folder, or a temporary one where that cannot be written."""
    folder = _wanted_folder()
    try:
        # The cache holds code, so only its owner may write to it.
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="dpframe-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@functools.cache
def kernel_folder() -> Path:
    """It is named after the sources, so that no other version of dpframe finds these kernels."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    folder = cache_folder() / hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()[:12]
    folder.mkdir(exist_ok=True)
    return folder


def fetch(name: str) -> bytes | None:
    """None if it is absent or damaged. A cache that cannot be written, as in a container image, is still read."""
    for folder in dict.fromkeys([kernel_folder(), _wanted_folder() / kernel_folder().name]):
        with contextlib.suppress(OSError):
            digest, _, code = (folder / f"{name}.kernel").read_bytes().partition(b"\n")
            if digest == _digest(code):
                return code
    return None


def keep(name: str, code: bytes) -> None:
    """A full disk only means compiling again."""
    with contextlib.suppress(InputError, OSError):
        write_atomically(kernel_folder() / f"{name}.kernel", _digest(code) + b"\n" + code)


def _digest(code: bytes) -> bytes:
    return hashlib.sha256(code).hexdigest().encode()


def announce_compiling() -> None:
    """Once for each solve."""
    if (budget := CURRENT.get()) and not budget.has_compiled:
        budget.has_compiled = True
        logging.getLogger("dpframe").info(
            f"compiling kernels, which takes some seconds once; they are kept in {cache_folder()}"
        )


@contextlib.contextmanager
def exclusively(name: str) -> Iterator[None]:
    """A lock on one item of the cache, across threads and processes. Cancelling ends the wait for it."""
    lock = filelock.FileLock(kernel_folder() / f"{name}.lock")
    while not lock.is_locked:
        current_budget().check_cancelled()
        with contextlib.suppress(filelock.Timeout):
            lock.acquire(timeout=0.1)
    try:
        yield
    finally:
        lock.release()

"""Ctrl-C, delivered only where it can lose nothing."""

import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from types import FrameType
from typing import NoReturn

EXIT_STATUS = 130


class CtrlC:
    """A signal handler that only takes note."""

    pressed = False

    def __call__(self, *_: object) -> None:
        self.pressed = True

    def press_and_raise(self, *_: object) -> NoReturn:
        self.pressed = True
        raise KeyboardInterrupt

    def check(self) -> None:
        if self.pressed:
            raise KeyboardInterrupt


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextlib.contextmanager
def handled_by(handler: Callable[..., object]) -> Iterator[None]:
    if not _in_main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextlib.contextmanager
def held() -> Iterator[CtrlC]:
    """Keep Ctrl-C back until the block ends, calls ``check`` or enters ``allowed``."""
    ctrl_c = CtrlC()
    with handled_by(ctrl_c):
        yield ctrl_c
    ctrl_c.check()


@contextlib.contextmanager
def allowed() -> Iterator[None]:
    """Within ``held``, let Ctrl-C raise. It stays noted even if the caller catches the exception."""
    ctrl_c = signal.getsignal(signal.SIGINT)
    if not isinstance(ctrl_c, CtrlC) or not _in_main_thread():
        yield
        return
    ctrl_c.check()
    with handled_by(ctrl_c.press_and_raise):
        yield


def leave(*_: object) -> NoReturn:
    """A handler for start-up. Inside an import, torch turns ``KeyboardInterrupt`` into another error or an abort."""
    if os.isatty(2):
        os.write(2, b"\x1b[?25h\n")  # A progress bar may have hidden the cursor.
    os._exit(EXIT_STATUS)


def leave_or_raise(_: int, frame: FrameType | None) -> NoReturn:
    """A handler that acts like Python's own, but leaves at once from an import or from numba, which may crash."""
    while frame is not None:
        if (
            frame.f_code.co_filename == "<frozen importlib._bootstrap>"
            or frame.f_globals.get("__package__") == "numba.core"
        ):
            leave()
        frame = frame.f_back
    raise KeyboardInterrupt

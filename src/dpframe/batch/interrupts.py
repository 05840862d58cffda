"""Ctrl-C, delivered only where it can lose nothing."""

import contextlib
import os
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from types import FrameType
from typing import NoReturn

EXIT_STATUS = 130
_IMPORTING = "<frozen importlib._bootstrap>"


class CtrlC:
    """A signal handler that takes note, and raises only where that is allowed."""

    pressed = allowed = False

    def __call__(self, *_: object) -> None:
        self.pressed = True
        if self.allowed:
            raise KeyboardInterrupt


@contextlib.contextmanager
def handled_by(handler: Callable[..., object]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextlib.contextmanager
def held() -> Iterator[CtrlC]:
    """Keep Ctrl-C back until the block ends or enters ``allowed``."""
    with handled_by(ctrl_c := CtrlC()):
        yield ctrl_c
    if ctrl_c.pressed:
        raise KeyboardInterrupt


@contextlib.contextmanager
def allowed() -> Iterator[None]:
    """Within ``held``, let Ctrl-C raise. It stays noted even if the caller catches the exception."""
    ctrl_c = handler if isinstance(handler := signal.getsignal(signal.SIGINT), CtrlC) else CtrlC()
    before, ctrl_c.allowed = ctrl_c.allowed, True
    try:
        if ctrl_c.pressed:
            raise KeyboardInterrupt
        yield
    finally:
        ctrl_c.allowed = before


def leave(*_: object) -> NoReturn:
    """A handler for start-up. Inside an import, torch turns ``KeyboardInterrupt`` into another error or an abort."""
    if os.isatty(2):
        os.write(2, b"\x1b[?25h\n")  # A progress bar may have hidden the cursor.
    os._exit(EXIT_STATUS)


def leave_or_raise(_: int, frame: FrameType | None) -> NoReturn:
    """A handler that acts like Python's own, but leaves at once from an import or from numba, which may crash."""
    for each, _line in traceback.walk_stack(frame):
        if each.f_globals.get("__package__") == "numba.core" or each.f_code.co_filename == _IMPORTING:
            leave()
    raise KeyboardInterrupt

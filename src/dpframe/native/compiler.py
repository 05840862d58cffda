"""``dpframe.jit``, for plugins that need more of Python than kernels have. dpframe itself does not use numba."""

import functools
from typing import cast

from dpframe.native.cache import kernel_folder
from dpframe.native.intrinsics import Function
from dpframe.runtime.budget import CURRENT
from dpframe.runtime.extras import import_extra
from dpframe.runtime.team import fork_safe_lock

_CACHE_SETTING = fork_safe_lock()


def jit(function: Function) -> Function:
    """``numba.njit``, cached on disk, without the GIL. It needs the ``numba`` extra."""
    numba = import_extra("numba", "numba")
    # numba reads its cache folder when a function is decorated; other users of numba keep theirs.
    with _CACHE_SETTING:
        _pause_while_compiling()
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(kernel_folder())
        try:
            return cast(Function, numba.njit(nogil=True, error_model="numpy", cache=True)(function))
        finally:
            numba.config.CACHE_DIR = theirs


@functools.cache
def _pause_while_compiling() -> None:
    """Stop a solve's clock while one of its own threads compiles or loads numba's code."""
    from numba.core import event

    class Pause(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if budget := CURRENT.get():
                budget.pause()

        def on_end(self, _: object) -> None:
            if budget := CURRENT.get():
                budget.resume()

    event.register("numba:compiler_lock", Pause())

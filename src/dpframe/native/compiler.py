"""numba for plugins, with dpframe's cache and its clock."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from dpframe.native.cache import announce_compiling, exclusively, kernel_folder
from dpframe.runtime.budget import CURRENT, current_budget
from dpframe.runtime.locks import fork_safe_lock

_CACHE_SETTING = fork_safe_lock()

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(function: Function) -> Function:
    """``numba.njit``, cached on disk, without the GIL. Call each function with one set of argument types."""
    # numba reads its cache folder when a function is decorated; other users of numba keep theirs.
    with _CACHE_SETTING:
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(kernel_folder())
        try:
            dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, cache=True)(function)
        finally:
            numba.config.CACHE_DIR = theirs
    if not numba.config.DISABLE_JIT:
        name = f"{function.__module__}.{function.__name__}"
        dispatcher.compile = functools.partial(_in_turn, name, dispatcher.compile)
    return cast(Function, dispatcher)


def _in_turn(name: str, compile_or_load: Callable[[Any], Any], signature: Any) -> Any:
    """Processes take turns: numba's index of a function's files has a race, and the second need only load."""
    budget = current_budget()
    with contextlib.ExitStack() as turn:
        with budget.paused():
            turn.enter_context(global_compiler_lock)
            # numba loads its own modules here. That is start-up, which a short time limit should not pay for.
            cpu_target.target_context.refresh()
        turn.enter_context(exclusively(name))
        budget.check_cancelled()
        return compile_or_load(signature)


class _Compiling(event.Listener):  # type: ignore[misc]
    """Stops a solve's clock while one of its own threads compiles."""

    def on_start(self, happening: Any) -> None:
        if budget := CURRENT.get():
            budget.pause()
            if happening.data["dispatcher"].py_func.__module__.startswith("dpframe"):
                announce_compiling()

    def on_end(self, happening: Any) -> None:
        if budget := CURRENT.get():
            budget.resume()


event.register("numba:compile", _Compiling())

"""Compilation with numba, cached in the user's folder so that the install itself may be read-only."""

from __future__ import annotations

import atexit
import contextlib
import functools
import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import filelock
import numba
import platformdirs
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from dpframe.runtime.budget import CURRENT, current_budget
from dpframe.runtime.locks import fork_safe_lock

_CACHE_SETTING = fork_safe_lock()

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def cache_folder() -> Path:
    """``DPFRAME_CACHE``, or the user's cache folder, or a temporary one where that cannot be written."""
    folder = Path(os.environ.get("DPFRAME_CACHE") or platformdirs.user_cache_dir("dpframe")).absolute()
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
    """numba only notices a change to a function's own file, so this is named after the files that kernels share."""
    names = ("branchless", "intrinsics", "plan", "queries", "selection", "workspace")
    compiled = [f"engines/compiled/{name}" for name in names]
    shared = ["model/actions", "engines/base", "engines/forecast", "engines/part", "search/incumbent", *compiled]
    sources = b"".join((Path(__file__).parents[1] / f"{name}.py").read_bytes() for name in shared)
    folder = cache_folder() / hashlib.sha256(sources).hexdigest()[:12]
    folder.mkdir(exist_ok=True)
    return folder


def _compile(function: Function, **options: object) -> Function:
    # numba reads its cache folder when a function is decorated; other users of numba keep theirs.
    with _CACHE_SETTING:
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(kernel_folder())
        try:
            dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        finally:
            numba.config.CACHE_DIR = theirs
    if not numba.config.DISABLE_JIT:
        dispatcher.get_call_template = functools.partial(_without_literals, dispatcher.get_call_template)
        if options.get("cache"):
            name = f"{function.__module__}.{function.__name__}"
            dispatcher.compile = functools.partial(_in_turn, name, dispatcher.compile)
    return cast(Function, dispatcher)


def _without_literals(resolve: Callable[[Any, Any], Any], types: Any, keywords: Any) -> Any:
    """numba would compile a callee again for each constant that it is called with."""
    current_budget().check_cancelled()
    return resolve([numba.types.unliteral(argument) for argument in types], keywords)


def _in_turn(name: str, compile_or_load: Callable[[Any], Any], signature: Any) -> Any:
    """Processes take turns: numba's index of a function's files has a race, and the second need only load."""
    budget = current_budget()
    with contextlib.ExitStack() as turn:
        with budget.paused():
            turn.enter_context(global_compiler_lock)
        turn.enter_context(exclusively(name))
        budget.check_cancelled()
        return compile_or_load(signature)


class _Compiling(event.Listener):  # type: ignore[misc]
    """Stops a solve's clock while one of its own threads compiles, and says so once."""

    def on_start(self, happening: Any) -> None:
        if budget := CURRENT.get():
            budget.pause()
            if not budget.has_compiled and happening.data["dispatcher"].py_func.__module__.startswith("dpframe"):
                budget.has_compiled = True
                logging.getLogger("dpframe").info(
                    f"compiling kernels, which takes some seconds once; they are kept in {cache_folder()}"
                )

    def on_end(self, happening: Any) -> None:
        if budget := CURRENT.get():
            budget.resume()


def start_up() -> None:
    """Have numba load its own modules now. That is start-up, which a short time limit should not pay for."""
    cpu_target.target_context.refresh()


event.register("numba:compile", _Compiling())


def jit(function: Function) -> Function:
    """``numba.njit``, cached on disk, without the GIL. Call each function with one set of argument types."""
    return _compile(function, cache=True)


def kernel(function: Function) -> Function:
    """Like ``jit`` for code that allocates nothing, which spares it the atomic reference counts on arrays."""
    return _compile(function, cache=True, _nrt=False)


def subroutine(function: Function) -> Function:
    """A kernel that only other kernels call. It is cached as part of them."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True)


def inline(function: Function) -> Function:
    """A subroutine that is always inlined."""
    return _compile(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def spliced(function: Function) -> Function:
    """Like ``inline``, but put in place before anything is compiled. numba optimises and emits each function with all
    that it calls, and this spares that to a link in a long chain that is called just once. Further down a chain it
    can make the code much slower."""
    return _compile(function, _nrt=False, inline="always")


@functools.cache
def _lock(name: str, process: int) -> filelock.BaseFileLock:
    return filelock.FileLock(kernel_folder() / f"{name}.lock")


def _acquired(lock: filelock.BaseFileLock) -> bool:
    try:
        lock.acquire(timeout=0.1)
    except filelock.Timeout:
        return False
    return True


@contextlib.contextmanager
def exclusively(name: str) -> Iterator[None]:
    """A re-entrant lock on one item of the cache, across processes. Waiting for it means that another compiles."""
    lock, budget = _lock(name, os.getpid()), current_budget()
    with budget.paused():
        while not _acquired(lock):
            budget.check_cancelled()
    try:
        yield
    finally:
        lock.release()

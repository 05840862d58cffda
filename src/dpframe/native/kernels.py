"""A kernel is compiled for each signature on first use, kept on disk, and called without the GIL."""

from __future__ import annotations

import contextlib
import contextvars
import ctypes
import functools
import hashlib
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar

import llvmlite
import numpy as np
from llvmlite import binding

from dpframe.native import backend, cache
from dpframe.native.arguments import pack
from dpframe.native.checks import LENGTH, WANTED, raise_reported
from dpframe.native.library import YIELD
from dpframe.native.program import ENTRY, translate
from dpframe.native.values import Untranslatable
from dpframe.native.writer import VECTORISED
from dpframe.runtime.budget import current_budget
from dpframe.runtime.team import Team

Result = TypeVar("Result")

_RESULTS = {"None": lambda _: None, "bool": bool, "int": int, "float": float}
"""From the double that machine code returns, by the annotation."""
_WANTED = contextvars.ContextVar[list[tuple["Kernel[Any]", Any]] | None]("wanted", default=None)
"""During a dry run: each kernel that is called, and its signature."""
_ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_char_p)


class Kernel(Generic[Result]):
    def __init__(
        self, function: Callable[..., Result], blanks: str = "", *, vectorise: bool = False, checked: bool = WANTED
    ) -> None:
        self.__wrapped__: Any = function
        self._blanks, self._vectorise, self._checked = blanks, vectorise, checked
        self._result: Callable[[float], Result] = _result_type(function)
        self._entries: dict[Any, Any] = {}
        self._given: dict[str, Kernel[Result]] = {}

    def given(self, blanks: str) -> Kernel[Result]:
        """The kernel with its blanks filled in by that source."""
        if blanks not in self._given:
            filled = Kernel(self.__wrapped__, blanks, vectorise=self._vectorise, checked=self._checked)
            self._given.setdefault(blanks, filled)
        return self._given[blanks]

    def __call__(self, *arguments: Any) -> Result:
        report = self._report()
        packed = pack(arguments + report)
        if (wanted := _WANTED.get()) is not None:
            wanted.append((self, packed.signature))
            return self._result(0.0)
        result = (self._entries.get(packed.signature) or self._load(packed.signature))(packed.cells)
        if report:
            raise_reported(*report)
        return self._result(result)

    def together(self, calls: Sequence[tuple[Any, ...]]) -> None:
        """Make each call, with those arguments, on a thread of its own. They may wait for each other, so none starts
        before all are compiled."""
        report = self._report()
        blocks = [pack(arguments + report) for arguments in calls]
        entries = [self._entries.get(packed.signature) or self._load(packed.signature) for packed in blocks]
        with Team(len(calls)) as team:
            team.map(lambda member: entries[member](blocks[member].cells), range(len(calls)))
        if report:
            raise_reported(*report)

    def compile_ahead(self, *arguments: Any) -> None:
        """Have another process fill the cache for such arguments, while this one goes on."""
        signature = pack(arguments + self._report()).signature
        if (wanted := _WANTED.get()) is not None:
            wanted.append((self, signature))
        elif signature not in self._entries and cache.fetch(self._name(signature)) is None:
            threading.Thread(target=self._compile_elsewhere, args=(signature,), daemon=True).start()

    def _report(self) -> tuple[Any, ...]:
        """The argument that is added where indices are checked."""
        return (np.zeros(LENGTH + 1, np.int64),) if self._checked else ()

    def _translated(self, signature: Any) -> str:
        return translate(self.__wrapped__, signature, self._blanks, checked=self._checked)

    def _name(self, signature: Any) -> str:
        """The cache's folder follows dpframe's own sources, which spares its large kernels a translation. A plugin's
        is named after its translation, and so follows all that it calls and every constant that it reads."""
        function = self.__wrapped__
        own = function.__module__.startswith("dpframe.")
        source = (function.__module__, signature, self._blanks) if own else self._translated(signature)
        identity = source, self._vectorise, self._checked, backend.processor(), llvmlite.__version__
        return f"{function.__name__}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:24]}"

    def _code(self, signature: Any, compile_text: Callable[[str, bool], bytes]) -> bytes:
        if (code := cache.fetch(name := self._name(signature))) is None:
            with cache.exclusively(name):
                if (code := cache.fetch(name)) is None:
                    cache.announce_compiling()
                    text = self._translated(signature)
                    code = compile_text(text, self._vectorise or VECTORISED in text)
                    cache.keep(name, code)
        return code

    def _compile_elsewhere(self, signature: Any) -> None:
        """After any failure, the first call compiles it again, and says what is wrong."""
        with contextlib.suppress(Exception):
            self._code(signature, _in_another_process)

    def _load(self, signature: Any) -> Any:
        budget = current_budget()
        with budget.paused():
            code = self._code(signature, backend.machine_code)
            budget.check_cancelled()
            return self._entries.setdefault(signature, _linked(code))


@contextlib.contextmanager
def dry_run(threads: int) -> Iterator[None]:
    """Kernels do not run, so that their arguments need only have the right types, and each returns 0. In the end they
    are compiled, so many at a time."""
    wanted: list[tuple[Kernel[Any], Any]] = []
    token = _WANTED.set(wanted)
    try:
        yield
    finally:
        _WANTED.reset(token)
    with Team(threads) as team:
        team.map(lambda call: call[0]._compile_elsewhere(call[1]), wanted if threads > 1 else [])
    for function, signature in wanted:
        function._code(signature, backend.machine_code)


def kernel(function: Callable[..., Result]) -> Kernel[Result]:
    """Kernel code that Python calls. It allocates nothing, and returns None, a bool, a float or an int below 2**53."""
    return Kernel(function)


def vectorised_kernel(function: Callable[..., Result]) -> Kernel[Result]:
    """Like ``kernel``, for element-wise loops, which then use vector instructions. It takes longer to compile."""
    return Kernel(function, vectorise=True)


def _result_type(function: Callable[..., Any]) -> Any:
    stated = function.__annotations__.get("return", "nothing")
    name = getattr(stated, "__name__", str(stated))
    if name not in _RESULTS:
        raise Untranslatable(f"expected {function.__name__} to be annotated -> None, bool, int or float, got {name}")
    return _RESULTS[name]


def _in_another_process(text: str, vectorise: bool) -> bytes:
    """llvmlite lets one thread of a process use LLVM at a time."""
    if getattr(sys, "frozen", False) or not Path(sys.executable).name.lower().startswith("python"):
        raise OSError("Python is embedded in another program")
    command = [sys.executable, "-P", backend.__file__, str(vectorise)]
    return subprocess.run(command, input=text.encode(), capture_output=True, check=True, start_new_session=True).stdout


@functools.cache
def _offer_yield() -> None:
    if sys.platform == "win32":
        function = ctypes.windll.kernel32.SwitchToThread
    else:
        function = ctypes.CDLL(None).sched_yield
    binding.add_symbol(YIELD, ctypes.cast(function, ctypes.c_void_p).value)


def _linked(code: bytes) -> Any:
    _offer_yield()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), backend.target_machine())
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    entry = _ENTRY_TYPE(engine.get_function_address(ENTRY))
    engine.detach()  # A thread may still run the code while Python exits, so it is never freed.
    return entry

"""A kernel is compiled for each signature on first use, kept on disk, and called without the GIL."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import hashlib
import subprocess
import sys
import threading
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, TypeVar

import llvmlite
from llvmlite import binding

from dpframe.runtime import cache
from dpframe.runtime.budget import current_budget
from dpframe.runtime.native import backend
from dpframe.runtime.native.arguments import pack
from dpframe.runtime.native.library import YIELD
from dpframe.runtime.native.program import ENTRY, translate

Result = TypeVar("Result")

_ENTRY_TYPE = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_char_p)


class Kernel(Generic[Result]):
    def __init__(self, function: Callable[..., Result], blanks: str = "") -> None:
        self.__wrapped__: Any = function
        self._blanks, self._result = blanks, typing.get_type_hints(function)["return"]
        self._entries: dict[Any, Any] = {}
        self._given: dict[str, Kernel[Result]] = {}

    def given(self, blanks: str) -> Kernel[Result]:
        """The kernel with its blanks filled in by that source."""
        return self._given.get(blanks) or self._given.setdefault(blanks, Kernel(self.__wrapped__, blanks))

    def __call__(self, *arguments: Any) -> Result:
        packed = pack(arguments)
        entry = self._entries.get(packed.signature) or self._load(packed.signature)
        result = entry(packed.cells)
        return None if self._result is type(None) else self._result(result)  # type: ignore[return-value]

    def prepare(self, *arguments: Any) -> None:
        """Do all that a first call with such arguments would, except to run."""
        if (signature := pack(arguments).signature) not in self._entries:
            self._load(signature)

    def compile_ahead(self, *arguments: Any) -> None:
        """Have another process fill the cache for such arguments, while this one goes on."""
        signature = pack(arguments).signature
        if signature not in self._entries and cache.fetch(self._name(signature)) is None:
            threading.Thread(target=self._compile_elsewhere, args=(signature,), daemon=True).start()

    def _name(self, signature: Any) -> str:
        function = self.__wrapped__
        identity = function.__module__, signature, self._blanks, backend.processor(), llvmlite.__version__
        return f"{function.__name__}-{hashlib.sha256(repr(identity).encode()).hexdigest()[:24]}"

    def _code(self, signature: Any, compile_text: Callable[[str], bytes]) -> bytes:
        if (code := cache.fetch(name := self._name(signature))) is None:
            with cache.exclusively(name):
                if (code := cache.fetch(name)) is None:
                    cache.announce_compiling()
                    cache.keep(name, code := compile_text(translate(self.__wrapped__, signature, self._blanks)))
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


def kernel(function: Callable[..., Result]) -> Kernel[Result]:
    """Kernel code that Python calls. It allocates nothing, and returns None, a bool, a float or an int below 2**53."""
    return Kernel(function)


def _in_another_process(text: str) -> bytes:
    """llvmlite lets one thread of a process use LLVM at a time."""
    if getattr(sys, "frozen", False) or not Path(sys.executable).name.lower().startswith("python"):
        raise OSError("Python is embedded in another program")
    command = [sys.executable, "-P", backend.__file__]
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

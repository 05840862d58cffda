"""Kernels on disk: one module for each distinct lowered source, whose machine code numba stores beside it."""

from __future__ import annotations

import functools
import hashlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

from dpframe.runtime.compiler import exclusively, kernel_folder


@functools.cache
def kernel_module(lowered: str, parts: tuple[str, ...]) -> ModuleType:
    """``lowered`` and the named files of ``loop``."""
    texts = [(Path(__file__).with_name("loop") / f"{part}.py").read_text(encoding="utf-8") for part in parts]
    source = "\n".join([lowered, *texts])
    name = f"dpframe_kernel_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    path = kernel_folder() / f"{name}.py"
    with exclusively(name):
        if name in sys.modules:  # Another thread came first.
            return sys.modules[name]
        if not path.exists() or path.read_bytes() != source.encode():
            path.write_bytes(source.encode())
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        assert spec.loader is not None
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        sys.modules[name] = module
    return module

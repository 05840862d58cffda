"""Kernels: functions in a small subset of Python, which LLVM compiles. docs/architecture.md describes the subset."""

from dpframe.native.arguments import Packed, pack
from dpframe.native.kernels import Kernel, kernel
from dpframe.native.marks import blank, inline, subroutine

__all__ = ["Kernel", "Packed", "blank", "inline", "kernel", "pack", "subroutine"]

"""Kernels: functions in a small subset of Python, which LLVM compiles. docs/contributing.md describes the subset.

``__all__`` is what a plugin may use.
"""

from dpframe.native.arguments import Packed as Packed
from dpframe.native.arguments import Struct as Struct
from dpframe.native.arguments import pack as pack
from dpframe.native.intrinsics import blank as blank
from dpframe.native.intrinsics import fresh as fresh
from dpframe.native.intrinsics import lowest_bit as lowest_bit
from dpframe.native.intrinsics import subroutine as subroutine
from dpframe.native.kernels import Kernel as Kernel
from dpframe.native.kernels import kernel, vectorised_kernel

__all__ = ["kernel", "vectorised_kernel"]

"""Machine instructions that numba does not expose: bit scans, bit casts, lanes, atomics, and a barrier made of them."""

from __future__ import annotations

import ctypes
import sys
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from dpframe.engines.part import PADDING
from dpframe.model.instance import Array
from dpframe.runtime.compiler import subroutine

SPINS = 2000
"""Looks at a barrier before a waiting thread offers its core to others."""

if sys.platform == "win32":
    _yield = ctypes.windll.kernel32.SwitchToThread
else:
    _yield = ctypes.CDLL(None).sched_yield
binding.add_symbol("dpframe_yield", ctypes.cast(_yield, ctypes.c_void_p).value)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])


def _lowest_bit(_: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.cttz(args[0], cgutils.true_bit)


def _as_bits(_: Any, value: Any) -> Any:
    return types.int64(types.float64), lambda _, builder, __, args: builder.bitcast(args[0], ir.IntType(64))


def _as_float(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda _, builder, __, args: builder.bitcast(args[0], ir.DoubleType())


def _add_lanes(_: Any, totals: Any, row: Any, start: Any, factor: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = ir.VectorType(ir.IntType(32), PADDING)
        arrays = (context.make_array(signature.args[side])(context, builder, args[side]) for side in range(2))
        total, term = (builder.bitcast(builder.gep(array.data, [args[2]]), lanes.as_pointer()) for array in arrays)
        factor = builder.insert_element(lanes(None), builder.trunc(args[3], lanes.element), lanes.element(0))
        change = builder.mul(builder.load(term, align=4), builder.shuffle_vector(factor, factor, lanes(None)))
        builder.store(builder.add(builder.load(total, align=4), change), total, align=4)

    return types.void(totals, row, types.intp, types.int64), generate


def _fetch_add(_: Any, cells: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.atomic_rmw("add", _address(context, builder, signature, args), args[2], "seq_cst")

    return types.int64(cells, types.intp, types.int64), generate


def _fresh(_: Any, cells: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_address(context, builder, signature, args), "acquire", 8)

    return types.int64(cells, types.intp), generate


def _yield_core(_: Any) -> Any:
    def generate(context: Any, builder: Any, *_: Any) -> Any:
        signature = ir.FunctionType(ir.IntType(32), [])
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, "dpframe_yield"), [])

    return types.int32(), generate


lowest_bit = intrinsic(_lowest_bit)
as_bits = intrinsic(_as_bits)
as_float = intrinsic(_as_float)
add_lanes = intrinsic(_add_lanes)
"""``add_lanes(totals, row, start, factor)``, for ``PADDING`` contiguous int32. The compiler's own loop would check for
overlap each time, and leave most of a short row to scalar code."""
fetch_add = intrinsic(_fetch_add)
fresh = intrinsic(_fresh)
"""Read a cell that another thread may have written."""
yield_core = intrinsic(_yield_core)


@subroutine
def barrier(cells: Array, index: int, threads: int) -> None:
    """Wait for all threads. Layers last about a millisecond, too short for the operating system to wake a sleeper."""
    if threads == 1:
        return
    goal = (fetch_add(cells, index, 1) // threads + 1) * threads
    spins = 0
    while fresh(cells, index) < goal:
        spins += 1
        if spins > SPINS:
            yield_core()

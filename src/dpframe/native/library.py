"""The functions that kernels may call besides their own, and the operators that take more than an instruction."""

import ast
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from dpframe.native import checks, intrinsics
from dpframe.native.arithmetic import binary, cast, compare, kind_for, llvm_type, narrowed, select, unary, widened
from dpframe.native.memory import array_of, subscript, zeros
from dpframe.native.values import Kind, Scalar, Table
from dpframe.native.writer import RANDOM_STATE, Writer

YIELD = "dpframe_yield"
GENERATOR = np.dtype([("state", np.uint64)])


def _extreme(operation: type, writer: Writer, *values: Any) -> Any:
    return functools.reduce(lambda best, new: select(writer, compare(writer, operation, new, best), new, best), values)


def _real(name: str, writer: Writer, *values: Any) -> Scalar:
    return writer.outside(Kind.FLOAT, name, *(writer.as_kind(each, Kind.FLOAT) for each in values), traits="readnone")


def _rounding(name: str, writer: Writer, value: Any) -> Any:
    return _real(name, writer, value) if kind_for(value) == Kind.FLOAT else value


def _abs(writer: Writer, value: Any) -> Any:
    if kind_for(value) == Kind.FLOAT:
        return _real("llvm.fabs.f64", writer, value)
    return _extreme(ast.Gt, writer, value, unary(writer, ast.USub, value))


def _address(writer: Writer, table: Table, index: Any, span: int = 1) -> Any:
    checks.check(writer, index, table.shape[0], span)
    return writer.as_kind(subscript(writer, table, [slice(index, None)]).data)  # type: ignore[union-attr]


def _add_lanes(writer: Writer, totals: Table, row: Table, start: Any, factor: Any) -> None:
    single, real = llvm_type(totals.dtype), "f" if totals.dtype.kind == "f" else ""
    lanes, notes = f"<{intrinsics.LANES} x {single}>", f"align 4, {writer.module.tag(f'{single} ')}"
    total, terms = (_address(writer, table, start, intrinsics.LANES) for table in (totals, row))
    first = writer.code(f"insertelement {lanes} poison, {single} {narrowed(writer, factor, totals.dtype)}, i32 0")
    factors = writer.code(f"shufflevector {lanes} {first}, {lanes} poison, <{intrinsics.LANES} x i32> zeroinitializer")
    old, term = (writer.code(f"load {lanes}, {at}, {notes}") for at in (total, terms))
    new = writer.code(f"{real}add {lanes} {old}, {writer.code(f'{real}mul {lanes} {term}, {factors}')}")
    writer.do(f"store {lanes} {new}, {total}, {notes}")


def _sum_lanes(writer: Writer, row: Table) -> Scalar:
    count, single = intrinsics.LANES, llvm_type(row.dtype)
    address, tag = _address(writer, row, 0, count), writer.module.tag(f"{single} ")
    lanes = writer.code(f"load <{count} x {single}>, {address}, align 4, {tag}")
    while count > 1:
        whole, count = f"<{count} x {single}>", count // 2
        masks = (", ".join(f"i32 {first + lane}" for lane in range(count)) for first in (0, count))
        low, high = (
            writer.code(f"shufflevector {whole} {lanes}, {whole} poison, <{count} x i32> <{m}>") for m in masks
        )
        lanes = writer.code(f"fadd <{count} x {single}> {low}, {high}")
    return widened(writer, writer.code(f"extractelement <1 x {single}> {lanes}, i32 0"), row.dtype)


def _polynomial(writer: Writer, coefficients: tuple[float, ...], x: Any) -> Any:
    """By Estrin's scheme, in which few operations have to wait for each other."""
    terms = list[Any](reversed(coefficients))
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        sums = [binary(writer, ast.Add, low, binary(writer, ast.Mult, high, x)) for low, high in pairs]
        terms, x = sums + terms[2 * len(sums) :], binary(writer, ast.Mult, x, x)
    return terms[0]


def _fetch_add(writer: Writer, cells: Table, index: Any, amount: Any) -> Scalar:
    operands = f"{_address(writer, cells, index)}, {writer.as_kind(amount, Kind.INT)}"
    return writer.scalar(Kind.INT, f"atomicrmw add {operands} seq_cst")


def _fresh(writer: Writer, cells: Table, index: Any) -> Scalar:
    return writer.scalar(Kind.INT, f"load atomic i64, {_address(writer, cells, index)} acquire, align 8")


def _yield_core(writer: Writer) -> Scalar:
    checks.heed_report(writer)
    return writer.outside(Kind.INT, YIELD)


def _bit_cast(source: Kind, target: Kind, writer: Writer, value: Any) -> Scalar:
    return writer.scalar(target, f"bitcast {writer.as_kind(value, source)} to {target.llvm}")


def _lowest_bit(writer: Writer, word: Any) -> Scalar:
    return writer.outside(Kind.INT, "llvm.cttz.i64", writer.as_kind(word, Kind.UINT), writer.as_kind(True))


def _truncated_quotient(dividend: int, divisor: int) -> int:
    """The machine's division, which traps on a divisor of 0, and may on -1."""
    return int(math.copysign(abs(dividend) // abs(divisor), dividend * divisor))


def _divide(writer: Writer, dividend: Any, divisor: Any) -> Scalar:
    operands = f"{writer.as_kind(dividend, Kind.INT)}, {writer.as_kind(divisor, Kind.INT).code}"
    return writer.scalar(Kind.INT, f"sdiv {operands}")


_CASTS: tuple[Any, ...] = (bool, int, float, np.bool_, np.int8, np.int16, np.int32, np.int64, np.uint8, np.uint64)
_REALS = {name: f"llvm.{name}.f64" for name in ("sqrt", "exp", "log", "log2", "sin", "cos")}
_REALS |= {"log1p": "log1p", "tanh": "tanh", "hypot": "hypot", "fmod": "fmod", "pow": "llvm.pow.f64"}
_REALS |= {"arcsin": "asin", "arctan2": "atan2", "copysign": "llvm.copysign.f64"}

BUILT_IN: dict[Any, Callable[..., Any]] = {
    **{each: functools.partial(cast, dtype=np.dtype(each)) for each in (*_CASTS, np.float32, np.float64)},
    **{
        getattr(library, name): functools.partial(_real, symbol)
        for name, symbol in _REALS.items()
        for library in (math, np)
        if hasattr(library, name)
    },
    **{
        getattr(np, name): functools.partial(_rounding, f"llvm.{name}.f64")
        for name in ("floor", "ceil", "trunc", "rint")
    },
    min: functools.partial(_extreme, ast.Lt),
    max: functools.partial(_extreme, ast.Gt),
    abs: _abs,
    len: lambda _, value: value.shape[0] if isinstance(value, Table) else len(value),
    np.isnan: lambda writer, value: compare(writer, ast.NotEq, value, value),
    np.isinf: lambda writer, value: compare(writer, ast.Eq, _abs(writer, value), math.inf),
    np.isfinite: lambda writer, value: compare(writer, ast.Lt, _abs(writer, value), math.inf),
    np.polyval: _polynomial,
    np.zeros: zeros,
    np.array: array_of,
    intrinsics.lowest_bit: _lowest_bit,
    intrinsics.as_bits: functools.partial(_bit_cast, Kind.FLOAT, Kind.INT),
    intrinsics.as_float: functools.partial(_bit_cast, Kind.INT, Kind.FLOAT),
    intrinsics.choose: select,
    intrinsics.add_lanes: _add_lanes,
    intrinsics.sum_lanes: _sum_lanes,
    intrinsics.fetch_add: _fetch_add,
    intrinsics.fresh: _fresh,
    intrinsics.yield_core: _yield_core,
    intrinsics.generator: lambda _: Table(GENERATOR, Scalar(Kind.POINTER, RANDOM_STATE), ()),
    _truncated_quotient: _divide,
}
"""Each takes the writer and the call's arguments."""


def _whole_quotient(dividend: int, divisor: int) -> int:
    if divisor == 0 or divisor == -1:
        return dividend * divisor
    quotient = _truncated_quotient(dividend, divisor)
    return quotient - ((quotient * divisor != dividend) & ((dividend < 0) != (divisor < 0)))


def _whole_remainder(dividend: int, divisor: int) -> int:
    return dividend - dividend // divisor * divisor if divisor else 0


def _whole_power(base: int, exponent: int) -> int:
    power = 1 if exponent >= 0 or abs(base) == 1 else 0
    exponent = abs(exponent)
    while exponent > 0:
        power, base, exponent = power * base if exponent & 1 else power, base * base, exponent >> 1
    return power


def _real_remainder(dividend: float, divisor: float) -> float:
    rest = math.fmod(dividend, divisor)
    return rest + divisor if rest and (rest < 0) != (divisor < 0) else rest


def _real_quotient(dividend: float, divisor: float) -> Any:
    return np.rint((dividend - dividend % divisor) / divisor) if divisor else dividend / divisor


def fill(cells: Any, value: Any) -> None:
    for index in range(len(cells)):
        cells[index] = value


def copy(cells: Any, source: Any) -> None:
    for index in range(len(cells)):
        cells[index] = source[index]


LONG_OPERATORS: dict[type, tuple[Callable[..., Any], Callable[..., Any]]] = {
    ast.FloorDiv: (_whole_quotient, _real_quotient),
    ast.Mod: (_whole_remainder, _real_remainder),
    ast.Pow: (_whole_power, math.pow),
}
"""For integers and for floats. They round as Python does, but an integer division by 0 gives 0."""

"""Operators on scalars and tuples. Integers wrap at 64 bits, and nothing raises."""

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from dpframe.native.checks import check
from dpframe.native.values import Kind, Scalar, Untranslatable, common, filled, holes, is_constant, kind_of
from dpframe.native.writer import Writer

BINARY: dict[type, tuple[Callable[..., Any], str, str]] = {
    ast.Add: (operator.add, "add", "fadd"),
    ast.Sub: (operator.sub, "sub", "fsub"),
    ast.Mult: (operator.mul, "mul", "fmul"),
    ast.Div: (operator.truediv, "", "fdiv"),
    ast.BitAnd: (operator.and_, "and", ""),
    ast.BitOr: (operator.or_, "or", ""),
    ast.BitXor: (operator.xor, "xor", ""),
    ast.LShift: (operator.lshift, "shl", ""),
    ast.RShift: (operator.rshift, "ashr", ""),
}
"""Python's function, and LLVM's instructions for integers and for floats."""
COMPARISONS: dict[type, tuple[Callable[..., Any], str]] = {
    ast.Eq: (operator.eq, "eq"),
    ast.NotEq: (operator.ne, "ne"),
    ast.Lt: (operator.lt, "lt"),
    ast.LtE: (operator.le, "le"),
    ast.Gt: (operator.gt, "gt"),
    ast.GtE: (operator.ge, "ge"),
}


def kind_for(*operands: Any) -> Kind:
    kinds = [kind for kind in map(kind_of, operands) if kind is not None]
    if len(kinds) < len(operands):
        raise Untranslatable(f"expected numbers, got {operands!r:.80}")
    return max(kinds)


def binary(writer: Writer, operation: type, left: Any, right: Any) -> Any:
    fold, whole, real = BINARY[operation]
    if isinstance(left, tuple) or (is_constant(left) and is_constant(right)):
        return fold(left, right)
    kind = kind_for(left, right) if whole else Kind.FLOAT
    if whole in ("shl", "ashr"):
        kind, right = kind_for(left, 0), binary(writer, ast.BitAnd, right, 63)
        whole = "lshr" if (whole, kind) == ("ashr", Kind.UINT) else whole
    elif real:
        kind = max(kind, Kind.INT)
    instruction = real if kind == Kind.FLOAT else whole
    return writer.scalar(kind, f"{instruction} {writer.as_kind(left, kind)}, {writer.as_kind(right, kind).code}")


def unary(writer: Writer, operation: type, value: Any) -> Any:
    kind = kind_for(value)
    if operation is ast.Not or (operation is ast.Invert and kind == Kind.BOOL):
        return binary(writer, ast.BitXor, truth(writer, value), True)
    if operation is ast.Invert:
        return binary(writer, ast.BitXor, value, -1)
    if kind != Kind.FLOAT:
        return binary(writer, ast.Sub, 0, value)
    return -value if is_constant(value) else writer.scalar(kind, f"fneg {writer.as_kind(value)}")


def truth(writer: Writer, value: Any) -> bool | Scalar:
    return bool(value) if is_constant(value) else writer.as_kind(value, Kind.BOOL)


def compare(writer: Writer, operation: type, left: Any, right: Any) -> Any:
    fold, test = COMPARISONS[operation]
    if isinstance(left, tuple):
        return _compare_tuples(writer, operation, left, right)
    if is_constant(left) and is_constant(right):
        return fold(left, right)
    kind = kind_for(left, right, 0)
    if kind == Kind.FLOAT:
        instruction = "fcmp une" if test == "ne" else f"fcmp o{test}"
    else:
        sign = "u" if kind_of(left) == kind_of(right) == Kind.UINT else "s"
        instruction = f"icmp {test if test in ('eq', 'ne') else sign + test}"
    return writer.scalar(Kind.BOOL, f"{instruction} {writer.as_kind(left, kind)}, {writer.as_kind(right, kind).code}")


def _compare_tuples(writer: Writer, operation: type, left: tuple[Any, ...], right: tuple[Any, ...]) -> Any:
    """The first pair that differs decides."""
    verdict = COMPARISONS[operation][0]((), ())
    for pair in reversed([*zip(left, right, strict=True)]):
        verdict = select(writer, compare(writer, ast.Eq, *pair), verdict, compare(writer, operation, *pair))
    return verdict


def select(writer: Writer, test: Any, if_true: Any, if_false: Any) -> Any:
    """Without a branch."""
    if isinstance(test := truth(writer, test), bool):
        return if_true if test else if_false
    form = common(if_true, if_false)
    chosen = [
        writer.scalar(kind, f"select {test}, {writer.as_kind(one, kind)}, {writer.as_kind(other, kind)}")
        for (kind, one), (_, other) in zip(holes(form, if_true), holes(form, if_false), strict=True)
    ]
    return filled(form, iter(chosen))


def pick(writer: Writer, entries: tuple[Any, ...], place: Any) -> Any:
    """``entries[place]``, for a place that is not negative."""
    check(writer, place, len(entries))
    if len(entries) > 4 and all(kind_of(entry) is not None for entry in entries):
        kind = kind_for(*entries)
        copy = writer.reserve(f"[{len(entries)} x i64]")
        for number, entry in enumerate(entries):
            cell = writer.code(f"getelementptr inbounds i64, ptr {copy}, i64 {number}")
            writer.do(f"store {writer.as_kind(entry, kind)}, ptr {cell}")
        cell = writer.code(f"getelementptr inbounds i64, ptr {copy}, {writer.as_kind(place, Kind.INT)}")
        return writer.scalar(kind, f"load {kind.llvm}, ptr {cell}")
    chosen = entries[0]
    for number, entry in enumerate(entries[1:], 1):
        chosen = select(writer, compare(writer, ast.Eq, place, number), entry, chosen)
    return chosen


def llvm_type(dtype: np.dtype[Any]) -> str:
    """In memory."""
    return {"f4": "float", "f8": "double"}.get(dtype.str[1:], f"i{8 * dtype.itemsize}")


def kind_in(dtype: np.dtype[Any]) -> Kind:
    return {"b": Kind.BOOL, "f": Kind.FLOAT}.get(dtype.kind, Kind.UINT if dtype == np.uint64 else Kind.INT)


def narrowed(writer: Writer, value: Any, dtype: np.dtype[Any]) -> str:
    """The code of a value in the type that ``dtype`` has in memory."""
    scalar = writer.as_kind(value, kind_in(dtype))
    if dtype.itemsize == 8:
        return scalar.code
    instruction = {"b": "zext", "f": "fptrunc"}.get(dtype.kind, "trunc")
    return writer.code(f"{instruction} {scalar} to {llvm_type(dtype)}")


def widened(writer: Writer, code: str, dtype: np.dtype[Any]) -> Scalar:
    kind, narrow = kind_in(dtype), f"{llvm_type(dtype)} {code}"
    if dtype.itemsize == 8:
        return Scalar(kind, code)
    if kind == Kind.BOOL:
        return writer.scalar(kind, f"icmp ne {narrow}, 0")
    instruction = {"f": "fpext", "u": "zext"}.get(dtype.kind, "sext")
    return writer.scalar(kind, f"{instruction} {narrow} to {kind.llvm}")


def cast(writer: Writer, value: Any, dtype: np.dtype[Any]) -> Any:
    if dtype.kind == "b":
        return truth(writer, value)
    return widened(writer, narrowed(writer, value, dtype), dtype)

"""Arrays and records. No index counts from the end, and none is checked unless ``checks`` are wanted."""

import ast
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from dpframe.native.arithmetic import binary, compare, llvm_type, narrowed, select, widened
from dpframe.native.checks import check
from dpframe.native.values import Kind, Scalar, Table, Untranslatable
from dpframe.native.writer import Writer


class Place(NamedTuple):
    """Of one number."""

    pointer: Scalar
    dtype: np.dtype[Any]
    field: str = ""

    def read(self, writer: Writer) -> Scalar:
        code = writer.code(f"load {llvm_type(self.dtype)}, {self.pointer}, {self._tag(writer)}")
        return widened(writer, code, self.dtype)

    def write(self, writer: Writer, value: Any) -> None:
        code = narrowed(writer, value, self.dtype)
        writer.do(f"store {llvm_type(self.dtype)} {code}, {self.pointer}, {self._tag(writer)}")

    def _tag(self, writer: Writer) -> str:
        return writer.module.tag(f"{llvm_type(self.dtype)} {self.field}")


def _product(writer: Writer, factors: Sequence[Any]) -> Any:
    return functools.reduce(functools.partial(binary, writer, ast.Mult), factors, 1)


def _moved(writer: Writer, pointer: Any, count: Any, size: int) -> Scalar:
    base, steps = writer.as_kind(pointer), writer.as_kind(count, Kind.INT)
    return writer.scalar(Kind.POINTER, f"getelementptr inbounds [{size} x i8], {base}, {steps}")


def subscript(writer: Writer, table: Table, indices: Sequence[Any]) -> Table | Place:
    """Only the last index may be a slice, without a step."""
    if len(indices) > len(table.shape):
        raise Untranslatable("too many indices")
    data, shape = table.data, table.shape
    for number, index in enumerate(indices, 1):
        length, shape, kept = shape[0], shape[1:], list[Any]()
        if isinstance(index, slice):
            if number < len(indices) or index.step is not None:
                raise Untranslatable("a slice that is not contiguous")
            if index.stop is not None:
                length = select(writer, compare(writer, ast.Lt, index.stop, length), index.stop, length)
            index = 0 if index.start is None else index.start
            kept = [binary(writer, ast.Sub, length, index)]
        check(writer, index, length, span=0 if kept else 1)
        data = _moved(writer, data, _product(writer, [index, *shape]), table.dtype.itemsize)
        shape = (*kept, *shape)
    return Table(table.dtype, data, shape) if shape or table.dtype.names else Place(data, table.dtype)


def field(writer: Writer, record: Table, name: str) -> Table | Place:
    if record.shape or record.dtype.fields is None or name not in record.dtype.fields:
        raise Untranslatable(f"no record with the field {name}")
    dtype, offset, *_ = record.dtype.fields[name]
    data = _moved(writer, record.data, offset, 1)
    return Table(dtype.base, data, dtype.shape) if dtype.shape else Place(data, dtype, name)


def on_stack(writer: Writer, length: Any, dtype: Any) -> Table:
    """It lasts until the function returns."""
    if type(length) is not int:
        raise Untranslatable("a new array whose length is not a constant")
    dtype = np.dtype(dtype)
    return Table(dtype, Scalar(Kind.POINTER, writer.reserve(f"[{length} x {llvm_type(dtype)}], align 64")), (length,))


def zeros(writer: Writer, length: Any, dtype: Any) -> Table:
    table, name = on_stack(writer, length, dtype), "llvm.memset.p0.i64"
    writer.module.declarations[name] = f"declare void @{name}(ptr, i8, i64, i1)"
    writer.do(f"call void @{name}({table.data}, i8 0, i64 {length * table.dtype.itemsize}, i1 false)")
    return table


def array_of(writer: Writer, numbers: tuple[Any, ...], dtype: Any) -> Table:
    table = on_stack(writer, len(numbers), dtype)
    for index, number in enumerate(numbers):
        Place(_moved(writer, table.data, index, table.dtype.itemsize), table.dtype).write(writer, number)
    return table


def copy_record(writer: Writer, target: Table, source: Table) -> None:
    if target.dtype != source.dtype:
        raise Untranslatable("records of different types")
    name, ends = "llvm.memcpy.p0.p0.i64", f"{writer.as_kind(target.data)}, {writer.as_kind(source.data)}"
    writer.module.declarations[name] = f"declare void @{name}(ptr, ptr, i64, i1)"
    writer.do(f"call void @{name}({ends}, i64 {target.dtype.itemsize}, i1 false)")


def flat(writer: Writer, table: Table) -> Table:
    return Table(table.dtype, table.data, (_product(writer, table.shape),))


def viewed(table: Table, dtype: Any) -> Table:
    if llvm_type(np.dtype(dtype)) != llvm_type(table.dtype):
        raise Untranslatable("a view may only change the sign")
    return Table(np.dtype(dtype), table.data, table.shape)

"""The mode that checks indices, for work on the kernels. ``DPFRAME_CHECK_INDICES=1`` turns it on.

A kernel then takes a *report* as its last argument. An index that is out of range is written there, and its function
returns at once. Each caller looks at the report, and does the same.
"""

import ctypes
import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpframe.native.values import Kind
from dpframe.native.writer import FAILED, Writer

WANTED = os.environ.get("DPFRAME_CHECK_INDICES", "") not in ("", "0")

SITE, INDEX, LENGTH = range(3)
"""The cells of a report. The first is 0, or the address of a text that says where."""


def raise_reported(report: NDArray[np.int64]) -> None:
    if report[SITE]:
        site = ctypes.string_at(int(report[SITE])).decode()
        raise IndexError(f"{site}: index {report[INDEX]} is out of range for length {report[LENGTH]}")


def check(writer: Writer, index: Any, length: Any, span: int = 1) -> None:
    """That ``span`` elements from ``index`` on lie within ``length``. With none, the index may be the end."""
    if writer.module.report is None:
        return
    index, length = writer.as_kind(index, Kind.INT), writer.as_kind(length, Kind.INT)
    last = writer.code(f"sub {length}, {span}")
    low, high = writer.code(f"icmp slt {index}, 0"), writer.code(f"icmp sgt {index}, {last}")
    writer.label, onward = writer.fork(writer.scalar(Kind.BOOL, f"or i1 {low}, {high}"))
    report, site = writer.as_kind(writer.module.report), f"ptr {writer.module.constant(writer.site)}"
    for cell, value in ((INDEX, index), (LENGTH, length), (SITE, site)):
        writer.do(f"store volatile {value}, ptr {writer.code(f'getelementptr i64, {report}, i64 {cell}')}")
    writer.do(f"br label %{FAILED}")
    writer.label = onward


def heed_report(writer: Writer) -> None:
    """Leave the function if a call has failed, or another thread."""
    if writer.module.report is not None:
        site, onward = writer.code(f"load volatile i64, {writer.as_kind(writer.module.report)}"), writer.new_block()
        writer.do(f"br i1 {writer.code(f'icmp ne i64 {site}, 0')}, label %{FAILED}, label %{onward}")
        writer.label = onward

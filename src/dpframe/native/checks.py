"""The mode that checks indices, for work on the kernels. ``DPFRAME_CHECK_INDICES=1`` turns it on.

A kernel then takes a *report* as its last argument. The first index that is out of range is written there, and each
function returns at once, with a flag after its result that makes its caller do the same.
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

REPORTER = f"""define internal void @report(ptr %report, ptr %site, i64 %index, i64 %length) nounwind noinline cold {{
  %address = ptrtoint ptr %site to i64
  %swapped = cmpxchg ptr %report, i64 0, i64 %address seq_cst seq_cst
  %first = extractvalue {{i64, i1}} %swapped, 1
  br i1 %first, label %write, label %done
write:
  %index_cell = getelementptr i64, ptr %report, i64 {INDEX}
  store i64 %index, ptr %index_cell
  %length_cell = getelementptr i64, ptr %report, i64 {LENGTH}
  store i64 %length, ptr %length_cell
  br label %done
done:
  ret void
}}"""


def blank_report() -> NDArray[np.int64]:
    return np.zeros(LENGTH + 1, np.int64)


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
    site = writer.module.constant(writer.site)
    writer.do(f"call void @report({writer.as_kind(writer.module.report)}, ptr {site}, {index}, {length})")
    writer.do(f"br label %{FAILED}")
    writer.label = onward


def fail_if(writer: Writer, test: str) -> None:
    onward = writer.new_block()
    writer.do(f"br i1 {test}, label %{FAILED}, label %{onward}")
    writer.label = onward


def heed_peers(writer: Writer) -> None:
    """Give up waiting for a thread that has failed."""
    if writer.module.report is not None:
        site = writer.code(f"load atomic i64, {writer.as_kind(writer.module.report)} acquire, align 8")
        fail_if(writer, writer.code(f"icmp ne i64 {site}, 0"))

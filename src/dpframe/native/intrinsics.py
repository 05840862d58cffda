"""Machine instructions that Python lacks. Each body says what the instruction does, on one thread."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

LANES = 16


def lowest_bit(word: Any) -> int:
    return (int(word) & -int(word)).bit_length() - 1


def as_bits(value: float) -> int:
    return int(struct.unpack("q", struct.pack("d", value))[0])


def as_float(bits: int) -> float:
    return float(struct.unpack("d", struct.pack("q", bits))[0])


def choose(test: Any, if_true: Any, if_false: Any) -> Any:
    """Without a branch, which would often be mispredicted."""
    return if_true if test else if_false


def pick(entries: tuple[Any, ...], place: Any) -> Any:
    return entries[place]


def add_lanes(totals: NDArray[np.int32], row: NDArray[np.int32], start: int, factor: int) -> None:
    """LLVM's own loop would check for overlap each time, and leave most of a short row to scalar code."""
    totals[start : start + LANES] += factor * row[start : start + LANES]


def fetch_add(cells: NDArray[np.int64], index: int, amount: int) -> int:
    """Atomically."""
    cells[index] += amount
    return int(cells[index] - amount)


def fresh(cells: NDArray[np.int64], index: int) -> int:
    """Read a cell that another thread may have written."""
    return int(cells[index])


def yield_core() -> None:
    """Offer the core to other threads."""


def generator() -> Any:
    """The record whose ``state`` gives this call of the kernel its random numbers."""
    raise RuntimeError("only a kernel has a generator")

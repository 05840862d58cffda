"""What kernel code has beyond Python: two marks, and machine instructions, whose bodies say what they do."""

import struct
from collections.abc import Callable
from typing import Any, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

LANES = 16


def subroutine(function: Function) -> Function:
    """Kernel code that is too long to be repeated at each call, as every other function that a kernel calls is."""
    function.is_subroutine = True  # type: ignore[attr-defined]
    return function


@attrs.frozen
class Blank:
    name: str


def blank(name: str) -> Any:
    """A constant or a function that ``Kernel.given`` fills in."""
    return Blank(name)


def lowest_bit(word: Any) -> int:
    return (int(word) & -int(word)).bit_length() - 1


def as_bits(value: float) -> int:
    return int(struct.unpack("q", struct.pack("d", value))[0])


def as_float(bits: int) -> float:
    return float(struct.unpack("d", struct.pack("q", bits))[0])


def choose(test: Any, if_true: Any, if_false: Any) -> Any:
    """Without a branch, which would often be mispredicted."""
    return if_true if test else if_false


def add_lanes(totals: NDArray[Any], row: NDArray[Any], start: int, factor: float) -> None:
    """LLVM's own loop would check for overlap each time, and leave most of a short row to scalar code."""
    totals[start : start + LANES] += factor * row[start : start + LANES]


def sum_lanes(row: NDArray[np.floating[Any]]) -> float:
    """Of its first ``LANES`` floats, by halves."""
    row = row[:LANES]
    while len(row) > 1:
        row = row[: len(row) // 2] + row[len(row) // 2 :]
    return float(row[0])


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

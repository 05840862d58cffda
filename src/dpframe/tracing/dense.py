"""What lowered hooks call on the vectors of a network. The first argument is zeros on the caller's stack.

The order of each sum is fixed, so the result is the same in every kernel and on every processor.
"""

from typing import Any

from dpframe.model.data.instance import Array
from dpframe.native.intrinsics import LANES, add_lanes, sum_lanes

SPARSE = 64
"""From this many outputs on, a branch costs less than the products that it skips. After a ReLU, half are 0."""


def affine(outputs: Array, inputs: Array, count: int, weights: Array) -> Array:
    """``weights`` is flat: a row as long as ``outputs`` for each of ``count`` inputs, after one for the bias."""
    _add_row(outputs, weights, 1.0)
    for index in range(count):
        if len(outputs) < SPARSE or inputs[index] != 0:
            _add_row(outputs, weights[(index + 1) * len(outputs) :], inputs[index])
    return outputs


def _add_row(totals: Array, row: Array, factor: float) -> None:
    for start in range(0, len(totals), LANES):
        add_lanes(totals, row, start, factor)


def placed(vector: Array, start: int, source: Array, first: int, count: int) -> Array:
    for index in range(count):
        vector[start + index] = source[first + index]
    return vector


def total(lanes: Array, vector: Array, count: int) -> Any:
    whole = count & -LANES
    for start in range(0, whole, LANES):
        add_lanes(lanes, vector[start:], 0, 1.0)
    result = sum_lanes(lanes)
    for index in range(whole, count):
        result += vector[index]
    return result


def greatest(vector: Array, count: int) -> Any:
    result = vector[0]
    for index in range(1, count):
        result = max(result, vector[index])
    return result

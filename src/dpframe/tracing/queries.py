"""What lowered hooks call: the queries of ``Visited`` for one row, and a checked index."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64

from dpframe.errors import PluginError
from dpframe.model.data.instance import Array
from dpframe.model.data.precision import add_exactly
from dpframe.model.hooks import Model
from dpframe.native import subroutine

END, NOWHERE, OUT, FORGONE = -1, -2, -3, -4
"""The ``owner`` of the nodes in the fixed end, of no node, and of those that a pass never visits: places and optional
stops, and the required stops that a partial plan has given up. Hooks that look ahead are not shown these last."""
FAULT = 0
"""The cell of ``Seen.control`` that reports an index out of range."""
CANCELLATION = 1e9
"""A sum is added up afresh if a term that leaves it is so many times what remains."""


class Seen(NamedTuple):
    """The nodes of the entries in ``bits``, the node ``added``, and of the entry ``inside`` those nodes whose
    position lies from ``low`` up to ``high``."""

    bits: Array
    owner: Array
    position: Array
    control: Array
    added: Any
    inside: Any
    low: Any
    high: Any
    sums: tuple[Any, ...] = ()
    """If known, each ``exact_sum`` that the estimate needs, before the node ``added`` was visited."""


def _fault_at(index: int, size: int) -> int:
    """One number, so that the faults of two threads cannot mix. It is never 0."""
    return min(max(index, -(2**31)), 2**31 - 1) << 32 | size + 1


def checked(seen: Seen, index: int, size: int, wraps: bool) -> Any:
    """An index as torch reads it. One out of range ends the pass with a fault instead of reading stray memory."""
    wrapped = uint64(index + size if wraps and index < 0 else index)
    if wrapped >= uint64(size):
        seen.control[FAULT] = _fault_at(index, size)
        return 0
    return int(wrapped)


def contains(seen: Seen, node: Any) -> bool:
    owner = seen.owner[node]
    if node == 0 or node == seen.added:
        return True
    if owner == seen.inside:
        return bool(seen.low <= seen.position[node] < seen.high)
    return bool(owner >= 0 and seen.bits[owner >> 6] >> (owner & 63) & 1)


def _settled(seen: Seen, node: Any) -> bool:
    return contains(seen, node) or bool(seen.owner[node] == FORGONE)


def contains_all(seen: Seen, starts: Array, nodes: Array, row: Any) -> bool:
    index = starts[row]
    while index < starts[row + 1] and _settled(seen, nodes[index]):
        index += 1
    return bool(index == starts[row + 1])


def sum_unvisited(seen: Seen, starts: Array, nodes: Array, weights: Array, row: Any) -> Any:
    total = 0
    for index in range(starts[row], starts[row + 1]):
        if not _settled(seen, nodes[index]):
            total += weights[index]
    return total


@subroutine
def exact_sum(seen: Seen, nodes: Array, weights: Array) -> tuple[Any, Any]:
    """Over the unvisited among ``nodes``, with its rounding error. So equal sets tie, however they were reached."""
    total = 0, 0
    for node in nodes:
        if not _settled(seen, node):
            total = add_exactly(total, weights[node])
    return total


def sum_left(seen: Seen, before: tuple[Any, ...], nodes: Array, weights: Array) -> Any:
    """``before`` has this sum's place in ``Seen.sums``, or nothing."""
    if len(before):
        total, error = add_exactly(before[0], -weights[seen.added])
        if abs(weights[seen.added]) <= CANCELLATION * abs(total + error):
            return total + error
    total, error = exact_sum(seen, nodes, weights)
    return total + error if np.isfinite(total) else total


def first_unvisited(seen: Seen, order: Array, cursor: int) -> int:
    """The index of that node in ``order``, whose last element stands for none. Visited sets only grow, so a state
    keeps the index as a hidden variable and its children search on from there."""
    while cursor < len(order) - 1 and _settled(seen, order[cursor]):
        cursor += 1
    return cursor


def count_below(row: Array, value: Any) -> int:
    """``torch.searchsorted`` in a short row. Without a branch on the values, it is faster than a bisection."""
    count, place = int(not value <= row[0]), 1
    # Most rows have one entry, and a loop over a range would be unrolled for long ones.
    while place < len(row):
        count, place = count + (not value <= row[place]), place + 1
    return count


def raise_fault(model: Model, control: Array) -> None:
    if fault := int(control[FAULT]):
        index, size = fault >> 32, (fault & 0xFFFFFFFF) - 1
        raise PluginError(
            f"plugin {model.problem.name}, a hook or the policy: expected an index into a table of {size}, "
            f"got {index}, which is out of range; run with --engine tensor to see the line"
        )

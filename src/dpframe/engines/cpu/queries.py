"""What lowered hooks call: the queries of ``Visited`` for one row, and a checked index."""

from __future__ import annotations

from typing import Any, NamedTuple

from numpy import uint64

from dpframe.engines.cpu.workspace import FAULT
from dpframe.engines.part import FORGONE
from dpframe.model.instance import Array
from dpframe.native import inline

NOWHERE = -2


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


@inline
def _fault_at(index: int, size: int) -> int:
    """One number, so that the faults of two threads cannot mix. It is never 0."""
    return min(max(index, -(2**31)), 2**31 - 1) << 32 | size + 1


def index_and_size(fault: int) -> tuple[int, int]:
    return fault >> 32, (fault & 0xFFFFFFFF) - 1


@inline
def checked(seen: Seen, index: int, size: int, wraps: bool) -> Any:
    """An index as torch reads it. One out of range ends the pass with a fault instead of reading stray memory."""
    wrapped = uint64(index + size if wraps and index < 0 else index)
    if wrapped >= uint64(size):
        seen.control[FAULT] = _fault_at(index, size)
        return 0
    return int(wrapped)


@inline
def contains(seen: Seen, node: Any) -> bool:
    owner = seen.owner[node]
    if node == 0 or node == seen.added:
        return True
    if owner == seen.inside:
        return bool(seen.low <= seen.position[node] < seen.high)
    return bool(owner >= 0 and seen.bits[owner >> 6] >> (owner & 63) & 1)


@inline
def _settled(seen: Seen, node: Any) -> bool:
    return contains(seen, node) or bool(seen.owner[node] == FORGONE)


@inline
def contains_all(seen: Seen, starts: Array, nodes: Array, row: Any) -> bool:
    index = starts[row]
    while index < starts[row + 1] and _settled(seen, nodes[index]):
        index += 1
    return bool(index == starts[row + 1])


@inline
def sum_unvisited(seen: Seen, starts: Array, nodes: Array, weights: Array, row: Any) -> Any:
    total = 0
    for index in range(starts[row], starts[row + 1]):
        if not _settled(seen, nodes[index]):
            total += weights[index]
    return total


@inline
def first_unvisited(seen: Seen, order: Array, cursor: int) -> int:
    """The index of that node in ``order``, whose last element stands for none. Visited sets only grow, so a state
    keeps the index as a hidden variable and its children search on from there."""
    while cursor < len(order) - 1 and _settled(seen, order[cursor]):
        cursor += 1
    return cursor

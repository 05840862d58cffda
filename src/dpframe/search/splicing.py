"""Applying a change that was found for one incumbent to a later one, so that rounds can run side by side."""

from __future__ import annotations

import numpy as np

from dpframe.model.instance import Array
from dpframe.runtime.compiler import jit


@jit
def _same(one: Array, other: Array, node: int, symmetric: bool) -> bool:
    if one[node, 0] == other[node, 0] and one[node, 1] == other[node, 1]:
        return True
    return bool(symmetric and one[node, 0] == other[node, 1] and one[node, 1] == other[node, 0])


@jit
def splice(before: Array, proposal: Array, now: Array, via_depot: bool, symmetric: bool) -> Array:
    """The actions that result from making the changes from ``before`` to ``proposal`` in ``now``.

    ``before`` and ``now`` are (n, 2) links. The result is empty if nothing changes, if both changed the same node, or
    if the links form no solution. Whether the hooks allow it is left to the caller.
    """
    size = len(before)
    links, actions = np.zeros((size, 2), np.int32), np.empty(size - 1, np.int32)
    for index in range(1, size - 1):
        if not proposal[index] & 1:
            links[proposal[index] >> 1, 0], links[proposal[index - 1] >> 1, 1] = (
                proposal[index - 1] >> 1,
                proposal[index] >> 1,
            )
    changed = False
    for node in range(1, size):
        if _same(links, before, node, symmetric):
            links[node, 0], links[node, 1] = now[node, 0], now[node, 1]
        elif _same(now, before, node, symmetric):
            changed = True
        else:
            return actions[:0]
    if not changed:
        return actions[:0]

    # Routes keep the proposal's order. Those that no longer begin at a node that follows the depot are walked last.
    placed, count = np.zeros(size, np.bool_), 0
    for side in range(2):
        for action in proposal:
            previous, node = 0, action >> 1
            if placed[node] or links[node, side] != 0:
                continue
            if count and not via_depot:
                return actions[:0]
            while node and not placed[node]:
                actions[count], placed[node] = 2 * node + (via_depot and previous == 0), True
                previous, node = node, links[node, 0] + links[node, 1] - previous
                count += 1
    return actions if count == size - 1 else actions[:0]

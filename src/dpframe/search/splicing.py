"""Applying a change that was found for one incumbent to a later one, so that rounds can run side by side."""

from __future__ import annotations

import numpy as np

from dpframe.model.actions import DIRECT, VIA_DEPOT, action_to, begins, node_of
from dpframe.model.instance import Array
from dpframe.runtime.compiler import jit
from dpframe.search.incumbent import AFTER, BEFORE


@jit
def _same(one: Array, other: Array, node: int, symmetric: bool) -> bool:
    if one[node, BEFORE] == other[node, BEFORE] and one[node, AFTER] == other[node, AFTER]:
        return True
    return bool(symmetric and one[node, BEFORE] == other[node, AFTER] and one[node, AFTER] == other[node, BEFORE])


@jit
def splice(before: Array, proposal: Array, now: Array, via_depot: bool, symmetric: bool) -> Array:
    """The actions that result from making the changes from ``before`` to ``proposal`` in ``now``.

    ``before`` and ``now`` are (n, 2) links. The result is empty if nothing changes, if both changed the same node, or
    if the links form no solution. Whether the hooks allow it is left to the caller.
    """
    size = len(before)
    links, actions = np.zeros((size, 2), np.int32), np.empty(size - 1, np.int32)
    for index in range(1, size - 1):
        if not begins(proposal[index]):
            links[node_of(proposal[index]), BEFORE], links[node_of(proposal[index - 1]), AFTER] = (
                node_of(proposal[index - 1]),
                node_of(proposal[index]),
            )
    changed = False
    for node in range(1, size):
        if _same(links, before, node, symmetric):
            links[node, BEFORE], links[node, AFTER] = now[node, BEFORE], now[node, AFTER]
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
            previous, node = 0, node_of(action)
            if placed[node] or links[node, side] != 0:
                continue
            if count and not via_depot:
                return actions[:0]
            while node and not placed[node]:
                actions[count], placed[node] = (
                    action_to(node, VIA_DEPOT if via_depot and previous == 0 else DIRECT),
                    True,
                )
                previous, node = node, links[node, BEFORE] + links[node, AFTER] - previous
                count += 1
    return actions if count == size - 1 else actions[:0]

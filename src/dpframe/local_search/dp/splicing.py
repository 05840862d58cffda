"""Applying a change that was found for one incumbent to a later one, so that rounds can run side by side."""

from typing import Any

import numpy as np

from dpframe.local_search.incumbent import ABSENT, AFTER, BEFORE, WAY, Incumbent, fill_links
from dpframe.model.actions import DIRECT, VIA_DEPOT, action_to, node_of
from dpframe.model.data.instance import Array
from dpframe.native import kernel


def _same(one: Array, other: Array, node: int, symmetric: bool) -> bool:
    forwards = one[node, BEFORE] == other[node, BEFORE] and one[node, AFTER] == other[node, AFTER]
    if not symmetric:
        return bool(forwards and one[node, WAY] == other[node, WAY])
    return bool(forwards or (one[node, BEFORE] == other[node, AFTER] and one[node, AFTER] == other[node, BEFORE]))


def splice(before: Incumbent, proposal: Array, now: Incumbent, via_depot: bool, symmetric: bool) -> tuple[bool, Array]:
    """Make the changes from ``before`` to ``proposal`` in ``now``: whether that gives anything new, and its actions.

    It does not if both changed the same node, or if the links form no solution. Whether the hooks allow the result is
    left to the caller. With ``symmetric``, the moves are of the usual kinds, and routes may turn round.
    """
    size = len(now.links)
    actions, scratch = np.empty(size - 1, np.int32), (np.empty_like(now.links), np.zeros(size, np.bool_))
    count = _splice(before, proposal, now, via_depot, symmetric, actions, scratch)
    return count >= 0, actions[:count]


@kernel
def _splice(
    before: Incumbent, proposal: Array, now: Incumbent, via_depot: bool, symmetric: bool, actions: Array, scratch: Any
) -> int:
    """The number of actions, or -1."""
    (links, placed), size, changed, served = scratch, len(now.links), False, 0
    fill_links(proposal, links)
    for node in range(1, size):
        if _same(links, before.links, node, symmetric):
            for column in (BEFORE, AFTER, WAY):
                links[node, column] = now.links[node, column]
        elif _same(now.links, before.links, node, symmetric):
            changed = True
        else:
            return -1
        served += links[node, BEFORE] != ABSENT
    if not changed:
        return -1

    # Routes keep the proposal's order. Those that no longer begin at a node that follows the depot are walked last.
    count = 0
    for side in (BEFORE, AFTER):
        for index in range(len(proposal) + len(now.tour)):
            previous, node = 0, node_of(proposal[index] if index < len(proposal) else now.tour[index - len(proposal)])
            if placed[node] or links[node, side] != 0 or (side == AFTER and not symmetric):
                continue
            if count and not via_depot:
                return -1
            while node > 0 and not placed[node]:
                usual = VIA_DEPOT if via_depot and previous == 0 else DIRECT
                actions[count], placed[node] = action_to(node, usual if symmetric else links[node, WAY]), True
                previous, node = node, links[node, BEFORE] + links[node, AFTER] - previous
                count += 1
    return count if count == served else -1

"""One move via the depot, tried to tell which parents can matter for all such moves. See separability.py."""

import math
from typing import Any

from dpframe.engines.cpu.loop.moves import entry_at, start_at, try_move
from dpframe.engines.cpu.workspace import DOMINATED, OUTRANKED
from dpframe.model.actions import VIA_DEPOT
from dpframe.model.instance import Array
from dpframe.tracing.lowered import INHERIT, alike, initial, load, store

TOLERANCE = 1e-11


def probe(group: Any, first: int, end: int, entry: int, rivals: Array) -> tuple[int, int]:
    """Try every parent on one move via the depot, and flag those that are sure to lose on all such moves.

    Returns the best ranked parent and the cheapest, or -1. Near ties are left to the exact comparison.
    """
    tables, _, guide, work, _, _ = group
    leader, cheapest, best_rank, best = -1, -1, math.inf, initial(tables)
    for parent in range(first, end):
        feasible, state, _, rank = try_move(group, start_at(group, parent), entry, VIA_DEPOT, True)
        store(rivals[parent - first].state, state)
        rivals[parent - first].rank = rank if feasible else -math.inf
        leader, best_rank = (parent, rank) if feasible & (rank < best_rank) else (leader, best_rank)
        cheapest, best = (parent, state) if feasible & ((cheapest < 0) | (state[0] < best[0])) else (cheapest, best)
    if leader < 0:
        return -1, -1
    # A parent may only be dropped if the score that it would pass on reaches the same heir from the leader.
    covered = not INHERIT or alike(load(rivals[leader - first].state), best)
    best_rank, dearer = best_rank + TOLERANCE * (1 + abs(best_rank)), best[0] + TOLERANCE * abs(best[0])
    # The paper's product of two heats is the one term of the rank that does not split.
    leave = guide.leave[entry_at(work, leader)]
    interaction = abs(guide.heat_weight * guide.via_product) * guide.hottest_entry
    for parent in range(first, end):
        state, rank = load(rivals[parent - first].state), rivals[parent - first].rank
        outranked = rank > best_rank + interaction * abs(guide.leave[entry_at(work, parent)] - leave)
        dominated = covered & (outranked if INHERIT else rank > -math.inf) & alike(state, best) & (state[0] > dearer)
        work.flags[parent] |= OUTRANKED * outranked + DOMINATED * dominated
    return leader, cheapest

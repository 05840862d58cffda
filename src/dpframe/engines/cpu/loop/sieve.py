"""Ruling out moves that begin a route without making them. They may go to any unvisited entry, and nearly all lose.

Both ways rest on ``tracing/analysis/separability.py``. ``probe`` tries one move from each parent of a group, which
tells the parents that can matter. ``sift`` uses that a move's rank is a parent's part, a target's part and two terms
that are cheap to compute, so that one move from a parent tells the ranks of all its others.
"""

import math
from typing import Any

from numpy import uint64

from dpframe.engines.cpu.loop.moves import entry_at, start_at, try_move
from dpframe.engines.cpu.workspace import DOMINATED, OUTRANKED
from dpframe.model.actions import VIA_DEPOT, begins, kind_of
from dpframe.model.data.instance import Array
from dpframe.native import lowest_bit
from dpframe.tracing.lowered import FREE_WAYS, INHERIT, alike, initial, load, store

TOLERANCE = 1e-11
MARGIN = 1e-8
"""Far more than the share by which rounding can change a rank."""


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


def _joint_terms(group: Any, start: Any, entry: Any) -> Any:
    """The potential that is lost, and the paper's product of two heats."""
    (_, _, guide, _, _, loss), (origin, _, _, _) = group, start
    interaction = guide.heat_weight * guide.via_product * guide.leave[origin]
    return guide.loss_weight * loss[entry] - interaction * guide.enter[entry]


def tabulate_targets(group: Any) -> None:
    """From the first state of a pass. Its own part is in every entry alike, and so cancels."""
    (_, layout, _, work, _, _), start = group, start_at(group, 0)
    for way in FREE_WAYS:
        if begins(way):
            for entry in range(1, len(layout.twin)):
                _, _, _, rank = try_move(group, start, entry, way, True)
                work.targets[kind_of(way), entry] = rank - _joint_terms(group, start, entry)


def sift(group: Any, start: Any, word: int, moves: Any, way: int, cut: float) -> Any:
    """Up to 64 ``moves``, without those that are sure to lie beyond the cut-off. Where a rank is NaN, none is."""
    (_, _, _, work, _, _), sample = group, 64 * word + lowest_bit(moves)
    targets, (_, _, _, rank) = work.targets[kind_of(way)], try_move(group, start, sample, way, True)
    known = targets[sample] + _joint_terms(group, start, sample)
    limit, kept = cut - (rank - known) + MARGIN * (1 + abs(cut) + abs(rank) + abs(known)), moves
    while moves:
        bit = lowest_bit(moves)
        entry = 64 * word + bit
        kept ^= uint64(targets[entry] + _joint_terms(group, start, entry) > limit) << bit
        moves &= moves - uint64(1)
    return kept

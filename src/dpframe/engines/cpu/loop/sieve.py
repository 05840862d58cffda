"""Ruling out moves that begin a route without making them. See ``rank_splits`` in separability.py.

Such a move may go to any unvisited entry, and nearly all lie beyond the cut-off. Its rank is a parent's part, a
target's part and two terms that are cheap to compute. So one move from a parent tells the ranks of all the others.
"""

from typing import Any

from numpy import uint64

from dpframe.engines.cpu.loop.moves import start_at, try_move
from dpframe.model.actions import begins, kind_of
from dpframe.native.intrinsics import lowest_bit
from dpframe.tracing.lowered import FREE_WAYS

MARGIN = 1e-8
"""Far more than the share by which rounding can change a rank."""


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

"""Making moves through the lowered hooks, and ruling out those that begin a route without making them.

Such moves may go to any unvisited entry, and nearly all lose. Both ways to tell rest on ``separability.py``. ``probe``
tries one move from each parent of a group, which tells the parents that can matter. ``sift`` uses that a move's rank is
a parent's part, a target's part and two cheap terms, so that one move from a parent tells the ranks of all its others.
"""

import math
from typing import Any

import numpy as np
from numpy import uint64

from dpframe.engines.cpu.workspace import DOMINATED, OUTRANKED, Workspace
from dpframe.engines.part import Layout
from dpframe.model.actions import VIA_DEPOT, begins, kind_of, node_of, way_of
from dpframe.model.data.instance import Array
from dpframe.native import lowest_bit, subroutine
from dpframe.tracing.lowered import INHERIT, MEMORYLESS, advance, alike, estimate, free_ways, initial, load, store
from dpframe.tracing.queries import END, NOWHERE, Seen

TOLERANCE = 1e-11
MARGIN = 1e-8
"""Far more than the share by which rounding can change a rank."""


def seen_with(layout: Layout, bits: Array, cells: Array) -> Seen:
    return Seen(bits, layout.owner, layout.position, cells, 0, NOWHERE, 0, 0)


@subroutine
def walk(tables: Any, layout: Layout, bits: Array, cells: Array, state: Any, node: int, entry: int, skip: int) -> Any:
    """Follow the path of an entry, or of the fixed end, after its first ``skip`` actions: (feasible, state)."""
    begin, end = layout.bounds[entry], layout.bounds[entry + 1]
    owner = min(entry, layout.twin[entry]) if entry < len(layout.twin) else END
    for index in range(begin + skip, end):
        # A twin's path follows its owner's, so the two mirror each other about `begin`.
        low, high = (2 * begin - index, begin) if 0 < owner < entry else (begin, index)
        seen = Seen(bits, layout.owner, layout.position, cells, 0, owner, low, high)
        target = node_of(layout.path[index])
        feasible, state = advance(tables, seen, state, node, target, way_of(layout.path[index]))
        if not feasible:
            return False, state
        node = target
    return True, state


def rest_of_chain(tables: Any, layout: Layout, work: Workspace, bits: Array, state: Any, entry: int) -> Any:
    node = node_of(layout.path[layout.bounds[entry]])
    if MEMORYLESS:
        chain = work.chains[entry]
        return chain.feasible != 0, (state[0] + load(chain.state)[0], *state[1:])
    return walk(tables, layout, bits, work.cells, state, node, entry, 1)


def entry_at(work: Workspace, parent: int) -> Any:
    """The entry at which a state of the beam stands."""
    return node_of(work.beam[parent].choice)


def start_at(group: Any, parent: int) -> Any:
    """All that a move needs of a state of the beam: (entry, node, state, base). A loop over targets reads it once."""
    _, layout, _, work, _, _ = group
    origin, base = entry_at(work, parent), work.beam[parent].base
    return origin, layout.last[origin], load(work.beam[parent].state), base


def try_move(group: Any, start: Any, entry: int, way: int, free: bool) -> Any:
    """Move to the first node of an entry: (feasible, state, base, rank).

    ``free`` says that the way is one of ``free_ways``, and earns the heat of the depot's edges.
    """
    (tables, layout, guide, work, bits, (loss, sums)), (origin, node, state, base) = group, start
    to = layout.first[entry]
    feasible, state = advance(tables, seen_with(layout, bits, work.cells), state, node, to, way)
    if free:
        leave = guide.leave[origin]
        heat = guide.enter[entry] * (leave * guide.via_product + guide.via_sum) + leave * guide.via_sum
    else:
        heat = np.float64(guide.heat[origin, entry])
    base += (guide.loss_weight * loss[entry] - guide.price[entry]) - guide.heat_weight * heat
    seen = Seen(bits, layout.owner, layout.position, work.cells, to, NOWHERE, 0, 0, sums)
    return feasible, state, base, estimate(tables, seen, state, to, base + guide.cost_weight * state[0])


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
    (_, _, guide, _, _, (loss, _)), (origin, _, _, _) = group, start
    interaction = guide.heat_weight * guide.via_product * guide.leave[origin]
    return guide.loss_weight * loss[entry] - interaction * guide.enter[entry]


def tabulate_targets(group: Any) -> None:
    """From the first state of a pass. Its own part is in every entry alike, and so cancels."""
    (tables, layout, _, work, _, _), start = group, start_at(group, 0)
    for way in free_ways(tables):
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

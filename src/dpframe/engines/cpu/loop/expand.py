"""Generating and scoring moves, as ``Expander.expand`` does with tensors."""

from typing import Any

import numpy as np
from numpy import uint64

from dpframe.engines.base import mix
from dpframe.engines.cpu.loop.collapse import collapse
from dpframe.engines.cpu.loop.moves import entry_at, probe, rest_of_chain, seen_with, sift, start_at, try_move
from dpframe.engines.cpu.workspace import DOMINATED, NEXT_GROUP, OUTRANKED, STRANDED, Workspace
from dpframe.engines.part import Guide, Layout
from dpframe.engines.spanning import tree_term
from dpframe.model.actions import action_to, begins
from dpframe.model.data.instance import Array
from dpframe.model.hooks import WORST
from dpframe.native import subroutine
from dpframe.native.intrinsics import LANES, add_lanes, fetch_add, fresh, lowest_bit
from dpframe.tracing.lowered import RANK_SPLITS, ROUTES, SEPARABLE, estimate, free_ways, local_ways, store, sums_of
from dpframe.tracing.queries import Seen

CHUNK = 48
"""Groups that a thread takes at a time."""
ONE = np.uint64(1)


def _update_loss(guide: Guide, loss: Array, previous: Array, bits: Array) -> None:
    """Turn the losses of potential for the visited set ``previous`` into those for ``bits``: a row for each change."""
    for word in range(len(bits) - 1):
        changed, previous[word] = bits[word] ^ previous[word], bits[word]
        while changed:
            bit = lowest_bit(changed)
            row, sign = guide.pairs[64 * word + bit], 1 - 2 * int(bits[word] >> bit & ONE)
            for start in range(0, len(row), LANES):
                add_lanes(loss, row, start, sign)
            changed &= changed - ONE


def _scan(group: Any, start: Any, word: int, moves: Any, way: int, free: bool, lenient: bool, cut: float) -> Any:
    """Those of 64 ``moves`` that are within the cut-off, and feasible unless ``lenient``. No stores, no branches."""
    hits = uint64(0)
    while moves:
        bit = lowest_bit(moves)
        feasible, _, _, rank = try_move(group, start, 64 * word + bit, way, free)
        hits |= uint64((feasible | lenient) & (rank <= cut)) << bit
        moves &= moves - ONE
    return hits


def _add_rival(group: Any, parent: int, entry: int, way: int, free: bool, rivals: Array, count: int) -> int:
    tables, layout, guide, work, bits, _ = group
    feasible, state, base, rank = try_move(group, start_at(group, parent), entry, way, free)
    if layout.first[entry] != layout.last[entry] and feasible:
        feasible, state = rest_of_chain(tables, layout, work, bits, state, entry)
        base -= guide.inside[entry]
        owner = min(entry, layout.twin[entry])
        seen = Seen(bits, layout.owner, layout.position, work.cells, 0, owner, 0, len(layout.path))
        # A chain ranks no better than its first node, which is all that the scan has looked at.
        rank = max(rank, estimate(tables, seen, state, layout.last[entry], base + guide.cost_weight * state[0]))
    rival, choice = rivals[count], action_to(entry, way)
    rival.rank, rival.base, rival.tie = rank, base, mix(work.beam[parent].tie + choice)
    rival.parent, rival.choice = parent, choice
    store(rival.state, state)
    return count + bool(feasible)


def _mark_stranded(guide: Guide, work: Workspace, bits: Array, first: int, end: int) -> None:
    for parent in range(first, end):
        open_moves = uint64(0)
        for word in range(len(bits) - 1):
            open_moves |= guide.adjacent[entry_at(work, parent), word] & ~bits[word]
        work.flags[parent] = 0 if open_moves else STRANDED


def _local_moves(group: Any, parent: int, word: int) -> Any:
    """Which of 64 entries the graph lets a parent go to."""
    _, _, guide, work, bits, _ = group
    stranded = work.flags[parent] & STRANDED
    return ~bits[word] if stranded else ~bits[word] & guide.adjacent[entry_at(work, parent), word]


def _reach(group: Any, first: int, end: int, word: int, under_way: bool, leader: int, cut: float) -> Any:
    """Which of 64 entries some move of the group reaches within the cut-off. Few moves do."""
    tables, _, _, work, bits, _ = group
    reached = uint64(0)
    for parent in range(first, end):
        start = start_at(group, parent)
        if under_way:
            for way in local_ways(tables):
                moves = _local_moves(group, parent, word) & ~reached
                reached |= _scan(group, start, word, moves, way, False, False, cut)
        if len(free_ways(tables)) and not work.flags[parent] & OUTRANKED:
            for way in free_ways(tables):
                if under_way or begins(way):
                    moves = ~bits[word] & ~reached
                    if RANK_SPLITS and begins(way) and moves:
                        moves = sift(group, start, word, moves, way, cut)
                    reached |= _scan(group, start, word, moves, way, True, parent == leader, cut)
    return reached


def _free_rivals(group: Any, first: int, end: int, entry: int, under_way: bool, probed: Any, rivals: Array) -> int:
    """Add the moves to one entry that come from a place, but for those that the probe has ruled out."""
    (tables, _, _, work, _, _), (leader, cheapest) = group, probed
    parent, count, skipped = first, 0, DOMINATED
    while parent < end:
        if not work.flags[parent] & skipped:
            held = count
            for way in free_ways(tables):
                if under_way or begins(way):
                    count = _add_rival(group, parent, entry, way, True, rivals, count)
            if count == held and skipped and (parent == cheapest) | (parent == leader):
                # The probe's verdict rested on this move, so start again with all parents.
                parent, count, skipped = first - 1, 0, 0
        parent += 1
    return count


def _local_rivals(group: Any, first: int, end: int, entry: int, rivals: Array, count: int) -> int:
    tables, _, _, _, _, _ = group
    for parent in range(first, end):
        if _local_moves(group, parent, entry >> 6) >> (entry & 63) & ONE:
            for way in local_ways(tables):
                count = _add_rival(group, parent, entry, way, False, rivals, count)
    return count


@subroutine
def expand(tables: Any, layout: Layout, guide: Guide, work: Workspace, step: int, thread: int, stop: Array) -> None:
    """Fill one thread's pool with the undominated candidates of its share of the groups."""
    sets, loss, rivals, cut = work.sets[step % 2], work.loss[thread], work.rivals[thread], work.control.cut
    # Until a route has begun, only the moves that begin one are allowed.
    under_way, groups = not (ROUTES and step == 0 and layout.last[0] == 0), work.control.groups
    work.pools[thread].held = work.pools[thread].overflowed = 0
    number = chunk_end = 0
    while True:
        if number == chunk_end:
            number = fetch_add(work.cells, NEXT_GROUP, CHUNK)
            chunk_end = number + CHUNK
        if number >= groups or fresh(stop, 0):
            return
        bits, first, end = sets[number], work.starts[number], work.starts[number + 1]
        sums = sums_of(tables, seen_with(layout, bits, work.cells))
        group, number = (tables, layout, guide, work, bits, (loss, sums)), number + 1
        if len(guide.pairs):
            _update_loss(guide, loss, work.loss_set[thread], bits)
        if len(guide.tree.prices):
            base = min(tree_term(guide.tree, bits, work.forest[thread]), WORST)
            for parent in range(first, end):
                work.beam[parent].base = base
        _mark_stranded(guide, work, bits, first, end)
        leader = cheapest = -1
        if SEPARABLE and len(free_ways(tables)) == 1 and end - first > 1:
            word = 0
            while not ~bits[word]:
                word += 1
            leader, cheapest = probe(group, first, end, 64 * word + lowest_bit(~bits[word]), rivals)
        for word in range(len(bits) - 1):
            reached = _reach(group, first, end, word, under_way, leader, cut)
            # All moves to a reached entry are collapsed, since one beyond the cut-off may still dominate.
            while reached:
                entry, reached, count = 64 * word + lowest_bit(reached), reached & (reached - ONE), 0
                if len(free_ways(tables)):
                    count = _free_rivals(group, first, end, entry, under_way, (leader, cheapest), rivals)
                if under_way:
                    count = _local_rivals(group, first, end, entry, rivals, count)
                cut = collapse(work, thread, rivals, count, cut, stop)

"""Selecting the best B candidates and grouping them into the next beam. Nothing here depends on the problem."""

import math
from typing import Any

from numpy import uint64

from dpframe.engines.base import just_below, mix
from dpframe.engines.cpu.workspace import AGAIN, BINS, GO_ON, HALT, NEXT_GROUP, Workspace
from dpframe.engines.forecast import loosen, observe
from dpframe.model.actions import node_of
from dpframe.model.data.instance import Array
from dpframe.native import fresh, subroutine
from dpframe.tracing.queries import FAULT


def before(rank: float, tie: int, other_rank: float, other_tie: int) -> bool:
    return (rank < other_rank) | ((rank == other_rank) & (tie < other_tie))


@subroutine
def _quickselect(pairs: Array, low: int, high: int, wanted: int) -> None:
    """Put the (rank, tie) pair that belongs at ``wanted`` there, among pairs[low:high + 1]."""
    while low < high:
        rank, tie = pairs[(low + high) // 2].rank, pairs[(low + high) // 2].tie
        left, right = low, high
        while left <= right:
            while before(pairs[left].rank, pairs[left].tie, rank, tie):
                left += 1
            while before(rank, tie, pairs[right].rank, pairs[right].tie):
                right -= 1
            if left <= right:
                pairs[left].rank, pairs[right].rank = pairs[right].rank, pairs[left].rank
                pairs[left].tie, pairs[right].tie = pairs[right].tie, pairs[left].tie
                left, right = left + 1, right - 1
        if wanted <= right:
            high = right
        elif wanted >= left:
            low = left
        else:
            return


def _held(work: Workspace, thread: int) -> Array:
    return work.pool[thread, : work.pools[thread].held]


def _bin_of(rank: float, low: float, scale: float, bins: int) -> Any:
    return min(uint64((rank - low) * scale), uint64(bins - 1))


@subroutine
def _last_kept(work: Workspace, first: int, end: int) -> tuple[float, int]:
    """The B-th best (rank, tie) in the pools of threads ``first`` to ``end``.

    A histogram finds its bin without the mispredicted branches of a quickselect, which then only sees that bin.
    """
    histogram, wanted = work.histogram[first], len(work.beam)
    low, high = math.inf, -math.inf
    for thread in range(first, end):
        for row in _held(work, thread):
            low, high = min(low, row.rank), max(high, row.rank)
    bins = min(BINS, wanted // 2 + 1)
    scale, histogram[:bins] = (bins - 0.5) / max(high - low, 1e-200), 0
    for thread in range(first, end):
        for row in _held(work, thread):
            histogram[_bin_of(row.rank, low, scale, bins)] += 1
    slot = 0
    while histogram[slot] < wanted:
        wanted -= histogram[slot]
        slot += 1
    start = count = first * work.pool.shape[1]
    for thread in range(first, end):
        for row in _held(work, thread):
            if _bin_of(row.rank, low, scale, bins) == slot:
                work.boundary[count].rank, work.boundary[count].tie = row.rank, row.tie
                count += 1
    _quickselect(work.boundary, start, count - 1, start + wanted - 1)
    return work.boundary[start + wanted - 1].rank, work.boundary[start + wanted - 1].tie


@subroutine
def shrink(work: Workspace, thread: int) -> float:
    """Make room in a full pool by keeping its best B, and return the tighter cut-off."""
    rank, tie = _last_kept(work, thread, thread + 1)
    kept = 0
    for row in _held(work, thread):
        stays = not before(rank, tie, row.rank, row.tie)
        work.pool[thread, kept] = row
        kept += stays
    work.pools[thread].held, work.pools[thread].overflowed = min(kept, len(work.beam)), 1
    return rank


@subroutine
def _group(work: Workspace, twin: Array, step: int, last_rank: float, last_tie: int) -> tuple[int, float]:
    """Give each kept candidate its group and place. Returns their number and the sum of their ranks.

    Groups are numbered in order of appearance, which keeps relatives together, so that successive groups differ in
    few entries.
    """
    old, new, slots, sizes = work.sets[step % 2], work.sets[1 - step % 2], work.slots, work.starts
    words, total = old.shape[1] - 1, 0
    for thread in range(len(work.pool)):
        total += work.pools[thread].held
    mask = 3
    while mask < 2 * min(total, len(work.beam)):
        mask = 2 * mask + 1
    slots[: mask + 1] = -1
    groups, kept, rank_sum = 0, 0, 0.0
    for thread in range(len(work.pool)):
        pool, placed = work.pool[thread], work.placed[thread]
        for index in range(work.pools[thread].held):
            rank = pool[index].rank
            if before(last_rank, last_tie, rank, pool[index].tie) or kept == len(work.beam):
                placed[index].group = -1
                continue
            kept, rank_sum = kept + 1, rank_sum + rank
            source = work.group_of[pool[index].parent]
            entry = node_of(pool[index].choice)
            other = twin[entry]
            # The set is written in the place of a new group, and stays there unless an equal one turns up.
            fresh_group = groups
            new[fresh_group, :words] = old[source]
            new[fresh_group, entry >> 6] |= uint64(1) << (entry & 63)
            new[fresh_group, other >> 6] |= uint64(1) << (other & 63)
            key = new[fresh_group, words] = old[source, words] + uint64(mix(mix(min(entry, other))))
            slot = int(key >> 32) & mask
            while True:
                group = slots[slot]
                if group < 0:
                    group = slots[slot] = groups
                    sizes[fresh_group], groups = 0, groups + 1
                    break
                difference = uint64(0)
                for word in range(words):
                    difference |= new[group, word] ^ new[fresh_group, word]
                if not difference:
                    break
                slot = (slot + 1) & mask
            placed[index].group, placed[index].place = group, sizes[group]
            sizes[group] += 1
    start = 0
    for group in range(groups):
        work.control.pairs += sizes[group] * (sizes[group] - 1)
        sizes[group], start = start, start + sizes[group]
    sizes[groups], work.control.groups = start, groups
    return kept, rank_sum


@subroutine
def select(work: Workspace, twin: Array, step: int, attempt: int, stop: Array) -> None:
    """Decide, on one thread, what becomes of the pools: the next beam, another attempt, or the end of the pass."""
    control, wanted = work.control, len(work.beam)
    found, overflowed = 0, 0
    for thread in range(len(work.pool)):
        found, overflowed = found + work.pools[thread].held, overflowed | work.pools[thread].overflowed
    full, cut = found > wanted or overflowed != 0, control.cut
    work.cells[NEXT_GROUP], ceiling = 0, control.ceiling
    if fresh(stop, 0) or work.cells[FAULT] or (full and control.exact):
        control.verdict, control.exhaustive, control.stopped = HALT, 0, 1
    elif not full and cut < ceiling:
        control.verdict, control.cut = (AGAIN, min(loosen(work.forecast, cut, found, wanted, attempt), ceiling))
    elif not found:
        control.verdict = HALT
    else:
        rank, tie = _last_kept(work, 0, len(work.pool)) if full else (math.inf, 0)
        work.trace.widths[step], rank_sum = _group(work, twin, step, rank, tie)
        ceiling = just_below(rank) if full and ceiling < math.inf else ceiling
        cut = observe(work.forecast, full, rank, rank_sum / wanted)
        control.verdict, control.cut, control.ceiling = GO_ON, min(cut, ceiling), ceiling
        control.exhaustive &= not full


@subroutine
def regroup(work: Workspace, step: int, thread: int) -> None:
    """Move one pool's kept candidates to their places in the beam, and record them in the trace."""
    pool, placed, beam = work.pool[thread], work.placed[thread], work.beam
    parents, choices = work.trace.parents[step], work.trace.choices[step]
    for index in range(work.pools[thread].held):
        group = placed[index].group
        if group >= 0:
            place = uint64(work.starts[group] + placed[index].place)
            beam[place], work.group_of[place] = pool[index], group
            parents[place], choices[place] = pool[index].parent, pool[index].choice
            if len(work.trace.scores):
                work.trace.scores[step, place] = pool[index].rank

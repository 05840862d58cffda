"""Selecting the best B candidates and grouping them into the next beam. Nothing here depends on the problem."""

from __future__ import annotations

import math

from numpy import uint64

from dpframe.engines.base import MIXER, just_below
from dpframe.engines.cpu.workspace import (
    AGAIN,
    BINS,
    CEILING,
    CUT,
    EXACT,
    EXHAUSTIVE,
    GO_ON,
    GROUP,
    GROUPS,
    HALT,
    HELD,
    LINK,
    NEXT_GROUP,
    OVERFLOWED,
    PLACE,
    RANK,
    STOPPED,
    TIE,
    VERDICT,
    Workspace,
    choice_in,
    parent_in,
)
from dpframe.engines.forecast import loosen, observe
from dpframe.model.actions import node_of
from dpframe.model.instance import Array
from dpframe.native import subroutine
from dpframe.native.intrinsics import as_bits, as_float, fresh
from dpframe.tracing.queries import FAULT


def mix(value: int) -> int:
    value = (value + 1) * MIXER
    return value ^ (value >> 29)


def before(rank: float, tie: int, other_rank: float, other_tie: int) -> bool:
    return (rank < other_rank) | ((rank == other_rank) & (tie < other_tie))


@subroutine
def _quickselect(pairs: Array, low: int, high: int, wanted: int) -> None:
    """Put the (rank, tie) pair that belongs at ``wanted`` there, among pairs[low:high + 1]."""
    while low < high:
        rank, tie = as_float(pairs[(low + high) // 2, RANK]), pairs[(low + high) // 2, TIE]
        left, right = low, high
        while left <= right:
            while before(as_float(pairs[left, RANK]), pairs[left, TIE], rank, tie):
                left += 1
            while before(rank, tie, as_float(pairs[right, RANK]), pairs[right, TIE]):
                right -= 1
            if left <= right:
                for column in range(2):
                    pairs[left, column], pairs[right, column] = pairs[right, column], pairs[left, column]
                left, right = left + 1, right - 1
        if wanted <= right:
            high = right
        elif wanted >= left:
            low = left
        else:
            return


@subroutine
def _last_kept(work: Workspace, first: int, end: int) -> tuple[float, int]:
    """The B-th best (rank, tie) in the pools of threads ``first`` to ``end``.

    A histogram finds its bin without the mispredicted branches of a quickselect, which then only sees that bin.
    """
    pool, histogram, wanted = work.pool, work.histogram[first], len(work.beam)
    low, high = math.inf, -math.inf
    for thread in range(first, end):
        for index in range(work.counts[thread, HELD]):
            rank = as_float(pool[thread, index, RANK])
            low, high = min(low, rank), max(high, rank)
    bins = min(BINS, wanted // 2 + 1)
    scale = (bins - 0.5) / max(high - low, 1e-200)
    for slot in range(bins):
        histogram[slot] = 0
    for thread in range(first, end):
        for index in range(work.counts[thread, HELD]):
            histogram[min(uint64((as_float(pool[thread, index, RANK]) - low) * scale), uint64(bins - 1))] += 1
    slot = 0
    while histogram[slot] < wanted:
        wanted -= histogram[slot]
        slot += 1
    start = count = first * pool.shape[1]
    for thread in range(first, end):
        for index in range(work.counts[thread, HELD]):
            if min(uint64((as_float(pool[thread, index, RANK]) - low) * scale), uint64(bins - 1)) == slot:
                work.boundary[count, RANK], work.boundary[count, TIE] = (
                    pool[thread, index, RANK],
                    pool[thread, index, TIE],
                )
                count += 1
    _quickselect(work.boundary, start, count - 1, start + wanted - 1)
    return as_float(work.boundary[start + wanted - 1, RANK]), work.boundary[start + wanted - 1, TIE]


@subroutine
def shrink(work: Workspace, thread: int) -> float:
    """Make room in a full pool by keeping its best B, and return the tighter cut-off."""
    rank, tie = _last_kept(work, thread, thread + 1)
    pool, kept = work.pool[thread], 0
    for index in range(work.counts[thread, HELD]):
        keep = not before(rank, tie, as_float(pool[index, RANK]), pool[index, TIE])
        for column in range(pool.shape[1]):
            pool[kept, column] = pool[index, column]
        kept += keep
    work.counts[thread, HELD], work.counts[thread, OVERFLOWED] = min(kept, len(work.beam)), 1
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
        total += work.counts[thread, HELD]
    mask = 3
    while mask < 2 * min(total, len(work.beam)):
        mask = 2 * mask + 1
    for slot in range(mask + 1):
        slots[slot] = -1
    groups, kept, rank_sum = 0, 0, 0.0
    for thread in range(len(work.pool)):
        pool, placed = work.pool[thread], work.placed[thread]
        for index in range(work.counts[thread, HELD]):
            rank = as_float(pool[index, RANK])
            if before(last_rank, last_tie, rank, pool[index, TIE]) or kept == len(work.beam):
                placed[index, GROUP] = -1
                continue
            kept, rank_sum = kept + 1, rank_sum + rank
            source = work.group_of[parent_in(pool[index, LINK])]
            entry = node_of(choice_in(pool[index, LINK]))
            other = twin[entry]
            # The set is written in the place of a new group, and stays there unless an equal one turns up.
            fresh_group = groups
            for word in range(words):
                new[fresh_group, word] = old[source, word]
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
            placed[index, GROUP], placed[index, PLACE] = group, sizes[group]
            sizes[group] += 1
    start = 0
    for group in range(groups):
        sizes[group], start = start, start + sizes[group]
    sizes[groups], work.control[GROUPS] = start, groups
    return kept, rank_sum


@subroutine
def select(work: Workspace, twin: Array, step: int, attempt: int, stop: Array) -> None:
    """Decide, on one thread, what becomes of the pools: the next beam, another attempt, or the end of the pass."""
    control, wanted = work.control, len(work.beam)
    found, overflowed = 0, 0
    for thread in range(len(work.pool)):
        found, overflowed = found + work.counts[thread, HELD], overflowed | work.counts[thread, OVERFLOWED]
    full, cut = found > wanted or overflowed != 0, as_float(control[CUT])
    control[NEXT_GROUP], ceiling = 0, as_float(control[CEILING])
    if fresh(stop, 0) or control[FAULT] or (full and control[EXACT]):
        control[VERDICT], control[EXHAUSTIVE], control[STOPPED] = HALT, 0, 1
    elif not full and cut < ceiling:
        control[VERDICT], control[CUT] = (
            AGAIN,
            as_bits(min(loosen(work.forecast, cut, found, wanted, attempt), ceiling)),
        )
    elif not found:
        control[VERDICT] = HALT
    else:
        rank, tie = _last_kept(work, 0, len(work.pool)) if full else (math.inf, 0)
        work.widths[step], rank_sum = _group(work, twin, step, rank, tie)
        ceiling = just_below(rank) if full and ceiling < math.inf else ceiling
        cut = observe(work.forecast, full, rank, rank_sum / wanted)
        control[VERDICT], control[CUT], control[CEILING] = GO_ON, as_bits(min(cut, ceiling)), as_bits(ceiling)
        control[EXHAUSTIVE] &= not full


@subroutine
def regroup(work: Workspace, step: int, thread: int) -> None:
    """Move one pool's kept candidates to their places in the beam, and record them in the trace."""
    pool, placed, beam = work.pool[thread], work.placed[thread], work.beam
    parents, choices = work.parents[step], work.choices[step]
    for index in range(work.counts[thread, HELD]):
        group = placed[index, GROUP]
        if group >= 0:
            place = uint64(work.starts[group] + placed[index, PLACE])
            for column in range(beam.shape[1]):
                beam[place, column] = pool[index, column]
            work.group_of[place] = group
            parents[place], choices[place] = parent_in(pool[index, LINK]), choice_in(pool[index, LINK])
            if len(work.scores):
                work.scores[step, place] = as_float(pool[index, RANK])

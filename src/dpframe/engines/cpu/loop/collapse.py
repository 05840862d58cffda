"""Removing dominated candidates, as ``tensor/collapse.py`` does with tensors."""

from dpframe.engines.cpu.loop.select import before, shrink
from dpframe.engines.cpu.workspace import BASE, GROUPS, HELD, RANK, STATE, TIE, Workspace
from dpframe.model.instance import Array
from dpframe.native import subroutine
from dpframe.native.intrinsics import as_bits, as_float, fresh
from dpframe.tracing.lowered import COLUMNS, DOMINANCE, INHERIT, dominates, load, precedes


def copy_row(source: Array, row: int, target: Array, place: int) -> None:
    for column in range(STATE + COLUMNS):
        target[place, column] = source[row, column]


def collapse(work: Workspace, thread: int, rivals: Array, count: int, cut: float) -> float:
    """Move the undominated rivals within the cut-off to the pool. Returns the cut-off, which may have tightened.

    The first rival in lexicographic order is undominated; it removes those that it dominates, and so on.
    """
    pool = work.pool[thread]
    while count:
        best = count - 1
        champion, rank, tie = load(rivals, best, STATE), as_float(rivals[best, RANK]), rivals[best, TIE]
        for row in range(count - 1 if DOMINANCE else 0):
            state, its_rank, its_tie = load(rivals, row, STATE), as_float(rivals[row, RANK]), rivals[row, TIE]
            if precedes(state, champion, before(its_rank, its_tie, rank, tie)):
                best, champion, rank, tie = row, state, its_rank, its_tie
        size = work.counts[thread, HELD]
        copy_row(rivals, best, pool, size)
        inherited, left, hopeful = rank, count - 1, not DOMINANCE
        if DOMINANCE:
            left = 0
            for row in range(count):
                its_rank = as_float(rivals[row, RANK])
                beaten = dominates(champion, load(rivals, row, STATE)) | (row == best)
                inherited = min(inherited, its_rank if beaten and INHERIT else inherited)
                hopeful |= (not beaten) & (its_rank <= cut)
                copy_row(rivals, row, rivals, left)
                left += not beaten
        if INHERIT:
            pool[size, RANK], pool[size, BASE] = (
                as_bits(inherited),
                as_bits(as_float(pool[size, BASE]) + (inherited - rank)),
            )
        work.counts[thread, HELD] += inherited <= cut
        if work.counts[thread, HELD] == len(pool):
            cut = shrink(work, thread)
        count = left if hopeful else 0
    return cut


def _beaten(beam: Array, row: int, first: int, end: int) -> bool:
    state, rank = load(beam, row, STATE), as_float(beam[row, RANK])
    for other in range(first, end):
        rival = load(beam, other, STATE)
        if dominates(rival, state) and precedes(
            rival, state, before(as_float(beam[other, RANK]), beam[other, TIE], rank, beam[row, TIE])
        ):
            return True
    return False


@subroutine
def thin(work: Workspace, step: int, stop: Array) -> None:
    """Where the node does not matter, all states of a group are rivals. Drop the dominated from beam and trace."""
    beam, kept, first = work.beam, 0, 0
    for group in range(work.control[GROUPS]):
        end = work.starts[group + 1]
        for row in range(first, end):
            work.flags[row] = not fresh(stop, 0) and _beaten(beam, row, first, end)
        for row in range(first, end):
            if not work.flags[row]:
                copy_row(beam, row, beam, kept)
                work.group_of[kept] = group
                work.parents[step, kept], work.choices[step, kept] = work.parents[step, row], work.choices[step, row]
                if len(work.scores):
                    work.scores[step, kept] = work.scores[step, row]
                kept += 1
        work.starts[group + 1], first = kept, end
    work.widths[step] = kept

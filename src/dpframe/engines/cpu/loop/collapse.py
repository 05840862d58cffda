"""Removing dominated candidates, as ``tensor/collapse.py`` does with tensors."""

from dpframe.engines.cpu.loop.select import before, shrink
from dpframe.engines.cpu.workspace import Workspace
from dpframe.model.data.instance import Array
from dpframe.native import fresh, subroutine
from dpframe.tracing.lowered import DOMINANCE, HAS_FLEET, INHERIT, comparable, dominates, load, precedes

CROWD = 64
"""More rivals than this are worth sorting by what must be equal, such as their vehicle."""


def collapse(work: Workspace, thread: int, rivals: Array, count: int, cut: float, stop: Array) -> float:
    """Move the undominated rivals within the cut-off to the pool. Returns the cut-off, which may have tightened."""
    if not (HAS_FLEET and DOMINANCE):
        return _keep_undominated(work, thread, rivals, count, cut, stop)
    while count and not fresh(stop, 0):
        first, count = _set_apart(rivals, count, cut) if count > CROWD else (0, count)
        cut, count = _keep_undominated(work, thread, rivals[first:], count - first, cut, stop), first
    return cut


@subroutine
def _set_apart(rivals: Array, count: int, cut: float) -> tuple[int, int]:
    """Move one rival within the cut-off to the end, with those that it can be compared with. Returns their range."""
    chosen = count - 1
    while chosen >= 0 and not rivals[chosen].rank <= cut:
        chosen -= 1
    if chosen < 0:
        return 0, 0
    state, first = load(rivals[chosen].state), count
    for row in range(count - 1, -1, -1):
        if comparable(state, load(rivals[row].state)) or row == chosen:
            first -= 1
            rivals[count] = rivals[row]
            rivals[row] = rivals[first]
            rivals[first] = rivals[count]
    return first, count


def _keep_undominated(work: Workspace, thread: int, rivals: Array, count: int, cut: float, stop: Array) -> float:
    """The first rival in lexicographic order is undominated; it removes those that it dominates, and so on."""
    pool, own = work.pool[thread], work.pools[thread]
    while count:
        best = count - 1
        champion, rank, tie = load(rivals[best].state), rivals[best].rank, rivals[best].tie
        if DOMINANCE:
            for row in range(count - 1):
                state, its_rank, its_tie = load(rivals[row].state), rivals[row].rank, rivals[row].tie
                if precedes(state, champion, before(its_rank, its_tie, rank, tie)):
                    best, champion, rank, tie = row, state, its_rank, its_tie
        size = own.held
        pool[size] = rivals[best]
        inherited, left, any_within_cut = rank, count - 1, True
        if DOMINANCE:
            left, any_within_cut = 0, False
            for row in range(count):
                its_rank = rivals[row].rank
                beaten = dominates(champion, load(rivals[row].state)) | (row == best)
                inherited = min(inherited, its_rank if beaten and INHERIT else inherited)
                any_within_cut |= (not beaten) & (its_rank <= cut)
                rivals[left] = rivals[row]
                left += not beaten
        if INHERIT:
            pool[size].rank = inherited
            pool[size].base += inherited - rank
        own.held += inherited <= cut
        if own.held == len(pool):
            cut = shrink(work, thread)
        count = left if any_within_cut and not (HAS_FLEET and fresh(stop, 0)) else 0
    return cut


def _beaten(beam: Array, row: int, first: int, end: int) -> bool:
    ours, state = beam[row], load(beam[row].state)
    for other in beam[first:end]:
        rival = load(other.state)
        if dominates(rival, state) and precedes(rival, state, before(other.rank, other.tie, ours.rank, ours.tie)):
            return True
    return False


@subroutine
def thin(work: Workspace, step: int, stop: Array) -> None:
    """Where the node does not matter, all states of a group are rivals. Drop the dominated from beam and trace."""
    beam, parents, choices, scores = work.beam, work.trace.parents, work.trace.choices, work.trace.scores
    kept = first = 0
    for group in range(work.control.groups):
        end = work.starts[group + 1]
        for row in range(first, end):
            work.flags[row] = not fresh(stop, 0) and _beaten(beam, row, first, end)
        for row in range(first, end):
            if not work.flags[row]:
                beam[kept], work.group_of[kept] = beam[row], group
                parents[step, kept], choices[step, kept] = parents[step, row], choices[step, row]
                if len(scores):
                    scores[step, kept] = scores[step, row]
                kept += 1
        work.starts[group + 1], first = kept, end
    work.trace.widths[step] = kept

"""The memory of one pass, allocated up front so that the kernels allocate nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpframe.engines import forecast
from dpframe.engines.base import Trace
from dpframe.engines.part import Layout
from dpframe.guidance.graph import words
from dpframe.model.instance import Array
from dpframe.native.intrinsics import LANES

# A partial solution is a row of int64; floats are stored as their bits.
RANK = 0
"""Its score."""
TIE = 1
BASE = 2
"""The terms of the score that add up along the path: heat, potential and prices."""
LINK = 3
"""Its parent and its choice: see ``link``."""
STATE = 4
"""The cost, then the state variables."""

# Bits of ``Workspace.flags``.
STRANDED = 1
"""The graph leaves the state no direct move, so all are tried."""
OUTRANKED = 2
"""Another state of its group ranks better after any move via the depot."""
OUTDONE = 4
"""Another also dominates it then."""

# Cells of ``Workspace.control``, a cache line apart where threads contend for them.
ARRIVED, NEXT_GROUP = 64, 16
GROUPS, CUT, VERDICT, EXHAUSTIVE, EXACT, STOPPED, CEILING = range(32, 39)
# The best state that has closed: its row, after how many steps, and what makes it the best.
BEST, BEST_STEPS, BEST_NEED, BEST_COST, BEST_REST, BEST_RANK, BEST_TIE = range(48, 55)
STATES, CELLS = 55, 80

# Columns of ``Workspace.counts``, ``placed`` and ``chain_cost``.
HELD, OVERFLOWED = range(2)
GROUP, PLACE = range(2)
CHAIN_FEASIBLE = 1

# Values of VERDICT.
GO_ON, AGAIN, HALT = range(3)

BINS = 2048
LINE = 16
"""Per-thread rows are padded by this many cells, so that threads share no cache line."""


def link(parent: int, choice: int) -> int:
    return parent << 32 | choice


def parent_in(link: int) -> int:
    return link >> 32


def choice_in(link: int) -> int:
    return link & 0xFFFFFFFF


class Workspace(NamedTuple):
    """With B the beam size and T threads. The beam is sorted into groups that share a visited set: only moves from
    one group can lead to the same DP state, so dominance never has to look further."""

    beam: Array
    """(B, columns)."""
    group_of: Array
    starts: Array
    """(B + 1,): group g is beam[starts[g]:starts[g + 1]]."""
    sets: Array
    """(2, B, words + 1): each group's visited entries and their hash, for even and odd layers."""
    pool: Array
    """(T, capacity, columns): the candidates for the next beam."""
    counts: Array
    """(T, LINE): the size of each pool, and whether it overflowed."""
    placed: Array
    """(T, capacity, 2): each candidate's new group, or -1, and its place in the group."""
    slots: Array
    """The hash table of new groups."""
    histogram: Array
    boundary: Array
    """(T * capacity, 2): ranks and ties near the B-th best."""
    rivals: Array
    """(T, kinds * B, columns): the candidates for one DP state."""
    loss: Array
    """(T, m): the potential lost by visiting each entry, given the visited set ``loss_set``."""
    loss_set: Array
    forest: Array
    """(T, m): scratch for ``spanned``."""
    closed_set: Array
    """The visited set for which ``close`` last added up what is left out."""
    flags: Array
    """(B,): what the expansion has found out about each state."""
    chain_cost: Array
    """(m + 1, 2): the cost and feasibility of each chain and the fixed end, where these do not depend on the state."""
    targets: Array
    """(kinds, m): the part of the rank that the target decides, for moves that begin a route."""
    control: Array
    forecast: Array
    parents: Array
    choices: Array
    scores: Array
    widths: Array
    choices_made: Array


def allocate(entries: int, beam_size: int, columns: int, kinds: int, threads: int, trace: Trace) -> Workspace:
    """It also suits a part of fewer entries, if its visited sets have as many words."""
    capacity = _capacity(beam_size)
    return Workspace(
        np.empty((beam_size, columns), np.int64),
        np.empty(beam_size, np.int32),
        np.empty(beam_size + 1, np.int32),
        np.empty((2, beam_size, words(entries) + 1), np.uint64),
        np.empty((threads, capacity, columns), np.int64),
        np.zeros((threads, LINE), np.int64),
        np.empty((threads, capacity, 2), np.int32),
        np.empty(4 * beam_size + 4, np.int32),
        np.empty((threads, BINS + LINE), np.int32),
        np.empty((threads * capacity, 2), np.int64),
        np.empty((threads, kinds * beam_size + LINE, columns), np.int64),
        _aligned_rows(threads, entries + LINE),
        np.empty((threads, words(entries) + LINE), np.uint64),
        _aligned_rows(threads, entries + LINE),
        np.empty(words(entries), np.uint64),
        np.empty(beam_size, np.uint8),
        np.empty((entries + 1, 2), np.int64),
        np.empty((kinds, entries)),
        np.zeros(CELLS, np.int64),
        np.zeros(forecast.SIZE),
        trace.parents,
        trace.choices,
        trace.scores,
        trace.widths,
        np.empty(len(trace.widths), np.int32),
    )


def _aligned_rows(count: int, length: int) -> Array:
    """Padded rows of int32 that ``add_lanes`` can write without straddling cache lines."""
    length += -length % LANES
    cells = np.empty(count * length + LANES, np.int32)
    return cells[-cells.ctypes.data // cells.itemsize % LANES :][: count * length].reshape(count, length)


def _capacity(beam_size: int) -> int:
    return 2 * beam_size + 32


def bytes_per_state(layout: Layout, columns: int, threads: int) -> int:
    """What a pass touches besides its trace; ``rivals`` and ``boundary`` are reserved, but stay almost unused."""
    beam = 8 * columns + 16 * (words(len(layout.twin)) + 1) + 32
    return beam + 2 * threads * (8 * columns + 8)

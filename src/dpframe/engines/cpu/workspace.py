"""The memory of one pass, allocated up front so that the kernels allocate nothing."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dpframe.engines import forecast
from dpframe.engines.base import Trace
from dpframe.guidance.graph import words
from dpframe.model.actions import action_type
from dpframe.model.data.instance import Array
from dpframe.native import Struct
from dpframe.native.intrinsics import LANES
from dpframe.tracing.lowering import Lowered

ROW = [
    ("rank", float),  # Its score.
    ("tie", np.int64),
    ("base", float),  # The terms of the score that add up along the path: heat, potential and prices.
]
"""A partial solution, with "parent", "choice" and "state": its cost and variables, as ``store`` writes them."""
CONTROL = {
    "groups": int,
    "cut": float,
    "ceiling": float,
    "verdict": int,
    "exact": int,
    "exhaustive": int,
    "stopped": int,
    "best": int,  # The best state that has closed: its row, after how many steps, and what makes it the best.
    "steps": int,
    "need": float,
    "cost": float,
    "rest": float,
    "rank": float,
    "tie": int,
    "states": int,
    "layers": int,
    "pairs": int,  # Of states in one group.
}
GO_ON, AGAIN, HALT = range(3)
"""The verdicts on a layer."""

# Bits of ``Workspace.flags``.
STRANDED = 1
"""The graph leaves the state no direct move, so all are tried."""
OUTRANKED = 2
"""Another state of its group ranks better after any move via the depot."""
DOMINATED = 4
"""Another also dominates it then."""

BINS, FEW_WAYS = 2048, 16
LINE = 16
"""What threads write lies this many cells of 8 bytes apart, so that they share no cache line."""
ARRIVED, NEXT_GROUP = LINE, 2 * LINE
"""Cells of ``Workspace.cells``, after ``FAULT``."""


def records(fields: Mapping[str, Any], count: int) -> Array:
    """Zeros that share no cache line with anything else, which another thread might use."""
    dtype = np.dtype([(name, np.int64 if kind is int else kind) for name, kind in fields.items()])
    margin = math.ceil(8 * LINE / dtype.itemsize)
    return np.zeros(count + 2 * margin, dtype)[margin:-margin]


def record(fields: Mapping[str, Any]) -> Any:
    return records(fields, 1).reshape(())


def _row(columns: int, ways: Sequence[int]) -> np.dtype[Any]:
    origin = [(name, action_type(ways)) for name in ("parent", "choice")]
    return np.dtype([*ROW, *origin, ("state", np.int64, (columns,))])


class Workspace(Struct):
    """The beam is sorted into groups that share a visited set: only moves from one group can lead to the same DP
    state, so dominance never has to look further."""

    def __init__(self, lowered: Lowered, entries: int, steps: int, beam_size: int, threads: int, traced: bool) -> None:
        """It also suits a part of fewer entries, if its visited sets have as many words."""
        row, capacity, ways = _row(lowered.columns, lowered.ways), 2 * beam_size + 32, lowered.ways
        self.beam = np.empty(beam_size, row)
        self.group_of = np.empty(beam_size, np.int32)
        self.starts = np.empty(beam_size + 1, np.int32)
        """Group g is beam[starts[g]:starts[g + 1]]."""
        self.sets = np.empty((2, beam_size, words(entries) + 1), np.uint64)
        """Each group's visited entries and their hash, for even and odd layers."""
        self.pool = np.empty((threads, capacity), row)
        """The candidates for the next beam."""
        self.pools = records({"held": int, "overflowed": int, "padding": (np.int64, LINE - 2)}, threads)
        self.placed = np.empty((threads, capacity), [("group", np.int32), ("place", np.int32)])
        """Each candidate's new group, or -1, and its place in the group."""
        self.slots = np.empty(4 * beam_size + 4, np.int32)
        """The hash table of new groups."""
        self.histogram = np.empty((threads, BINS + LINE), np.int32)
        self.boundary = np.empty(threads * capacity, ROW[:2])
        """Ranks and ties near that of the last state in the beam."""
        self.rivals = np.empty((threads, len(ways) * beam_size + LINE), row)
        """The candidates for one DP state."""
        self.loss = _aligned_rows(threads, entries + LINE)
        """The potential lost by visiting each entry, given the visited set ``loss_set``."""
        self.loss_set = np.empty((threads, words(entries) + LINE), np.uint64)
        self.forest = _aligned_rows(threads, entries + LINE)
        """Scratch for ``tree_term``."""
        self.closed_set = np.empty(words(entries), np.uint64)
        """The visited set for which ``close`` last added up what is left out."""
        self.flags = np.empty(beam_size, np.uint8)
        self.chains = np.empty(entries + 1, [("state", np.int64, (lowered.columns,)), ("feasible", np.int64)])
        """The cost and feasibility of each chain and the fixed end, where these do not depend on the state."""
        self.targets = np.empty((len(ways), entries))
        """The part of the rank that the target decides, for moves that begin a route."""
        self.control = record(CONTROL)
        self.cells = np.zeros(NEXT_GROUP + LINE, np.int64)
        """What any thread may change at any time."""
        self.forecast = np.zeros(forecast.SIZE)
        self.trace = Trace(steps, beam_size, lowered.choice_type, scores=traced)
        self.choices_made = np.empty(steps, action_type(ways))


def _aligned_rows(count: int, length: int) -> Array:
    """Padded rows of int32 that ``add_lanes`` can write without straddling cache lines."""
    length += -length % LANES
    cells = np.empty(count * length + LANES, np.int32)
    return cells[-cells.ctypes.data // cells.itemsize % LANES :][: count * length].reshape(count, length)


def bytes_per_state(entries: int, columns: int, ways: Sequence[int], threads: int) -> int:
    """What a pass touches besides its trace; ``rivals`` and ``boundary`` are reserved, but stay almost unused, unless
    there are many ways."""
    row = _row(columns, ways).itemsize
    return row + 16 * (words(entries) + 1) + 32 + threads * (2 * (row + 8) + row * max(len(ways) - FEW_WAYS, 0))

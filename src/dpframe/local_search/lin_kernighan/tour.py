"""The memory of the kernels that exchange the edges of one tour."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dpframe.engines.cpu.workspace import records
from dpframe.model.instance import Array
from dpframe.tracing.queries import FAULT

NONE = -1
CANDIDATES = 7
DEPTH = 8
"""The most steps in a chain."""
RESERVE = 68
"""The rows of the log that a chain and a kick must find free."""
FLIPS = 200_000
"""That a call may log."""
FAULTS = FAULT + 1
"""The cells of ``Tour.control``."""


class KickParams(NamedTuple):
    """The settings of one call."""

    starts: Array
    """The nodes at which it changes the tour."""
    kicks: bool
    """Otherwise it only descends, from each start once."""
    seed: int
    work: int
    temperature: float
    rounding: float
    """Gains up to this are none."""


class Tour(NamedTuple):
    candidates: Array
    """(n, CANDIDATES): the nodes that each may be joined to and what that costs, the cheapest first. Tours share it."""
    order: Array
    place: Array
    queue: Array
    active: Array
    added: Array
    """The edges that the chain under way has added."""
    log: Array
    control: Array
    tally: Any


def no_candidates(size: int) -> Array:
    return np.full((size, CANDIDATES), np.array((NONE, np.inf), [("node", np.int64), ("cost", float)]))


def allocate(candidates: Array) -> Tour:
    order, place, queue, active = np.zeros((4, len(candidates) + 1), np.int32)
    added, log = np.zeros((2 * DEPTH, 2), np.int32), np.empty((FLIPS, 4), np.int32)
    tally = records({"work": int, "most_work": int, "logged": int, "queued": int, "rounding": float}, 1).reshape(())
    return Tour(candidates, order[:-1], place, queue, active, added, log, np.zeros(FAULTS, np.int64), tally)

"""The memory of the kernels that exchange the edges of one tour."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dpframe.engines.cpu.workspace import FAULT
from dpframe.local_search.ruin_recreate.plan import records
from dpframe.model.instance import Array

NONE = -1
CANDIDATES = 7
LONGEST_CHAIN = 20
FLIPS = 200_000
"""That a call may log."""
FAULTS = FAULT + 1
"""The cells of ``Ring.control``."""


class Shaking(NamedTuple):
    """How one call goes about its work."""

    starts: Array
    """The nodes at which it changes the tour."""
    kicks: bool
    """Otherwise it only descends, from each start once."""
    seed: int
    work: int
    temperature: float
    rounding: float
    """Gains up to this are none."""
    depth: int
    """The most steps in a chain."""


class Ring(NamedTuple):
    candidates: Array
    """(n, CANDIDATES): the nodes that each may be joined to and what that costs, the cheapest first. Rings share it."""
    order: Array
    place: Array
    queue: Array
    awake: Array
    added: Array
    """The edges that the chain under way has added."""
    log: Array
    control: Array
    tally: Any


def no_candidates(size: int) -> Array:
    return np.full((size, CANDIDATES), np.array((NONE, np.inf), [("node", np.int64), ("cost", float)]))


def allocate(candidates: Array) -> Ring:
    order, place, queue, awake = np.zeros((4, len(candidates) + 1), np.int32)
    added, log = np.zeros((2 * LONGEST_CHAIN, 2), np.int32), np.empty((FLIPS, 4), np.int32)
    tally = records({"work": int, "most_work": int, "logged": int, "queued": int, "rounding": float}, 1).reshape(())
    return Ring(candidates, order[:-1], place, queue, awake, added, log, np.zeros(FAULTS, np.int64), tally)

"""The memory of the reinsertion kernel, allocated up front so that the kernel allocates nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dpframe.engines.compiled.workspace import FAULT
from dpframe.guidance.graph import words
from dpframe.model.instance import Array

# Cells of ``Plan.counts``.
WORK = 0
"""Moves made through the hooks."""
MISSING, ROUTES_IN_USE, SLOTS, POOLED, TOUCHED, SAVED, STAMP, LENGTH = range(1, 9)
MOST_ROUTES = 9
"""The most routes that the hooks are known to allow at once."""
FULL = 10
"""Whether they have refused one more in this iteration."""
BEST_LENGTH, BEST_MISSING, SERVED, COUNTS = range(11, 15)

# Cells of ``Plan.sums``. The first three are changes in the current iteration.
COST_CHANGE, SLANT_CHANGE, NEED_CHANGE, BEST_COST, SUMS = range(5)

SPACING = 3
"""Positions in a route lie so far apart, which leaves room to try a pair of stops between any two."""


class Ground(NamedTuple):
    """What does not change. With n nodes."""

    stops: Array
    near: Array
    """(n, k): each node's neighbours."""
    separation: Array
    penalties: Array
    absent: Array
    """See ``absent_owners``."""
    leader: Array
    """(n,): the one stop that must come earlier in the same route, like a delivery's pickup; else the stop itself."""
    follower: Array
    """(n,): the other way round; else 0."""


class Manner(NamedTuple):
    """How one call goes about its work."""

    seed: int
    work: int
    temperature: float
    slant: float
    """The weight of separation beside the cost."""
    removals: float
    """The mean number of stops that an iteration takes out."""
    neighbours: int
    """Beside how many of its neighbours a stop is tried."""


class Plan(NamedTuple):
    """Routes as linked lists. Each is held in a *slot*, and evaluated as if it were the only one."""

    before: Array
    after: Array
    way: Array
    owner: Array
    """(n,): each served stop's slot."""
    position: Array
    states: Array
    """(n, columns): the state after each stop, and in row 0 before the first."""
    absences: Array
    """(n,): how often each required stop has been left out."""

    head: Array
    """By slot, like the next five: the first stop, or 0."""
    tail: Array
    kind: Array
    """The kind of move that begins the route, or -1."""
    closed: Array
    """The route's cost."""
    span: Array
    """Its summed separation."""
    touched_at: Array
    """The stamp of the iteration that last changed it."""
    idle: Array
    """By kind: the vehicles that are left."""

    touched: Array
    """(n, 2): the slots that this iteration changed, and where their old actions end in ``saved``."""
    saved: Array
    pool: Array
    """The stops to insert."""
    keys: Array
    string: Array
    tried: Array
    """(n,): for which insertion the gap after each stop was last tried."""

    tour: Array
    best: Array
    scratch: Array
    progress: Array
    nothing: Array
    """The empty set of slots."""
    control: Array
    counts: Array
    sums: Array


def allocate(size: int, columns: int, kinds: int) -> Plan:
    def whole(*shape: int) -> Array:
        return np.zeros(shape or size, np.int64)

    return Plan(
        before=whole(),
        after=whole(),
        way=whole(),
        owner=np.zeros(size, np.int32),
        position=np.zeros(size, np.int32),
        states=whole(size, columns),
        absences=np.ones(size),
        head=whole(),
        tail=whole(),
        kind=whole(),
        closed=np.zeros(size),
        span=np.zeros(size),
        touched_at=whole(),
        idle=whole(kinds),
        touched=whole(size, 2),
        saved=whole(),
        pool=whole(),
        keys=np.zeros(size),
        string=whole(),
        tried=whole(),
        tour=np.zeros(size, np.int32),
        best=np.zeros(size, np.int32),
        scratch=np.zeros((2, size), np.int32),
        progress=np.zeros((2, size)),
        nothing=np.zeros(words(size), np.uint64),
        control=whole(FAULT + 1),
        counts=whole(COUNTS),
        sums=np.zeros(SUMS),
    )

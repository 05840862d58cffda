"""The memory of the reinsertion kernel, allocated up front so that the kernel allocates nothing.

It is held in a few arrays of records, since the time to compile a function grows with the arrays that it is passed.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dpframe.engines.compiled.workspace import FAULT
from dpframe.engines.part import absent_owners
from dpframe.guidance.graph import words
from dpframe.model.instance import Array
from dpframe.model.moves import Moves

NODE = {
    "before": int,
    "after": int,
    "way": int,
    "leader": int,  # The one stop that must come earlier in its route, like a delivery's pickup; else itself.
    "follower": int,  # The other way round; else 0.
    "tried": int,  # For which insertion the gap after it was last tried.
    "doomed": int,  # The version of its route from which the state in the columns DOOMED leads nowhere.
    "pooled": int,  # The iteration that last offered it.
    "penalty": float,
    "absences": float,  # How often it has been left out.
}
SLOT = {
    "head": int,  # The route's first stop, or 0.
    "tail": int,
    "kind": int,  # Of the move that begins it, or -1.
    "version": int,
    "touched": int,  # The iteration that last changed it.
    "cost": float,
    "span": float,  # Its summed separation.
}
LISTS = {
    "stop": int,  # All stops.
    "idle": int,  # By kind: the vehicles that are left.
    "pool": int,  # The stops to insert, in the order of their keys.
    "key": float,
    "string": int,
    "touched": int,  # The slots that this iteration changed, and where their old actions end in "saved".
    "saved_end": int,
    "saved": int,
}
TALLY = {
    "work": int,  # Moves made through the hooks.
    "iteration": int,
    "stops": int,
    "served": int,
    "missing": int,  # Required stops that are left out.
    "routes": int,
    "slots": int,
    "most_routes": int,  # That the hooks are known to allow at once.
    "full": int,  # Whether they have refused one more in this iteration.
    "pooled": int,  # The lengths of the lists, and of the rows TOUR and BEST.
    "touched": int,
    "saved": int,
    "length": int,
    "best_length": int,
    "best_missing": int,
    "best_cost": float,
    "cost_change": float,  # In this iteration, like the next two.
    "slant_change": float,
    "need_change": float,  # The absences of the missing stops.
}

# Rows of ``Plan.rows``. The owner of a served stop is its slot. SCRATCH is two rows.
OWNER, POSITION, ABSENT, TOUR, BEST, SCRATCH = range(6)
# The first index of ``Plan.states``.
REACHED, DOOMED = range(2)
NO_SLOTS = FAULT + 1
"""From here on, ``Plan.control`` is the empty set."""
SPACING = 3
"""Positions in a route lie so far apart, which leaves room to try a pair of stops between any two."""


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

    near: Array
    separation: Array
    nodes: Array
    slots: Array
    lists: Array
    rows: Array
    states: Array
    """(2, n, columns): the state after each stop, and for node 0 the initial one."""
    progress: Array
    control: Array
    tally: Any


def _records(fields: dict[str, type], count: int) -> Array:
    return np.zeros(count, (np.record, [(name, "f8" if kind is float else "i8") for name, kind in fields.items()]))


def allocate(moves: Moves, columns: int, near: Array, separation: Array) -> Plan:
    size, tally = moves.size, _records(TALLY, 1)[0]
    nodes, lists = _records(NODE, size), _records(LISTS, max(size, len(moves.kinds)))
    rows, control = np.zeros((SCRATCH + 2, size), np.int32), np.zeros(NO_SLOTS + words(size), np.int64)
    nodes["leader"], nodes["penalty"] = np.arange(size) * moves.is_stop, moves.penalties
    lists["stop"][: len(moves.stops)], tally["stops"], rows[ABSENT] = (
        moves.stops,
        len(moves.stops),
        absent_owners(moves),
    )
    states, progress = np.zeros((2, size, columns), np.int64), np.zeros((2, size))
    return Plan(near, separation, nodes, _records(SLOT, size), lists, rows, states, progress, control, tally)

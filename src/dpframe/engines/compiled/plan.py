"""The memory of the reinsertion kernel, allocated up front so that the kernel allocates nothing.

It is held in a few arrays of records, since the time to compile a function grows with the arrays that it is passed.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from dpframe.engines.compiled.workspace import FAULT
from dpframe.engines.part import absent_owners
from dpframe.guidance.graph import words
from dpframe.model.actions import way_for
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
    "onward": float,  # The cost of the move that leaves it.
    "penalty": float,
    "absences": float,  # How often it has been left out.
}
SLOT = {
    "head": int,  # The route's first stop, or 0.
    "tail": int,
    "vehicle": int,  # Its type, or -1.
    "version": int,
    "touched": int,  # The iteration that last changed it.
    "cut": int,  # The stop before the string that was last taken out, or 0.
    "cost": float,
    "span": float,  # Its summed separation.
}
GAP = {
    "slot": int,
    "earlier": int,  # The stop before it, or 0.
    "least": float,  # That the stop being placed may add there.
}
LISTS = {
    "stop": int,  # All stops.
    "vehicle": int,  # By kind of move: the type of vehicle that it takes.
    "idle": int,  # By type: the vehicles that are left, and the plain way to begin a route with one.
    "first_way": int,
    "end": int,  # By type: where its routes end, and the least cost for each unit of length that has been seen on a
    "rate": float,  # move between stops and on the move to that end.
    "end_rate": float,
    "call": int,  # The ways that neither begin a route nor are direct, as to reload.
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
    "types": int,
    "calls": int,
    "served": int,
    "missing": int,  # Required stops that are left out.
    "routes": int,
    "slots": int,
    "most_routes": int,  # That the hooks are known to allow at once.
    "route_limit": int,  # That the caller allows.
    "wary": int,  # Whether the routes' costs have ever failed to add up to the plan's.
    "full": int,  # Whether they have refused one more in this iteration.
    "pooled": int,  # The lengths of the lists, and of the rows TOUR and BEST.
    "touched": int,
    "saved": int,
    "length": int,
    "best_length": int,
    "best_missing": int,
    "best_cost": float,
    "cost_change": float,  # In this iteration, like the next three.
    "penalty_change": float,  # Apart, since huge whole penalties add up exactly only among themselves.
    "slant_change": float,
    "need_change": float,  # The absences of the missing stops.
}

# Rows of ``Plan.rows``. The owner of a served stop is its slot. SCRATCH is two rows.
OWNER, POSITION, ABSENT, TOUR, BEST, SCRATCH = range(6)
# The first index of ``Plan.states``.
REACHED, DOOMED, TRIED = range(3)
NO_SLOTS = FAULT + 1
"""From here on, ``Plan.control`` is the empty set."""
FAR = 1e30
MOST_ENDS = 40
"""With more routes than this, only the ends beside a stop's neighbours are tried."""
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
    exchanges: float
    crossings: float
    """The shares of iterations that change a route's vehicle, and that swap the tails of two routes."""


class Plan(NamedTuple):
    """Routes as linked lists. Each is held in a *slot*, and evaluated as if it were the only one."""

    near: Array
    separation: Array
    lengths: Array
    """(n, n): the shorter distance of the two directions, so that a stop's own row serves for both."""
    first_costs: Array
    """(n, types): the least that it costs to begin with a stop."""
    nodes: Array
    slots: Array
    gaps: Array
    lists: Array
    rows: Array
    states: Array
    """(3, n, columns): at each stop, the state that is reached, one that is known to fail, and the one that is being
    tried. Node 0 has reached the initial state."""
    progress: Array
    control: Array
    tally: Any


def _records(fields: dict[str, type], count: int) -> Array:
    return np.zeros(count, [(name, "f8" if kind is float else "i8") for name, kind in fields.items()])


def _lengths(distance: Array) -> Array:
    lengths = distance.astype(np.float32, order="C").clip(0, FAR)
    return np.minimum(lengths, lengths.T, order="C")  # type: ignore[no-any-return]


def allocate(moves: Moves, columns: int, near: Array, separation: Array, distance: Array) -> Plan:
    size, tally = moves.size, _records(TALLY, 1).reshape(())
    nodes, lists = _records(NODE, size), _records(LISTS, max(size, len(moves.kinds)))
    rows, control = np.zeros((SCRATCH + 2, size), np.int32), np.zeros(NO_SLOTS + words(size), np.int64)
    nodes["leader"], nodes["penalty"] = np.arange(size) * moves.is_stop, moves.penalties
    lists["stop"][: len(moves.stops)], tally["stops"], rows[ABSENT] = (
        moves.stops,
        len(moves.stops),
        absent_owners(moves),
    )
    lists["vehicle"][: len(moves.kinds)], tally["types"] = moves.type_of, len(moves.types)
    lists["first_way"][: len(moves.types)] = [way_for(kind, True) for kind in moves.types]
    lists["end"][: len(moves.types)] = [moves.kinds[kind].end or 0 for kind in moves.types]
    lists["rate"] = lists["end_rate"] = np.inf
    calls = [way_for(kind, False) for kind in range(1, len(moves.kinds)) if kind not in moves.beginning]
    lists["call"][: len(calls)], tally["calls"] = calls, len(calls)
    states, progress = np.zeros((TRIED + 1, size, columns), np.int64), np.zeros((2, size))
    gaps = _records(GAP, 1 + 2 * (near.shape[1] + MOST_ENDS))
    tables = near, separation, _lengths(distance), np.full((size, len(moves.types) or 1), np.inf)
    return Plan(*tables, nodes, _records(SLOT, size), gaps, lists, rows, states, progress, control, tally)

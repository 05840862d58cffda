"""Judges and makes changes, from the states that an ``Ordering`` stores.

A change is followed through the hooks from the state before it. Once its blocks are behind, the visited set and the
node are those of the stored states again. An equal state then settles the rest, and one that is dominated bounds it.
Only equality lets a change pass early, so a wrong dominance rule can lose a gain, but never gives a wrong cost.
"""

import math
from typing import Any

import numpy as np

from dpframe.local_search.sequence.forecast import level_at, try_at_level
from dpframe.local_search.sequence.operators import Change, pieces_of
from dpframe.local_search.sequence.ordering import (
    LEVEL,
    MOMENT,
    SLOPE,
    SPENT,
    Ordering,
    is_marker,
    node_at,
    seen_before,
    step,
)
from dpframe.model.actions import node_of
from dpframe.native import subroutine
from dpframe.tracing.lowered import DOMINANCE, READS_COST, dominates, initial, load, store

STORING, ADDING = 8.0, 0.4
"""Nanoseconds for storing a state, besides the moves, and for adding to one of the sums."""


def _comparable(state: Any, stored: Any) -> Any:
    """Unless the hooks read the cost, it has no bearing on the rest."""
    return state if READS_COST else (stored[0], *state[1:])


def penalty_of(ordering: Ordering, change: Change) -> float:
    """Of the stop that a change drops, less that of the stop that it adds."""
    total = 0.0
    if change.second > ordering.tally.end:
        for action in ordering.order[change.start : change.middle]:
            total += ordering.penalties[node_of(action)]
        for position in range(change.second, change.rest):
            total -= ordering.penalties[node_of(ordering.order[position])]
    return total


def _follow(tables: Any, ordering: Ordering, change: Change, allowance: float) -> tuple[float, int]:
    """The cost, and the moves that it took. Nodes count as visited by position 0, and ``scratch`` lists their own."""
    spent, seen, end = ordering.sums[SPENT], seen_before(ordering, change.start, False), ordering.tally.end
    state, node = load(ordering.states[change.start - 1]), node_at(ordering, change.start - 1)
    action = ordering.order[change.start - 1]
    first_cost, before, moves = state[0], spent[change.start - 1], 0
    for first, count, sign in pieces_of(change, end):
        for number in range(count):
            position = first + sign * number
            earlier, action = action, ordering.order[position]
            feasible, state, node = step(tables, seen, state, node, earlier, action)
            ordering.position[node_of(action)], ordering.scratch[moves], moves = 0, position, moves + 1
            if not feasible:
                return math.inf, moves
            if position >= change.rest and not is_marker(action):
                stored, extra = load(ordering.states[position]), (state[0] - first_cost) - (spent[position] - before)
                if _comparable(state, stored) == stored:
                    return extra, moves
                if DOMINANCE and extra > allowance and dominates(stored, _comparable(state, stored)):
                    return math.inf, moves
    return (state[0] - first_cost) - (spent[end] - before), moves


def cost_of(tables: Any, ordering: Ordering, change: Change, allowance: float) -> float:
    """What a change adds, without penalties: infinity if it is forbidden, and perhaps if it exceeds the allowance."""
    cost, moves = _follow(tables, ordering, change, allowance)
    for position in ordering.scratch[:moves]:
        ordering.position[node_of(ordering.order[position])] = position
    ordering.tally.nanoseconds += moves * ordering.move_time
    return cost


@subroutine
def update(tables: Any, ordering: Ordering, start: int, rest: int) -> None:
    """After a change to the order from ``start`` up to ``rest``: store states until one beyond is as it was."""
    tally, order, sums = ordering.tally, ordering.order, ordering.sums
    for position in range(start, rest):
        ordering.position[node_of(order[position])] = position
    tally.end, state, node = ordering.position[0], load(ordering.states[start - 1]), node_at(ordering, start - 1)
    for position in range(start, tally.end + 1):
        action, stored, earlier = order[position], load(ordering.states[position]), state
        seen = seen_before(ordering, position, False)
        _, state, node = step(tables, seen, earlier, node, order[position - 1], action)
        store(ordering.states[position], state)
        tally.nanoseconds += STORING + ordering.move_time
        cost, slope = np.float64(state[0] - earlier[0]), 0.0
        level, old_level = level_at(ordering, position), sums[LEVEL, position - 1]
        sums[LEVEL, position], tally.low, tally.high = level, min(tally.low, level), max(tally.high, level)
        if tally.column and level != old_level:
            slope = (try_at_level(tables, ordering, position - 1, level, action)[0] - cost) / (level - old_level)
            slope = slope if np.isfinite(slope) else 0.0
        settled = position >= rest and not is_marker(action) and _comparable(state, stored) == stored
        for row, term in ((SPENT, cost), (SLOPE, slope), (MOMENT, slope * (level + old_level))):
            offset = sums[row, position - 1] + term - sums[row, position]
            sums[row, position] = sums[row, position - 1] + term
            if settled and offset:
                for later in range(position + 1, tally.end + 1):
                    sums[row, later] += offset
                tally.nanoseconds += ADDING * (tally.end - position)
        if settled:
            return


def begin(tables: Any, ordering: Ordering, column: int, real: bool) -> None:
    """Store the states of the order, which must be feasible. Forecasts are to follow that column."""
    tally = ordering.tally
    tally.nanoseconds, tally.column, tally.real = 0.0, column, real
    for cells in ordering.states:
        store(cells, initial(tables))
    ordering.sums[:] = 0
    ordering.sums[LEVEL, 0] = tally.low = tally.high = level_at(ordering, 0)
    update(tables, ordering, 1, len(ordering.order))


def make(tables: Any, ordering: Ordering, change: Change) -> None:
    order, held = ordering.order, 0
    # As if all stops were served, so that the pieces are whole.
    for first, count, sign in pieces_of(change, len(order))[:3]:
        for number in range(count):
            ordering.scratch[held], held = order[first + sign * number], held + 1
    order[change.start : change.rest] = ordering.scratch[:held]
    update(tables, ordering, change.start, change.rest)

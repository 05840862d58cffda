"""Forecasts what a change costs, in a few steps however long its blocks are.

The hooks price the new arcs between the pieces. Within a piece, each move is taken to cost what it did, plus its
*slope* times the shift in one variable, such as the time. The value of that variable is the *level*. Sums of the slopes
then price a whole piece. That is exact where costs are linear, as for distance or latency, and too low where they are
convex, as for tardiness. A forecast only ever rules a change out.
"""

from typing import Any

import numpy as np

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
from dpframe.native.intrinsics import as_bits, as_float
from dpframe.tracing.lowered import ROUTES, load, store


def level_at(ordering: Ordering, position: int) -> float:
    cell = ordering.states[position, ordering.tally.column]
    return as_float(cell) if ordering.tally.real else float(cell)


def try_at_level(tables: Any, ordering: Ordering, position: int, level: float, action: int) -> tuple[float, float]:
    """What a move would cost from the state at a position if that had another level, and the level after it.

    The level stays within those that were reached, since the hooks may use it as an index without a check.
    """
    tally, scratch = ordering.tally, len(ordering.states) - 1
    cells, within = ordering.states[scratch], min(tally.high, max(tally.low, level))
    store(cells, load(ordering.states[position]))
    cells[tally.column] = as_bits(within) if tally.real else int(within)
    state, seen = load(cells), seen_before(ordering, position + 1, True)
    _, after, _ = step(tables, seen, state, node_at(ordering, position), ordering.order[position], action)
    store(cells, after)
    return np.float64(after[0] - state[0]), level_at(ordering, scratch) + (level - within)


def forecast(tables: Any, ordering: Ordering, change: Change) -> float:
    sums, last, end = ordering.sums, change.start - 1, ordering.tally.end
    spent, levels, slopes, moments = sums[SPENT], sums[LEVEL], sums[SLOPE], sums[MOMENT]
    total, level = spent[last] - spent[end], levels[last]
    for first, count, sign in pieces_of(change, end):
        if count:
            cost, level = try_at_level(tables, ordering, last, level, ordering.order[first])
            last = first + sign * (count - 1)
            low, high = min(first, last), max(first, last)
            # A shift ends with its route.
            until = low if ROUTES else high
            while until < high and not is_marker(ordering.order[until]):
                until += 1
            slope = slopes[until] - slopes[low]
            if sign > 0:
                shifted = (level - levels[low]) * slope
            else:
                shifted = (level + levels[high]) * slope - (moments[high] - moments[low])
            total += cost + (spent[high] - spent[low]) + shifted
            level = level + levels[high] - levels[low] if until == high else levels[last]
    return float(total)

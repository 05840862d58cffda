"""Choosing the stops that an iteration takes out, and the order in which they go back."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numba import int64

from dpframe.engines.compiled.plan import (
    MISSING,
    POOLED,
    ROUTES_IN_USE,
    SERVED,
    SPACING,
    STAMP,
    Ground,
    Manner,
    Plan,
)
from dpframe.runtime.compiler import inline, subroutine

if TYPE_CHECKING:
    from dpframe.engines.compiled.loop.routes import settle, take_out

LONGEST_STRING = 10
SPLIT, SPLIT_ENDS = 0.5, 0.1
"""How often a string keeps some stops in its middle, and how readily that middle ends."""
MOST_OUTSIDERS = 24
"""Stops that were already left out, which one iteration tries."""


@inline
def below(count: int) -> int:
    return int64(np.random.random() * count)


@inline
def _take_string(ground: Ground, plan: Plan, stop: int, longest: float) -> None:
    length, index = plan.position[plan.tail[plan.owner[stop]]] // SPACING, plan.position[stop] // SPACING - 1
    taken, kept = min(int64(1 + np.random.random() * min(length, longest)), length), 0
    if 1 < taken < length and np.random.random() < SPLIT:
        kept = 1
        while taken + kept < length and np.random.random() > SPLIT_ENDS:
            kept += 1
    earliest, latest = max(0, index - taken - kept + 1), min(index, length - taken - kept)
    for _ in range(index - earliest - below(latest - earliest + 1)):
        stop = plan.before[stop]
    middle = 1 + below(taken - 1)
    for place in range(taken):
        for _ in range(kept * (place == middle)):
            stop = plan.after[stop]
        plan.string[place], stop = stop, plan.after[stop]
    for place in range(taken):
        if plan.owner[plan.string[place]] >= 0:
            take_out(ground, plan, plan.string[place])


@inline
def _offer(ground: Ground, plan: Plan, node: int) -> None:
    """Add a stop to the pool if it is left out."""
    leader = ground.leader[node]
    if leader and plan.owner[leader] < 0 and plan.tried[leader] != -plan.counts[STAMP]:
        plan.pool[plan.counts[POOLED]], plan.tried[leader] = leader, -plan.counts[STAMP]
        plan.counts[POOLED] += 1


@inline
def _gather_outsiders(ground: Ground, plan: Plan, centre: int, manner: Manner) -> None:
    """Required stops from anywhere, and optional ones around ``centre`` or another stop."""
    stops, start = ground.stops, below(len(ground.stops))
    optional = plan.counts[SERVED] + plan.counts[MISSING] < len(stops)
    for index in range(len(stops) if plan.counts[MISSING] else 0):
        stop = stops[(start + index) % len(stops)]
        if ground.penalties[stop] == math.inf and plan.counts[POOLED] < MOST_OUTSIDERS:
            _offer(ground, plan, stop)
    for turn in range(2 * optional):
        around, wanted = stops[start] if turn else centre, plan.counts[POOLED] + 1 + below(int64(manner.removals))
        _offer(ground, plan, around)
        for other in ground.near[around]:
            if plan.counts[POOLED] < wanted:
                _offer(ground, plan, other)


@subroutine
def ruin(tables: Any, ground: Ground, plan: Plan, manner: Manner) -> None:
    """Fill the pool: strings of stops from the routes around one stop, and stops that were left out."""
    counts, centre = plan.counts, ground.stops[below(len(ground.stops))]
    _gather_outsiders(ground, plan, centre, manner)
    if counts[MISSING] and np.random.random() < 0.5:
        centre = plan.pool[below(counts[POOLED])]
    routes = counts[ROUTES_IN_USE]
    longest = min(LONGEST_STRING, counts[SERVED] / max(routes, 1))
    strings = int64(1 + np.random.random() * max(4 * manner.removals / (1 + longest) - 1, 1))
    # Each string comes from another route, unless there are too few.
    for sweep in range(2 if routes < strings else 1):
        for index in range(-1, ground.near.shape[1]):
            stop = ground.near[centre, index] if index >= 0 else centre
            slot = int64(plan.owner[stop])
            if strings and stop and slot >= 0 and (sweep or plan.touched_at[slot] != counts[STAMP]):
                _take_string(ground, plan, stop, longest)
                settle(tables, ground, plan, slot, manner.slant)
                strings -= 1


@subroutine
def shuffle(ground: Ground, plan: Plan) -> None:
    """Order the pool at random, by how much a stop matters, or by its separation from the depot, either way."""
    rule = np.random.random()
    for index in range(plan.counts[POOLED]):
        stop, key = plan.pool[index], np.random.random()
        if rule < 0.35:
            key = -(1 + 0.5 * key) * (
                ground.penalties[stop] if ground.penalties[stop] < math.inf else plan.absences[stop]
            )
        elif rule < 0.65:
            key = ground.separation[0, stop] * (-1.0 if rule < 0.55 else 1.0)
        required, place = ground.penalties[stop] == math.inf, index
        while place:
            other = ground.penalties[plan.pool[place - 1]] == math.inf
            if other > required or (other == required and plan.keys[place - 1] <= key):
                break
            plan.pool[place], plan.keys[place], place = plan.pool[place - 1], plan.keys[place - 1], place - 1
        plan.pool[place], plan.keys[place] = stop, key

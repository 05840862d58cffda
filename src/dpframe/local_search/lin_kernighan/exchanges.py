"""Chained Lin-Kernighan search on one tour, for hooks under which a move costs the same wherever it comes, both ways.

A step exchanges up to three edges, as in Helsgaun's variant. Every change is made of *flips*, which are logged, so that
they can be undone, or repeated on another thread's tour.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpframe.engines.cpu.lowered import advance, initial
from dpframe.engines.cpu.queries import Seen
from dpframe.local_search.lin_kernighan.ring import FAULTS, LONGEST_CHAIN, NONE, Ring, Shaking
from dpframe.model.actions import DIRECT
from dpframe.model.instance import Array
from dpframe.native import inline, kernel, subroutine
from dpframe.native.intrinsics import fresh
from dpframe.native.random import below, exponential, seed

NEAREST = 4
"""So many neighbours are candidates in any case."""
WALK = 8
"""The steps between the places where a kick cuts the tour."""
ROUNDING = 1e-9
FLIP_WORK = 8
"""So many swaps take as long as one move through the hooks."""


class Step(NamedTuple):
    """It adds the edges (t2, t3) and (t4, t5), and removes (t3, t4) and (t5, t6). If t5 is NONE, it ends at t4."""

    gain: float
    t3: int
    t4: int
    t5: int
    t6: int


@inline
def _cost(tables: Any, ring: Ring, node: int, to: int) -> float:
    seen = Seen(ring.control[FAULTS:].view(np.uint64), ring.order, ring.place, ring.control, 0, 0, 0, 0)
    feasible, state = advance(tables, seen, initial(tables), node, to, DIRECT)
    return float(state[0]) if feasible else math.inf


@kernel
def choose_candidates(tables: Any, ring: Ring, near: Array) -> None:
    """The nearest, and then those that no candidate lies on the way to, which reach out of a cluster or a line."""
    for node in range(len(near)):
        own, count = ring.candidates[node], 0
        for other in near[node]:
            cost, wanted = _cost(tables, ring, node, other), count < len(own)
            for earlier in own[: count if count >= NEAREST and wanted else 0]:
                wanted &= _cost(tables, ring, earlier.node, other) >= cost
            if wanted and cost < math.inf:
                place, count = count, count + 1
                while place and own[place - 1].cost > cost:
                    own[place], place = own[place - 1], place - 1
                own[place].node, own[place].cost = other, cost


@inline
def _beside(ring: Ring, node: int, way: int) -> Any:
    """``way`` is 1 or -1."""
    place = ring.place[node] + way
    return ring.order[0 if place == len(ring.order) else len(ring.order) - 1 if place < 0 else place]


@inline
def _ahead(ring: Ring, origin: int, node: int, way: int) -> Any:
    steps = (ring.place[node] - ring.place[origin]) * way
    return steps + len(ring.order) if steps < 0 else steps


@subroutine
def _turn(ring: Ring, a: int, b: int, c: int, d: int) -> None:
    """Replace the edges (a, b) and (c, d), which run the same way, by (a, c) and (b, d)."""
    order, place, size = ring.order, ring.place, len(ring.order)
    if _beside(ring, a, 1) != b:
        a, b, c, d = d, c, b, a
    low, high, count = place[b], place[c], _ahead(ring, b, c, 1) + 1
    if 2 * count > size:
        low, high, count = place[d], place[a], size - count
    ring.tally.work += 1 + count // (2 * FLIP_WORK)
    for _ in range(count // 2):
        one, other = order[high], order[low]
        order[low], order[high], place[one], place[other] = one, other, low, high
        low, high = low + 1 if low + 1 < size else 0, high - 1 if high else size - 1


@inline
def _flip(ring: Ring, a: int, b: int, c: int, d: int) -> None:
    if b != c and a != d:
        _turn(ring, a, b, c, d)
        entry = ring.log[ring.tally.logged]
        entry[0], entry[1], entry[2], entry[3] = a, b, c, d
        ring.tally.logged += 1


@inline
def _undo(ring: Ring, log: Array) -> None:
    for index in range(len(log) - 1, -1, -1):
        _turn(ring, log[index, 0], log[index, 2], log[index, 1], log[index, 3])


@subroutine
def _go_back(ring: Ring, logged: int) -> None:
    _undo(ring, ring.log[logged : ring.tally.logged])
    ring.tally.logged = logged


@inline
def _wake(ring: Ring, since: int) -> None:
    """Queue the ends of the edges that have changed."""
    for index in range(since, ring.tally.logged):
        for node in ring.log[index]:
            if not ring.awake[node]:
                ring.queue[ring.tally.queued], ring.awake[node] = node, True
                ring.tally.queued += 1


@inline
def _is_new(added: Array, one: int, other: int) -> bool:
    found = False
    for index in range(len(added)):
        found |= (added[index, 0] == min(one, other)) & (added[index, 1] == max(one, other))
    return found


@inline
def _best_step(tables: Any, ring: Ring, t1: int, t2: int, gain: float, least: float, added: Array) -> tuple[bool, Step]:
    """The first step that closes the tour with more than ``least`` gained, or else the best one to go on from."""
    way, best = 1 if _beside(ring, t1, 1) == t2 else -1, Step(-math.inf, NONE, NONE, NONE, NONE)
    for third in ring.candidates[t2]:
        t3 = third.node
        if gain <= third.cost:
            break
        for side in range(0 if t3 == t1 or t3 == _beside(ring, t2, way) else 2):
            t4 = _beside(ring, t3, way if side else -way)
            second, span = gain - third.cost + _cost(tables, ring, t3, t4), _ahead(ring, t2, t3, way)
            ring.tally.work += 2
            if not side and second - _cost(tables, ring, t4, t1) > least:
                return True, Step(second, t3, t4, NONE, NONE)
            for fifth in ring.candidates[t4]:
                t5 = fifth.node
                if second <= fifth.cost:
                    break
                inside = _ahead(ring, t2, t5, way) <= span
                usable = t5 != t1 and t5 != _beside(ring, t4, 1) and t5 != _beside(ring, t4, -1)
                for end in range((2 * inside if side else 1) * usable):
                    t6 = _beside(ring, t5, way if inside and not end else -way)
                    if t6 == t1:
                        continue
                    ring.tally.work += 2
                    last = second - fifth.cost + _cost(tables, ring, t5, t6)
                    if last - _cost(tables, ring, t6, t1) > least:
                        return True, Step(last, t3, t4, t5, t6)
                    promising = last > best.gain and last > ring.candidates[t6, 0].cost
                    if promising and not (_is_new(added, t3, t4) or _is_new(added, t5, t6)):
                        best = Step(last, t3, t4, t5, t6)
    return False, best


@inline
def _take(ring: Ring, t1: int, t2: int, step: Step) -> None:
    (_, t3, t4, t5, t6), way = step, 1 if _beside(ring, t1, 1) == t2 else -1
    if _beside(ring, t4, way) == t3:
        _flip(ring, t1, t2, t4, t3)
        if t5 != NONE:
            _flip(ring, t1, t4, t6, t5)
    elif _beside(ring, t5, way) == t6:
        _flip(ring, t1, t2, t3, t4)
        _flip(ring, t1, t3, t6, t5)
        _flip(ring, t3, t5, t2, t4)
    else:
        _flip(ring, t1, t2, t6, t5)
        _flip(ring, t2, t5, t3, t4)


@inline
def _chain(tables: Any, ring: Ring, t1: int, t2: int, depth: int) -> float:
    """Remove an edge and take steps until the tour is shorter. Returns by how much, or 0 with the tour as it was."""
    logged, gain = ring.tally.logged, _cost(tables, ring, t1, t2)
    least = ROUNDING * abs(gain) + ring.tally.rounding
    for level in range(depth):
        closes, step = _best_step(tables, ring, t1, t2, gain, least, ring.added[: 2 * level])
        if not closes and (step.t3 == NONE or level == depth - 1):
            break
        _take(ring, t1, t2, step)
        if closes:
            _wake(ring, logged)
            return step.gain - _cost(tables, ring, step.t4 if step.t5 == NONE else step.t6, t1)
        for row, one, other in ((2 * level, t2, step.t3), (2 * level + 1, step.t4, step.t5)):
            ring.added[row, 0], ring.added[row, 1] = min(one, other), max(one, other)
        t2, gain = step.t6, step.gain
    _go_back(ring, logged)
    return 0.0


@inline
def _has_room(ring: Ring) -> bool:
    """A descent from a poor tour could go on through all of it."""
    return bool(ring.tally.logged + 3 * LONGEST_CHAIN + 8 < len(ring.log) and ring.tally.work < ring.tally.most_work)


@subroutine
def _descend(tables: Any, ring: Ring, depth: int) -> float:
    """Empty the queue. Returns the gain."""
    tally, gain = ring.tally, 0.0
    while tally.queued:
        tally.queued -= 1
        node = ring.queue[tally.queued]
        ring.awake[node] = False
        for way in (1, -1):
            gain += _chain(tables, ring, node, _beside(ring, node, way), depth) if _has_room(ring) else 0.0
    return gain


@inline
def _kick(tables: Any, ring: Ring, a: int) -> float:
    """A double bridge, at ``a`` and three nodes not far from it. Returns the gain."""
    b = c = d = node = a
    for _ in range(3):
        for _ in range(WALK):
            other = ring.candidates[node, below(ring.candidates.shape[1])].node
            node = other if other != NONE else _beside(ring, node, 1 - 2 * below(2))
        b, c, d = c, d, node
    for _ in range(2):
        b, c = (c, b) if _ahead(ring, a, b, 1) > _ahead(ring, a, c, 1) else (b, c)
        c, d = (d, c) if _ahead(ring, a, c, 1) > _ahead(ring, a, d, 1) else (c, d)
    if a == b or b == c or c == d:
        return 0.0
    a2, b2, c2, d2 = _beside(ring, a, 1), _beside(ring, b, 1), _beside(ring, c, 1), _beside(ring, d, 1)
    gain = 0.0
    for one, old, new in ((a, a2, c2), (b, b2, d2), (c, c2, a2), (d, d2, b2)):
        gain += _cost(tables, ring, one, old) - _cost(tables, ring, one, new)
    if not gain > -math.inf:
        return 0.0
    logged = ring.tally.logged
    _flip(ring, a, a2, d, d2)
    _flip(ring, a, d, c2, c)
    _flip(ring, d, c, b2, b)
    _flip(ring, c, b, a2, d2)
    _wake(ring, logged)
    return gain


@inline
def _adopt(ring: Ring, order: Array) -> None:
    ring.order[:], ring.tally.logged, ring.tally.work = order, 0, 0
    for place in range(len(order)):
        ring.place[order[place]] = place


@kernel
def shake(tables: Any, ring: Ring, order: Array, shaking: Shaking, stop: Array) -> int:
    """Kick the tour and mend it, by simulated annealing, and log each change that stays as a run of flips and a row of
    NONE. Returns how many of the starts it has tried."""
    seed(shaking.seed)
    _adopt(ring, order)
    tally, tried = ring.tally, 0
    tally.rounding, tally.most_work = shaking.rounding, shaking.work + shaking.work // 2
    while tally.work < shaking.work and _has_room(ring) and not fresh(stop, 0):
        logged, gain = tally.logged, 0.0
        if shaking.kicks:
            gain = _kick(tables, ring, shaking.starts[below(len(shaking.starts))])
        elif tried < len(shaking.starts):
            ring.queue[0], tally.queued = shaking.starts[tried], 1
        else:
            break
        gain, tried, tally.work = gain + _descend(tables, ring, shaking.depth), tried + 1, tally.work + 10
        if (abs(gain) <= shaking.rounding and below(4)) or -gain > shaking.temperature * exponential():
            _go_back(ring, logged)
        elif tally.logged > logged:
            ring.log[tally.logged, :], tally.logged = NONE, tally.logged + 1
    return tried


@kernel
def repeat(ring: Ring, order: Array, log: Array) -> None:
    """Make each of the logged changes to ``order`` that still finds its edges, running as they did."""
    _adopt(ring, order)
    start, fits = 0, True
    for index in range(len(log)):
        a, b, c, d = log[index, 0], log[index, 1], log[index, 2], log[index, 3]
        if a == NONE:
            start, fits = index + 1, True
        elif fits:
            way = 1 if _beside(ring, a, 1) == b else -1
            fits = _beside(ring, a, way) == b and _beside(ring, c, way) == d
            if fits:
                _turn(ring, a, b, c, d)
            else:
                _undo(ring, log[start:index])

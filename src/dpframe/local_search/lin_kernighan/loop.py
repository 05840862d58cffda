"""Chained Lin-Kernighan search on one tour, for hooks under which a move costs the same wherever it comes.

A step exchanges up to three edges, as in Helsgaun's variant. In a directed tour, it only lets two paths change places.
Every change is made of *flips*, which are logged, so that they can be undone, or repeated on another thread's tour.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from dpframe.engines.cpu.workspace import record
from dpframe.model.actions import DIRECT
from dpframe.model.data.instance import Array
from dpframe.native import Struct, fresh, kernel, subroutine
from dpframe.native.random import below, exponential, seed
from dpframe.tracing.lowered import advance, initial
from dpframe.tracing.queries import FAULT, Seen

NONE = -1
CANDIDATES = 7
NO_CANDIDATE = np.array((NONE, np.inf), [("node", np.int64), ("cost", float)])
DEPTH = 8
"""The most steps in a chain."""
RESERVE = 68
"""The rows of the log that a chain and a kick must find free."""
FLIPS = 200_000
"""That a call may log."""
FAULTS = FAULT + 1
"""The cells of ``Tour.control``."""
NEAREST = 4
"""So many neighbours are candidates in any case."""
WALK = 8
"""The steps between the places where a kick cuts the tour."""
SKIP = 10
"""A fresh tour passes over one in so many nearest nodes."""
ROUNDING = 1e-9
FLIP_WORK = 8
"""So many swaps take as long as one move through the hooks."""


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


class Tour(Struct):
    def __init__(self, candidates: Array, directed: bool) -> None:
        self.directed = directed
        self.candidates = candidates
        """(n, CANDIDATES), for all tours: the nodes that each may be joined to and what that costs, cheapest first."""
        self.order = np.zeros(len(candidates), np.int32)
        self.place, self.queue, self.active = np.zeros((3, len(candidates) + 1), np.int32)
        self.added = np.zeros((2 * DEPTH, 2), np.int32)
        """The edges that the chain under way has added."""
        self.log, self.control = np.empty((FLIPS, 4), np.int32), np.zeros(FAULTS, np.int64)
        self.tally = record({"work": int, "most_work": int, "logged": int, "queued": int, "rounding": float})


class Step(NamedTuple):
    """It adds the edges (t2, t3) and (t4, t5), and removes (t3, t4) and (t5, t6). If t5 is NONE, it ends at t4."""

    gain: float
    t3: int
    t4: int
    t5: int
    t6: int


def arc_cost(tables: Any, tour: Tour, node: int, to: int) -> float:
    seen = Seen(tour.control[FAULTS:].view(np.uint64), tour.order, tour.place, tour.control, 0, 0, 0, 0)
    feasible, state = advance(tables, seen, initial(tables), node, to, DIRECT)
    return float(state[0]) if feasible else math.inf


@kernel
def choose_candidates(tables: Any, tour: Tour, near: Array) -> bool:
    """The nearest, and then those that no candidate lies on the way to, which reach out of a cluster or a line.

    Returns whether any costs more one way than the other, which the hooks may have though the distances do not.
    """
    directed = False
    for node in range(len(near)):
        own, count = tour.candidates[node], 0
        for other in near[node]:
            cost, wanted = arc_cost(tables, tour, node, other), count < len(own)
            if wanted and count >= NEAREST:
                for earlier in own[:count]:
                    wanted &= arc_cost(tables, tour, earlier.node, other) >= cost
            if wanted and cost < math.inf:
                place, count = count, count + 1
                while place and own[place - 1].cost > cost:
                    own[place], place = own[place - 1], place - 1
                own[place].node, own[place].cost = other, cost
                directed |= abs(arc_cost(tables, tour, other, node) - cost) > ROUNDING * abs(cost)
    return directed


@kernel
def nearest_neighbour_tour(tables: Any, tour: Tour, near: Array, order: Array, value: int) -> None:
    """Sort ``order`` into a tour from its first node, which now and then passes over the nearest node."""
    seed(value)
    load(tour, order)
    for place in range(1, len(order)):
        node, best = order[place - 1], NONE
        for other in near[node]:
            if tour.place[other] >= place and (best == NONE or not below(SKIP)):
                best = other
            elif tour.place[other] >= place:
                break
        if best == NONE:
            least, best = math.inf, order[place]
            for other in order[place:]:
                cost = arc_cost(tables, tour, node, other)
                if cost < least:
                    least, best = cost, other
        order[tour.place[best]], tour.place[order[place]] = order[place], tour.place[best]
        order[place], tour.place[best] = best, place


def _next(tour: Tour, node: int, way: int) -> Any:
    """``way`` is 1 or -1."""
    place = tour.place[node] + way
    return tour.order[0 if place == len(tour.order) else len(tour.order) - 1 if place < 0 else place]


def _steps_to(tour: Tour, origin: int, node: int, way: int) -> Any:
    steps = (tour.place[node] - tour.place[origin]) * way
    return steps + len(tour.order) if steps < 0 else steps


@subroutine
def _two_opt(tour: Tour, a: int, b: int, c: int, d: int) -> None:
    """Replace the edges (a, b) and (c, d), which run the same way, by (a, c) and (b, d)."""
    order, place, size = tour.order, tour.place, len(tour.order)
    if _next(tour, a, 1) != b:
        a, b, c, d = d, c, b, a
    low, high, count = place[b], place[c], _steps_to(tour, b, c, 1) + 1
    if 2 * count > size and not tour.directed:
        low, high, count = place[d], place[a], size - count
    tour.tally.work += 1 + count // (2 * FLIP_WORK)
    for _ in range(count // 2):
        one, other = order[high], order[low]
        order[low], order[high], place[one], place[other] = one, other, low, high
        low, high = low + 1 if low + 1 < size else 0, high - 1 if high else size - 1


def _flip(tour: Tour, a: int, b: int, c: int, d: int) -> None:
    if b != c and (a != d or tour.directed):
        _two_opt(tour, a, b, c, d)
        entry = tour.log[tour.tally.logged]
        entry[0], entry[1], entry[2], entry[3] = a, b, c, d
        tour.tally.logged += 1


def _undo(tour: Tour, log: Array) -> None:
    for index in range(len(log) - 1, -1, -1):
        _two_opt(tour, log[index, 0], log[index, 2], log[index, 1], log[index, 3])


@subroutine
def _roll_back(tour: Tour, logged: int) -> None:
    _undo(tour, tour.log[logged : tour.tally.logged])
    tour.tally.logged = logged


def _activate(tour: Tour, since: int) -> None:
    """Queue the ends of the edges that have changed."""
    for index in range(since, tour.tally.logged):
        for node in tour.log[index]:
            if not tour.active[node]:
                tour.queue[tour.tally.queued], tour.active[node] = node, True
                tour.tally.queued += 1


def _is_new(added: Array, one: int, other: int) -> bool:
    found = False
    for index in range(len(added)):
        found |= (added[index, 0] == min(one, other)) & (added[index, 1] == max(one, other))
    return found


def _best_step(tables: Any, tour: Tour, t1: int, t2: int, gain: float, least: float, added: Array) -> tuple[bool, Step]:
    """The first step that closes the tour with more than ``least`` gained, or else the best one to go on from."""
    way, best = 1 if _next(tour, t1, 1) == t2 else -1, Step(-math.inf, NONE, NONE, NONE, NONE)
    for third in tour.candidates[t2]:
        t3 = third.node
        if gain <= third.cost:
            break
        if t3 == t1 or t3 == _next(tour, t2, way):
            continue
        for side in range(int(tour.directed), 2):
            t4 = _next(tour, t3, way if side else -way)
            second, span = gain - third.cost + arc_cost(tables, tour, t4, t3), _steps_to(tour, t2, t3, way)
            tour.tally.work += 2
            if not side and second - arc_cost(tables, tour, t4, t1) > least:
                return True, Step(second, t3, t4, NONE, NONE)
            for fifth in tour.candidates[t4]:
                t5 = fifth.node
                if second <= fifth.cost:
                    break
                inside = _steps_to(tour, t2, t5, way) <= span
                if t5 == t1 or t5 == _next(tour, t4, 1) or t5 == _next(tour, t4, -1) or (side and not inside):
                    continue
                for end in range(2 if side and not tour.directed else 1):
                    t6 = _next(tour, t5, way if inside and not end else -way)
                    if t6 == t1:
                        continue
                    tour.tally.work += 2
                    last = second - fifth.cost + arc_cost(tables, tour, t6, t5)
                    if last - arc_cost(tables, tour, t6, t1) > least:
                        return True, Step(last, t3, t4, t5, t6)
                    promising = last > best.gain and last > tour.candidates[t6, 0].cost
                    if promising and not (_is_new(added, t3, t4) or _is_new(added, t5, t6)):
                        best = Step(last, t3, t4, t5, t6)
    return False, best


def _take(tour: Tour, t1: int, t2: int, step: Step) -> None:
    (_, t3, t4, t5, t6), way = step, 1 if _next(tour, t1, 1) == t2 else -1
    if _next(tour, t4, way) == t3:
        _flip(tour, t1, t2, t4, t3)
        if t5 != NONE:
            _flip(tour, t1, t4, t6, t5)
    elif _next(tour, t5, way) == t6:
        _flip(tour, t1, t2, t3, t4)
        _flip(tour, t1, t3, t6, t5)
        _flip(tour, t3, t5, t2, t4)
    else:
        _flip(tour, t1, t2, t6, t5)
        _flip(tour, t2, t5, t3, t4)


def _chain(tables: Any, tour: Tour, t1: int, t2: int) -> float:
    """Remove an edge and take steps until the tour is shorter. Returns by how much, or 0 with the tour as it was."""
    logged, gain = tour.tally.logged, arc_cost(tables, tour, t2, t1)
    least = ROUNDING * abs(gain) + tour.tally.rounding
    for level in range(DEPTH):
        closes, step = _best_step(tables, tour, t1, t2, gain, least, tour.added[: 2 * level])
        if not closes and (step.t3 == NONE or level == DEPTH - 1):
            break
        _take(tour, t1, t2, step)
        if closes:
            _activate(tour, logged)
            return step.gain - arc_cost(tables, tour, step.t4 if step.t5 == NONE else step.t6, t1)
        for row, one, other in ((2 * level, t2, step.t3), (2 * level + 1, step.t4, step.t5)):
            tour.added[row, 0], tour.added[row, 1] = min(one, other), max(one, other)
        t2, gain = step.t6, step.gain
    _roll_back(tour, logged)
    return 0.0


def _has_room(tour: Tour) -> bool:
    """A descent from a poor tour could go on through all of it."""
    return bool(tour.tally.logged + RESERVE < len(tour.log) and tour.tally.work < tour.tally.most_work)


@subroutine
def _descend(tables: Any, tour: Tour) -> float:
    """Empty the queue. Returns the gain."""
    tally, gain = tour.tally, 0.0
    while tally.queued:
        tally.queued -= 1
        node = tour.queue[tally.queued]
        tour.active[node] = False
        for way in (1, -1):
            if _has_room(tour) and (way < 0 or not tour.directed):
                gain += _chain(tables, tour, node, _next(tour, node, way))
    return gain


def _kick(tables: Any, tour: Tour, a: int) -> float:
    """A double bridge, at ``a`` and three nodes not far from it. Returns the gain."""
    b = c = d = node = a
    for _ in range(3):
        for _ in range(WALK):
            other = tour.candidates[node, below(tour.candidates.shape[1])].node
            node = other if other != NONE else _next(tour, node, 1 - 2 * below(2))
        b, c, d = c, d, node
    for _ in range(2):
        b, c = (c, b) if _steps_to(tour, a, b, 1) > _steps_to(tour, a, c, 1) else (b, c)
        c, d = (d, c) if _steps_to(tour, a, c, 1) > _steps_to(tour, a, d, 1) else (c, d)
    if a == b or b == c or c == d:
        return 0.0
    a2, b2, c2, d2 = _next(tour, a, 1), _next(tour, b, 1), _next(tour, c, 1), _next(tour, d, 1)
    gain = 0.0
    for one, old, new in ((a, a2, c2), (b, b2, d2), (c, c2, a2), (d, d2, b2)):
        gain += arc_cost(tables, tour, one, old) - arc_cost(tables, tour, one, new)
    if not gain > -math.inf:
        return 0.0
    logged = tour.tally.logged
    _flip(tour, a, a2, d, d2)
    _flip(tour, a, d, c2, c)
    _flip(tour, d, c, b2, b)
    _flip(tour, c, b, a2, d2)
    _activate(tour, logged)
    return gain


def load(tour: Tour, order: Array) -> None:
    tour.order[:], tour.tally.logged, tour.tally.work = order, 0, 0
    for place in range(len(order)):
        tour.place[order[place]] = place


@kernel
def chained_search(tables: Any, tour: Tour, order: Array, params: KickParams, stop: Array) -> int:
    """Kick the tour and descend, by simulated annealing, and log each change that stays as a run of flips and a row of
    NONE. Returns how many of the starts it has tried."""
    seed(params.seed)
    load(tour, order)
    tally, tried = tour.tally, 0
    tally.rounding, tally.most_work = params.rounding, params.work + params.work // 2
    while tally.work < params.work and _has_room(tour) and not fresh(stop, 0):
        logged, gain = tally.logged, 0.0
        if params.kicks:
            gain = _kick(tables, tour, params.starts[below(len(params.starts))])
        elif tried < len(params.starts):
            tour.queue[0], tally.queued = params.starts[tried], 1
        else:
            break
        gain, tried, tally.work = gain + _descend(tables, tour), tried + 1, tally.work + 10
        if (abs(gain) <= params.rounding and below(4)) or -gain > params.temperature * exponential():
            _roll_back(tour, logged)
        elif tally.logged > logged:
            tour.log[tally.logged, :], tally.logged = NONE, tally.logged + 1
    return tried


@kernel
def apply_flips(tour: Tour, order: Array, log: Array) -> None:
    """Make each of the logged changes to ``order`` that still finds its edges, running as they did."""
    load(tour, order)
    start, fits = 0, True
    for index in range(len(log)):
        a, b, c, d = log[index, 0], log[index, 1], log[index, 2], log[index, 3]
        if a == NONE:
            start, fits = index + 1, True
        elif fits:
            way = 1 if _next(tour, a, 1) == b else -1
            fits = _next(tour, a, way) == b and _next(tour, c, way) == d
            if fits:
                _two_opt(tour, a, b, c, d)
            else:
                _undo(tour, log[start:index])

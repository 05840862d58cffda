"""When and how anytime search exchanges the edges of a single tour, whose moves cost the same wherever they come."""

from __future__ import annotations

import math

import numpy as np

from dpframe.local_search.incumbent import Incumbent
from dpframe.local_search.lin_kernighan.ring import Shaking
from dpframe.model.actions import DIRECT, action_to, node_of
from dpframe.model.instance import Array
from dpframe.search.executor import Stretch, Workers, allot
from dpframe.search.preparation import Preparation
from dpframe.search.reinsertion import STATES_PER_ROUND, Stride
from dpframe.search.scale import Scale

# All are tuned on generated instances.
SHARE = 0.8
"""Of the work of the rounds."""
HEAT = (0.25, 0.02)
"""The first and last temperatures of a cycle, in typical edges."""
DEPTH = 8
MOVES_PER_STATE = 150
STRETCH = 2500
"""The nodes for each piece. There are at least two."""
ROUNDS, LARGE_ROUNDS = 8, 32
"""Of one piece. Each begins by copying the tour, so those of a large one are longer."""


def as_actions(order: Array) -> Array:
    """The moves of the tour that takes all nodes in this cyclic order."""
    return np.asarray(action_to(np.roll(order, -int(order.argmin()))[1:], DIRECT))


class LinKernighan:
    """Each piece changes its own copy of the whole tour, starting from one stretch of it. The changes are then made to
    one tour, as far as they still fit."""

    def __init__(self, prepared: Preparation, workers: Workers, scale: Scale) -> None:
        self._prepared, self._workers = prepared, workers
        self._rounding = 1e-9 * scale.unit
        self._untried = np.ones(prepared.problem.size, bool)
        """The nodes from which no descent has started yet. Kicks wait for them."""
        self.usable, self.share = True, 1.0 if prepared.large else SHARE

    def run(self, incumbent: Incumbent, most: float, temperature: float, rng: np.random.Generator) -> Stride | None:
        """At ``most`` so many rounds. None if the budget ends before any piece is done."""
        order = np.append(0, node_of(incumbent.tour)).astype(np.int32)
        count, kicks = max(2, len(order) // STRETCH // 2 * 2), not self._untried.any()
        stretches = np.array_split(np.roll(order, rng.integers(len(order))), count)
        starts = stretches if kicks else [nodes[self._untried[nodes]] for nodes in stretches]
        allowed = allot(LARGE_ROUNDS if self._prepared.large else ROUNDS, count, most)
        params, pieces = (float(temperature * kicks), self._rounding, DEPTH), []
        for nodes, rounds in zip(starts, allowed, strict=False):
            work = rounds * STATES_PER_ROUND * MOVES_PER_STATE
            pieces.append(Stretch(order, Shaking(nodes, kicks, int(rng.integers(2**62)), work, *params)))
        exchanger = self._workers.executor.exchanger
        if not (changes := self._workers.do(pieces)):
            return None
        for nodes, done in zip(starts, changes, strict=False):
            self._untried[nodes[: done.tried]] = False
        tour = as_actions(exchanger.merged(order, changes))
        if self._prepared.plain_engine.replay(tour)[0] == math.inf:
            self.usable, tour = False, incumbent.tour
        states = sum(done.work for done in changes) // MOVES_PER_STATE
        return Stride(tour, tour, states, sum(allowed[: len(changes)]))

"""When and how anytime search runs Lin-Kernighan on a single tour, whose moves cost the same wherever they come."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpframe.engines.cpu import CompiledEngine
from dpframe.guidance.neighbours import contrast
from dpframe.local_search.context import Context
from dpframe.local_search.incumbent import Incumbent, as_actions
from dpframe.local_search.lin_kernighan import loop
from dpframe.local_search.lin_kernighan.loop import KickParams
from dpframe.local_search.workers import STATES_PER_ROUND, BatchResult, Task, Workers, allot
from dpframe.model.actions import node_of
from dpframe.model.data.arrays import as_array
from dpframe.model.data.instance import Array
from dpframe.native import pack
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Spares
from dpframe.tracing.queries import raise_fault

# All are tuned on generated instances.
SHARE = 0.8
"""Of the work of the rounds."""
MOVES_PER_STATE = 150
NODES_PER_TASK = 2500
"""There are at least two tasks."""
ROUNDS, LARGE_ROUNDS = 8, 32
"""Of one task. Each begins by copying the tour, so those of a large one are longer."""
RESTARTS, RESTART_MOVES = 8, 1500
"""How many there are, and the work for each node that their descent and their kicks each get."""


class Changes(NamedTuple):
    log: Array
    tried: int
    """How many of its starts the task came to."""
    work: int


class TourKernels:
    """Several threads may use them at once."""

    def __init__(self, context: Context) -> None:
        assert isinstance(context.plain_engine, CompiledEngine)
        self._engine = engine = context.plain_engine
        self._search = loop.chained_search.given(engine.lowered.source)
        candidates = np.full((context.problem.size, loop.CANDIDATES), loop.NO_CANDIDATE)
        self._tours = Spares(lambda: pack(loop.Tour(candidates)))
        with self._tours.lent() as tour:
            loop.choose_candidates.given(engine.lowered.source)(engine.tables, tour, context.near)

    def run(self, order: Array, params: KickParams, budget: Budget) -> Changes:
        """``order`` is the tour, as an order of all nodes."""
        with self._tours.lent() as packed:
            tour, tried = packed.value, self._search(self._engine.tables, packed, order, params, budget.flag)
            raise_fault(self._engine.model, tour.control)
            return Changes(tour.log[: tour.tally["logged"]].copy(), tried, int(tour.tally["work"]))

    def merged(self, order: Array, changes: Sequence[Changes]) -> Array:
        """``order`` after the changes that several tasks have made to it, but for those that earlier ones spoil."""
        with self._tours.lent() as tour:
            loop.apply_flips(tour, order, np.concatenate([each.log for each in changes]))
            return np.array(tour.value.order)


class LinKernighan:
    """Each task changes its own copy of the whole tour, starting from one segment of it. The changes are then made to
    one tour, as far as they still fit."""

    TEMPERATURES = (0.25, 0.02)
    """The first and last of a cycle, in typical edges."""

    def __init__(self, workers: Workers, unit: float) -> None:
        self._context, self._workers, self._rounding = workers.context, workers, 1e-9 * unit
        self._untried = np.ones(self._context.problem.size, bool)
        """The nodes from which no descent has started yet. Kicks wait for them."""
        self.usable = True

    def share(self, incumbent: Incumbent) -> float:
        return 1.0 if self._context.large else SHARE

    def run(self, base: Incumbent, most: float, temperature: float, rng: np.random.Generator) -> BatchResult | None:
        """At ``most`` so many rounds. None if the budget ends before any task is done."""
        order = np.append(0, node_of(base.tour)).astype(np.int32)
        count, kicks = max(2, len(order) // NODES_PER_TASK // 2 * 2), not self._untried.any()
        segments = np.array_split(np.roll(order, rng.integers(len(order))), count)
        starts = segments if kicks else [nodes[self._untried[nodes]] for nodes in segments]
        allowed = allot(LARGE_ROUNDS if self._context.large else ROUNDS, count, most)
        temperature, tasks = float(temperature) if kicks else 0.0, []
        for nodes, rounds in zip(starts, allowed, strict=False):
            seed, work = int(rng.integers(2**62)), rounds * STATES_PER_ROUND * MOVES_PER_STATE
            tasks.append(Task(TourKernels, (order, KickParams(nodes, kicks, seed, work, temperature, self._rounding))))
        kernels = self._context.kernels(TourKernels)
        if not (changes := self._workers.run(tasks)):
            return None
        for nodes, done in zip(starts, changes, strict=False):
            self._untried[nodes[: done.tried]] = False
        tour = as_actions(kernels.merged(order, changes))
        if self._context.plain_engine.replay(tour)[0] == math.inf:
            self.usable, tour = False, base.tour
        states = sum(done.work for done in changes) // MOVES_PER_STATE
        return BatchResult(tour, tour, states, sum(allowed[: len(changes)]))


def random_restarts(workers: Workers, most: float, rng: np.random.Generator) -> list[Array]:
    """The tours of at ``most`` so many short searches, each from a random order. Kicks are local, so on few nodes
    several such searches reach the optimum far sooner than one long one."""
    context, size = workers.context, workers.context.problem.size
    unit, kernels = contrast(as_array(context.problem.distance), context.near), context.kernels(TourKernels)
    orders = [rng.permutation(size).astype(np.int32) for _ in range(RESTARTS)][: int(min(RESTARTS, most))]
    temperature = LinKernighan.TEMPERATURES[-1] * unit
    for kicks in (False, True):
        tasks = [
            Task(TourKernels, (order, KickParams(order, kicks, seed, RESTART_MOVES * size, temperature, 1e-9 * unit)))
            for order, seed in zip(orders, rng.integers(2**62, size=RESTARTS).tolist(), strict=False)
        ]
        orders = [kernels.merged(order, [done]) for order, done in zip(orders, workers.run(tasks), strict=False)]
    return [as_actions(order) for order in orders]

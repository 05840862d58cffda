"""When and how anytime search runs Lin-Kernighan on a single tour, whose moves cost the same wherever they come."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpframe.engines.cpu import CompiledEngine
from dpframe.guidance.neighbours import contrast
from dpframe.local_search.context import Context
from dpframe.local_search.incumbent import Incumbent, as_actions, as_order
from dpframe.local_search.lin_kernighan import loop
from dpframe.local_search.lin_kernighan.loop import KickParams
from dpframe.local_search.workers import STATES_PER_ROUND, BatchResult, Task, Workers, allot
from dpframe.model.data.arrays import as_array
from dpframe.model.data.instance import Array
from dpframe.native import pack
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Spares
from dpframe.tracing.queries import raise_fault

# All are tuned on generated instances.
SHARE = 0.8
"""Of the work of the rounds, where the problem names subproblems."""
MOVES_PER_STATE = 150
CALL_MOVES = 8000
"""A call of a kernel from Python takes about as long as this many moves."""
NODES_PER_TASK = 2500
"""There are at least two tasks."""
ROUNDS, LARGE_ROUNDS = 8, 32
"""Of one task. Each begins by copying the tour, so those of a large one are longer."""
RESTARTS, RESTART_MOVES = 8, 1500
"""How many a small tour begins with, and the work for each node that their kicks get."""
RESTART_NODES = 2000
"""Those of a larger tour have no more nodes than this between them."""
DESCENT_MOVES = 3000
"""The most work for each node that the descent of a fresh tour gets."""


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
        self._near, source = context.near, engine.lowered.source
        self._search, self._construct = loop.chained_search.given(source), loop.nearest_neighbour_tour.given(source)
        self.candidates = np.full((context.problem.size, loop.CANDIDATES), loop.NO_CANDIDATE)
        tour = loop.Tour(self.candidates, directed=False)
        directed = loop.choose_candidates.given(source)(engine.tables, tour, context.near)
        raise_fault(engine.model, tour.control)
        self.directed = directed or not context.problem.symmetric
        self._tours = Spares(lambda: pack(loop.Tour(self.candidates, self.directed)))

    def run(self, order: Array, params: KickParams, budget: Budget) -> Changes:
        """``order`` is the tour, as an order of all nodes."""
        with self._tours.lent() as packed:
            tour, tried = packed.value, self._search(self._engine.tables, packed, order, params, budget.flag)
            raise_fault(self._engine.model, tour.control)
            return Changes(tour.log[: tour.tally["logged"]].copy(), tried, int(tour.tally["work"]))

    def nearest_neighbour_tour(self, rng: np.random.Generator) -> Array:
        order = rng.permutation(len(self._near)).astype(np.int32)
        with self._tours.lent() as tour:
            self._construct(self._engine.tables, tour, self._near, order, int(rng.integers(2**62)))
        return order

    def merged(self, order: Array, changes: Sequence[Changes]) -> Array:
        """``order`` after the changes that several tasks have made to it, but for those that earlier ones spoil."""
        with self._tours.lent() as tour:
            loop.apply_flips(tour, order, np.concatenate([each.log for each in changes]))
            return np.array(tour.value.order)


class FreshTours:
    """Short searches that owe nothing to each other."""

    def __init__(self, context: Context) -> None:
        self._kernels = context.kernels(TourKernels)
        self._unit = contrast(as_array(context.problem.distance), context.near)

    def run(self, seed: int, moves: int, budget: Budget) -> tuple[Array, int]:
        """A tour, whose kicks get so many ``moves`` for each node, and all the work that it took."""
        rng, work = np.random.default_rng(seed), 0
        order, temperature = self._kernels.nearest_neighbour_tour(rng), LinKernighan.TEMPERATURES[-1] * self._unit
        for kicks, each in ((False, DESCENT_MOVES), (True, moves)):
            params = KickParams(rng.permutation(order), kicks, seed, each * len(order), temperature, 1e-9 * self._unit)
            changes = self._kernels.run(order, params, budget)
            order, work = self._kernels.merged(order, [changes]), work + changes.work + CALL_MOVES
        return order, work


def fresh_tours(workers: Workers, count: int, moves: int, rng: np.random.Generator) -> list[tuple[Array, int]]:
    return workers.run([Task(FreshTours, (seed, moves)) for seed in rng.integers(2**62, size=count).tolist()])


class LinKernighan:
    """Each task changes its own copy of the whole tour, starting from one segment of it. The changes are then made to
    one tour, as far as they still fit."""

    TEMPERATURES = (0.25, 0.02)
    """The first and last of a cycle, in typical edges."""

    def __init__(self, workers: Workers, unit: float) -> None:
        self._context, self._workers, self._rounding = workers.context, workers, 1e-9 * unit
        self._untried = np.ones(self._context.problem.size, bool)
        """The nodes from which no descent has started yet. Kicks wait for them."""
        self._work = 0
        self.usable = True

    @property
    def has_led(self) -> bool:
        """Whether it has had its turn. The more nodes, the longer a population takes to catch up with one tour."""
        return self._work >= len(self._untried) ** 2 and not self._untried.any()

    def share(self, incumbent: Incumbent) -> float:
        return SHARE if self._context.names_parts and not self._context.large else 1.0

    def run(self, base: Incumbent, most: float, temperature: float, rng: np.random.Generator) -> BatchResult | None:
        """At ``most`` so many rounds. None if the budget ends before any task is done."""
        order = as_order(base.tour)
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
        work = sum(done.work for done in changes)
        self._work += work
        return BatchResult(tour, tour, work // MOVES_PER_STATE, sum(allowed[: len(changes)]))


def random_restarts(workers: Workers, most: float, rng: np.random.Generator) -> list[Array]:
    """The tours of at ``most`` so many short searches. Kicks are local, so on few nodes several such searches reach the
    optimum far sooner than one long one."""
    count = int(min(RESTARTS, RESTART_NODES // workers.context.problem.size, most))
    return [as_actions(order) for order, _ in fresh_tours(workers, count, RESTART_MOVES, rng)]

"""When and how anytime search breeds tours. Each population is bred until it stalls, and the next is twice as large.

The incumbent is no member, since all would soon be like it. It takes what it can from one member after each step, so
it improves long before the population does, and keeps what earlier ones found.
"""

import numpy as np

from dpframe.engines.cpu import CompiledEngine
from dpframe.local_search.context import Context
from dpframe.local_search.edge_assembly import loop
from dpframe.local_search.edge_assembly.loop import CrossParams
from dpframe.local_search.incumbent import Incumbent, as_actions, as_order
from dpframe.local_search.lin_kernighan.driver import CALL_MOVES, MOVES_PER_STATE, ROUNDS, TourKernels, fresh_tours
from dpframe.local_search.workers import STATES_PER_ROUND, BatchResult, Workers
from dpframe.model.data.instance import Array
from dpframe.native import pack
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Spares
from dpframe.tracing.queries import raise_fault

# All are tuned on generated instances.
FIRST_POPULATION, LARGEST_POPULATION = 16, 256
FRESH, FRESH_MOVES = 8, 100
"""The tours that one step adds to a population, and the work for each node that their kicks get."""
CHILDREN = 10
"""Of one brood."""
NODES_PER_BROOD = 1200
"""In a long tour, most children change different places, so each pair has several broods."""
PAIRS_PER_TASK = 4
PATIENCE = 3
"""A population has stalled after so many generations without a gain."""


class CrossKernels:
    """Several threads may use them at once."""

    def __init__(self, context: Context) -> None:
        assert isinstance(context.plain_engine, CompiledEngine)
        self._engine, tours = context.plain_engine, context.kernels(TourKernels)
        self._cross = loop.cross.given(self._engine.lowered.source)
        self._assemblies = Spares(lambda: pack(loop.Assembly(tours.candidates, tours.directed)))

    def run(self, orders: Array, others: Array, params: CrossParams, budget: Budget) -> int:
        """Replace each of ``orders`` by its offspring with that row of ``others``. Returns the work."""
        with self._assemblies.lent() as assembly:
            work = self._cross(self._engine.tables, assembly, orders, others, params, budget.flag)
            raise_fault(self._engine.model, assembly.value.tour.control)
            return int(work) + CALL_MOVES


def cross_params(population: Array, children: int, broods: int, seed: int, rounding: float) -> CrossParams:
    successors, counts = np.empty_like(population), np.arange(len(population) + 2)
    np.put_along_axis(successors, population, np.roll(population, -1, axis=1), axis=1)
    return CrossParams(successors.T.copy(), -counts * np.log(np.maximum(counts, 1)), children, broods, seed, rounding)


class EdgeAssembly:
    def __init__(self, workers: Workers, unit: float) -> None:
        self._context, self._workers, self._rounding = workers.context, workers, 1e-9 * unit
        self._founders = self._orders = np.empty((0, self._context.problem.size), np.int32)
        """The population as it began, and as it is. Each tour is an order of all nodes."""
        self._wanted, self._stalls = FIRST_POPULATION, 0

    def run(self, base: Incumbent, most: float, rng: np.random.Generator) -> BatchResult | None:
        """Whole steps, which count as at ``most`` so many rounds. None if the budget ends."""
        tour, states = base.tour, 0
        while states < min(ROUNDS, most) * STATES_PER_ROUND:
            tour, work = self._step(tour, rng)
            states += work // MOVES_PER_STATE
            if self._workers.budget.ended():
                return None
        rounds = int(min(most, states // STATES_PER_ROUND))
        return BatchResult(tour, tour, states, rounds, [as_actions(self._orders[-1])])

    def _step(self, tour: Array, rng: np.random.Generator) -> tuple[Array, int]:
        """Some fresh tours or one generation. Returns what that makes of the incumbent, and the work."""
        if self._stalls == PATIENCE:
            # Fresh tours take longer than their breeding, so half of the next founders are old ones.
            self._wanted, self._stalls = min(2 * self._wanted, LARGEST_POPULATION), 0
            self._founders = self._founders[-self._wanted // 2 :]
        if len(self._founders) < self._wanted:
            work, donors = self._grow(rng), FRESH
        else:
            work, donors = self._breed(rng), self._wanted if self._stalls == PATIENCE else 1
        for donor in self._orders[-donors:]:
            tour, merging = self._merged(tour, as_actions(donor), rng)
            work += merging
        return tour, work

    def _grow(self, rng: np.random.Generator) -> int:
        """Returns the work."""
        fresh = fresh_tours(self._workers, FRESH, FRESH_MOVES, rng)
        self._founders = self._orders = np.vstack([self._founders, *(order for order, _ in fresh)])
        return sum(work for _, work in fresh)

    def _breed(self, rng: np.random.Generator) -> int:
        """In a random ring, each tour gives way to its offspring with the next. Returns the work."""
        parents, broods = rng.permutation(self._orders), 1 + self._context.problem.size // NODES_PER_BROOD
        self._orders, others = parents.copy(), np.roll(parents, 1, axis=0)
        params = cross_params(parents, CHILDREN, broods, int(rng.integers(2**62)), self._rounding)
        kernels, budget = self._context.kernels(CrossKernels), self._workers.budget

        def cross(first: int) -> int:
            rows = slice(first, first + PAIRS_PER_TASK)
            return kernels.run(self._orders[rows], others[rows], params._replace(seed=params.seed + first), budget)

        # A generation is too short to be worth sending to other processes.
        work = sum(self._workers.team.map(cross, range(0, len(parents), PAIRS_PER_TASK)))
        self._stalls = self._stalls + 1 if np.array_equal(parents, self._orders) else 0
        return work

    def _merged(self, one: Array, other: Array, rng: np.random.Generator) -> tuple[Array, int]:
        """The cheaper of two tours, with each cycle of the other that shortens it. And the work."""
        ranked = sorted((one, other), key=lambda tour: self._context.plain_engine.replay(tour)[0])
        orders = np.array([as_order(tour) for tour in ranked])
        params = cross_params(orders[:1], 1, len(one), int(rng.integers(2**62)), self._rounding)
        work = self._context.kernels(CrossKernels).run(orders[:1], orders[1:], params, self._workers.budget)
        return as_actions(orders[0]), work

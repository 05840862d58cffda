"""One call of the kernel of ruin and recreate, as a task for any thread or process."""

import numpy as np

from dpframe.engines.cpu import CompiledEngine
from dpframe.local_search.context import Context
from dpframe.local_search.ruin_recreate.loop.anneal import anneal
from dpframe.local_search.ruin_recreate.loop.pairs import classify_stops
from dpframe.local_search.ruin_recreate.plan import BEST, TALLY, TOUR, Plan, RuinParams, Shared, Subplan
from dpframe.model.data.instance import Array
from dpframe.native import pack
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Spares
from dpframe.tracing.lowering import for_routes
from dpframe.tracing.queries import raise_fault

MOVES_PER_STATE, EXACT_MOVES_PER_STATE = 40, 80
"""The work that takes as long as one state of a pass."""


class RuinResult:
    """Where a run of iterations ended, and the best plan on its way."""

    def __init__(self, plan: Plan, states: int) -> None:
        tally = dict(zip(TALLY, plan.tally.item(), strict=True))
        self.last, self.best = plan.rows[TOUR, : tally["length"]].copy(), plan.rows[BEST, : tally["best_length"]].copy()
        self.states = states
        """Those of a pass that would take as long."""
        self.last_gain, self.best_gain = (tally["first_cost"] - tally[cost] for cost in ("last_cost", "best_cost"))
        """How much less each costs than the plan that the run began with."""
        self.absences = plan.nodes["absences"][plan.lists["stop"][: tally["stops"]]]
        """As in the subplan, counted up."""
        self.coupled = bool(tally["coupled"])
        """Whether the routes turned out to depend on each other. Unless that was known, neither plan can be trusted."""


class RuinKernels:
    """Takes a few stops out of a plan and puts each back where it adds least. Several threads may use it at once."""

    def __init__(self, context: Context) -> None:
        self._model = context.plain_model
        assert isinstance(context.plain_engine, CompiledEngine)
        lowered, moves = for_routes(context.plain_engine.lowered), self._model.moves
        self._tables, self._anneal = pack(lowered.tables), anneal.given(lowered.source)
        shared = Shared(context)
        self._plans = Spares(lambda: pack(Plan(moves, lowered, shared)))
        # Finding the pairs takes a trial for every two stops.
        pairs = context.problem.known_pairs() if context.large else None
        for leader, follower in pairs or ():
            shared.stops["follower"][leader], shared.stops["leader"][follower] = follower, leader
        with self._plans.lent() as plan:
            classify_stops.given(lowered.source)(self._tables, plan, moves.stops, pairs is not None)
            raise_fault(self._model, plan.value.control)
        self.vehicles = moves.limits
        """By type."""
        self.near_vehicles: Array = shared.starts["vehicle"]
        """See ``Shared.starts``."""
        self.leaders: Array = shared.stops["leader"]
        """(n,): the stop that must precede each, or else itself."""
        self.servable: Array = shared.stops["leads"][self.leaders] > 0
        """(n,): whether that one can begin a route."""
        self.has_pairs = bool(shared.stops["follower"].any())
        """Whether some stop must be followed by another, as a pickup is by its delivery."""
        self.can_swap_tails = bool(moves.types and not lowered.constants["HAS_CALLS"])
        """That would mix the trips between reloads."""
        self.exact = bool(lowered.constants["EXACT"])
        self.moves_per_state = EXACT_MOVES_PER_STATE if self.exact else MOVES_PER_STATE

    def compile_ahead(self) -> None:
        actions, stops, weights = np.zeros(0, self._model.moves.action_type), np.zeros(0, np.int64), np.zeros(0)
        subplan, params = Subplan(actions, stops, self.vehicles, weights, weights, 0, False), RuinParams(0, 0, 0.0, 0)
        with self._plans.lent() as plan:
            self._anneal.compile_ahead(self._tables, plan, params, subplan, Budget().flag)

    def run(self, subplan: Subplan, params: RuinParams, budget: Budget) -> RuinResult | None:
        """Returns None if the routes depend on each other so much that one is infeasible on its own."""
        with self._plans.lent() as packed:
            plan, started = packed.value, int(packed.value.tally["work"])
            usable = self._anneal(self._tables, packed, params, subplan, budget.flag)
            raise_fault(self._model, plan.control)
            return RuinResult(plan, (int(plan.tally["work"]) - started) // self.moves_per_state) if usable else None

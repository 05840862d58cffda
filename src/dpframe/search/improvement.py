"""Batches of rounds on one incumbent: first to serve all required stops, then to lower the cost."""

import functools
import math

import numpy as np

from dpframe.local_search.context import measure
from dpframe.local_search.cooling import Cooling
from dpframe.local_search.dp.driver import PartSearch, Portfolio
from dpframe.local_search.edge_assembly.driver import EdgeAssembly
from dpframe.local_search.incumbent import ABSENT, NOTHING, Incumbent
from dpframe.local_search.lin_kernighan.driver import LinKernighan
from dpframe.local_search.ruin_recreate.driver import RuinRecreate
from dpframe.local_search.ruin_recreate.fleet_minimisation import FleetMinimisation
from dpframe.local_search.sequence.driver import SequenceSearch, is_sequence
from dpframe.local_search.workers import ROUND_WORK, BatchResult, Workers
from dpframe.model.data.instance import Array
from dpframe.search.preparation import Preparation
from dpframe.search.record import Record

BATCH = 16
"""Rounds that start from the same incumbent, and so can run side by side."""
KICKS = 0.6
"""The share of rounds that ban an edge, once improvements have become rare."""
REPAIR_TEMPERATURE = 8.0
"""The temperature until there is a solution, in typical edges."""
PART_TEMPERATURES = (0.8, 0.08)
"""The first and last of a cycle of DP parts, in typical edges."""


class Improvement:
    def __init__(
        self,
        prepared: Preparation,
        record: Record,
        workers: Workers,
        rng: np.random.Generator,
        *,
        unguided: bool = False,
    ) -> None:
        """If ``unguided``, it does without the policy even where passes will follow."""
        self._unguided = unguided or prepared.unguided
        self._prepared, self._record, self._team, self._rng = prepared, record, workers.team, rng
        problem, scale = prepared.problem, measure(prepared, self._record.plan)
        self._unit, self._absences, self._symmetric = scale.unit, np.ones(problem.size), True
        self._ruin = RuinRecreate(workers, scale, self._absences)
        self._lin_kernighan = LinKernighan(workers, scale.unit)
        self._edge_assembly = EdgeAssembly(workers, scale.unit)
        # Where moves cost nothing for their length, a better order alone gains nothing.
        self._sequence = SequenceSearch(workers) if is_sequence(prepared) and not scale.distance_weight else None
        self._fleet = FleetMinimisation(prepared, self._ruin)
        self._portfolio = Portfolio(problem.size, named=prepared.names_parts, dense=prepared.dense)
        self._cooling: Cooling | None = None
        self._incumbent: Incumbent | None = None
        self.work = 0
        self._share = self._credit = 0.0
        """Local search's share of the work, and what it is owed."""
        self._fleet_credit = 0.0
        self._success = 1.0
        """The share of recent rounds that improved the incumbent."""

    @functools.cached_property
    def _parts(self) -> PartSearch:
        """Made when needed, since it takes the heatmap, the prices and their kernels."""
        prepared, budget = self._prepared, self._record.budget
        return PartSearch(prepared, *prepared.for_parts, prepared.heat, budget, self._unit, self._absences)

    @property
    def score_unit(self) -> float:
        return self._parts.score_unit

    @property
    def is_local(self) -> bool:
        """Whether local search does all the work."""
        return self._unguided and self._ruin.usable

    @property
    def _sweeps(self) -> bool:
        """Whether reinsertion anneals each region by itself. Prizes and ranks need cycles of the whole plan."""
        moves = self._prepared.moves
        return self._record.solved and bool(moves.beginning) and not (moves.optional or self._prepared.ranked)

    def _index(self, actions: Array) -> Incumbent:
        return self._prepared.index(actions) if self.is_local else self._parts.index(actions)

    def return_to_best(self) -> None:
        self._incumbent = None

    def batch(self, most: float) -> None:
        """``BATCH`` rounds or a sweep, but at ``most`` so many rounds, which are the beginning of the whole."""
        record, sequence = self._record, self._sequence
        if sequence is None or not record.solved or self._has_fixed_arcs:
            self._anneal(most)
            return
        started, before = self.work, record.best.cost
        if sequence.is_due:
            self._reorder(sequence, most)
        else:
            self._anneal(most)
        sequence.turns.observe(before - record.best.cost, self.work - started)

    def _reorder(self, sequence: SequenceSearch, most: float) -> None:
        """This starts from the best solution, and has its own temperatures."""
        record, started, before = self._record, self.work, self._record.best.cost
        with record.searching():
            result = sequence.run(record.plan, most, self._rng)
        if result is not None:
            self._enter(result)
        if self._cooling:
            self._cooling.pause(self.work - started)
        if record.best.cost < before:
            self.return_to_best()

    def _anneal(self, most: float) -> None:
        record, started, rounds = self._record, self.work, int(min(BATCH, most))
        if self._fleet_is_due():
            self._minimise_fleet(rounds)
            return
        if record.solved and self._cooling is None:
            self._cooling, self._incumbent = Cooling(self._prepared.problem.size, self._unit, self.work), None
        incumbent = self._next_incumbent()
        tours = self._suits_lin_kernighan(incumbent)
        method = self._lin_kernighan if tours else self._ruin
        share = self._share = 1.0 if self.is_local and not tours else method.share(incumbent)
        temperature = self._temperature(method.TEMPERATURES if share else PART_TEMPERATURES)
        if self._sweeps and share:
            temperature = PART_TEMPERATURES[-1] * self._unit
        if share and self._credit >= 0:
            self._search_locally(incumbent, most, temperature, tours=tours)
            self._credit -= (1 - share) * (self.work - started)
        else:
            self._solve_parts(incumbent, rounds, temperature)
            self._credit += share * (self.work - started)
        self._fleet_credit += self._fleet.share * (self.work - started)

    @property
    def _has_fixed_arcs(self) -> bool:
        return self._prepared.is_memoryless_tour and self._lin_kernighan.usable

    def _suits_lin_kernighan(self, incumbent: Incumbent) -> bool:
        return self._has_fixed_arcs and not incumbent.missing

    def _temperature(self, cycle: tuple[float, float]) -> float:
        return self._cooling.temperature(self.work, cycle) if self._cooling else REPAIR_TEMPERATURE * self._unit

    def _next_incumbent(self) -> Incumbent:
        prepared, cooling = self._prepared, self._cooling
        excursions = self._share > 0 and not (prepared.large or prepared.is_memoryless_tour or self._sweeps)
        if cooling and cooling.restarts(self.work, self._record.best.cost, excursions=excursions):
            self._incumbent = None
            if cooling.excursion:
                self._incumbent, self._credit = self._index(NOTHING), 0.0
        if self._incumbent is None:
            self._incumbent = self._index(self._record.plan)
            self._symmetric = self._symmetric and prepared.is_reversible(self._incumbent)
        return self._incumbent

    def _fleet_is_due(self) -> bool:
        if not (self._prepared.ranked and self.is_local and self._cooling and self._fleet_credit > 0):
            return False
        if not self._fleet.has_goal(self._index(self._record.plan), self._rng):
            self._fleet_credit = 0.0
        return self._fleet_credit > 0

    def _minimise_fleet(self, rounds: int) -> None:
        """This work does not count towards the cooling."""
        record, before = self._record, self._record.best.cost
        with record.searching():
            result = self._fleet.run(rounds, REPAIR_TEMPERATURE * self._unit, self._rng)
        if result is None:
            return
        record.rounds += rounds
        record.offer_plan(*self._prepared.evaluate(result.best), result.best)
        self._fleet_credit -= (1 - self._fleet.share) * (result.states + ROUND_WORK)
        if record.best.cost < before:
            self._incumbent = None

    def _search_locally(self, base: Incumbent, most: float, temperature: float, *, tours: bool) -> None:
        record, progress = self._record, self._cooling.progress(self.work) if self._cooling else 1.0
        rounds = int(min(BATCH, most))
        with record.searching():
            if tours and self._lin_kernighan.has_led:
                result = self._edge_assembly.run(base, most, self._rng)
            elif tours:
                result = self._lin_kernighan.run(base, most, temperature, self._rng)
            elif self._sweeps:
                done = self.work / len(base.tour)
                result = self._ruin.sweep(base, done, most, self._rng, symmetric=self._symmetric)
            else:
                result = self._ruin.run(base, rounds, temperature, progress, self._rng)
        if result is not None:
            self._enter(result)
            self._incumbent = self._index(result.last)

    def _enter(self, result: BatchResult) -> None:
        record = self._record
        record.rounds += result.rounds
        record.offer_plan(*self._prepared.evaluate(result.best), result.best)
        if record.alternatives is not None:
            for actions in result.others or [result.last]:
                missing, cost = self._prepared.evaluate(actions)
                record.alternatives.offer(math.inf if missing else cost, actions)
        self.work += result.states + ROUND_WORK

    def _solve_parts(self, base: Incumbent, rounds: int, temperature: float) -> None:
        record, choice = self._record, self._portfolio.draw(self._rng)
        if not self._symmetric:
            self._parts.instance.symmetric = False  # The hooks mind the direction of a chain.
        kicks = KICKS * (1 - 2 * self._success)
        tasks = self._parts.draw(base, self._portfolio.neighbourhoods[choice], BATCH, kicks, self._rng)
        # A worse solution is accepted if it is worse by less than its allowance.
        allowances = temperature * self._rng.standard_exponential(BATCH)
        with record.searching():
            proposals = self._team.map(functools.partial(self._parts.run, base), tasks[:rounds])
        if record.budget.ended():
            return
        incumbent, gain, states = base, 0.0, sum(proposal.states for proposal in proposals)
        for proposal, allowance in zip(proposals, allowances.tolist(), strict=False):
            record.rounds += 1
            change = proposal.cost - base.cost
            if base.missing and proposal.actions is not None:
                change = self._parts.progress(base, proposal.actions) or change
            self._success += 0.01 * ((change < -self._parts.rounding) - self._success)
            if change <= allowance and (changed := self._parts.apply(base, proposal, incumbent)) is not None:
                incumbent, gain = changed, gain + (max(-change, 0) if change > -math.inf else self._unit)
                record.offer_plan(incumbent.missing, incumbent.cost, incumbent.tour)
        if incumbent.missing:
            self._absences[incumbent.place == ABSENT] += 1
        self._incumbent = incumbent
        record.states += states
        work = self._prepared.work_of(states, sum(proposal.nanoseconds for proposal in proposals)) + BATCH * ROUND_WORK
        self.work += work
        self._portfolio.observe(choice, gain, work)

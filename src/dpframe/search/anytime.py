"""Anytime search: a first solution at once, then ever wider passes, with rounds of re-optimisation between them.
Until there is a solution, the rounds work on a partial plan, which leaves required stops out.

Every decision follows from the seed and from counts of states, never from the clock or the number of threads. A run
that the clock ends is therefore the beginning of any longer run, and its count of rounds repeats it.
"""

import contextlib
import functools
import math
from collections.abc import Iterator

from dpframe.guidance.graph import SMALL
from dpframe.local_search.construction.patching import patched_tour
from dpframe.local_search.lin_kernighan.driver import random_restarts
from dpframe.local_search.ruin_recreate.tasks import RuinKernels
from dpframe.local_search.workers import Remote, Workers
from dpframe.model.data.formula import LARGE, MAX_TABLE
from dpframe.runtime.budget import Ended
from dpframe.runtime.team import Team
from dpframe.search.first_plan import FirstPlan
from dpframe.search.improvement import BATCH, Improvement
from dpframe.search.passes import Widening, prioritised, whole_pass
from dpframe.search.preparation import Preparation
from dpframe.search.proving import Prover
from dpframe.search.record import Record

REPAIR_ROUNDS = {"compiled": 4000, "tensor": 200}
"""What a single pass that has died out is given to find a solution, by engine."""
POLISH = 0.1
"""The share of those that it gets once more to improve it, since the first solution is made to fit, not to be cheap."""
AT_ONCE = 10
"""The first passes solve so many stops."""


def search(prepared: Preparation, record: Record, remote: Remote | None) -> None:
    prover, first_plan = Prover(prepared, record), FirstPlan(prepared, record)
    first_plan.begin()
    with contextlib.suppress(Ended):
        prover.begin()
        if prepared.settings.rounds != 0:
            record.budget.check()
            with _workers(prepared, record, remote) as workers:
                _Search(prepared, record, workers, prover).run()
    first_plan.finish()
    prover.catch_up()


@contextlib.contextmanager
def _workers(prepared: Preparation, record: Record, remote: Remote | None = None) -> Iterator[Workers]:
    with Team(prepared.threads if prepared.large else min(prepared.threads, BATCH)) as team:
        yield Workers(prepared, team, record.budget, remote)


def after_pass(prepared: Preparation, record: Record) -> None:
    """Repair or fill the result of a single pass. A beam does not see that a stop outweighs any detour."""
    first_plan = FirstPlan(prepared, record)
    if not (record.solved or record.proved):
        record.budget.check()
        record.notify("no pass found a solution; inserting the stops that are left out")
        first_plan.begin()
        _repair(prepared, record)
        first_plan.finish()
    elif prepared.problem.ranked:
        first_plan.finish()


def _repair(prepared: Preparation, record: Record) -> None:
    """Rounds alone, until a little after the first solution."""
    with _workers(prepared, record) as workers:
        improvement = Improvement(prepared, record, workers, prepared.settings.rng())
        most = REPAIR_ROUNDS[prepared.plain_engine.name]
        while record.rounds < most and not (record.solved or record.budget.ended()):
            improvement.batch(BATCH)
        end = record.rounds + POLISH * most
        while record.solved and record.rounds < end and not record.budget.ended():
            improvement.batch(BATCH)


class _Search:
    def __init__(self, prepared: Preparation, record: Record, workers: Workers, prover: Prover) -> None:
        self._prepared, self._record, self._workers, self._prover = prepared, record, workers, prover
        self._rng = prepared.settings.rng()

    def run(self) -> None:
        prepared, record, started = self._prepared, self._record, self._start_tour()
        if prepared.unguided:
            self._search_locally()
        elif prepared.problem.ranked and prepared.compiled and not prepared.asks_for_passes:
            started = self._start_ranked() or started
        if prepared.problem.size > MAX_TABLE and not self._is_over:
            record.notify("the hooks let no route be improved by itself, and the instance is too large for passes")
        elif not ((started or prepared.unguided) and self._is_over):
            self._search_with_passes()

    @property
    def _rounds_left(self) -> float:
        return math.inf if (most := self._prepared.settings.rounds) is None else most - self._record.rounds

    @property
    def _is_over(self) -> bool:
        return self._rounds_left <= 0 or self._record.is_settled or self._record.budget.ended()

    def _start_tour(self) -> bool:
        """A tour gets random restarts, after Karp's patching if it is asymmetric, unless the user asks for passes. Each
        attempt is a round. Returns whether the problem is such a tour."""
        prepared, record = self._prepared, self._record
        if prepared.problem.size > LARGE or not prepared.is_memoryless_tour or prepared.asks_for_passes:
            return False
        if not record.is_settled:
            with record.searching():
                tours = [] if prepared.problem.symmetric else [patched_tour(prepared, record.budget)]
                tours += random_restarts(self._workers, self._rounds_left - len(tours), prepared.settings.rng())
            for actions in tours:
                record.rounds += 1
                if actions is not None:
                    record.offer_plan(*prepared.evaluate(actions), actions)
        return True

    def _start_ranked(self) -> bool:
        """One batch of reinsertion mostly finds the best plan of a small day, in less time than its policy takes.
        Returns whether there was one."""
        prepared = self._prepared
        if len(prepared.moves.stops) <= AT_ONCE or self._is_over:
            return False
        improvement = Improvement(prepared, self._record, self._workers, prepared.settings.rng(), unguided=True)
        if improvement.is_local:
            improvement.batch(self._rounds_left)
        return improvement.is_local

    def _search_locally(self) -> None:
        """Local search alone, until the end or until it turns out not to suit the problem."""
        improvement = Improvement(self._prepared, self._record, self._workers, self._prepared.settings.rng())
        while improvement.is_local and not self._is_over:
            if self._prover.pass_is_due:
                self._prover.run_pass()
            else:
                self._batch(improvement)

    def _batch(self, improvement: Improvement) -> None:
        before = improvement.work
        self._prover.beside(functools.partial(improvement.batch, self._rounds_left))
        self._prover.earn(improvement.work - before)

    @functools.cached_property
    def _improvement(self) -> Improvement:
        return Improvement(self._prepared, self._record, self._workers, self._rng)

    def _search_with_passes(self) -> None:
        prepared, record, moves = self._prepared, self._record, self._prepared.moves
        # Another core can compile reinsertion while this one compiles the passes. Those prove a small instance alone.
        wanted = (moves.beginning or moves.optional) and len(moves.stops) > SMALL
        if wanted and prepared.threads > 1 and prepared.compiled:
            prepared.kernels(RuinKernels).compile_ahead()
        widening, work = Widening(prepared), 0
        while not self._is_over:
            before = record.best.cost
            if self._prover.pass_is_due:
                self._prover.run_pass()
            elif widening.is_due(work, before):
                self._pass(widening, work)
            else:
                self._batch(self._improvement)
                work = self._improvement.work
                continue
            if record.best.cost < before and work:
                self._improvement.return_to_best()

    def _pass(self, widening: Widening, work: int) -> None:
        record, before = self._record, self._record.best.cost
        guide = prioritised(self._prepared, widening.priority_weight)
        if not record.solved and record.rounds > 1:
            # The policy keeps leading the beam into dead ends, so vary the prices as well as the width.
            spread = self._improvement.score_unit * self._rng.random() ** 2
            guide = guide.replace(price=guide.price + spread * self._rng.standard_normal(len(guide.price)))
        outcome = whole_pass(self._prepared, record, widening.beam_size, guide, dense=widening.dense)
        if outcome.choices is None and record.budget.ended() and not record.proved:
            return
        record.rounds += 1
        widening.observe(outcome, work, improved=record.best.cost < before, solved=record.solved)
        self._prover.earn_from_pass(self._prepared.work_of(outcome.states, outcome.nanoseconds))

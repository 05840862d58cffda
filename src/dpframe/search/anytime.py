"""Anytime search: a first solution at once, then ever wider passes, with rounds of re-optimisation between them.
Until there is a solution, the rounds work on a partial plan, which leaves required stops out.

Every decision follows from the seed and from counts of states, never from the clock or the number of threads. A run
that the clock ends is therefore the beginning of any longer run, and its count of rounds repeats it.
"""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np

from dpframe.engines.cpu import CompiledEngine
from dpframe.guidance.graph import SMALL
from dpframe.model.formula import MAX_TABLE
from dpframe.runtime.budget import Ended
from dpframe.runtime.team import Team
from dpframe.search import patching, restarts
from dpframe.search.executor import Executor, Remote, Workers
from dpframe.search.first_plan import FirstPlan
from dpframe.search.improvement import BATCH, Improvement
from dpframe.search.passes import pressed, whole_pass
from dpframe.search.preparation import Preparation
from dpframe.search.proving import Prover
from dpframe.search.record import Record
from dpframe.search.schedule import SEQUENCING_PATIENCE, TENSOR_PATIENCE, Patience, Widening, effort

REPAIR_ROUNDS = {"compiled": 4000, "tensor": 200}
"""What a single pass that has died out is given to find a solution, by engine."""
POLISH = 0.1
"""The share of those that it gets once more to improve it, since the first solution is made to fit, not to be cheap."""


def search(prepared: Preparation, record: Record, remote: Remote | None) -> None:
    executor, prover = Executor(prepared), Prover(prepared, record)
    first_plan = FirstPlan(prepared, record, executor)
    first_plan.begin()
    with contextlib.suppress(Ended):
        prover.begin()
        if prepared.settings.rounds != 0:
            record.budget.check()
            with _workers(prepared, record, executor, remote) as workers:
                _improve(prepared, record, workers, prover)
    first_plan.finish()
    prover.catch_up()


def _improve(prepared: Preparation, record: Record, workers: Workers, prover: Prover) -> None:
    if (restarted := restarts.are_wanted(prepared)) and not record.is_settled:
        restarts.run(prepared, record, workers, _rounds_left(prepared, record))
    if (patched := patching.is_wanted(prepared)) and not record.is_settled:
        patching.run(prepared, record)
    if prepared.unguided:
        _search_locally(prepared, record, workers, prover)
    if prepared.problem.size > MAX_TABLE and not _is_over(prepared, record):
        record.notify("the hooks let no route be improved by itself, and the instance is too large for passes")
    elif not ((restarted or patched or prepared.unguided) and _is_over(prepared, record)):
        _compile_ahead(prepared, workers)
        _Search(prepared, record, workers, prover).run()


def _compile_ahead(prepared: Preparation, workers: Workers) -> None:
    """Another core can compile reinsertion while this one compiles the passes. Those prove a small instance alone."""
    wanted = (prepared.moves.beginning or prepared.moves.optional) and len(prepared.moves.stops) > SMALL
    if wanted and prepared.settings.thread_count > 1 and isinstance(prepared.plain_engine, CompiledEngine):
        workers.executor.reinserter.compile_ahead()


@contextlib.contextmanager
def _workers(
    prepared: Preparation, record: Record, executor: Executor, remote: Remote | None = None
) -> Iterator[Workers]:
    threads = prepared.settings.thread_count
    with Team(threads if prepared.large else min(threads, BATCH)) as team:
        yield Workers(executor, team, record.budget, remote)


def _rounds_left(prepared: Preparation, record: Record) -> float:
    return math.inf if prepared.settings.rounds is None else prepared.settings.rounds - record.rounds


def _is_over(prepared: Preparation, record: Record) -> bool:
    return _rounds_left(prepared, record) <= 0 or record.is_settled or record.budget.ended()


def _search_locally(prepared: Preparation, record: Record, workers: Workers, prover: Prover) -> None:
    """Unless that turns out to be no way to search this problem."""
    improvement = Improvement(prepared, record, workers, np.random.default_rng(prepared.settings.seed))
    while improvement.is_local and not _is_over(prepared, record):
        if prover.pass_is_due:
            prover.run_pass()
        else:
            _batch(improvement, prover, _rounds_left(prepared, record))


def _batch(improvement: Improvement, prover: Prover, most: float) -> None:
    before = improvement.work
    prover.beside(functools.partial(improvement.batch, most))
    prover.earn(improvement.work - before)


def after_pass(prepared: Preparation, record: Record) -> None:
    """What a single pass still needs, to give an answer. A beam does not see that a stop outweighs any detour."""
    executor = Executor(prepared)
    first_plan = FirstPlan(prepared, record, executor)
    if not (record.solved or record.proved):
        record.budget.check()
        record.notify("no pass found a solution; inserting the stops that are left out")
        first_plan.begin()
        _repair(prepared, record, executor)
        first_plan.finish()
    elif prepared.has_ranks:
        first_plan.finish()


def _repair(prepared: Preparation, record: Record, executor: Executor) -> None:
    """Rounds alone, until a little after the first solution."""
    with _workers(prepared, record, executor) as workers:
        improvement = Improvement(prepared, record, workers, np.random.default_rng(prepared.settings.seed))
        most = REPAIR_ROUNDS[prepared.engine.name]
        while record.rounds < most and not (record.solved or record.budget.ended()):
            improvement.batch(BATCH)
        end = record.rounds + POLISH * most * record.solved
        while record.rounds < end and not record.budget.ended():
            improvement.batch(BATCH)


class _Search:
    def __init__(self, prepared: Preparation, record: Record, workers: Workers, prover: Prover) -> None:
        settings = prepared.settings
        self._prepared, self._record, self._workers, self._prover = prepared, record, workers, prover
        self._rng = np.random.default_rng(settings.seed)
        widest = int(min(settings.beam_size or prepared.widest_beam // 2 or 1, prepared.widest_beam))
        patience = SEQUENCING_PATIENCE if prepared.dense else Patience()
        if not isinstance(prepared.engine, CompiledEngine):
            patience = attrs.evolve(patience, unsolved=TENSOR_PATIENCE)
        self._widening = Widening(
            prepared.layout.steps + 1, widest, patience, effort(prepared.moves), dense=prepared.graph.complete
        )
        self._work = 0

    @functools.cached_property
    def _improvement(self) -> Improvement:
        return Improvement(self._prepared, self._record, self._workers, self._rng)

    def run(self) -> None:
        record = self._record
        while not _is_over(self._prepared, record):
            before = record.best.cost
            if self._prover.pass_is_due:
                self._prover.run_pass()
            elif self._widening.is_due(self._work, before):
                self._pass()
            else:
                _batch(self._improvement, self._prover, _rounds_left(self._prepared, record))
                self._work = self._improvement.work
                continue
            if record.best.cost < before and self._work:
                self._improvement.return_to_best()

    def _pass(self) -> None:
        record, widening, guide = self._record, self._widening, pressed(self._prepared, self._widening.pressure)
        before = record.best.cost
        if not record.solved and record.rounds > 1:
            # The policy keeps leading the beam into dead ends, so vary the prices as well as the width.
            spread = self._improvement.score_unit * self._rng.random() ** 2
            guide = guide._replace(price=guide.price + spread * self._rng.standard_normal(len(guide.price)))
        outcome = whole_pass(self._prepared, record, widening.beam_size, guide, dense=widening.dense)
        if outcome.choices is None and record.budget.ended() and not record.proved:
            return
        record.rounds += 1
        widening.observe(outcome, self._work, improved=record.best.cost < before, solved=record.solved)
        self._prover.earn_from_pass(outcome.states)

"""Anytime search: a first solution at once, then ever wider passes, with rounds of re-optimisation between them.

Every decision follows from the seed and from counts of states, never from the clock or the number of threads. A run
that the clock ends is therefore the beginning of any longer run, and its count of rounds repeats it.
"""

from __future__ import annotations

import math

import numpy as np

from dpframe.model.problem import Problem
from dpframe.runtime.team import Team
from dpframe.search.incumbent import Incumbent
from dpframe.search.passes import pressed, whole_pass
from dpframe.search.preparation import Preparation
from dpframe.search.record import Record
from dpframe.search.rounds import Proposal, Rounds, Task
from dpframe.search.schedule import ROUND_WORK, Cooling, Portfolio, Widening
from dpframe.search.splicing import splice

BATCH = 16
"""Rounds that start from the same incumbent, and so can run side by side."""
KICKS = 0.6
"""The share of rounds that ban an edge, once improvements have become rare."""


def search(prepared: Preparation, record: Record) -> None:
    actions = prepared.plain_engine.dive()
    if actions is not None:
        record.offer(prepared.plain_engine.replay(actions)[0], actions)
    if prepared.settings.rounds != 0:
        record.budget.check()
        with Team(min(prepared.settings.thread_count, BATCH)) as team:
            _Search(prepared, record, team).run()


class _Search:
    def __init__(self, prepared: Preparation, record: Record, team: Team) -> None:
        problem, settings = prepared.problem, prepared.settings
        self._prepared, self._record, self._team = prepared, record, team
        self._rng = np.random.default_rng(settings.seed)
        self._most_rounds = math.inf if settings.rounds is None else settings.rounds
        self._rounds = Rounds(prepared, record.budget)
        widest = int(min(settings.beam_size or prepared.widest_beam // 2 or 1, prepared.widest_beam))
        self._widening = Widening(problem.size, widest, dense=prepared.graph.complete)
        self._cooling = Cooling(problem.size, self._rounds.unit)
        self._portfolio = Portfolio(problem.size, offered=type(problem).subproblem is not Problem.subproblem)
        self._incumbent: Incumbent | None = None
        self._work = 0
        self._success = 1.0
        """The share of recent rounds that improved the incumbent."""

    def run(self) -> None:
        record = self._record
        while record.rounds < self._most_rounds and not record.proved and not record.budget.ended():
            best = record.best[1]
            if best is None or self._work >= self._widening.due:
                self._pass()
            else:
                if self._cooling.restarts(self._work, record.best[0]) or self._incumbent is None:
                    self._incumbent = self._rounds.index(best)
                    self._rounds.confirm_symmetry(self._incumbent)
                self._batch(self._incumbent)

    def _pass(self) -> None:
        record, widening, guide = self._record, self._widening, pressed(self._prepared, self._widening.pressure)
        before = record.best[0]
        if before == math.inf and record.rounds > 1:
            # The policy keeps leading the beam into dead ends, so vary the prices as well as the width.
            noise = self._rounds.score_unit * self._rng.random() ** 2 * self._rng.standard_normal(len(guide.price))
            guide = guide._replace(price=guide.price + noise)
        outcome = whole_pass(self._prepared, record, widening.beam_size, guide, dense=widening.dense)
        if outcome.choices is None and record.budget.ended() and not record.proved:
            return
        record.rounds += 1
        widening.observe(outcome, self._work, improved=record.best[0] < before, solved=record.best[0] < math.inf)
        if record.best[0] < before:
            self._incumbent = None

    def _batch(self, base: Incumbent) -> None:
        record, choice = self._record, self._portfolio.draw(self._rng)
        kicks = KICKS * (1 - 2 * self._success)
        tasks = self._rounds.draw(base, self._portfolio.recipes[choice], BATCH, kicks, self._rng)
        # A worse solution is accepted if it is worse by less than its allowance.
        allowances = self._cooling.temperature(self._work) * self._rng.standard_exponential(BATCH)
        tasks = tasks[: int(min(BATCH, self._most_rounds - record.rounds))]
        with record.searching():
            proposals = self._solve(base, tasks)
        if record.budget.ended():
            return
        incumbent, gain, states = base, 0.0, sum(proposal.states for proposal in proposals)
        for proposal, allowance in zip(proposals, allowances.tolist(), strict=False):
            record.rounds += 1
            change = proposal.cost - base.cost
            self._success += 0.01 * ((change < -self._rounds.rounding) - self._success)
            if change <= allowance and (changed := self._apply(base, proposal, incumbent)) is not None:
                incumbent, gain = changed, gain + max(-change, 0)
                record.offer(incumbent.cost, incumbent.tour)
        self._incumbent = incumbent
        record.states += states
        self._work += states + BATCH * ROUND_WORK
        self._portfolio.observe(choice, gain, states + BATCH * ROUND_WORK)

    def _solve(self, base: Incumbent, tasks: list[Task]) -> list[Proposal]:
        waiting, solved = iter(enumerate(tasks)), {}

        def drain(_: int) -> None:
            for number, task in waiting:
                solved[number] = self._rounds.run(base, task)

        self._team.run(drain)
        return [solved[number] for number in range(len(tasks))]

    def _apply(self, base: Incumbent, proposal: Proposal, incumbent: Incumbent) -> Incumbent | None:
        """The incumbent with the change that the proposal makes to ``base``, unless earlier changes spoil it."""
        if proposal.actions is None:
            return None
        via_depot = self._prepared.problem.via_depot
        tour = splice(base.links, proposal.actions, incumbent.links, via_depot, self._rounds.symmetric)
        if not len(tour):
            return None
        changed = self._rounds.index(tour)
        promised = incumbent.cost + (proposal.cost - base.cost) + self._rounds.rounding
        return changed if changed.cost <= promised else None

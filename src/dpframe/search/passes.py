"""Passes over the whole instance. They are paced by *work*, which follows from counts, and never by the clock."""

import math

from dpframe.engines.base import Outcome
from dpframe.engines.part import Guide, expand_choices
from dpframe.guidance import graph
from dpframe.guidance.graph import SMALL
from dpframe.local_search.context import measure
from dpframe.local_search.incumbent import Objective
from dpframe.model.data.instance import Array
from dpframe.search.preparation import Preparation
from dpframe.search.record import Record

GROWTH = 4
RETRIES = 3
DIGITS, BLUR = 1e-14, 1e-5
"""A proof may err by this share of the cost that is reported, or by this share of a typical move."""
FIRST_BEAM = 16
CHEAP_PASS = 150_000
"""A pass of less work than this runs without waiting."""
FIRST_PASS, FIRST_DEGREE = 600_000, 25
"""The first pass gives the rounds their start, so it waits only beyond this work, on a graph of the usual degree."""
CHEAP_ATTEMPT = 30_000
"""Without a solution, this takes the place of ``CHEAP_PASS``."""
HOPELESS = 0.04
"""If rounds have beaten the last pass by this share of the cost, a wider one is unlikely to catch up."""
PATIENCE, PATIENCE_GROWTH, DELAY = 3.0, 3.0, 10.0
"""Rounds get so many times a pass's work before it. That grows by the second factor after each pass that found nothing
better, and by the third while passes are ``HOPELESS``."""
SEQUENCING = 1.0, 2.0, 10.0
"""The same without distances, where a problem's own policy often beats the rounds."""
OWN_POLICY = 0.05
"""The patience before the first pass of such a policy."""
TENSOR_PATIENCE = 0.1
"""Without a solution, on the tensor engine, where a round takes far longer than its few states suggest."""


def prioritised(prepared: Preparation, priority_weight: float) -> Guide:
    """The guide with a multiple of the policy's priority added to its prices."""
    guide, priority = prepared.guide, prepared.score.priority
    if priority is None:
        return guide
    return guide.replace(price=guide.price + priority_weight * priority[prepared.layout.first])


def whole_pass(prepared: Preparation, record: Record, beam_size: int, guide: Guide, *, dense: bool) -> Outcome:
    """Run a pass and enter what it found or proved in the record.

    A small or tightly constrained instance may never fill a beam that is too wide for the memory. A narrower beam
    that removes nothing then gives the same result.
    """
    if dense:
        guide = guide.replace(adjacent=graph.complete(len(prepared.layout.twin)).adjacent)
    engine, width = prepared.engine, min(beam_size, prepared.widest_beam)
    with record.searching():
        outcome = engine.run(prepared.layout, guide, width, record.budget, exact=width < beam_size)
    record.states += outcome.states
    record.pass_work += prepared.work_of(outcome.states, outcome.nanoseconds)
    if outcome.choices is None and record.budget.ended():
        return outcome
    if width < beam_size and not outcome.exhaustive:
        raise prepared.too_wide(beam_size)
    record.beam_size = max(record.beam_size, beam_size)
    actions = None if outcome.choices is None else expand_choices(prepared.layout, outcome.choices)
    cost, proved = outcome.cost, outcome.exhaustive and (dense or prepared.graph.complete)
    if actions is not None and (proved or prepared.moves.optional or prepared.problem.ranked):
        cost = prepared.evaluate(actions)[1]
        if proved and _rounding_may_mislead(prepared, cost, actions):
            record.notify("the charges that rank plans are too large to tell close costs apart, so nothing is proved")
            proved = False
    record.offer(cost, actions, proved=proved)
    return outcome


def _rounding_may_mislead(prepared: Preparation, objective: Objective, actions: Array) -> bool:
    """Whether rounding may have hidden a plan that is noticeably cheaper."""
    blur, spacing = math.ulp(objective.cost) * math.sqrt(len(actions)), math.ulp(objective.penalty)
    if blur <= 1 and not prepared.plain_model.dtypes["cost"].is_floating_point:
        blur = 0.0
    penalties = prepared.moves.penalties
    if (penalties[penalties <= objective.penalty] % spacing).any():
        blur += spacing
    return blur > DIGITS * abs(prepared.reported(objective, actions)) and blur > BLUR * measure(prepared, actions).unit


def single_pass(prepared: Preparation, record: Record, beam_size: int) -> None:
    """The paper's algorithm. A beam that dies out is run again on the complete graph, and then wider.

    Where it has run out of vehicles, width seldom helps, and insertion does. So there each attempt must halve the
    stops that are left."""
    attempts = [(beam_size, False, 0)]
    if not prepared.graph.complete:
        attempts.append((beam_size, True, 0))
    attempts += [(beam_size * GROWTH**retry, True, 2 ** (retry - 1)) for retry in range(1, RETRIES + 1)]
    moves, left = prepared.moves, math.inf
    repairable = prepared.compiled and moves.needs_counting and len(moves.stops) > SMALL
    for width, dense, priority_weight in attempts[: 1 if prepared.many_kinds else None]:
        if width > beam_size:
            if width > prepared.widest_beam:
                return
            record.notify(f"the beam died out; trying beam size {width:,}")
        outcome = whole_pass(prepared, record, width, prioritised(prepared, priority_weight), dense=dense)
        before, left = left, prepared.layout.steps - outcome.layers
        stalled = repairable and width > beam_size and 2 * left > before
        if record.history or record.proved or record.budget.ended() or stalled:
            return


class Widening:
    """Passes over the whole instance, each wider than the last, and rarer once they stop finding better solutions."""

    def __init__(self, prepared: Preparation) -> None:
        self._size, self._work_of = prepared.layout.steps + 1, prepared.work_of
        self._widest = int(min(prepared.settings.beam_size or prepared.widest_beam // 2 or 1, prepared.widest_beam))
        self._least, self._growth, self._factor = SEQUENCING if prepared.dense else (PATIENCE, PATIENCE_GROWTH, DELAY)
        self._patience, self._unsolved = self._least, PATIENCE if prepared.compiled else TENSOR_PATIENCE
        self.beam_size, self.dense = min(FIRST_BEAM, self._widest), prepared.graph.complete
        self.priority_weight = 0.0
        """The multiple of the policy's priority to use. It rises while passes die out, and eases when they do not."""
        states, degree = self.beam_size * self._size, self._size if self.dense else FIRST_DEGREE
        first = self._work_of(states, prepared.engine.time_for(self._size, degree, states))
        # A schedule's own policy may be far ahead of what the rounds make of a dive.
        patience = OWN_POLICY if prepared.dense and prepared.policy_name not in ("cost", "priced") else self._least
        self._due = self._due_unsolved = patience * first if first > FIRST_PASS else 0.0
        """The work of the rounds after which the next pass runs: with a solution, and without one."""
        self._delay, self._cost = 0.0, math.inf
        """What is added while the rounds are far ahead of this cost, the last pass's."""

    def is_due(self, work: int, best: float) -> bool:
        if best == math.inf:
            return work >= self._due_unsolved
        return work >= self._due + (self._delay if self._cost - best > HOPELESS * abs(best) else 0)

    def observe(self, outcome: Outcome, work: int, *, improved: bool, solved: bool) -> None:
        died, spent = outcome.choices is None, self._work_of(outcome.states, outcome.nanoseconds)
        self._cost, self._delay = outcome.cost, 0.0
        if not self.dense and (outcome.exhaustive or died):
            # The graph, not the beam, stood in the way of a proof or of a solution.
            self.dense = True
            self._due = self._due_unsolved = work + (self._least * spent if spent > CHEAP_PASS else 0)
            return
        if died:
            self.priority_weight = 2 * self.priority_weight if 0 < self.priority_weight < 6 else 1.0
        else:
            self.priority_weight *= 0.7
        small, widens = self._size <= SMALL, self.beam_size < self._widest
        growth, expected = GROWTH if solved or small else 2, 2.0 * spent + self.beam_size
        waits = expected > (CHEAP_PASS if small else CHEAP_ATTEMPT) or not widens
        self._due_unsolved = work + self._unsolved * expected if waits else work
        # Few states for the width mean that the constraints prune hard, so that a proof may be near.
        layers = max(outcome.layers, 1) if died else self._size
        provable = outcome.states < 0.6 * self.beam_size * layers or small
        if solved:
            self._patience = self._least if improved or provable else self._growth * self._patience
        # The next pass may well reach the end, however early this one died out.
        expected = growth * spent * self._size / layers * max(1, self._size / 200)
        wait = self._patience * expected * (0.25 if small else 1)
        self._due = math.inf if solved and not widens else work + wait if expected > CHEAP_PASS else work
        self._delay = 0.0 if provable else (self._factor - 1) * wait
        self.beam_size = min(growth * self.beam_size, self._widest)

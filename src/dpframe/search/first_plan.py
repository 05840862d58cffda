"""The first plan, and the last look at the stops that are left out. No time limit cuts either short.

A dive never goes back to a stop that it has passed. So if it leaves any out, it is only a *draft*, which the record
holds as a partial plan: it becomes an answer once each stop has been tried in every place.
"""

import functools
import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from dpframe.engines.cpu import CompiledEngine
from dpframe.guidance.graph import SMALL
from dpframe.local_search.construction.insertion import Inserter
from dpframe.local_search.construction.savings import savings
from dpframe.local_search.context import Scale, measure
from dpframe.local_search.incumbent import NOTHING
from dpframe.local_search.ruin_recreate.driver import RuinRecreate
from dpframe.local_search.ruin_recreate.fleet_minimisation import goal_of_more_stops
from dpframe.local_search.workers import Workers
from dpframe.model.actions import begins, node_of
from dpframe.model.data.instance import Array
from dpframe.runtime.team import Team
from dpframe.search.improvement import REPAIR_TEMPERATURE
from dpframe.search.preparation import Preparation
from dpframe.search.record import Record

ROUNDS = 24
"""The work that a first plan gets, at most, to make room for stops that outweigh any cost. It counts as no round."""
JOINS = 24
"""The neighbours to which savings may join a stop, where there are kinds of move. More make routes that wait long."""
FEW_MISSED = 0.005
"""The share of the stops that the rounds soon exchange for others that matter less."""
SURE_TO_FIT = 0.85
"""The share of the stops that one plan has served which another can serve too, whichever they are."""


class FirstPlan:
    def __init__(self, prepared: Preparation, record: Record) -> None:
        self._prepared, self._record, self._rng = prepared, record, prepared.settings.rng()
        self._drafts: list[Array] = []
        """Plans that are still to be filled."""
        self._filled: Array | None = None

    def begin(self) -> None:
        """A small instance, and one whose stops are all required, get their passes before the draft is finished. Those
        mostly make it needless, and with it the compiling of reinsertion."""
        prepared, record = self._prepared, self._record
        moves, given = prepared.moves, record.best.actions
        if given is not None and self._leaves_out(given):
            self._drafts.append(given)
        if prepared.large:
            with record.budget.enforced(False):
                self._begin_large()
        else:
            self._offer_dive(NOTHING if prepared.many_kinds else prepared.plain_engine.dive())
        if prepared.large or prepared.many_kinds or (moves.optional and len(moves.stops) > SMALL):
            self.finish()
        # The hooks may let no route close by itself.
        if prepared.many_kinds and not (prepared.large or record.solved or record.proved or len(record.plan)):
            self._offer_dive(prepared.plain_engine.dive())

    def _begin_large(self) -> None:
        """Where the fleet has no room for all and some stops matter more, it starts again with those."""
        prepared, record, stops = self._prepared, self._record, self._prepared.moves.stops
        engine = cast("CompiledEngine", prepared.plain_engine)
        if prepared.problem.via_depot:
            self._construct(engine, stops)
            penalties, served = prepared.moves.penalties, node_of(record.plan)
            missed = np.delete(penalties, served) > penalties[served].min(initial=math.inf)
            if missed.sum() > FEW_MISSED * len(stops):
                wanted = stops[np.lexsort((prepared.between(np.array(0), stops), -penalties[stops]))]
                self._construct(engine, np.sort(wanted[: int(SURE_TO_FIT * len(served))]))
        # The hooks may let no route close by itself.
        if not prepared.problem.via_depot or not (len(record.plan) or prepared.many_kinds):
            self._offer_dive(engine.dive(prepared.near))

    def _construct(self, engine: CompiledEngine, stops: Array) -> None:
        """Savings for these stops. Those that it leaves out go in from the outside inwards, since in a random order
        the first routes would criss-cross the map. Then come all others, the most wanted first."""
        prepared, moves = self._prepared, self._prepared.moves
        near = prepared.near if moves.usual else np.ascontiguousarray(prepared.near[:, :JOINS])
        symmetric = prepared.problem.symmetric
        self._offer_dive(NOTHING if prepared.many_kinds else savings(engine, stops, near, symmetric=symmetric))
        urgency = np.argsort(np.argsort(moves.penalties, kind="stable")) - float(moves.size)
        urgency[stops] = prepared.between(np.array(0), stops)
        while self._drafts:
            self._fill(self._drafts.pop(), urgency)
        self._filled = self._record.plan

    def finish(self) -> None:
        """Leave no stop out of the best plan that fits into it."""
        record = self._record
        record.budget.check_cancelled()
        if record.proved or record.meets(record.best.cost) or (record.solved and not self._prepared.moves.optional):
            return
        with record.budget.enforced(False):
            drafts, self._drafts = self._drafts, []
            for draft in drafts:
                self._fill(draft)
            if self._starts_afresh(drafted=bool(drafts)):
                self._fill(NOTHING)
            if drafts and self._leaves_out(record.plan):
                self._make_room()
            if self._leaves_out(record.plan) and record.plan is not self._filled:
                self._fill(record.plan)
            self._filled = record.plan

    def _leaves_out(self, actions: Array) -> bool:
        return len(actions) < len(self._prepared.moves.stops)

    def _offer_dive(self, actions: Array) -> None:
        """If the plan cannot be closed where it got stuck, give up its last route, or its last stops."""
        step = 1
        while (verdict := self._prepared.evaluate(actions))[1] == math.inf and len(actions):
            last_route = np.flatnonzero(begins(actions)).max(initial=0)
            actions, step = actions[: max(last_route if step < 64 else 0, len(actions) - step)], 2 * step
        if self._leaves_out(actions):
            self._record.offer_partial(*verdict, actions)
            self._drafts.append(actions)
        else:
            self._record.offer_plan(*verdict, actions)

    def _starts_afresh(self, *, drafted: bool) -> bool:
        """A dive knows no penalties: it serves stops at a loss, or fills the vehicles with those that matter least."""
        prepared = self._prepared
        if prepared.many_kinds and drafted:
            return False
        if drafted and self._leaves_out(self._record.plan) and self._prepared.compiled and not prepared.large:
            return True
        return not prepared.moves.required.any() and prepared.evaluate(NOTHING)[1] < self._record.best.cost

    def _fill(self, actions: Array, urgency: Array | None = None) -> None:
        """Offer the first filling that the hooks find no worse as a whole, or else the plan as it is."""
        before = self._prepared.evaluate(actions)
        for filled in self._fillings(actions, urgency):
            self._record.budget.check_cancelled()
            if (after := self._prepared.evaluate(filled)) <= before and after[1] < math.inf:
                self._record.offer_plan(*after, filled)
                return
        self._record.offer_plan(*before, actions)

    def _fillings(self, actions: Array, urgency: Array | None) -> Iterator[Array]:
        if self._prepared.compiled:
            yield self._ruin.fill(actions, self._rng, urgency)
        else:
            for coupled in (False, True):
                yield Inserter(self._prepared.plain_model, coupled=coupled).fill(actions)

    def _make_room(self) -> None:
        prepared = self._prepared
        if not (prepared.compiled and self._ruin.usable):
            return
        if attempt := goal_of_more_stops(prepared, prepared.index(self._record.plan)):
            (tour, goal), absences = attempt, np.ones(prepared.problem.size)
            temperature = REPAIR_TEMPERATURE * self._scale.unit
            if result := self._ruin.repair(tour, absences, goal, ROUNDS, temperature, self._rng):
                self._fill(result.best)

    @functools.cached_property
    def _scale(self) -> Scale:
        return measure(self._prepared, self._record.plan)

    @functools.cached_property
    def _ruin(self) -> RuinRecreate:
        workers = Workers(self._prepared, Team(1), self._record.budget.overtime)
        return RuinRecreate(workers, self._scale, np.ones(self._prepared.problem.size))

"""Work on the bound. Like the rest of the search, it is paced by work and never by the clock.

The ascent of the relaxations changes nothing but the bound, so it runs beside the rounds. A *proving pass* ranks each
state by a bound on the solutions that it leads to, and drops those that cannot win. If it never fills its beam, it is a
proof. Otherwise it lowers its ceiling to the best state that it cuts, and that ceiling bounds the whole problem. It may
find a better solution, so it counts as a round.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch

from dpframe.bounds import ranking
from dpframe.bounds.ascent import Ascent
from dpframe.bounds.claims import Hook, form_culprit, hook_culprit, hook_of, relaxed_of
from dpframe.bounds.held_karp import ENTER
from dpframe.bounds.network import Network, network_work
from dpframe.engines.base import COST, ESTIMATE, Engine
from dpframe.engines.part import Guide, expand_choices, whole_guide
from dpframe.errors import PluginError
from dpframe.guidance import graph
from dpframe.model.counters import Counters
from dpframe.model.data.formula import LARGE
from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model
from dpframe.model.scoring import Score
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Team
from dpframe.search.passes import GROWTH
from dpframe.search.preparation import Preparation
from dpframe.search.record import Found, Record

ROUNDING = 1e-10
"""Far more than the share of a solution's terms by which a rank can err."""
SETUP, PAIR_WORK, LOWERING = 600_000, 30, 15_000_000
"""The work before a pass: always, for each pair of nodes, and for a new score."""
STATE_WORK, EDGE_WORK = 450.0, 2.0
"""What a state takes beyond one of a guided pass, which can skip most moves: always, and for each edge of a tree."""
REINSERTION_STATE, EXCHANGES_STATE, PARTS_STATE = 850.0, 2400.0, 700.0
"""What each kind of round counts as one state, in the nanoseconds that the bounds count."""
PASS_STATE = 0.3
"""A state of a pass over the whole instance, in those."""
TENSOR_STATE = 10
"""Either takes at least so many times as long on the tensor engine."""
SHARE, PRIORITY = 0.1, 0.8
"""Of all work: by default, and with ``prove``."""
SERIAL = 2.0
"""Work on one thread counts so many times, since it may keep another core waiting."""
ADVANCE = 10_000_000
"""A first bound that takes no more work than this is given at once."""
FIRST_BEAM = 64
WORTH_LOWERING = 4096
"""A narrower pass would take less work than lowering its score."""
NARROW, GOOD_PROGRESS, STALL_FACTOR = 1000, 0.03, 4
"""A pass beyond this width that closes less than this share of the gap is charged so many times its work."""
FEW_STOPS, WITHIN_REACH = 60, (0.05, 0.005)
"""Several routes are worth passes within these gaps: with up to so many stops, and with more."""
TOUR_REACH = 0.03
"""The same for a tour, as long as its ascent goes on."""


class Attempt(NamedTuple):
    bound: float
    """It is the cost of the best solution, if that is proved."""
    cost: float
    actions: Array | None
    setup: float
    work: float


def refuse_excess(culprit: str, bound: float, cost: float) -> None:
    if bound > cost + 1e-6 * abs(cost) + 1e-9:
        raise PluginError(f"{culprit}: it puts a solution at no less than {bound:.10g}, but that costs {cost:.10g}")


class Proofs:
    """The proving passes."""

    def __init__(self, prepared: Preparation, hook: Hook | None, ascent: Ascent | None) -> None:
        self._prepared, self._hook, self._ascent = prepared, hook, ascent
        penalties = prepared.moves.penalties[~prepared.moves.required]
        self._whole = not (prepared.plain_model.dtypes["cost"].is_floating_point or (penalties % 1).any())
        self._engines: dict[object, Engine] = {}
        """The last one, by what its score was made of."""

    def _rounded_up(self, bound: float) -> float:
        return float(np.ceil(bound)) if self._whole else bound

    def first_bound(self, best: Found) -> float:
        """The hook's bound before any move."""
        bound = float(self._hook(self._prepared.plain_model.example()[0])) if self._hook else -math.inf
        refuse_excess(hook_culprit(self._prepared.problem), bound, best.cost)
        return self._rounded_up(bound - ROUNDING * abs(bound))

    @property
    def basis(self) -> tuple[float, ...]:
        """A key that changes whenever the ranks of a pass would."""
        ascent = self._ascent
        return tuple(stage.bound for stage in (ascent.trees, ascent.paths) if stage) if ascent else ()

    def attempt(self, best: Found, beam_size: int, budget: Budget) -> Attempt:
        prepared, margin = self._prepared, self._margin(best)
        # With fractions, the incumbent's equals must stay, since a rank cannot tell them from what is a hair better.
        ceiling = best.cost + margin - (self._whole and margin < 0.25)
        guide, edges = self._guide(ceiling)
        engine, lowered = self._engine(best, ceiling if len(guide.tree.prices) else None)
        outcome = engine.run(prepared.layout, guide, beam_size, budget)
        bound = best.cost if outcome.ceiling == ceiling else self._rounded_up(outcome.ceiling - margin)
        actions = None if outcome.choices is None else expand_choices(prepared.layout, outcome.choices)
        overhead = engine.time_for(len(prepared.layout.twin), 0, 0)
        setup = SETUP + PAIR_WORK * prepared.problem.size**2 + (LOWERING if lowered else 0) + overhead
        work = outcome.nanoseconds - overhead + outcome.states * (STATE_WORK + EDGE_WORK * edges)
        return Attempt(min(bound, outcome.cost), outcome.cost, actions, setup, work)

    def _margin(self, best: Found) -> float:
        assert best.actions is not None
        steps = self._prepared.plain_engine.replay(best.actions)[1][COST]
        paths = self._ascent.paths if self._ascent else None
        duals = float(np.abs(paths.certificate.duals).sum()) if paths and paths.certificate else 0.0
        return ROUNDING * (abs(best.cost) + float(np.abs(np.diff(steps, prepend=0)).sum()) + duals) + 1e-300

    def _guide(self, ceiling: float) -> tuple[Guide, int]:
        """The guide of a pass, and the edges that each state's tree looks at."""
        prepared, ascent, size = self._prepared, self._ascent, self._prepared.problem.size
        heat, distance = np.zeros((size, size), np.float32), prepared.problem.distance.numpy(force=True)
        guide = whole_guide(graph.complete(size).adjacent, heat, distance, Score(cost=1.0), prepared.moves)
        guide.ceiling = ceiling
        if ascent is None:
            return guide, 0
        trees = ascent.trees if ascent.trees and ascent.trees.bound > -math.inf else None
        arcs = trees.arcs_within(ceiling) if trees else np.isfinite(ascent.network.costs)
        guide.adjacent = graph.packed(arcs)
        if trees is None or (ascent.paths and ascent.paths.bound > trees.bound):
            return guide, 0
        guide.tree, guide.price = trees.tree_term(arcs), trees.prices[ENTER]
        return guide, size + len(guide.tree.weights)

    def _engine(self, best: Found, veto: float | None) -> tuple[Engine, bool]:
        """With ``veto``, the guide ranks, and the score only drops states above that. Says whether it is new."""
        prepared, ascent = self._prepared, self._ascent
        paths = ascent.paths if ascent else None
        scores = [Score(cost=1.0, estimate=self._hook)] if self._hook else []
        key = paths and paths.bound, veto
        if not (scores or (paths and paths.certificate)):
            return prepared.plain_engine, False
        if key in self._engines:
            return self._engines[key], False
        culprits = [hook_culprit(prepared.problem)] if self._hook else []
        if ascent and paths and paths.certificate:
            scores.insert(0, ranking.by_certificate(prepared.plain_model, ascent.network, paths.certificate))
            culprits.append(form_culprit(prepared.problem))
        score = ranking.highest(scores)
        score = score if veto is None else ranking.as_veto(score, max(veto, best.cost + self._margin(best)))
        engine = prepared.engine_for(Model(prepared.problem, score, dominance=prepared.settings.dominance), "its bound")
        assert best.actions is not None
        progress = engine.replay(best.actions)[1][:, : len(best.actions)]
        refuse_excess(" or ".join(culprits), (progress[COST] + progress[ESTIMATE]).max(initial=-math.inf), best.cost)
        self._engines = {key: engine}
        return engine, True


def bound_after_pass(prepared: Preparation, record: Record) -> None:
    """Work on the bound, for its usual share of what a single pass took."""
    prover = Prover(prepared, record)
    prover.earn_from_pass(record.pass_work)
    prover.catch_up()


class Prover:
    """Shares the work between the ascent and the proving passes."""

    def __init__(self, prepared: Preparation, record: Record) -> None:
        self._prepared, self._record = prepared, record
        share = PRIORITY if prepared.settings.prove else SHARE
        tours = EXCHANGES_STATE if prepared.is_memoryless_tour else PARTS_STATE
        self._rate = (REINSERTION_STATE if prepared.moves.beginning else tours) * share / (1 - share)
        self._credit = 0.0
        self._lead = 0.0
        """How much more work the passes have had than the ascent, while both wanted it."""
        self._begun = self._has_hook = False
        self._ascent: Ascent | None = None
        self._proofs: Proofs | None = None
        self._beam_size, self._pass_work = FIRST_BEAM, float(LOWERING)
        self._tried: object = None
        self._charged: Found | None = None

    def earn(self, work: float) -> None:
        """Credit the bound with its share of the search's own work."""
        self._credit += self._rate * work * (1 if self._prepared.compiled else TENSOR_STATE)

    def earn_from_pass(self, work: int) -> None:
        self.earn(PASS_STATE * work)

    @property
    def pass_is_due(self) -> bool:
        return self._passes_next(self._record.best) and self._credit >= self._pass_work

    def _passes_next(self, best: Found) -> bool:
        """While the ascent goes on, the two share the work evenly."""
        if self._proofs is None or (self._proofs.basis, best.cost, self._beam_size) == self._tried:
            return False
        if not self._is_within_reach(best.cost):
            return False
        if self._ascent is None or self._ascent.done:
            return True
        return self._ascent.has_prices and self._lead + self._pass_work <= 0

    @functools.cached_property
    def _has_too_many_types(self) -> bool:
        """A pass would hardly get anywhere, and would be compiled anew for the further words that count them."""
        prepared = self._prepared
        return prepared.many_kinds and len(Counters(prepared.moves, torch.device("cpu"), packed=True).names) > 1

    def _is_within_reach(self, cost: float) -> bool:
        ascent = self._ascent
        if ascent is None or self._has_hook:
            return True
        if self._has_too_many_types and not self._prepared.settings.prove:
            return False
        if ascent.done and (ascent.network.is_tour or self._prepared.settings.prove):
            return True
        reach = TOUR_REACH if ascent.network.is_tour else WITHIN_REACH[ascent.network.size > FEW_STOPS]
        return cost - ascent.bound <= reach * abs(cost)

    def _step_is_due(self, best: Found) -> bool:
        ascent = self._ascent
        if ascent is None or ascent.done or self._passes_next(best):
            return False
        return self._credit >= SERIAL * ascent.expected

    def begin(self, *, forced: bool = False) -> None:
        """Read what the problem claims, and take the bounds that cost next to nothing."""
        prepared, record, best = self._prepared, self._record, self._record.best
        if self._begun:
            return
        if prepared.problem.simplification or prepared.problem.size > LARGE or not prepared.settings.bounded:
            self._begun = True
            return
        work = SERIAL * network_work(prepared.moves)
        if best.actions is None or best is self._charged or not (forced or work <= self._credit + SERIAL * ADVANCE):
            return
        # A bound on the sum of the cost and the charges for its rank would say nothing of the cost.
        if prepared.holds_charges(best.cost, best.actions):
            self._charged = best
            return
        relaxed = relaxed_of(prepared.plain_model, recorded=prepared.compiled)
        hook, self._begun = hook_of(prepared.plain_model), True
        if relaxed is not None:
            self._ascent, self._credit = Ascent(Network(relaxed, prepared.moves, best.cost)), self._credit - work
            refuse_excess(form_culprit(prepared.problem), self._ascent.cost_of(best.actions), best.cost)
            record.raise_bound(self._ascent.bound)
        if hook or self._ascent:
            self._proofs, self._has_hook = Proofs(prepared, hook, self._ascent), hook is not None
            record.raise_bound(self._proofs.first_bound(best))

    def beside(self, rounds: Callable[[], object]) -> None:
        """Do a batch of rounds, and what is due of the ascent. Neither sees what the other finds meanwhile."""
        self.begin()
        best, tasks = self._record.best, [rounds]
        if self._step_is_due(best):
            tasks.append(functools.partial(self._ascend, best))
        # On two cores, a third thread would delay the rounds by more than its own work.
        with Team(len(tasks) if self._prepared.settings.thread_count > SERIAL else 1) as team:
            team.map(operator.call, tasks)

    def catch_up(self) -> None:
        """Spend the credit that is left, without changing the solution."""
        record = self._record
        if not (record.proved or record.budget.ended()):
            self.begin(forced=True)
        while not (record.is_settled or record.budget.ended()) and (self._step_is_due(record.best) or self.pass_is_due):
            if self.pass_is_due:
                self.run_pass(offers=False)
            else:
                self._ascend(record.best)

    def _ascend(self, best: Found) -> None:
        (_, cost, actions), ascent, record = best, self._ascent, self._record
        assert ascent is not None and actions is not None
        while self._step_is_due(best) and not (record.budget.ended() or record.settles(cost)):
            work = SERIAL * ascent.step(cost, actions, record.budget.flag)
            self._credit, self._lead = self._credit - work, self._lead - work
            refuse_excess(form_culprit(self._prepared.problem), ascent.bound, cost)
            record.raise_bound(ascent.bound)

    def run_pass(self, *, offers: bool = True) -> None:
        prepared, record, proofs = self._prepared, self._record, self._proofs
        assert proofs is not None
        widest = min(prepared.settings.beam_size or math.inf, prepared.widest_beam // 2 or 1)
        least = WORTH_LOWERING if self._ascent and self._ascent.paths else FIRST_BEAM
        beam_size = int(min(max(self._beam_size, least), widest))
        self._tried = proofs.basis, record.best.cost, beam_size
        before, attempt = record.bound, proofs.attempt(record.best, beam_size, record.budget)
        if attempt.bound == -math.inf:
            return
        if offers:
            record.rounds += 1
            record.offer(attempt.cost, attempt.actions)
        hopeless = attempt.bound - before < GOOD_PROGRESS * (record.best.cost - before) and not prepared.settings.prove
        # Short of a proof, the bound is one on the cost without the charges that break ties.
        record.raise_bound(attempt.bound - (prepared.problem.tie_charges if attempt.bound < record.best.cost else 0))
        work = (SERIAL * attempt.setup + attempt.work) * (STALL_FACTOR if hopeless and beam_size > NARROW else 1)
        self._credit, self._lead = self._credit - work, self._lead + work
        self._pass_work = SERIAL * attempt.setup + attempt.work * min(GROWTH, widest / beam_size)
        self._beam_size = int(min(GROWTH * beam_size, widest))

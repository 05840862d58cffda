"""Passes that rank each state by a bound on the solutions that it leads to, and drop those that cannot win.

A pass that never fills its beam is a proof. One that does lowers its ceiling to the best state that it cuts, and
that ceiling bounds the whole problem.
"""

import math
from typing import NamedTuple

import numpy as np

from dpframe.bounds import ranking
from dpframe.bounds.ascent import Ascent
from dpframe.bounds.claims import Hook, form_culprit, hook_culprit
from dpframe.bounds.held_karp import ENTER
from dpframe.engines.base import COST, ESTIMATE, Engine
from dpframe.engines.part import Guide, expand_choices, whole_guide
from dpframe.errors import PluginError
from dpframe.guidance import graph
from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model
from dpframe.model.scoring import Score
from dpframe.runtime.budget import Budget
from dpframe.search.preparation import Preparation
from dpframe.search.record import Found

ROUNDING = 1e-10
"""Far more than the share of a solution's terms by which a rank can err."""
SETUP, PAIR_WORK, LOWERING = 600_000, 30, 15_000_000
"""The work before a pass: always, for each pair of nodes, and for a new score."""
STATE_WORK = {"compiled": 600.0, "tensor": 6000.0}
TARGET_WORK, EDGE_WORK, TENSOR_LAYER_WORK = 2.0, 2.0, 1_500_000
"""A state's further work for each move that it may try and for each edge of a tree."""


class Attempt(NamedTuple):
    bound: float
    """It is the cost of the best solution, if that is proved."""
    cost: float
    actions: Array | None
    states: int
    setup: float
    work: float


def refuse_excess(culprit: str, bound: float, cost: float) -> None:
    if bound > cost + 1e-6 * abs(cost) + 1e-9:
        raise PluginError(f"{culprit}: it puts a solution at no less than {bound:.10g}, but that costs {cost:.10g}")


class Proofs:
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
        guide, trials = self._guide(ceiling)
        engine, lowered = self._engine(best, ceiling if len(guide.tree.prices) else None)
        outcome = engine.run(prepared.layout, guide, beam_size, budget)
        bound = best.cost if outcome.ceiling == ceiling else self._rounded_up(outcome.ceiling - margin)
        actions = None if outcome.choices is None else expand_choices(prepared.layout, outcome.choices)
        setup = SETUP + PAIR_WORK * prepared.problem.size**2 + (LOWERING if lowered else 0)
        if engine.name == "tensor":
            setup += TENSOR_LAYER_WORK * prepared.layout.steps
        work = outcome.states * (STATE_WORK[engine.name] + trials)
        return Attempt(min(bound, outcome.cost), outcome.cost, actions, outcome.states, setup, work)

    def _margin(self, best: Found) -> float:
        assert best.actions is not None
        steps = self._prepared.plain_engine.replay(best.actions)[1][COST]
        paths = self._ascent.paths if self._ascent else None
        duals = float(np.abs(paths.certificate.duals).sum()) if paths and paths.certificate else 0.0
        return ROUNDING * (abs(best.cost) + float(np.abs(np.diff(steps, prepend=0)).sum()) + duals) + 1e-300

    def _guide(self, ceiling: float) -> tuple[Guide, float]:
        """The guide of a pass, and the work of each state's moves and tree."""
        prepared, ascent, size = self._prepared, self._ascent, self._prepared.problem.size
        heat, distance = np.zeros((size, size), np.float32), prepared.problem.distance.numpy(force=True)
        guide = whole_guide(graph.complete(size).adjacent, heat, distance, Score(cost=1.0), prepared.moves)
        guide.ceiling, free = ceiling, len(prepared.plain_model.ways_by_reach()[1])
        if ascent is None:
            return guide, TARGET_WORK * size * (1 + free)
        trees = ascent.trees if ascent.trees and ascent.trees.bound > -math.inf else None
        arcs = trees.arcs_within(ceiling) if trees else np.isfinite(ascent.network.costs)
        guide.adjacent, trials = graph.packed(arcs), TARGET_WORK * (arcs.sum() / size + free * size)
        if trees is None or (ascent.paths and ascent.paths.bound > trees.bound):
            return guide, float(trials)
        guide.tree, guide.price = trees.tree_term(arcs), trees.prices[ENTER]
        return guide, float(trials + EDGE_WORK * (size + len(guide.tree.weights)))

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

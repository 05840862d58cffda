"""Narrow passes over a solved instance, which show how to correct the score so that the beam keeps its solutions."""

from collections.abc import Iterable
from typing import NamedTuple

import attrs
import numpy as np

from dpframe.engines.base import Trace
from dpframe.engines.correction import between_entries, corrected
from dpframe.engines.part import Guide
from dpframe.errors import InputError
from dpframe.learning.traces import Layers, ScoreGradient, Solution, safest_line
from dpframe.model.data.instance import Array
from dpframe.model.partials import actions_of
from dpframe.model.problem import Problem
from dpframe.model.scoring import Corrections
from dpframe.model.verification import as_routes, checked_cost, completed
from dpframe.runtime.budget import current_budget
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings

OFF_PATH = 1e3
"""The heat that a pass along a solution loses with each other arc."""
ORDERS = 16
"""That pass's beam. It tries the routes in several orders and, if the problem is symmetric, both ways round."""
EXCESS_WEIGHT = 2.0
"""A solution's states are charged so many times what it costs more than the best."""
SMOOTHING = 7
"""The layers over which the spread of the beam's scores is averaged."""
SAFE, HOPELESS, WORST = -1.0, 11.0, 20.0
"""Logarithms of a rank over the beam size. The loss levels off below the first, its gradient fades above the second,
and it ends at the third."""
SOFTNESS = 1.5
"""A layer in which the logarithm of the rank is so much lower than in the worst counts e times less."""


class _Line(NamedTuple):
    """States that follow a solution, one after the other."""

    layers: Layers
    places: Array
    scores: Array
    ranks: Array
    """As logarithms over the beam size."""


class _Uncorrected:
    """Heat whose corrections are all 0, so that the policy blends it as it will once they are learned."""

    def __init__(self, heat: Array) -> None:
        self._heat, self.__name__ = heat, "to rehearse"

    def __call__(self, problem: Problem) -> Array:
        return np.array(self._heat)

    def with_corrections(self, problem: Problem) -> tuple[Array, Corrections]:
        return self(problem), Corrections(prices=np.zeros(problem.size), origins=[], targets=[], heat=[], potential=[])


class Rehearsal:
    """An instance with its heatmap and some good solutions, under the problem's own policy."""

    def __init__(self, problem: Problem, heat: Array, solutions: Iterable[Iterable[Iterable[int]]]) -> None:
        prepared = Preparation(problem, Settings(heatmap=_Uncorrected(heat), threads=1), lambda notice: None)
        if not (prepared.score.correctable and prepared.score.heat > 0):
            raise InputError(f"the policy {prepared.policy_name} of {problem.name} takes no corrections")
        self._engine, self._layout, self._guide = prepared.engine, prepared.layout, prepared.guide
        self._free = np.array(prepared.plain_model.ways_by_reach(first=False)[1], np.int64)
        self._solutions, costs = list[Solution](), []
        for routes in map(as_routes, solutions):
            costs.append(checked_cost(prepared.problem, routes, prepared.moves))
            actions = actions_of(completed(prepared.moves, routes), prepared.moves)
            self._solutions.append(Solution(actions, self._layout, self._free, symmetric=problem.symmetric))
        if not costs:
            raise InputError("expected at least one solution to rehearse")
        self._excesses = EXCESS_WEIGHT * self._guide.cost_weight * (np.array(costs) - min(costs))

    def loss(self, corrections: Corrections, beam_size: int) -> tuple[float, Corrections]:
        """The logarithm of about the narrowest beam that would keep a solution, and which way it rises.

        States get more numerous with the exponential of their score, so a solution's rank in a layer follows from how
        far it lies beyond the beam's last state, in units of the beam's spread. Its worst layers decide.
        """
        if len(corrections.prices) != len(self._layout.owner) or beam_size < 2:
            got = f"{len(corrections.prices)} and {beam_size}"
            raise InputError(f"expected corrections for {len(self._layout.owner)} nodes and a beam above 1, got {got}")
        guide, gradient = corrected(self._guide, self._layout, corrections), ScoreGradient(self._guide)
        beam = self._trace(guide, beam_size)
        # The product of two depot edges' heat cannot hold a pass to a solution.
        full = (beam.widths == beam_size) & (not len(self._free) or guide.via_sum > 0)
        scores = np.where(full[:, None], beam.scores, 0.0)
        last, window = np.where(full, scores.max(axis=1), np.inf), np.ones(min(SMOOTHING, len(full)))
        spread = np.convolve(scores.max(axis=1) - scores.mean(axis=1), window, "same")
        spread = spread / np.convolve(full, window, "same").clip(1) + 1e-3
        lines = [self._line(guide, *each, last, spread) for each in zip(self._solutions, self._excesses, strict=True)]
        # A line ends early where the graph lacks one of its arcs.
        line = min(lines, key=lambda each: (-len(each.ranks), each.ranks.max(initial=-np.inf)))
        worst = float(line.ranks.max(initial=-np.inf))
        if worst > -np.inf:
            steps, weights = np.arange(len(line.places)), np.exp((line.ranks - worst) / SOFTNESS)
            weights[weights < 1e-3] = 0
            weights *= _sigmoid(worst - SAFE) * _sigmoid((HOPELESS - worst) / 3) / weights.sum() / spread[steps]
            ours = np.zeros((len(steps), ORDERS))
            ours[steps, line.places] = weights
            gradient.add(line.layers, ours)
            rivals = _rival_weights(scores[steps], line.scores, spread[steps])
            gradient.add(Layers(beam, self._free), -weights[:, None] * rivals / beam_size)
        loss = np.log(beam_size) + np.logaddexp(min(worst, WORST), SAFE)
        return float(loss), self._gradient(gradient, guide, corrections)

    def _line(self, guide: Guide, solution: Solution, excess: float, last: Array, spread: Array) -> _Line:
        trace = self._trace(_held_to(guide, solution), ORDERS)
        layers = Layers(trace, self._free)
        scores = np.where(np.arange(ORDERS) < trace.widths[:, None], trace.scores, 0)
        ranks = (scores + excess - last[:, None]) / spread[:, None]
        places = safest_line(layers, solution, np.exp(np.minimum(ranks / SOFTNESS, 600)))
        steps = np.arange(len(places))
        return _Line(layers, places, scores[steps, places] + excess, ranks[steps, places])

    def _trace(self, guide: Guide, beam_size: int) -> Trace:
        trace = self._engine.run(self._layout, guide, beam_size, current_budget(), traced=True).trace
        assert trace is not None
        return trace

    def _gradient(self, gradient: ScoreGradient, guide: Guide, corrections: Corrections) -> Corrections:
        arcs, origins, targets = between_entries(corrections, self._layout)
        prices, (heat, potential) = np.zeros(len(corrections.prices)), np.zeros((2, len(corrections.heat)))
        prices[self._layout.first], heat[arcs] = gradient.price, gradient.heat[origins, targets]
        if len(guide.pairs):
            cut = gradient.cut[origins, targets] + gradient.cut[targets, origins]
            potential[arcs] = cut * guide.pairs[origins, targets] * guide.loss_weight
        return attrs.evolve(corrections, prices=prices, heat=heat, potential=potential)


def _rival_weights(beam: Array, ours: Array, spread: Array) -> Array:
    """The rivals that matter score as the solution does. These weights extrapolate to them from the beam's states."""
    mean = beam.mean(axis=1)
    lean = (ours - mean).clip(-3 * spread, 4 * spread) / (beam.var(axis=1) + 1e-9)
    return np.asarray(1 + (beam - mean[:, None]) * lean[:, None])


def _held_to(guide: Guide, solution: Solution) -> Guide:
    return guide.replace(
        heat=np.where(solution.direct, guide.heat, np.float32(-OFF_PATH)),
        leave=np.where(solution.leaves, guide.leave, -OFF_PATH),
        enter=np.where(solution.enters, guide.enter, -OFF_PATH),
    )


def _sigmoid(value: float) -> float:
    return float(1 + np.tanh(value / 2)) / 2

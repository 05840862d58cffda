"""Ruling out free moves without asking the hooks about them. Nearly all lie beyond the cut-off.

That is possible where the score needs nothing from the hooks, and where their part of it splits into a parent's term
and a target's, so that one move from a parent tells the ranks of all the others.
"""

import functools
from collections.abc import Callable

import torch
from torch import Tensor

from dpframe.engines.tensor.candidates import Candidates, Evaluator, MoveGenerator, Parents
from dpframe.engines.tensor.part import DevicePart
from dpframe.engines.tensor.rows import joined, numbered, take
from dpframe.model.actions import begins, kind_of
from dpframe.model.hooks import WORST, Model

WORTH_SIFTING = 20_000
"""With fewer parents times entries, further calls of the hooks cost more than they spare."""
MARGIN = 1e-8
"""Far more than the share by which rounding can change a rank."""


class Sieve:
    def __init__(
        self, model: Model, part: DevicePart, generator: MoveGenerator, evaluator: Evaluator, splits: Callable[[], bool]
    ) -> None:
        self._part, self._generator, self._evaluator, self._splits = part, generator, evaluator, splits
        self._tabulated = part.guide.cost_weight == 0 and model.score.estimate is None
        self._ways = model.ways_by_reach()[1]
        self.first: Parents | None = None
        """The first state of the pass."""

    def applies(self, parents: Parents, cut: float) -> bool:
        if not self._ways or cut == torch.inf or len(parents.base) * self._part.entries < WORTH_SIFTING:
            return False
        return self._tabulated or (all(map(begins, self._ways)) and self._splits())

    def reach(self, parents: Parents, cut: float) -> Tensor:
        """(g, m): the DP states that a free move might reach within the cut-off."""
        if self._tabulated:
            return self._generator.in_reach(parents, 0.0, 0.0, cut)
        # Each parent tries an unvisited entry, if possible one whose term is known.
        fitness = self._part.unpack(~parents.sets).view(torch.uint8) * (2 - self._targets.sum(dim=0).isnan().byte())
        sample = take(fitness.argmax(dim=1), parents.group)
        terms, reach = self._terms(parents, numbered(sample), sample), []
        for term, targets in zip(terms, self._targets, strict=True):
            known = take(targets, sample)
            of_parent = _floor(term - known - MARGIN * (term.abs() + known.abs()))
            reach.append(self._generator.in_reach(parents, of_parent, _floor(targets - MARGIN * targets.abs()), cut))
        return functools.reduce(torch.logical_or, reach)

    @functools.cached_property
    def _targets(self) -> Tensor:
        """(ways, m), from the first state. Its own term is in every entry alike, and so cancels."""
        assert self.first is not None
        entry = numbered(self._part.first).clamp(min=1)
        return self._terms(self.first, torch.zeros_like(entry), entry)

    def _terms(self, parents: Parents, parent: Tensor, entry: Tensor) -> Tensor:
        """For each way, what the hooks add to the rank of these moves, or NaN where that tells nothing."""
        nothing = torch.zeros_like(parent, dtype=torch.float64)
        candidates = [
            Candidates(parent, entry, torch.full_like(parent, kind_of(way)), entry, nothing) for way in self._ways
        ]
        evaluated = self._evaluator.evaluate(parents, joined(candidates))
        known = evaluated.feasible & (evaluated.rank.abs() < WORST / 2)
        return evaluated.rank.where(known, torch.nan).view(-1, len(parent))


def _floor(term: Tensor) -> Tensor:
    """An unknown term rules out nothing."""
    return term.nan_to_num(-4 * WORST)

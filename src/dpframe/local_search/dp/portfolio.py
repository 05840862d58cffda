"""The kinds of part that the DP is given, and how the work is shared among them."""

from __future__ import annotations

import attrs
import numpy as np

from dpframe.local_search.dp.subproblems import GIVEN, STRETCH, STRINGS, TRAIL, WHOLE
from dpframe.local_search.workers import ROUND_WORK


@attrs.frozen
class Recipe:
    shape: int
    size: int
    longest: int
    """The most edges in one string."""
    beam_size: int
    long_edges: int = 0
    """Start from the ends of so many edges, drawn with a liking for long ones; if none, from any one node."""


RECIPES = (
    Recipe(STRINGS, size=40, longest=10, beam_size=40),
    Recipe(STRINGS, size=36, longest=4, beam_size=30, long_edges=1),
    Recipe(STRINGS, size=60, longest=25, beam_size=90),
    Recipe(TRAIL, size=36, longest=2, beam_size=30),
    Recipe(STRETCH, size=28, longest=1, beam_size=50),
    Recipe(GIVEN, size=30, longest=1, beam_size=50),
)
SEQUENCING = (
    Recipe(STRETCH, size=16, longest=1, beam_size=30),
    Recipe(STRETCH, size=32, longest=1, beam_size=60),
    Recipe(STRETCH, size=60, longest=1, beam_size=120),
    Recipe(GIVEN, size=30, longest=1, beam_size=50),
)
"""The recipes where no node is nearer than another."""
RESTARTS_UP_TO = 250
"""On more nodes, a narrow pass over the whole instance no longer comes close to the incumbent."""
RESTART_BEAMS = (60, 250)
EARNED = 0.6
"""The share of work that goes by results. The rest is shared evenly, since easy gains say little about hard ones."""


class Portfolio:
    """Shares the work among shapes, sizes and beams, by the improvement that each has recently made for its work."""

    def __init__(self, size: int, *, offered: bool, dense: bool) -> None:
        self.recipes = [recipe for recipe in (SEQUENCING if dense else RECIPES) if offered or recipe.shape != GIVEN]
        if size <= RESTARTS_UP_TO:
            self.recipes += [Recipe(WHOLE, size, longest=1, beam_size=beam_size) for beam_size in RESTART_BEAMS]
        self._price = np.array([recipe.size * recipe.beam_size + ROUND_WORK for recipe in self.recipes], float)
        self._gain, self._work = np.zeros(len(self.recipes)), self._price.copy()

    def draw(self, rng: np.random.Generator) -> int:
        rate = self._gain / self._work
        share = EARNED * rate / (rate.sum() or 1) + (1 - EARNED) / len(rate)
        odds = np.cumsum(share / self._price)
        return int(np.searchsorted(odds, rng.random() * odds[-1]))

    def observe(self, recipe: int, gain: float, work: int) -> None:
        self._gain[recipe] = 0.98 * self._gain[recipe] + gain
        self._work[recipe] = 0.98 * self._work[recipe] + work

"""What anytime search does next. All of it is paced by *work*, a count of states, and none of it by the clock."""

from __future__ import annotations

import math

import numpy as np

from dpframe._tune import TUNE
from dpframe.engines.base import Outcome
from dpframe.search.carving import GIVEN
from dpframe.search.passes import GROWTH
from dpframe.search.rounds import Recipe

ROUND_WORK = 300
"""Setting up a round takes about as long as this many states."""


class Widening:
    """Passes over the whole instance, each wider than the last, and rarer once they stop finding better solutions."""

    def __init__(self, size: int, widest: int, *, dense: bool) -> None:
        self._size, self._widest = size, widest
        self.beam_size, self.dense = min(int(TUNE["first"]), widest), dense
        self._patience = float(TUNE["patience"])
        self.due: float = 0
        """The work after which the next pass runs; infinite once there is none left to try."""

    def observe(self, outcome: Outcome, work: int, *, improved: bool, solved: bool) -> None:
        if not self.dense and (outcome.exhaustive or not solved):
            # The graph, not the beam, stood in the way of a proof or of a solution.
            self.dense = True
            return
        # Few states for the width mean that the constraints prune hard, so that a proof may be near.
        promising = improved or outcome.states < 0.6 * self.beam_size * self._size or self._size <= 24
        self._patience = min(self._patience, TUNE["patience"]) if promising else 3 * self._patience
        expected = GROWTH * outcome.states * max(1, self._size / 200)
        self.due = work + self._patience * expected * (expected > TUNE["upto"]) * (0.25 if self._size <= 24 else 1)
        if self.beam_size == self._widest:
            self.due = math.inf
        self.beam_size = min(GROWTH * self.beam_size, self._widest)


class Cooling:
    """Simulated annealing in cycles that grow, so that it needs no deadline and has recently cooled at any time."""

    def __init__(self, size: int, unit: float) -> None:
        self._unit, self._start, self._length = unit, 0.0, TUNE["cycle"] * size

    def restarts(self, work: int) -> bool:
        if work < self._start + self._length:
            return False
        self._start, self._length = work, self._length * TUNE["grow"]
        return True

    def temperature(self, work: int) -> float:
        return float(self._unit * TUNE["t0"] * (TUNE["t1"] / TUNE["t0"]) ** ((work - self._start) / self._length))


class Portfolio:
    """Shares the work among shapes, sizes and beams, by the improvement that each has recently made for its work."""

    def __init__(self, *, offered: bool) -> None:
        self.recipes = [Recipe(*recipe) for recipe in TUNE["recipes"]] + [Recipe(GIVEN, 25, 0, 50)] * offered
        self._price = np.array([recipe.size * recipe.beam_size + ROUND_WORK for recipe in self.recipes], float)
        self._gain, self._work = np.zeros(len(self.recipes)), self._price.copy()

    def draw(self, rng: np.random.Generator) -> int:
        rate = self._gain / self._work
        # Half of the work is shared evenly, since easy gains say little about which recipe finds the hard ones.
        share = TUNE["adapt"] * rate / (rate.sum() or 1) + (1 - TUNE["adapt"]) / len(rate)
        odds = np.cumsum(share / self._price)
        return int(np.searchsorted(odds, rng.random() * odds[-1]))

    def observe(self, recipe: int, gain: float, work: int) -> None:
        self._gain[recipe] = 0.98 * self._gain[recipe] + gain
        self._work[recipe] = 0.98 * self._work[recipe] + work

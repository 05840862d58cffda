"""Shares work among methods by what each has lately earned. It goes by counts, so a search repeats."""

import numpy as np
from numpy.typing import ArrayLike

from dpframe.model.data.instance import Array

LEARNING = 0.35
"""The weight of the latest earnings."""


class Shares:
    def __init__(self, usual: ArrayLike, earned: float) -> None:
        """So much of the work is ``earned``. The rest is shared as ``usual``, since luck turns."""
        self._usual = self._merit = np.divide(usual, np.sum(usual))
        self._earned = earned

    @property
    def now(self) -> Array:
        return np.asarray(self._earned * self._merit + (1 - self._earned) * self._usual)

    def observe(self, gains: Array, work: Array) -> None:
        """Only their ratios count, or the large gains at the start would decide for ever."""
        rates = gains / work
        self._merit = self._merit + LEARNING * ((rates / rates.sum() if rates.any() else self._usual) - self._merit)


class Turns:
    """Gives each method in turn its share of a *lap*. Laps grow, so a method may plan for its whole turn."""

    def __init__(self, shares: Shares, first_lap: float, growth: float) -> None:
        self._shares, self._lap, self._growth = shares, first_lap, growth
        self._gains, self._work = np.zeros((2, len(shares.now)))
        self.method = 0

    @property
    def length(self) -> float:
        """The work of the present turn."""
        return float(self._lap * self._shares.now[self.method])

    @property
    def done(self) -> float:
        return float(self._work[self.method])

    def observe(self, gain: float, work: float) -> None:
        self._gains[self.method] += gain
        self._work[self.method] += work
        if self.done < self.length:
            return
        self.method = (self.method + 1) % len(self._work)
        if not self.method:
            self._shares.observe(self._gains, self._work)
            self._gains, self._work = np.zeros((2, len(self._work)))
            self._lap *= self._growth

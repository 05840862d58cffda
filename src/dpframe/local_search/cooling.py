"""The temperature of the rounds, which follows from their work."""

import math

FIRST_CYCLE = 3000
"""Work for each node."""
LONGEST_FIRST_CYCLE = 3e6
"""A large instance gets less work for each node at first, and a lower temperature to match."""
COOLING_POWER = 0.3
"""Temperatures fall with this power of the share of the usual work that there is."""
REHEATS = (1, 5, 25)
EXCURSION, EXCURSIONS = 0.5, 2.0
"""The length of an excursion, in first cycles, and of all those before a cycle, in that cycle's."""


class Cooling:
    """Simulated annealing in cycles that grow, so that it needs no deadline and has recently cooled at any time.

    A cycle starts from the best solution. After one that found nothing better, the next is hotter rather than longer,
    and as much work again may first go to *excursions*: short cycles that start from nothing.
    """

    def __init__(self, size: int, unit: float, work: int) -> None:
        self._unit, self._start, self._first = unit, work, min(FIRST_CYCLE * size, LONGEST_FIRST_CYCLE)
        self._full = FIRST_CYCLE * size
        self._length = self._cycle = self._first
        self._best, self._failures, self._owed = math.inf, 0, 0.0
        self.excursion = False

    def restarts(self, work: int, best: float, *, excursions: bool) -> bool:
        """Whether a new cycle or excursion begins."""
        if work < self._start + self._length:
            return False
        if not self.excursion:
            self._failures = 0 if best < self._best else self._failures + 1
            self._best, self._cycle = best, self._cycle * (1.2 if self._failures else 2)
            self._owed = EXCURSIONS * self._cycle if excursions and self._failures else 0.0
        self._start, self.excursion = work, self._owed > 0
        self._length = EXCURSION * self._first if self.excursion else self._cycle
        self._owed -= self._length
        return True

    def pause(self, work: int) -> None:
        """So much work went to a method that has a schedule of its own."""
        self._start += work

    def progress(self, work: int) -> float:
        """Through the cycle, from 0 to 1."""
        return (work - self._start) / self._length

    def temperature(self, work: int, temperatures: tuple[float, float]) -> float:
        hot, cold = (each * min(1, self._cycle / self._full) ** COOLING_POWER for each in temperatures)
        hot *= 1 if self.excursion else REHEATS[self._failures % len(REHEATS)]
        return float(self._unit * hot * (cold / hot) ** self.progress(work))

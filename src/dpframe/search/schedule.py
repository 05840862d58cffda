"""What anytime search does next. All of it is paced by *work*, a count of states, and none of it by the clock."""

import math

from dpframe.engines.base import Outcome
from dpframe.guidance.graph import SMALL
from dpframe.local_search.ruin_recreate.driver import COOLING_POWER
from dpframe.model.moves import Moves
from dpframe.search.passes import GROWTH
from dpframe.search.preparation import Preparation

FIRST_BEAM = 16
CHEAP_PASS = 150_000
"""A pass of less work than this runs without waiting."""
CHEAP_ATTEMPT = 30_000
"""Without a solution, this takes the place of ``CHEAP_PASS``."""
HOPELESS = 0.04
"""If rounds have beaten the last pass by this share of the cost, a wider one is unlikely to catch up."""
PATIENCE, PATIENCE_GROWTH, DELAY = 3.0, 3.0, 10.0
"""Rounds get so many times a pass's work before it. That grows by the second factor after each pass that found nothing
better, and by the third while passes are ``HOPELESS``."""
SEQUENCING = 0.25, 1.5, 1.0
"""The same without distances. A change early in a schedule shifts all that follows, so a part has little room."""
TENSOR_PATIENCE = 0.1
"""Without a solution, on the tensor engine, where a round takes far longer than its few states suggest."""


FIRST_CYCLE = 3000
"""Work for each node."""
LONGEST_FIRST_CYCLE = 3e6
"""A large instance gets less work for each node at first, and a lower temperature to match."""
PART_TEMPERATURES = (0.8, 0.08)
"""The first and last of a cycle of DP parts, in typical edges."""
REHEATS = (1, 5, 25)
EXCURSION, EXCURSIONS = 0.5, 2.0
"""The length of an excursion, in first cycles, and of all those before a cycle, in that cycle's."""


def effort(moves: Moves) -> float:
    """The work of one state. Each kind of move that comes from a place is tried to every stop."""
    return max(1.0, 0.8 * sum(kind.start is not None for kind in moves.kinds))


class Widening:
    """Passes over the whole instance, each wider than the last, and rarer once they stop finding better solutions."""

    def __init__(self, prepared: Preparation) -> None:
        self._size, self._effort = prepared.layout.steps + 1, effort(prepared.moves)
        self._widest = int(min(prepared.settings.beam_size or prepared.widest_beam // 2 or 1, prepared.widest_beam))
        self._least, self._growth, self._factor = SEQUENCING if prepared.dense else (PATIENCE, PATIENCE_GROWTH, DELAY)
        self._patience, self._unsolved = self._least, TENSOR_PATIENCE if prepared.engine.name == "tensor" else PATIENCE
        self.beam_size, self.dense = min(FIRST_BEAM, self._widest), prepared.graph.complete
        self.priority_weight = 0.0
        """The multiple of the policy's priority to use. It rises while passes die out, and eases when they do not."""
        self._due = self._delay = 0.0
        """The work after which the next pass runs, infinite once there is none left to try; and what may be added."""
        self._cost = math.inf

    def is_due(self, work: int, best: float) -> bool:
        return work >= self._due + (self._delay if self._cost - best > HOPELESS * abs(best) else 0)

    def observe(self, outcome: Outcome, work: int, *, improved: bool, solved: bool) -> None:
        died, states = outcome.choices is None, self._effort * outcome.states
        self._cost, self._delay = outcome.cost, 0.0
        if not self.dense and (outcome.exhaustive or died):
            # The graph, not the beam, stood in the way of a proof or of a solution.
            self.dense = True
            return
        if died:
            self.priority_weight = 2 * self.priority_weight if 0 < self.priority_weight < 6 else 1.0
        else:
            self.priority_weight *= 0.7
        if not solved:
            widens, expected = self.beam_size < self._widest, 2 * states + float(self.beam_size)
            waits = expected > (CHEAP_PASS if self._size <= SMALL else CHEAP_ATTEMPT) or not widens
            self._due = work + self._unsolved * expected if waits else work
            self.beam_size = min((GROWTH if self._size <= SMALL else 2) * self.beam_size, self._widest)
            return
        # Few states for the width mean that the constraints prune hard, so that a proof may be near.
        provable = outcome.states < 0.6 * self.beam_size * self._size or self._size <= SMALL
        self._patience = self._least if improved or provable else self._growth * self._patience
        expected = GROWTH * states * max(1, self._size / 200)
        wait = self._patience * expected * (0.25 if self._size <= SMALL else 1)
        self._due = work + wait if expected > CHEAP_PASS else work
        self._delay = 0.0 if provable else (self._factor - 1) * wait
        if self.beam_size == self._widest:
            self._due = math.inf
        self.beam_size = min(GROWTH * self.beam_size, self._widest)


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

    def progress(self, work: int) -> float:
        """Through the cycle, from 0 to 1."""
        return (work - self._start) / self._length

    def temperature(self, work: int, temperatures: tuple[float, float]) -> float:
        hot, cold = (each * min(1, self._cycle / self._full) ** COOLING_POWER for each in temperatures)
        hot *= 1 if self.excursion else REHEATS[self._failures % len(REHEATS)]
        return float(self._unit * hot * (cold / hot) ** self.progress(work))

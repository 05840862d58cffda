"""The kinds of part that the DP is given, and how the work is shared among them."""

from typing import NamedTuple

import numpy as np

from dpframe.local_search.dp.subproblems import GIVEN, STRETCH, STRINGS, TRAIL, WHOLE
from dpframe.local_search.workers import ROUND_WORK


class Neighbourhood(NamedTuple):
    shape: int
    size: int
    longest: int
    """The most edges in one string."""
    beam_size: int
    long_edges: int = 0
    """Start from the ends of so many edges, drawn with a liking for long ones; if none, from any one node."""


ROUTING = (
    Neighbourhood(STRINGS, size=40, longest=10, beam_size=40),
    Neighbourhood(STRINGS, size=36, longest=4, beam_size=30, long_edges=1),
    Neighbourhood(STRINGS, size=60, longest=25, beam_size=90),
    Neighbourhood(TRAIL, size=36, longest=2, beam_size=30),
    Neighbourhood(STRETCH, size=28, longest=1, beam_size=50),
    Neighbourhood(GIVEN, size=30, longest=1, beam_size=50),
)
SEQUENCING = (
    Neighbourhood(STRETCH, size=16, longest=1, beam_size=30),
    Neighbourhood(STRETCH, size=32, longest=1, beam_size=60),
    Neighbourhood(STRETCH, size=60, longest=1, beam_size=120),
    Neighbourhood(GIVEN, size=30, longest=1, beam_size=50),
)
"""The neighbourhoods where no node is nearer than another."""
RESTARTS_UP_TO = 250
"""On more nodes, a narrow pass over the whole instance no longer comes close to the incumbent."""
RESTART_BEAMS = (60, 250)
EARNED = 0.6
"""The share of work that goes by results. The rest is shared evenly, since easy gains say little about hard ones."""


class Portfolio:
    """Shares the work among shapes, sizes and beams, by the improvement that each has recently made for its work.

    ``named`` says that the problem names parts of its own.
    """

    def __init__(self, size: int, *, named: bool, dense: bool) -> None:
        self.neighbourhoods = [each for each in (SEQUENCING if dense else ROUTING) if named or each.shape != GIVEN]
        if size <= RESTARTS_UP_TO:
            self.neighbourhoods += [Neighbourhood(WHOLE, size, longest=1, beam_size=beam) for beam in RESTART_BEAMS]
        self._price = np.array([each.size * each.beam_size + ROUND_WORK for each in self.neighbourhoods], float)
        self._gain, self._work = np.zeros(len(self.neighbourhoods)), self._price.copy()

    def draw(self, rng: np.random.Generator) -> int:
        rate = self._gain / self._work
        share = EARNED * rate / (rate.sum() or 1) + (1 - EARNED) / len(rate)
        odds = np.cumsum(share / self._price)
        return int(np.searchsorted(odds, rng.random() * odds[-1]))

    def observe(self, neighbourhood: int, gain: float, work: int) -> None:
        self._gain[neighbourhood] = 0.98 * self._gain[neighbourhood] + gain
        self._work[neighbourhood] = 0.98 * self._work[neighbourhood] + work

"""When and how anytime search takes stops out and puts them back, which is what works where room is short.

A part that is solved as a DP must be packed again from its first stop to its last, and where time or vehicles only
just suffice, a narrow beam seldom gets through. Insertion keeps what fits and changes the rest.
"""

from __future__ import annotations

import math

import numpy as np

from dpframe.engines.compiled import CompiledEngine, Manner, Reinserter
from dpframe.engines.compiled.reinserter import MOVES_PER_STATE, Terms, Walk
from dpframe.model.actions import VIA_DEPOT, action_to, begins, node_of
from dpframe.model.instance import Array
from dpframe.runtime.budget import Budget
from dpframe.search.incumbent import Incumbent
from dpframe.search.preparation import Preparation
from dpframe.search.scale import Scale

# All are tuned on generated instances.
SHARE = 0.9
"""Of the work of the rounds."""
STATES_PER_ROUND = 1500
"""The work that counts as one round."""
PREMIUM, PREMIUM_ENDS = 2.5, 0.35
"""Penalties are raised by this share as a cycle begins, and fall to their own by this share of it. A far route pays
only once it has many stops, and it is much easier to drop than to build."""
HUGE = 1e6
"""Penalties beyond this are kept whole, so that their sums stay exact."""
REMOVALS = 10.0
NEIGHBOURS = 50
EXCHANGES, CROSSINGS = 0.08, 0.3
SLANT, FIRST_SLANT = 0.18, 0.004
"""The shares of ``Scale.slant`` that are charged. An empty plan is first filled whatever the distance, or it would
always grow from the depot outwards."""


class Reinsertion:
    def __init__(self, prepared: Preparation, budget: Budget, scale: Scale, absences: Array) -> None:
        self._prepared, self._budget, self._scale, self._absences = prepared, budget, scale, absences
        self._reinserter: Reinserter | None = None
        self.usable = isinstance(prepared.plain_engine, CompiledEngine)

    def share(self, incumbent: Incumbent, *, symmetric: bool) -> float:
        """How much of the work it should get."""
        moves = self._prepared.moves
        if not self.usable:
            return 0.0
        if self._prepared.by_insertion:
            return 1.0
        if incumbent.missing:
            # A DP would pass a pickup without its delivery for progress.
            return 1.0 if self._load().has_pairs else SHARE
        if self._prepared.dense:
            return SHARE * moves.optional
        routes = bool(moves.beginning) and (not symmetric or self._fleet_is_full(incumbent))
        return SHARE * (routes or moves.optional or not moves.usual)

    def _fleet_is_full(self, incumbent: Incumbent) -> bool:
        """Whether the hooks refuse a route of its own to the last stop that has none. The kinds are the usual ones."""
        tour = incumbent.tour.copy()
        last = np.flatnonzero(~begins(tour))[-1:]
        tour[last] = action_to(node_of(tour[last]), VIA_DEPOT)
        return self._prepared.plain_engine.replay(tour)[0] == math.inf

    @property
    def servable(self) -> Array:
        return self._load().servable

    def _load(self) -> Reinserter:
        prepared = self._prepared
        if self._reinserter is None:
            separation = prepared.separation
            if self._scale.slant and not np.isfinite(separation).all():
                separation = np.minimum(separation, separation[np.isfinite(separation)].max())
            self._reinserter = Reinserter(
                prepared.problem, prepared.near, separation, dominance=prepared.settings.dominance
            )
        return self._reinserter

    def run(
        self, incumbent: Incumbent, rounds: int, temperature: float, progress: float, rng: np.random.Generator
    ) -> Walk | None:
        """The work of so many rounds. None means that this is no way to search the problem, now or later."""
        slant, work = SLANT, rounds * STATES_PER_ROUND * MOVES_PER_STATE
        if not len(incumbent.tour):
            slant, work = FIRST_SLANT, work // 8
        neighbours = self._prepared.near.shape[1] if incumbent.missing else NEIGHBOURS
        slant, moves = slant * self._scale.slant, self._prepared.moves
        raised = (1 + PREMIUM * max(1 - progress / PREMIUM_ENDS, 0) * (not slant)) * moves.penalties
        terms = Terms(np.where(raised > HUGE, np.round(raised), raised), moves.size)
        manner = self._manner(work, temperature, slant, neighbours, rng)
        return self._walk(incumbent.tour, self._absences, manner, terms)

    def repair(
        self, tour: Array, absences: Array, terms: Terms, rounds: int, temperature: float, rng: np.random.Generator
    ) -> Walk | None:
        """Like ``run``, for a plan that lacks stops which only ``terms`` require."""
        work, neighbours = rounds * STATES_PER_ROUND * MOVES_PER_STATE, self._prepared.near.shape[1]
        manner = self._manner(work, temperature, SLANT * self._scale.slant, neighbours, rng)
        return self._walk(tour, absences, manner, terms)

    def _manner(self, work: int, temperature: float, slant: float, neighbours: int, rng: np.random.Generator) -> Manner:
        shares = EXCHANGES * (len(self._prepared.moves.types) > 1), CROSSINGS * self._load().can_cross
        return Manner(int(rng.integers(2**31)), work, temperature, slant, REMOVALS, neighbours, *shares)

    def _walk(self, tour: Array, absences: Array, manner: Manner, terms: Terms) -> Walk | None:
        walk = self._load().run(tour, absences, manner, self._budget, terms)
        self.usable = walk is not None
        return walk

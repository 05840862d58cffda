"""When and how anytime search takes stops out and puts them back, which is what works where room is short.

A part that is solved as a DP must be packed again from its first stop to its last, and where time or vehicles only
just suffice, a narrow beam seldom gets through. Insertion keeps what fits and changes the rest.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpframe.engines.compiled import CompiledEngine, Manner, Reinserter
from dpframe.engines.compiled.plan import Assignment
from dpframe.engines.compiled.reinserter import MOVES_PER_STATE, Walk
from dpframe.model.actions import VIA_DEPOT, action_to, begins, kind_of, node_of
from dpframe.model.instance import Array
from dpframe.search.incumbent import Incumbent
from dpframe.search.preparation import Preparation
from dpframe.search.regions import REGION_STOPS, fleets_of, region_count, regions_of, turned
from dpframe.search.scale import Scale
from dpframe.search.workshop import Crew, Region

# All are tuned on generated instances.
SHARE, EXACT_SHARE = 0.9, 1.0
"""Of the work of the rounds; the latter where the slack is exact, which makes it much faster."""
HEAT = (2.5, 0.15)
"""The first and last temperatures of a cycle, in typical edges."""
STATES_PER_ROUND = 1500
"""The work that counts as one round."""
PREMIUM, PREMIUM_ENDS = 2.5, 0.35
"""Penalties are raised by this share as a cycle begins, and fall to their own by this share of it. A far route pays
only once it has many stops, and it is much easier to drop than to build."""
HUGE = 1e6
"""Penalties beyond this are kept whole, so that their sums stay exact."""
REMOVALS = 10.0
NEIGHBOURS, EXACT_NEIGHBOURS = 50, 30
EXCHANGES, CROSSINGS = 0.08, 0.3
SLANT, FIRST_SLANT = 0.18, 0.004
"""The shares of ``Scale.slant`` that are charged. An empty plan is first filled whatever the distance, or it would
always grow from the depot outwards."""


class Terms(NamedTuple):
    """What a run is to achieve, which need not be what the problem says."""

    penalties: Array
    """(n,): infinite where a stop is required."""
    routes: int
    """The most that a plan may have."""


class Stride(NamedTuple):
    """Where a run ended, and the best plan on its way."""

    last: Array
    best: Array
    states: int


class Reinsertion:
    def __init__(self, prepared: Preparation, crew: Crew, scale: Scale, absences: Array) -> None:
        self._prepared, self._crew, self._scale, self._absences = prepared, crew, scale, absences
        self._splits, self._wary = True, False
        self.usable = isinstance(prepared.plain_engine, CompiledEngine)

    def share(self, incumbent: Incumbent, *, symmetric: bool) -> float:
        """How much of the work it should get."""
        moves = self._prepared.moves
        if not self.usable:
            return 0.0
        if self._prepared.unguided:
            return 1.0
        if incumbent.missing:
            # A DP would pass a pickup without its delivery for progress.
            return 1.0 if self._load().has_pairs else SHARE
        if self._prepared.dense:
            return SHARE * moves.optional
        if moves.beginning and self._load().exact:
            return EXACT_SHARE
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
        return self._crew.workshop.reinserter

    def run(
        self,
        incumbent: Incumbent,
        rounds: int,
        temperature: float,
        progress: float,
        rng: np.random.Generator,
        *,
        symmetric: bool,
    ) -> Stride | None:
        """The work of so many rounds. None means that this is no way to search the problem, now or later."""
        moves, tour = self._prepared.moves, self._varied(incumbent, rng) if symmetric else incumbent.tour
        regions = region_count(tour) if self._splits and not (incumbent.missing or self._wary) else 1
        slant, work = SLANT, rounds * STATES_PER_ROUND * MOVES_PER_STATE // min(regions, 2)
        if not len(tour):
            slant, work = FIRST_SLANT, work // 8
        neighbours = (
            self._prepared.near.shape[1]
            if incumbent.missing
            else EXACT_NEIGHBOURS
            if self._load().exact
            else NEIGHBOURS
        )
        slant *= self._scale.slant
        raised = (1 + PREMIUM * max(1 - progress / PREMIUM_ENDS, 0) * (not slant)) * moves.penalties
        terms = Terms(np.where(raised > HUGE, np.round(raised), raised), moves.size)
        manner = self._manner(work, temperature, slant, neighbours)
        return self._stride(tour, regions, self._absences, manner, terms, rng)

    def _varied(self, incumbent: Incumbent, rng: np.random.Generator) -> Array:
        """Tails can only be swapped between routes that run the same way."""
        tour = turned(incumbent.tour, rng) if self._prepared.moves.beginning else incumbent.tour
        same = math.isclose(
            self._prepared.plain_engine.replay(tour)[0] + incumbent.penalty, incumbent.cost, rel_tol=1e-11
        )
        return tour if same else incumbent.tour

    def repair(
        self, tour: Array, absences: Array, terms: Terms, rounds: int, temperature: float, rng: np.random.Generator
    ) -> Stride | None:
        """Like ``run``, for a plan that lacks stops which only ``terms`` require."""
        work, neighbours = rounds * STATES_PER_ROUND * MOVES_PER_STATE, self._prepared.near.shape[1]
        manner = self._manner(work, temperature, SLANT * self._scale.slant, neighbours)
        return self._stride(tour, 1, absences, manner, terms, rng)

    def _manner(self, work: int, temperature: float, slant: float, neighbours: int) -> Manner:
        shares = EXCHANGES * (len(self._prepared.moves.types) > 1), CROSSINGS * self._load().can_cross
        return Manner(0, work, float(temperature), float(slant), float(REMOVALS), neighbours, *shares)

    def _stride(
        self, tour: Array, regions: int, absences: Array, manner: Manner, terms: Terms, rng: np.random.Generator
    ) -> Stride | None:
        """``absences`` is counted up."""
        tasks, stops = [], []
        for actions, outsiders, vehicles in self._shares(tour, regions, rng):
            stops.append(own := np.concatenate([outsiders, node_of(actions)]))
            task = Assignment(
                actions, outsiders, terms.penalties[own], absences[own], vehicles, terms.routes, self._wary
            )
            share = max(1, len(own) / REGION_STOPS) if regions > 1 else 1
            tasks.append(Region(task, manner._replace(seed=int(rng.integers(2**62)), work=int(share * manner.work))))
        walks = [walk for walk in self._crew.do(tasks) if walk]
        states = sum(walk.states for walk in walks)
        if regions > 1 and not (len(walks) == regions and self._add_up(walks)):
            self._splits = False
            return Stride(tour, tour, states)
        if not walks:
            self.usable = False
            return None
        if walks[0].wary and not self._wary:
            self._wary = True
            return Stride(tour, tour, states)
        for walk, own in zip(walks, stops, strict=True):
            absences[own] = walk.absences
        return Stride(
            np.concatenate([walk.last for walk in walks]), np.concatenate([walk.best for walk in walks]), states
        )

    def _add_up(self, walks: Sequence[Walk]) -> bool:
        """Whether the hooks take the regions together as they took each alone."""
        whole = self._prepared.plain_engine.replay(np.concatenate([walk.last for walk in walks]))[0]
        agrees = math.isclose(whole, math.fsum(walk.cost for walk in walks), rel_tol=1e-9)
        return agrees and not any(walk.wary for walk in walks)

    def _shares(self, tour: Array, count: int, rng: np.random.Generator) -> list[tuple[Array, Array, Array]]:
        """For each region, its actions, the stops near it that are left out, and its vehicles."""
        prepared, reinserter, tour = self._prepared, self._load(), tour.astype(np.int32)
        by_node = np.full(prepared.moves.size, -1)
        region = by_node[node_of(tour)] = regions_of(tour, count, prepared.between, rng) if count > 1 else 0
        outsiders = prepared.moves.stops[by_node[prepared.moves.stops] < 0]
        if count == 1:
            return [(tour, outsiders, reinserter.vehicles)]
        leaders = reinserter.leaders[outsiders]
        around = by_node[prepared.near[leaders]]
        nearest = around[np.arange(len(around)), (around >= 0).argmax(axis=1)]
        homes = np.where(nearest >= 0, nearest, (leaders + rng.integers(count)) % count)
        types = np.array(prepared.moves.type_of)[kind_of(tour[begins(tour)])]
        fleets = fleets_of(reinserter.vehicles, types, by_node[node_of(tour[begins(tour)])], count, rng)
        return [(tour[region == each], outsiders[homes == each], fleets[each]) for each in range(count)]

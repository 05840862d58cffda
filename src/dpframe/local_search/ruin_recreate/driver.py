"""When and how anytime search takes stops out and puts them back."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from dpframe.local_search.incumbent import Incumbent, owed
from dpframe.local_search.ruin_recreate.plan import Assignment, RuinParams
from dpframe.local_search.ruin_recreate.regions import Share, deal, region_count, turned
from dpframe.local_search.ruin_recreate.reinserter import Reinserter, RuinTask, Walk
from dpframe.local_search.scale import Scale
from dpframe.local_search.workers import STATES_PER_ROUND, BatchResult, Workers, allot
from dpframe.model.actions import node_of
from dpframe.model.instance import Array

# All are tuned on generated instances.
SHARE, SHARE_BESIDE_NAMED = 0.9, 0.5
"""Of the work of the rounds; the latter if the problem names its own parts. Where the slack is exact, it gets all."""
TEMPERATURES = (2.5, 0.15)
"""The first and last of a cycle, in typical edges."""
PREMIUM, PREMIUM_ENDS = 2.5, 0.35
"""Penalties are raised by this share as a cycle begins, and fall to their own by this share of it. A far route pays
only once it has many stops, and it is much easier to drop than to build."""
HUGE = 1e6
"""Penalties beyond this are raised by sixteenths, so that their sums stay exact."""
STEADY_REGION, STEADY_REGIONS = 200, 32
"""At one temperature: the stops in a region, and the most regions, which bounds the work that a deadline may waste."""
SQUEEZES = 0.3
NEIGHBOURS, EXACT_NEIGHBOURS = 50, 22
EXCHANGES, CROSSINGS = 0.08, 0.3
FILL_WORK = 20_000_000
"""The most work that goes into trying stops everywhere. It takes about one for each stop and gap."""
SLANT, FIRST_SLANT = 0.18, 0.004
"""The shares of ``Scale.distance_weight`` that are charged. An empty plan is first filled whatever the distance, or it
would always grow from the depot outwards."""


SHORTEST_SWEEP, FULL_SWEEP, SWEEP_GROWTH = 20, 700, 0.08
"""The work for each stop: at least, enough for the full heat, and as a share of all before."""
SWEEP_STOPS, SWEEP_HEAT, SWEEP_COLD = (70, 200), (1.5, 4.5), 0.2
"""The first two are ranges to draw from."""
CHILL = 0.3
"""Temperatures fall with this power of the share of the usual work that there is."""


class Sweep(NamedTuple):
    """One annealing of each region of a solution."""

    stops: float
    """In a region."""
    work: float
    """For each stop."""
    hot: float
    cold: float
    """The first and last temperatures, in typical edges."""

    @classmethod
    def after(cls, work: float, rng: np.random.Generator) -> Sweep:
        """``work`` is what each stop has had so far. A sweep adds a share of that, so it needs no deadline. A short one
        could not undo much heat."""
        length = max(SHORTEST_SWEEP, SWEEP_GROWTH * work)
        stops, heat = (low * (high / low) ** rng.random() for low, high in (SWEEP_STOPS, SWEEP_HEAT))
        chill = min(1, length / FULL_SWEEP) ** CHILL
        return cls(stops, length, chill * heat, min(SWEEP_COLD, 0.3 * chill * heat))


class Terms(NamedTuple):
    """What a run is to achieve, which need not be what the problem says."""

    penalties: Array
    """(n,): infinite where a stop is required."""
    routes: int
    """The most that a plan may have."""


class Reinsertion:
    def __init__(self, workers: Workers, scale: Scale, absences: Array) -> None:
        self._context, self._workers, self._scale, self._absences = workers.context, workers, scale, absences
        self._splits, self._wary = True, False
        self.usable = self._context.compiled

    def share(self, incumbent: Incumbent) -> float:
        """How much of the work it should get."""
        moves = self._context.moves
        if not self.usable:
            return 0.0
        if incumbent.missing:
            # A DP would pass a pickup without its delivery for progress.
            return 1.0 if self._load().has_pairs else SHARE
        if self._context.dense:
            return SHARE * moves.optional
        if not (moves.beginning or moves.optional or not moves.usual):
            return 0.0
        if self._context.names_parts:
            return SHARE_BESIDE_NAMED
        return 1.0 if moves.beginning and self._load().exact else SHARE

    @property
    def servable(self) -> Array:
        return self._load().servable

    @property
    def _round(self) -> int:
        """The kernel's work for one."""
        return STATES_PER_ROUND * self._load().moves_per_state

    def _load(self) -> Reinserter:
        return self._context.kernels(Reinserter)

    def run(
        self, incumbent: Incumbent, rounds: int, temperature: float, progress: float, rng: Generator
    ) -> BatchResult | None:
        """The work of so many rounds, at one temperature. None means that the budget has ended, or that this is no way
        to search the problem."""
        moves, tour = self._context.moves, incumbent.tour
        regions = (
            min(region_count(tour, STEADY_REGION), STEADY_REGIONS) if self._splits and not incumbent.missing else 1
        )
        distance_weight, work = SLANT, rounds * self._round // min(regions, 2)
        if not len(tour):
            distance_weight, work = FIRST_SLANT, work // 8
        distance_weight *= self._scale.distance_weight
        factor = 1 + PREMIUM * max(1 - progress / PREMIUM_ENDS, 0) * (not distance_weight)
        raised = np.where(moves.penalties > HUGE, round(16 * factor) / 16, factor) * moves.penalties
        terms = Terms(raised, moves.size)
        params = self._params(work, temperature, distance_weight, thorough=incumbent.missing > 0)
        return self._stride(tour, regions, rounds, self._absences, params, terms, rng)

    def repair(
        self, tour: Array, absences: Array, terms: Terms, rounds: int, temperature: float, rng: Generator
    ) -> BatchResult | None:
        """Like ``run``, for a plan that lacks stops which only ``terms`` require."""
        params = self._params(rounds * self._round, temperature, SLANT * self._scale.distance_weight, thorough=True)
        return self._stride(tour, 1, rounds, absences, params, terms, rng)

    def fill(self, tour: Array, rng: Generator) -> Array:
        """With the stops that it leaves out wherever they fit and pay, the most wanted first."""
        moves, absences = self._context.moves, self._absences
        (share,) = deal(self._context, self._load(), tour, 1, rng)
        share = share._replace(outsiders=share.outsiders[np.argsort(-moves.penalties[share.outsiders], kind="stable")])
        params = self._params(FILL_WORK, 0, FIRST_SLANT * self._scale.distance_weight, thorough=True)._replace(
            fills=True
        )
        if not len(tour) and not self._context.large:
            params = params._replace(neighbours=0)
        terms = Terms(moves.penalties, moves.size)
        while self.usable and (walks := self._workers.run([self._piece(share, absences, params, terms, rng)])):
            if self._are_sound(walks, 1):
                return np.asarray(walks[0].last)
        return tour

    def sweep(
        self, incumbent: Incumbent, sweep: Sweep, rounds: float, rng: Generator, *, symmetric: bool
    ) -> BatchResult | None:
        """Anneal each region from hot to cold, and keep what is better. It takes at most so many rounds.

        A solution that is one region gets two tries instead, so that two threads have work.
        """
        moves, tour = self._context.moves, self._varied(incumbent, rng) if symmetric else incumbent.tour
        shares = deal(self._context, self._load(), tour, region_count(tour, sweep.stops) if self._splits else 1, rng)
        each = math.ceil(sweep.work * len(tour) / max(len(shares), 2) / STATES_PER_ROUND)
        heat, distance_weight = sweep.hot * self._scale.unit, SLANT * self._scale.distance_weight
        params = self._params(each * self._round, heat, distance_weight, thorough=False)
        params = params._replace(cooling=sweep.cold / sweep.hot, squeezes=SQUEEZES)
        terms = Terms(moves.penalties, moves.size)
        pieces = [self._piece(share, self._absences, params, terms, rng) for share in shares * (1 + (len(shares) == 1))]
        allowed = allot(each, len(pieces), rounds)
        walks = self._workers.run(
            [
                RuinTask(task, own._replace(limit=most * self._round))
                for (task, own), most in zip(pieces, allowed, strict=False)
            ]
        )
        if not walks:
            return None
        others: list[Array] = []
        if self._are_sound(walks, len(shares)):
            others = [walk.last for walk in walks]
            if len(shares) > 1:
                others = [np.concatenate([*others, *(share.actions for share in shares[len(walks) :])])]
            bests = [max(walks, key=lambda walk: walk.best_gain)] if len(shares) == 1 else walks
            tour = self._merged(incumbent.cost, [share.actions for share in shares], bests)
        return BatchResult(tour, tour, sum(walk.states for walk in walks if walk), sum(allowed[: len(walks)]), others)

    def _merged(self, cost: float, parts: list[Array], walks: Sequence[Walk]) -> Array:
        """The first parts give way to the walks' best plans: all together if the hooks agree, else those that help."""
        together = np.concatenate([*(walk.best for walk in walks), *parts[len(walks) :]])
        if _is_close(self._context.evaluate(together)[1], cost - sum(walk.best_gain for walk in walks)):
            return together
        for number, walk in enumerate(walks):
            changed = [*parts[:number], walk.best, *parts[number + 1 :]]
            if (new := self._context.evaluate(np.concatenate(changed))[1]) < cost:
                parts, cost = changed, new
        return np.concatenate(parts)

    def _varied(self, incumbent: Incumbent, rng: Generator) -> Array:
        """Tails can only be swapped between routes that run the same way."""
        tour = turned(incumbent.tour, rng)
        return tour if _is_close(self._context.evaluate(tour)[1], incumbent.cost) else incumbent.tour

    def _params(self, work: int, temperature: float, distance_weight: float, *, thorough: bool) -> RuinParams:
        moves, reinserter = self._context.moves, self._load()
        usual = EXACT_NEIGHBOURS if reinserter.exact else NEIGHBOURS
        return RuinParams(
            work=work,
            temperature=float(temperature),
            distance_weight=float(distance_weight),
            neighbours=self._context.near.shape[1] if thorough else usual,
            exchanges=EXCHANGES * (len(moves.types) > 1),
            crossings=CROSSINGS * reinserter.can_cross,
            hasty=reinserter.exact and not moves.optional and len(moves.types) <= 1,
            limit=work,
        )

    def _piece(self, share: Share, absences: Array, params: RuinParams, terms: Terms, rng: Generator) -> RuinTask:
        actions, outsiders, vehicles = share
        task = Assignment(
            actions, outsiders, terms.penalties[share.stops], absences[share.stops], vehicles, terms.routes, self._wary
        )
        return RuinTask(task, params._replace(seed=int(rng.integers(2**62))))

    def _stride(
        self, tour: Array, regions: int, rounds: int, absences: Array, params: RuinParams, terms: Terms, rng: Generator
    ) -> BatchResult | None:
        """``absences`` is counted up."""
        shares = deal(self._context, self._load(), tour, regions, rng)
        walks = self._workers.run([self._piece(share, absences, params, terms, rng) for share in shares])
        sound = len(walks) == regions and self._are_sound(walks, regions)
        if len(walks) < regions or not self.usable:
            return None
        last = best = tour
        if sound:
            last, best = np.concatenate([walk.last for walk in walks]), np.concatenate([walk.best for walk in walks])
            for walk, share in zip(walks, shares, strict=True):
                absences[share.stops] = walk.absences
            gain = sum(walk.last_gain for walk in walks)
            if regions > 1 and not _is_close(self._cost(last, terms), self._cost(tour, terms) - gain):
                self._splits, last = False, tour
        return BatchResult(last, best, sum(walk.states for walk in walks if walk), rounds)

    def _cost(self, tour: Array, terms: Terms) -> float:
        return self._context.plain_engine.replay(tour)[0] + owed(np.delete(terms.penalties, node_of(tour)))[1]

    def _are_sound(self, walks: Sequence[Walk | None], regions: int) -> bool:
        """If not, the routes bear on each other more than was thought, and later runs take more care."""
        failed, surprised = None in walks, not self._wary and any(walk and walk.wary for walk in walks)
        if regions == 1:
            self.usable, self._wary = not failed, self._wary or surprised
        self._splits &= not (failed or surprised)
        return not (failed or surprised)


def _is_close(cost: float, other: float) -> bool:
    return math.isclose(cost, other, rel_tol=1e-9)

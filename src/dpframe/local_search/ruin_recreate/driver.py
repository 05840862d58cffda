"""When and how anytime search runs ruin and recreate."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from dpframe.engines.base import COST
from dpframe.local_search.context import Context, Scale
from dpframe.local_search.cooling import COOLING_POWER
from dpframe.local_search.incumbent import ABSENT, Incumbent, unserved_totals
from dpframe.local_search.ruin_recreate.plan import RuinParams, Subplan
from dpframe.local_search.ruin_recreate.regions import (
    Region,
    neighbour_by_neighbour,
    randomly_reversed,
    region_count,
    split_into_regions,
)
from dpframe.local_search.ruin_recreate.tasks import RuinKernels, RuinResult
from dpframe.local_search.workers import STATES_PER_ROUND, BatchResult, Task, Workers, allot
from dpframe.model.actions import begins, node_of
from dpframe.model.data.instance import Array

# All are tuned on generated instances.
SHARE, SHARE_BESIDE_NAMED = 0.9, 0.5
"""Of the work of the rounds; the latter if the problem names its own parts. Where the slack is exact, it gets all."""
PREMIUM, PREMIUM_ENDS = 2.5, 0.35
"""Penalties are raised by this share as a cycle begins, and fall to their own by this share of it. A far route pays
only once it has many stops, and it is much easier to drop than to build."""
SOFT_RANKS, SOFT_RANKS_END, SOFT_RANKS_UP_TO = 0.5, 0.7, 150
"""Where penalties outweigh any cost, a plan that serves less is accepted as if the temperature were this share of the
penalty of a stop that is left out. That falls to nothing by this share of a cycle. With more nodes than the last, a
cycle is too short to win it all back."""
HUGE = 1e6
"""Penalties beyond this are raised by sixteenths, so that their sums stay exact."""
STEADY_REGION, STEADY_REGIONS = 200, 32
"""At one temperature: the stops in a region, and the most regions, which bounds the work that a deadline may waste."""
NEIGHBOURS, EXACT_NEIGHBOURS = 50, 22
STRINGS, PAIR_STRINGS = (10.0, 10.0), (6.0, 5.0)
"""The mean number of stops in an iteration's strings, and the most in one. Pairs take their partners along."""
PAIR_UNIT, MOST_HEAT = 0.7, 4.0
"""Pairs make routes go much further than to the next neighbour. So their unit of temperature is this share of the mean
move, if that is larger, up to so many usual units."""
ROUTE_REMOVALS, VEHICLE_SWAPS, TAIL_SWAPS = 0.3, 0.08, 0.3
FILL_WORK, LARGE_FILL_WORK = 20_000_000, 5_000_000
"""The most work that goes into trying stops everywhere. It takes about one for each stop and gap, which is
slower where distances are computed."""
DISTANCE_SHARE, FIRST_DISTANCE_SHARE = 0.18, 0.004
"""The shares of ``Scale.distance_weight`` that are charged. An empty plan is first filled whatever the distance, or it
would always grow from the depot outwards."""
SHORTEST_SWEEP, FULL_SWEEP, SWEEP_GROWTH = 20, 700, 0.08
"""A sweep's work for each stop: at least, enough for the full temperature, and as a share of all before."""
SWEEP_STOPS, SWEEP_HOT, SWEEP_COLD = (70, 200), (1.5, 4.5), 0.2
"""The stops in a region, and the first and last temperature. The first two are ranges to draw from."""


class Goal(NamedTuple):
    """What a run is to achieve, which need not be what the problem says."""

    penalties: Array
    """(n,): infinite where a stop is required."""
    routes: int
    """The most that a plan may have."""
    absence_cost: float = 0.0
    """See ``RuinParams``."""


def outweighing(context: Context, plan: Incumbent) -> Array:
    """(n,): whether a stop is left out, though it could be served and its penalty outweighs all routes."""
    outweighs = context.moves.penalties > plan.cost - plan.penalty
    return np.asarray((plan.place == ABSENT) & outweighs & context.kernels(RuinKernels).servable)


def move_costs(plan: Incumbent) -> tuple[Array, Array]:
    """Of the moves that begin a route, and of the others."""
    costs, first = np.diff(plan.progress[node_of(plan.tour), COST], prepend=0), begins(plan.tour)
    return costs[first], costs[~first]


class RuinRecreate:
    TEMPERATURES = (2.5, 0.15)
    """The first and last of a cycle, in typical edges."""

    def __init__(self, workers: Workers, scale: Scale, absences: Array) -> None:
        self._context, self._workers, self._scale, self._absences = workers.context, workers, scale, absences
        self._splits, self._coupled = True, False
        self._goal = Goal(self._context.moves.penalties, self._context.moves.size)
        self.usable = self._context.compiled

    def share(self, incumbent: Incumbent) -> float:
        """How much of the work it should get."""
        moves = self._context.moves
        if not self.usable:
            return 0.0
        if incumbent.missing:
            # A DP would pass a pickup without its delivery for progress.
            return 1.0 if self._kernels.has_pairs else SHARE
        if self._context.dense:
            return SHARE if moves.optional else 0.0
        if moves.usual and not (moves.beginning or moves.optional):
            return 0.0
        if self._context.names_parts:
            return SHARE_BESIDE_NAMED
        return 1.0 if moves.beginning and self._kernels.exact else SHARE

    @property
    def _round(self) -> int:
        """The kernel's work for one round."""
        return STATES_PER_ROUND * self._kernels.moves_per_state

    @property
    def _kernels(self) -> RuinKernels:
        return self._context.kernels(RuinKernels)

    def mean_move(self, plan: Incumbent) -> float:
        """The cost of a move between stops. It is at least the unit, since routes may pay at their end instead."""
        costs = move_costs(plan)[1]
        return max(float(np.abs(costs).sum() / max(len(costs), 1)), self._scale.unit)

    def run(
        self, incumbent: Incumbent, rounds: int, temperature: float, progress: float, rng: Generator
    ) -> BatchResult | None:
        """The work of so many rounds, at one temperature. None means that the budget has ended, or that this is no way
        to search the problem."""
        moves, tour = self._context.moves, incumbent.tour
        splits = self._splits and not incumbent.missing
        count = min(region_count(tour, STEADY_REGION), STEADY_REGIONS) if splits else 1
        work, share = rounds * self._round // min(count, 2), DISTANCE_SHARE if len(tour) else FIRST_DISTANCE_SHARE
        if self._kernels.has_pairs and not incumbent.missing:
            temperature *= min(max(PAIR_UNIT * self.mean_move(incumbent) / self._scale.unit, 1), MOST_HEAT)
        params = self._params(work if len(tour) else work // 8, temperature, share, thorough=incumbent.missing > 0)
        factor = 1.0 if params.distance_weight else 1 + PREMIUM * max(1 - progress / PREMIUM_ENDS, 0)
        raised = np.where(moves.penalties > HUGE, round(16 * factor) / 16, factor) * moves.penalties
        are_soft = self._context.problem.ranked and moves.size <= SOFT_RANKS_UP_TO and not incumbent.missing
        if are_soft and (wanted := moves.penalties[outweighing(self._context, incumbent)]).size:
            rank_temperature = SOFT_RANKS * factor * rng.choice(wanted) * (1 - progress / SOFT_RANKS_END)
            params = params._replace(penalty_weight=float(temperature / max(rank_temperature, temperature)))
        return self._batch(tour, count, rounds, self._absences, params, Goal(raised, moves.size), rng)

    def repair(
        self, tour: Array, absences: Array, goal: Goal, rounds: int, temperature: float, rng: Generator
    ) -> BatchResult | None:
        """Like ``run``, for a plan that lacks stops which only ``goal`` requires."""
        params = self._params(rounds * self._round, temperature, DISTANCE_SHARE, thorough=True)
        return self._batch(tour, 1, rounds, absences, params._replace(absence_cost=goal.absence_cost), goal, rng)

    def fill(self, tour: Array, rng: Generator, urgency: Array | None = None) -> Array:
        """Insert the stops that are left out wherever they fit and pay, in falling order of their ``urgency``, which by
        default is their penalty."""
        (whole,) = split_into_regions(self._context, self._kernels, tour, 1, rng)
        if self._context.many_kinds:
            whole = whole._replace(unassigned=neighbour_by_neighbour(whole.unassigned, self._context.near))
        order = np.argsort(-(self._goal.penalties if urgency is None else urgency)[whole.unassigned], kind="stable")
        whole = whole._replace(unassigned=whole.unassigned[order])
        work = LARGE_FILL_WORK if self._context.large else FILL_WORK
        params = self._params(work, 0, FIRST_DISTANCE_SHARE, thorough=True)._replace(fills=True)
        if not len(tour) and not self._context.large:
            params = params._replace(neighbours=0)
        while self.usable:
            if not (results := self._workers.run([self._task(whole, self._absences, params, self._goal, _seed(rng))])):
                break
            if self._are_sound(results, 1):
                return np.asarray(results[0].last)
        return tour

    def sweep(
        self, base: Incumbent, done: float, most: float, rng: Generator, *, symmetric: bool
    ) -> BatchResult | None:
        """Anneal each region from hot to cold, and keep what is better. It takes at ``most`` so many rounds.

        ``done`` is the work that each stop has had so far. A sweep adds a share of that, so it needs no deadline. A
        short one starts cooler, since it could not undo as much.
        """
        work = max(SHORTEST_SWEEP, SWEEP_GROWTH * done)
        stops, hot = (low * (high / low) ** rng.random() for low, high in (SWEEP_STOPS, SWEEP_HOT))
        factor = min(1, work / FULL_SWEEP) ** COOLING_POWER
        hot, cold = factor * hot, min(SWEEP_COLD, 0.3 * factor * hot)
        tour = self._varied(base, rng) if symmetric else base.tour
        count = region_count(tour, stops) if self._splits else 1
        regions = split_into_regions(self._context, self._kernels, tour, count, rng)
        each = math.ceil(work * len(tour) / max(count, 2) / STATES_PER_ROUND)
        params = self._params(each * self._round, hot * self._scale.unit, DISTANCE_SHARE, thorough=False)
        params = params._replace(cooling=cold / hot, route_removals=ROUTE_REMOVALS)
        # A solution that is one region gets two tries instead, so that two threads have work.
        tries = [(region, _seed(rng)) for region in (regions if count > 1 else 2 * regions)]
        allowed = allot(each, len(tries), most)
        tasks = [
            self._task(region, self._absences, params._replace(limit=rounds * self._round), self._goal, seed)
            for (region, seed), rounds in zip(tries, allowed, strict=False)
        ]
        if not (results := self._workers.run(tasks)):
            return None
        others: list[Array] = []
        if self._are_sound(results, count):
            parts, others = [region.actions for region in regions], [result.last for result in results]
            if count > 1:
                others = [np.concatenate(others + parts[len(results) :])]
            bests = results if count > 1 else [max(results, key=lambda result: result.best_gain)]
            tour = self._merged(base.cost, parts, bests)
        return BatchResult(tour, tour, _states(results), sum(allowed[: len(results)]), others)

    def _merged(self, cost: float, parts: list[Array], results: Sequence[RuinResult]) -> Array:
        """The first parts give way to the results' best plans: all at once if the hooks agree, else those that help."""
        together = np.concatenate([*(result.best for result in results), *parts[len(results) :]])
        if _is_close(self._context.evaluate(together)[1], cost - sum(result.best_gain for result in results)):
            return together
        for number, result in enumerate(results):
            changed = [*parts[:number], result.best, *parts[number + 1 :]]
            if (new := self._context.evaluate(np.concatenate(changed))[1]) < cost:
                parts, cost = changed, new
        return np.concatenate(parts)

    def _varied(self, incumbent: Incumbent, rng: Generator) -> Array:
        """Tails can only be swapped between routes that run the same way."""
        tour = randomly_reversed(incumbent.tour, rng)
        return tour if _is_close(self._context.evaluate(tour)[1], incumbent.cost) else incumbent.tour

    def _params(self, work: int, temperature: float, distance_share: float, *, thorough: bool) -> RuinParams:
        moves, kernels = self._context.moves, self._kernels
        usual = EXACT_NEIGHBOURS if kernels.exact else NEIGHBOURS
        removals, longest_string = PAIR_STRINGS if kernels.has_pairs else STRINGS
        return RuinParams(
            work=work,
            limit=work,
            temperature=float(temperature),
            neighbours=self._context.near.shape[1] if thorough else usual,
            distance_weight=float(distance_share * self._scale.distance_weight),
            vehicle_swaps=VEHICLE_SWAPS if len(moves.types) > 1 else 0.0,
            tail_swaps=TAIL_SWAPS if kernels.can_swap_tails else 0.0,
            removals=removals,
            longest_string=longest_string,
            early_abort=(kernels.exact or kernels.has_pairs) and not moves.optional and len(moves.types) <= 1,
        )

    def _task(self, region: Region, absences: Array, params: RuinParams, goal: Goal, seed: int) -> Task:
        subplan = Subplan(*region, goal.penalties[region.stops], absences[region.stops], goal.routes, self._coupled)
        return Task(RuinKernels, (subplan, params._replace(seed=seed)))

    def _batch(
        self, tour: Array, count: int, rounds: int, absences: Array, params: RuinParams, goal: Goal, rng: Generator
    ) -> BatchResult | None:
        """A task for each of ``count`` regions. ``absences`` is counted up."""
        regions = split_into_regions(self._context, self._kernels, tour, count, rng)
        results = self._workers.run([self._task(region, absences, params, goal, _seed(rng)) for region in regions])
        if len(results) < count:
            return None
        if not self._are_sound(results, count):
            return BatchResult(tour, tour, _states(results), rounds) if self.usable else None
        last, best = np.concatenate([each.last for each in results]), np.concatenate([each.best for each in results])
        for result, region in zip(results, regions, strict=True):
            absences[region.stops] = result.absences
        gain = sum(result.last_gain for result in results)
        if count > 1 and not _is_close(self._cost(last, goal), self._cost(tour, goal) - gain):
            self._splits, last = False, tour
        return BatchResult(last, best, _states(results), rounds)

    def _cost(self, tour: Array, goal: Goal) -> float:
        return self._context.plain_engine.replay(tour)[0] + unserved_totals(np.delete(goal.penalties, node_of(tour)))[1]

    def _are_sound(self, results: Sequence[RuinResult | None], regions: int) -> bool:
        """Whether the results can be trusted. If routes proved to depend on each other, later runs take more care."""
        failed, surprised = None in results, not self._coupled and any(result and result.coupled for result in results)
        if regions == 1:
            self.usable, self._coupled = not failed, self._coupled or surprised
        self._splits &= not (failed or surprised)
        return not (failed or surprised)


def _seed(rng: Generator) -> int:
    return int(rng.integers(2**62))


def _states(results: Sequence[RuinResult | None]) -> int:
    return sum(result.states for result in results if result)


def _is_close(cost: float, other: float) -> bool:
    return math.isclose(cost, other, rel_tol=1e-9)

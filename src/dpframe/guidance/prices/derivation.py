"""From a problem's hooks to its prices: find the resource that binds, tabulate the moves, and relax."""

import contextlib
from typing import NamedTuple

import attrs
import numpy as np

from dpframe.guidance.prices import load_prices, time_prices
from dpframe.guidance.prices.assignment import price_assignment
from dpframe.guidance.prices.pricing import Pricing
from dpframe.guidance.prices.probe import NoResourceFound, Probe, rows_of
from dpframe.guidance.prices.resources import Profile, Resource, Starts, profiles
from dpframe.guidance.prices.tabulation import Tabulation, rate_of
from dpframe.model.answers import checked_separation
from dpframe.model.data.instance import Array
from dpframe.model.problem import Problem, Sequencing

DIVERGED, FACTOR = 0.3, 20.0
"""If the visits to this share of the stops are off by this factor, the relaxation has diverged or misread the hooks."""


class Derivation(NamedTuple):
    pricing: Pricing
    resources: list[Resource]
    """All that were considered."""
    loads: tuple[Array, int] | None = None
    """Demands and the capacity in whole units, if these bind and all vehicles are based at node 0. Where capacities
    differ it is their mean, weighted by what the relaxation has each carry."""
    costs_are_distances: bool = False
    """Whether routes also cost just their distance, so that the pricing is that of those loads alone."""


def derive(problem: Problem) -> Derivation:
    """Both a policy and a heatmap may ask, so the problem keeps the answer."""
    if (known := derived(problem)) is None:
        with np.errstate(all="ignore"):
            known = vars(problem)["_derivation"] = _derive(problem)
    return known


def derived(problem: Problem) -> Derivation | None:
    return vars(problem).get("_derivation")


def binding_loads(problem: Problem) -> tuple[Array, int] | None:
    """``Derivation.loads``, without the cost of relaxing a resource that is no load."""
    if derived(problem) is None:
        _, found = profile_resources(problem)
        if not found or found[0].amounts is None:
            return None
    return derive(problem).loads


def has_routes(problem: Problem) -> bool:
    """Whether it has both routes and distances."""
    return bool(problem.via_depot) and not isinstance(problem, Sequencing)


def profile_resources(problem: Problem) -> tuple[Starts | None, list[Profile]]:
    """The problem keeps the profiles, which take many calls of its hooks, but not the starts, which refer to it."""
    if has_routes(problem):
        with contextlib.suppress(NoResourceFound), np.errstate(all="ignore"):
            starts = Starts(Probe(problem))
            if (found := vars(problem).get("_profiles")) is None:
                found = vars(problem)["_profiles"] = profiles(starts, checked_separation(problem))
            return starts, found
    return None, []


def _derive(problem: Problem) -> Derivation:
    (starts, found), rate = profile_resources(problem), 1.0
    with contextlib.suppress(NoResourceFound):
        if starts is not None:
            rate = _rate(problem, starts) or 1.0
            if found:
                return _from_routes(problem, starts, found[0])
    return Derivation(price_assignment(problem, rate), starts.resources if starts else [])


def _rate(problem: Problem, starts: Starts) -> float:
    stops = starts.probe.moves.stops
    costs = starts.probe.move(rows_of(starts.optimistic, stops), np.roll(stops, 1)).cost
    return rate_of(costs, problem.distance.numpy(force=True)[stops, np.roll(stops, 1)])


def _from_routes(problem: Problem, starts: Starts, profile: Profile) -> Derivation:
    moves, loads = starts.probe.moves, None
    count = time_prices.neighbours(problem.size) if profile.amounts is None else load_prices.NEIGHBOURS
    table = Tabulation(problem, starts, profile, count)
    if profile.amounts is None:
        pricing = time_prices.price_times(table, profile)
    else:
        pricing, loads = _from_loads(table, profile, profile.amounts)
    finite = all(np.abs(values).max() < 1e30 for values in (pricing.prices, pricing.finish, table.detours))
    visits = pricing.visits.sum(axis=0)
    diverged = moves.is_stop & ((visits > FACTOR) | ((visits < 1 / FACTOR) & moves.required))
    if not finite or np.count_nonzero(diverged) > DIVERGED * len(moves.stops):
        raise NoResourceFound
    group = np.zeros(len(moves.kinds), np.int64)
    for number, each in enumerate(table.groups):
        group[starts.kinds[each.members]] = number
    usage = both_ways(pricing) if problem.symmetric and _reversible(table) else pricing.usage
    pricing = attrs.evolve(pricing, resource=profile.resource, usage=usage, group=group, detours=table.detours)
    if loads is None:
        return Derivation(pricing, starts.resources)
    lengths = problem.distance.numpy(force=True)[table.origins, table.targets] / table.unit
    one_depot, alike = len(moves.stops) == problem.size - 1, len(table.groups) == 1
    plain = alike and table.complete and not moves.optional
    costs_are_distances = plain and np.array_equal(table.groups[0].lengths, lengths)
    if not one_depot or (problem.coordinates is None and not costs_are_distances):
        pricing = attrs.evolve(pricing, weights=load_prices.WITHOUT_MODEL)
    return Derivation(pricing, starts.resources, loads if one_depot else None, costs_are_distances)


def _from_loads(table: Tabulation, profile: Profile, amounts: Array) -> tuple[Pricing, tuple[Array, int]]:
    room, low = profile.limit - profile.low, float(profile.low.min())
    members = [group.members[room[group.members].argmax()] for group in table.groups]
    demand, capacities, unit = load_prices.whole_units(amounts, room[members])
    fleets = [
        (group.lengths, round((profile.low[member] - low) / unit), int(capacity), group.vehicles)
        for group, member, capacity in zip(table.groups, members, capacities, strict=True)
    ]
    arcs = table.origins, table.targets
    pricing = load_prices.price_loads(arcs, fleets, demand, table.local, table.radius, table.ceiling)
    pricing = attrs.evolve(pricing, unit=table.unit, low=low, gain=pricing.gain / unit)
    if table.fixed:
        # Stops share the fixed cost by their loads, so the room that is left has been paid for.
        empty = 1 - np.arange(pricing.finish.shape[2]) / pricing.full
        prices = np.minimum(pricing.prices + table.fixed * demand / capacities.max(), table.ceiling)
        waste = pricing.waste and pricing.waste + table.fixed / pricing.full
        pricing = attrs.evolve(pricing, prices=prices, finish=pricing.finish - table.fixed * empty, waste=waste)
    carried = pricing.visits @ demand + 1e-9
    return pricing, (demand, max(round(capacities @ (carried / carried.sum())), 1))


def _reversible(table: Tabulation) -> bool:
    """Whether each arc costs what its reverse does, but for a fixed cost of starting."""
    reverse, out = np.lexsort((table.origins, table.targets)), table.origins == 0
    if not np.array_equal(table.origins[reverse], table.targets):
        return False
    excess = table.least - table.least[reverse]
    return bool(np.ptp(excess[out]) < 1e-6 and np.abs(excess[~out & (table.targets != 0)]).max(initial=0) < 1e-6)


def both_ways(pricing: Pricing) -> Array:
    """The usage of each arc and its reverse together."""
    return np.asarray(np.minimum(pricing.usage + pricing.usage[np.lexsort((pricing.origins, pricing.targets))], 1.0))

"""The arcs of the route relaxation as moves through the hooks, for each group of like vehicles."""

import math
from typing import NamedTuple

import numpy as np

from dpframe.guidance.neighbours import nearest, spacing
from dpframe.guidance.prices.probe import NoResourceFound, rows_of
from dpframe.guidance.prices.relaxation import arcs_between
from dpframe.guidance.prices.resources import MoveBatch, Profile, Starts
from dpframe.model.answers import checked_separation
from dpframe.model.data.instance import Array
from dpframe.model.problem import Problem

GROUPS = 6
"""The most groups of vehicles. Kinds that differ only in where they start and end, or in whom they serve, are one."""
VARIANTS = 8
"""The most members of a group, each serving other stops, that an arc is tried with."""
FIXED = 30.0
"""The most that all routes pay alike to start, in typical edges. More would blur the relaxation, and is left out."""


class Group(NamedTuple):
    """At each stop, the member that serves it most cheaply stands for all. Costs are in typical edges."""

    members: Array
    """Places in ``Starts.kinds``."""
    vehicles: float
    lengths: Array
    """(arcs,): at the lowest level of the resource."""
    first: Array
    """(n,): the level at each stop as the first of a route."""
    batch: MoveBatch
    """The move that each arc is. Those from node 0 are placeholders."""


def radius_of(origins: Array, targets: Array, lengths: Array, size: int) -> Array:
    """(n,): the mean of the costs from the start and to the end, or 0 where either is forbidden."""
    out, back = np.full((2, size), np.inf)
    out[targets[origins == 0]] = lengths[origins == 0]
    back[origins[targets == 0]] = lengths[targets == 0]
    return np.asarray(np.nan_to_num((out + back) / 2, posinf=0.0))


def local_lengths(distance: Array, neighbours: Array, unit: float) -> Array:
    return np.asarray(np.nan_to_num(np.take_along_axis(distance, neighbours[:, :2], 1).mean(axis=1) / unit, posinf=0.0))


class _Ends(NamedTuple):
    """By row of ``Starts``: the move that ends a route, and what of its cost belongs to the next route."""

    to: Array
    kinds: Array
    rebate: Array
    cost: Array


def _endings(starts: Starts) -> _Ends:
    """Most routes end by beginning another. Where the closing move costs the same, it asks less of the state."""
    probe, size, rows = starts.probe, starts.probe.moves.size, len(starts.cost)
    row = int(np.where(starts.feasible, starts.cost, np.inf).argmin())
    stop, kind = starts.states["node"][row], starts.kinds[row // size]
    closing = probe.move(starts.closable, np.zeros(rows, np.int64))
    onward = probe.move(starts.closable, np.full(rows, stop), kind)
    rest = onward.cost - starts.cost[row]
    closes = ~onward.feasible | (closing.feasible & (np.abs(rest - closing.cost) <= 1e-6 * np.abs(onward.cost)))
    cost = np.where(closes, closing.cost, rest)
    return _Ends(np.where(closes, 0, stop), np.where(closes, 0, kind), np.where(closes, 0, starts.cost[row]), cost)


def _with_reloads(starts: Starts, profile: Profile, ends: _Ends) -> tuple[Array, Array]:
    """By row of ``Starts``: the least cost to begin a trip, and whether a move that begins no route can do so."""
    probe, size = starts.probe, starts.probe.moves.size
    cost, reloads = starts.cost, np.zeros(len(starts.cost), bool)
    cheapest = np.where(starts.feasible, starts.cost, np.inf).reshape(-1, size).argmin(axis=1)
    rows = (np.arange(len(cheapest)) * size + cheapest).repeat(size)
    for number, kind in enumerate(probe.moves.kinds):
        if kind.start is not None and not kind.begins_route:
            again = probe.move(rows_of(starts.optimistic, rows), starts.states["node"], number)
            afresh = again.feasible & (profile.resource.level(again.after) <= profile.resource.level(starts.states))
            cost, reloads = np.where(afresh, np.fmin(cost, again.cost - ends.cost[rows]), cost), reloads | afresh
    return cost, reloads


def _grouped(profile: Profile) -> list[Array]:
    """Kinds whose direct moves cost the same, and go as far. If there are too many, the most alike are joined."""
    room = profile.limit - profile.low
    rates = np.abs(profile.rates[:, np.isfinite(profile.rates).all(axis=0)]).sum(axis=1)
    low = profile.low - profile.low.min()
    traits = np.stack([room / room.max(), low / room.max(), rates / (rates.max() or 1)], 1)
    order = np.lexsort(traits.T[::-1])
    gaps = np.abs(np.diff(traits[order], axis=0)).sum(axis=1)
    # The limit of a time is only sampled, and varies with the depot.
    cuts = [cut for cut in np.argsort(-gaps)[: GROUPS - 1] if gaps[cut] > (0.1 if profile.amounts is None else 1e-6)]
    return np.split(order, np.sort(np.array(cuts, np.int64)) + 1)


class _Arcs:
    """Asks the hooks about the arcs, from the states at which routes begin."""

    def __init__(self, starts: Starts, profile: Profile, origins: Array, targets: Array) -> None:
        self._starts, self._study, self._size, self._targets = starts, profile, starts.probe.moves.size, targets
        self._out, self._back = origins == 0, targets == 0
        self._stop = np.where(self._out, targets, origins)
        self._ends = _endings(starts)
        self._opening, self._reloads = _with_reloads(starts, profile, self._ends)

    def _batch(self, rows: Array) -> MoveBatch:
        """``rows`` has each arc's row of ``Starts``."""
        starts, back = self._starts, self._back
        states = rows_of(starts.optimistic, rows)
        for name, values in starts.closable.items():
            states[name][back] = values[rows[back]]
        to, kinds = np.where(back, self._ends.to[rows], self._targets), np.where(back, self._ends.kinds[rows], 0)
        return MoveBatch(starts.probe, self._study.resource, states, to, kinds)

    def _lengths(self, rows: Array) -> Array:
        out, back = self._out, self._back
        answer = self._batch(rows).at(self._study.low[rows // self._size])
        # What forbids every end is no matter of the stop, but of the other variables.
        feasible = np.where(out, self._starts.feasible[rows], answer.feasible | (back & ~answer.feasible[back].any()))
        lengths = np.where(out, self._opening[rows], answer.cost - back * self._ends.rebate[rows])
        return np.where(feasible & np.isfinite(lengths), lengths, np.inf)

    def group(self, members: Array) -> tuple[Group, Array]:
        """Also (members, n): what ending a route costs each beyond what it costs the group."""
        starts, size, ends = self._starts, self._size, self._ends
        refused = ~starts.feasible.reshape(-1, size)[members]
        round_trips = np.nan_to_num(self._opening + ends.cost, nan=np.inf).reshape(-1, size)[members]
        chosen = members[np.lexsort((round_trips, refused), axis=0)[0]] * size + np.arange(size)
        rows = chosen[self._stop]
        lengths = self._lengths(rows)
        # Where members serve different stops, an arc that is closed to one may be open to another.
        distinct = np.unique(refused, axis=0, return_index=True)[1][:VARIANTS]
        if len(distinct) > 1:
            for place in distinct:
                others = members[place] * size + self._stop
                theirs = self._lengths(others)
                better = np.isinf(lengths) & ~refused[place, self._stop] & np.isfinite(theirs)
                rows, lengths = np.where(better, others, rows), np.where(better, theirs, lengths)
        moves = starts.probe.moves
        limits = {moves.type_of[kind]: moves.kinds[kind].limit for kind in starts.kinds[members]}
        vehicles = math.inf if self._reloads[chosen].any() else sum(limits.values())
        group = Group(members, vehicles, lengths, self._study.resource.level(starts.states)[chosen], self._batch(rows))
        return group, ends.cost.reshape(-1, size)[members] - ends.cost[chosen]


class Tabulation:
    """On the arcs between each stop and its ``count`` neighbours."""

    def __init__(self, problem: Problem, starts: Starts, profile: Profile, count: int) -> None:
        moves, distance, apart = starts.probe.moves, problem.distance.numpy(force=True), checked_separation(problem)
        neighbours = nearest(apart, count)
        origins, targets = arcs_between(neighbours)
        known = (moves.is_stop[origins] | (origins == 0)) & (moves.is_stop[targets] | (targets == 0))
        origins, targets = origins[known], targets[known]
        out, back, arcs = origins == 0, targets == 0, _Arcs(starts, profile, origins, targets)
        groups, detours = [], np.zeros((len(moves.kinds), problem.size))
        for members in _grouped(profile):
            group, detours[starts.kinds[members]] = arcs.group(members)
            groups.append(group)

        least, lengths = np.min([group.lengths for group in groups], axis=0), distance[origins, targets]
        used, length = np.isfinite(least), spacing(distance, neighbours)
        self.unit = unit = length * rate_of(least[used & ~out & ~back], lengths[used & ~out & ~back])
        """The cost of a typical edge."""
        if not (unit > 0 and (used & out).any() and (used & back).any()):
            raise NoResourceFound
        self.origins, self.targets = origins[used], targets[used]
        self.fixed = max(float((least / unit - lengths / length)[used & out].min()) - FIXED, 0.0)
        """Left out of the arcs from node 0. It is only what exceeds the distance: a far depot is priced as it is."""
        self.groups = [
            group._replace(lengths=(group.lengths / unit - self.fixed * out)[used], batch=group.batch.rows(used))
            for group in groups
        ]
        self.least: Array = np.min([group.lengths for group in self.groups], axis=0)
        self.radius = radius_of(self.origins, self.targets, self.least, problem.size)
        self.detours = np.nan_to_num(detours / unit, posinf=0, neginf=0) * moves.is_stop
        """(kinds, n): what ending a route costs each kind of move beyond what it costs its group."""
        self.ceiling = np.where(moves.is_stop, moves.penalties / unit, np.inf)
        self.local = local_lengths(distance, neighbours, length)
        """(n,): the length of each node's edges, in typical edges."""
        self.complete = np.array_equal(apart, distance) and np.array_equal(used, np.isfinite(lengths))
        """Whether these are all the arcs to the neighbours by distance that are not forbidden by it."""


def rate_of(costs: Array, lengths: Array) -> float:
    """What a unit of distance typically costs. It is rounded, so that noise leaves the usual factor of 1 alone."""
    measurable = np.isfinite(costs) & np.isfinite(lengths) & (lengths != 0)
    return float(f"{np.median(np.abs(costs[measurable] / lengths[measurable])):.6g}") if measurable.any() else 1.0

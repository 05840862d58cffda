"""Finds, among the names of the dominance rule, the resources that end a route, and how far each lets it go."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

import attrs
import numpy as np

from dpframe.guidance.prices.probe import Answer, NoResourceFound, Probe, States, rows_of
from dpframe.model.data.instance import Array

SAMPLE = 48
"""The arcs on which a resource is profiled."""
# How the stops that fit in a route's time count against those that fit in its load. Tuned on generated instances.
WINDOWED, UNWINDOWED = 0.3, 0.7


@attrs.frozen
class Resource:
    """A variable, or one place of a vector. Its *level* is its value times ``sign``, so that lower is better."""

    name: str
    place: int | None
    sign: int

    def level(self, states: States) -> Array:
        values = states[self.name]
        return self.sign * (values if self.place is None else values[:, self.place]).astype(np.float64)

    def at(self, states: States, levels: Array) -> States:
        """The same states at other levels, which are rounded down for a variable of whole numbers."""
        values = states[self.name].copy()
        column = values if self.place is None else values[:, self.place]
        if values.dtype.kind == "f":
            column[:] = self.sign * levels
        else:
            bounds = np.iinfo(values.dtype)
            column[:] = (self.sign * np.floor(np.nan_to_num(levels))).clip(bounds.min, min(bounds.max, 2**62))
        return {**states, self.name: values}


class Starts:
    """The state at each stop as the first of a route, for each kind that begins one. Row k * n + i has the k-th such
    kind and node i. The other variables keep these values while one resource is varied."""

    def __init__(self, probe: Probe) -> None:
        self.probe, moves = probe, probe.moves
        self.kinds = np.array([kind for kind in moves.beginning if moves.kinds[kind].limit] or moves.beginning)
        stops = np.where(moves.is_stop, np.arange(moves.size), moves.stops[0])
        first = probe.begin(np.repeat(self.kinds, moves.size), np.tile(stops, len(self.kinds)))
        self.feasible, self.cost = first.feasible, first.cost
        # A forbidden arc from the depot may leave infinite values.
        self.states: States = {
            name: np.where(np.isfinite(values), values, probe.initial[name]) for name, values in first.after.items()
        }
        self.resources: list[Resource] = []
        """Those that each route starts afresh."""
        self.optimistic = dict(self.states)
        """With whatever carries over, such as a count of routes, as at the outset, so that it forbids no move."""
        for names, sign in ((probe.rule.lower, 1), (probe.rule.higher, -1)):
            for name in dict.fromkeys(names):
                if name != "cost" and (values := self.states[name]).dtype != bool:
                    for place in [None] if values.ndim == 1 else range(values.shape[1]):
                        self._classify(Resource(name, place, sign))
        self._reach_the_others()
        self.closable = self._closable()
        """The states from which routes end."""

    def _reach_the_others(self) -> None:
        """A stop that cannot come first, such as a backhaul, takes its flags from coming second."""
        flags = [name for name, values in self.states.items() if values.dtype == bool]
        if flags and not self.feasible.all():
            size = self.probe.moves.size
            firsts = self.feasible.reshape(-1, size).argmax(axis=1) + size * np.arange(len(self.kinds))
            second = self.probe.move(rows_of(self.optimistic, firsts.repeat(size)), self.states["node"])
            for name in flags:
                self.states[name][~self.feasible] = second.after[name][~self.feasible]

    def _closable(self) -> States:
        """A variable that the rule ignores follows from the visited set, as a count of open pairs does. Where it
        keeps a route from ending, it is put back as at the outset, since other stops could have seen to that."""
        probe, home = self.probe, np.zeros(len(self.cost), np.int64)
        ranked = {"node", "cost", *probe.rule.lower, *probe.rule.higher, *probe.rule.equal}
        closable = {name: values.copy() for name, values in self.states.items()}
        if ignored := closable.keys() - ranked:
            stuck = ~probe.move(self.states, home).feasible
            for name in ignored:
                closable[name][stuck] = probe.initial[name]
        return closable

    def _classify(self, resource: Resource) -> None:
        rows = np.argsort(~self.feasible, kind="stable")[:1].repeat(2)
        before, kind = rows_of(self.states, rows), self.kinds[rows[0] // self.probe.moves.size]
        levels = resource.level(before)
        again = self.probe.move(resource.at(before, levels + np.array([0, 1])), before["node"], kind)
        if np.array_equal(resource.level(again.after), levels):
            self.resources.append(resource)
        else:
            best = np.minimum(resource.level(self.states), resource.level(self.probe.initial))
            self.optimistic |= resource.at(self.optimistic, best)

    def levels(self, resource: Resource) -> Array:
        """(kinds, n)."""
        return resource.level(self.states).reshape(len(self.kinds), -1)


class MoveBatch(NamedTuple):
    """Moves to be tried at various levels of a resource."""

    probe: Probe
    resource: Resource
    states: States
    to: Array
    kinds: Array

    def at(self, levels: Array) -> Answer:
        return self.probe.move(self.resource.at(self.states, levels), self.to, self.kinds)

    def rows(self, rows: Array) -> MoveBatch:
        return self._replace(states=rows_of(self.states, rows), to=self.to[rows], kinds=self.kinds[rows])

    def highest(self, low: Array, high: Array, parts: int, steps: int) -> Array:
        """The highest level from ``low`` to ``high`` at which each move is feasible, or ``low``. Each step divides
        the range into ``parts``. A sound dominance rule makes all lower levels feasible too."""
        whole = self.states[self.resource.name].dtype.kind != "f"
        wide, width = self.rows(np.arange(len(low)).repeat(parts - 1)), (high - low) * (1 + 1e-6) + whole
        for _ in range(steps):
            width = np.ceil(width / parts) if whole else width / parts
            levels = np.minimum(low[:, None] + width[:, None] * np.arange(1, parts), high[:, None])
            feasible = wide.at(levels.ravel()).feasible.reshape(levels.shape)
            low = np.maximum(low, np.where(feasible, levels, -np.inf).max(axis=1))
            if whole and (width <= 1).all():
                break
        return low


class Profile(NamedTuple):
    """What a resource does, by kind that begins a route."""

    resource: Resource
    low: Array
    """The level of an empty route."""
    limit: Array
    """The highest level that a route can reach."""
    rates: Array
    """(kinds, sample): what some direct moves cost."""
    amounts: Array | None
    """(n,): what each stop uses, if the resource is like a load: the same from anywhere, and up to one limit."""
    stops: float
    """About how many stops fit in a route."""
    tightness: float
    """The resource for which this is greatest is taken to be the one that binds."""


def profiles(starts: Starts, separation: Array) -> list[Profile]:
    """Of each resource that can end a route. The first binds: it ends them soonest."""
    moves = starts.probe.moves
    count = min(len(moves.stops), max(8, min(SAMPLE, 8 * SAMPLE // len(starts.kinds))))
    origins = moves.stops[np.linspace(0, len(moves.stops) - 1, count).astype(np.int64)]
    apart = np.nan_to_num(separation[np.ix_(origins, moves.stops)].astype(np.float64))
    targets = moves.stops[np.where(origins[:, None] == moves.stops, np.inf, apart).argmin(axis=1)]
    found = []
    for resource in starts.resources:
        with contextlib.suppress(NoResourceFound):
            found.append(_Sample(starts, resource, origins, targets).profile())
    return sorted(filter(None, found), key=lambda profile: -profile.tightness)


class _Sample:
    """Direct moves between near stops, in a route of each kind. Arrays are (kinds, moves)."""

    def __init__(self, starts: Starts, resource: Resource, origins: Array, targets: Array) -> None:
        self._starts, self._resource, self._origins, self._targets = starts, resource, origins, targets
        self._moves, self._first = starts.probe.moves, starts.levels(resource)
        self._shape = len(self._first), len(origins)
        rows = (np.arange(len(self._first))[:, None] * self._moves.size + origins).ravel()
        to = np.tile(targets, len(self._first))
        self._batch = MoveBatch(starts.probe, resource, rows_of(starts.optimistic, rows), to, np.zeros_like(to))
        self._steps = self._steps_from(self._first[:, origins])
        self._noise = 1e-6 * max(np.abs(self._steps).max(), 1e-6 * np.abs(self._first).max())

    def _after(self, levels: Array) -> tuple[Array, Array, Array]:
        """The level that each move leads to, its cost, and whether it is feasible."""
        answer, shape = self._batch.at(np.broadcast_to(levels, self._shape).ravel()), self._shape
        level = self._resource.level(answer.after)
        return level.reshape(shape), answer.cost.reshape(shape), answer.feasible.reshape(shape)

    def _steps_from(self, levels: Array) -> Array:
        return np.asarray(np.nan_to_num(self._after(levels)[0] - levels, posinf=0, neginf=0))

    def _as_load(self) -> tuple[Array, Array] | None:
        """The level of an empty route and what each stop adds, if that is the same from anywhere."""
        first, noise, moves = self._first, self._noise, self._moves
        empty = first[:, self._targets] - self._steps
        if np.ptp(empty, axis=1).max() <= noise and np.ptp(first - empty[:, :1], axis=0).max() <= noise:
            low = np.where(np.abs(empty[:, 0]) <= noise, 0, empty[:, 0])
            return low, np.where(moves.is_stop, first[0] - low[0], 0)
        # The greater of two loads, such as deliveries and pickups, adds up only while it is the greater.
        high, to = 3 * first.max() - 2 * first.min(), self._starts.states["node"][: moves.size]
        states = self._resource.at(rows_of(self._starts.optimistic, np.full(moves.size, moves.stops[0])), high)
        amounts = np.where(moves.is_stop, self._resource.level(self._starts.probe.move(states, to).after) - high, 0)
        if np.abs(self._steps_from(high) - amounts[self._targets]).max() <= noise:
            return (first - amounts)[:, moves.stops].min(axis=1), amounts
        return None

    def profile(self) -> Profile | None:
        first, noise, stops, load = self._first, self._noise, self._moves.stops, self._as_load()
        low, amounts = load or (first.min(axis=1), None)
        top = first.max(axis=1) + len(stops) * np.abs(self._steps).max() if amounts is None else low + amounts.sum()
        soonest, rates, usable = self._after(low[:, None])
        if not usable.any() or not (top > low).all() or (amounts is not None and not amounts.min() >= 0):
            return None

        count = len(self._origins)
        last = self._batch.highest(low.repeat(count), top.repeat(count), 16, 11 if load else 4).reshape(self._shape)
        latest, late_rates, _ = self._after(last)
        limit = np.minimum(latest.max(axis=1, where=usable, initial=-np.inf), top)
        limit = np.where(limit > low, limit, low + (limit - low).max())
        room, graded = limit - low, ~np.isclose(rates, late_rates, rtol=1e-6, atol=0)
        if not (room > 0).all():
            return None
        one_limit = (latest >= limit[:, None] - noise)[usable].mean() >= 0.75
        if amounts is not None and one_limit and not graded[usable].any():
            fitting = float(room.mean() / amounts[stops].mean())
            return Profile(self._resource, low, limit, rates, amounts, fitting, 1 / fitting)

        use = latest - last
        if not (hop := use[usable].mean()) > noise:
            return None
        most, widths = min(float(room.mean() / hop), len(stops)), (latest - first[:, self._targets]).clip(0)
        waits = soonest - low[:, None] > use + noise + 1e-3 * hop
        windowed = (waits & (graded | (widths < room[:, None] / 2)))[usable].mean() >= 0.1
        fitting = WINDOWED * most if windowed else UNWINDOWED * (1 + widths[usable].mean() / hop)
        return Profile(self._resource, low, limit, rates, None, most, 1 / fitting)

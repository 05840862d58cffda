"""Putting the stops that a plan leaves out wherever they fit, where the hooks cannot be compiled.

Each way to add a stop to a route is a row, and the hooks follow all rows in step, each as if it were the only route.
"""

import collections
import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from dpframe.engines.tensor.rows import subset
from dpframe.local_search.incumbent import NOTHING
from dpframe.model.actions import CLOSING, DIRECT, action_to, begins, kind_of, node_of
from dpframe.model.data.instance import Array
from dpframe.model.hooks import Model
from dpframe.model.partials import move_of
from dpframe.model.visited import VisitedTable
from dpframe.runtime.budget import current_budget

CELLS = 1 << 24
"""Rows times nodes that are handled at a time."""
FEWEST = 16
"""Stops or pairs that are tried together."""
LONGEST_RIDE = 30
"""The most stops that are tried between the two of a pair."""


class _Gaps(NamedTuple):
    """The ways to add one stop, or a pair, to a plan."""

    slot: Array
    """(g,): the number of the route, or of all routes for a new one."""
    actions: Array
    """(g, steps): the route with node 0 for each new stop, filled up with closing moves."""
    places: Array
    """(g, 1 or 2): where the new stops are."""


class Inserter:
    def __init__(self, model: Model, *, coupled: bool) -> None:
        """``coupled`` says that routes depend on each other, so that each change is tried on the whole plan."""
        self._model, self._moves, self._coupled = model, model.moves, coupled
        self._device = model.problem.distance.device
        self._beginnings = [model.ways[kind] for kind in model.moves.beginning]
        self._onward = [way for way in model.ways if not begins(way)]
        self._full: set[int] = set()
        """The types of vehicle of which the hooks have refused one more."""

    def fill(self, actions: Array) -> Array:
        """Insert stops until none that is left out both fits and pays for itself."""
        routes = np.split(actions, np.flatnonzero(begins(actions[1:])) + 1) if len(actions) else []
        kinds, served = self._groups(np.setdiff1d(self._moves.stops, node_of(actions))), -1
        while served < (served := sum(map(len, routes))):
            for groups in kinds:
                self._try_each(routes, groups[~np.isin(groups, node_of(_joined(routes))).any(axis=1)])
        return _joined(routes).astype(self._moves.action_type)

    def _groups(self, unassigned: Array) -> tuple[Array, Array]:
        """(k, 1) and (k, 2), the most wanted first. The second of a pair cannot come first in a route, and can come
        second after just one stop."""
        ways = np.array(self._beginnings or self._onward)
        firsts = action_to(unassigned[:, None], ways)
        steps, costs = (each.reshape(firsts.shape) for each in self._follow(firsts.reshape(-1, 1), looks_ahead=True))
        leaders, others = firsts[(steps > 0) & np.isinf(costs).all(axis=1)[:, None]], unassigned[~steps.any(axis=1)]
        both = np.stack(np.broadcast_arrays(leaders[:, None], action_to(others, DIRECT)), axis=2).reshape(-1, 2)
        pairs = np.unique(node_of(both[self._follow(both, looks_ahead=True)[0] >= 2]), axis=0)
        pairs = pairs[np.bincount(pairs[:, 1])[pairs[:, 1]] == 1]
        pairs = pairs[np.unique(pairs[:, 0], return_index=True)[1]]
        singles = np.setdiff1d(unassigned, pairs)[:, None]
        return self._by_penalty(singles), self._by_penalty(pairs)

    def _by_penalty(self, groups: Array) -> Array:
        return groups[np.argsort(-self._moves.penalties[groups].sum(axis=1), kind="stable")]

    def _try_each(self, routes: list[Array], groups: Array) -> None:
        """A route takes one group at a time, so many are tried together only while few of them fit."""
        count = FEWEST
        while len(groups) and (gaps := self._gaps(routes, groups.shape[1])):
            count = min(count, max(1, CELLS // gaps.actions.size))
            again = self._insert_some(routes, groups[:count], gaps)
            groups = np.concatenate([again, groups[count:]])
            count = max(FEWEST, 3 * (count - len(again)))

    def _insert_some(self, routes: list[Array], groups: Array, gaps: _Gaps) -> Array:
        """Give each of ``routes`` at most one of the groups. Returns those whose best route another has taken."""
        rows = np.tile(gaps.actions, (len(groups), 1, 1))
        rows[:, np.arange(len(gaps.slot))[:, None], gaps.places] |= action_to(groups[:, None], DIRECT)
        width = rows.shape[2]
        costs = self._follow(np.concatenate([_padded(routes, width), rows.reshape(-1, width)]))[1]
        old, new = np.append(costs[: len(routes)], 0), costs[len(routes) :].reshape(rows.shape[:2])
        added, changed, again = new - np.where(old < math.inf, old, -math.inf)[gaps.slot], set[int](), []
        for number, penalty in enumerate(self._moves.penalties[groups].sum(axis=1)):
            paying = np.flatnonzero(added[number] < penalty)
            for gap in paying[np.argsort(added[number, paying], kind="stable")]:
                route, slot = rows[number, gap][rows[number, gap] != CLOSING], int(gaps.slot[gap])
                if slot in changed:
                    again.append(number)
                    break
                if self._accepts(routes, slot, route, penalty):
                    routes[slot : slot + 1] = [route]
                    changed.add(slot)
                    break
        return np.asarray(groups[again])

    def _accepts(self, routes: list[Array], slot: int, route: Array, penalty: float) -> bool:
        """A plugin may count its vehicles itself, which shows only when all routes are taken together."""
        new, vehicle = slot == len(routes), self._type_of(route[0])
        if new and vehicle in self._full:
            return False
        if not (new or self._coupled):
            return True
        plans = [_joined([*routes[:slot], route, *routes[slot + 1 :]]), _joined(routes)]
        after, before = self._follow(_padded(plans, len(plans[0])))[1]
        if new and after == math.inf:
            self._full.add(vehicle)
        return bool(after < before + penalty)

    def _type_of(self, action: int) -> int:
        return int(self._moves.type_of[kind_of(action)])

    def _gaps(self, routes: list[Array], size: int) -> _Gaps | None:
        found = [
            (slot, *gap)
            for slot, route in enumerate([*routes, NOTHING])
            for gap in self._gaps_in(route, self._first_ways(routes, route), size)
        ]
        if not found:
            return None
        slots, actions, places = zip(*found, strict=True)
        return _Gaps(np.array(slots), _padded(list(actions), max(map(len, routes), default=0) + size), np.array(places))

    def _first_ways(self, routes: list[Array], route: Array) -> list[int]:
        """A route keeps its vehicle, and a new one takes any that is idle."""
        moves = self._moves
        if not self._beginnings:
            return self._onward if len(route) or not routes else []
        if len(route):
            return [way for way in self._beginnings if self._type_of(way) == self._type_of(route[0])]
        used = collections.Counter(self._type_of(each[0]) for each in routes)
        idle = {number for number, kind in enumerate(moves.types) if used[number] < moves.kinds[kind].limit}
        return [way for way in self._beginnings if self._type_of(way) in idle - self._full]

    def _gaps_in(self, route: Array, first_ways: list[int], size: int) -> Iterator[tuple[Array, tuple[int, ...]]]:
        for place in range(len(route) + 1):
            rest = route[place:].tolist()
            if rest and begins(rest[0]):
                rest[0] = action_to(node_of(rest[0]), DIRECT)
            rides = range(min(len(rest), LONGEST_RIDE) + 1 if size > 1 else 1)
            for way, ride in itertools.product(self._onward if place else first_ways, rides):
                if size == 1:
                    yield np.array([*route[:place], way, *rest]), (place,)
                else:
                    yield np.array([*route[:place], way, *rest[:ride], DIRECT, *rest[ride:]]), (place, place + ride + 1)

    def _follow(self, actions: Array, *, looks_ahead: bool = False) -> tuple[Array, Array]:
        """For each row: how many moves the hooks allow, and its cost once it has closed, or inf. Unless it
        ``looks_ahead`` to them, a row has given up the required stops that it lacks."""
        closed = torch.from_numpy(np.pad(actions, ((0, 0), (0, 1)), constant_values=CLOSING)).long().to(self._device)
        parts = [self._follow_chunk(rows, looks_ahead) for rows in closed.split(max(1, CELLS // self._moves.size))]
        steps, costs = (torch.cat(column).numpy(force=True) for column in zip(*parts, strict=True))
        return steps, costs

    @torch.no_grad()
    def _follow_chunk(self, actions: Tensor, looks_ahead: bool) -> tuple[Tensor, Tensor]:
        def sets(count: int) -> Tensor:
            seen = actions.new_zeros((len(actions), self._moves.size), dtype=torch.bool)
            seen[:, 0] = True
            return seen.scatter_(1, node_of(actions[:, :count]), True)

        required = torch.from_numpy(self._moves.required).to(self._device)
        forgone = None if looks_ahead or not self._moves.required.any() else required & ~sets(actions.shape[1])
        rows = torch.arange(len(actions), device=self._device)
        steps, costs = torch.zeros_like(rows), torch.full_like(rows, math.inf, dtype=torch.float64)
        values, node = subset(self._model.start(), steps), steps.clone()
        while len(rows):
            current_budget().check_cancelled()
            step = int(steps[rows[0]])
            move, visited = move_of(actions[rows, step]), VisitedTable(functools.partial(sets, step), rows, (), forgone)
            feasible, values = self._model.advance(values, node, visited, move)
            steps[rows] += feasible
            closes = feasible & (move.to == 0)
            costs[rows[closes]] = values["cost"][closes].double()
            onward = (feasible & ~closes).nonzero()[:, 0]
            rows, node, values = rows[onward], move.to[onward], subset(values, onward)
        return steps, costs


def _joined(routes: list[Array]) -> Array:
    return np.concatenate([NOTHING, *routes])


def _padded(routes: list[Array], width: int) -> Array:
    rows = np.full((len(routes), width), CLOSING)
    for row, route in zip(rows, routes, strict=True):
        row[: len(route)] = route
    return rows

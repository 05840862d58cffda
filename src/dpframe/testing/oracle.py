"""Exhaustive search that shares nothing with the engines: every sequence of moves, one hook call for each layer."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.engines.model import Model, Values
from dpframe.errors import InputError
from dpframe.model.actions import CLOSING, action_to, begins, node_of
from dpframe.model.instance import Array
from dpframe.model.moves import Moves
from dpframe.model.partials import move_of, routes_of, ways_of
from dpframe.model.problem import Problem
from dpframe.model.result import Routes
from dpframe.model.scoring import Score
from dpframe.model.state import Move
from dpframe.model.visited import VisitedTable

MOST_ORDERS = 70_000
"""That is 9 nodes of a tour, or 7 with the paper's moves via the depot."""


def orders(moves: Moves, stops: int) -> int:
    """In how many ways that many stops can all be served."""
    return int(math.factorial(stops) * (len(moves.beginning) or len(moves.kinds)) * len(moves.kinds) ** (stops - 1))


def most_stops(moves: Moves, limit: int = MOST_ORDERS) -> int:
    return next(stops for stops in range(limit) if orders(moves, stops + 1) > limit)


def sequences(moves: Moves) -> tuple[Array, ...]:
    """Item d is (rows, d): all sequences of d actions.

    They are in lexicographic order, so each row's continuations form a block of each later item, and two rows that
    have visited the same nodes list the same continuations in the same order.
    """
    if (excess := len(moves.stops) - most_stops(moves)) > 0:
        raise InputError(
            f"exhaustive search takes at most {moves.size - excess} nodes of this problem, got {moves.size}"
        )
    return _sequences(tuple(moves.stops.tolist()), tuple(ways_of(moves)))


@functools.lru_cache(maxsize=64)
def _sequences(stops: tuple[int, ...], ways: tuple[int, ...]) -> tuple[Array, ...]:
    layers: list[list[list[int]]] = [[[]]]
    first = tuple(filter(begins, ways)) or ways
    for depth in range(len(stops)):
        layers.append(
            [
                [*row, action_to(node, way)]
                for row in layers[-1]
                for node in sorted(set(stops) - {node_of(action) for action in row})
                for way in (ways if depth else first)
            ]
        )
    return tuple(np.array(layer, np.int64) for layer in layers)


@attrs.frozen(eq=False)
class Batch:
    """Partial solutions, each with a move to try."""

    actions: Array
    """(rows, moves so far + 1)."""
    values: Values
    node: Tensor
    seen: Tensor
    """(rows, n) booleans."""
    move: Move

    @classmethod
    def of(cls, actions: Array, values: Values, size: int) -> Batch:
        taken = torch.tensor(np.pad(actions, ((0, 0), (1, 0))), device=values["cost"].device)
        seen = taken.new_zeros(len(taken), size, dtype=torch.bool).scatter_(1, node_of(taken[:, :-1]), True)
        return cls(actions, values, node_of(taken[:, -2]), seen, move_of(taken[:, -1]))

    def __getitem__(self, rows: Array) -> Batch:
        """A copy of some rows."""
        return Batch.of(self.actions[rows], pick(self.values, rows), self.seen.shape[1])

    @property
    def visited(self) -> VisitedTable:
        return VisitedTable(self.seen, torch.arange(len(self.seen), device=self.seen.device))

    def advance(self, model: Model) -> tuple[Tensor, Values]:
        return model.advance(self.values, self.node, self.visited, self.move)


def pick(values: Values, rows: Array) -> Values:
    index = torch.tensor(rows, device=values["cost"].device)
    return {name: value[index] for name, value in values.items()}


@attrs.frozen(eq=False)
class Layer:
    actions: Array
    """All sequences of this length."""
    alive: Array
    """The rows of ``actions`` that the hooks allow."""
    values: Values
    """For each of ``alive``."""

    def moves(self, following: Array, size: int) -> tuple[Array, Batch]:
        """The rows of the ``following`` sequences that extend a living one, and those as a batch."""
        children = len(following) // len(self.actions)
        rows = (children * self.alive[:, None] + np.arange(children)).ravel()
        return rows, Batch.of(following[rows], pick(self.values, np.arange(len(rows)) // children), size)

    def closings(self, size: int) -> Batch:
        """Each living row with the closing move."""
        return self.moves(np.pad(self.actions, ((0, 0), (0, 1)), constant_values=CLOSING), size)[1]

    def owed(self, moves: Moves) -> Array:
        """For each of ``actions``, the penalties of the stops that it leaves out: infinite if one is required."""
        unpaid = np.tile(moves.penalties, (len(self.actions), 1))
        np.put_along_axis(unpaid, node_of(self.actions), 0, axis=1)
        return np.asarray(unpaid.sum(axis=1))


class Tree:
    """All that the hooks allow, without dominance. ``advance`` may take the place of ``Batch.advance``."""

    def __init__(self, model: Model, advance: Callable[[Batch, Model], tuple[Tensor, Values]] = Batch.advance) -> None:
        self.moves, self._model, self._advance = model.moves, model, advance
        start, *later = sequences(self.moves)
        self.layers = [Layer(start, np.zeros(1, np.int64), model.start())]
        for actions in later:
            self.layers.append(Layer(actions, *self._allowed(*self.layers[-1].moves(actions, self.moves.size))))

        self.solutions: list[Array] = []
        """The sequences that serve each required stop, allowed or not."""
        self._closed: list[Array] = []
        """By layer and row: the cost of ending there."""
        penalties, costs = [], []
        for layer in self.layers:
            owed = layer.owed(self.moves)
            complete = np.flatnonzero(owed < math.inf)
            self._closed.append(self._close(layer, owed))
            self.solutions += list(layer.actions[complete].astype(np.int32))
            penalties.append(owed[complete])
            costs.append(self._closed[-1][complete])
        self.penalties: Array = np.concatenate(penalties)
        """What each of ``solutions`` pays for the stops that it leaves out."""
        self.costs: Array = np.concatenate(costs)
        """With the penalties, and infinite where a hook forbids a move."""

    def _allowed(self, rows: Array, batch: Batch) -> tuple[Array, Values]:
        if not len(rows):
            return rows, batch.values
        feasible, values = self._advance(batch, self._model)
        allowed = np.flatnonzero(feasible.numpy(force=True))
        return rows[allowed], pick(values, allowed)

    def _close(self, layer: Layer, owed: Array) -> Array:
        costs, ready = np.full(len(owed), math.inf), np.flatnonzero(owed[layer.alive] < math.inf)
        if len(ready):
            rows, values = self._allowed(layer.alive[ready], layer.closings(self.moves.size)[ready])
            costs[rows] = values["cost"].numpy(force=True) + owed[rows]
        return costs

    def endings(self, depth: int) -> Array:
        """(rows of a layer, completions): the final cost of each way to go on. Those that serve fewer come first."""
        rows = len(self.layers[depth].actions)
        return np.hstack([costs.reshape(rows, -1) for costs in self._closed[depth:]])

    def completed(self, depth: int, row: int, ending: int) -> Array:
        """The actions behind one cell of ``endings``."""
        rows = len(self.layers[depth].actions)
        blocks = (layer.actions.reshape(rows, -1, layer.actions.shape[1])[row] for layer in self.layers[depth:])
        return np.asarray([actions for block in blocks for actions in block][ending])

    def last_allowed(self, solution: Array) -> tuple[Array, Values]:
        """The longest beginning of a solution that the hooks allow, and its values."""
        for depth in reversed(range(len(solution) + 1)):
            layer = self.layers[depth]
            found = np.flatnonzero((layer.actions[layer.alive] == solution[:depth]).all(axis=1))
            if len(found):
                break
        return solution[:depth], pick(layer.values, found)


def solutions(problem: Problem) -> list[tuple[float, Routes]]:
    """(cost, routes) of every solution that the hooks allow, the cheapest first. Each order of routes counts."""
    tree = Tree(Model(problem, Score(), dominance=False))
    allowed = np.argsort(tree.costs, kind="stable")[: np.count_nonzero(tree.costs < math.inf)]
    return [(float(tree.costs[row]), routes_of(tree.solutions[row], tree.moves)) for row in allowed]

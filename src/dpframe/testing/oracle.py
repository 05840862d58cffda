"""Exhaustive search that shares nothing with the engines: every sequence of moves, one hook call for each layer."""

from __future__ import annotations

import functools
import math

import attrs
import numpy as np
import torch
from torch import Tensor

from dpframe.engines.model import Model, Values
from dpframe.errors import InputError
from dpframe.model.actions import DIRECT, VIA_DEPOT, action_to, begins, node_of
from dpframe.model.instance import Array
from dpframe.model.problem import Problem
from dpframe.model.result import Routes
from dpframe.model.scoring import Score
from dpframe.model.state import Move
from dpframe.model.visited import VisitedTable
from dpframe.search.record import routes_of

MOST_NODES = {False: 9, True: 7}
"""By ``via_depot``: 40,320 tours, or 23,040 sequences of routes."""


@functools.cache
def sequences(size: int, via_depot: bool) -> tuple[Array, ...]:
    """Item d is (rows, d): all sequences of d actions, and the last item has the closing move as well.

    They are in lexicographic order, so each row's completions form a block of the last item, and two rows that have
    visited the same nodes list the same completions in the same order.
    """
    if size > MOST_NODES[via_depot]:
        raise InputError(f"exhaustive search takes at most {MOST_NODES[via_depot]} nodes of this problem, got {size}")
    layers: list[list[list[int]]] = [[[]]]
    for depth in range(size - 1):
        ways = [DIRECT] if not via_depot else [DIRECT, VIA_DEPOT] if depth else [VIA_DEPOT]
        layers.append(
            [
                [*row, action_to(node, way)]
                for row in layers[-1]
                for node in sorted(set(range(1, size)) - {node_of(action) for action in row})
                for way in ways
            ]
        )
    layers.append([[*row, 0] for row in layers[-1]])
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
        return cls(actions, values, node_of(taken[:, -2]), seen, Move(node_of(taken[:, -1]), begins(taken[:, -1])))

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


class Tree:
    """All that the hooks allow, without dominance."""

    def __init__(self, model: Model) -> None:
        problem = model.problem
        start, *later = sequences(problem.size, bool(problem.via_depot))
        self.layers = [Layer(start, np.zeros(1, np.int64), model.start())]
        for actions in later:
            rows, batch = self.layers[-1].moves(actions, problem.size)
            values = batch.values
            if len(rows):
                feasible, values = batch.advance(model)
                allowed = np.flatnonzero(feasible.numpy(force=True))
                rows, values = rows[allowed], pick(values, allowed)
            self.layers.append(Layer(actions, rows, values))
        self.complete: Array = later[-1][:, :-1].astype(np.int32)
        """(solutions, n - 1) actions, allowed or not."""
        self.costs: Array = np.full(len(self.complete), math.inf)
        """Infinite where a hook forbids a move."""
        self.costs[self.layers[-1].alive] = self.layers[-1].values["cost"].numpy(force=True)

    def last_allowed(self, solution: int) -> tuple[Array, Values]:
        """The longest beginning of a solution that the hooks allow, and its values."""
        for layer in reversed(self.layers):
            row = solution * len(layer.actions) // len(self.complete)
            if row in layer.alive:
                break
        return layer.actions[row], pick(layer.values, np.flatnonzero(layer.alive == row))


def solutions(problem: Problem) -> list[tuple[float, Routes]]:
    """(cost, routes) of every solution that the hooks allow, the cheapest first. Each order of routes counts."""
    tree = Tree(Model(problem, Score(), dominance=False))
    order = np.argsort(tree.costs, kind="stable")
    return [(float(tree.costs[row]), routes_of(tree.complete[row])) for row in order if tree.costs[row] < math.inf]

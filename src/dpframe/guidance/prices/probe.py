"""Asks a problem's hooks about states that no search has reached, with NumPy arrays in and out."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from dpframe.model.data.instance import Array
from dpframe.model.problem import Problem, on_device
from dpframe.model.state import Move, State
from dpframe.model.verification import moves_of
from dpframe.runtime.budget import check_deadline

States = Mapping[str, Array]
"""``node``, ``cost`` and each variable, with one row for each state."""


class NoResourceFound(Exception):
    """The hooks do not yield a relaxation. That is no fault: they need only cope with states that can occur."""


class Answer(NamedTuple):
    feasible: Array
    cost: Array
    """As float64, also where a move is infeasible."""
    after: States


def rows_of(states: States, rows: Array) -> States:
    return {name: values[rows] for name, values in states.items()}


class _AllOrNone:
    """Stands in for ``Visited``: every node, or node 0 alone."""

    def __init__(self, rows: int, *, visited: bool) -> None:
        self._zeros, self._visited, self.asked = torch.zeros(rows, dtype=torch.int64, device="cpu"), visited, False

    def _each(self, value: Tensor | int) -> Tensor:
        self.asked = True
        return self._zeros + value

    def contains(self, node: Tensor | int) -> Tensor:
        return (self._each(node) == 0) | self._visited

    def contains_all(self, sets: Tensor, row: Tensor | int) -> Tensor:
        return self.sum_unvisited(sets, row) == 0

    def first_unvisited(self, order: Tensor) -> Tensor:
        return self._each(0 if self._visited else next((int(node) for node in order if node), 0))

    def sum_unvisited(self, weights: Tensor, row: Tensor | int) -> Tensor:
        sums = weights[:, weights.shape[1] if self._visited else 1 :].sum(dim=1)
        return (sums.double() if sums.is_floating_point() else sums)[self._each(row)]


class Probe:
    def __init__(self, problem: Problem) -> None:
        # On a GPU, an index out of range could not be recovered from.
        self._problem = problem = on_device(problem, torch.device("cpu"))
        self.moves, self.rule = moves_of(problem), problem.dominance_rule()
        self._begins = np.array([kind.begins_route for kind in self.moves.kinds])
        initial = problem.initial_solution()
        self.initial: dict[str, Array] = {"node": np.zeros(1, np.int64), "cost": np.zeros(1, np.int64)}
        """The initial solution, as one row."""
        for name, form in problem.state_variables().items():
            dtype, *length = form if isinstance(form, tuple | list) else [form]
            self.initial[name] = torch.as_tensor(initial[name], dtype=dtype, device="cpu").expand(1, *length).numpy()
        if self.begin(self.moves.beginning[0], self.moves.stops[:1]).after["cost"].dtype.kind == "f":
            self.initial["cost"] = np.zeros(1)

    def begin(self, kinds: Array | int, stops: Array) -> Answer:
        """The first move of a solution."""
        return self.move(rows_of(self.initial, np.zeros(len(stops), np.int64)), stops, kinds)

    def move(self, states: States, to: Array, kinds: Array | int = 0) -> Answer:
        """A move counts as feasible if it is with all other stops served, or with none."""
        check_deadline()
        kinds, visited = np.zeros_like(to) + kinds, _AllOrNone(len(to), visited=True)
        answer = self._ask(states, to, kinds, visited)
        if not visited.asked or answer.feasible.all():
            return answer
        other = self._ask(states, to, kinds, _AllOrNone(len(to), visited=False))
        better = other.feasible & ~answer.feasible
        answer.feasible[better], answer.cost[better] = True, other.cost[better]
        for name, values in answer.after.items():
            values[better] = other.after[name][better]
        return answer

    def _ask(self, states: States, to: Array, kinds: Array, visited: _AllOrNone) -> Answer:
        def array(value: Any, like: Array) -> Array:
            return np.array(np.broadcast_to(torch.as_tensor(value, device="cpu").numpy(force=True), like.shape))

        values = {name: torch.from_numpy(np.ascontiguousarray(column)) for name, column in states.items()}
        move = Move(*map(torch.from_numpy, (np.array(to), self._begins[kinds], kinds)))
        try:
            step = self._problem.feasible_actions(State(values.pop("node"), visited, values), move)
            cost = array(step.cost, to)
            after = {name: array(step.variables.get(name, values[name]), states[name]) for name in values}
            feasible = array(step.feasible, to) & np.isfinite(cost)
        except Exception as error:
            raise NoResourceFound from error
        return Answer(feasible, cost.astype(np.float64), after | {"node": to.copy(), "cost": states["cost"] + cost})

"""Takes given routes through a problem's hooks, many at a time."""

import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from dpframe.errors import blaming
from dpframe.model.problem import Problem
from dpframe.model.result import Route
from dpframe.model.rules.legs import Turn, Watched
from dpframe.model.rules.rule import Leg
from dpframe.model.state import Move, State, Step, variables_of
from dpframe.model.timing.probe import verdict_free
from dpframe.model.visited import VisitedTable
from dpframe.runtime.torch_state import torch_threads

Forms = Mapping[str, torch.dtype | tuple[torch.dtype, int]]
Values = Mapping[str, float | Sequence[float] | Tensor]
Watcher = Callable[[Turn, Tensor], Step]
"""It takes a turn, and is told the place that each row is heading for."""


def initial_state(distance: Tensor, forms: Forms, initial: Values, node: Tensor) -> State:
    rows, zero = len(node), torch.zeros_like(node)
    values = {"cost": zero.to(distance.dtype)}
    for name, form in forms.items():
        dtype, *length = form if isinstance(form, tuple | list) else [form]
        values[name] = torch.as_tensor(initial[name], dtype=dtype, device=node.device).expand(rows, *length).clone()
    return State(node, VisitedTable(torch.arange(len(distance), device=node.device)[None] == 0, zero), values)


class Replay:
    """A *place* counts the nodes of all the routes, one route after another."""

    def __init__(self, problem: Problem, routes: Sequence[Route], *, in_turn: bool) -> None:
        """``in_turn`` says that a route depends on those before it. Otherwise each has a row of its own."""
        self._problem, self._device = problem, problem.distance.device
        self._firsts = list(itertools.accumulate(map(len, routes), initial=0))
        numbers = range(len(routes))
        rows = [self._moves(routes, group) for group in ([numbers] if in_turn else [[number] for number in numbers])]
        self._rows = sorted(rows, key=len, reverse=True)

    def _moves(self, routes: Sequence[Route], numbers: Sequence[int]) -> list[tuple[int, ...]]:
        """The stop, the kind, whether it begins a route, the stop's place, and the place where the last route ended."""
        moves, ended = list[tuple[int, ...]](), 0
        for number in numbers:
            route, stops = routes[number], set(routes[number].stops)
            places = [place for place, node in enumerate(route, self._firsts[number]) if node in stops]
            for stop, kind, place in zip(route.stops, route.kinds, places, strict=True):
                moves.append((stop, kind, self._problem.via_depot and place == places[0], place, ended))
            ended = self._firsts[number + 1] - 1
        return [*moves, (0, 0, False, ended, ended)]

    def table(self, columns: Sequence[Sequence[float]] | None = None) -> Tensor:
        """A number for each place: from those of each route, or else 0."""
        numbers = np.zeros(self._firsts[-1]) if columns is None else np.concatenate(columns, dtype=np.float64)
        return torch.from_numpy(numbers).to(self._device)

    def split(self, table: Tensor) -> list[list[float]]:
        numbers = table.tolist()
        return [numbers[first:last] for first, last in itertools.pairwise(self._firsts)]

    def run(self, watcher: Watcher, around: Callable[[Step, Tensor, Tensor], None]) -> None:
        """``around`` gets what the problem adds to its rules on each move: the step, the time, and the places."""
        problem, rows = self._problem, len(self._rows)
        with torch_threads(1), blaming(f"plugin {problem.name}, feasible_actions"):
            visited = (torch.arange(problem.size, device=self._device) == 0).repeat(rows, 1)
            depot = torch.zeros(rows, dtype=torch.int64, device=self._device)
            state = initial_state(problem.distance, problem.state_variables(), problem.initial_solution(), depot)
            for layer in itertools.zip_longest(*self._rows):
                moves = torch.tensor([move for move in layer if move], device=self._device)
                # The longest rows come first, so those that are over fall off the end.
                active = torch.arange(len(moves), device=self._device)
                values = {name: value[: len(moves)] for name, value in variables_of(state).items()}
                state = State(state.node[: len(moves)], VisitedTable(visited, active), values)
                state = self._move(state, moves, watcher, around)
                visited[active, state.node] = True

    def _move(
        self, state: State, moves: Tensor, watcher: Watcher, around: Callable[[Step, Tensor, Tensor], None]
    ) -> State:
        to, kind, begins, place, ended = moves.T.contiguous()
        ruled = dict(variables_of(state))

        def take(turn: Turn) -> Step:
            nonlocal ruled
            leg, ruled = turn.subject if isinstance(turn.subject, Leg) else None, turn.values
            if turn.hook == "end_route" or (leg and leg.ends):
                at = ended
            else:
                at = place - 1 if turn.hook == "start_route" or (leg and leg.calls) else place
            return verdict_free(turn, watcher(turn, at).variables)

        step = self._problem.feasible_actions(Watched(state, take), Move(to, begins.bool(), kind))
        if "time" in ruled:
            around(step, torch.where(to != 0, step.variables.get("time", ruled["time"]) - ruled["time"], 0), place)
        return State(to, state.visited, {**variables_of(state), **step.variables})

"""The rules of a single tour."""

import functools

from torch import Tensor

from dpframe import Move, Relaxed, State, Step, torch_threads
from dpframe_tsptw.timed import EXACT_PATHS, TimedProblem
from dpframe_tsptw.windows import Windows


class Deadlines(Windows):
    """Also looks ahead, since the one vehicle must still reach every node that is left."""

    def __init__(self, problem: TimedProblem) -> None:
        with torch_threads(1):
            self._shortest = problem.shortest
        super().__init__(problem)

    def feasible_actions(self, state: State, move: Move) -> Step:
        step, urgent = super().feasible_actions(state, move), state.visited.first_unvisited(self._by_deadline)
        time = step.variables["time"]
        feasible = step.feasible & (time + self._shortest[move.to, urgent] <= self._closes[urgent])
        return Step(feasible=feasible & state.visited.contains_all(self._predecessors, move.to), time=time)

    def relaxed_form(self) -> Relaxed:
        """The look ahead forbids no solution."""
        return super().relaxed_form()

    @functools.cached_property
    def _by_deadline(self) -> Tensor:
        return self._closes.argsort(stable=True)

    @functools.cached_property
    def _predecessors(self) -> Tensor:
        """[i, j]: j closes too soon to follow i. Pairs that others imply are left out, to keep the query short."""
        before = self._opens[:, None] + self._shortest > self._closes
        before[:, 0] = False
        return before & (before.float() @ before.float() == 0) if len(before) <= EXACT_PATHS else before & False

"""The rules of a single tour."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence

import attrs
from torch import Tensor

from dpframe import InvalidSolution, Move, Route, Rule, State, Step
from dpframe_tsptw.timed import EXACT_PATHS
from dpframe_tsptw.windows import Windows


@attrs.frozen(eq=False)
class Driving(Rule):
    """The tour costs its distance."""

    distance: Tensor

    def feasible_actions(self, state: State, move: Move) -> Step:
        return Step(cost=self.distance[state.node, move.to])

    def check(self, routes: Sequence[Route]) -> float:
        distance = self.distance.numpy(force=True)
        legs = [leg for route in routes for leg in itertools.pairwise(route)]
        for leg in (leg for leg in legs if math.isinf(distance[leg])):
            raise InvalidSolution("the arc from {} to {} is forbidden", *leg)
        return math.fsum(distance[leg] for leg in legs)


class Deadlines(Windows):
    """Also looks ahead, since the one vehicle must still reach every node that is left."""

    def feasible_actions(self, state: State, move: Move) -> Step:
        step, urgent = super().feasible_actions(state, move), state.visited.first_unvisited(self._by_deadline)
        time = step.variables["time"]
        feasible = step.feasible & (time + self._shortest[move.to, urgent] <= self._closes[urgent])
        return Step(feasible=feasible & state.visited.contains_all(self._predecessors, move.to), time=time)

    @functools.cached_property
    def _by_deadline(self) -> Tensor:
        return self._closes.argsort(stable=True)

    @functools.cached_property
    def _predecessors(self) -> Tensor:
        """[i, j]: j closes too soon to follow i. Pairs that others imply are left out, to keep the query short."""
        before = self._opens[:, None] + self._shortest > self._closes
        before[:, 0] = False
        return before & (before.float() @ before.float() == 0) if len(before) <= EXACT_PATHS else before & False

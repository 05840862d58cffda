"""Rules that most problems of routes have."""

from collections.abc import Sequence

import attrs
import torch
from torch import Tensor

from dpframe.errors import InvalidSolution
from dpframe.model.dominance import Pareto
from dpframe.model.optional import length_of
from dpframe.model.relaxed import Relaxed
from dpframe.model.result import Route
from dpframe.model.rules.rule import Rule
from dpframe.model.state import Move, State, Step


@attrs.frozen(eq=False)
class Driving(Rule):
    """A route costs its distance. For the usual kinds of move."""

    distance: Tensor
    via_depot: bool
    """As the problem has it."""
    symmetric: bool = True

    @property
    def known_to_clock(self) -> bool:
        return type(self) is Driving

    def feasible_actions(self, state: State, move: Move) -> Step:
        direct = self.distance[state.node, move.to]
        if not self.via_depot:
            return Step(cost=direct)
        back, out = self.distance[state.node, 0], self.distance[0, move.to]
        return Step(cost=torch.where(move.via_depot, back + out, direct))

    def relaxed_form(self) -> Relaxed:
        return Relaxed(self.distance)

    def check(self, routes: Sequence[Route]) -> float:
        return length_of(self.distance, routes)


@attrs.frozen(eq=False)
class MaxRoutes(Rule):
    """A limit on the number of routes, whichever vehicles drive them."""

    most: int

    symmetric = True

    @property
    def known_to_clock(self) -> bool:
        return type(self) is MaxRoutes

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"routes": torch.int64}

    def feasible_actions(self, state: State, move: Move) -> Step:
        routes = state.routes + move.via_depot
        return Step(feasible=routes <= self.most, routes=routes)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower="routes")

    def relaxed_form(self) -> Relaxed:
        return Relaxed(routes=self.most)

    def check(self, routes: Sequence[Route]) -> None:
        if len(routes) > self.most:
            raise InvalidSolution(f"the solution has {len(routes)} routes, but the limit is {self.most}")

"""A limit on the number of routes, whichever vehicles drive them."""

from __future__ import annotations

from collections.abc import Sequence

import torch

from dpframe import InvalidSolution, Move, Pareto, Relaxed, Route, Rule, State, Step


class MaxRoutes(Rule):
    symmetric = True

    def __init__(self, most: int) -> None:
        self._most = most

    def state_variables(self) -> dict[str, torch.dtype]:
        return {"routes": torch.int64}

    def feasible_actions(self, state: State, move: Move) -> Step:
        routes = state.routes + move.via_depot
        return Step(feasible=routes <= self._most, routes=routes)

    def dominance_rule(self) -> Pareto:
        return Pareto(lower="routes")

    def relaxed_form(self) -> Relaxed:
        return Relaxed(routes=self._most)

    def check(self, routes: Sequence[Route]) -> None:
        if len(routes) > self._most:
            raise InvalidSolution(f"the solution has {len(routes)} routes, but the limit is {self._most}")

"""An instance with the problem that it states, which gives solution files their meaning."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import attrs

from dpframe.errors import InputError, InvalidSolution
from dpframe.io import SolutionFile, Text, format_solution, read_solution
from dpframe.io.solutions.labels import captions
from dpframe.model.instance import Instance
from dpframe.model.result import Result, Routes
from dpframe_planner.reports.plan_csv import format_csv

if TYPE_CHECKING:
    from dpframe.model.moves import Moves
    from dpframe.model.problem import Problem


@attrs.frozen(eq=False)
class Case:
    instance: Instance
    problem: Problem

    @functools.cached_property
    def moves(self) -> Moves:
        from dpframe.model.verification import moves_of

        return moves_of(self.problem)

    @property
    def labels(self) -> list[str]:
        """What messages call the nodes."""
        return captions(self.instance)

    @property
    def suffix(self) -> str:
        """The problem's usual kind of solution file."""
        return ".sol" if self.problem.via_depot else ".tour"

    def read(self, text: Text, *, as_start: bool = False) -> SolutionFile:
        return read_solution(text, self.instance, self.moves, as_start=as_start)

    def checked(self, routes: Routes) -> Result:
        """Anybody's routes as a result, or ``InvalidSolution``."""
        from dpframe.model.verification import as_meant, as_routes, checked_cost, reported_cost

        routes = as_meant(self.problem, self.moves, as_routes(routes))
        cost = reported_cost(self.problem, routes, checked_cost(self.problem, routes, self.moves))
        vehicles, unserved = self.moves.vehicles(routes), self.moves.unserved(routes)
        return Result(status="feasible", cost=cost, routes=routes, vehicles=vehicles, unserved=unserved)

    def verified(self, text: Text, *, as_start: bool = False) -> Result:
        """The solution in a file, at its cost by the problem's checker."""
        try:
            return self.checked(self.read(text, as_start=as_start).routes)
        except InvalidSolution as error:
            raise InputError(f"not a valid solution: {error.describe(self.labels)}", text.name) from error

    def format(
        self, suffix: str, result: Result, solver: str | None = None, reasons: Mapping[int, str] | None = None
    ) -> str:
        if suffix == ".csv":
            return format_csv(self.instance, result.routes, result.details, self.moves, reasons)
        return format_solution(suffix, self.instance, result.routes, result.cost, solver=solver, moves=self.moves)

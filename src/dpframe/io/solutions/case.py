"""An instance with the problem that it states, which gives solution files their meaning."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from dpframe.errors import InputError, InvalidSolution, blaming, unexpected
from dpframe.io.formats import Naming, Writer, own_values
from dpframe.io.solutions.reader import read_solution
from dpframe.io.solutions.routes import SolutionFile
from dpframe.model.answers import checked_reasons
from dpframe.model.data.instance import Instance
from dpframe.model.data.text import Text
from dpframe.model.moves import Moves
from dpframe.model.problem import Problem
from dpframe.model.result import Result, Routes
from dpframe.model.timing.details import accepted
from dpframe.model.verification import as_routes, moves_of


@attrs.frozen(eq=False)
class Case:
    instance: Instance
    problem: Problem
    writers: Sequence[Writer] = attrs.field(default=(), kw_only=True)
    """Those whose files can be read as solutions, besides the core's."""
    naming: Naming = attrs.field(factory=Naming, kw_only=True)

    @functools.cached_property
    def moves(self) -> Moves:
        return moves_of(self.problem)

    @property
    def labels(self) -> list[str]:
        """What messages call the nodes."""
        return list(map(str, self.instance.labels))

    def read(self, text: Text, *, as_start: bool = False) -> SolutionFile:
        return read_solution(text, self.instance, self.moves, self.writers, self.naming, as_start=as_start)

    def checked(self, routes: Routes) -> Result:
        """Anybody's routes as a result, or ``InvalidSolution``."""
        routes, cost = accepted(self.problem, self.moves, as_routes(routes))
        vehicles, unserved = self.moves.vehicles(routes), self.moves.unserved(routes)
        return Result(status="feasible", cost=cost, routes=routes, vehicles=vehicles, unserved=unserved)

    def verified(self, text: Text, *, as_start: bool = False) -> Result:
        """The solution in a file, at its cost by the problem's checker."""
        try:
            return self.checked(self.read(text, as_start=as_start).routes)
        except InvalidSolution as error:
            raise InputError(f"not a valid solution: {error.describe(self.labels)}", text.name) from error

    def require_writable(self, writer: Writer, values: Mapping[str, Any]) -> None:
        """``values`` are those of the writers' options."""
        if writer.check:
            with blaming(f"writer {writer.name}, check"):
                writer.check(self.instance, self.problem, **own_values(writer, values))

    def solved(self, result: Result, solver: str = "") -> Solution:
        return Solution(self.instance, self.problem, result, solver, writers=self.writers, naming=self.naming)


@attrs.frozen(eq=False)
class Solution(Case):
    """What a writer gets."""

    result: Result
    solver: str = ""
    """Who found it, for a label."""

    @property
    def routes(self) -> Routes:
        """Those of the result, or else of its partial plan."""
        return self.result.routes or self.result.partial

    @functools.cached_property
    def reasons(self) -> Mapping[int, str]:
        """Why a stop is left out, for the stops of which the problem can say so."""
        return checked_reasons(self.problem, self.routes) if self.result.unserved else {}

    @functools.cached_property
    def ranked(self) -> bool:
        """Whether the penalties only rank solutions, and are no part of the cost."""
        if self.problem.ranked or self.result.cost is None:
            return self.problem.ranked
        with blaming(f"plugin {self.problem.name}, net_cost"):
            return self.problem.net_cost(self.result.routes) is not None

    @functools.cached_property
    def penalty(self) -> float:
        """What the stops that are left out add to the cost."""
        if not self.ranked:
            return math.fsum(self.moves.penalties[self.result.unserved])
        with blaming(f"plugin {self.problem.name}, net_penalty"):
            return float(self.problem.net_penalty(self.routes))

    @functools.cached_property
    def costs(self) -> list[float]:
        """Each route's cost by the problem's ``check``, or nothing unless these and the penalties make up the total."""
        result = self.result
        if result.cost is None:
            return []
        if len(result.routes) == 1 and not result.unserved:
            return [result.cost]
        try:
            cost_of = self.problem.net_cost if self.ranked else self.problem.check
            costs = [float(f"{float(cost_of([route]) or 0):.15g}") for route in result.routes]
        except Exception:
            # A check is only promised whole solutions, and may fail in any way on a part of one.
            return []
        terms = [*costs, self.penalty]
        adds_up = all(map(math.isfinite, terms)) and abs(math.fsum(terms) - result.cost) <= 1e-12 * sum(map(abs, terms))
        return [int(cost) if cost.is_integer() else cost for cost in costs] if adds_up else []

    def written(self, writer: Writer, values: Mapping[str, Any] | None = None) -> str | bytes:
        with blaming(culprit := f"writer {writer.name}"):
            content: object = writer.write(self, **own_values(writer, values or {}))
        if not isinstance(content, str | bytes):
            raise unexpected(culprit, "text or bytes", content)
        return content

"""The check that every solution passes. It shares nothing with the search, and never calls the hooks."""

from __future__ import annotations

import collections
import operator
from collections.abc import Iterable

from dpframe.errors import InvalidSolution
from dpframe.model.problem import Problem
from dpframe.model.result import Routes


def as_routes(routes: Iterable[Iterable[int]]) -> Routes:
    """Lists of plain integers, without the routes that serve nobody."""
    try:
        lists = [[operator.index(node) for node in route] for route in routes]
    except TypeError as error:
        raise InvalidSolution("expected a list of routes, each a list of whole node numbers") from error
    return [route for route in lists if any(route)]


def checked_cost(problem: Problem, routes: Routes) -> float:
    """The cost of ``routes``, an ``int`` where it is whole. Raises ``InvalidSolution`` with the first fault."""
    for number, route in enumerate(routes, 1):
        for node in route:
            if not 0 <= node < problem.size:
                raise InvalidSolution(f"route {number} has node {node}, but nodes run from 0 to {problem.size - 1}")
        if route[0] != 0 or route[-1] != 0 or 0 in route[1:-1]:
            raise InvalidSolution(f"route {number} should have the depot {{}} at both ends and nowhere else", 0)
    visits = collections.Counter(node for route in routes for node in route[1:-1])
    repeated = [node for node, count in visits.items() if count > 1][:1]
    missing = [node for node in range(1, problem.size) if node not in visits][:1]
    if repeated or missing:
        faults = [f"node {{}} is visited {visits[node]} times" for node in repeated]
        raise InvalidSolution(" and ".join(faults + ["node {} is never visited"] * len(missing)), *repeated, *missing)
    if len(routes) > 1 and not problem.via_depot:
        raise InvalidSolution(f"the solution has {len(routes)} routes, but {problem.name} allows one")
    # Fifteen digits are all that a float holds; beyond them a sum of tenths would show its binary noise.
    cost = float(problem.check(routes))
    return int(cost) if cost.is_integer() else float(f"{cost:.15g}")

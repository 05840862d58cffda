"""A problem's optional methods, asked and checked. Kernels trust what these functions return."""

from __future__ import annotations

import numbers
from collections.abc import Mapping, Sequence

import numpy as np
from torch import Tensor

from dpframe.errors import Infeasible, InvalidSolution, PluginError, blaming, unexpected
from dpframe.model.instance import Array
from dpframe.model.problem import Problem
from dpframe.model.result import Routes
from dpframe.model.verification import as_routes

_SEPARATION = "_checked_separation"


def checked_separation(problem: Problem) -> Array:
    """``problem.separation()`` as an (n, n) array of numbers or inf, or a ``PluginError``. It is asked once."""
    if type(problem).separation is Problem.separation:
        return problem.separation()
    if _SEPARATION not in vars(problem):
        vars(problem)[_SEPARATION] = _separation(problem)
    return np.asarray(vars(problem)[_SEPARATION])


def _separation(problem: Problem) -> Array:
    culprit, shape = f"plugin {problem.name}, separation", (problem.size, problem.size)
    with blaming(culprit):
        given: object = problem.separation()
        table = given.double().numpy(force=True) if isinstance(given, Tensor) else np.asarray(given)
    if table.shape != shape or table.dtype.kind not in "biuf":
        raise unexpected(culprit, f"real numbers of shape {shape}", given)
    if not table.min() > -np.inf:
        row, column = np.argwhere(~(table > -np.inf))[0]
        raise PluginError(f"{culprit}: expected numbers or inf, got {table[row, column]} at [{row}, {column}]")
    return table if table.dtype in (np.int64, np.float32, np.float64) else table.astype(np.float64)


def checked_warm_start(problem: Problem) -> Routes | None:
    """Routes of the problem's nodes. If they break a rule, that is a fault of the data that they came with."""
    culprit = f"plugin {problem.name}, warm_start"
    with blaming(culprit):
        if (given := problem.warm_start()) is None:
            return None
    try:
        routes = as_routes(given)
    except InvalidSolution:
        raise unexpected(culprit, "None or a list of routes, each a list of whole numbers", given) from None
    _require_nodes(culprit, [node for route in routes for node in route], problem.size)
    return routes


def checked_subproblem(problem: Problem, routes: Routes, size: int, rng: np.random.Generator) -> Array:
    """It is empty if the choice is left to the search."""
    culprit = f"plugin {problem.name}, subproblem"
    with blaming(culprit):
        named = problem.subproblem(routes, size, rng)
        nodes = np.array([] if named is None else named).ravel()
    _require_nodes(culprit, nodes.tolist(), problem.size)
    return nodes.astype(np.int64)


def run_precheck(problem: Problem) -> None:
    """Raises ``Infeasible`` as the problem does."""
    culprit = f"plugin {problem.name}, precheck"
    try:
        with blaming(culprit):
            problem.precheck()
    except Infeasible as reason:
        _require_nodes(culprit, reason.nodes, problem.size)
        raise


def checked_details(problem: Problem, routes: Routes) -> dict[str, list[list[float]]]:
    """By name, the column of each complete route."""
    culprit, details = f"plugin {problem.name}, details", dict[str, list[list[float]]]()
    for number, route in enumerate(routes):
        with blaming(culprit):
            columns = problem.details(route)
        if not isinstance(columns, Mapping) or not all(isinstance(name, str) for name in columns):
            raise unexpected(culprit, "a dict of names and lists", columns)
        if number and columns.keys() != details.keys():
            raise unexpected(culprit, f"the columns {list(details)} for every route", list(columns))
        for name, column in columns.items():
            values = column.tolist() if hasattr(column, "tolist") else column
            numeric = isinstance(values, Sequence) and all(hasattr(value, "__float__") for value in values)
            if not numeric or len(values) != len(route):
                raise unexpected(culprit, f"{name} to have a number for each of the route's {len(route)} nodes", column)
            details.setdefault(name, []).append(list(values))
    return details


def checked_reasons(problem: Problem, routes: Routes) -> Mapping[int, str]:
    culprit = f"plugin {problem.name}, reasons_left_out"
    with blaming(culprit):
        reasons = problem.reasons_left_out(routes)
    if not isinstance(reasons, Mapping) or not all(isinstance(words, str) for words in reasons.values()):
        raise unexpected(culprit, "a dict of stops and texts", reasons)
    _require_nodes(culprit, list(reasons), problem.size)
    return reasons


def _require_nodes(culprit: str, nodes: Sequence[object], size: int) -> None:
    for node in nodes:
        if not (isinstance(node, numbers.Real) and 0 <= float(node) < size and float(node).is_integer()):
            raise unexpected(culprit, f"nodes from 0 to {size - 1}", node)

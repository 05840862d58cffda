"""What a problem's optional methods and a policy answer, checked. Kernels trust what these functions return."""

import numbers
from collections.abc import Mapping, Sequence

import numpy as np
from torch import Tensor

from dpframe.errors import Infeasible, InvalidSolution, PluginError, blaming, unexpected
from dpframe.model.data.instance import Array
from dpframe.model.inheritance import holds
from dpframe.model.problem import Problem, Sequencing
from dpframe.model.result import Routes
from dpframe.model.scoring import Policy, Score
from dpframe.model.verification import as_routes

HUGE = 1e100
"""Sums and products of two smaller numbers stay finite, so that ranks and bounds can be compared."""
_SEPARATION = "_checked_separation"


def check_properties(problem: Problem) -> None:
    """Those that the search reads as it goes."""
    for name in ("symmetric", "ranked"):
        with blaming(f"plugin {problem.name}, {name}"):
            bool(getattr(problem, name))
    with blaming(culprit := f"plugin {problem.name}, simplification"):
        simplification: object = problem.simplification
    if simplification and not isinstance(simplification, str):
        raise unexpected(culprit, "a sentence or None", simplification)
    with blaming(culprit := f"plugin {problem.name}, tie_charges"):
        charges: object = problem.tie_charges
    if not (isinstance(charges, numbers.Real) and 0 <= float(charges) < HUGE):
        raise unexpected(culprit, "a finite number of at least 0", charges)


def checked_score(policy: Policy, problem: Problem, culprit: str) -> Score:
    with blaming(culprit):
        score = policy(problem)
    if not isinstance(score, Score):
        raise unexpected(culprit, "a dpframe.Score", score)
    for name in ("cost", "heat", "potential", "depot_heat"):
        weight = getattr(score, name)
        number = weight.item() if getattr(weight, "ndim", None) == 0 else weight
        is_number = isinstance(number, numbers.Real) and abs(float(number)) < HUGE
        if not (is_number or (name == "depot_heat" and weight is None)):
            raise unexpected(culprit, f"the weight {name} to be a finite number below {HUGE:g} in size", number)
    for name, values in (("prices", score.prices), ("priority", score.priority)):
        expected = f"{name} to be {problem.size} finite numbers below {HUGE:g} in size"
        if values is not None and values.shape != (problem.size,):
            raise unexpected(culprit, expected, values)
        if values is not None:
            require_all(culprit, expected, values, np.abs(values) < HUGE)
    if not isinstance(score.variables, Mapping):
        raise unexpected(culprit, "variables to be a dict of names and initial values", score.variables)
    return score


def require_all(culprit: str, expected: str, table: Array, fine: Array) -> None:
    """Name the first entry of ``table`` that is not ``fine``."""
    if not fine.all():
        index = np.argwhere(~fine)[0].tolist()
        raise PluginError(f"{culprit}: expected {expected}, got {table[*index]:g} at {index}")


def checked_separation(problem: Problem) -> Array:
    """``problem.separation()`` as an (n, n) array of numbers or inf, or a ``PluginError``. It is asked once."""
    if _SEPARATION not in vars(problem):
        vars(problem)[_SEPARATION] = _separation(problem)
    return np.asarray(vars(problem)[_SEPARATION])


def lacks_neighbours(problem: Problem) -> bool:
    """Whether no node is nearer than another, so that a graph or a heatmap would choose moves at random."""
    return isinstance(problem, Sequencing) and not checked_separation(problem).any()


def _separation(problem: Problem) -> Array:
    culprit, shape = f"plugin {problem.name}, separation", (problem.size, problem.size)
    with blaming(culprit):
        given: object = problem.separation()
        table = given.double().numpy(force=True) if isinstance(given, Tensor) else np.asarray(given)
    if table.shape != shape or table.dtype.kind not in "biuf":
        raise unexpected(culprit, f"real numbers of shape {shape}", given)
    if table.dtype.kind == "f" and not table.min() > -np.inf:
        require_all(culprit, "numbers or inf", table, table > -np.inf)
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
    """Raises ``Infeasible`` as the problem does, unless a subclass may allow what its base would not."""
    if not holds(problem, "precheck"):
        return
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

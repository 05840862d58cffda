"""The work of ``dpframe verify``: whether a solution file is valid, and states the cost that its routes have."""

import decimal
import itertools
import logging
import math

import attrs
import numpy as np

import dpframe
from dpframe.batch.loader import Loader
from dpframe.cli.display.summary import number
from dpframe.io.distances import ROUNDINGS, scale_of
from dpframe.io.files import File
from dpframe.io.solutions.case import Case
from dpframe.io.solutions.records import Record, plan_record
from dpframe.io.solutions.routes import SolutionFile
from dpframe.model.data.instance import Array, Instance
from dpframe.model.result import Routes
from dpframe.model.timing.details import with_details


def verdict(loader: Loader, path: str, solution_path: str) -> Record:
    file = loader.file(path)
    case = loader.case(file)
    instance = case.instance
    record: Record = {"file": path, "solution": solution_path, "name": instance.name, "plugin": case.problem.name}
    record |= {"status": "invalid", "cost": None, "stated_cost": None, "rounding": instance.rounding}
    try:
        solution = case.read(loader.file(solution_path).text)
    except dpframe.InvalidSolution as misfit:
        return record | {"message": str(misfit)}
    record["stated_cost"] = solution.cost
    record["cost"], fault = _judge(case, solution)
    if fault is None:
        return _valid(record, case, solution, _in_other_unit(solution.cost, record["cost"], instance))
    record["message"] = fault
    # A rounding changes costs, times and lengths, but no other rule.
    could_matter = record["cost"] is not None or instance.constraints & {"windows", "max_length"} or instance.extras
    if not could_matter or isinstance(case.problem, dpframe.Sequencing):
        return record
    for rounding, rule, cost, other_fault in _under_other_roundings(loader, file, instance, solution):
        found = f"{fault}; with --rounding {rounding} the routes are valid and cost {number(cost)}"
        # PyVRP's "exact" rounds to a thousandth, and the costs published in its dialect are of either kind.
        alike = instance.sections and {rule, instance.rounding} == {"exact", "nint/1000"}
        if other_fault is None and record["cost"] is not None and alike:
            del record["message"]
            return _valid(record, case, solution, f"the stated cost is that under the rounding {rule}")
        if other_fault is None:
            return record | {"message": found, "matching_rounding": rounding}
        if record["cost"] is None and record["message"] == fault:
            record["message"] = f"{found}, but the file states {number(solution.cost)}"
    return record


def _valid(record: Record, case: Case, solution: SolutionFile, notice: str) -> Record:
    """With what ``solve`` would say of these routes, and the vehicles that the file gave them."""
    if notice:
        logging.getLogger("dpframe").info("%s", notice)
    result = with_details(case.problem, case.checked(solution.routes), case.instance)
    return record | {"status": "feasible"} | plan_record(case.solved(result))


def _judge(case: Case, solution: SolutionFile) -> tuple[float | None, str | None]:
    """The cost, unless the routes break a rule, and the fault, if there is one."""
    try:
        cost = dpframe.verify(case.problem, solution.routes)
    except dpframe.InvalidSolution as error:
        return None, error.describe(case.labels)
    stated, instance = solution.cost, case.instance
    if stated is None or _agrees(stated, cost, instance, solution.routes) or _in_other_unit(stated, cost, instance):
        return cost, None
    rule = "" if isinstance(case.problem, dpframe.Sequencing) else f" with rounding {instance.rounding}"
    return cost, f"the routes cost {number(cost)}{rule}, but the file states {number(stated)}"


def _under_other_roundings(
    loader: Loader, file: File, instance: Instance, solution: SolutionFile
) -> list[tuple[str, str, float, str | None]]:
    """Each other ``--rounding`` under which the routes are valid, with the rule that it stands for, their cost and
    any fault in the stated one. The nearest to that comes first."""
    tried, found = {instance.rounding}, []
    for rounding in reversed(ROUNDINGS):
        if rounding in tried or rounding == loader.rounding:
            continue
        try:
            other = attrs.evolve(loader, rounding=rounding).instance(file)
        except dpframe.InputError:
            continue  # The format knows no other rounding.
        if other.rounding not in tried:
            tried.add(other.rounding)
            cost, fault = _judge(loader.registry().case(other, loader.plugin), solution)
            if cost is not None:
                found.append((rounding, other.rounding, cost, fault))
    return sorted(found, key=lambda verdict: abs(verdict[2] - solution.cost) if solution.cost else 0)


def _agrees(stated: float, cost: float, instance: Instance, routes: Routes) -> bool:
    """Whether ``stated`` is ``cost``, or a sum of it in single precision, rounded or cut to the decimals it has."""
    if not isinstance(exponent := decimal.Decimal(str(stated)).normalize().as_tuple().exponent, int):
        return False
    step = 10.0 ** min(exponent, 0)

    def shows(value: float, slack: float = 0) -> bool:
        return -step / 2 - slack <= value - stated < step * (1 - 1e-6) + slack

    if shows(cost) or (step < 1 and math.isclose(stated, cost, rel_tol=1e-9)):
        return True
    if not routes:
        return False
    legs = [instance.table("distance")[route[:-1], route[1:]].astype(np.float64) for route in routes]
    lengths = np.concatenate(legs)
    # Whole numbers add up without error, so a whole cost is right or wrong.
    if cost % 1 == 0 and _are_multiples(lengths, 1):
        return False
    errors = _single_precision_errors(legs) if math.isclose(math.fsum(lengths), cost) else []
    if step == 1 or _are_multiples(lengths, step):
        # These decimals could have been exactly right, so only a sum that we can repeat excuses them.
        return any(abs(cost + error - stated) <= step / 2 for error in errors)
    # In another order the errors differ. They add up like a random walk, on top of the drift that equal legs cause.
    walk = math.sqrt(len(lengths)) * float(np.finfo(np.float32).eps) * abs(cost)
    return shows(cost, walk + max(map(abs, errors), default=0))


def _in_other_unit(stated: float | None, cost: float, instance: Instance) -> str:
    """A notice if the stated cost is right, but in another unit."""
    scale = scale_of(instance.rounding)
    # Solvers that need whole numbers count so.
    if stated is not None and scale > 1 and stated % 1 == 0 and abs(cost * scale - stated) < 0.01:
        return f"the stated cost counts the steps of the rounding {instance.rounding}"
    if stated and instance.kind == "HFVRP" and abs(cost - 100 * stated) <= 0.5 + 1e-12 * abs(cost):
        return "the stated cost is divided by 100, as in papers on mixed fleets"
    return ""


def _are_multiples(lengths: Array, step: float) -> bool:
    steps = lengths[np.isfinite(lengths)] / step
    return bool(np.allclose(steps, steps.round(), rtol=1e-14, atol=1e-9))


def _single_precision_errors(legs: list[Array]) -> list[float]:
    """How far the total is off if it is summed in single precision leg by leg, or route by route."""
    exact = math.fsum(itertools.chain(*legs))
    if not exact < 1e30:
        return []
    by_route = np.array([route.astype(np.float32).cumsum()[-1] for route in legs])
    by_leg = np.concatenate(legs).astype(np.float32).cumsum()[-1]
    totals = [np.float32(exact), by_leg, by_route.cumsum()[-1], by_route.sum(dtype=np.float64)]
    return [float(total) - exact for total in totals]

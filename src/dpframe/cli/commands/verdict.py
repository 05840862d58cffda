"""The work of ``dpframe verify``: whether a solution file is valid, and states the cost that its routes have."""

import logging

import attrs

import dpframe
from dpframe.batch.loader import Loader
from dpframe.cli.display.output import number
from dpframe.io.distances import ROUNDINGS
from dpframe.io.files import File
from dpframe.io.solutions.case import Case
from dpframe.io.solutions.records import Record, plan_record
from dpframe.io.solutions.routes import SolutionFile
from dpframe.io.solutions.stated_costs import agrees, in_other_unit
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
        if remark := in_other_unit(solution.cost, record["cost"], instance):
            logging.getLogger("dpframe").info("%s", remark)
        return record | {"status": "feasible"} | _facts(case, solution)
    # A rounding changes costs, times and lengths, but no other rule.
    could_matter = record["cost"] is not None or instance.constraints & {"windows", "max_length"} or instance.extras
    if could_matter and not isinstance(case.problem, dpframe.Sequencing):
        for rounding, cost, other_fault, rule in _under_other_roundings(loader, file, instance, solution):
            found = f"{fault}; with --rounding {rounding} the routes are valid and cost {number(cost)}"
            if other_fault is None and record["cost"] is not None and _are_alike(instance, rule):
                logging.getLogger("dpframe").info("the stated cost is that under the rounding %s", rule)
                return record | {"status": "feasible"} | _facts(case, solution)
            if other_fault is None:
                return record | {"message": found, "matching_rounding": rounding}
            if record["cost"] is None:
                record.setdefault("message", f"{found}, but the file states {number(solution.cost)}")
    return {**record, "message": record.get("message", fault)}


def _facts(case: Case, solution: SolutionFile) -> Record:
    """What ``solve`` would say of these routes, with the vehicles that the file gave them."""
    result = case.checked(solution.routes)
    return plan_record(case.solved(with_details(case.problem, result, case.instance)))


def _judge(case: Case, solution: SolutionFile) -> tuple[float | None, str | None]:
    """The cost, unless the routes break a rule, and the fault, if there is one."""
    try:
        cost = dpframe.verify(case.problem, solution.routes)
    except dpframe.InvalidSolution as error:
        return None, error.describe(case.labels)
    stated, instance = solution.cost, case.instance
    if (
        stated is None
        or agrees(stated, cost, instance, solution.routes)
        or in_other_unit(solution.cost, cost, instance)
    ):
        return cost, None
    rule = "" if isinstance(case.problem, dpframe.Sequencing) else f" with rounding {instance.rounding}"
    return cost, f"the routes cost {number(cost)}{rule}, but the file states {number(stated)}"


def _are_alike(instance: dpframe.Instance, rounding: str) -> bool:
    """PyVRP's "exact" rounds to a thousandth, and the costs published in its dialect are of either kind."""
    return bool(instance.sections) and {rounding, instance.rounding} == {"exact", "nint/1000"}


def _under_other_roundings(
    loader: Loader, file: File, instance: dpframe.Instance, solution: SolutionFile
) -> list[tuple[str, float, str | None, str]]:
    """Each other ``--rounding`` under which the routes are valid, with their cost, any fault in the stated one, and
    the rule that it stands for."""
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
            found += [] if cost is None else [(rounding, cost, fault, other.rounding)]
    return sorted(found, key=lambda verdict: abs(verdict[1] - (solution.cost or 0)) if solution.cost else 0)

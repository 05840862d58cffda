"""The work of ``dpframe verify``: whether a solution file is valid, and states the cost that its routes have."""

import logging

import attrs

import dpframe
from dpframe.batch.loader import Loader
from dpframe.cli.display.summary import number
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
        return _valid(record, case, solution, in_other_unit(solution.cost, record["cost"], instance))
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
    if stated is None or agrees(stated, cost, instance, solution.routes) or in_other_unit(stated, cost, instance):
        return cost, None
    rule = "" if isinstance(case.problem, dpframe.Sequencing) else f" with rounding {instance.rounding}"
    return cost, f"the routes cost {number(cost)}{rule}, but the file states {number(stated)}"


def _under_other_roundings(
    loader: Loader, file: File, instance: dpframe.Instance, solution: SolutionFile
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

"""``dpframe verify``: check a solution file against its instance."""

from __future__ import annotations

import decimal
import math
from typing import TYPE_CHECKING, Annotated

import typer

import dpframe
from dpframe.cli import options, output
from dpframe.cli.output import number

if TYPE_CHECKING:
    from dpframe.batch.reader import Reader
    from dpframe.batch.records import Record


def verify(
    instance: Annotated[str, typer.Argument(metavar="INSTANCE", help="An instance file, or - for stdin.")],
    solution: Annotated[str, typer.Argument(metavar="SOLUTION", help="A .sol, .tour, .csv or .json file, or -.")],
    plugin: options.Plugin = None,
    load: options.Load = None,
    rounding: options.Rounding = options.RoundingRule.auto,
    vehicles: options.Vehicles = None,
    capacity: options.Capacity = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Check a solution and recompute its cost. Exits with 1 if it breaks a rule or states another cost."""
    with output.notices(quiet), output.results() as stream:
        record = _verdict(options.reader(plugin, load, rounding, vehicles, capacity), instance, solution)
    if as_json:
        output.json_line(record, stream)
    elif record["status"] == "feasible":
        print(output.printable(f"{solution}: valid, cost {number(record['cost'])}, rounding {record['rounding']}"))
    else:
        print(output.printable(f"{solution}: invalid: {record['message']}"))
    raise typer.Exit(output.SOLVED if record["status"] == "feasible" else output.UNSOLVED)


def _verdict(reader: Reader, path: str, solution_path: str) -> Record:
    from dpframe.batch.attachments import Attachment
    from dpframe.batch.reader import announce, labels
    from dpframe.formats import read_solution

    registry = reader.registry()
    instance = reader.read(Attachment.read(path))
    announce(instance)
    problem = registry.build(instance, reader.plugin)
    solution = read_solution(Attachment.read(solution_path).text(), instance)
    record: Record = {"file": path, "solution": solution_path, "name": instance.name, "plugin": problem.name}
    record |= {"status": "invalid", "cost": None, "stated_cost": solution.cost, "rounding": instance.rounding}
    try:
        cost = record["cost"] = dpframe.verify(problem, solution.routes)
    except dpframe.InvalidSolution as error:
        return record | {"message": error.describe(labels(instance))}
    if solution.cost is not None and not _agrees(solution.cost, cost):
        stated = f"the file states {number(solution.cost)}"
        return record | {"message": f"the routes cost {number(cost)} with rounding {instance.rounding}, but {stated}"}
    return record | {"status": "feasible"}


def _agrees(stated: float, cost: float) -> bool:
    """Whether ``stated`` is ``cost``, rounded or cut to as many decimals as it has."""
    exponent = decimal.Decimal(str(stated)).normalize().as_tuple().exponent
    if not isinstance(exponent, int):
        return False
    step = 10.0 ** min(exponent, 0)
    return math.isclose(stated, cost, rel_tol=1e-9) or -step / 2 <= cost - stated < step * (1 - 1e-6)

"""The work of ``dpframe label`` on one file."""

from __future__ import annotations

import functools
import importlib
import time
from typing import TYPE_CHECKING

import attrs

import dpframe
from dpframe.batch import interrupts
from dpframe.batch.case import Case
from dpframe.batch.job import Job, Outcome, Progress, Task
from dpframe.batch.reader import announce
from dpframe.errors import InputError, InvalidSolution
from dpframe.runtime.budget import Switch

if TYPE_CHECKING:
    from dpframe.model.problem import Problem

OWN_SOLVER = "dpframe"


@attrs.frozen(kw_only=True)
class LabelJob(Job):
    solver: str
    time_limit: float
    seed: int

    def prepare(self) -> None:
        super().prepare()
        if self.solver == OWN_SOLVER:
            importlib.import_module("dpframe.search")
        if self.reader.plugin is not None:
            self._require_solver(self.reader.registry().problem(self.reader.plugin))

    def work(self, task: Task, progress: Progress | None, cancel: Switch | None) -> Outcome | None:
        """An interrupted search yields no label, as a rerun would take the poor one for finished."""
        start = time.perf_counter()
        with interrupts.allowed():
            instance = self.reader.read(task.instance)
            announce(instance)
            case = self.reader.case(instance)
            record = {"file": task.instance.path, "name": instance.name, "plugin": case.problem.name}
            record["status"] = "feasible"
            if task.reference:
                return Outcome(record | {"cost": case.verified(self.reader.text(task.reference)).cost, "reused": True})
            if task.solution:
                solver, result = task.solution.path, case.verified(self.reader.text(task.solution))
            else:
                solver, result = self.solver, self._solve(case, progress, cancel)
                if cancel is not None and cancel.is_set():
                    return None
                if result.cost is None:
                    return Outcome(record | {"status": result.status, "cost": None, "message": result.message})
        return Outcome(
            record | {"cost": result.cost, "solver": solver, "seconds": time.perf_counter() - start},
            case.suffix,
            case.format(case.suffix, result, solver),
        )

    def _solve(self, case: Case, progress: Progress | None, cancel: Switch | None) -> dpframe.Result:
        instance, problem = case.instance, case.problem
        self._require_solver(type(problem))
        if self.solver == OWN_SOLVER:
            return dpframe.solve(
                instance,
                plugin=problem.name,
                time_limit=self.time_limit,
                seed=self.seed,
                threads=self.threads,
                on_progress=progress and functools.partial(_without_bound, progress),
                cancel=cancel,
            )
        routes = problem.labellers[self.solver](instance, self.time_limit, self.seed)
        try:
            return case.checked(routes)
        except InvalidSolution as error:
            reason = error.describe(case.labels)
            return dpframe.Result(status="not_found", message=f"{self.solver} found no valid solution: {reason}")

    def _require_solver(self, problem: type[Problem]) -> None:
        solvers = [OWN_SOLVER, *problem.labellers]
        if self.solver not in solvers:
            raise InputError(
                f"expected one of {', '.join(solvers)} as --solver for {problem.name}, got {self.solver!r}"
            )


def _without_bound(progress: Progress, seconds: float, cost: float | None, rounds: int) -> None:
    progress(seconds, cost, rounds, None)

"""The work of ``dpframe label`` on one file."""

from __future__ import annotations

import importlib
import itertools
import time
from typing import TYPE_CHECKING, Any

import attrs

import dpframe
from dpframe.batch import interrupts
from dpframe.batch.job import Job, Outcome, Progress, Task
from dpframe.errors import InputError, InvalidSolution, blaming
from dpframe.io.builtin import usual_writer
from dpframe.io.files import alternative_endings
from dpframe.io.solutions.records import Record
from dpframe.runtime.budget import Switch

if TYPE_CHECKING:
    from dpframe.io.solutions.case import Case
    from dpframe.model.problem import Problem

OWN_SOLVER = "dpframe"
PROVABLE = 30
"""Routes with more stops are seldom proved optimal, so their labels spend nothing on a bound."""


@attrs.frozen(kw_only=True)
class LabelJob(Job):
    solver: str
    keep: int = 1
    """The most solutions for each instance."""

    def prepare(self) -> None:
        super().prepare()
        if self.solver == OWN_SOLVER:
            importlib.import_module("dpframe.search")
        if self.loader.plugin is not None:
            self._require_solver(self.loader.registry().problem(self.loader.plugin))

    def work(self, task: Task, progress: Progress | None, cancel: Switch | None) -> Outcome | None:
        """An interrupted search yields no label, as a rerun would take the poor one for finished."""
        start = time.perf_counter()
        with interrupts.allowed():
            case, solver = self.loader.case(task.instance), self.solver
            record: Record = {"file": task.instance.path, "name": case.instance.name, "plugin": case.problem.name}
            record["status"] = "feasible"
            if task.references:
                return Outcome(record | {"cost": case.verified(task.references[0].text).cost, "reused": True})
            if task.solution:
                solver, results = task.solution.path, [case.verified(task.solution.text)]
            else:
                self._require_solver(type(case.problem))
                results = self._search(case, progress, cancel) if solver == OWN_SOLVER else [self._ask_labeller(case)]
                if cancel is not None and cancel.is_set():
                    return None
        best = results[0]
        if best.cost is None:
            return Outcome(record | {"status": best.status, "cost": None, "message": best.message})
        record |= {"cost": best.cost, "solver": solver, "seconds": time.perf_counter() - start}
        writer = usual_writer(case.problem)
        suffix = writer.endings[0]
        label, *others = (case.solved(each, solver).written(writer) for each in results)
        files = dict(zip(alternative_endings(suffix), others, strict=False))
        # The best is written last, since it marks the instance as done.
        return Outcome(record, files=files | {suffix: label})

    def _search(self, case: Case, progress: Progress | None, cancel: Switch | None) -> list[dpframe.Result]:
        """The best solution first."""
        from dpframe.search.alternatives import Alternatives
        from dpframe.search.solver import run

        problem, met = case.problem, Alternatives() if self.keep > 1 else None
        settings = self.settings(bounded=not problem.via_depot or len(case.moves.stops) <= PROVABLE)
        given: dict[str, Any] = {"initial": None, "on_progress": progress, "cancel": cancel, "alternatives": met}
        best = run(problem, None, settings, instance=case.instance, **given)
        if met is None or best.cost is None:
            return [best]
        others = map(case.checked, met.besides(best.routes, case.moves, symmetric=problem.symmetric))
        # A worse plan can cost less where something ranks before the cost, and training would take it for the best.
        dearer = (other for other in others if other.cost is not None and other.cost >= best.cost)
        return [best, *itertools.islice(dearer, self.keep - 1)]

    def _ask_labeller(self, case: Case) -> dpframe.Result:
        labeller = case.problem.labellers[self.solver]
        with blaming(f"plugin {case.problem.name}, labeller {self.solver}"):
            routes = labeller(case.instance, self.options["time_limit"], self.options["seed"])
        try:
            return case.checked(routes)
        except InvalidSolution as error:
            reason = error.describe(case.labels)
            return dpframe.Result(status="not_found", message=f"{self.solver} found no valid solution: {reason}")

    def _require_solver(self, problem: type[Problem]) -> None:
        if self.solver not in (solvers := [OWN_SOLVER, *problem.labellers]):
            known = ", ".join(solvers)
            raise InputError(f"expected one of {known} as --solver for {problem.name}, got {self.solver!r}")

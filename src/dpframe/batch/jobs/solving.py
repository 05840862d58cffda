"""The work of ``dpframe solve`` on one file."""

from __future__ import annotations

import hashlib
import importlib.metadata
import json
import logging
import math
import os
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import attrs

import dpframe
from dpframe.batch import interrupts
from dpframe.batch.attachments import on_disk
from dpframe.batch.job import Job, Outcome, Progress, Task
from dpframe.batch.jobs.pictures import Picture
from dpframe.batch.jobs.references import Safeguard
from dpframe.batch.pools.cluster import version
from dpframe.batch.pools.spreading import spreading
from dpframe.errors import Error, InputError, PluginError, explain
from dpframe.io.builtin import usual_writer
from dpframe.io.files import File
from dpframe.io.solutions.records import Record, encode, identities, result_record
from dpframe.model.data.formula import LARGE
from dpframe.model.result import Interrupted, Result
from dpframe.runtime.budget import Switch

if TYPE_CHECKING:
    from dpframe.io.solutions.case import Case, Solution

log = logging.getLogger("dpframe")

_BUDGET = ("time_limit", "beam_size", "rounds", "prove", "stop_gap")
_LATER = {"prove": False, "stop_gap": None}
"""Options that the first folders did not know, with their defaults."""


@attrs.frozen(kw_only=True)
class SolveJob(Job):
    options: dict[str, Any]
    """Keywords of ``dpframe.solve``, with a ``File`` in place of each path."""
    stored: bool = False
    """Whether the problem's usual kind of solution file is wanted."""
    writers: tuple[str, ...] = ()
    """The names of those whose files are wanted too."""
    writing: dict[str, Any] = attrs.field(factory=dict)
    """The values of their options."""
    picture: Picture | None = None
    scheduler: str | None = None
    """The address of the Dask cluster that shares the search of each instance."""

    def prepare(self) -> None:
        super().prepare()
        importlib.import_module("dpframe.search")
        if self.options.get("policy") is not None:
            self.loader.registry().policy(self.options["policy"])
        if isinstance(self.options.get("heatmap"), str):
            self.loader.registry().heatmap(self.options["heatmap"])
        if self.picture:
            self.picture.prepare()

    def work(self, task: Task, progress: Progress | None, cancel: Switch | None) -> Outcome:
        start = time.perf_counter()
        paths = {key: on_disk(file) for key, file in self.options.items() if isinstance(file, File)}

        def as_given(text: str) -> str:
            for key, path in paths.items():
                text = text.replace(path, self.options[key].path)
            return text

        try:
            with interrupts.allowed():
                case = self.loader.case(task.instance)
                self._refuse_impossible_output(case)
                initial = task.solution and case.verified(task.solution.text, as_start=True).routes
                safeguard = Safeguard(self.loader, task, case)
                reference = self._reference(case, task.references)
                reading = time.perf_counter() - start
                options: dict[str, Any] = {**self.options, **paths, **self._time_left(reading)}
                result = self._solve(task, case.instance, options, initial=initial, on_progress=progress, cancel=cancel)
            interrupted = cancel is not None and cancel.is_set()
        except Interrupted as interruption:
            result, interrupted = interruption.result, True
        except Error as error:
            failure = Outcome.failure(task.instance.path, as_given(str(error)))
            return attrs.evolve(failure, internal=isinstance(error, PluginError))

        result = attrs.evolve(
            result, seconds=result.seconds + reading, heatmap=result.heatmap and as_given(result.heatmap)
        )
        solution = case.solved(result)
        record = result_record(task.instance.path, solution)
        if interrupted:
            record["interrupted"] = True
        if reference and reference["cost"] and result.cost is not None:
            record["reference"] = reference
            record["gap"] = (result.cost - reference["cost"]) / abs(reference["cost"])
        return attrs.evolve(self._with_files(record, solution, paths), spared=safeguard.spared(result))

    def _solve(self, task: Task, instance: dpframe.Instance, options: dict[str, Any], **given: Any) -> Result:
        from dpframe.search import solver
        from dpframe.search.settings import Settings

        settings = Settings(threads=self.threads, **options)
        if self.scheduler is None:
            return solver.run(instance, self.loader.plugin, settings, **given)
        with spreading(self.scheduler, self.loader, task.instance, dominance=settings.dominance) as remote:
            return solver.run(instance, self.loader.plugin, settings, remote=remote, **given)

    def can_spread(self, path: str) -> bool:
        """Whether a file holds an instance whose search falls into regions, which a cluster can share."""
        if not os.path.isfile(path) or os.path.getsize(path) < LARGE:
            return False
        from dpframe.search.preparation import Preparation
        from dpframe.search.settings import Settings

        options: Any = {key: value.path if isinstance(value, File) else value for key, value in self.options.items()}
        try:
            if (instance := self.loader.instance(path)).size <= LARGE:
                return False
            problem = self.loader.registry().build(instance, self.loader.plugin)
            return Preparation(problem, Settings(**options), log.debug).large
        except (Error, OSError):
            return False  # The cluster will say so, or else has a plugin that this machine lacks.

    def fingerprint(self, task: Task) -> str:
        """Changes with anything that decides the result, but not with where or on how many threads it is computed."""
        options = {
            name: value for name, value in self.options.items() if name not in _LATER or value is not _LATER[name]
        }
        decisive = [version(), self.loader.key(), options, task.instance, task.solution]
        text = json.dumps(decisive, sort_keys=True, default=lambda value: getattr(value, "digest", None) or repr(value))
        return hashlib.sha256(text.encode()).hexdigest()

    def confirmed(self, task: Task, record: Record) -> Record | None:
        """A result that earlier readers led to, with the orders' own ids, if it still holds: the file now reads
        without any assumption, and the routes are valid at their cost."""
        try:
            case = self.loader.case(task.instance, quiet=True)
            result = case.verified(dpframe.Text(encode(record)))
        except Error:
            return None
        return (
            None if case.instance.notices or result.cost != record["cost"] else record | identities(case.solved(result))
        )

    def _time_left(self, spent: float) -> dict[str, float]:
        from dpframe.search.settings import Settings

        limit = Settings(**{name: self.options[name] for name in _BUDGET if name in self.options}).seconds
        return {"time_limit": max(limit - spent, 0.0)} if limit < math.inf else {}

    def _refuse_impossible_output(self, case: Case) -> None:
        if self.picture:
            self.picture.check(case.instance)
        for name in self.writers:
            case.require_writable(self.loader.registry().find("writer", name), self.writing)

    def _reference(self, case: Case, files: Sequence[File]) -> Record | None:
        """The cheapest. Costs are recomputed, so that the gap compares them under the same rounding and limits."""
        valid: list[Record] = []
        faults = []
        for file in files:
            try:
                valid.append({"file": file.path, "cost": case.verified(file.text).cost})
            except InputError as error:
                if error.file == file.path:
                    faults.append(error)
        if faults and not valid:
            log.info("no gap is shown: %s", faults[0])
        return min(valid, key=lambda each: each["cost"], default=None)

    def _with_files(self, record: Record, solution: Solution, paths: dict[str, str]) -> Outcome:
        """A partial plan is drawn, but never written as a solution file, where other programs would take it for one."""
        outcome, result, files = Outcome(record), solution.result, {}
        try:
            if self.stored and result.cost is not None:
                writer = usual_writer(solution.problem)
                files[writer.endings[0]] = solution.written(writer)
            for name in self.writers if result.cost is not None else ():
                files[name] = solution.written(self.loader.registry().find("writer", name), self.writing)
            if self.picture and (result.cost is not None or result.partial):
                sources = {key: paths.get(key, self.options.get(key)) for key in ("heatmap", "checkpoint")}
                outcome = attrs.evolve(outcome, picture=self.picture.draw(solution.instance, result, **sources))
        except Exception as error:
            # The solution is still good, and may have taken long to find.
            record["output_error"] = explain(error)
            outcome = attrs.evolve(outcome, internal=not isinstance(error, InputError))
        return attrs.evolve(outcome, files=files)

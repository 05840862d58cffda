"""The work of ``dpframe solve`` on one file."""

from __future__ import annotations

import functools
import hashlib
import importlib
import json
import logging
import math
import os
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import attrs

import dpframe
from dpframe import plots
from dpframe.batch import interrupts
from dpframe.batch.attachments import as_given
from dpframe.batch.job import Job, Outcome, Progress, Task, is_internal
from dpframe.batch.jobs.references import Safeguard, cheapest
from dpframe.batch.pools.cluster import version
from dpframe.batch.pools.spreading import spreading
from dpframe.errors import Error, InputError, explain
from dpframe.io.builtin import usual_writer
from dpframe.io.solutions.records import Record, encode, plan_record, result_record
from dpframe.model.data.formula import LARGE
from dpframe.model.result import Interrupted
from dpframe.runtime.budget import Switch
from dpframe.runtime.extras import import_extra

if TYPE_CHECKING:
    from dpframe.io.solutions.case import Case, Solution
    from dpframe.search.settings import Settings

log = logging.getLogger("dpframe")

_LATER = {"prove": False, "stop_gap": None}
"""Options that the first folders did not know, with their defaults."""


@attrs.frozen(kw_only=True)
class SolveJob(Job):
    stored: bool = False
    """Whether the problem's usual kind of solution file is wanted."""
    writers: tuple[str, ...] = ()
    """The names of those whose files are wanted too."""
    writing: dict[str, Any] = attrs.field(factory=dict)
    """The values of their options."""
    picture: str = ""
    """The suffix of the picture that is wanted."""
    panels: tuple[str, ...] = ()
    scheduler: str | None = None
    """The address of the Dask cluster that shares the search of each instance."""

    def prepare(self) -> None:
        super().prepare()
        importlib.import_module("dpframe.search")
        if self.options.get("policy") is not None:
            self.loader.registry().find("policy", self.options["policy"])
        if isinstance(self.options.get("heatmap"), str):
            self.loader.registry().find("heatmap", self.options["heatmap"])
        if self.picture:
            import_extra("matplotlib.figure", "plot")

    def work(self, task: Task, progress: Progress | None, cancel: Switch | None) -> Outcome:
        from dpframe.search import solver

        start = time.perf_counter()
        try:
            with interrupts.allowed():
                case = self.loader.case(task.instance)
                self._refuse_impossible_output(case)
                initial = task.solution and case.verified(task.solution.text, as_start=True).routes
                safeguard, reference = Safeguard(self.loader, task, case), cheapest(case, task.references)
                settings, reading = self.settings(), time.perf_counter() - start
                if settings.seconds < math.inf:
                    settings = attrs.evolve(settings, time_limit=max(settings.seconds - reading, 0.0))
                with spreading(self.scheduler, self.loader, task.instance, dominance=settings.dominance) as remote:
                    given: dict[str, Any] = {"initial": initial, "on_progress": progress, "cancel": cancel}
                    result = solver.run(case.problem, None, settings, instance=case.instance, remote=remote, **given)
            interrupted = cancel is not None and cancel.is_set()
        except Interrupted as interruption:
            result, interrupted = interruption.result, True

        heatmap = result.heatmap and as_given(result.heatmap)
        solution = case.solved(attrs.evolve(result, seconds=result.seconds + reading, heatmap=heatmap))
        record = result_record(task.instance.path, solution)
        if interrupted:
            record["interrupted"] = True
        if reference and reference["cost"] and result.cost is not None:
            record |= {"reference": reference, "gap": (result.cost - reference["cost"]) / abs(reference["cost"])}
        outcome = Outcome(record, spared=safeguard.spared(result))
        try:
            outcome.files.update(self._files(solution, settings))
        except Exception as error:
            # The solution is still good, and may have taken long to find.
            record["output_error"], outcome.internal = explain(error), is_internal(error)
        return outcome

    def _refuse_impossible_output(self, case: Case) -> None:
        if self.picture and case.instance.coordinates is None and set(self.panels) != {"progress"}:
            raise InputError("--plot needs coordinates to draw routes or heat; --panel progress does without them")
        for name in self.writers:
            case.require_writable(self.loader.registry().find("writer", name), self.writing)

    def _files(self, solution: Solution, settings: Settings) -> Iterator[tuple[str, str | bytes]]:
        """A partial plan is drawn, but never written as a solution file, where other programs would take it for one."""
        instance, result = solution.instance, solution.result
        if result.cost is not None:
            if self.stored:
                usual = usual_writer(solution.problem)
                yield usual.endings[0], solution.written(usual)
            for name in self.writers:
                yield name, solution.written(self.loader.registry().find("writer", name), self.writing)
        if self.picture and (result.cost is not None or result.partial):
            problem, checkpoint = solution.problem, settings.checkpoint
            heat = functools.partial(dpframe.heatmap, problem, heatmap=settings.heatmap, checkpoint=checkpoint)
            yield self.picture, plots.picture(instance, result, heat, self.panels, self.picture)

    def can_spread(self, path: str) -> bool:
        """Whether a file holds an instance whose search falls into regions, which a cluster can share."""
        if not os.path.isfile(path) or os.path.getsize(path) < LARGE:
            return False
        from dpframe.search.preparation import Preparation

        try:
            if (instance := self.loader.instance(path)).size <= LARGE:
                return False
            problem = self.loader.registry().build(instance, self.loader.plugin)
            return Preparation(problem, self.settings(), log.debug).large
        except (Error, OSError):
            return False  # The cluster will say so, or else has a plugin that this machine lacks.

    def fingerprint(self, task: Task) -> str:
        """Changes with anything that decides the result, but not with where or on how many threads it is computed."""
        options = {key: value for key, value in self.options.items() if key not in _LATER or value is not _LATER[key]}
        decisive = [version(), self.loader.key(), options, task.instance, task.solution]
        text = json.dumps(decisive, sort_keys=True, default=lambda value: getattr(value, "digest", None) or repr(value))
        return hashlib.sha256(text.encode()).hexdigest()

    def confirmed(self, task: Task, record: Record) -> Record | None:
        """A result of an earlier release, with today's ids and timetables, if it still holds: the file now reads
        without any assumption, and the routes are valid at their cost."""
        try:
            case = self.loader.case(task.instance, quiet=True)
            result = case.verified(dpframe.Text(encode(record)))
            plan = plan_record(case.solved(dpframe.with_details(case.problem, result, case.instance)))
        except Error:
            return None
        return record | plan if result.cost == record["cost"] and not case.instance.notices else None

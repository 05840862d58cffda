"""The work of ``dpframe solve`` on one file."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import json
import logging
import math
import os
import time
from collections.abc import Sequence
from typing import Any

import attrs

import dpframe
from dpframe.batch import interrupts, outputs
from dpframe.batch.attachments import Attachment
from dpframe.batch.case import Case
from dpframe.batch.job import Job, Outcome, Progress, Task, explain
from dpframe.batch.pictures import Picture
from dpframe.batch.reader import announce
from dpframe.batch.records import Record, encode, identities, result_record
from dpframe.batch.references import Safeguard
from dpframe.batch.spreading import spreading
from dpframe.errors import Error, InputError, PluginError
from dpframe.model.formula import LARGE
from dpframe.model.result import Interrupted, Result, Routes
from dpframe.runtime.budget import Switch

log = logging.getLogger("dpframe")

_ALWAYS_DECISIVE = ("plugin", "rounding", "capacity", "vehicles", "load")
_BUDGET = ("time_limit", "beam_size", "rounds", "prove", "stop_gap")
_LATER = {"prove": False, "stop_gap": None}
"""Options that the first folders did not know, with their defaults."""


@attrs.frozen(kw_only=True)
class SolveJob(Job):
    options: dict[str, Any]
    """Keywords of ``dpframe.solve``, with an ``Attachment`` in place of each path."""
    stored: bool = False
    """Whether the problem's usual kind of solution file is wanted."""
    suffixes: tuple[str, ...] = ()
    """The endings of other files that are wanted."""
    response: str | None = None
    """The name that ``--format`` gives."""
    picture: Picture | None = None
    scheduler: str | None = None
    """The address of the Dask cluster that shares the search of each instance."""

    def prepare(self) -> None:
        super().prepare()
        importlib.import_module("dpframe.search")
        if self.options.get("policy") is not None:
            self.reader.registry().policy(self.options["policy"])
        if isinstance(self.options.get("heatmap"), str):
            self.reader.registry().heatmap(self.options["heatmap"])
        if self.picture:
            self.picture.prepare()

    def work(self, task: Task, progress: Progress | None, cancel: Switch | None) -> Outcome:
        start = time.perf_counter()
        paths = {key: file.on_disk() for key, file in self.options.items() if isinstance(file, Attachment)}

        def as_given(text: str) -> str:
            for key, path in paths.items():
                text = text.replace(path, self.options[key].path)
            return text

        try:
            with interrupts.allowed():
                instance = self.reader.read(task.instance)
                announce(instance)
                case = self.reader.case(instance)
                self._refuse_impossible_output(case)
                form = self.response and self.reader.registry().response(self.response)(instance, case.problem)
                initial = self._initial(case, task.solution)
                safeguard = Safeguard(self.reader, task.instance, case, task.endangered)
                reference = self._reference(case, task.references)
                reading = time.perf_counter() - start
                options: dict[str, Any] = {**self.options, **paths, **self._time_left(reading)}
                result = self._solve(task, instance, options, initial=initial, on_progress=progress, cancel=cancel)
            interrupted = cancel is not None and cancel.is_set()
        except Interrupted as interruption:
            result, interrupted = interruption.result, True
        except Error as error:
            failure = Outcome.failure(task.instance.path, as_given(str(error)))
            return attrs.evolve(failure, internal=isinstance(error, PluginError))

        result = attrs.evolve(
            result, seconds=result.seconds + reading, heatmap=result.heatmap and as_given(result.heatmap)
        )
        record = result_record(task.instance.path, case, result)
        if interrupted:
            record["interrupted"] = True
        if reference and reference["cost"] and result.cost is not None:
            record["reference"] = reference
            record["gap"] = (result.cost - reference["cost"]) / abs(reference["cost"])
        outcome = attrs.evolve(self._with_files(record, case, result, paths), spared=safeguard.spared(result))
        return attrs.evolve(outcome, response=form.answer(result)) if form and result.cost is not None else outcome

    def _initial(self, case: Case, file: Attachment | None) -> Routes | None:
        return None if file is None else case.verified(self.reader.text(file), as_start=True).routes

    def _solve(self, task: Task, instance: dpframe.Instance, options: dict[str, Any], **given: Any) -> Result:
        from dpframe.search import solver
        from dpframe.search.settings import Settings

        settings = Settings(threads=self.threads, **options)
        if self.scheduler is None:
            return solver.run(instance, self.reader.plugin, settings, **given)
        with spreading(self.scheduler, self.reader, task.instance, dominance=settings.dominance) as remote:
            return solver.run(instance, self.reader.plugin, settings, remote=remote, **given)

    def can_spread(self, path: str) -> bool:
        """Whether a file holds an instance whose search falls into regions, which a cluster can share."""
        if not os.path.isfile(path) or os.path.getsize(path) < LARGE:
            return False
        from dpframe.search.preparation import Preparation
        from dpframe.search.settings import Settings

        options: Any = {
            key: value.path if isinstance(value, Attachment) else value for key, value in self.options.items()
        }
        try:
            self.reader.registry()
            if (instance := self.reader.read(Attachment.read(path))).size <= LARGE:
                return False
            return Preparation(self.reader.case(instance).problem, Settings(**options), log.debug).large
        except (Error, OSError):
            return False  # The cluster will say so, or else has a plugin that this machine lacks.

    def fingerprint(self, task: Task) -> str:
        """Changes with anything that decides the result, but not with where or on how many threads it is computed."""
        reader = attrs.asdict(self.reader, recurse=False)
        # Left out unless they are used, so that folders which were written without these options stay valid.
        reader = {name: value for name, value in reader.items() if value or name in _ALWAYS_DECISIVE}
        options = {
            name: value for name, value in self.options.items() if name not in _LATER or value is not _LATER[name]
        }
        decisive = [_version(), reader, options, task.instance, task.solution]
        text = json.dumps(decisive, sort_keys=True, default=lambda file: file.digest)
        return hashlib.sha256(text.encode()).hexdigest()

    def confirmed(self, task: Task, record: Record) -> Record | None:
        """A result that earlier readers led to, with the orders' own ids, if it still holds: the file now reads
        without any assumption, and the routes are valid at their cost."""
        try:
            self.reader.registry()
            case = self.reader.case(self.reader.read(task.instance))
            result = case.verified(dpframe.Text(encode(record)))
        except Error:
            return None
        return None if case.instance.notices or result.cost != record["cost"] else record | identities(case, result)

    def _time_left(self, spent: float) -> dict[str, float]:
        from dpframe.search.settings import Settings

        limit = Settings(**{name: self.options[name] for name in _BUDGET if name in self.options}).seconds
        return {"time_limit": max(limit - spent, 0.0)} if limit < math.inf else {}

    def _refuse_impossible_output(self, case: Case) -> None:
        if self.picture:
            self.picture.check(case.instance)
        outputs.refuse_impossible(case, self.suffixes)

    def _reference(self, case: Case, files: Sequence[Attachment]) -> Record | None:
        """The cheapest. Costs are recomputed, so that the gap compares them under the same rounding and limits."""
        valid: list[Record] = []
        faults = []
        for file in files:
            try:
                valid.append({"file": file.path, "cost": case.verified(self.reader.text(file)).cost})
            except InputError as error:
                if error.file == file.path:
                    faults.append(error)
        if faults and not valid:
            log.info("no gap is shown: %s", faults[0])
        return min(valid, key=lambda each: each["cost"], default=None)

    def _with_files(self, record: Record, case: Case, result: Result, paths: dict[str, str]) -> Outcome:
        """A partial plan is drawn, but never written as a solution file, where other programs would take it for one."""
        outcome = Outcome(record)
        if result.cost is None and not result.partial:
            return outcome
        try:
            if self.stored and result.cost is not None:
                outcome = attrs.evolve(outcome, suffix=case.suffix, solution=case.format(case.suffix, result))
            for suffix in self.suffixes if result.cost is not None else ():
                files = {**outcome.files, suffix: outputs.content(case, suffix, result, record)}
                outcome = attrs.evolve(outcome, files=files)
            if self.picture:
                sources = {key: paths.get(key, self.options.get(key)) for key in ("heatmap", "checkpoint")}
                outcome = attrs.evolve(outcome, picture=self.picture.draw(case.instance, result, **sources))
        except Exception as error:
            # The solution is still good, and may have taken long to find.
            record["output_error"] = explain(error)
        return outcome


@functools.cache
def _version() -> str:
    return importlib.metadata.version("dpframe")

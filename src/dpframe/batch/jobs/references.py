"""A solution that lies beside its instance is the reference for the gap, and only gives way to one that is as good."""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from dpframe.batch.job import Task
from dpframe.batch.loader import Loader
from dpframe.errors import InputError, InvalidSolution
from dpframe.io.files import File, solutions_beside
from dpframe.io.solutions.records import Record
from dpframe.model.result import Result

if TYPE_CHECKING:
    from dpframe.io.solutions.case import Case

_BENCHMARKS = (".vrp", ".tsp", ".atsp", ".sop")


def cheapest(case: Case, files: Iterable[File]) -> Record | None:
    """Costs are recomputed, so that the gap compares them under the same rounding and limits."""
    valid: list[Record] = []
    faults = []
    for file in files:
        try:
            valid.append({"file": file.path, "cost": case.verified(file.text).cost})
        except InputError as error:
            if error.file == file.path:
                faults.append(error)
    if faults and not valid:
        logging.getLogger("dpframe").info("no gap is shown: %s", faults[0])
    return min(valid, key=lambda each: each["cost"], default=None)


def endangered(loader: Loader, instance: str, outputs: Iterable[Path]) -> tuple[tuple[File, str | None], ...]:
    found: list[tuple[File, str | None]] = []
    for path in outputs:
        if path.suffix not in (".sol", ".tour") or not path.is_file():
            continue
        stem = path.stem.removesuffix(".opt")
        others = [other for suffix in _BENCHMARKS if (other := path.with_name(stem + suffix)).is_file()]
        if any(map(path.samefile, solutions_beside(instance))):
            found.append((loader.file(path), None))
        elif others:
            found.append((loader.file(path), str(others[0])))
    return tuple(found)


class Safeguard:
    """Made before the search, so that it can refuse to replace the solution of another instance."""

    def __init__(self, loader: Loader, task: Task, case: Case) -> None:
        cases, stated = [case], loader.as_stated()
        # A run under other limits must not cost the instance, as its file states it, its reference.
        if task.endangered and stated != loader:
            with contextlib.suppress(InputError):
                cases.append(stated.case(task.instance, quiet=True))
        self._valid: list[tuple[str, Case, Result]] = []
        for file, owner in task.endangered:
            count = len(self._valid)
            for each in cases:
                with contextlib.suppress(InputError):
                    self._valid.append((file.path, each, each.verified(file.text)))
            if owner is not None and file.data and len(self._valid) == count:
                raise InputError(f"{file.path} is the solution beside {owner}, so it is not overwritten")

    def spared(self, result: Result) -> frozenset[str]:
        """The files that are better than this result."""
        better = frozenset(path for path, case, reference in self._valid if _is_worse(case, result, reference))
        if result.cost is not None:
            for path in sorted(better):
                logging.getLogger("dpframe").warning("%s holds a better solution, and is left as it was", path)
        return better


def _is_worse(case: Case, result: Result, reference: Result) -> bool:
    """With whatever counts before the cost. Huge penalties are cancelled first, or they would hide it."""
    try:
        ours = case.checked(result.routes)
    except InvalidSolution:
        return True
    cost, standard = (float(case.problem.check(each.routes)) for each in (ours, reference))
    penalties = math.fsum([*case.moves.penalties[ours.unserved], *-case.moves.penalties[reference.unserved]])
    return result.cost is None or penalties + (cost - standard) > 1e-13 * abs(standard)

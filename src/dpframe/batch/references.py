"""A solution that lies beside its instance is the reference for the gap, and only gives way to one that is as good."""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import attrs

from dpframe.batch.attachments import Attachment
from dpframe.batch.case import Case
from dpframe.batch.reader import Reader
from dpframe.errors import InputError, InvalidSolution
from dpframe.io.solutions.reader import solutions_beside
from dpframe.model.result import Result

_BENCHMARKS = (".vrp", ".tsp", ".atsp", ".sop")


class Endangered(NamedTuple):
    """A solution beside an instance, in whose place a result is to be written."""

    file: Attachment
    instance: str | None
    """The file beside it, unless that is the one being solved."""


def endangered(instance: str, outputs: Iterable[Path]) -> tuple[Endangered, ...]:
    found = []
    for path in outputs:
        if path.suffix not in (".sol", ".tour") or not path.is_file():
            continue
        stem = path.stem.removesuffix(".opt")
        others = [other for suffix in _BENCHMARKS if (other := path.with_name(stem + suffix)).is_file()]
        if any(map(path.samefile, solutions_beside(instance))):
            found.append(Endangered(Attachment.read(path), None))
        elif others:
            found.append(Endangered(Attachment.read(path), str(others[0])))
    return tuple(found)


class Safeguard:
    """Made before the search, so that it can refuse to replace the solution of another instance."""

    def __init__(self, reader: Reader, instance: Attachment, case: Case, files: Sequence[Endangered]) -> None:
        cases, stated = [case], attrs.evolve(reader, rounding="auto", capacity=None, vehicles=None, objectives=())
        # A run under other limits must not cost the instance, as its file states it, its reference.
        if files and stated != reader:
            with contextlib.suppress(InputError):
                cases.append(stated.case(stated.read(instance)))
        self._valid: list[tuple[str, Case, Result]] = []
        for file, owner in files:
            count = len(self._valid)
            for each in cases:
                with contextlib.suppress(InputError):
                    self._valid.append((file.path, each, each.verified(reader.text(file))))
            if owner is not None and file.data and len(self._valid) == count:
                raise InputError(f"{file.path} is the solution beside {owner}, so it is not overwritten")

    def spared(self, result: Result) -> frozenset[str]:
        """The files that are better than this result."""
        better = frozenset(path for path, case, reference in self._valid if _is_worse(case, result, reference))
        for path in sorted(better) if result.cost is not None else ():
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

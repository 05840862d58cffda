"""The reader of VROOM's requests, and the writer of its responses."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

from dpframe import InputError
from dpframe.io import File, Reader, Source, Writer
from dpframe_planner.options import SPEED, checked_speed

if TYPE_CHECKING:
    from dpframe import Instance, Problem
    from dpframe.io import Solution

INTERNAL_ERROR, INPUT_ERROR = 1, 2


def _read(source: Source, *, speed: float | None = None) -> Instance | None:
    if not source.text.is_json:
        return None
    from dpframe_planner.vroom.reader import read

    return read(source, speed if speed is None else checked_speed(speed))


def _check(instance: Instance, problem: Problem) -> None:
    from dpframe_vrp import Vrp

    if not isinstance(problem, Vrp):
        raise InputError(f"--format vroom answers a VROOM request or another day of vrp, but this is {problem.name}")


def _write(solution: Solution) -> str:
    from dpframe_planner.vroom.response import format_response

    return format_response(solution)


def _failure(message: str, *, internal: bool) -> str:
    return json.dumps({"code": INTERNAL_ERROR if internal else INPUT_ERROR, "error": message})


def _recognise(file: File) -> bool:
    from dpframe_planner.reports.recognition import is_response

    return is_response(file.text)


REQUEST = Reader("vroom", _read, "a VROOM request", options=[SPEED], rank=1)
RESPONSE = Writer("vroom", _write, check=_check, recognise=_recognise, failure=_failure)

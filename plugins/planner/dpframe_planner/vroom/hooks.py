"""The reader of VROOM's requests, and the writer of its responses."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dpframe.io import File, Reader, Source, Writer
from dpframe_planner.options import SPEED, checked_speed

if TYPE_CHECKING:
    from dpframe import Instance, Problem
    from dpframe.io import Solution


def _read(source: Source, *, speed: float | None = None) -> Instance | None:
    from dpframe_planner.vroom.modelling import read

    instance = read(source.text, source.rounding)
    if instance is None or speed is None:
        return instance
    if instance.travel_time is not None:
        raise source.text.error("--speed is for a table of stops or a request without travel times; leave it out")
    notices = (*instance.notices, f"vehicles drive {speed:g} km an hour")
    return instance.evolve(travel_time=instance.distance * (3.6 / checked_speed(speed)), notices=notices)


def _check(instance: Instance, problem: Problem) -> None:
    from dpframe_planner.vroom.response import Response

    Response(instance, problem)


def _write(solution: Solution) -> str:
    from dpframe_planner.vroom.response import Response

    return Response(solution.instance, solution.problem).answer(solution.result) + "\n"


def _failure(message: str, *, internal: bool) -> str:
    from dpframe_planner.vroom.response import Response

    return Response.failure(message, internal=internal)


def _recognise(file: File) -> bool:
    from dpframe_planner.reports.recognition import is_response

    return is_response(file.text)


REQUEST = Reader("vroom", _read, "a VROOM request", options=[SPEED], rank=1)
RESPONSE = Writer("vroom", _write, check=_check, recognise=_recognise, failure=_failure)

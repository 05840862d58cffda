"""The core's own formats, registered as a plugin's are."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dpframe.errors import InputError
from dpframe.io.formats import Reader, Writer
from dpframe.model.hookspecs import hookimpl

if TYPE_CHECKING:
    from dpframe.model.data.instance import Instance
    from dpframe.model.problem import Problem


def _require_one_route(instance: Instance, problem: Problem) -> None:
    if problem.via_depot:
        raise InputError(f"a .tour file holds one route, but {problem.name} may need several; use .sol")


_HOME = "dpframe.io.solutions"
SOL = Writer("sol", f"{_HOME}.writer:format_sol", ".sol", recognise=f"{_HOME}.reader:holds_routes")
TOUR = Writer("tour", f"{_HOME}.writer:format_tour", ".tour", check=_require_one_route, recognise=SOL.recognise)
JSON = Writer("json", f"{_HOME}.records:format_json", ".json", recognise=f"{_HOME}.json_result:holds_results")


def usual_writer(problem: Problem) -> Writer:
    return SOL if problem.via_depot else TOUR


@hookimpl
def dpframe_readers() -> list[Reader]:
    return [Reader("tsplib", "dpframe.io.tsplib.reader:read_tsplib", "TSPLIB or VRPLIB keywords", rank=2)]


@hookimpl
def dpframe_writers() -> list[Writer]:
    return [SOL, TOUR, JSON]

"""The core's own formats, registered as a plugin's are. Each imports its module when it is used."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dpframe.errors import InputError
from dpframe.io.files import File
from dpframe.io.formats import Reader, Source, Writer
from dpframe.model.hookspecs import hookimpl

if TYPE_CHECKING:
    from dpframe.io.solutions.case import Solution
    from dpframe.model.instance import Instance
    from dpframe.model.problem import Problem


def _read_tsplib(source: Source) -> Instance | None:
    from dpframe.io.tsplib.reader import read_tsplib

    return read_tsplib(source)


def _write_sol(solution: Solution) -> str:
    from dpframe.io.solutions.writer import sol_lines

    return "\n".join([*sol_lines(solution), ""])


def _write_tour(solution: Solution) -> str:
    from dpframe.io.solutions.writer import tour_lines

    return "\n".join([*tour_lines(solution), ""])


def _require_one_route(instance: Instance, problem: Problem) -> None:
    if problem.via_depot:
        raise InputError(f"a .tour file holds one route, but {problem.name} may need several; use .sol")


def _write_json(solution: Solution) -> str:
    from dpframe.io.solutions.records import encode, result_record

    return encode(result_record(solution.instance.origin and solution.instance.origin.file, solution))


def is_solution(file: File) -> bool:
    from dpframe.io.solutions.reader import holds_routes

    return holds_routes(file.text)


def _is_result(file: File) -> bool:
    from dpframe.io.solutions.json_result import holds_results

    return holds_results(file.text)


SOL = Writer("sol", _write_sol, ".sol", recognise=is_solution)
TOUR = Writer("tour", _write_tour, ".tour", check=_require_one_route, recognise=is_solution)
JSON = Writer("json", _write_json, ".json", recognise=_is_result)


def usual_writer(problem: Problem) -> Writer:
    return SOL if problem.via_depot else TOUR


@hookimpl
def dpframe_readers() -> list[Reader]:
    return [Reader("tsplib", _read_tsplib, "TSPLIB or VRPLIB keywords", rank=2)]


@hookimpl
def dpframe_writers() -> list[Writer]:
    return [SOL, TOUR, JSON]

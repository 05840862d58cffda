"""The files that ``-o`` can write of one solution, by their endings."""

from __future__ import annotations

from collections.abc import Collection

from dpframe.batch.case import Case
from dpframe.batch.records import Record
from dpframe.errors import InputError
from dpframe.io import SOLUTION_SUFFIXES
from dpframe.model.result import Result
from dpframe.runtime.extras import import_extra
from dpframe_planner.reports.itinerary import itinerary
from dpframe_planner.reports.plan_geojson import format_geojson
from dpframe_planner.reports.plan_html import format_html
from dpframe_planner.reports.plan_xlsx import format_xlsx

_FOR_PEOPLE = {".xlsx": format_xlsx, ".geojson": format_geojson, ".html": format_html}
SUFFIXES = (*SOLUTION_SUFFIXES, *_FOR_PEOPLE)


def refuse_impossible(case: Case, suffixes: Collection[str]) -> None:
    """Before the search, and not after it."""
    if ".tour" in suffixes and case.problem.via_depot:
        raise InputError(f"a .tour file holds one route, but {case.problem.name} may need several; use .sol")
    if ".geojson" in suffixes and not case.instance.on_globe:
        raise InputError("a .geojson file needs latitudes and longitudes, which the instance lacks")
    if ".xlsx" in suffixes:
        import_extra("openpyxl", "xlsx")


def content(case: Case, suffix: str, result: Result, record: Record) -> str | bytes:
    reasons = {node: reason for node, reason in zip(result.unserved, record.get("reasons", ()), strict=False) if reason}
    if suffix not in _FOR_PEOPLE:
        return case.format(suffix, result, reasons=reasons)
    plan = itinerary(case.instance, result, case.moves.is_stop.tolist(), record.get("costs", ()), reasons)
    return _FOR_PEOPLE[suffix](plan)

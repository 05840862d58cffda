"""A planner's day: tables of stops and vehicles, VROOM's requests, and plans for people.

``dpframe --help`` imports this package and each ``hooks`` module in it, so these import the rest where it is used.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from dpframe import hookimpl
from dpframe_planner.options import OBJECTIVES
from dpframe_planner.plans.hooks import CSV, LastingNames
from dpframe_planner.reports.hooks import WRITERS
from dpframe_planner.tables.hooks import READERS
from dpframe_planner.vroom.hooks import REQUEST, RESPONSE
from dpframe_planner.writing import write_geojson, write_report, write_response, write_workbook

if TYPE_CHECKING:
    from dpframe.io import Naming, Option, Reader, Writer

__all__ = ["write_geojson", "write_report", "write_response", "write_workbook"]


@hookimpl
def dpframe_readers() -> list[Reader | Option]:
    return [*READERS, REQUEST, OBJECTIVES]


@hookimpl
def dpframe_writers() -> list[Writer | Naming]:
    return [CSV, *WRITERS, RESPONSE, LastingNames()]

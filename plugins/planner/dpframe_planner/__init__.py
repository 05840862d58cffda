"""A planner's day: tables of stops and vehicles, VROOM's requests, and plans for people.

``dpframe --help`` imports this package and each ``hooks`` module in it, so these import the rest where it is used.
"""

from dpframe import hookimpl
from dpframe.io import Naming, Option, Reader, Writer
from dpframe_planner.options import OBJECTIVES
from dpframe_planner.tables.hooks import READERS
from dpframe_planner.vroom.hooks import REQUEST, RESPONSE
from dpframe_planner.writing import write_geojson, write_report, write_response, write_workbook

__all__ = ["write_geojson", "write_report", "write_response", "write_workbook"]

_PLANS = "dpframe_planner.plans"
NAMING = Naming(
    nodes=f"{_PLANS}.labels:saved_labels",
    vehicles=f"{_PLANS}.labels:saved_vehicles",
    times=f"{_PLANS}.times:spelled_times",
    matched=f"{_PLANS}.matching:matched",
)
"""Names that outlast the order of a table's rows, and a spreadsheet's way with ids."""


@hookimpl
def dpframe_readers() -> list[Reader | Option]:
    return [*READERS, REQUEST, OBJECTIVES]


@hookimpl
def dpframe_writers() -> list[Writer | Naming]:
    csv = f"{_PLANS}.plan_csv"
    xlsx, geo, html = (f"dpframe_planner.reports.plan_{kind}" for kind in ("xlsx", "geojson", "html"))
    return [
        Writer("csv", f"{csv}:format_csv", ".csv", recognise=f"{csv}:is_table_of_routes", read=f"{csv}:read_csv"),
        Writer("xlsx", f"{xlsx}:format_xlsx", ".xlsx", check=f"{xlsx}:require_extra", recognise=f"{xlsx}:is_workbook"),
        Writer("geojson", f"{geo}:format_geojson", ".geojson", check=f"{geo}:require_globe", recognise=f"{geo}:is_map"),
        Writer("html", f"{html}:format_html", ".html", recognise=f"{html}:is_report"),
        RESPONSE,
        NAMING,
    ]

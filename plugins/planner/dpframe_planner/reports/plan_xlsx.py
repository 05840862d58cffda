"""A solution as a workbook: a summary, a sheet to print for each route, the stops left out, and what was set aside."""

import datetime
import io
import re
from collections.abc import Sequence
from typing import Any

from dpframe import Instance, Problem, import_extra
from dpframe.io import File, Solution
from dpframe_planner.plans.times import moment, spell_length
from dpframe_planner.reports.itinerary import Cell, Itinerary, Time
from dpframe_planner.tables.cells.workbook import Workbook
from dpframe_planner.tables.hooks import text_of

_UNFIT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
"""What XML cannot hold."""
_UNFIT_IN_TITLE = re.compile(r"[\\/*?:\[\]']")
_OUR_SHEET = re.compile(r"(vehicle,stops|stop,(id|name)|(id,)?name,reason|what,id,name,reason)\b")
LONGEST_TITLE, WIDEST = 31, 60


def require_extra(instance: Instance, problem: Problem) -> None:
    import_extra("openpyxl", "xlsx")


def format_xlsx(solution: Solution) -> bytes:
    plan, instance, book = Itinerary(solution), solution.instance, import_extra("openpyxl", "xlsx").Workbook()
    summary: list[dict[str, Cell]] = []
    distance = plan.distance_title
    for trip in plan.trips:
        summary.append({"vehicle": trip.vehicle, "stops": trip.stops, distance: trip.distance, "cost": trip.cost})
        if trip.hours:
            start, end = trip.hours
            summary[-1] |= {"begins": Time(start), "ends": Time(end), "duration": spell_length(instance, end - start)}
    summary.append({"vehicle": "Total", "stops": plan.stops, distance: plan.distance, "cost": plan.cost})
    summary += [{"vehicle": title, "stops": count} for title, count in plan.not_served.items()]
    book.active.title, taken = "Summary", {"summary", "left out", "set aside", "history"}
    _fill(book.active, summary, instance)
    for trip in plan.trips:
        _fill(book.create_sheet(_title(trip.vehicle, taken)), plan.table(trip), instance)
    if plan.left_out:
        rows = [{"id": place.id, "name": place.name, "reason": why} for place, why in plan.left_out]
        facts = [{k: v for k, v in place.facts.items() if v and k not in rows[0]} for place, _ in plan.left_out]
        _fill(book.create_sheet("Left out"), [{**row, **more} for row, more in zip(rows, facts, strict=True)], instance)
    if plan.set_aside:
        _fill(book.create_sheet("Set aside"), plan.set_aside, instance)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _title(name: str, taken: set[str]) -> str:
    plain = " ".join(_UNFIT_IN_TITLE.sub(" ", _UNFIT.sub(" ", name)).split()) or "Route"
    title, copy = plain[:LONGEST_TITLE], 1
    while title.casefold() in taken:
        copy += 1
        title = f"{plain[: LONGEST_TITLE - len(str(copy)) - 3]} ({copy})"
    taken.add(title.casefold())
    return title


def _fill(sheet: Any, rows: Sequence[dict[str, Cell]], instance: Instance) -> None:
    styles = import_extra("openpyxl.styles", "xlsx")
    bold, ruled = styles.Font(name="Calibri", size=11, bold=True), styles.Border(bottom=styles.Side("hair"))
    for column, title in enumerate(dict.fromkeys(title for row in rows for title in row), 1):
        values = [title, *(row.get(title) for row in rows)]
        widths = [_put(sheet.cell(number, column), value, instance) for number, value in enumerate(values, 1)]
        worded = any(isinstance(value, str) for value in values[1:])
        aligned = styles.Alignment(horizontal="left", indent=1) if worded else styles.Alignment(horizontal="right")
        for number in range(1, len(values) + 1):
            sheet.cell(number, column).alignment, sheet.cell(number, column).border = aligned, ruled
        sheet.cell(1, column).font = bold
        sheet.column_dimensions[sheet.cell(1, column).column_letter].width = min(max(widths) + 4, WIDEST)
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.oddHeader.center.text = True, "&A"


def _put(cell: Any, value: Cell, instance: Instance) -> int:
    """Returns about how wide it is."""
    if isinstance(value, Time) and instance.clock and (at := moment(instance, value.value)):
        cell.value = at if instance.first_day else (at - datetime.datetime.min) / datetime.timedelta(days=1)
        clock = "hh:mm:ss" if instance.clock == "s" else "hh:mm"
        cell.number_format = f"yyyy-mm-dd {clock}" if instance.first_day else clock
        return len(cell.number_format)
    if isinstance(value, str):
        cell.value = _UNFIT.sub(" ", value)
        # Left to itself, openpyxl stores =A1 as a formula, and #N/A as an error.
        cell.data_type, cell.quotePrefix = "s", value.lstrip().startswith(("=", "+", "-", "@"))
        return len(value)
    if (number := value.value if isinstance(value, Time) else value) is None:
        return 0
    cell.value, cell.number_format = number, "0.00" if number % 1 else "0"
    return len(f"{number:.2f}")


def is_workbook(file: File) -> bool:
    """One in which a sheet of orders has joined ours is no longer a plan alone."""
    sheets = text.sheets if isinstance(text := text_of(file), Workbook) else ()
    return any(sheet.title == "Summary" for sheet in sheets) and all(_OUR_SHEET.match(s.text.content) for s in sheets)

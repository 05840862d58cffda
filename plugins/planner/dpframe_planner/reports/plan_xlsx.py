"""A solution as a workbook: a summary, a sheet to print for each route, the stops left out, and what was set aside."""

import datetime
import functools
import io
import math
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
_HAIRLINE = 7


def require_extra(instance: Instance, problem: Problem) -> None:
    import_extra("xlsxwriter", "xlsx")


def format_xlsx(solution: Solution) -> bytes:
    plan, instance, book = Itinerary(solution), solution.instance, _Book(solution.instance)
    summary: list[dict[str, Cell]] = []
    distance = plan.distance_title
    for trip in plan.trips:
        summary.append({"vehicle": trip.vehicle, "stops": trip.stops, distance: trip.distance, "cost": trip.cost})
        if trip.hours:
            start, end = trip.hours
            summary[-1] |= {"begins": Time(start), "ends": Time(end), "duration": spell_length(instance, end - start)}
    summary.append({"vehicle": "Total", "stops": plan.stops, distance: plan.distance, "cost": plan.cost})
    summary += [{"vehicle": title, "stops": count} for title, count in plan.not_served.items()]
    book.add_sheet("Summary", summary)
    taken = {"summary", "left out", "set aside", "history"}
    for trip in plan.trips:
        book.add_sheet(_title(trip.vehicle, taken), plan.table(trip))
    if plan.left_out:
        rows = [{"id": place.id, "name": place.name, "reason": why} for place, why in plan.left_out]
        facts = [{k: v for k, v in place.facts.items() if v and k not in rows[0]} for place, _ in plan.left_out]
        book.add_sheet("Left out", [{**row, **more} for row, more in zip(rows, facts, strict=True)])
    if plan.set_aside:
        book.add_sheet("Set aside", plan.set_aside)
    return book.content()


def _title(name: str, taken: set[str]) -> str:
    plain = " ".join(_UNFIT_IN_TITLE.sub(" ", _UNFIT.sub(" ", name)).split()) or "Route"
    title, copy = _cut(plain, LONGEST_TITLE), 1
    while title.casefold() in taken:
        copy += 1
        title = f"{_cut(plain, LONGEST_TITLE - len(str(copy)) - 3)} ({copy})"
    taken.add(title.casefold())
    return title


def _cut(text: str, length: int) -> str:
    """Excel counts in units of UTF-16, of which an emoji takes two."""
    return text.encode("utf-16-le")[: 2 * length].decode("utf-16-le", errors="ignore")


class _Book:
    def __init__(self, instance: Instance) -> None:
        self._instance, self._buffer = instance, io.BytesIO()
        self._book = book = import_extra("xlsxwriter", "xlsx").Workbook(self._buffer, {"in_memory": True})
        clock = "hh:mm:ss" if instance.clock == "s" else "hh:mm"
        self._time_format = f"yyyy-mm-dd {clock}" if instance.first_day else clock

        @functools.cache
        def style(worded: bool, num_format: str = "General", *, bold: bool = False, quoted: bool = False) -> Any:
            aligned = {"align": "left", "indent": 1} if worded else {"align": "right"}
            shown = {"num_format": num_format, "bold": bold, "quote_prefix": quoted, "bottom": _HAIRLINE}
            return book.add_format(aligned | shown)

        self._style = style

    def add_sheet(self, name: str, rows: Sequence[dict[str, Cell]]) -> None:
        sheet = self._book.add_worksheet(name)
        for column, title in enumerate(dict.fromkeys(title for row in rows for title in row)):
            values = [title, *(row.get(title) for row in rows)]
            worded = any(isinstance(value, str) for value in values[1:])
            widths = [self._put(sheet, row, column, value, worded) for row, value in enumerate(values)]
            sheet.set_column(column, column, min(max(widths) + 3, WIDEST))
        sheet.freeze_panes(1, 0)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_header("&C&A")

    def _put(self, sheet: Any, row: int, column: int, value: Cell, worded: bool) -> int:
        """Returns about how wide it is."""
        instance = self._instance
        if isinstance(value, Time) and instance.clock and (at := moment(instance, value.value)):
            since = at if instance.first_day else at - datetime.datetime.min
            sheet.write_datetime(row, column, since, self._style(worded, self._time_format))
            return len(self._time_format)
        if isinstance(value, str) and value:
            # The quote keeps =A1 as text when somebody edits the cell.
            style = self._style(worded, bold=not row, quoted=value.lstrip().startswith(("=", "+", "-", "@")))
            sheet.write_string(row, column, _UNFIT.sub(" ", value), style)
            return len(value)
        number = value.value if isinstance(value, Time) else value
        if number is None or isinstance(number, str) or not math.isfinite(number):
            sheet.write_blank(row, column, None, self._style(worded))
            return 0
        sheet.write_number(row, column, number, self._style(worded, "0.00" if number % 1 else "0"))
        return len(f"{number:.2f}")

    def content(self) -> bytes:
        self._book.close()
        return self._buffer.getvalue()


def is_workbook(file: File) -> bool:
    """One in which a sheet of orders has joined ours is no longer a plan alone."""
    sheets = text.sheets if isinstance(text := text_of(file), Workbook) else ()
    return any(sheet.title == "Summary" for sheet in sheets) and all(_OUR_SHEET.match(s.text.content) for s in sheets)

"""An .xlsx workbook as CSV text for each sheet, with a line for each row, so that the readers of tables serve both."""

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import attrs

from dpframe import InputError, Text, import_extra
from dpframe.io import Line, tidied
from dpframe_planner.tables.cells.plain_numbers import Numbers, place_of, without_numbers

MOST_UNPACKED = 128 * 2**20
MOST_ROWS, MOST_CELLS = 2**20, 20_000_000
"""The latter counts the empty cells before a row's last, for all sheets."""

_MERGED = re.compile(rb"<(?:\w+:)?mergeCell [^<>]*ref=[\"']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})[\"']")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row (?=[^<>]*hidden=[\"'](?:1|true))[^<>]*?\br=[\"'](\d{1,7})")
_ESCAPED = re.compile(r"_x(00[01][0-9A-F])_")
_GROUPED_OR_DECIMAL = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_DAY_ZERO = datetime.datetime(1899, 12, 31)


@attrs.frozen
class Sheet:
    title: str
    text: Text
    hidden: bool
    doubtful: tuple[Line, ...] = ()
    """The rows that are hidden or struck through, with those words."""


@attrs.frozen
class Workbook(Text):
    """Its own ``content`` is empty."""

    sheets: tuple[Sheet, ...] = ()
    """Those that have any cells."""


def read_workbook(data: bytes, name: str) -> Workbook:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            # zipfile gives no more of a member than the size that it states.
            if (size := sum(member.file_size for member in archive.infolist())) > MOST_UNPACKED:
                raise InputError(f"the workbook unpacks to {size:,} bytes, but the limit is {MOST_UNPACKED:,}", name)
            warnings.filterwarnings("ignore", module="openpyxl")
            return Workbook("", name, sheets=tuple(_Reading(archive, name).sheets()))
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # openpyxl reports a damaged file with whatever exception it runs into.
        raise InputError(f"the workbook is damaged ({str(error)[:120] or type(error).__name__})", name) from None


class _Reading:
    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self._data, self._numbers = without_numbers(archive)
        self._archive, self._name, self._cells = zipfile.ZipFile(io.BytesIO(self._data)), name, 0
        self._values, self._formulas = self._open(data_only=True), None

    def _open(self, *, data_only: bool) -> Any:
        excel = import_extra("openpyxl.reader.excel", "xlsx")
        reader = excel.ExcelReader(io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False)
        reader.read()
        return reader

    def sheets(self) -> Iterator[Sheet]:
        paths = {sheet.name: relation.target for sheet, relation in self._values.parser.find_sheets()}
        if len(set(paths.values())) < len(paths):
            raise ValueError("two sheets are stored as one")
        epoch = self._values.wb.epoch
        strikes = "xl/styles.xml" in self._archive.namelist() and b"strike" in self._archive.read("xl/styles.xml")
        for sheet in self._values.wb.worksheets:
            source, name = self._archive.read(paths[sheet.title]), f"{self._name}, sheet {sheet.title}"
            rows, doubtful = [], dict.fromkeys(map(int, _HIDDEN_ROW.findall(source)), "hidden")
            for number, cells in enumerate(self._rows(sheet), 1):
                rows.append([_spelled(cell, epoch) for cell in cells])
                # A planner may strike out no more than the name.
                if strikes and any(cell.value is not None and cell.font.strike for cell in cells):
                    doubtful[number] = "struck through"
            notices = self._fill_formulas(sheet.title, rows) if _FORMULA.search(source) else []
            self._fill_numbers(rows, self._numbers.pop(paths[sheet.title], []))
            self._fill_merged(rows, source)
            if any(map(any, rows)):
                text = Text(_as_csv(rows), name, tuple(f"in sheet {sheet.title}, {notice}" for notice in notices))
                filled = tuple(each for each in sorted(doubtful.items()) if any(map(any, rows[each[0] - 1 : each[0]])))
                yield Sheet(sheet.title, text, sheet.sheet_state != "visible", filled)

    def _rows(self, sheet: Any) -> Iterator[Any]:
        # Some programs state a size that is too small.
        sheet.reset_dimensions()
        for number, row in enumerate(sheet.iter_rows(), 1):
            self._count(len(row) if number <= MOST_ROWS else MOST_CELLS + 1)
            yield row

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > MOST_CELLS:
            raise InputError(f"the workbook spans more than the limit of {MOST_CELLS:,} cells", self._name)

    def _fill_formulas(self, title: str, rows: list[list[str]]) -> list[str]:
        """A formula that was never calculated stands as its text, which passes for a name but for no number."""
        self._formulas, first = self._formulas or self._open(data_only=False), ""
        results = self._rows(self._values.wb[title])
        for row, cells, values in zip(rows, self._rows(self._formulas.wb[title]), results, strict=True):
            for place, (cell, value) in enumerate(zip(cells, values, strict=True)):
                if cell.data_type == "f" and value.value is None and value.data_type == "n":
                    row[place], first = str(getattr(cell.value, "text", cell.value)), first or cell.coordinate
        cause = f"formulas such as that in {first} have no stored result and are read as text"
        return [f"{cause}; open the workbook and save it to calculate them"] if first else []

    def _fill_numbers(self, rows: list[list[str]], numbers: list[Numbers]) -> None:
        for line, places, cells in numbers:
            row = rows[line - 1]
            self._count(lacking := max(max(places) + 1 - len(row), 0))
            row += [""] * lacking
            for place, cell in zip(places, cells, strict=True):
                row[place] = cell

    def _fill_merged(self, rows: list[list[str]], source: bytes) -> None:
        """A cell that is merged downwards holds for each of its rows that has anything else."""
        for letters, top, bottom in _MERGED.findall(source):
            place, merged = place_of(letters), rows[int(top) - 1 : int(bottom)]
            self._count(len(merged) * (place + 1))
            if len(merged) > 1 and place < len(merged[0]):
                for row in filter(any, merged[1:]):
                    row += [""] * (place + 1 - len(row))
                    row[place] = merged[0][place]


def _as_csv(rows: list[list[str]]) -> str:
    """Empty rows and columns at the margins cost nothing, and no row is shorter than the first ones."""
    for row in rows:
        while row and not row[-1]:
            row.pop()
    filled = list(itertools.islice(filter(None, rows), 40))
    width, buffer = min(max(map(len, filled)), 256), io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(row and row + [""] * (width - len(row)) for row in rows)
    return tidied(buffer.getvalue().encode(errors="replace").decode())


def _spelled(cell: Any, epoch: datetime.datetime) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        value = _ESCAPED.sub(" ", value)
        # Typed as text, 1,250 may be a fraction, though the true numbers beside it all have points.
        return f"'{value}" if _GROUPED_OR_DECIMAL.fullmatch(value.strip()) else " ".join(value.split())
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_DAY_ZERO, value)
    if isinstance(value, datetime.datetime) and value.year <= 1904:
        # Hours from 24:00 on are stored as the first days of the workbook's calendar.
        value -= epoch if value.year == epoch.year == 1904 else _DAY_ZERO
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.datetime):
        moment = (value + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
        timed = moment.time() != datetime.time() or "h" in cell.number_format.lower()
        return str(moment if timed else moment.date())
    return str(value)

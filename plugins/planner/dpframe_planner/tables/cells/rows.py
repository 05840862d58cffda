"""CSV as spreadsheets save it: any common delimiter, a title above the header, and either decimal mark."""

from __future__ import annotations

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import attrs

from dpframe import Text
from dpframe.io import Line
from dpframe_planner.tables.headers.vocabulary import BRACKETS
from dpframe_planner.tables.headers.words import words

Row = tuple[int, list[str]]
"""The number of a row's first line, and its stripped cells."""

DELIMITERS = ",;\t|"
TITLE_ROWS = 30
"""How many rows are searched for the header."""
MOST_COLUMNS = 1000
"""A wider row is no header, but a matrix's."""

_TOTAL = re.compile(r"((grand |sub)?totals?|sum|summe|gesamt|totaal|totale|somme):?", re.IGNORECASE)
DECIMAL = re.compile(r"[+-]?\d+(?:[.,]\d+)?")
WHOLE = re.compile(r"[0-9]{1,13}")
"""A number that can serve as an id."""
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""A number that has either thousands or three decimals."""
_WRITTEN_WITH = {
    mark: re.compile(rf"[+-]?([1-9]\d{{0,2}}([{group}'\u2019\s]\d{{3}})+|\d*)([{mark}]\d*)?([eE][+-]?\d+)?")
    for mark, group in (".,", ",.")
}


class Header(NamedTuple):
    delimiter: str
    row: Row
    below: Iterator[Row]


def rows(text: Text, delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    """Every row but empty ones, comments and code fences. Without ``strict``, malformed text ends the rows."""
    lines, copy = itertools.tee(match[0] for match in re.finditer(r".*\n|.+", text.content))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for raw in reader:
            source = list(itertools.islice(copy, reader.line_num - number + 1))
            if strict and len(source) > 1:
                # A lenient parser lets an open quotation mark swallow the rows below it.
                next(csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True))
                _refuse_swallowed_rows(text, number, source, raw, delimiter)
            cells = [cell.strip() for cell in raw]
            if any(cells) and not (cells[0].startswith(("#", "```")) and not any(cells[1:])):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise text.error(f"the CSV is malformed ({error}); is a quotation mark left open?", number) from None


def _refuse_swallowed_rows(text: Text, number: int, source: list[str], cells: list[str], delimiter: str) -> None:
    """Two stray quotation marks make one cell of the rows between them. Each of those has its numbers."""
    quoted = [line.split(delimiter) for cell in cells if "\n" in cell for line in cell.split("\n")]
    numbers = [[part.strip() for part in line if DECIMAL.fullmatch(part.strip())] for line in quoted if len(line) > 1]
    width = max((place for place, cell in enumerate(cells) if cell), default=0)
    whole_rows = all(line.count(delimiter) >= width for line in source if line.strip())
    if (whole_rows and any(numbers)) or any(sum(not each.isdigit() for each in line) > 1 for line in numbers):
        last = number + len(source) - 1
        cause = f"a quotation mark opens here and closes on line {last}, so these rows make one cell"
        raise text.error(f'{cause}; remove it, or quote the whole cell and write the mark in it twice, as ""', number)


def find_header(text: Text, is_header: Callable[[list[str]], bool]) -> Header | None:
    """The first row that ``is_header`` accepts. One with a single cell is more likely a title, so it comes last."""
    for least, delimiter in itertools.product((2, 1), DELIMITERS):
        for index, row in enumerate(head(text, delimiter)):
            if min(filled := sum(map(bool, row[1])), 2) == least and filled <= MOST_COLUMNS and is_header(row[1]):
                return Header(delimiter, row, itertools.islice(rows(text, delimiter), index + 1, None))
    return None


def head(text: Text, delimiter: str) -> list[Row]:
    """The rows among which the header may be."""
    return list(itertools.islice(rows(text, delimiter, strict=False), TITLE_ROWS))


def header_words(cell: str) -> list[str]:
    """``Ready_Time (min)`` and ``readyTime`` both give ``["ready", "time"]``."""
    return words(BRACKETS.sub(" ", cell))


def refuse_totals(text: Text, last_labels: list[Line]) -> None:
    """The sums under a table can pass for one more stop."""
    is_stop = [not _TOTAL.fullmatch(label) for _, label in last_labels]
    text.require(is_stop, last_labels, "expected a stop in the last row, not the sums of the columns")


@attrs.frozen
class Notation:
    """How one file writes its numbers."""

    text: Text
    mark: str | None
    """The decimal mark, or None if no cell shows it."""
    delimiter: str

    @classmethod
    def of(cls, text: Text, delimiter: str, cells: Iterable[Line], degrees: Iterable[Line] = ()) -> Notation:
        """Find the decimal mark. ``degrees`` are often pasted from elsewhere with their points, so they only confirm
        the mark that the delimiter suggests."""
        seen: dict[str, Line] = {}
        telling = (cell for cell in cells if not GROUPED.fullmatch(cell[1]))
        for cell in telling:
            marks = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(cell[1])]
            if len(marks) == 1:
                seen.setdefault(marks[0], cell)
        usual = "," if delimiter == ";" else "."
        if not seen and any(usual in cell for _, cell in degrees):
            return cls(text, usual, delimiter)
        if len(seen) > 1:
            (first, one), (second, other) = sorted(seen.values())
            raise text.error(f"{other!r} has another decimal mark than {one!r} on line {first}", second)
        return cls(text, next(iter(seen), None), delimiter)

    def plain(self, cell: Line) -> str:
        """The cell's number with a decimal point and no grouping. What is no number is returned as it is."""
        number, word = cell
        # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
        mark = self.mark or ("," if self.delimiter == ";" else ".")
        if self.mark is None and GROUPED.fullmatch(word) and mark not in word:
            whole, fraction = word[:-4], word[-3:]
            cause = f"{word!r} could be {whole}{fraction} or a fraction; write {whole}{fraction} or {word}0"
            raise self.text.error(cause, number)
        if not _WRITTEN_WITH[mark].fullmatch(word):
            if len(word.split()) > 1:
                raise self.text.error(f"expected a number, got {word[:40]!r}", number)
            return word
        return re.sub(rf"[^\deE+{mark}-]", "", word).replace(",", ".")

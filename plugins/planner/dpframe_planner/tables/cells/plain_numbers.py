"""Takes the cells that are only a number out of a workbook, before openpyxl spends microseconds on each of them.

They are nearly all of a matrix. Every other cell stays: text, times, formulas, and any that is written another way.
"""

import functools
import io
import re
import zipfile
from typing import NamedTuple

from dpframe import import_extra

_STYLES = "xl/styles.xml"
_NUMBER = rb'<c r="([A-Z]{1,3})([1-9]\d{0,6})"(?: s="(?!(?:%b)")\d+")?(?: t="n")?><v>(-?[\d.]{1,30})</v></c>'
"""With any style but those that are filled in."""
_UNPLACED = re.compile(rb"<(?:c|row)(?! r=)[\s/>]|</row\s")
"""A cell or a row that may count on those before it for its place, or an unusual end of a row."""


class Numbers(NamedTuple):
    """Those of one row."""

    line: int
    places: list[int]
    cells: list[str]


def without_numbers(archive: zipfile.ZipFile) -> tuple[bytes, dict[str, list[Numbers]]]:
    """A workbook with all the rest, and the numbers by the path of their sheet."""
    special, numbers, rest = _special_styles(archive), dict[str, list[Numbers]](), io.BytesIO()
    pattern = re.compile(_NUMBER % "|".join(map(str, special)).encode())
    with zipfile.ZipFile(rest, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            source = archive.read(name)
            # A cell without a style has the first.
            if b"<sheetData>" in source and 0 not in special and not _UNPLACED.search(source):
                source, numbers[name] = _parted(source, pattern)
            copy.writestr(name, source)
    return rest.getvalue(), numbers


def _parted(sheet: bytes, pattern: re.Pattern[bytes]) -> tuple[bytes, list[Numbers]]:
    rest, numbers = [], []
    for row in sheet.split(b"</row>"):
        parts = pattern.split(row)
        rest.append(b"".join(parts[::4]))
        if len(parts) > 1:
            cells = [f"{float(value):.15g}" if b"." in value else str(int(value)) for value in parts[3::4]]
            numbers.append(Numbers(int(parts[2]), list(map(place_of, parts[1::4])), cells))
    return b"</row>".join(rest), numbers


@functools.cache
def place_of(letters: bytes) -> int:
    """Of a column, from 0."""
    return int(import_extra("openpyxl.utils", "xlsx").column_index_from_string(letters.decode())) - 1


def _special_styles(archive: zipfile.ZipFile) -> set[int]:
    """Those that make a number a time, or strike it through."""
    if _STYLES not in archive.namelist():
        return set()
    module = import_extra("openpyxl.styles.stylesheet", "xlsx")
    styles = module.Stylesheet.from_tree(module.fromstring(archive.read(_STYLES)))
    struck = {number for number, font in enumerate(styles.fonts) if font.strike}
    return {*styles.date_formats, *(number for number, each in enumerate(styles.cell_styles) if each.fontId in struck)}

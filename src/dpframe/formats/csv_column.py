"""One column of a table of stops: its cells, its numbers, and messages that say how to change its meaning."""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from dpframe.errors import InputError
from dpframe.formats.csv_cells import Notation
from dpframe.formats.csv_headers import Heading
from dpframe.formats.units import Unit, lookup
from dpframe.model.instance import Array
from dpframe.model.text import Line, Text

_NOTHING = {"", "-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null"}
_MEASURED = re.compile(r"([+-]?[.,]?\d(?:[\d.,'\u2019\s]*\d)?)\s*([^\W\d][\w .^]*|°|\u338f)")
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,'\u2019\s]*(e[+-]?\d+)?|inf", re.IGNORECASE)


def is_blank(cell: str) -> bool:
    return cell.lower() in _NOTHING


def split_unit(cell: str) -> tuple[str, Unit | None]:
    """``1.5 t`` as its number and its unit. A cell without a known unit is returned whole."""
    if (match := _MEASURED.fullmatch(cell)) and (unit := lookup(match[2])):
        return match[1], unit
    return cell, None


def is_numeric(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(split_unit(cell)[0]))


@attrs.frozen(eq=False)
class Column:
    text: Text
    place: int
    header: Line
    label: str
    """What ``--column`` calls it: the header, or ``#3`` for the third if that is empty or repeated."""
    cells: list[Line]
    heading: Heading
    mapped: bool = False
    """Whether the user gave the meaning."""

    def __str__(self) -> str:
        return repr(self.header[1] or self.label)

    @property
    def meaning(self) -> str | None:
        return self.heading.meaning

    @property
    def filled(self) -> list[Line]:
        return [cell for cell in self.cells if not is_blank(cell[1])]

    def read_as(self, meaning: str | None) -> Column:
        return attrs.evolve(self, heading=attrs.evolve(self.heading, meaning=meaning))

    def option(self, meaning: str = "MEANING") -> str:
        """The option that gives this column ``meaning``, ready to paste into a shell."""
        return f"--column {shlex.quote(f'{self.label}={meaning}')}"

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error at ``line`` or at the header, which names the option if ``cause`` does not."""
        if "--column" not in cause:
            cause += f" (if column {self} is not the {self.meaning}, --column can say so)"
        return self.text.error(cause, line or self.header[0])

    def require(
        self, holds: Array | Sequence[bool], expected: str, cells: Sequence[Line] | None = None, advice: str = ""
    ) -> None:
        """Raise ``expected, got '...'; advice`` at the first cell for which ``holds`` is false."""
        if not np.all(holds):
            number, cell = (self.cells if cells is None else cells)[int(np.argmin(holds))]
            raise self.error(f"{expected}, got {cell[:80]!r}{advice and f'; {advice}'}", number)

    def numbers(self, notation: Notation, blank: float | None = None) -> tuple[list[float], list[Unit | None]]:
        """Each cell's number, and the unit that stands behind it."""
        spellings, units = [], []
        try:
            for number, cell in self.cells:
                if not cell and blank is None:
                    raise self.text.error(f"the {self.meaning} is empty", number)
                digits, unit = split_unit(cell)
                filler = blank is not None and is_blank(cell)
                spellings.append((number, str(blank) if filler else notation.plain((number, digits))))
                units.append(unit)
            return self.text.numbers(spellings, unbounded=blank == np.inf).tolist(), units
        except InputError as error:
            raise self.error(error.cause, error.line) from None

    def amounts(self, notation: Notation, blank: float = 0) -> tuple[list[float], list[Unit | None]]:
        values, units = self.numbers(notation, blank)
        self.require([value >= 0 for value in values], f"expected 0 or more for {self.meaning}")
        return values, units


def options(columns: Iterable[Column], meaning: str) -> str:
    """The options that give all of ``columns`` one meaning. ``{}`` in it stands for each column's own."""
    return " ".join(dict.fromkeys(column.option(meaning.replace("{}", column.meaning or "")) for column in columns))

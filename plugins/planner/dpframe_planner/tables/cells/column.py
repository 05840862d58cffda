"""One column of a table: its cells and numbers, and the doubts about it, which say how to change its meaning."""

from __future__ import annotations

import contextlib
import functools
import re
import shlex
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import TypeVar

import attrs
import numpy as np

from dpframe import InputError, Text
from dpframe.io import Array, Line
from dpframe_planner.tables.cells.rows import Notation
from dpframe_planner.tables.headers.phrases import Phrase, header_phrase
from dpframe_planner.tables.headers.units import Unit, lookup, ratio, scale
from dpframe_planner.tables.headers.vocabulary import BRACKETS, Heading
from dpframe_planner.tables.headers.words import NO, YES, key

T = TypeVar("T")
R = TypeVar("R")

CELL = "::"
"""In ``--column``, between a header and one of its cells."""
MOST_SHOWN, MOST_LISTED = 8, 60
"""Of the cells with one fault, and of the faults."""

_NOTHING = {"", "-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null"}
_MEASURED = re.compile(r"([+-]?[.,]?\d(?:[\d.,'\u2019\s]*\d)?)\s*([^\W\d][\w .^]*|°|\u338f)")
_CURRENCY = re.compile(r"(?i)[$€£¥]|\b(eur|usd|gbp|chf)\b")
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,'\u2019\s]*(e[+-]?\d+)?|inf", re.IGNORECASE)


def is_blank(cell: str) -> bool:
    return cell.lower() in _NOTHING


def flag(cell: str) -> bool | None:
    """Yes, no, or None for anything else."""
    if cell in ("1", "1.0", "1,0", "*", "\u2713", "\u2714", "\u25cb") or key(cell) in YES:
        return True
    return False if cell in ("0", "0.0", "0,0") or is_blank(cell) or key(cell) in NO else None


def split_unit(cell: str) -> tuple[str, Unit | None]:
    """``1.5 t`` as its number and its unit. A cell without a known unit is returned whole."""
    if (match := _MEASURED.fullmatch(cell)) and (unit := lookup(match[2])):
        return match[1], unit
    return cell, None


def without_currency(cell: str) -> str:
    return _CURRENCY.sub("", cell).strip()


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
        return repr(self.title)

    @property
    def meaning(self) -> str | None:
        return self.heading.meaning

    @property
    def title(self) -> str:
        return self.header[1] or self.label

    @property
    def says(self) -> Phrase:
        """The header's words, without its remarks."""
        return header_phrase(BRACKETS.sub(" ", self.header[1]))

    @functools.cached_property
    def texts(self) -> list[str]:
        return [cell for _, cell in self.cells]

    @functools.cached_property
    def filled(self) -> list[Line]:
        return [cell for cell in self.cells if not is_blank(cell[1])]

    @functools.cached_property
    def values(self) -> list[str]:
        """The different cells that are not blank."""
        return list(dict.fromkeys(cell for _, cell in self.filled))

    @property
    def is_distinct(self) -> bool:
        """Whether no cell repeats another, blanks apart."""
        return len(self.values) == len(self.filled)

    @property
    def holds_numbers(self) -> bool:
        return bool(self.values) and all(map(is_numeric, self.values))

    @property
    def holds_flags(self) -> bool:
        return bool(self.values) and all(flag(cell) is not None for cell in self.values)

    @property
    def holds_answers(self) -> bool:
        """Whether it has yes and no in words, which no id or name is."""
        worded = (len(cell) > 1 and cell.isalpha() and key(cell) != "depot" for cell in self.values)
        return self.holds_flags and any(worded)

    @property
    def is_negated(self) -> bool:
        """As ``Excluded zones`` and ``No tail lift`` are, but not ``No. of boxes``."""
        return self.says.has("not") or bool(re.match(r"(?i:no[ _-](?!of))|[Nn]o[A-Z][a-z]", self.header[1]))

    def first_of_each(self, values: Collection[str]) -> list[Line]:
        """Where each of these first stands."""
        return sorted({cell: (line, cell) for line, cell in reversed(self.cells) if cell in values}.values())

    def rows_by_value(self) -> list[list[int]]:
        """For each different cell that is not blank, the rows that have it."""
        rows: dict[str, list[int]] = {cell: [] for cell in self.values}
        for row, cell in enumerate(self.texts):
            rows.get(cell, []).append(row)
        return list(rows.values())

    def only(self, rows: Iterable[int]) -> Column:
        return attrs.evolve(self, cells=[self.cells[row] for row in rows])

    def read_as(self, meaning: str | None) -> Column:
        return attrs.evolve(self, heading=attrs.evolve(self.heading, meaning=meaning))

    def in_unit(self, unit: Unit | None) -> Column:
        return attrs.evolve(self, heading=attrs.evolve(self.heading, unit=unit))

    def rewritten(self, rewrite: Callable[[str], str]) -> Column:
        spelled = {cell: rewrite(cell) for cell in dict.fromkeys(self.texts)}
        return attrs.evolve(self, cells=[(line, spelled[cell]) for line, cell in self.cells])

    def option(self, meaning: str = "MEANING") -> str:
        """The option that gives this column ``meaning``, ready to paste into a shell."""
        return f"--column {shlex.quote(f'{self.label}={meaning}')}"

    def respelling(self, cell: str, text: str) -> str:
        """The option that reads each such cell as ``text``."""
        return f"--column {shlex.quote(f'{self.label}{CELL}{cell}={text}')}"

    def error(self, cause: str, line: int | None = None) -> InputError:
        """An error at ``line`` or at the header, which names the option if ``cause`` does not."""
        if "--column" not in cause:
            cause += f" (if column {self} is not the {self.meaning}, --column can say so)"
        return self.text.error(cause, line or self.header[0])

    def require(
        self, holds: Array | Sequence[bool], expected: str, cells: Sequence[Line] | None = None, advice: str = ""
    ) -> None:
        """Raise ``expected, got '...'; advice`` at the first cell for which ``holds`` is false, and name the others."""
        if not np.all(holds):
            cells = self.cells if cells is None else cells
            raise self.refusal(expected, [cells[row] for row in np.flatnonzero(np.logical_not(holds)).tolist()], advice)

    def refusal(self, expected: str, cells: Sequence[Line], advice: str = "") -> InputError:
        (number, cell), *others = cells
        return self.error(f"{expected}, got {cell[:80]!r}{likewise(others)}{advice and f'; {advice}'}", number)

    def require_distinct(self, cells: Sequence[Line], advice: str = "") -> None:
        first: dict[str, int] = {}
        for line, cell in cells:
            if cell and first.setdefault(cell, line) != line:
                raise self.error(f"id {cell!r} is repeated; it is first given on line {first[cell]}{advice}", line)

    def single(self, values: Sequence[T]) -> T:
        """Of the rows' ``values``, the one for the whole instance, which is given in one row or repeated in many."""
        given = [value for value, cell in zip(values, self.texts, strict=True) if not is_blank(cell)]
        expected = f"expected the same {self.meaning} as on line {self.filled[0][0]}"
        self.require([value == given[0] for value in given], expected, self.filled)
        return given[0]

    def numbers(self, notation: Notation, blank: float | None = None) -> tuple[list[float], list[Unit | None]]:
        """Each cell's number, and the unit that stands behind it."""
        if blank is None and (empty := [cell for cell in self.cells if not cell[1]]):
            raise self.error(f"the {self.meaning} is empty{likewise(empty[1:])}", empty[0][0])
        # Most columns repeat a few spellings, and each is worked out once.
        spellings, units = {}, {}
        try:
            for number, cell in self.first_of_each({*self.texts}):
                digits, units[cell] = split_unit(cell)
                filler = blank is not None and is_blank(cell)
                spellings[cell] = number, str(blank) if filler else notation.plain((number, digits))
            numbers = self.text.numbers(list(spellings.values()), unbounded=blank == np.inf).tolist()
        except InputError as error:
            raise self.error(error.cause, error.line) from None
        values = dict(zip(spellings, numbers, strict=True))
        return [values[cell] for cell in self.texts], [units[cell] for cell in self.texts]

    def amounts(self, notation: Notation, blank: float = 0) -> tuple[list[float], list[Unit | None]]:
        values, units = self.numbers(notation, blank)
        self.require([value >= 0 for value in values], f"expected 0 or more for {self.meaning}")
        return values, units

    def bare(self, notation: Notation, blank: float = 0) -> list[float]:
        values, units = self.amounts(notation, blank)
        self.require([unit is None for unit in units], "expected a bare number")
        return values

    def wholes(self, notation: Notation, least: int = 0) -> list[int]:
        """A blank is 1."""
        values = self.bare(notation, 1)
        fits = [value % 1 == 0 and value >= least for value in values]
        self.require(fits, f"expected a whole number of at least {least}")
        return list(map(int, values))

    def flags(self) -> list[bool]:
        self.require([flag(cell) is not None for cell in self.texts], f"expected yes or no in column {self}")
        return [bool(flag(cell)) for cell in self.texts]

    def converted(self, values: Sequence[float], units: Sequence[Unit | None], target: Unit) -> list[float]:
        """Each cell's value from its unit to ``target``. Only 0 and inf need none."""
        units = [unit if 0 < abs(value) < np.inf else target for unit, value in zip(units, values, strict=True)]
        factors = [ratio(unit, target) if unit else None for unit in units]
        advice = f"state it in each cell, or for all bare numbers, as with {options([self], unit=target.name)}"
        self.require(list(map(bool, factors)), f"expected a unit that converts to {target.name}", advice=advice)
        return [scale(value, factor) for value, factor in zip(values, factors, strict=True) if factor]


def likewise(cells: Sequence[Line]) -> str:
    """Where the same fault is found again."""
    shown = ", ".join(f"{number} ({cell[:30]!r})" if cell else str(number) for number, cell in cells[:MOST_SHOWN])
    more = f" and {len(cells) - MOST_SHOWN:,} more" if len(cells) > MOST_SHOWN else ""
    return f", and likewise on line {shown}{more}" if cells else ""


def options(columns: Iterable[Column], meaning: str = "", unit: str = "") -> str:
    """The options that give all of ``columns`` one meaning, or else one unit."""
    return " ".join(dict.fromkeys(column.option(meaning or f"{column.meaning} ({unit})") for column in columns))


def unit_doubt(columns: Sequence[Column], cause: str, *units: str, line: int | None = None) -> InputError:
    """The refusal of columns until the user states their unit, which is likely one of these."""
    return columns[0].error(f"{cause}; give {' or '.join(options(columns, unit=unit) for unit in units)}", line)


def rivalry(first: Column, others: Sequence[Column], given: str) -> InputError:
    """The refusal of columns that all give the same thing."""
    cause = f"columns {first} and {others[0]} both give the {given}"
    return others[0].error(f"{cause}; to go by {first} alone, give {options(others, 'ignore')}")


class _Several(InputError):
    def __init__(self, errors: list[InputError]) -> None:
        super().__init__(errors[0].cause, errors[0].file, errors[0].line)
        self.errors = errors


def each(read: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """Like ``map``, but a fault in one item does not hide those in the others from ``Doubts.noting``."""
    doubts, results = Doubts(), []
    for item in items:
        with doubts.noting():
            results.append(read(item))
    if doubts.errors:
        raise _Several(doubts.errors)
    return results


class Doubts:
    def __init__(self) -> None:
        self.errors: list[InputError] = []
        self._guesses: dict[Column, str | None] = {}
        self._dispensable = True

    def __bool__(self) -> bool:
        return bool(self.errors)

    @contextlib.contextmanager
    def noting(self) -> Iterator[None]:
        """An ``InputError`` ends the block, and is kept."""
        try:
            yield
        except InputError as error:
            # That a whole table lacks something may only follow from a column that is not understood.
            if error.line is None and self._guesses:
                self._dispensable = False
            else:
                self.errors += error.errors if isinstance(error, _Several) else [error]

    def column(self, column: Column, cause: str, guess: str | None = None, line: int | None = None) -> None:
        """One that the user must give a meaning, or tell to ignore. ``guess`` is the likeliest meaning."""
        if any((column.text, column.place) == (other.text, other.place) for other in self._guesses):
            return
        likeliest = f"; its likeliest meaning is {guess}" if guess else ""
        self.errors.append(column.text.error(f"column {column} {cause}{likeliest}", line or column.header[0]))
        self._guesses[column] = guess

    def error(self) -> InputError:
        first, *others = {str(error): error for error in self.errors}.values()
        lines = [first.cause, *map(str, others[:MOST_LISTED])]
        if len(others) > MOST_LISTED:
            lines.append(f"and {len(others) - MOST_LISTED:,} more")
        if self._guesses:
            them = "them" if len(self._guesses) > 1 else "it"
            use = " ".join(column.option(guess or "MEANING") for column, guess in self._guesses.items())
            without = f"to solve without {them}, give {options(self._guesses, 'ignore')}"
            advice = f"to use {them}, give {use}; {without if self._dispensable else 'the meaning ignore drops one'}"
            advice += "; --answers FILE reads such answers from a file, one in each line"
            lines = [*lines, advice] if others else [f"{first.cause}; {advice}"]
        return InputError("\n".join(lines), first.file, first.line)

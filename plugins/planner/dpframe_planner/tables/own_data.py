"""Reads the columns that hold the data which a problem declares."""

import itertools
import math
import re
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import Any

import attrs

from dpframe import InputError, Section
from dpframe_planner.tables.cells.clock import read_clock, read_duration, split_range
from dpframe_planner.tables.cells.column import (
    Column,
    each,
    flag,
    is_blank,
    is_numeric,
    options,
    rivalry,
    without_currency,
)
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.cells.rows import Notation
from dpframe_planner.tables.cells.times import DAY, Times, with_colons
from dpframe_planner.tables.depots import Sites
from dpframe_planner.tables.fleet.columns import UNLIMITED
from dpframe_planner.tables.headers.units import KM, MINUTE, UNITS, Unit, lookup, ratio, scale
from dpframe_planner.tables.headers.vocabulary import BRACKETS
from dpframe_planner.tables.headers.words import key, label, words
from dpframe_planner.tables.stops.orders import plain

_BETWEEN_WORDS = re.compile(r"[,;|]")
_BETWEEN_NUMBERS = re.compile(r"[;|\u00d7]|,\s|(?<=\d) ?x ?(?=\d)|\s+(?=[-+.\d]|inf)")
_DECIMAL_COMMA = re.compile(r"[^,.]*,\d+[^,.]*")


class OwnData:
    def __init__(self, sites: Sites, node_of: Sequence[int], depots: Collection[int], times: Times) -> None:
        """``node_of`` has the node of each row of the ``sites``, some of which are ``depots``."""
        self._sites, self._node_of, self._depots, self._times = sites, node_of, depots, times
        self._sources: dict[Section, Column] = {}
        self._units: dict[Column, Unit] = {}
        """Where nobody has said that the rule expects them."""
        self._words: dict[str, str] = {}
        self._split: dict[str, Column] = {}
        """The cells that were taken for lists because of their spaces alone."""
        self._rows: dict[Section, dict[int, Any]] = {}
        """For nodes and for vehicles, the value of each row that has one."""
        self._common: dict[Section, Any] = {}
        """The value for the instance, or for all vehicles."""
        self.notices: list[str] = []

    @property
    def sections(self) -> tuple[Section, ...]:
        return tuple(self._sources)

    @property
    def extras(self) -> dict[str, Any]:
        """What belongs to no node and no vehicle."""
        return {section.name: value for section, value in self._common.items() if section.per != "vehicle"}

    def of(self, per: str, row: int) -> dict[str, Any]:
        """The data of one node or vehicle, by its row."""
        values = self._common | {section: rows.get(row, section.blank) for section, rows in self._rows.items()}
        return {section.name: value for section, value in values.items() if section.per == per}

    def columns(self, per: str, rows: Sequence[int]) -> dict[str, Any]:
        """The same for all these rows, as an instance's extras."""
        data, sections = [self.of(per, row) for row in rows], (each for each in self.sections if each.per == per)
        return {each.name: each.column([row[each.name] for row in data]) for each in sections}

    def require_alike_units(self, distance: Unit | None, loads: Collection[str]) -> None:
        """A rule may compare its numbers with each other, with distances or with loads, and knows of no units."""
        others = [(UNITS[name], "a load") for name in loads if name in UNITS]
        for column, unit in self._units.items():
            # A height in metres has nothing to do with the roads.
            roads = [(distance, "the distance")] if distance and unit in (KM, UNITS["mi"]) else []
            for other, thing in (*others, *roads):
                if other.kind == unit.kind and other != unit:
                    cause = f"column {column} is in {unit.name}, but {thing} is in {other.name}; write both in one unit"
                    raise column.error(
                        f"{cause}, or give {column.option(str(column.meaning))} if the rule expects that"
                    )
            others.append((unit, f"column {column}"))

    def read(self, grid: Grid, notation: Notation, rows: Sequence[int] | None) -> None:
        """``rows`` are those of the sites that the table's rows became, or None for the table of vehicles."""
        sections = dict.fromkeys(filter(None, (column.heading.section for column in grid.own)))
        each(lambda section: self._read(section, grid, notation, rows), sections)

    def _read(self, section: Section, grid: Grid, notation: Notation, rows: Sequence[int] | None) -> None:
        columns = sorted((column for column in grid.own if column.heading.section == section), key=_number)
        first, per = columns[0], "vehicle" if rows is None else "node"
        if section.per != per and not first.filled:
            return
        if section.per == "arc" or (section.per, per) == ("node", "vehicle"):
            cause = f"{section.name} is declared per {section.per}, which column {first} cannot give"
            raise first.error(f"{cause}; to solve without it, give {options(columns, 'ignore')}")
        if section.width == 1 and columns[1:]:
            raise rivalry(first, columns[1:], section.name)
        if (earlier := self._sources.setdefault(section, first)) is not first and section.per != "node":
            raise rivalry(earlier, columns, section.name)
        values = self._values(section, columns, notation)
        if section.per == per:
            self._keep(section, first, rows or range(len(values)), values)
        elif section.per == "line":
            self._common[section] = section.column([value for value in values if value is not None])
        else:
            value = first.single(values)
            self._common[section] = section.column([value]) if section.per == "instance" else value

    def _keep(self, section: Section, column: Column, rows: Sequence[int], values: list[Any]) -> None:
        pairs, exempt = list(zip(rows, values, strict=True)), self._depots if section.per == "node" else ()
        given = [value is not None or row in exempt for row, value in pairs]
        if section.blank is None:
            column.require(given, f"expected {section.expected} for {section.name}")
        elif not all(given) and section.holds in (int, float):
            self.notices.append(f"a blank in column {column} is taken as {section.blank}")
        kept = self._rows.setdefault(section, {})
        agree = [value is None or kept.setdefault(row, value) == value for row, value in pairs]
        column.require(agree, f"expected the {section.name} that is given for this depot elsewhere")

    def _values(self, section: Section, columns: list[Column], notation: Notation) -> list[Any]:
        """For each row, or None if it is blank. Several values stand in a column each, or are listed in a cell."""
        rows: list[list[Any]] = [[] for _ in columns[0].cells]
        for column in columns:
            entries = self._entries(section, column, notation, listing=len(columns) != section.width)
            flat = [(line, entry) for (line, _), own in zip(column.cells, entries, strict=True) for entry in own]
            values = iter(self._singles(section, attrs.evolve(column, cells=flat), notation))
            for row, own in zip(rows, entries, strict=True):
                row += itertools.islice(values, len(own))
        converted = []
        for row, (line, _) in zip(rows, columns[0].cells, strict=True):
            try:
                converted.append(section.convert(row[0] if row and section.width == 1 else row or None))
            except InputError as error:
                raise columns[0].error(error.cause, line) from None
        return converted

    def _entries(self, section: Section, column: Column, notation: Notation, *, listing: bool) -> list[list[str]]:
        # "None" and "NA" may well be a rule's words.
        cells = ["" if is_blank(c) and not (section.holds is str and c.isalpha()) else c for c in column.texts]
        if not listing:
            return [[cell] if cell else [] for cell in cells]
        cells = [cell.strip("[]()") for cell in cells]
        if section.holds in (int, float):
            return [_numbers_in(cell, section, notation) for cell in cells]
        if any(map(_BETWEEN_WORDS.search, cells)):
            return [list(filter(None, map(str.strip, _BETWEEN_WORDS.split(cell)))) for cell in cells]
        is_one = self._sites.knows if section.holds == "node" else lambda cell: plain(cell) in self._words
        whole = set(filter(is_one, column.values))
        self._split |= {plain(cell): column for cell in column.values if " " in cell and cell not in whole}
        return [[cell] if cell and cell in whole else cell.split() for cell in cells]

    def _singles(self, section: Section, column: Column, notation: Notation) -> Sequence[Any]:
        """The value of each cell, of which none is blank."""
        if section.holds == "node":
            return [self._node_of[self._sites.row(column, row) or 0] for row in range(len(column.cells))]
        if section.holds is bool:
            column.require([flag(cell) is not None for cell in column.texts], f"expected yes or no for {section.name}")
            return list(map(flag, column.texts))
        if section.holds is not str:
            return self._numbers(section, column.rewritten(without_currency), notation)
        column = column.rewritten(label)
        if torn := [cell for cell in column.cells if plain(cell[1]) in self._split]:
            other = self._split[plain(torn[0][1])]
            advice = f"column {other} has it as several; write commas between those, or one after it if it is one"
            raise column.refusal("expected words that are listed alike in all columns", torn, advice)
        # A rule would take "Food" and "food." for two things.
        odd = [cell for cell in column.cells if self._words.setdefault(plain(cell[1]), cell[1]) != cell[1]]
        if odd and not column.mapped:
            usual = self._words[plain(odd[0][1])]
            advice = (
                f"give {column.respelling(odd[0][1], usual)} if they are the same, or {column.option(section.name)}"
            )
            raise column.refusal(f"expected {usual!r} in one spelling", odd, advice)
        return column.texts

    def _numbers(self, section: Section, column: Column, notation: Notation) -> list[float]:
        """In the unit that the section's name ends with. Or else times are in minutes, as all others are, and the
        rest in the column's own unit."""
        column = self._past_midnight(with_colons(column))
        if section.unbounded:
            column = column.rewritten(lambda cell: "inf" if key(cell) in UNLIMITED else cell)
        column = column.rewritten(lambda cell: _in_minutes(cell, column.heading.unit))
        values, written = column.numbers(notation, math.inf if section.unbounded else 0)
        units = [unit or column.heading.unit for unit in written]
        if stated := column.heading.unit or next(filter(None, written), None):
            named = lookup(words(section.name)[-1]) if len(words(section.name)) > 1 else None
            target = named if named and named.size else MINUTE if stated.kind in ("time", "clock") else stated
            bare = Fraction(1) if {*units} <= {None, target} else None
            factors = [ratio(unit, target) if unit else bare for unit in units]
            fits = [bool(factor) or value in (0, math.inf) for value, factor in zip(values, factors, strict=True)]
            column.require(fits, f"expected {section.name} in a unit that converts to {target.name}")
            values = [scale(value, factor) if factor else value for value, factor in zip(values, factors, strict=True)]
            self.notices.append(f"column {column} gives the {section.name} in {target.name}")
            if target.size and target is not named and not column.mapped:
                self._units[column] = target
        return [int(value) if value.is_integer() else value for value in values]

    def _past_midnight(self, column: Column) -> Column:
        """In night work, ``2:00`` is on the next day if it is a time of day. Only a late one beside it shows that it
        is no length of time."""
        ends = [end for spans in self._times.spans.values() for end in spans.flat if 0 < end < math.inf]
        if max(ends, default=0) <= DAY or (column.heading.unit and column.heading.unit.kind == "time"):
            return column
        begin, end = min(ends), max(ends)
        clocks = {cell: each.minutes for cell in column.values if not is_numeric(cell) and (each := read_clock(cell))}
        # Halfway between the end of work and its beginning. Over several days, no time of day is clear.
        turn = (begin + end - DAY) / 2 if end - begin < DAY else DAY
        early = {cell for cell, time in clocks.items() if time < turn}
        if turn < DAY and any(time >= max(begin, DAY / 2) for time in clocks.values()):
            return column.rewritten(lambda cell: _on_the_next_day(clocks[cell]) if cell in early else cell)
        advice = f"write 26:00 for 2:00 in the next night, or give {column.option(str(column.meaning))} if none is"
        clear = [column.mapped or cell not in early for cell in column.texts]
        column.require(clear, "the work passes midnight, so expected a time whose day is clear", advice=advice)
        return column


def _number(column: Column) -> int:
    """That of ``size 2``, whatever the order of the columns."""
    found = re.search(r"(\d+)\D*$", BRACKETS.sub("", column.header[1]))
    return int(found[1]) if found else 0


def _numbers_in(cell: str, section: Section, notation: Notation) -> list[str]:
    if section.width == 2 and not all(map(is_numeric, cell.split())) and (ends := split_range(cell)) and all(ends):
        opens, closes = (None if is_numeric(end) else read_clock(end) for end in ends)
        wraps = opens and closes and closes.minutes < opens.minutes
        return [ends[0], _on_the_next_day(closes.minutes) if closes and wraps else ends[1]]
    entries: list[str] = []
    for part in _BETWEEN_NUMBERS.split(cell):
        is_decimal = section.holds is float and notation.mark != "." and _DECIMAL_COMMA.fullmatch(part)
        entries += [part] if is_decimal else part.split(",")
    return list(filter(None, map(str.strip, entries)))


def _on_the_next_day(minutes: Fraction) -> str:
    return f"{round(60 * (minutes + DAY))} s"


def _in_minutes(cell: str, unit: Unit | None) -> str:
    """``9:30`` or ``1 h 30 min`` as a number with its unit. A date would need the day that the windows count from."""
    if is_numeric(cell):
        return cell
    if (clock := read_clock(cell)) and not clock.date:
        minutes: Fraction | None = clock.minutes / 60 if unit == UNITS["mm:ss"] else clock.minutes
    else:
        minutes = read_duration(cell)
    return cell if minutes is None else f"{minutes} min" if minutes % 1 == 0 else f"{round(60 * minutes)} s"

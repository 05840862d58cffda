"""Gives each column of a table of stops its meaning, from the user's word, the header and the cells."""

from __future__ import annotations

import collections
import itertools
import unicodedata
from collections.abc import Callable, Mapping

import attrs

from dpframe.errors import InputError
from dpframe.formats import csv_words as known
from dpframe.formats.clock import mentions_time, read_clock, split_range
from dpframe.formats.csv_cells import Row
from dpframe.formats.csv_column import Column, is_numeric, options
from dpframe.formats.csv_depot import flag
from dpframe.formats.csv_headers import (
    LOAD_KINDS,
    MEANINGS,
    Heading,
    read_header,
    read_meaning,
    suggests_constraint,
)
from dpframe.formats.units import in_remark, lookup
from dpframe.model.text import Text

Columns = dict[str, Column]
"""The column of each meaning. Further loads and capacities are numbered, as ``all_of`` knows."""

FLEET_PREFIX = "vehicles:"
"""Before a header in ``--column``, it means the table of vehicles."""
_LOADS = ("demand", "pickup", "capacity")
_LABELS = ("id", "name", "type")
_PAIRS = (("x", "y"), ("latitude", "longitude"))
_WIDE = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_COORDINATES = _PAIRS[0] + _PAIRS[1]


@attrs.frozen
class Choices:
    """The meanings that the user gave to headers."""

    headings: dict[str, Heading]
    prefix: str = ""
    """What ``--column`` has before a header of this table."""

    @classmethod
    def of(cls, columns: Mapping[str, str]) -> Choices:
        if not isinstance(columns, Mapping) or not all(isinstance(part, str) for p in columns.items() for part in p):
            raise InputError(f"expected a dict of headers and meanings as columns, got {columns!r:.80}")
        headings = {}
        for header, meaning in columns.items():
            if header.lower().startswith(FLEET_PREFIX):
                continue
            if (heading := read_meaning(meaning)) is None:
                expected = f"expected one of {', '.join(MEANINGS)} as the meaning in --column"
                raise InputError(f"{expected}, perhaps with a unit as in 'service (s)', got {meaning!r} for {header!r}")
            headings[header] = heading
        return cls(headings)

    def places(self, name: str, headers: list[str]) -> list[int]:
        """The columns that ``name`` calls: by its exact header, by that in any case, or as ``#3``."""
        return (
            [place for place, header in enumerate(headers) if header and _label(header) == _label(name)]
            or [place for place, header in enumerate(headers) if header and _loose(header) == _loose(name)]
            or [place for place in range(len(headers)) if name.strip() == f"#{place + 1}"]
        )

    def at(self, headers: list[str]) -> dict[int, Heading]:
        return {place: heading for name, heading in self.headings.items() for place in self.places(name, headers)}

    def locates_stops(self, headers: list[str]) -> bool:
        """Whether this row is a header with a pair of coordinates."""
        return any(self._meanings(headers).issuperset(pair) for pair in _PAIRS)

    def names_stops(self, headers: list[str]) -> bool:
        """Whether this row is a header with an id or a name."""
        return not self._meanings(headers).isdisjoint(("id", "name"))

    def _meanings(self, headers: list[str]) -> set[str | None]:
        chosen = self.at(headers)
        words = ((place, header) for place, header in enumerate(headers) if not is_numeric(header))
        return {(chosen.get(place) or read_header(header)).meaning for place, header in words}

    def require_known(self, text: Text, header: Row) -> None:
        number, headers = header
        taken: dict[int, str] = {}
        for name, heading in self.headings.items():
            if not (places := self.places(name, headers)):
                listed = ", ".join(repr(_label(cell)) for cell in headers if cell)
                raise text.error(f"--column names {name!r}, but the columns are {listed}", number)
            for place in places:
                if self.headings[taken.setdefault(place, name)] != heading:
                    raise text.error(
                        f"--column gives one column two meanings, as {taken[place]!r} and {name!r}", number
                    )


def _label(header: str) -> str:
    return " ".join(unicodedata.normalize("NFC", header).split())


def _loose(header: str) -> str:
    return "".join(_label(header).casefold().split())


def all_of(columns: Mapping[str, Column], meaning: str) -> list[Column]:
    return [column for name, column in columns.items() if name.partition(" ")[0] == meaning]


def require_width(text: Text, header: Row, body: list[Row], choices: Choices) -> int:
    """The number of columns, which no row may exceed."""
    headers = header[1]
    width = max(place for place, cell in enumerate(headers) if cell or place in choices.at(headers)) + 1
    for line, cells in body:
        if any(cells[width:]):
            advice = "quote any cell that holds the delimiter, or give the column a header, which --column can ignore"
            raise text.error(f"expected {width} cells as in the header, got {len(cells)}; {advice}", line)
    return width


def split_columns(
    text: Text,
    header: Row,
    body: list[Row],
    choices: Choices,
    read: Callable[[str], Heading] = read_header,
    judge: Callable[[Column], str | None] | None = None,
) -> list[Column]:
    """Every column that the user has not told to ignore, with the meaning that it seems to have.

    ``read`` goes by a header, and ``judge`` then by the cells. By default they are those for a table of stops.
    """
    number, headers = header
    choices.require_known(text, header)
    chosen, counts = choices.at(headers), collections.Counter(map(_label, headers))
    units = _units_row(body[0][1])
    remarks, body = units or {}, body[units is not None :]
    columns = []
    for place, cell in enumerate(headers):
        heading = read(cell)
        if place in remarks and heading.unit is None:
            heading = attrs.evolve(heading, unit=in_remark(remarks[place]))
        elif place in remarks and heading.unit != in_remark(remarks[place]):
            cause = f"the header {cell!r} has another unit than {remarks[place]!r} below it"
            raise text.error(f"{cause}; remove one, as --column cannot choose between them", body[0][0])
        cells = [(line, _narrow(row[place]) if place < len(row) else "") for line, row in body]
        label = _label(cell) if cell and counts[_label(cell)] == 1 else f"#{place + 1}"
        column = Column(text, place, (number, _label(cell)), choices.prefix + label, cells, heading)
        if choice := chosen.get(place):
            measures = None if choice.unit else heading.measures
            column = attrs.evolve(
                column, heading=Heading(choice.meaning, choice.unit or heading.unit, True, measures), mapped=True
            )
        else:
            column = column.read_as((judge or _judged)(column))
        if column.meaning != "ignore" and (cell or column.filled or column.mapped):
            columns.append(column)
    return columns


def _narrow(cell: str) -> str:
    """A number typed with the wide digits of East Asian keyboards, in plain ones."""
    plain = cell if cell.isascii() else cell.translate(_WIDE)
    return plain if plain != cell and is_numeric(plain) else cell


def _units_row(cells: list[str]) -> dict[int, str] | None:
    """The units by column, if this row has nothing else, as a second line of the header has."""
    remarks = {place: cell.strip("()[]") for place, cell in enumerate(cells) if cell.strip("-")}
    units = [in_remark(remark) for remark in remarks.values()]
    return remarks if all(unit and unit.kind != "unknown" for unit in units) else None


def _judged(column: Column) -> str | None:
    """The header's meaning, if the cells bear it out."""
    meaning, cells = column.meaning, [cell for _, cell in column.filled]
    if meaning is None:
        bound = known.SHORT_BOUNDS.get(known.key(column.header[1]))
        return bound if bound and cells and all(map(read_clock, cells)) else None
    if meaning in ("earliest2", "latest2", "window2"):
        return meaning if not cells or any(is_numeric(cell) or _is_time(cell) for cell in cells) else None
    if meaning == "pickup":
        # Under a bare "Pickup", 1 may say that the row's demand is collected.
        flagged = all(flag(cell) is not None for cell in cells) and any(map(flag, cells))
        return None if flagged and not _is_measured(column) and column.heading.unit is None else meaning
    if meaning in ("earliest", "latest", "window") and any(map(split_range, cells)):
        plain = meaning == "window" or known.key(column.header[1]) in ("open", "opening", "openingtime")
        return "window" if plain else meaning
    if meaning in ("unit", "demand") and cells and all(map(_is_load_unit, cells)):
        return "unit"
    if meaning in _LABELS and 2 * sum(mentions_time(cell) and _is_time(cell) for cell in cells) > len(cells):
        return None
    if column.heading.certain or meaning in _LABELS + _COORDINATES:
        return meaning
    if meaning == "depot":
        flags = [flag(cell) for cell in cells]
        return (
            meaning
            if None not in flags and any(flags) and not (len(flags) == len(column.cells) and all(flags))
            else None
        )
    timed = meaning in ("earliest", "latest", "service")
    fits = any(is_numeric(cell) or (timed and _is_time(cell)) for cell in cells)
    return meaning if fits and meaning not in ("unit", "window") else None


def _is_time(cell: str) -> bool:
    return bool(read_clock(cell) or split_range(cell))


def _is_load_unit(cell: str) -> bool:
    unit = lookup(cell)
    return unit is not None and unit.kind in LOAD_KINDS and not cell[0].isdigit()


def assign_columns(columns: list[Column], *, capacity_given: bool, fleet_given: bool) -> tuple[Columns, list[Column]]:
    """The column of each meaning, and the columns that are left over."""
    rivals: dict[str, list[Column]] = {}
    for column in columns:
        if column.meaning:
            rivals.setdefault(column.meaning, []).append(column)
    capacities = rivals.get("capacity", [])
    several = fleet_given or (len(capacities) > 1 and len(rivals.get("demand", ())) > 1)
    if not fleet_given:
        rivals.pop("skills", None)
    if "demand" in rivals and not several:
        rivals["demand"] = _demands(rivals["demand"], capacities, capacity_given or "pickup" in rivals)
    for end, other in (("earliest", "latest"), ("latest", "earliest")):
        if end in rivals and other not in rivals:
            rivals[end] = [column for column in rivals[end] if _stands_alone(column)]
    if not rivals.get("demand"):
        rivals["unit"] = []
    _keep_one_pair(rivals)
    for meaning in _LOADS if several else ():
        loads = [column for column in rivals.pop(meaning, ()) if column.filled]
        rivals |= {f"{meaning} {number}".removesuffix(" 1"): [column] for number, column in enumerate(loads, 1)}
    used = {meaning: _one(meaning, group) for meaning, group in rivals.items() if group}
    for end, number in itertools.product(("earliest", "latest"), ("", "2")):
        if f"window{number}" in used and end + number in used:
            _one(end + number, [used[f"window{number}"], used[end + number]])
    unused = [column for column in columns if column not in used.values()]
    for column in unused:
        if column.mapped:
            raise column.error(f"--column makes {column} the {column.meaning}, but no column goes with it")
    return used, unused


def _stands_alone(end: Column) -> bool:
    """A word such as "Tot" or "Late" over bare numbers ends a window only if another column holds the other end."""
    timed = end.heading.unit or any(_is_time(cell) for _, cell in end.filled)
    return bool(end.heading.certain or timed or len(known.words(end.header[1])) > 1)


def _demands(columns: list[Column], capacities: list[Column], capacity_given: bool) -> list[Column]:
    """A column such as ``Boxes`` is the demand only if there is a capacity, and no column with a better claim."""
    firm = [column for column in columns if column.heading.certain or suggests_constraint(column.header[1])]
    if not (capacities or capacity_given) or any(column.mapped for column in firm):
        return firm
    if any("demand" in known.key(column.header[1]) for column in firm) and not any(map(_is_measured, capacities)):
        return firm
    # Beside a weight, a count of boxes is a remark; beside a count, a weight may be what the capacity limits.
    measured = any(map(_is_measured, firm))
    return [column for column in columns if column in firm or _is_measured(column) or not measured]


def _is_measured(column: Column) -> bool:
    unit = column.heading.unit
    return bool(column.heading.measures or (unit and unit.kind in ("mass", "volume")))


def _keep_one_pair(rivals: dict[str, list[Column]]) -> None:
    def rank(pair: tuple[str, str]) -> tuple[bool, bool, bool]:
        columns = [column for name in pair for column in rivals.get(name, ())]
        whole = all(name in rivals for name in pair)
        return whole, any(column.mapped for column in columns), all(column.heading.certain for column in columns)

    worse, better = sorted(_PAIRS, key=rank)
    if rank(worse) == rank(better) and rank(better)[0]:
        plane = rivals["x"] + rivals["y"]
        cause = "expected x and y, or latitude and longitude, got both; drop one pair"
        raise plane[0].error(f"{cause}, as with {options(plane, 'ignore')}")
    for name in worse:
        rivals.pop(name, None)


def _one(meaning: str, group: list[Column]) -> Column:
    if meaning in (*_LABELS, *_COORDINATES, "depot"):
        group = [column for column in group if column.mapped] or [c for c in group if c.heading.certain] or group
    group = [column for column in group if column.filled or column.mapped] or group[:1]
    if meaning in _LABELS and not group[0].mapped:
        # Of several columns that could name a stop, the one that says "name" is taken.
        return min(group, key=lambda column: "name" not in column.header[1].lower())
    if len(group) > 1:
        first, second, *_ = group = sorted(group, key=lambda column: not column.mapped)
        cause = f"columns {first} and {second} both give the {meaning}, but only one can be honoured"
        cause += " against one capacity" * (meaning == "demand")
        raise second.error(f"{cause}; to go by {first} alone, give {options(group[1:], 'ignore')}")
    return group[0]

"""Takes any of a planner's tables apart into columns, each with the meaning that it seems to have."""

from __future__ import annotations

import collections
import functools
import itertools
from collections.abc import Callable, Collection, Mapping

import attrs

from dpframe import InputError, Text
from dpframe.io import SetAside
from dpframe_planner.tables.cells.column import Column, T, is_numeric, split_unit
from dpframe_planner.tables.cells.rows import Header, Notation, Row, refuse_totals
from dpframe_planner.tables.cells.times import has_dotted_clocks
from dpframe_planner.tables.headers.phrases import phrase
from dpframe_planner.tables.headers.units import in_remark
from dpframe_planner.tables.headers.vocabulary import Heading, Vocabulary
from dpframe_planner.tables.headers.words import label, loose

Blame = Callable[[str], InputError]
"""Makes an error at the place where something was given."""

_WIDE = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


@attrs.frozen
class Choices:
    """The user's answers for one table."""

    vocabulary: Vocabulary
    headings: dict[str, Heading] = attrs.field(factory=dict)
    cells: dict[str, dict[str, str]] = attrs.field(factory=dict)
    """By header, and then by the ``loose`` form of a cell."""
    required: list[str] = attrs.field(factory=list)
    """The headers that the table must have. Saved answers also serve for tables that lack some of theirs."""

    def places(self, name: str, headers: list[str]) -> list[int]:
        """The columns that ``name`` calls: by its exact header, by that in any case, or as ``#3``."""
        return (
            [place for place, header in enumerate(headers) if header and label(header) == label(name)]
            or [place for place, header in enumerate(headers) if header and loose(header) == loose(name)]
            or [place for place in range(len(headers)) if name.strip() == f"#{place + 1}"]
        )

    def at(self, headers: list[str], answers: Mapping[str, T]) -> dict[int, T]:
        """``headings`` or ``cells``, by the place of the column."""
        return {place: answer for name, answer in answers.items() for place in self.places(name, headers)}

    def meanings(self, headers: list[str]) -> list[str | None]:
        chosen = self.at(headers, self.headings)
        headings = (chosen.get(place) or self.vocabulary.read(cell) for place, cell in enumerate(headers))
        return ["own data" if heading.section else heading.meaning for heading in headings]

    def require_known(self, text: Text, header: Row) -> None:
        number, headers = header
        taken: dict[int, str] = {}
        for name in self.required:
            if not (places := self.places(name, headers)):
                listed = ", ".join(repr(label(cell)) for cell in headers if cell)
                raise text.error(f"--column names {name!r}, but the columns are {listed}", number)
            for place in places:
                if name in self.headings and self.headings[taken.setdefault(place, name)] != self.headings[name]:
                    cause = f"--column gives one column two meanings, as {taken[place]!r} and {name!r}"
                    raise text.error(cause, number)


@attrs.frozen
class Grid:
    text: Text
    delimiter: str
    vocabulary: Vocabulary
    columns: list[Column]
    own: list[Column]
    """Those with a problem's own data, which are not among the ``columns``."""
    widths: list[tuple[int, int]]
    """The line of each row in the file, and how many cells it has."""
    rows: list[int]
    """The places in ``widths`` of those that are not set aside."""
    set_aside: tuple[SetAside, ...] = ()
    headless: bool = False
    """Whether the first row is set aside, or one that sounds like the depot."""

    @functools.cached_property
    def lines(self) -> list[int]:
        return [self.widths[row][0] for row in self.rows]

    def notation(self, columns: Collection[Column]) -> Notation:
        """How numbers are written, going by these columns of them."""
        own = [each for each in self.own if (s := each.heading.section) and s.holds in (int, float) and s.width == 1]
        columns = [*columns, *own]
        angles = [column for column in columns if str(column.meaning).endswith(("latitude", "longitude"))]
        numeric = [column for column in columns if column not in angles and not has_dotted_clocks(column)]
        cells = sorted((line, split_unit(cell)[0]) for column in numeric for line, cell in column.filled)
        return Notation.of(self.text, self.delimiter, cells, [cell for column in angles for cell in column.cells])

    def blame(self, line: int) -> Blame:
        return functools.partial(self.text.error, line=line)

    def having(self, *meanings: str | None) -> list[Column]:
        return [column for column in self.columns if column.meaning in meanings]

    def replacing(self, columns: Mapping[Column, list[Column]]) -> Grid:
        return attrs.evolve(self, columns=[new for old in self.columns for new in columns.get(old, [old])])


def read_grid(
    text: Text, found: Header, choices: Choices, judge: Callable[[Column], str | None], least: int, most: int
) -> Grid:
    """``judge`` holds a header's meaning against the cells. ``least`` and ``most`` count the rows."""
    (number, headers), things = found.row, choices.vocabulary.prefix[:-1] or "stops"
    body = list(itertools.islice(found.below, most + 2))
    choices.require_known(text, found.row)
    chosen, respelled = choices.at(headers, choices.headings), choices.at(headers, choices.cells)
    width = max(place for place, cell in enumerate(headers) if cell or place in chosen) + 1
    if wide := next((row for row in body if any(row[1][width:])), None):
        advice = "quote any cell that holds the delimiter, or give the column a header, which --column can ignore"
        raise text.error(f"expected {width} cells as in the header, got {len(wide[1])}; {advice}", wide[0])
    remarks = _units_row(body[0][1], choices.meanings(headers)) if body else None
    below, body = body[0][0] if body else number, body[remarks is not None :]
    if not least <= len(body) <= most:
        got = "more" if len(body) > most else len(body)
        raise text.error(f"expected {least} to {most:,} {things} below the header, got {got}", number)
    counts, columns, own, ignored = collections.Counter(map(label, headers)), [], [], []
    for place, cell in enumerate(headers):
        title, heading = label(cell), choices.vocabulary.read(cell)
        if (remark := (remarks or {}).get(place)) and _is_rate(remark):
            title, heading = f"{title} ({remark})", choices.vocabulary.read(f"{title} ({remark})")
        elif remark and heading.unit not in (None, in_remark(remark)):
            cause = f"the header {cell!r} has another unit than {remark!r} below it"
            raise text.error(f"{cause}; remove one, as --column cannot choose between them", below)
        elif remark:
            heading = attrs.evolve(heading, unit=in_remark(remark))
        cells = [(line, _narrow(row[place]) if place < len(row) else "") for line, row in body]
        if texts := respelled.get(place):
            cells = [(line, texts.get(loose(content), content)) for line, content in cells]
        name = label(cell) if cell and counts[label(cell)] == 1 else f"#{place + 1}"
        column = Column(text, place, (number, title), choices.vocabulary.prefix + name, cells, heading)
        if choice := chosen.get(place):
            measures = None if choice.unit else heading.measures
            heading = attrs.evolve(choice, unit=choice.unit or heading.unit, measures=measures)
            column = attrs.evolve(column, heading=heading, mapped=True)
        elif not heading.section and (meaning := judge(column)) != column.meaning:
            column = column.read_as(meaning)
        if heading.section:
            own.append(column)
        elif column.meaning == "ignore":
            ignored.append(SetAside("column", "", column.label, "ignored, as asked"))
        elif cell or column.filled or column.mapped:
            columns.append(column)
    labels = [*own, *(column for column in columns if column.meaning in ("id", "name", None))]
    refuse_totals(text, [column.cells[-1] for column in labels])
    widths = [(line, len(cells)) for line, cells in body]
    return Grid(text, found.delimiter, choices.vocabulary, columns, own, widths, [*range(len(body))], tuple(ignored))


def _narrow(cell: str) -> str:
    """A number typed with the wide digits of East Asian keyboards, in plain ones."""
    plain = cell if cell.isascii() else cell.translate(_WIDE)
    return plain if plain != cell and is_numeric(plain) else cell


def _units_row(cells: list[str], meanings: list[str | None]) -> dict[int, str] | None:
    """The units by column, if this row has nothing else, as a second line of the header has."""
    remarks = {place: cell.strip("()[]") for place, cell in enumerate(cells) if cell.strip("-")}
    units = (in_remark(remark) for remark in remarks.values() if not _is_rate(remark))
    # A stop may be called D or M.
    named = any(meanings[place] in ("id", "name") for place in remarks)
    return remarks if not named and all(unit and unit.kind != "unknown" for unit in units) else None


def _is_rate(remark: str) -> bool:
    """As ``$``, ``EUR/km`` and ``km/h`` are."""
    return phrase(remark).has("currency speed") and phrase(remark).is_only("currency speed length_unit time_unit")

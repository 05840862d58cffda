"""What the user says of a table's columns and cells, with ``--column`` or in a file of answers."""

from __future__ import annotations

import unicodedata
from collections.abc import Mapping

import attrs

from dpframe import InputError, Text
from dpframe_planner.tables.cells.column import CELL
from dpframe_planner.tables.cells.rows import Row
from dpframe_planner.tables.fleet.columns import FLEET
from dpframe_planner.tables.headers.vocabulary import DEPOTS, STOPS, Heading, Vocabulary

SHEET = "sheet:"
"""Before the name of a sheet that is to be ignored."""


def label(header: str) -> str:
    return " ".join(unicodedata.normalize("NFC", header).split())


def loose(text: str) -> str:
    return "".join(label(text).casefold().split())


@attrs.frozen
class Choices:
    """The answers for one table."""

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

    def at(self, headers: list[str]) -> dict[int, Heading]:
        return {place: heading for name, heading in self.headings.items() for place in self.places(name, headers)}

    def cells_at(self, headers: list[str]) -> dict[int, dict[str, str]]:
        return {place: texts for name, texts in self.cells.items() for place in self.places(name, headers)}

    def meanings(self, headers: list[str]) -> list[str | None]:
        chosen = self.at(headers)
        return [(chosen.get(place) or self.vocabulary.read(cell)).meaning for place, cell in enumerate(headers)]

    def require_known(self, text: Text, header: Row) -> None:
        number, headers = header
        taken: dict[int, str] = {}
        for name in self.required:
            if not (places := self.places(name, headers)):
                listed = ", ".join(repr(label(cell)) for cell in headers if cell)
                raise text.error(f"--column names {name!r}, but the columns are {listed}", number)
            for place in places if name in self.headings else ():
                if self.headings[taken.setdefault(place, name)] != self.headings[name]:
                    cause = f"--column gives one column two meanings, as {taken[place]!r} and {name!r}"
                    raise text.error(cause, number)


class Answers:
    """``given`` is the user's ``--column``, which outranks the ``saved`` answers."""

    def __init__(self, given: Mapping[str, str] | None = None, saved: Text | None = None) -> None:
        given = given or {}
        if not isinstance(given, Mapping) or not all(isinstance(part, str) for pair in given.items() for part in pair):
            raise InputError(f"expected a dict of headers and meanings as columns, got {given!r:.80}")
        self.stops, self.fleet, self.depots = Choices(STOPS), Choices(FLEET), Choices(DEPOTS)
        self.ignored_sheets: set[str] = set()
        for number, line in enumerate(saved.content.split("\n"), 1) if saved else ():
            if line.strip() and not line.lstrip().startswith("# "):
                try:
                    self._add(*split_answer(line), required=False)
                except InputError as error:
                    raise InputError(error.cause, saved and saved.name, number) from None
        for name, meaning in given.items():
            self._add(name, meaning, required=True)

    def _add(self, name: str, meaning: str, *, required: bool) -> None:
        if name.lower().startswith(SHEET) and loose(meaning) == "ignore":
            self.ignored_sheets.add(loose(name[len(SHEET) :]))
            return
        tables = self.fleet, self.depots, self.stops
        choices = next(each for each in tables if name.lower().startswith(each.vocabulary.prefix))
        header, is_cell, cell = name[len(choices.vocabulary.prefix) :].partition(CELL)
        if is_cell:
            choices.cells.setdefault(header, {})[loose(cell)] = meaning
        elif heading := choices.vocabulary.read_meaning(meaning):
            choices.headings.pop(header, None)
            choices.headings[header] = heading
        else:
            expected = f"expected one of {', '.join(choices.vocabulary.meanings)} as the meaning in --column"
            raise InputError(f"{expected}, perhaps with a unit in brackets, got {meaning!r} for {name!r}")
        if required:
            choices.required.append(header)


def split_answer(answer: str) -> tuple[str, str]:
    header, equals, meaning = (part.strip() for part in answer.rpartition("="))
    if not (header and equals and meaning):
        raise InputError(f"expected HEADER=MEANING for --column, such as Crates=demand, got {answer!r}")
    return header, meaning

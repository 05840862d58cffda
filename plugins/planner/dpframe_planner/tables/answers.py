"""What the user says of a table's columns and cells, with ``--column`` or in a file of answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from dpframe import InputError, Text
from dpframe_planner.tables.cells.column import CELL, Column
from dpframe_planner.tables.cells.grid import Choices
from dpframe_planner.tables.declared import Declared
from dpframe_planner.tables.fleet.columns import OF_VEHICLES
from dpframe_planner.tables.headers.words import loose
from dpframe_planner.tables.stops.headers import OF_DEPOTS, OF_STOPS

SHEET = "sheet:"
"""Before the name of a sheet that is to be ignored."""


class Answers:
    """``given`` is the user's ``--column``, which outranks the ``saved`` answers."""

    def __init__(self, given: Mapping[str, str] | None, saved: Text | None, declared: Declared) -> None:
        given = given or {}
        self._given, self._saved, self.declared = given, saved, declared
        if not isinstance(given, Mapping) or not all(isinstance(part, str) for pair in given.items() for part in pair):
            raise InputError(f"expected a dict of headers and meanings as columns, got {given!r:.80}")
        self.stops, self.depots = (Choices(declared.added_to(each, "node")) for each in (OF_STOPS, OF_DEPOTS))
        self.fleet = Choices(declared.added_to(OF_VEHICLES, "vehicle"))
        self.ignored_sheets: set[str] = set()
        for number, line in enumerate(saved.content.split("\n"), 1) if saved else ():
            if line.strip() and not line.lstrip().startswith("# "):
                try:
                    self._add(*split_answer(line), required=False)
                except InputError as error:
                    raise InputError(error.cause, saved and saved.name, number) from None
        for name, meaning in given.items():
            self._add(name, meaning, required=True)

    def for_problem_of(self, own: Sequence[Column]) -> Answers:
        """As if the user had chosen the problem that declares the data in these columns."""
        return Answers(self._given, self._saved, self.declared.choose(own))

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
            meanings = [*choices.vocabulary.meanings, *(section.name for section in choices.vocabulary.sections)]
            expected = f"expected one of {', '.join(dict.fromkeys(meanings))} as the meaning in --column"
            raise InputError(f"{expected}, perhaps with a unit in brackets, got {meaning!r} for {name!r}")
        if required:
            choices.required.append(header)


def split_answer(answer: str) -> tuple[str, str]:
    header, equals, meaning = (part.strip() for part in answer.rpartition("="))
    if not (header and equals and meaning):
        raise InputError(f"expected HEADER=MEANING for --column, such as Crates=demand, got {answer!r}")
    return header, meaning

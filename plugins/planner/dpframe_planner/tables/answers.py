"""What the user and the problems say of the columns: ``--column``, a file of answers, and declared data."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Collection, Mapping, Sequence

import attrs

from dpframe import InputError, Problem, Section, Text
from dpframe_planner.declared import own_sections, resembles
from dpframe_planner.tables.cells.column import CELL, Column, Doubts
from dpframe_planner.tables.cells.grid import Choices, Grid
from dpframe_planner.tables.fleet.columns import OF_VEHICLES
from dpframe_planner.tables.headers.vocabulary import Vocabulary, read_own
from dpframe_planner.tables.headers.words import loose
from dpframe_planner.tables.stops.columns import OF_DEPOTS, OF_STOPS
from dpframe_vrp import Vrp

SHEET = "sheet:"
"""Before the name of a sheet that is to be ignored."""


@attrs.frozen
class Declared:
    """The sections of the problem that the tables are for, or of all that they may be for."""

    problems: Sequence[type[Problem]]
    chosen: bool
    """Whether the first of them is the one."""

    @functools.cached_property
    def sections(self) -> list[Section]:
        return list(own_sections(self.problems[:1] if self.chosen else self.problems))

    @property
    def wants_plain_instance(self) -> bool:
        """Whether the problem is one that takes no records."""
        return self.chosen and not issubclass(self.problems[0], Vrp)

    def added_to(self, vocabulary: Vocabulary, per: str) -> Vocabulary:
        """That of a table with a row ``per`` node or vehicle. A problem that is not chosen does not take a header
        such as ``weight``."""
        sections = sorted(self.sections, key=lambda section: section.per != per)
        overriding = [section for section in sections if self.chosen and section.per in (per, "instance")]
        return attrs.evolve(vocabulary, sections=sections, overriding=overriding)

    def choose(self, columns: Sequence[Column]) -> Declared:
        """The first problem that declares the data of all these columns."""
        names = {column.meaning for column in columns}
        for problem in self.problems:
            if names <= {section.name for section in own_sections([problem])}:
                return Declared(sorted(self.problems, key=lambda each: each is not problem), chosen=True)
        cause = f"no installed plugin honours the columns {' and '.join(dict.fromkeys(map(str, columns)))} together"
        raise columns[0].error(f"{cause}; drop one, as with {columns[0].option('ignore')}")

    def refuse_strays(self, grids: Collection[Grid], doubts: Doubts) -> None:
        """Lest they pass for descriptions: ``Type of goods`` where no column has the chosen problem's ``goods``, and
        ``goods`` where only another problem declares that."""
        columns = [column for grid in grids for column in grid.columns if column.filled and not column.heading.certain]
        given, chosen = {column.heading.section for grid in grids for column in grid.own}, self.problems[0].name
        for column, section in itertools.product(columns, self.sections):
            if section not in given and resembles(column.title, section):
                doubts.column(column, f"may hold the {section.name} that the plugin {chosen} declares", section.name)
        others = own_sections(self.problems[1:])
        for column in columns:
            if column.meaning is None and (own := read_own(column.title, list(others))) and own.section:
                cause = f"is data for the plugin {others[own.section]}, which the plugin {chosen} cannot honour"
                doubts.column(column, cause)

    def refuse_rivals(self, grids: Collection[Grid], doubts: Doubts) -> None:
        """While no problem is chosen, a header such as ``weight`` may have its usual meaning or a declared one."""
        owners = own_sections(self.problems)
        for grid in grids:
            per = "vehicle" if grid.vocabulary.prefix == OF_VEHICLES.prefix else "node"
            rivals = [section for section in owners if section.per in (per, "instance")]
            if rivals:
                for column in grid.columns:
                    if column.filled and not column.mapped and (own := read_own(column.title, rivals)) and own.section:
                        owner = owners[own.section]
                        cause = f"may be data for the plugin {owner}, which it gets with --plugin {owner}"
                        doubts.column(column, cause, column.meaning)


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
        if saved:
            for number, line in enumerate(saved.content.split("\n"), 1):
                if line.strip() and not line.lstrip().startswith("# "):
                    try:
                        self._add(*split_answer(line), required=False)
                    except InputError as error:
                        raise InputError(error.cause, saved.name, number) from None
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

"""Which problem's own data the tables are read for."""

from __future__ import annotations

import difflib
import functools
import itertools
from collections.abc import Collection, Sequence

import attrs

from dpframe import Problem, Section, sections_of
from dpframe_planner.tables.cells.column import Column
from dpframe_planner.tables.cells.doubts import Doubts
from dpframe_planner.tables.cells.grid import Grid
from dpframe_planner.tables.headers.vocabulary import Vocabulary, read_own
from dpframe_planner.tables.headers.words import key, words
from dpframe_vrp import Vrp


@attrs.frozen
class Declared:
    """The sections of the problem that the tables are for, or of all that they may be for."""

    problems: Sequence[type[Problem]]
    chosen: bool
    """Whether the first is."""

    @functools.cached_property
    def sections(self) -> list[Section]:
        problems = self.problems[:1] if self.chosen else self.problems
        return list(dict.fromkeys(section for problem in problems for section in _own_sections(problem)))

    @property
    def wants_plain_instance(self) -> bool:
        """Whether the problem is one that takes no records."""
        return self.chosen and not issubclass(self.problems[0], Vrp)

    def added_to(self, vocabulary: Vocabulary, per: str) -> Vocabulary:
        """That of a table with a row ``per`` node or vehicle. A plugin that is only installed does not take a header
        such as ``weight`` from everybody else's tables."""
        sections = sorted(self.sections, key=lambda section: section.per != per)
        overriding = [section for section in sections if self.chosen and section.per in (per, "instance")]
        return attrs.evolve(vocabulary, sections=sections, overriding=overriding)

    def choose(self, columns: Sequence[Column]) -> Declared:
        """The first problem that declares the data of all these columns."""
        names = {column.meaning for column in columns}
        for problem in self.problems:
            if names <= {section.name for section in _own_sections(problem)}:
                return Declared(sorted(self.problems, key=lambda each: each is not problem), chosen=True)
        cause = f"no installed plugin honours the columns {' and '.join(dict.fromkeys(map(str, columns)))} together"
        raise columns[0].error(f"{cause}; drop one, as with {columns[0].option('ignore')}")

    def refuse_strays(self, grids: Collection[Grid], doubts: Doubts) -> None:
        """Lest they pass for descriptions: ``Type of goods`` where no column has the chosen problem's ``goods``, and
        ``goods`` where only another problem declares that."""
        columns = [column for grid in grids for column in grid.columns if column.filled and not column.heading.certain]
        given, chosen = {column.heading.section for grid in grids for column in grid.own}, self.problems[0].name
        for column, section in itertools.product(columns, self.sections):
            if section not in given and _resembles(column.title, section):
                doubts.column(column, f"may hold the {section.name} that the plugin {chosen} declares", section.name)
        for column, other in itertools.product(columns, self.problems[1:]):
            if column.meaning is None and read_own(column.title, _own_sections(other)):
                doubts.column(column, f"is data for the plugin {other.name}, which the plugin {chosen} cannot honour")


def _own_sections(problem: type[Problem]) -> list[Section]:
    """Those of ``Vrp`` itself are fields of its records, which have columns of their own."""
    usual = Vrp.sections if issubclass(problem, Vrp) else ()
    return [section for section in sections_of(problem) if section not in usual and section.holds is not object]


def _resembles(header: str, section: Section) -> bool:
    said, named = ({word.removesuffix("s") for word in words(text)} for text in (header, section.name))
    is_misspelt = bool(difflib.get_close_matches(key(header), [key(section.name)], cutoff=0.8))
    return is_misspelt or (named - {"vehicle"} or named) <= said

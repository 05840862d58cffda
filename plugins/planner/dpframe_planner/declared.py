"""The data that problems declare, as tables and requests both look for it."""

import difflib
import re
from collections.abc import Iterable

from dpframe import Problem, Section, sections_of
from dpframe_planner.tables.headers.words import key, words
from dpframe_vrp import Vrp


def own_sections(problems: Iterable[type[Problem]]) -> dict[Section, str]:
    """Each with the name of the first problem that has it. Those of ``Vrp`` itself are fields of its records, which
    have columns and keys of their own, unless a subclass declares one again."""
    found: dict[Section, str] = {}
    for problem in problems:
        usual = set(map(id, Vrp.sections if issubclass(problem, Vrp) else ()))
        for section in sections_of(problem):
            if id(section) not in usual and section.holds is not object:
                found.setdefault(section, problem.name)
    return found


def misspells(title: str, section: Section) -> bool:
    """For vehicles, ``batery`` also misspells ``vehicles_battery``."""
    names = {key(name) for name in (section.name, section.keyword, re.sub("^vehicles?_", "", section.name))}
    return bool(difflib.get_close_matches(key(title), names, cutoff=0.8))


def resembles(title: str, section: Section) -> bool:
    """Whether a header or a key misspells the section's name, or has all its words, as ``Type of goods`` does."""
    said, named = ({word.removesuffix("s") for word in words(text)} for text in (title, section.name))
    return misspells(title, section) or (named - {"vehicle"} or named) <= said

"""Draws a problem's own data from what its sections declare."""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from hypothesis import strategies as st

from dpframe.model.data.instance import Instance
from dpframe.model.data.sections import Section, sections_of
from dpframe.model.optional import as_field
from dpframe.model.problem import Problem

FEW, MANY = 2, 30
"""How far a number may lie above its section's least: as a category or an amount, and as a limit on a route."""


def own_data(problem: type[Problem], is_stop: Sequence[bool], vehicles: int = 0) -> st.SearchStrategy[dict[str, Any]]:
    """Keywords for the fields that the problem declares as sections and that have no value by default. They are for
    so many vehicles, and for nodes that are stops or not."""

    def fields(seed: int) -> dict[str, Any]:
        return {name: as_field(value) for name, value in drawn_sections(problem, is_stop, vehicles, seed).items()}

    return st.integers(0, 2**16).map(fields)


def drawn_sections(problem: type[Problem], is_stop: Sequence[bool], vehicles: int, seed: int) -> dict[str, Any]:
    """As ``Instance.extras`` holds them. If one has a structure that its declaration does not tell, none is drawn,
    since the others may refer to it."""
    rng, rows = np.random.default_rng(seed), {"instance": 1, "node": len(is_stop), "vehicle": vehicles}
    sections, columns = [each for each in sections_of(problem) if _lacks_value(problem, each)], {}
    if not all(rows.get(each.per) and each.width and each.holds != "node" for each in sections):
        return {}
    for section in sections:
        values = _rows(section, rows[section.per], rng)
        if section.per == "instance":
            columns[section.name] = values[0] if section.width == 1 else np.array(values[0])
        elif section.per == "vehicle":
            columns[section.name] = section.column(values)
        else:
            of_stops = [value if stop else None for value, stop in zip(values, is_stop, strict=True)]
            columns[section.name] = section.column(of_stops, range(len(is_stop)))
    return columns


def _lacks_value(problem: type[Problem], section: Section) -> bool:
    """A single number that defaults to None is a limit, which tightening sets."""
    field = attrs.fields_dict(problem).get(section.name)
    if field is None or section.name in attrs.fields_dict(Instance) or section.holds is object:
        return False
    return field.default is attrs.NOTHING or (field.default is None and section.per != "instance")


def _rows(section: Section, count: int, rng: np.random.Generator) -> list[Any]:
    """Each row rises, as a window must."""
    shape = count, section.width or 1
    if section.holds is bool or section.holds is str:
        table = rng.choice(np.array([False, True] if section.holds is bool else ["a", "b"]), shape)
    else:
        most = FEW if section.holds is int and section.per == "node" else rng.choice([FEW, MANY])
        table = np.ceil(max(section.least, 0)) + rng.integers(most + 1, size=shape)
    return [section.convert(row) for row in np.sort(table).tolist()]

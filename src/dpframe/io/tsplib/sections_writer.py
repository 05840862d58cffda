"""Writes the keys and sections that problems declare."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dpframe.errors import InputError
from dpframe.io.nodes import by_id, file_ids
from dpframe.io.tsplib.reader import KNOWN
from dpframe.model.data.instance import Instance
from dpframe.model.data.sections import Section
from dpframe.model.data.text import spell


def format_extras(instance: Instance) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The value of each key, and the lines of each section."""
    declared = {section.name: section for section in instance.sections if section.holds is not object}
    if others := [name for name in instance.extras if name not in declared]:
        cause = f"the plugin's instances have data of their own ({', '.join(others)}), for which a file has no place"
        raise InputError(f"{cause}; declare each as a dpframe.Section in the problem's sections")
    ids, order = file_ids(instance, first=1), by_id(instance)
    keys, sections = {}, {}
    for name, value in instance.extras.items():
        section = declared[name]
        rows, heading = _rows(section, _listed(value), ids), section.spellings[0]
        if section.per == "node" and len(rows) == instance.size:
            sections[heading] = [" ".join([str(ids[node]), *rows[node]]) for node in order]
        elif section.per == "vehicle" and len(rows) == instance.vehicles:
            sections[heading] = [" ".join([str(number), *row]) for number, row in enumerate(rows, 1)]
        elif section.per == "arc" and [len(row) for row in rows] == [instance.size] * instance.size:
            sections[heading] = [" ".join(rows[origin][target] for target in order) for origin in order]
        elif section.per == "line" and all(rows):
            sections[heading] = [" ".join(row) for row in rows] + (["-1"] if section.holds == "node" else [])
        elif len(rows) == 1 and section.keyword in set(section.spellings) - KNOWN:
            keys[section.keyword] = " ".join(rows[0])
        else:
            wanted = {"vehicle": f"each of the {instance.vehicles} vehicles", "line": "each line, none of them empty"}
            each = wanted.get(section.per, f"each of the {instance.size} nodes")
            raise InputError(f"expected the instance's {name} to have a row for {each}, got {len(rows)} rows")
    return keys, sections


def _listed(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_listed(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _rows(section: Section, value: Any, ids: Sequence[int]) -> list[list[str]]:
    rows = value if isinstance(value, list) and section.per != "instance" else [value]
    rows = [row if isinstance(row, list) else [row] for row in rows]
    for row in rows:
        if section.width not in (None, len(row)) and section.per != "arc":
            raise InputError(f"expected rows of {section.width} in the instance's {section.name}, got {row!r:.80}")
    return [[_word(section, each, ids) for each in row] for row in rows]


def _word(section: Section, value: Any, ids: Sequence[int]) -> str:
    """Only what would read back the same."""
    if section.holds is str:
        if isinstance(value, str) and value.split() == [value]:
            return value
    elif isinstance(value, int | float):
        if section.holds == "node":
            if value in range(len(ids)):
                return str(ids[int(value)])
        elif value >= section.least and (np.isfinite(value) or (section.unbounded and value > 0)):
            fits = value in (0, 1) if section.holds is bool else section.holds is float or value % 1 == 0
            if fits:
                return spell(value)
    keyword = section.spellings[0]
    raise InputError(f"the instance's {section.name} has the value {value!r:.80}, which {keyword} cannot hold")

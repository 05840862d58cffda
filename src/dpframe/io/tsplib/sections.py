"""Reads the keys and sections that problems declare."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from dpframe.io.formats import Source
from dpframe.io.tsplib.keywords import Document, words
from dpframe.model.data.instance import Array
from dpframe.model.data.sections import SUFFIX, TRUTHS, Section, sections_of
from dpframe.model.data.text import LARGEST, Line, Text
from dpframe.model.problem import Problem


def keywords_of(problem: type[Problem]) -> dict[str, Section]:
    """What it adds to the format, by each spelling."""
    written = [section for section in sections_of(problem) if section.holds is not object]
    return {spelling: section for section in written for spelling in section.spellings}


def choose_problem(document: Document, wanted: Collection[str], source: Source) -> type[Problem]:
    """The first that has all the ``wanted`` keywords: the user's choice, else one for the file's TYPE, else any."""
    kind = document.word("TYPE")
    ranked = sorted(source.problems, key=lambda cls: (cls is not source.plugin, kind not in cls.file_types))
    best = max(ranked, key=lambda cls: len(keywords_of(cls).keys() & wanted))
    if lacking := [name for name in wanted if name not in keywords_of(best)]:
        others = " and ".join(name for name in wanted if name not in lacking)
        raise document.error(f"no installed plugin honours {lacking[0]} together with {others}", lacking[0])
    return best


def read_sections(
    document: Document, given: Mapping[str, Section], ids: Sequence[int], vehicles: int | None
) -> tuple[dict[str, Any], dict[str, list[int]], int | None]:
    """The extras, the lines of their rows, and the number of vehicles. ``ids`` are in the order of the instance."""
    text, extras, places = document.text, {}, {}
    node_of = {id_: node for node, id_ in enumerate(ids)}
    for spelling, section in given.items():
        if {section.keyword, section.keyword + SUFFIX} <= document.starts.keys():
            raise document.error(f"expected {section.keyword} or {section.keyword}{SUFFIX}, got both", spelling)
        if spelling in document.keys:
            rows = [document.keys[spelling]] * (len(ids) if section.per == "node" else 1)
        elif section.per == "node":
            rows = _rows_by_id(document, spelling, ids, "node")
        elif section.per == "vehicle":
            vehicles = vehicles or max(len(document.rows(spelling)), 1)
            rows = _rows_by_id(document, spelling, range(1, vehicles + 1), "vehicle")
        elif section.per == "arc":
            extras[section.name] = _matrix(document, spelling, section, node_of)
            places[section.name] = [document.starts[spelling]]
            continue
        else:
            rows = _free_rows(document, spelling, section)
        values = _table(text, rows, spelling, section, node_of)
        if section.per == "instance":
            values = values[0].item() if section.width == 1 else values[0]
        extras[section.name] = values
        places[section.name] = [number for number, _ in rows] or [document.starts[spelling]]
    return extras, places, vehicles


def _rows_by_id(document: Document, name: str, ids: Sequence[int], thing: str) -> list[Line]:
    """The lines in the order of ``ids``, without the id."""
    rows = document.rows_by_id(name, len(ids), thing)
    expected = f"expected the id of a {thing} ({min(ids)} to {max(ids)}) in {name}"
    document.text.require(np.isin(list(rows), ids), list(rows.values()), expected)
    return [(number, "".join(line.split(None, 1)[1:])) for number, line in map(rows.__getitem__, ids)]


def _free_rows(document: Document, name: str, section: Section) -> list[Line]:
    """A closing -1 is dropped where it cannot be a row."""
    if section.holds == "node" or section.least >= 0:
        lines = document.list_section(name)
    else:
        lines = document.rows(name) if section.width not in (1, None) else document.sections[name]
    return words(lines) if section.width == 1 else lines


def _matrix(document: Document, name: str, section: Section, node_of: Mapping[int, int]) -> Array:
    values, size = _values(document.text, document.sections[name], name, section, node_of), len(node_of)
    if len(values) != size**2:
        raise document.error(f"expected {size} x {size} values in {name}, got {len(values)}", name, at_end=True)
    rows = np.argsort(np.argsort(list(node_of)))
    return values.reshape(size, size)[np.ix_(rows, rows)]


def _table(text: Text, rows: list[Line], name: str, section: Section, node_of: Mapping[int, int]) -> Any:
    widths, values = [len(row.split()) for _, row in rows], _values(text, rows, name, section, node_of)
    if section.width is None:
        return tuple(np.split(values, np.cumsum(widths)[:-1])) if rows else ()
    each = "" if section.per == "instance" else f" for each {section.per}"
    expected = f"expected {section.width} {'value' if section.width == 1 else 'values'}{each} in {name}"
    text.require([width == section.width for width in widths], rows, expected)
    return values if section.width == 1 else values.reshape(-1, section.width)


def _values(text: Text, rows: list[Line], name: str, section: Section, node_of: Mapping[int, int]) -> Array:
    def require(holds: Array | list[bool], expected: str = section.expected) -> None:
        if not np.all(holds):
            text.require(holds, words(rows), f"expected {expected} in {name}")

    if section.holds is str:
        return np.array([word for _, word in words(rows)], str)
    if section.holds is bool:
        truths = [TRUTHS.get(word.lower()) for _, word in words(rows)]
        require([truth is not None for truth in truths])
        return np.array(truths, bool)
    values = text.numbers(rows, unbounded=section.unbounded and section.holds is float)
    if section.holds == "node":
        require(np.isin(values, list(node_of)), f"{section.expected} ({min(node_of)} to {max(node_of)})")
        return np.array([node_of[id_] for id_ in values.tolist()], np.int64)
    if section.holds is int:
        require((values % 1 == 0) & (values >= section.least))
        return values.astype(np.int64)
    require(values >= section.least)
    return np.where(values < LARGEST, values, np.inf)

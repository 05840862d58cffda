"""Reads the keys and sections that problems declare."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from dpframe.io.tsplib.keywords import Document, words
from dpframe.io.tsplib.nodes import node_lines
from dpframe.model.data.instance import Array
from dpframe.model.data.sections import SUFFIX, TRUTHS, Section
from dpframe.model.data.text import LARGEST, Line, Text


class Dialect(NamedTuple):
    """What one problem adds to the format."""

    sections: Sequence[Section]
    file_types: Collection[str] = ()
    roundings: Mapping[str, str] = {}
    named: bool = False
    """Whether the user asked for this problem."""
    sequencing: bool = False

    @property
    def by_spelling(self) -> dict[str, Section]:
        written = [section for section in self.sections if section.holds is not object]
        return {spelling: section for section in written for spelling in section.spellings}


def choose_dialect(document: Document, wanted: Collection[str], dialects: Sequence[Dialect]) -> Dialect:
    """The first that has all the ``wanted`` keywords: the user's choice, else one for the file's TYPE, else any."""
    kind = document.word("TYPE")
    ranked = sorted(dialects, key=lambda dialect: (not dialect.named, kind not in dialect.file_types))
    best = max(ranked, key=lambda dialect: len(dialect.by_spelling.keys() & wanted))
    if lacking := set(wanted) - best.by_spelling.keys():
        name = min(lacking, key=document.starts.__getitem__)
        others = " and ".join(each for each in wanted if each in best.by_spelling)
        raise document.text.error(f"no installed plugin honours {name} together with {others}", document.starts[name])
    return best


def read_sections(
    document: Document, given: Mapping[str, Section], ids: Sequence[int], vehicles: int | None
) -> tuple[dict[str, Any], dict[str, list[int]], int | None]:
    """The extras, the lines of their rows, and the number of vehicles. ``ids`` are in the order of the instance."""
    text, extras, places = document.text, {}, {}
    node_of = {id_: node for node, id_ in enumerate(ids)}
    for spelling, section in given.items():
        if {section.keyword, section.keyword + SUFFIX} <= document.starts.keys():
            cause = f"expected {section.keyword} or {section.keyword}{SUFFIX}, got both"
            raise text.error(cause, document.starts[spelling])
        if spelling in document.keys:
            rows = [document.keys[spelling]] * (len(ids) if section.per == "node" else 1)
        elif section.per == "node":
            rows = _rows_by_id(document, spelling, ids, "node", f"DIMENSION is {len(ids)}")
        elif section.per == "vehicle":
            vehicles = vehicles or max(len(node_lines(document, spelling)), 1)
            fleet = range(1, vehicles + 1)
            rows = _rows_by_id(document, spelling, fleet, "vehicle", f"there are {vehicles} vehicles")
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


def _rows_by_id(document: Document, name: str, ids: Sequence[int], thing: str, stated: str) -> list[Line]:
    """The lines in the order of ``ids``, without the id."""
    text, lines = document.text, node_lines(document, name)
    if len(lines) != len(ids):
        hint = "; is the file truncated?" if len(lines) < len(ids) else ""
        cause = f"{stated}, but {name} has {len(lines)} lines{hint}"
        raise text.error(cause, lines[-1][0] if lines else document.starts[name])
    heads = text.numbers([(number, line.split(None, 1)[0]) for number, line in lines])
    text.require(np.isin(heads, ids), lines, f"expected the id of a {thing} ({min(ids)} to {max(ids)}) in {name}")
    rows: dict[int, Line] = {}
    for id_, (number, line) in zip(map(int, heads), lines, strict=True):
        if id_ in rows:
            raise text.error(f"{thing} {id_} is repeated; it is first given on line {rows[id_][0]}", number)
        rows[id_] = number, "".join(line.split(None, 1)[1:])
    return [rows[id_] for id_ in ids]


def _free_rows(document: Document, name: str, section: Section) -> list[Line]:
    """A closing -1 is dropped where it cannot be a row."""
    if section.holds == "node" or section.least >= 0:
        lines = document.list_section(name)
    else:
        lines = node_lines(document, name) if section.width not in (1, None) else document.sections[name]
    return words(lines) if section.width == 1 else lines


def _matrix(document: Document, name: str, section: Section, node_of: Mapping[int, int]) -> Array:
    lines, size = document.sections[name], len(node_of)
    values = _values(document.text, lines, name, section, node_of)
    if len(values) != size**2:
        cause = f"expected {size} x {size} values in {name}, got {len(values)}"
        raise document.text.error(cause, lines[-1][0] if lines else document.starts[name])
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

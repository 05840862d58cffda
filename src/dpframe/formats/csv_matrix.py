"""Reads a square CSV of distances from each row to each column, with or without labels."""

from __future__ import annotations

import itertools
import re
import unicodedata

import numpy as np

from dpframe.formats.csv_cells import DELIMITERS, TITLE_ROWS, Notation, Row, refuse_totals, rows
from dpframe.formats.nodes import depot_first, reorder
from dpframe.formats.text import Line, Text
from dpframe.instance import Array, Instance

_NUMERIC = re.compile(r"[+-]?([\d.,][\d.,'\s]*(e[+-]?\d+)?|inf|infinity|nan)", re.IGNORECASE)


def read_csv_matrix(text: Text, rounding: str) -> Instance | None:
    # Commas come last, because a file with any other delimiter may have them in its numbers.
    delimiter = next((mark for mark in reversed(DELIMITERS) if _looks_like_matrix(text, mark)), None)
    if delimiter is None:
        return None
    header, labels, body = _split(text, _table(text, delimiter))
    refuse_totals(text, labels[-1:])
    names = [word for _, word in labels] or header
    places = labels or [(body[0][0] - 1, word) for word in header]
    keys = [_key(name) for name in names]
    last = {key: position for position, key in enumerate(keys)}
    text.require([last[key] == position for position, key in enumerate(keys)], places, "expected a distinct label")
    if header and labels:
        column_of = {_key(name): column for column, name in enumerate(header)}
        text.require([key in column_of for key in keys], labels, "expected a label that the header has too")
        body = [(number, [cells[column_of[key]] for key in keys]) for number, cells in body]
    elif len({cells[row] for row, (_, cells) in enumerate(body)}) > 1:
        # Three rows of id, x and y are square too.
        raise text.error("expected x and y columns, or a matrix with one value all along its diagonal", body[0][0])
    distance = _distances(text, delimiter, body)
    if names and all(re.fullmatch(r"[0-9]{1,14}", name) for name in names):
        ids = text.node_ids(places)
        return reorder(Instance(distance, ids=tuple(ids)), depot_first(ids, 0))
    return Instance(distance, names=tuple(names) or None)


def _key(label: str) -> str:
    return unicodedata.normalize("NFC", label).casefold()


def _looks_like_matrix(text: Text, delimiter: str) -> bool:
    """Whether two neighbouring rows have only numbers after their first filled cell."""
    head = itertools.islice(rows(text, delimiter, strict=False), TITLE_ROWS)
    filled = ([cell for cell in cells if cell not in ("", "-")] for _, cells in head)
    numeric = (len(cells) > 1 and all(map(_NUMERIC.fullmatch, cells[1:])) for cells in filled)
    return any(one and other for one, other in itertools.pairwise(numeric))


def _table(text: Text, delimiter: str) -> list[Row]:
    """The rows below any title, without the empty columns on either side."""
    table: list[Row] = []
    for number, cells in itertools.dropwhile(lambda row: sum(map(bool, row[1])) < 2, rows(text, delimiter)):
        if not table:
            text.node_count((number, str(max(2, sum(map(bool, cells)) - 1))))
        table.append((number, cells))
    left = min(next(column for column, cell in enumerate(cells) if cell) for _, cells in table)
    right = max(len(cells) - next(gap for gap, cell in enumerate(reversed(cells)) if cell) for _, cells in table)
    return [(number, cells[left:right] + [""] * (right - len(cells))) for number, cells in table]


def _split(text: Text, table: list[Row]) -> tuple[list[str], list[Line], list[Row]]:
    """The labels of the columns, those of the rows, and the square of distances."""
    (_, top), width = table[0], len(table[0][1])
    side = [cells[0] for _, cells in table[1:]]
    has_header = not all(cell in ("", "-") or _NUMERIC.fullmatch(cell) for cell in top[1:])
    has_labels = not all(cell in ("", "-") or _NUMERIC.fullmatch(cell) for cell in side)
    if not has_header and not has_labels:
        # Labels that are numbers show in a corner that is neither a number nor like the rest of the diagonal.
        has_labels = not _NUMERIC.fullmatch(top[0]) and top[0] != table[1][1][1]
        has_header = has_labels or (len(table) == width + 1 and _counts_up(top))
        if not top[0] and not has_labels and _counts_up(top[1:]) and top[1:] == side:
            raise text.error("the first row could be labels or distances; fill the diagonal with 0", table[0][0])
    body = [(number, cells[has_labels:]) for number, cells in table[has_header:]]
    if len(body) != width - has_labels:
        raise text.error(
            "expected a header with x and y or latitude and longitude, or a square distance matrix; "
            f"got {len(body)} rows of {width - has_labels} numbers",
            table[-1][0],
        )
    text.node_count((table[0][0], str(len(body))))
    labels = [(number, cells[0]) for number, cells in table[has_header:]] if has_labels else []
    return top[has_labels:] if has_header else [], labels, body


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(first + column) for column in range(len(cells))] for first in (0, 1))


def _distances(text: Text, delimiter: str, body: list[Row]) -> Array:
    for row, (number, cells) in enumerate(body):
        cells[row] = "0"
        if "" in cells:
            cause = f"distance {cells.index('') + 1} of {len(cells)} is empty; write inf to forbid an arc"
            raise text.error(cause, number)
    # A matrix repeats few spellings, and each is worked out once.
    line_of = {cell: number for number, cells in reversed(body) for cell in cells}
    spellings = sorted((number, cell) for cell, number in line_of.items())
    notation = Notation.of(text, delimiter, spellings)
    values = text.numbers([(cell[0], notation.plain(cell)) for cell in spellings], unbounded=True)
    text.require(values >= 0, spellings, "expected a distance of 0 or more, or inf to forbid an arc")
    value_of = dict(zip((cell for _, cell in spellings), values.tolist(), strict=True))
    return np.array([[value_of[cell] for cell in cells] for _, cells in body])

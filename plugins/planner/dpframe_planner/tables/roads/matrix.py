"""Reads a CSV of distances from each row to each column: a square or one half of it, with or without labels."""

import itertools
import re

import numpy as np

from dpframe import Instance, Text
from dpframe.io import Array, Line, depot_first, fill_half_of_zeros, reorder
from dpframe_planner.tables.cells.rows import DELIMITERS, TITLE_ROWS, Notation, Row, refuse_totals, rows
from dpframe_planner.tables.headers.words import AROUND_DEPOTS, DEPOTS, label_key, words
from dpframe_planner.tables.roads.triangle import NUMERIC, ZERO, counts_up, is_blank, whole_table


def labelled_matrix(text: Text) -> tuple[list[str], Array, list[str]] | None:
    """The labels if there are any, the matrix in the order of its rows, and notices."""
    found = _find(text)
    return found and ([word for _, word in found[1]], *_distances(text, found[0], found[2]))


def looks_like_matrix(text: Text) -> bool:
    """Whether it has about as many rows as columns, and these are filled with numbers."""
    table = [cells for _, cells in rows(text, ",", strict=False) if sum(map(bool, cells)) > 1]
    return len(table) > 2 and abs(len(table) - sum(map(bool, table[-1]))) <= 1 and _has_rows_of_numbers(text, ",")


def _find(text: Text) -> tuple[str, list[Line], list[Row]] | None:
    # Commas come last, because a file with any other delimiter may have them in its numbers.
    for delimiter in reversed(DELIMITERS):
        if found := _triangle(text, delimiter) or _square(text, delimiter):
            return delimiter, *found
    return None


def read_matrix(text: Text) -> Instance | None:
    if (found := _find(text)) is None:
        return None
    delimiter, labels, body = found
    names, ids, depot = [word for _, word in labels], list(range(len(body))), 0
    distance, notices = _distances(text, delimiter, body)
    if names and all(re.fullmatch(r"[0-9]{1,14}", name) for name in names):
        names, ids = [], text.node_ids(labels)
    elif depots := [row for row, name in enumerate(names) if _is_depot(name)]:
        depot, *others = depots
        if others:
            cause = f"{names[depot]!r} and {names[others[0]]!r} are both named like depots"
            advice = "rename one if it is a stop, or give this matrix as --distances"
            raise text.error(f"{cause}; {advice}, beside tables of stops and vehicles", labels[others[0]][0])
        if depot:
            notices.append(f"{names[depot]!r} is the depot, as its name says")
    instance = Instance(distance, ids=tuple(ids), names=tuple(names) or None, notices=tuple(notices))
    return reorder(instance.evolve(numbered_by_row=bool(names)), depot_first(ids, depot))


def _is_depot(name: str) -> bool:
    """As ``Depot`` and ``Main depot 2`` are."""
    return "".join(word for word in words(name) if word not in AROUND_DEPOTS).strip("0123456789") in DEPOTS


def _triangle(text: Text, delimiter: str) -> tuple[list[Line], list[Row]] | None:
    """The labels and the square of cells, if the file gives one half."""
    head = itertools.islice(rows(text, delimiter, strict=False), TITLE_ROWS)
    counts = [sum(bool(NUMERIC.fullmatch(cell)) for cell in cells if not is_blank(cell)) for _, cells in head]
    if not any(abs(one - other) == 1 for one, other in itertools.pairwise(counts)):
        return None
    filled = [row for row in rows(text, delimiter, strict=False) if not all(map(is_blank, row[1]))]
    if (found := whole_table(text, _without_empty_columns(filled))) is None:
        return None
    names, body = found
    labels = [(number, name) for (number, _), name in zip(body, names, strict=False)]
    _check_labels(text, labels)
    return labels, body


def _square(text: Text, delimiter: str) -> tuple[list[Line], list[Row]] | None:
    """The labels, and the square of cells with its columns in the order of its rows."""
    if not _has_rows_of_numbers(text, delimiter):
        return None
    header, labels, body = _split(text, _table(text, delimiter))
    places = labels or [(body[0][0] - 1, word) for word in header]
    refuse_totals(text, labels[-1:])
    _check_labels(text, places)
    if header and labels:
        keys = [label_key(name) for _, name in labels]
        column_of = {label_key(name): column for column, name in enumerate(header)}
        text.require([key in column_of for key in keys], labels, "expected a label that the header has too")
        body = [(number, [cells[column_of[key]] for key in keys]) for number, cells in body]
    elif len({"0" if ZERO.fullmatch(cells[row]) else cells[row] for row, (_, cells) in enumerate(body)}) > 1:
        # Three rows of id, x and y are square too.
        raise text.error("expected x and y columns, or a matrix with one value all along its diagonal", body[0][0])
    return places, body


def _check_labels(text: Text, labels: list[Line]) -> None:
    keys = [label_key(name) for _, name in labels]
    last = {key: position for position, key in enumerate(keys)}
    text.require([last[key] == position for position, key in enumerate(keys)], labels, "expected a distinct label")


def _has_rows_of_numbers(text: Text, delimiter: str) -> bool:
    """Whether two neighbouring rows have only numbers after their first filled cell."""
    head = itertools.islice(rows(text, delimiter, strict=False), TITLE_ROWS)
    filled = ([cell for cell in cells if not is_blank(cell)] for _, cells in head)
    numeric = (len(cells) > 1 and all(map(NUMERIC.fullmatch, cells[1:])) for cells in filled)
    return any(one and other for one, other in itertools.pairwise(numeric))


def _table(text: Text, delimiter: str) -> list[Row]:
    """The rows below any title, without the empty columns."""
    table: list[Row] = []
    for number, cells in itertools.dropwhile(_is_title, rows(text, delimiter)):
        if not table:
            text.node_count((number, str(max(2, sum(map(bool, cells)) - 1))))
        table.append((number, cells))
    table = _without_empty_columns(table)
    width = max(len(cells) for _, cells in table)
    return [(number, cells + [""] * (width - len(cells))) for number, cells in table]


def _is_title(row: Row) -> bool:
    """A cell on its own, unless it is the zero at the tip of a triangle."""
    filled = [cell for cell in row[1] if cell]
    return len(filled) < 2 and not ZERO.fullmatch(filled[0])


def _without_empty_columns(table: list[Row]) -> list[Row]:
    used = [any(column) for column in itertools.zip_longest(*(cells for _, cells in table))]
    return [(number, list(itertools.compress(cells, used))) for number, cells in table]


def _split(text: Text, table: list[Row]) -> tuple[list[str], list[Line], list[Row]]:
    """The labels of the columns, those of the rows, and the square of distances."""
    (_, top), width = table[0], len(table[0][1])
    side = [cells[0] for _, cells in table[1:]]
    has_header = not all(is_blank(cell) or NUMERIC.fullmatch(cell) for cell in top[1:])
    has_labels = not all(is_blank(cell) or NUMERIC.fullmatch(cell) for cell in side)
    if not has_header and not has_labels:
        # Labels that are numbers show in a corner that is neither a number nor like the rest of the diagonal.
        has_labels = not NUMERIC.fullmatch(top[0]) and top[0] != table[1][1][1]
        has_header = has_labels or (len(table) == width + 1 and counts_up(top))
        if not top[0] and not has_labels and counts_up(top[1:]) and top[1:] == side:
            raise text.error("the first row could be labels or distances; fill the diagonal with 0", table[0][0])
    body = [(number, cells[has_labels:]) for number, cells in table[has_header:]]
    if len(body) != width - has_labels:
        rim = [(table[0][0], cell) for cell in top[1:]] + [(number, cells[0]) for number, cells in table[1:]]
        numeric = [is_blank(cell) or bool(NUMERIC.fullmatch(cell)) for _, cell in rim]
        if len(table) == width > 2 and numeric.count(False) == 1:
            text.require(numeric, rim, "expected a distance")
        raise text.error(
            "expected a header with x and y or latitude and longitude, or a square distance matrix; "
            f"got {len(body)} rows of {width - has_labels} numbers",
            table[-1][0],
        )
    text.node_count((table[0][0], str(len(body))))
    labels = [(number, cells[0]) for number, cells in table[has_header:]] if has_labels else []
    return top[has_labels:] if has_header else [], labels, body


def _distances(text: Text, delimiter: str, body: list[Row]) -> tuple[Array, list[str]]:
    """The matrix, and a notice if half of it had to be filled in."""
    for row, (_, cells) in enumerate(body):
        cells[row] = "0"
    # A matrix repeats few spellings, and each is worked out once.
    line_of = {cell: number for number, cells in reversed(body) for cell in cells}
    spellings = sorted((number, cell) for cell, number in line_of.items() if not is_blank(cell))
    notation = Notation.of(text, delimiter, spellings)
    values = text.numbers([(cell[0], notation.plain(cell)) for cell in spellings], unbounded=True)
    text.require(values >= 0, spellings, "expected a distance of 0 or more, or inf to forbid an arc")
    value_of = dict(zip((cell for _, cell in spellings), values.tolist(), strict=True))
    matrix = np.array([[value_of.get(cell, np.nan) for cell in cells] for _, cells in body])
    if not (blank := np.isnan(matrix)).any():
        return fill_half_of_zeros(matrix, "if they are distances, use a TSPLIB file of TYPE ATSP")
    matrix[blank] = 0
    # Either the blanks leave each pair given once, or they stand among the zeros of the half that is not used.
    once = np.count_nonzero(blank != blank.T) == blank.size - len(blank)
    above = np.triu(matrix).any()
    unused = np.tri(len(matrix), dtype=bool) if above else np.tri(len(matrix), dtype=bool).T
    if not once and (matrix[unused].any() or (blank & ~unused).any()):
        lost = blank & (matrix.T == 0)
        row, column = np.argwhere(lost if lost.any() else blank)[0]
        cause = f"distance {column + 1} of {len(body)} is empty; fill it in, or write inf if the arc is forbidden"
        raise text.error(cause, body[row][0])
    return matrix + matrix.T, [f"the file gives one half of a matrix of {len(body)} nodes, which is read as symmetric"]

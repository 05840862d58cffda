"""Reads a CSV of distances from each row to each column: a square or one half of it, with or without labels."""

import itertools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dpframe import Instance, Text
from dpframe.io import Array, Line, depot_first, fill_half_of_zeros, reorder
from dpframe_planner.tables.cells.rows import DELIMITERS, Notation, Row, head, refuse_totals, rows
from dpframe_planner.tables.headers.words import AROUND_DEPOTS, DEPOTS, label_key, words

NAME_COORDINATES = (
    "in a table of stops, --column HEADER=x --column HEADER=y names the coordinates, or =latitude and =longitude"
)
_NUMERIC = re.compile(r"[+-]?([\d.,][\d.,'\s]*(e[+-]?\d+)?|inf|infinity|nan)", re.IGNORECASE)
_BLANKS = frozenset(["", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan"])
_ZERO = re.compile(r"[+-]?(0+[.,]?0*|[.,]0+)(e[+-]?\d+)?", re.IGNORECASE)
# What people write on a diagonal: zero, or more than any distance.
_DIAGONAL = re.compile(rf"{_ZERO.pattern}|inf|infinity|9{{4,}}([.,]0*)?|10{{6,}}|1(\.0*)?e\+?(0?[6-9]|[1-9]\d)", re.I)


def _is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def counts_up(cells: list[str]) -> bool:
    return any(cells == [str(first + column) for column in range(len(cells))] for first in (0, 1))


def read_matrix(text: Text) -> Instance | None:
    if (found := find_matrix(text)) is None:
        return None
    labels, distance, notices = found
    names, ids, depot = [word for _, word in labels], list(range(len(distance))), 0
    cores = ("".join(word for word in words(name) if word not in AROUND_DEPOTS).strip("0123456789") for name in names)
    if names and all(re.fullmatch(r"[0-9]{1,14}", name) for name in names):
        names, ids = [], text.node_ids(labels)
    elif depots := [row for row, core in enumerate(cores) if core in DEPOTS]:
        depot, *others = depots
        if others:
            cause = f"{names[depot]!r} and {names[others[0]]!r} are both named like depots"
            advice = "rename one if it is a stop, or give this matrix as --distances"
            raise text.error(f"{cause}; {advice}, beside tables of stops and vehicles", labels[others[0]][0])
        if depot:
            notices.append(f"{names[depot]!r} is the depot, as its name says")
    instance = Instance(distance, ids=tuple(ids), names=tuple(names) or None, notices=tuple(notices))
    return reorder(instance.evolve(numbered_by_row=bool(names)), depot_first(ids, depot))


def looks_like_matrix(text: Text) -> bool:
    """Whether it has about as many rows as columns, and these are filled with numbers."""
    table = [cells for _, cells in rows(text, ",", strict=False) if sum(map(bool, cells)) > 1]
    return len(table) > 2 and abs(len(table) - sum(map(bool, table[-1]))) <= 1 and _has_numbers(head(text, ","))


def find_matrix(
    text: Text, respell: Callable[[Row], Row] = lambda row: row
) -> tuple[list[Line], Array, list[str]] | None:
    """The labels if there are any, the matrix in the order of its rows, and notices."""
    # Commas come last, because a file with any other delimiter may have them in its numbers.
    for delimiter in reversed(DELIMITERS):
        top = list(map(respell, head(text, delimiter)))
        for is_likely, read in ((_has_steps, _triangle), (_has_numbers, _square)):
            if is_likely(top) and (found := read(text, map(respell, rows(text, delimiter)))):
                return found[0], *_distances(text, delimiter, found[1])
    return None


def _has_steps(table: list[Row]) -> bool:
    """Whether a row has one number more than its neighbour."""
    counts = [sum(bool(_NUMERIC.fullmatch(cell)) for cell in cells if not _is_blank(cell)) for _, cells in table]
    return any(abs(one - other) == 1 for one, other in itertools.pairwise(counts))


def _has_numbers(table: list[Row]) -> bool:
    """Whether two neighbouring rows have only numbers after their first filled cell."""
    filled = ([cell for cell in cells if not _is_blank(cell)] for _, cells in table)
    numeric = (len(cells) > 1 and all(map(_NUMERIC.fullmatch, cells[1:])) for cells in filled)
    return any(one and other for one, other in itertools.pairwise(numeric))


def _trimmed(table: list[Row]) -> list[Row]:
    """With rows of one length, and without the empty columns."""
    used = [any(column) for column in itertools.zip_longest(*(cells for _, cells in table))]
    return [(number, list(itertools.compress(cells + [""] * len(used), used))) for number, cells in table]


def _distinct(text: Text, labels: list[Line]) -> list[Line]:
    last = {label_key(name): place for place, (_, name) in enumerate(labels)}
    once = [last[label_key(name)] == place for place, (_, name) in enumerate(labels)]
    text.require(once, labels, "expected a distinct label")
    return labels


def _square(text: Text, lines: Iterator[Row]) -> tuple[list[Line], list[Row]]:
    """The labels, and the square of cells with its columns in the order of its rows."""
    # A cell on its own is a title, unless it is the zero at the tip of a triangle.
    first = next(row for row in lines if sum(map(bool, row[1])) > 1 or any(map(_ZERO.fullmatch, row[1])))
    text.node_count((first[0], str(max(2, sum(map(bool, first[1])) - 1))))
    header, labels, body = _split(text, _trimmed([first, *lines]))
    refuse_totals(text, labels[-1:])
    places = _distinct(text, labels or [(body[0][0] - 1, word) for word in header])
    if header and labels:
        keys = [label_key(name) for _, name in labels]
        column_of = {label_key(name): column for column, name in enumerate(header)}
        text.require([key in column_of for key in keys], labels, "expected a label that the header has too")
        body = [(number, [cells[column_of[key]] for key in keys]) for number, cells in body]
    elif len({"0" if _ZERO.fullmatch(cells[row]) else cells[row] for row, (_, cells) in enumerate(body)}) > 1:
        # Three rows of id, x and y are square too.
        cause = "expected x and y columns, or a matrix with one value all along its diagonal"
        raise text.error(f"{cause}; {NAME_COORDINATES}", body[0][0])
    return places, body


def _split(text: Text, table: list[Row]) -> tuple[list[str], list[Line], list[Row]]:
    """The labels of the columns, those of the rows, and the square of distances."""
    (number, top), width = table[0], len(table[0][1])
    rim = [(number, cell) for cell in top[1:]] + [(line, cells[0]) for line, cells in table[1:]]
    numeric = [_is_blank(cell) or bool(_NUMERIC.fullmatch(cell)) for _, cell in rim]
    has_header, has_labels = not all(numeric[: width - 1]), not all(numeric[width - 1 :])
    if all(numeric):
        # Labels that are numbers show in a corner that is neither a number nor like the rest of the diagonal.
        has_labels = not _NUMERIC.fullmatch(top[0]) and top[0] != table[1][1][1]
        has_header = has_labels or (len(table) == width + 1 and counts_up(top))
        if not top[0] and not has_labels and counts_up(top[1:]) and top[1:] == [cell for _, cell in rim[width - 1 :]]:
            raise text.error("the first row could be labels or distances; fill the diagonal with 0", number)
    body = [(line, cells[has_labels:]) for line, cells in table[has_header:]]
    if len(body) != width - has_labels:
        if len(table) == width > 2 and numeric.count(False) == 1:
            text.require(numeric, rim, "expected a distance")
        expected = "expected a header with x and y or latitude and longitude, or a square distance matrix"
        got = f"{len(body)} rows of {width - has_labels} numbers"
        raise text.error(f"{expected}; got {got}; {NAME_COORDINATES}", table[-1][0])
    text.node_count((number, str(len(body))))
    labels = [(line, cells[0]) for line, cells in table[has_header:] if has_labels]
    return top[has_labels:] if has_header else [], labels, body


class _Step(NamedTuple):
    """One row of a triangle."""

    number: int
    label: str
    columns: list[int]
    values: list[str]


def _triangle(text: Text, lines: Iterator[Row]) -> tuple[list[Line], list[Row]] | None:
    """Like ``_square``, if the rows end in a triangle of numbers: the upper or the lower one, with its diagonal or
    without."""
    table = _trimmed([row for row in lines if not all(map(_is_blank, row[1]))])
    shapes = itertools.product((True, False), repeat=2)
    return next(filter(None, (_half(text, table, labelled=labelled, lower=lower) for labelled, lower in shapes)), None)


def _half(text: Text, table: list[Row], *, labelled: bool, lower: bool) -> tuple[list[Line], list[Row]] | None:
    steps = _staircase(table, labelled=labelled, lower=lower)
    filled = [step for step in steps if step.values]
    # The upper one may lean to either side.
    if len(filled) < 2 or all(len({step.columns[side] for step in filled}) > 1 for side in ([0] if lower else [0, -1])):
        return None
    edge = [(step.number, step.values[-lower]) for step in filled]
    on_diagonal = [bool(_DIAGONAL.fullmatch(cell)) for _, cell in edge]
    if (diagonal := all(on_diagonal)) and lower:
        # Above a diagonal, a word on its own is a title.
        steps = filled
    above = [[cell for cell in cells if cell] for _, cells in table[: len(table) - len(steps)]]
    header = above.pop() if above and len(above[-1]) > 1 else []
    if any(len(cells) > 1 or _NUMERIC.fullmatch(cells[0]) for cells in above):
        return None
    labels, size = [step.label for step in steps if labelled], len(filled) + (not diagonal)
    # Without a header, numbers in the first column pass for labels only if they count the rows of a sure triangle.
    if not header and any(map(_NUMERIC.fullmatch, labels)) and not (diagonal and counts_up(labels)):
        return None
    if (names := _names(header, labels, size, lower=lower)) is None:
        return None
    if not diagonal and not names:
        # Then it looks like a smaller triangle that has a diagonal or labels.
        if 2 * sum(on_diagonal) > len(edge):
            text.require(on_diagonal, edge, "expected 0 all along the diagonal")
        if size > 3 and counts_up([step.values[0] for step in filled] if lower else filled[0].values):
            cause = f"the first {'column' if lower else 'row'} could be labels or distances; fill the diagonal with 0"
            raise text.error(cause, filled[0].number)
    if not diagonal:
        filled = [filled[0]._replace(values=[]), *filled] if lower else [*filled, filled[-1]._replace(values=[])]
    text.node_count((filled[-1].number, str(size)))
    blanks = [""] * size
    body = [
        (step.number, (step.values + blanks)[:size] if lower else (blanks + step.values)[-size:]) for step in filled
    ]
    return _distinct(text, [(step.number, name) for step, name in zip(filled, names, strict=False)]), body


def _staircase(table: list[Row], *, labelled: bool, lower: bool) -> list[_Step]:
    """The last rows, as far as each has one number more (lower) or fewer (upper) than the one above it."""
    steps: list[_Step] = []
    for number, cells in reversed(table):
        first = next(column for column, cell in enumerate(cells) if cell)
        columns = [column for column in range(first + labelled, len(cells)) if not _is_blank(cells[column])]
        values = cells[columns[0] : columns[-1] + 1] if columns else []
        wanted = len(steps[0].values) + (-1 if lower else 1) if steps else len(values)
        if not len(columns) == len(values) == wanted or not all(map(_NUMERIC.fullmatch, values)):
            break
        steps.insert(0, _Step(number, cells[first], columns, values))
    return steps if steps and len(steps[0 if lower else -1].values) <= 1 else []


def _names(header: list[str], labels: list[str], size: int, *, lower: bool) -> list[str] | None:
    """The name of each node, or None if the labels do not fit. A row or a column without values may be left out."""
    if not header:
        return labels if len(labels) in (0, size) else None
    if not labels:
        return header if len(header) == size else None
    for columns in (header, header[1:]):
        names = labels if len(labels) == size else [columns[0], *labels] if lower else [*labels, columns[-1]]
        keys = [label_key(name) for name in names]
        if len(names) == size and list(map(label_key, columns)) in (keys, keys[:-1] if lower else keys[1:]):
            return names
    return None


def _distances(text: Text, delimiter: str, body: list[Row]) -> tuple[Array, list[str]]:
    """The matrix, and a notice if half of it had to be filled in."""
    for row, (_, cells) in enumerate(body):
        cells[row] = "0"
    # A matrix repeats few spellings, and each is worked out once.
    line_of = {cell: number for number, cells in reversed(body) for cell in cells}
    spellings = sorted((number, cell) for cell, number in line_of.items() if not _is_blank(cell))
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

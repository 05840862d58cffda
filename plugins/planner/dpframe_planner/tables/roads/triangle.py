"""Finds one half of a symmetric matrix in a CSV, and writes it out as the whole table."""

import itertools
import re
from typing import NamedTuple

from dpframe import Text
from dpframe_planner.tables.cells.rows import Row
from dpframe_planner.tables.headers.words import label_key

NUMERIC = re.compile(r"[+-]?([\d.,][\d.,'\s]*(e[+-]?\d+)?|inf|infinity|nan)", re.IGNORECASE)

_BLANKS = frozenset(["", "-", "--", "\u2013", "\u2014", "na", "n/a", "#n/a", "nan"])
ZERO = re.compile(r"[+-]?(0+[.,]?0*|[.,]0+)(e[+-]?\d+)?", re.IGNORECASE)
# What people write on a diagonal: zero, or more than any distance.
_DIAGONAL = re.compile(rf"{ZERO.pattern}|inf|infinity|9{{4,}}([.,]0*)?|10{{6,}}|1(\.0*)?e\+?(0?[6-9]|[1-9]\d)", re.I)


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def counts_up(cells: list[str]) -> bool:
    return any(cells == [str(first + column) for column in range(len(cells))] for first in (0, 1))


class _Step(NamedTuple):
    """One row of a triangle."""

    number: int
    label: str
    start: int
    """The column of the first value."""
    values: list[str]


def whole_table(text: Text, rows: list[Row]) -> tuple[list[str], list[Row]] | None:
    """The names, if any, and the square of cells, or None unless ``rows`` end in a triangle of numbers.

    The triangle may be the upper or the lower one, with its diagonal or without, and the upper one may lean left.
    """
    for labelled, lower in itertools.product((True, False), repeat=2):
        if found := _read_as(text, rows, labelled=labelled, lower=lower):
            return found
    return None


def _read_as(text: Text, rows: list[Row], *, labelled: bool, lower: bool) -> tuple[list[str], list[Row]] | None:
    steps = _staircase(rows, labelled=labelled, lower=lower)
    filled = [step for step in steps if step.values]
    if len(filled) < 2 or not _is_aligned(filled, lower=lower):
        return None
    edge = [step.values[-lower] for step in filled]
    diagonal = all(map(_DIAGONAL.fullmatch, edge))
    if diagonal and lower:
        # Above a diagonal, a word on its own is a title.
        steps = filled
    above = [[cell for cell in cells if cell] for _, cells in rows[: len(rows) - len(steps)]]
    header = above.pop() if above and len(above[-1]) > 1 else []
    if any(len(cells) > 1 or NUMERIC.fullmatch(cells[0]) for cells in above):
        return None
    labels, size = [step.label for step in steps if labelled], len(filled) + (not diagonal)
    # Without a header, numbers in the first column pass for labels only if they count the rows of a sure triangle.
    if not header and any(map(NUMERIC.fullmatch, labels)) and not (diagonal and counts_up(labels)):
        return None
    if (names := _names(header, labels, size, lower=lower)) is None:
        return None
    if not diagonal:
        _refuse_doubt(text, filled, edge, named=bool(names), lower=lower)
    halves = [step.values for step in filled]
    if not diagonal:
        halves = [["0"], *([*half, "0"] for half in halves)] if lower else [*(["0", *half] for half in halves), ["0"]]
    numbers = [step.number for step in filled]
    numbers = numbers if diagonal else [numbers[0], *numbers] if lower else [*numbers, numbers[-1]]
    text.node_count((numbers[-1], str(size)))
    square = [[*half, *[""] * (size - len(half))] if lower else [*[""] * (size - len(half)), *half] for half in halves]
    return names, list(zip(numbers, square, strict=True))


def _staircase(rows: list[Row], *, labelled: bool, lower: bool) -> list[_Step]:
    """The last rows, as far as each has one value more (lower) or fewer (upper) than the one above it."""
    steps: list[_Step] = []
    for row in reversed(rows):
        step = _step(row, labelled)
        if step is None or (steps and len(step.values) != len(steps[-1].values) + (-1 if lower else 1)):
            break
        steps.append(step)
    return steps[::-1] if steps and len(steps[-lower].values) <= 1 else []


def _step(row: Row, labelled: bool) -> _Step | None:
    number, cells = row
    first = next(column for column, cell in enumerate(cells) if cell)
    columns = [column for column in range(first + labelled, len(cells)) if not is_blank(cells[column])]
    values = cells[columns[0] : columns[-1] + 1] if columns else []
    if len(values) != len(columns) or not all(map(NUMERIC.fullmatch, values)):
        return None
    return _Step(number, cells[first] if labelled else "", columns[0] if columns else 0, values)


def _is_aligned(steps: list[_Step], *, lower: bool) -> bool:
    starts, ends = {step.start for step in steps}, {step.start + len(step.values) for step in steps}
    return len(starts) == 1 or (not lower and len(ends) == 1)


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


def _refuse_doubt(text: Text, steps: list[_Step], edge: list[str], *, named: bool, lower: bool) -> None:
    """Without names, a triangle that lacks its diagonal looks like a smaller one that has a diagonal or labels."""
    if named:
        return
    if 2 * sum(bool(_DIAGONAL.fullmatch(cell)) for cell in edge) > len(edge):
        holds = [bool(_DIAGONAL.fullmatch(cell)) for cell in edge]
        cells = [(step.number, cell) for step, cell in zip(steps, edge, strict=True)]
        text.require(holds, cells, "expected 0 all along the diagonal")
    rim = [step.values[0] for step in steps] if lower else steps[0].values
    if len(rim) > 2 and counts_up(rim):
        cause = f"the first {'column' if lower else 'row'} could be labels or distances; fill the diagonal with 0"
        raise text.error(cause, steps[0].number)

"""EDGE_WEIGHT_SECTION and TRAVEL_TIME_SECTION, in each EDGE_WEIGHT_FORMAT."""

import math
from typing import NamedTuple

import numpy as np

from dpframe.io.halves import fill_half_of_zeros
from dpframe.io.tsplib.keywords import Document
from dpframe.model.data.instance import Array
from dpframe.model.data.text import Line

WEIGHTS, TRAVEL_TIMES = "EDGE_WEIGHT_SECTION", "TRAVEL_TIME_SECTION"


class _Triangle(NamedTuple):
    lower: bool
    diagonal: bool

    def row_lengths(self, size: int) -> list[int]:
        return list(range(1, size + self.diagonal))[:: 1 if self.lower else -1]

    def matrix(self, values: Array, size: int) -> Array:
        """The symmetric one that has ``values`` in this triangle, row by row."""
        matrix, given = np.zeros((size, size)), self.mask(size)
        matrix[given] = matrix.T[given] = values
        return matrix

    def mask(self, size: int) -> Array:
        mask = np.tri(size, k=0 if self.diagonal else -1, dtype=bool)
        return mask if self.lower else mask.T


# One triangle read by columns is the other read by rows.
_TRIANGLES = {
    f"{side}{'_DIAG' if diagonal else ''}_{order}": _Triangle((side == "LOWER") == (order == "ROW"), diagonal)
    for order in ("ROW", "COL")
    for diagonal in (False, True)
    for side in ("UPPER", "LOWER")
}
_FULL = "FULL_MATRIX"
_BY_ROWS = [name for name in _TRIANGLES if name.endswith("ROW")]
_ASYMMETRIC = ("ATSP", "ACVRP", "ADCVRP")


def explicit_matrix(document: Document, size: int, section: str = WEIGHTS) -> tuple[Array, list[str]]:
    """A full matrix with a zero diagonal, and notices. Only the weights of an SOP file may hold -1."""
    text, times, lines = document.text, section == TRAVEL_TIMES, document.sections[section]
    sop, layout = document.word("TYPE") == "SOP" and not times, document.word("EDGE_WEIGHT_FORMAT") or _FULL
    values = text.numbers(lines, unbounded=True)
    # Times often differ with the direction where distances do not.
    if times and (layout == "FUNCTION" or len(values) == size * size):
        layout = _FULL
    if layout not in (_FULL, *_TRIANGLES):
        cause = f"expected EDGE_WEIGHT_FORMAT FULL_MATRIX or a triangle such as LOWER_DIAG_ROW, got {layout}"
        raise document.error(cause, "EDGE_WEIGHT_FORMAT")
    skipped = int(sop and len(values) > 0 and values[0] == size and len(values) >= _count(layout, size))
    values, notices = values[skipped:], []
    drawn = _drawn(lines, values, size)
    if drawn and layout == _FULL and not sop:
        layout = drawn
        notices.append(f"{section} holds one half of the matrix, so it is read as symmetric ({drawn})")
    if len(values) != _count(layout, size):
        cause = f"{layout} with DIMENSION {size} takes {_count(layout, size)} numbers, but {section} has {len(values)}"
        raise document.error(cause + _what_fits(values, size, layout, drawn), section, at_end=True)
    half = _TRIANGLES.get(layout)
    matrix = half.matrix(values, size) if half else values.reshape(size, size)
    np.fill_diagonal(matrix, 0)
    if half and drawn and drawn != layout and np.triu(matrix != _TRIANGLES[drawn].matrix(values, size), 1).any():
        cause = f"EDGE_WEIGHT_FORMAT is {layout}, but the lines of {section} look like {drawn}"
        advice = f"state that, or if {layout} is right, put the numbers on one line"
        raise document.error(f"{cause}; {advice}", "EDGE_WEIGHT_FORMAT")
    negative = (matrix < 0) & (matrix != -1) if sop else matrix < 0
    if negative.any():
        position = int((negative[half.mask(size)] if half else negative).argmax())
        ends = np.cumsum([len(line.split()) for _, line in lines])
        order = ", or TYPE : SOP if it means that one node comes before another" if values[position] == -1 else ""
        what, advice = ("travel time", "") if times else ("distance", order)
        raise text.error(
            f"expected a {what} of 0 or more, got {values[position]:g}; write inf to forbid an arc{advice}",
            lines[np.searchsorted(ends, skipped + position, side="right")][0],
        )
    if half or sop or document.remark("matrix") == "asymmetric":
        return matrix, notices
    kind = document.word("TYPE")
    symmetric = True if kind == "TSP" else False if kind in _ASYMMETRIC else None
    name, entries = (section, "times") if times else ("the matrix", "distances")
    otherwise = f"if they are {entries}, add the line 'COMMENT : dpframe matrix asymmetric'"
    return fill_half_of_zeros(matrix, otherwise, symmetric=symmetric, name=name, entries=entries)


def _count(layout: str, size: int) -> int:
    return size * size if layout == _FULL else sum(_TRIANGLES[layout].row_lengths(size))


def _is_plausible(layout: str, values: Array, size: int) -> bool:
    """Whether there are as many values as the layout takes, with one value all along a triangle's diagonal."""
    if len(values) != _count(layout, size):
        return False
    if layout == _FULL or not (half := _TRIANGLES[layout]).diagonal:
        return True
    lengths = np.array(half.row_lengths(size))
    diagonal = values[lengths.cumsum() - (1 if half.lower else lengths)]
    return bool((diagonal == diagonal[0]).all())


def _drawn(lines: list[Line], values: Array, size: int) -> str | None:
    """The triangle that the lengths of the lines draw, if they draw one."""
    layouts = [layout for layout in _BY_ROWS if size > 2 and _is_plausible(layout, values, size)]
    lengths = [len(line.split()) for _, line in lines] if layouts else []
    return next((layout for layout in layouts if _TRIANGLES[layout].row_lengths(size) == lengths), None)


def _what_fits(values: Array, size: int, layout: str, drawn: str | None) -> str:
    """The likely cause of a wrong count, to end a message with."""
    layouts = (_FULL, *_BY_ROWS)
    fitting = [drawn] if drawn else [other for other in layouts if _is_plausible(other, values, size)]
    if fitting := fitting or [other for other in layouts if _count(other, size) == len(values)]:
        return f"; that many would fit EDGE_WEIGHT_FORMAT {' or '.join(fitting)}"
    near = math.isqrt(len(values) * (1 if layout == _FULL else 2))
    other_size = next((nodes for nodes in (near, near + 1) if nodes > 1 and _count(layout, nodes) == len(values)), None)
    hint = f"; that many would fit DIMENSION {other_size}" if other_size else ""
    return f"{hint}; is the file truncated?" if len(values) < _count(layout, size) else hint

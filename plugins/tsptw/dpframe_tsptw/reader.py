"""The matrix format of the TSPTW benchmarks: n, then n x n travel times with service included, then n windows."""

import itertools
import re

import numpy as np

from dpframe import Instance
from dpframe.io import Source


def read_matrix_with_windows(source: Source) -> Instance | None:
    """None if the file is in another format."""
    text = source.text
    head = list(itertools.islice(text.lines(), 2))
    if not head or not re.match(r"[0-9]{1,12}(\s|$)", head[0][1]):
        return None
    start, stated = head[0][0], head[0][1].split(None, 1)[0]
    size, lines = int(stated), list(text.lines())
    ends = np.cumsum([len(line.split()) for _, line in lines])
    count, expected = int(ends[-1]) - 1, size * (size + 2)
    # Many formats begin with a count. This one shows in its total or, if damaged, in the length of its first row.
    begins_alike = ends[:2].tolist() == [1, 1 + size] and count != size * size
    if size < 2 or not (count == expected or (begins_alike and size > 3)):
        return None
    text.node_count((start, stated))
    if count != expected:
        hint = "; is the file truncated?" if count < expected else ""
        cause = f"{size} nodes take {expected} numbers for the matrix and the windows, but there are {count}{hint}"
        raise text.error(cause, lines[-1][0])

    def line_of(position: int) -> int:
        return lines[np.searchsorted(ends, 1 + position, side="right")][0]

    values = text.numbers(lines, unbounded=True)[1:]
    distance, windows = values[: size * size].reshape(size, size), values[size * size :].reshape(size, 2)
    np.fill_diagonal(distance, 0)
    if values.min() < 0:
        position = int(np.argmax(values < 0))
        raise text.error(f"expected a time of 0 or more, got {values[position]:g}", line_of(position))
    for node, (opens, closes) in enumerate(windows):
        if opens > closes or np.isinf(opens):
            cause = f"the window of node {node} opens at {opens:g} but closes at {closes:g}"
            raise text.error(cause, line_of(size * size + 2 * node))
    return Instance(distance, kind="TSPTW", windows=windows, ids=tuple(range(size)))

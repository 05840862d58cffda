"""Symmetric matrices of which a file gives only one half."""

import numpy as np

from dpframe.model.data.instance import Array


def has_half_of_zeros(matrix: Array) -> bool:
    """Whether everything on one side of the diagonal is 0, but not everything on the other."""
    above = any(matrix[row, row + 1 :].any() for row in range(len(matrix)))
    below = any(matrix[row, :row].any() for row in range(len(matrix)))
    return above != below


def fill_half_of_zeros(
    matrix: Array, otherwise: str, symmetric: bool | None = None, name: str = "the matrix", entries: str = "distances"
) -> tuple[Array, list[str]]:
    """``matrix``, mirrored if a half of zeros stands for the other half, and a notice of what was decided.

    ``symmetric`` is what the file says of itself. ``otherwise`` tells the user how to get the other reading.
    """
    if not has_half_of_zeros(matrix):
        return matrix, []
    size, side = len(matrix), "below" if np.triu(matrix).any() else "above"
    if symmetric is None:
        # One free arc is ordinary, and so is a half of zeros where most of the other half is zeros too.
        symmetric = size > 2 and int(np.count_nonzero(matrix)) > size * (size - 1) / 4
    if not symmetric:
        return matrix, [f"{name} has only zeros {side} its diagonal, and these are taken as {entries}"]
    return matrix + matrix.T, [f"{name} has only zeros {side} its diagonal, so it is read as symmetric; {otherwise}"]

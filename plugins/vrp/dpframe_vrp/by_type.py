"""Tables that the hooks read by the type of vehicle."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from dpframe import as_table
from dpframe_vrp.values import digest, is_computed


class ByType:
    """A number, a row or a matrix for each type of vehicle."""

    def __init__(self, values: Sequence[Any], device: torch.device, *, varies: bool) -> None:
        """If all are the same, nothing is looked up, unless it ``varies`` on other days, which share the kernels."""
        self._places: Tensor | None = None
        if np.ndim(values[0]) == 0:
            table = np.array(values)
            self._uniform = not varies and bool((table == table[0]).all())
        else:
            # Each is held once, at the price of a second look.
            distinct, places = _distinct(values)
            table = distinct[0][None] if len(distinct) == 1 else np.stack(distinct)
            self._uniform, self._places = not varies and len(distinct) == 1, torch.tensor(places, device=device)
        self._table = as_table(table).to(device)[0 if self._uniform else ...]

    def __call__(self, vehicle_type: Tensor, *indices: Tensor) -> Tensor:
        if self._uniform:
            return self._table[indices] if indices else self._table
        return self._table[(vehicle_type if self._places is None else self._places[vehicle_type], *indices)]


class ComputedByType(ByType):
    """For matrices of which any is computed. Stacking would tabulate them, so each leg chooses among their entries."""

    def __init__(self, matrices: Sequence[Any], device: torch.device) -> None:
        given = {id(matrix): matrix for matrix in matrices}
        keys = {key: digest(matrix) if is_computed(matrix) else key for key, matrix in given.items()}
        distinct = {keys[key]: matrix for key, matrix in given.items()}
        self._matrices = [_as_is(matrix).to(device) for matrix in distinct.values()]
        self._chosen = torch.tensor([list(distinct).index(keys[id(matrix)]) for matrix in matrices], device=device)

    def __call__(self, vehicle_type: Tensor, *indices: Tensor) -> Tensor:
        first, *others = (matrix[indices] if matrix.dim() else matrix for matrix in self._matrices)
        for place, other in enumerate(others, 1):
            first = torch.where(self._chosen[vehicle_type] == place, other, first)
        return first


def _as_is(matrix: Any) -> Tensor:
    """A matrix that only repeats one number stays that number."""
    return as_table(matrix) if is_computed(matrix) or any(matrix.strides) else torch.tensor(matrix[0, 0])


def _distinct(values: Sequence[Any]) -> tuple[list[Any], list[int]]:
    """The arrays that differ, and the place of each value among them. Most that are equal are the same object."""
    arrays = {key: np.asarray(value) for key, value in {id(value): value for value in values}.items()}
    if len(arrays) == 1:
        return list(arrays.values()), [0] * len(values)
    contents = {key: (array.dtype, hashlib.sha256(array.tobytes()).digest()) for key, array in arrays.items()}
    distinct = {contents[key]: array for key, array in arrays.items()}
    places = {content: place for place, content in enumerate(distinct)}
    return list(distinct.values()), [places[contents[id(value)]] for value in values]

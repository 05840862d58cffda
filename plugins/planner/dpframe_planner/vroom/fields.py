"""A value in a request, which knows where it stands, so that each refusal names its key and its line."""

from __future__ import annotations

import itertools
import json
import math
import sys
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from dpframe import InputError, Text, as_array, as_distance

UINT32, UINT64 = 2**32 - 1, 2**64 - 1


@attrs.frozen
class Field:
    """A key that is absent or null has the value None."""

    text: Text
    value: Any
    path: tuple[str | int, ...] = ()

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> Field:
        return Field(self.text, self._members().get(key), (*self.path, key))

    def __iter__(self) -> Iterator[Field]:
        if self and not isinstance(self.value, list):
            raise self.unfit("an array")
        return (Field(self.text, value, (*self.path, index)) for index, value in enumerate(self.value or ()))

    def error(self, cause: str) -> InputError:
        return self.text.json_error(cause, self.path)

    def unfit(self, expected: str) -> InputError:
        return self.error(f"expected {expected}, got {'nothing' if self.value is None else json.dumps(self.value):.60}")

    def _members(self) -> dict[str, Any]:
        if self and not isinstance(self.value, dict):
            raise self.unfit("an object")
        return self.value or {}

    def names(self) -> list[str]:
        return [key for key, value in self._members().items() if value is not None]

    def whole(self, default: int | None = None, most: int = UINT32) -> int:
        value: Any = default if self.value is None else self.value
        if type(value) not in (int, float) or not 0 <= value <= most or value % 1:
            raise self.unfit(f"a whole number from 0 to {most}")
        return int(value)

    def limit(self) -> int | None:
        return self.whole(most=UINT64) if self else None

    def string(self) -> str:
        if self and not isinstance(self.value, str):
            raise self.unfit("a string")
        return self.value or ""

    def wholes(self, most: int = UINT32) -> tuple[int, ...]:
        return tuple(each.whole(most=most) for each in self)

    def span(self) -> tuple[float, float]:
        """Like VROOM, this reads two numbers however many follow, and takes the last second for no end."""
        ends = [each.whole() for each in itertools.islice(self, 2)]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise self.unfit("[start, end], with the start first")
        return ends[0], math.inf if ends[1] == UINT32 else ends[1]

    def spans(self) -> tuple[tuple[float, float], ...]:
        if self.value == []:
            raise self.unfit("at least one window, or no such key")
        spans = sorted(each.span() for each in self)
        if any(later[0] <= earlier[1] for earlier, later in itertools.pairwise(spans)):
            raise self.unfit("windows that neither overlap nor touch")
        return tuple(spans)

    def point(self) -> tuple[float, float] | None:
        if not self:
            return None
        numbers = [each.value for each in self][:2]
        if len(numbers) < 2 or not all(type(number) in (int, float) and abs(number) < 1e14 for number in numbers):
            raise self.unfit("[longitude, latitude]")
        return numbers[0], numbers[1]

    def matrix(self) -> NDArray[np.float64]:
        """Null stands for no road, and so does a number far beyond the others."""
        rows = list(self)
        if not rows:
            raise self.unfit("a square matrix")
        for row in rows:
            if not isinstance(row.value, list) or len(row.value) != len(rows):
                raise row.unfit(f"an array of {len(rows)} numbers, as the matrix has so many rows")
        matrix = np.empty((len(rows), len(rows)))
        for index, row in enumerate(rows):
            plain = set(map(type, row.value)) == {int} and min(row.value) >= 0 and max(row.value) <= UINT32
            matrix[index] = row.value if plain else [each._arc() for each in row]
        if len(matrix) > 1:
            # Unlike a node's, an index's arc to itself is driven: between two tasks in one place.
            loops, matrix = matrix.diagonal().copy(), as_array(as_distance(matrix)).astype(np.float64, copy=False)
            np.fill_diagonal(matrix, np.where(loops > UINT32, math.inf, loops))
        if (beyond := np.argwhere((matrix > UINT32) & (matrix < math.inf))).size:
            raise list(rows[beyond[0, 0]])[beyond[0, 1]].unfit(f"a whole number from 0 to {UINT32}")
        return matrix

    def _arc(self) -> float:
        if type(self.value) in (int, float) and self.value > UINT32:
            return float(min(self.value, sys.float_info.max))
        return self.whole() if self else math.inf

"""Drops the range checks that cannot fail. A check may store a fault, which keeps every load inside its loop.

Most indices are not computed but handed on: a node, a kind or a table's entry, through choices and state variables.
Such an index lies between the least and the greatest of what it may have come from.
"""

import functools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dpframe.tracing.lines import CHOICES, Line, number_in, split_cast, table_read_by

_SEARCH = re.compile(r"count_below\(tables\[(\d+)\]")


class Ranges:
    def __init__(
        self,
        move: Sequence[Line],
        arguments: Sequence[Any],
        variables: Mapping[str, tuple[str, str]],
        counts: Mapping[str, int],
    ) -> None:
        """``variables`` has the code of each one's first value, and of its value after the ``move``. ``counts`` has
        the inputs that run from 0 up to a limit."""
        self._lines, self._arguments = {line.name: line for line in move}, arguments
        self._variables, self._counts = variables, counts

    def without_needless_checks(self, lines: Sequence[Line]) -> list[Line]:
        """``lines`` are the move's, or have names that it does not use."""
        self._lines |= {line.name: line for line in lines}
        greatest = functools.cache(self._greatest)
        return [
            Line(line.name, "{0}", line.operands, line.cast or "uint64")
            if line.size is not None and greatest(line.operands[0]) < line.size
            else line
            for line in lines
        ]

    def _greatest(self, operand: str) -> float:
        """The greatest value of an operand, or infinity unless it is sure to be a whole number of at least 0."""
        met, waiting, greatest = {operand}, [operand], 0.0
        while waiting and greatest < math.inf:
            code = waiting.pop()
            if sources := self._sources(code):
                waiting += set(sources) - met
                met.update(sources)
            else:
                greatest = max(greatest, self._greatest_given(code))
        return greatest

    def _sources(self, code: str) -> Sequence[str]:
        """Operands that it is always one of, or nothing."""
        cast, inner = split_cast(code)
        if line := self._lines.get(code):
            if line.template in CHOICES:
                return line.operands[1:]
            return line.operands if line.template == "{0}" and line.cast == "np.int64" else ()
        return [inner] if cast == "np.int64" else self._variables.get(code, ())

    def _greatest_given(self, code: str) -> float:
        if code in self._counts:
            return self._counts[code] - 1
        if code in self._lines and (searched := _SEARCH.match(self._lines[code].template)):
            return int(self._arguments[int(searched[1])].shape[1])
        table = table_read_by(self._lines[code].template if code in self._lines else code, self._arguments)
        values = np.asarray(number_in(code, self._arguments) if table is None else table)
        return int(values.max()) if values.dtype.kind in "iu" and values.size and values.min() >= 0 else math.inf

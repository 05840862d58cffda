"""What unrolled vectors call. A branch for each entry would be slow to compile, and often mispredicted."""

from __future__ import annotations

from typing import Any

from numba.core import cgutils
from numba.extending import intrinsic


def _choose(_context: Any, test: Any, if_true: Any, _if_false: Any) -> Any:
    return if_true(test, if_true, if_true), lambda _context, builder, _signature, values: builder.select(*values)


def _pick(_context: Any, entries: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        copy = cgutils.alloca_once(builder, values[0].type, zfill=False)
        builder.store(values[0], copy)
        return builder.load(builder.gep(copy, [values[1].type(0), values[1]]))

    return entries.dtype(entries, place), generate


choose: Any = intrinsic(_choose)
"""``choose(test, if_true, if_false)``, for two values of one type."""
pick: Any = intrinsic(_pick)
"""``pick(entries, place)``, for a tuple of one type and a place that is in range."""

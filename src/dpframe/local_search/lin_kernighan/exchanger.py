"""The Python side of the kernels that exchange the edges of one tour."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dpframe.engines.cpu.engine import CompiledEngine, raise_fault
from dpframe.local_search.lin_kernighan.exchanges import choose_candidates, repeat, shake
from dpframe.local_search.lin_kernighan.ring import Shaking, allocate, no_candidates
from dpframe.model.instance import Array
from dpframe.native import pack
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Spares


class Changes(NamedTuple):
    log: Array
    tried: int
    """How many of its starts the call came to."""
    work: int


class Exchanger:
    """Improves a tour, given as an order of all nodes. Several threads may use it at once."""

    def __init__(self, engine: CompiledEngine, near: Array) -> None:
        self._engine, self._shake = engine, shake.given(engine.lowered.source)
        candidates = no_candidates(len(near))
        self._rings = Spares(lambda: pack(allocate(candidates)))
        with self._rings.lent() as ring:
            choose_candidates.given(engine.lowered.source)(engine.tables, ring, near)

    def run(self, order: Array, shaking: Shaking, budget: Budget) -> Changes:
        with self._rings.lent() as packed:
            ring, tried = packed.value, self._shake(self._engine.tables, packed, order, shaking, budget.flag)
            raise_fault(self._engine.model, ring.control)
            return Changes(ring.log[: ring.tally["logged"]].copy(), tried, int(ring.tally["work"]))

    def merged(self, order: Array, changes: Sequence[Changes]) -> Array:
        """``order`` after the changes that several calls have made to it, but for those that earlier ones spoil."""
        with self._rings.lent() as ring:
            repeat(ring, order, np.concatenate([each.log for each in changes]))
            return np.array(ring.value.order)

"""One call of the kernels, as a task for any thread or process."""

from typing import NamedTuple

import numpy as np

from dpframe.engines.cpu import CompiledEngine
from dpframe.engines.running_time import COMPARISON, move_time
from dpframe.local_search.context import Context
from dpframe.local_search.sequence import loop
from dpframe.local_search.sequence.loop import Schedule
from dpframe.local_search.sequence.neighbours import neighbours
from dpframe.local_search.sequence.ordering import Ordering, order_of, tour_of
from dpframe.model.data.instance import Array
from dpframe.native import pack
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Spares
from dpframe.tracing.queries import raise_fault


class Searched(NamedTuple):
    last: Array
    best: Array
    gains: Array
    """By operator."""
    temperature: float
    nanoseconds: float


class SequenceKernels:
    """Several threads may use them at once."""

    def __init__(self, context: Context) -> None:
        assert isinstance(context.plain_engine, CompiledEngine)
        self._engine, lowered = context.plain_engine, context.plain_engine.lowered
        self._moves, self.near = context.moves, neighbours(context)
        self._search, self._survey = loop.search.given(lowered.source), loop.survey.given(lowered.source)
        nanoseconds = move_time(lowered) + COMPARISON * lowered.columns
        self._orderings = Spares(lambda: pack(Ordering(context, self.near, lowered.columns, nanoseconds)))

    def run(self, tour: Array, operators: Array, schedule: Schedule, budget: Budget) -> Searched:
        with self._orderings.lent() as packed:
            ordering, operators = packed.value, operators.copy()
            ordering.order[:] = order_of(tour, self._moves)
            self._search(self._engine.tables, packed, operators, schedule, budget.flag)
            raise_fault(self._engine.model, ordering.control[0])
            last, best = (tour_of(order, self._moves) for order in (ordering.order, ordering.best))
            tally = ordering.tally
            return Searched(last, best, operators["gain"], float(tally["temperature"]), float(tally["nanoseconds"]))

    def survey(self, tour: Array, operators: Array, schedule: Schedule, count: int) -> tuple[Array, Array, float]:
        """The costs and the forecasts of random changes, (operators, count) each, and the nanoseconds that it took."""
        with self._orderings.lent() as packed:
            ordering, samples = packed.value, np.full((count, len(operators), 2), np.inf)
            ordering.order[:] = order_of(tour, self._moves)
            self._survey(self._engine.tables, packed, operators, schedule, samples)
            raise_fault(self._engine.model, ordering.control[0])
            return samples[..., 0].T, samples[..., 1].T, float(ordering.tally["nanoseconds"])

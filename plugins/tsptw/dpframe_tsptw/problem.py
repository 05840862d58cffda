"""The travelling salesman problem with time windows. The cost is the distance, without waiting."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from torch import Tensor

from dpframe import Instance, Pareto, Rule, Score, Text
from dpframe_tsptw import generators, pricing, reader
from dpframe_tsptw.rules import Deadlines, Driving
from dpframe_tsptw.timed import TimedProblem


@attrs.frozen(eq=False, repr=False)
class Tsptw(TimedProblem):
    file_types = ("TSPTW",)
    honours = ("windows", "travel_time")
    distributions = ("dumas",)

    def rules(self) -> list[Rule]:
        return [Driving(self.distance), Deadlines(self)]

    relaxed_form = TimedProblem.relaxed_form

    def initial_solution(self) -> dict[str, float | Sequence[float] | Tensor]:
        """A variable that a subclass declares without a rule starts at 0."""
        return dict.fromkeys(self.state_variables(), 0) | super().initial_solution()

    def dominance_rule(self) -> Pareto:
        """A variable that a subclass declares without a rule must be equal."""
        rule, ruled = super().dominance_rule(), super().state_variables()
        return attrs.evolve(rule, equal=[*rule.equal, *(name for name in self.state_variables() if name not in ruled)])

    def scoring_policy(self) -> Callable[[Any], Score]:
        return pricing.priced

    @classmethod
    def read(cls, text: Text, rounding: str) -> Instance | None:
        return reader.read_matrix_with_windows(text, rounding)

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        return generators.dumas(rng, size)

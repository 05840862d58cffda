"""The travelling salesman problem with time windows. The cost is the distance, without waiting."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from dpframe import Driving, Instance, Rule, Score
from dpframe_tsptw import generators, pricing
from dpframe_tsptw.rules import Deadlines
from dpframe_tsptw.timed import TimedProblem
from dpframe_tsptw.windows import Windows


@attrs.frozen(eq=False, repr=False)
class Tsptw(TimedProblem):
    file_types = ("TSPTW",)
    honours = ("windows", "travel_time")
    distributions = ("dumas",)

    def rules(self) -> list[Rule]:
        # The look ahead counts on one vehicle that serves every stop.
        is_plain = self.unserved_penalties() is None and not self.via_depot
        return [Driving(self.distance, self.via_depot), Deadlines(self) if is_plain else Windows(self)]

    def scoring_policy(self) -> Callable[[Any], Score]:
        return pricing.priced

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        return generators.dumas(rng, size)

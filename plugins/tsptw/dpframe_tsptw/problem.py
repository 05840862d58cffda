"""The travelling salesman problem with time windows. The cost is the distance, without waiting."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from torch import Tensor

from dpframe import Driving, Instance, Rule, Score, State, policies
from dpframe_tsptw import generators
from dpframe_tsptw.timed import TimedProblem
from dpframe_tsptw.windows import Deadlines, Windows

# In units of cost for the time that a unit of distance takes; tuned on generated instances.
TIME = 0.1
URGENCY = 0.1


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
        return priced

    @classmethod
    def generate(cls, rng: np.random.Generator, size: int, distribution: str) -> Instance:
        return generators.dumas(rng, size)


def priced(problem: TimedProblem) -> Score:
    """The general policy, with a charge for time and a priority for early windows.

    Waiting is free, so by cost alone the beam can fill with tours that have no time left to finish.
    """
    score = policies.priced(problem)
    departure = score.estimate
    assert departure is not None
    middle = problem.windows.double().clamp(max=float(problem.opens[0]) + problem.horizon).mean(dim=1)
    rate = score.cost * problem.distance_per_time

    def estimate(state: State) -> Tensor:
        return departure(state) + TIME * rate * state.time

    return attrs.evolve(score, estimate=estimate, priority=URGENCY * rate * (middle.mean() - middle))

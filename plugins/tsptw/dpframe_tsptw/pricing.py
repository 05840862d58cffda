"""The priced policy of the TSPTW."""

from __future__ import annotations

import attrs
from torch import Tensor

from dpframe import Score, State, policies
from dpframe_tsptw.timed import TimedProblem

# In units of cost for the time that a unit of distance takes; tuned on generated instances.
TIME = 0.1
URGENCY = 0.1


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

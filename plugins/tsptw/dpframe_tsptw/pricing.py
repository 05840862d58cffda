"""The priced policy of the TSPTW."""

from __future__ import annotations

import attrs
from torch import Tensor

from dpframe import Score, State, policies
from dpframe_tsptw.timed import TimedProblem

# In units of cost for a unit of time; tuned on generated instances.
TIME = 0.5
URGENCY = 0.02


def priced(problem: TimedProblem) -> Score:
    """The general policy, with a charge for time and a reward for serving early deadlines.

    Waiting is free, so by cost alone the beam can fill with tours that have no time left to finish.
    """
    score = policies.priced(problem)
    departure, prices = score.estimate, score.prices
    assert departure is not None
    assert prices is not None
    closes = problem.closes.numpy(force=True).clip(max=float(problem.opens[0]) + problem.horizon)

    def estimate(state: State) -> Tensor:
        return departure(state) + TIME * score.cost * state.time

    urgency = URGENCY * score.cost * (closes.mean() - closes)
    return attrs.evolve(score, estimate=estimate, prices=prices + urgency, priority=4 * urgency)

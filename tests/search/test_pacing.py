"""Passes are charged what they cost, so that they leave the rounds their share."""

import math

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe.engines.base import Outcome
from dpframe.runtime.budget import Budget
from dpframe.search.passes import Widening
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from dpframe_vrp import Depot, Stop, Vehicle, Vrp


@attrs.frozen
class Compartments(dpframe.RouteRule):
    amounts: torch.Tensor

    def state_variables(self):
        return {"filled": (torch.float64, self.amounts.shape[1])}

    def drive(self, state, leg):
        filled = state.filled + self.amounts[leg.to]
        return dpframe.Step(feasible=(filled <= 4).all(dim=1), filled=filled)

    def dominance_rule(self):
        return dpframe.Pareto(lower="filled")

    def check(self, routes):
        if any((self.amounts[route.stops].sum(dim=0) > 4).any() for route in routes):
            raise dpframe.InvalidSolution("a compartment is too full")


@attrs.frozen(eq=False, repr=False)
class Tanker(Vrp):
    compartments: int = attrs.field(kw_only=True)

    def rules(self):
        amounts = np.random.default_rng(0).random((self.size, self.compartments)) * (np.arange(self.size) > 0)[:, None]
        return [*Vrp.rules(self), Compartments(torch.from_numpy(amounts))]


def prepared(compartments, threads=1):
    places = np.random.default_rng(1).random((60, 2)) * 100
    day = Tanker([Depot((50, 50)), *map(Stop, map(tuple, places))], [Vehicle(count=60)], compartments=compartments)
    return Preparation(day, Settings(threads=threads, heatmap="distance", rounds=1), print)


def work_of_a_pass(preparation):
    outcome = preparation.engine.run(preparation.layout, preparation.guide, 600, Budget())
    return outcome.states, preparation.work_of(outcome.states, outcome.nanoseconds)


@pytest.mark.long
def test_a_state_with_a_long_vector_counts_as_more_work_on_any_number_of_threads():
    states, work = work_of_a_pass(prepared(1))
    assert work == states
    states, work = work_of_a_pass(prepared(32))
    assert work > 2 * states
    assert work_of_a_pass(prepared(32, threads=2)) == (states, work)


def test_a_pass_that_died_early_with_a_full_beam_is_not_taken_for_a_cheap_one():
    widening = Widening(prepared(1))
    widening.beam_size, widening.dense = 4096, True
    widening.observe(Outcome(None, math.inf, 4 * 4096, 4, 0.0, False), 0, improved=False, solved=True)
    next_pass = widening.beam_size * 60
    assert not widening.is_due(3 * next_pass, 1000.0)
    assert widening.is_due(1000 * next_pass, 1000.0)


@pytest.mark.parametrize(("limit", "wanted", "left"), [(100, 1, 99), (100, 50, 80), (math.inf, 5, math.inf), (0, 1, 0)])
def test_at_most_a_fifth_of_the_time_is_kept_for_the_check(limit, wanted, left):
    budget = Budget(limit)
    with budget.paused():
        budget.reserve(wanted)
        assert budget.remaining + budget.elapsed == pytest.approx(left)

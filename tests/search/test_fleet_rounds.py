"""Anytime search with kinds of move, optional stops and sequences."""

import numpy as np
import pytest

import dpframe
from dpframe.local_search.dp.driver import Neighbourhood, PartSearch, PartTask
from dpframe.local_search.dp.subproblems import STRETCH, STRINGS, TRAIL, WHOLE
from dpframe.model.partials import actions_of, routes_of
from dpframe.runtime.budget import Budget
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from oracles import generated
from toy_problems import Errands, Fleet, FlowShop

NARROW = {"beam_size": 1, "policy": "cost"}


@pytest.mark.parametrize(("cls", "size"), [(Fleet, 10), (Errands, 14), (FlowShop, 13)])
def test_rounds_alone_reach_the_proved_optimum(cls, size):
    gained = 0
    for seed in range(4):
        problem = generated(cls, size, seed)
        proved = dpframe.solve(problem, beam_size=300_000, policy="cost")
        assert proved.status == "optimal"
        assert dpframe.solve(problem, rounds=200, **NARROW).cost == proved.cost
        gained += dpframe.solve(problem, rounds=1, **NARROW).cost != proved.cost
    assert gained


@pytest.mark.parametrize("cls", [Fleet, Errands, FlowShop])
def test_seed_and_rounds_repeat_a_run_on_any_number_of_threads(cls):
    one, two = (dpframe.solve(generated(cls, 50), rounds=120, policy="cost", threads=threads) for threads in (1, 2))
    assert one.routes
    assert (one.routes, one.vehicles, one.unserved, one.states) == (two.routes, two.vehicles, two.unserved, two.states)


@pytest.mark.parametrize("cls", [Fleet, Errands, FlowShop])
@pytest.mark.parametrize("shape", [STRETCH, STRINGS, TRAIL, WHOLE])
def test_both_engines_solve_a_part_to_the_cost_that_its_routes_have(cls, shape):
    problem = generated(cls, 8 if shape == WHOLE else 24, seed=1)
    start, costs = dpframe.solve(problem, rounds=0 if cls is FlowShop else 20, **NARROW), []
    for engine in ("compiled", "tensor"):
        prepared = Preparation(problem, Settings(seed=0, engine=engine, policy="cost", heatmap="distance"), print)
        rounds = PartSearch(
            prepared, prepared.engine, prepared.score, prepared.heat, Budget(), 1.0, np.ones(problem.size)
        )
        incumbent = rounds.index(actions_of(start.routes, prepared.moves))
        proposal = rounds.run(
            incumbent, PartTask(Neighbourhood(shape, 5, 2, 20_000), np.array([5]), 1, 0.3, kick=False)
        )
        assert dpframe.verify(problem, routes_of(proposal.actions, prepared.moves)) == proposal.cost
        costs.append(proposal.cost)
    assert costs[0] == costs[1]
    assert shape == WHOLE or costs[0] <= start.cost


def test_rounds_on_tensors_add_and_drop_stops():
    problem = generated(Errands, 18, seed=2)
    first, later = (dpframe.solve(problem, rounds=rounds, engine="tensor", **NARROW) for rounds in (0, 50))
    assert later.cost < (first.cost or np.inf)
    assert set(later.unserved) - set(first.unserved)


def test_serving_nobody_is_a_solution():
    problem = Errands(generated(Errands, 40).distance.numpy() + 5 * (1 - np.eye(40, dtype=int)), np.ones(40), 1000)
    result = dpframe.solve(problem, rounds=60, **NARROW)
    assert (result.status, result.cost, result.routes, len(result.unserved)) == ("feasible", 39, [], 39)

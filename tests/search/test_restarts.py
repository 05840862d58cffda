"""The short searches with which anytime search begins on a small tour."""

import attrs
import numpy as np
import pytest

import dpframe
from dpframe.local_search.lin_kernighan.driver import RESTARTS
from dpframe_tsp import Tsp
from oracles import generated


@pytest.mark.parametrize("seed", range(4))
def test_they_reach_the_optimum_that_a_search_proves_without_a_heatmap(seed):
    problem = generated(Tsp, 40, seed)
    proved = dpframe.solve(problem, prove=True, heatmap="distance", rounds=10**5)
    quick = dpframe.solve(problem, rounds=RESTARTS)
    assert (proved.status, quick.cost, quick.heatmap) == ("optimal", pytest.approx(proved.cost), None)


def test_each_is_a_round_and_fewer_are_the_beginning_of_more():
    problem = generated(Tsp, 200)
    results = [dpframe.solve(problem, rounds=rounds, threads=1 + rounds % 2) for rounds in (1, 2, 5, 8)]
    assert [result.rounds for result in results] == [1, 2, 5, 8]
    costs = [[cost for _, cost in result.history] for result in results]
    assert all(each == costs[-1][: len(each)] for each in costs)
    assert costs[-1][-1] < costs[0][-1] < 0.9 * costs[0][0]


def test_an_option_for_passes_puts_those_first():
    assert dpframe.solve(generated(Tsp, 60), rounds=1, heatmap="distance").heatmap == "distance"


def test_a_random_order_with_forbidden_edges_does_no_harm():
    problem = generated(Tsp, 50)
    distance = problem.distance.numpy().copy()
    distance[distance > 0.6] = np.inf
    best = dpframe.solve(problem, rounds=100).cost
    assert dpframe.solve(attrs.evolve(problem, distance=distance), rounds=100).cost == pytest.approx(best)

"""Edge assembly crossover, against tours whose cost is known."""

import functools

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe.local_search.edge_assembly.driver import CrossKernels, cross_params
from dpframe.runtime.budget import Budget
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from dpframe_tsp import Tsp
from oracles import generated, length


def cost(distance, order):
    return length(distance, [*order, order[0]])


def offspring(distance, orders, others, children=1):
    orders, others = np.array(orders, np.int32), np.array(others, np.int32)
    params = cross_params(orders, children, broods=len(distance), seed=0, rounding=1e-9)
    CrossKernels(Preparation(Tsp(distance), Settings(), print)).run(orders, others, params, Budget())
    return orders


def lengths(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


@pytest.mark.parametrize("children", [1, 10])
@pytest.mark.parametrize("forbidden", [0, 0.02])
@pytest.mark.parametrize("directed", [False, True])
def test_the_offspring_of_random_tours_is_a_shorter_tour(directed, forbidden, children):
    rng = np.random.default_rng(0)
    distance = np.where(rng.random((60, 60)) < forbidden, np.inf, rng.integers(0, 6, (60, 60)))
    distance = distance if directed else np.maximum(distance, distance.T)
    np.fill_diagonal(distance, 0)
    orders, others = rng.permuted(np.tile(np.arange(60), (2, 200, 1)), axis=2)
    after = offspring(distance, orders, others, children)
    assert (np.sort(after) == np.arange(60)).all()
    before, after = (np.array([cost(distance, order) for order in each]) for each in (orders, after))
    assert (after <= before).all()
    assert (after < before)[before < np.inf].mean() > 0.5


@pytest.mark.parametrize("headwind", [0, 0.01])
def test_two_tours_that_are_wrong_in_different_places_give_the_right_one(headwind):
    angles, best = np.arange(40) * np.pi / 20, np.arange(40)
    distance = lengths(np.c_[np.cos(angles), np.sin(angles)]) + headwind * np.tri(40, k=-1)
    one, other = best.copy(), best.copy()
    one[3:7], one[30:33], other[15:20] = [5, 3, 6, 4], [32, 30, 31], [19, 17, 15, 18, 16]
    assert cost(distance, offspring(distance, [one], [np.roll(other, 7)])[0]) == pytest.approx(cost(distance, best))


@pytest.mark.long
def test_a_ring_of_far_apart_grids_gets_its_shortest_tour():
    """Each grid is walked by unit steps from one corner to the next, and no neighbour of a node is in another grid."""
    grid = np.indices((10, 10)).reshape(2, -1).T
    points = np.vstack([grid + corner for corner in [(0, 0), (109, 0), (218, 0), (0, 109), (109, 109), (218, 109)]])
    result = dpframe.solve(Tsp(lengths(np.random.default_rng(0).permutation(points))), rounds=300, heatmap="distance")
    # Inside the corner grids, the walk must begin and end on cells of unlike colour.
    assert result.cost <= 6 * 99 + 6 * 100 + 4


@pytest.mark.parametrize("seed", range(3))
def test_a_directed_tour_gets_the_optimum_that_a_search_proves(seed):
    distance = generated(Tsp, 45, seed).distance.numpy() * np.random.default_rng(seed).uniform(1, 1.5, (45, 45))
    proved = dpframe.solve(Tsp(distance), prove=True, rounds=10**5)
    bred = dpframe.solve(Tsp(distance), rounds=100, beam_size=1, policy="cost")
    assert (proved.status, bred.cost) == ("optimal", pytest.approx(proved.cost))


@pytest.mark.long
def test_hooks_that_mind_the_direction_get_the_tour_of_their_own_table():
    @attrs.frozen
    class Uphill(Tsp):
        def feasible_actions(self, state, move):
            return dpframe.Step(cost=self.distance[state.node, move.to] * torch.where(move.to > state.node, 1.5, 1))

        def check(self, routes):
            return length(table, routes[0])

    distance = generated(Tsp, 40).distance.numpy()
    table = distance * (1.5 - 0.5 * np.tri(40))
    proved = dpframe.solve(Tsp(table), prove=True, rounds=10**5)
    bred = dpframe.solve(Uphill(distance), rounds=100, beam_size=1, policy="cost")
    assert (proved.status, bred.cost) == ("optimal", pytest.approx(proved.cost))


@pytest.mark.long
def test_the_rounds_of_a_run_that_the_clock_ended_repeat_it_on_other_threads():
    solve = functools.partial(dpframe.solve, generated(Tsp, 2100))
    assert solve(rounds=45).rounds == 45
    timed = solve(time_limit=0.7, threads=1)
    repeated = solve(rounds=timed.rounds, threads=3)
    assert (repeated.routes, repeated.rounds) == (timed.routes, timed.rounds)


def test_generations_do_not_depend_on_the_threads():
    one, other = (dpframe.solve(generated(Tsp, 600), rounds=80, threads=count, heatmap="distance") for count in (1, 3))
    assert [cost for _, cost in one.history] == [cost for _, cost in other.history]
    assert one.routes == other.routes

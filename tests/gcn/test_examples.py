import numpy as np
import pytest

from dpframe_gcn.inputs.neighbours import nearest
from dpframe_gcn.settings import Shape
from dpframe_gcn.training.examples import Example, prepare
from dpframe_tsp import Tsp
from oracles import generated
from toy_problems import Fleet


def test_the_arcs_to_learn_are_those_that_are_driven():
    routes = [[0, 2, 0, 3, 1], [1, 4, 5]]
    example = Example.labelled(generated(Fleet, 8), [routes], Shape(neighbours=0))
    used = {(int(tail), int(example.neighbours[tail, rank])) for tail, rank in np.argwhere(example.used[..., 0])}
    assert used == {(0, 2), (2, 0), (0, 3), (3, 1), (1, 4), (4, 5)}
    assert example.legs.tolist() == [6, 6]


def test_several_solutions_share_the_target_by_their_costs():
    distance = np.array([[0, 10, 11, 10], [10, 0, 10, 11], [11, 10, 0, 10], [10, 11, 10, 0]])
    around, across = [[0, 1, 2, 3, 0]], [[0, 2, 1, 3, 0]]
    example = Example.labelled(Tsp(distance), [across, around], Shape(neighbours=0))
    # The second costs 2 more, and a quarter of a mean arc is 2.5.
    share = 1 / (1 + np.exp(-2 / 2.5))
    assert example.neighbours[0].tolist() == [1, 3, 2]
    np.testing.assert_allclose(example.used[0].T, [[share, 1, 1 - share]] * 2, atol=1e-3)


@pytest.mark.parametrize("length", [0, -1])
def test_solutions_of_equal_cost_weigh_the_same_whatever_its_sign(length):
    example = Example.labelled(
        Tsp(np.full((4, 4), length)), [[[0, 1, 2, 3, 0]], [[0, 2, 1, 3, 0]]], Shape(neighbours=0)
    )
    assert example.used[0, :, 0].tolist() == [0.5, 0.5, 1]


def test_neighbouring_pairs_of_one_problem_make_one_example(examples):
    (one, best), (other, routes) = examples[:2]
    pairs, shape = [(one, best), (one, [[*range(one.size), 0]]), (other, routes)], Shape(neighbours=0)
    assert [each.legs[1] for each in prepare(pairs, shape, {}, None)[1].values()] == [2 * one.size, other.size]
    # A run that began before the second solution was there goes on without it.
    began = prepare(examples[:2], shape, {}, None)[1]
    assert prepare(pairs, shape, {}, began.keys())[1].keys() == began.keys()


def test_the_nearest_depot_is_each_stops_first_neighbour():
    problem = generated(Fleet, 30)
    first = nearest(problem, 3)[2:, 0]
    assert first.tolist() == problem.distance[:2, 2:].argmin(dim=0).tolist()
    assert set(first) == {0, 1}

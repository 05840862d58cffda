import numpy as np

from dpframe_gcn.examples import Example
from dpframe_gcn.neighbours import nearest
from dpframe_gcn.settings import Shape
from oracles import generated
from wider import Fleet


def test_the_arcs_to_learn_are_those_that_are_driven():
    routes = [[0, 2, 0, 3, 1], [1, 4, 5]]
    example = Example.labelled(generated(Fleet, 8), routes, Shape(neighbours=0))
    used = {(int(tail), int(example.neighbours[tail, rank])) for tail, rank in np.argwhere(example.used[..., 0])}
    assert used == {(0, 2), (2, 0), (0, 3), (3, 1), (1, 4), (4, 5)}
    assert example.legs.tolist() == [6, 6]


def test_the_nearest_depot_is_each_stops_first_neighbour():
    problem = generated(Fleet, 30)
    first = nearest(problem, 3)[2:, 0]
    assert first.tolist() == problem.distance[:2, 2:].argmin(dim=0).tolist()
    assert set(first) == {0, 1}

import numpy as np
import pytest

from dpframe_cvrp import Cvrp
from dpframe_gcn import Gcn
from dpframe_tsp import Tsp
from saving import write_instance, write_solution


def two_opt(distance):
    tour = np.arange(len(distance) + 1) % len(distance)
    while True:
        tails, heads = tour[:-1], tour[1:]
        legs = distance[tails, heads]
        gain = np.triu(legs[:, None] + legs - distance[np.ix_(tails, tails)] - distance[np.ix_(heads, heads)], 2)
        first, last = np.unravel_index(gain.argmax(), gain.shape)
        if gain[first, last] < 1e-9:
            return [tour.tolist()]
        tour[first + 1 : last + 1] = tour[last:first:-1].copy()


@pytest.fixture(scope="session")
def tiny():
    return {"layers": 2, "width": 16, "edge_width": 8, "neighbours": 6, "threads": 1}


@pytest.fixture(scope="session")
def solved():
    rng = np.random.default_rng(0)
    instances = [Tsp.generate(rng, 16 + index % 5, "uniform") for index in range(64)]
    return [(instance, two_opt(instance.distance)) for instance in instances]


@pytest.fixture(scope="session")
def examples(solved):
    return [(Tsp.from_instance(instance), routes) for instance, routes in solved]


@pytest.fixture(scope="session")
def tsp_model(examples, tiny, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "tsp.safetensors"
    Gcn().train(examples, path, epochs=12, learning_rate=0.02, **tiny)
    return path


@pytest.fixture(scope="session")
def cvrp_model(tiny, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "cvrp.safetensors"
    problem = Cvrp.from_instance(Cvrp.generate(np.random.default_rng(0), 12, "nazari"))
    routes = [[0, customer, 0] for customer in range(1, 12)]
    Gcn().train([(problem, routes)], path, epochs=1, radial_discount=0.6, **tiny)
    return path


@pytest.fixture
def folder(solved, tmp_path):
    data = tmp_path / "data"
    data.mkdir()
    for index, (instance, routes) in enumerate(solved[:12]):
        write_instance(instance, data / f"{index}.tsp")
        write_solution(data / f"{index}.tour", instance, routes, None)
    return data

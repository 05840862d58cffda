"""Small instances, and their optima by brute force that uses nothing of dpframe."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st

from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp


def generated(cls, size, seed=0, distribution=None):
    instance = cls.generate(np.random.default_rng(seed), size, distribution or cls.distributions[0])
    return cls.from_instance(instance)


@st.composite
def matrices(draw, most):
    """Asymmetric and non-metric, or distances between points that often coincide."""
    size = draw(st.integers(2, most))
    if draw(st.booleans()):
        points = np.array(draw(st.lists(st.tuples(*[st.integers(0, 3)] * 2), min_size=size, max_size=size)))
        return np.abs(points[:, None] - points).sum(axis=2)
    cells = draw(st.lists(st.integers(0, 30), min_size=size * size, max_size=size * size))
    return np.reshape(cells, (size, size)) * (1 - np.eye(size, dtype=int))


def tours():
    return matrices(7).map(Tsp)


@st.composite
def fleets(draw, limits):
    distance = draw(matrices(6))
    customers = len(distance) - 1
    demand = [0, *draw(st.lists(st.integers(0, 5), min_size=customers, max_size=customers))]
    extra = {}
    if limits:
        extra["vehicles"] = draw(st.integers(1, 3))
        extra["max_length"] = draw(st.integers(5, 80))
        extra["service"] = [0, *[draw(st.integers(0, 3))] * customers]
    return Cvrp(distance, demand, draw(st.integers(4, 10)), **extra)


def length(distance, route):
    return sum(distance[leg] for leg in itertools.pairwise(route))


def best_tour(problem):
    distance = problem.distance.numpy()
    return min(length(distance, (0, *order, 0)) for order in itertools.permutations(range(1, problem.size)))


def best_routes(problem):
    """Infinite if there is no solution."""
    distance, demand, service = problem.distance.numpy(), problem.demand.numpy(), problem.service.numpy()

    def allowed(route):
        too_long = length(distance, route) + service[list(route)].sum() > (problem.max_length or math.inf)
        return demand[list(route)].sum() <= problem.capacity and not too_long

    best = math.inf
    for order in itertools.permutations(range(1, problem.size)):
        for breaks in range(min(problem.vehicles or problem.size, len(order))):
            for inner in itertools.combinations(range(1, len(order)), breaks):
                routes = [(0, *order[a:b], 0) for a, b in itertools.pairwise((0, *inner, len(order)))]
                if all(map(allowed, routes)):
                    best = min(best, sum(length(distance, route) for route in routes))
    return best

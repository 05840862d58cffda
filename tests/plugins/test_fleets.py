"""A number of vehicles without any demands."""

import itertools
import math

import numpy as np
import pytest

import dpframe


def exact(instance, **options):
    return dpframe.solve(instance, beam_size=5000, dense=True, policy="cost", engine="tensor", threads=1, **options)


def brute_force(distance, vehicles, max_length, windows):
    def cost(route):
        time = length = 0
        for origin, target in itertools.pairwise((0, *route, 0)):
            time, length = time + distance[origin, target], length + distance[origin, target]
            if windows is not None and (time := max(time, windows[target, 0])) > windows[target, 1]:
                return math.inf
        return length if length <= (max_length or math.inf) else math.inf

    customers = len(distance) - 1
    cuts = [inner for count in range(vehicles) for inner in itertools.combinations(range(1, customers), count)]
    return min(
        sum(cost(order[start:end]) for start, end in itertools.pairwise((0, *inner, customers)))
        for order in itertools.permutations(range(1, customers + 1))
        for inner in cuts
    )


@pytest.mark.parametrize("vehicles", [1, 2, 3])
@pytest.mark.parametrize("limit", [None, "length", "windows"])
def test_a_fleet_without_demands_finds_the_best_of_at_most_that_many_routes(vehicles, limit):
    rng = np.random.default_rng(vehicles)
    for _ in range(6):
        distance = rng.integers(1, 40, (6, 6)) * (1 - np.eye(6, dtype=int))
        distance[0] //= 3
        opens = np.append(0, rng.integers(0, 30, 5))
        windows = np.column_stack([opens, opens + np.append(200, [45] * 5)]) if limit == "windows" else None
        max_length = 25 + 50 // vehicles if limit == "length" else None
        result = exact(dpframe.Instance(distance, vehicles=vehicles, max_length=max_length, windows=windows))
        best = brute_force(distance, vehicles, max_length, windows)
        assert (result.status, result.cost) == (("optimal", best) if best < math.inf else ("infeasible", None))


def test_two_routes_beat_one_where_the_depot_is_a_short_cut():
    distance = np.array([[0, 1, 1], [1, 0, 50], [1, 50, 0]])
    assert exact(dpframe.Instance(distance, vehicles=2)).cost == 4
    assert exact(dpframe.Instance(distance, vehicles=1), plugin="tsp").cost == 52
    with pytest.raises(dpframe.InputError, match=r"tsp cannot honour a fleet limit .*; the plugin cvrp can"):
        exact(dpframe.Instance(distance, vehicles=2), plugin="tsp")


@pytest.mark.long
def test_a_spare_vehicle_costs_the_search_little():
    matrices = [dpframe.distance_matrix(np.random.default_rng(seed).random((60, 2)), "exact") for seed in range(4)]
    one, two = (
        sum(dpframe.solve(dpframe.Instance(distance, vehicles=count), rounds=300).cost for distance in matrices)
        for count in (1, 2)
    )
    assert two <= 1.02 * one

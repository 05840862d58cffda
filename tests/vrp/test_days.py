"""Any mix of the rules of ``Vrp``, against brute force that knows nothing of them."""

import math

import pytest

import days
import dpframe
from dpframe_vrp import Depot, Stop, Vehicle, Vrp

EXHAUSTIVE = {"beam_size": 10**5, "dense": True, "policy": "cost", "threads": 1}


def cost_of(result):
    return math.inf if result.cost is None else result.cost


def assert_exact(problem, engine):
    result, optimum = dpframe.solve(problem, engine=engine, **EXHAUSTIVE), days.optimum(problem)
    if days.departs_freely(problem):
        assert cost_of(result) == pytest.approx(optimum)
        assert result.status == ("optimal" if optimum < math.inf else "infeasible")
    else:
        assert result.status in ("feasible", "not_found") or optimum == math.inf
        # Under traffic, the best time to leave need not be one of the whole numbers that the oracle tries.
        assert problem.traffic or cost_of(result) >= optimum - 1e-9


@pytest.mark.parametrize("feature", days.FEATURES)
def test_each_rule_equals_brute_force(feature):
    for seed in range(3):
        assert_exact(days.day(seed, {feature}), "tensor")


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 90, 15))
def test_random_mixes_of_rules_equal_brute_force(first):
    for seed in range(first, first + 15):
        features = days.features_of(seed, [0.15, 0.3, 0.5][seed % 3])
        assert_exact(days.day(seed, features, stops=4 - seed % 2, types=1 + (seed % 5 > 0)), "tensor")


def test_breaks_after_a_late_start_equal_brute_force():
    others = ["releases", "duration", "hours", "several windows", "reloads"]
    for seed in range(60):
        features = {"break", "loading", "time cost", "windows", *others[seed % 5 :: 2]}
        assert_exact(days.day(seed, features, stops=3, types=1), "tensor")


def test_dominance_loses_nothing_where_departures_are_listed():
    for seed in range(12):
        features = days.features_of(seed, 0.2) | {
            ("soft", "traffic")[seed % 2],
            ("releases", "time cost")[seed % 3 > 0],
        }
        problem = days.day(seed, features, stops=3, types=1)
        costs = [
            cost_of(dpframe.solve(problem, engine="tensor", dominance=each, **EXHAUSTIVE)) for each in (True, False)
        ]
        assert costs[0] == pytest.approx(costs[1])


def test_a_list_of_departures_is_announced_and_proves_nothing():
    # Only a departure from 20 to 21 is late enough for the second stop and early enough for the first.
    stops = [Stop(windows=(0, 22)), Stop(windows=(25, 25), late_cost=1), Stop(windows=(1000, 1000), prize=0)]
    vehicle = Vehicle(max_duration=6)
    problem = Vrp([Depot(), *stops], [vehicle], distance=[[0, 1, 9, 9], [9, 0, 1, 9], [1, 9, 0, 9], [9, 9, 9, 0]])
    result = dpframe.solve(problem, engine="tensor", **EXHAUSTIVE)
    assert result.status == "not_found"
    assert result.message == "no solution was found, but departures are chosen from a list of 8 times"
    assert "departures are chosen from a list of 8 times, so the search can prove nothing" in result.notices


def test_a_depot_that_no_vehicle_uses_is_left_alone():
    nodes = [Depot((0, 0)), Depot((3, 3)), Stop((3, 4))]
    result = dpframe.solve(Vrp(nodes, [Vehicle(distance_cost=2), Vehicle()]), engine="tensor", **EXHAUSTIVE)
    assert (result.cost, result.routes, result.vehicles, result.unserved) == (10, [[0, 2, 0]], [2], [])

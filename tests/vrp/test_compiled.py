"""The compiled engine and reinsertion on mixed fleets. All days have one shape, so that the kernels compile once."""

import numpy as np
import pytest

import days
import dpframe
from dpframe_vrp import Depot, Stop, Vehicle, Vrp

NARROW = {"beam_size": 1, "policy": "cost", "engine": "compiled"}
"""Passes that get nowhere, so that the rounds do the work."""


def day(points, windows, room, truck_cost):
    stops = [Stop(delivery=1, service=1, windows=window) for window in windows]
    vehicles = [
        Vehicle(name="van", count=None, capacity=2, fixed_cost=10, max_duration=300, reloads=[0], max_reloads=1),
        Vehicle(name="truck", count=2, capacity=room, fixed_cost=truck_cost, max_duration=300),
    ]
    return Vrp([Depot(), *stops], vehicles, distance=dpframe.distance_matrix(points, "nint"))


def random_day(seed, stops):
    rng = np.random.default_rng(seed)
    opens = rng.integers(0, 20, stops)
    return day(rng.integers(0, 12, (stops + 1, 2)), np.c_[opens, opens + 16], 4, int(rng.integers(11, 20)))


@pytest.mark.parametrize("seed", range(4))
def test_a_wide_pass_equals_brute_force(seed):
    problem = random_day(seed, 5)
    result = dpframe.solve(problem, beam_size=10**5, dense=True, policy="cost", engine="compiled")
    assert (result.status, result.cost) == ("optimal", days.optimum(problem))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_rounds_alone_reach_the_proved_optimum(seed):
    problem = random_day(seed, 10)
    proved = dpframe.solve(problem, beam_size=10**6, dense=True, policy="cost", engine="compiled")
    assert proved.status == "optimal"
    assert dpframe.solve(problem, rounds=100, **NARROW).cost == proved.cost


def test_trucks_take_the_place_of_vans_though_no_single_stop_pays_for_one():
    towns = np.repeat([[0, 0], [50, 0], [-50, 0]], [1, 20, 20], axis=0)
    problem = day(towns, [(0, 250)] * 40, 20, 400)
    assert dpframe.solve(problem, rounds=1, **NARROW).cost > 2000
    assert dpframe.solve(problem, rounds=100, **NARROW).cost == 2 * (400 + 100)

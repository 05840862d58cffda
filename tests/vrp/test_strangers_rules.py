"""Users' rules on mixed days: costs against brute force, and printed timetables against a simulator."""

import math

import numpy as np
import pytest

import days
import dpframe
import habits
from dpframe_tsptw import Tsptw
from dpframe_vrp import Depot, Stop, Vehicle, Vrp
from dpframe_vrptw import Vrptw

EXACT = {"beam_size": 10**4, "dense": True, "policy": "cost", "threads": 1, "engine": "tensor"}
MIXES = [
    *("SetUp Cleaning Promise", "Unloading Charging", "ChargingFirst Washing", "Helper", "Motorway"),
    *("Briefing Curfew", "Overtime", "Lunch", "Gate", "Fuel", "Range", "Bridge"),
]


def classes(mix):
    return [getattr(habits, name) for name in mix.split()]


def assert_right(problem, twin, rules, **options):
    """The twin is the same day as records."""
    result = dpframe.solve(ruled := habits.having(problem, *rules), **options)
    if result.routes:
        habits.assert_drivable(twin, rules, result)
        assert dpframe.verify(ruled, result.routes) == pytest.approx(result.cost)
    if result.status in ("optimal", "infeasible"):
        assert (math.inf if result.cost is None else result.cost) == pytest.approx(habits.optimum(twin, rules))
    return result.status


@pytest.mark.long
@pytest.mark.parametrize("mix", MIXES)
def test_each_plan_can_be_driven_and_each_proof_is_true(mix):
    statuses = set()
    for seed in (3, 4, 5, 9, 13, 43, 44, 102):
        problem, rules = habits.day(seed, classes(mix))
        statuses.add(assert_right(problem, problem, rules, **EXACT))
    assert statuses & {"optimal", "feasible"}


@pytest.mark.long
@pytest.mark.parametrize("options", [EXACT | {"engine": "compiled"}, {"rounds": 20, "threads": 1}])
def test_loads_and_deadlines_compile(options):
    problem = days.day(1, {"windows", "time cost", "units", "reloads"}, stops=3)
    rng = np.random.default_rng(1)
    rules = [cls(problem, rng) for cls in classes("Fuel Range Bridge Curfew")]
    assert assert_right(problem, problem, rules, **options) == "optimal"


@pytest.mark.parametrize("seed", [20, 26, 48])
def test_a_check_gets_a_timetable_that_it_accepts_where_lateness_costs(seed):
    problem, rules = habits.day(seed, [habits.Cooling])
    habits.assert_drivable(problem, rules, dpframe.solve(habits.having(problem, *rules), **EXACT))


@pytest.mark.parametrize("cls", [Tsptw, Vrptw])
@pytest.mark.parametrize("mix", ["Motorway", "Briefing", "Overtime", "Cleaning Promise"])
def test_rules_hold_under_plain_windows(cls, mix):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        distance, opens = rng.integers(1, 7, (5, 5)), np.r_[0, rng.integers(0, 16, 4)]
        windows, service = np.c_[opens, opens + np.r_[38, rng.integers(5, 20, 4)]], np.r_[0, rng.integers(0, 3, 4)]
        loads, fleet = ({"demand": [0, 1, 1, 1, 1], "capacity": 3}, 4) if cls is Vrptw else ({}, 1)
        problem = cls(distance, windows=windows, service=service, **loads)
        stops = [Stop(delivery=1, service=service[at], windows=tuple(windows[at])) for at in range(1, 5)]
        vehicle = Vehicle(count=fleet, capacity=loads.get("capacity", 4), hours=(0, 38))
        twin, rules = Vrp([Depot(), *stops], [vehicle], distance=distance), [c(problem, rng) for c in classes(mix)]
        assert assert_right(problem, twin, rules, **EXACT) in ("optimal", "infeasible")

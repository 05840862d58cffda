"""The first loading is work, and a shift that spans its break's window owes the break."""

import itertools
import math
from pathlib import Path

import attrs
import numpy as np
import pytest
from hypothesis import strategies as st

import days
import dpframe
from dpframe import testing
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp

EXACT = {"engine": "tensor", "policy": "cost", "dense": True, "beam_size": 2000, "threads": 1}
FLAGS = ("--fleet", "fleet.csv", "--speed", 60, "--json")

LOADING = (
    "name,lat,lon,weight (kg),window,service (min)\nDepot,52.09,5.11,0,7:00-18:00,60\nBakery,52.04,5.17,100,,60\n",
    "driver,capacity (kg),shift,max hours,cost per hour\nAnna,200,8:00-16:00,1.5,60\n",
)
LONG_DAY = (
    "name,lat,lon,service (min)\nDepot,52.09,5.11,0\nA,52.04,5.17,180\nB,52.05,5.18,180\nC,52.15,5.01,180\n",
    "driver,shift,break (min),break window,cost per hour\nAnna,6:00-23:00,45,10:00-12:00,30\n",
)


def write(stops, fleet):
    Path("stops.csv").write_text(stops)
    Path("fleet.csv").write_text(fleet)


def solved(stops, fleet):
    return dpframe.solve(dpframe.read(dpframe.Text(stops), fleet=dpframe.Text(fleet), speed=60), **EXACT)


def alone(stop, **vehicle):
    """The stop is 10 away, and only time is paid for."""
    return Vrp([Depot(), stop], [Vehicle(distance_cost=0, time_cost=1, **vehicle)], distance=[[0, 10], [10, 0]])


def test_the_first_loading_counts_against_the_limit():
    assert solved(*LOADING).unserved == [1]


def test_the_first_loading_is_paid_and_shown():
    result = solved(LOADING[0], LOADING[1].replace("1.5", "2.25"))
    assert round(result.cost) == 2 * 60 + 14
    assert [result.details[name][0][0] for name in ("arrival", "start", "departure")] == [480, 480, 540]


def test_a_long_day_takes_its_break():
    result = solved(*LONG_DAY)
    assert round(2 * result.cost) == 9 * 60 + 34 + 45
    assert result.details["break"] == [[0, 0, 45, 0, 0]]
    assert 600 <= result.details["break start"][0][2] <= 720


def test_a_stored_plan_that_left_after_the_window_opens_and_is_found_too_cheap(cli):
    write(*LONG_DAY)
    Path("a.sol").write_text(
        "Route #1: 3 1 2\nCost 286.893795579199\n# dpframe kind 3 type 1, after the break's window"
    )
    record = cli("verify", "stops.csv", "a.sol", *FLAGS).record
    assert (record["status"], record["cost"]) == ("invalid", pytest.approx(286.8937956 + 45 / 2))


@pytest.mark.parametrize(
    ("stop", "vehicle", "begin", "rest", "end"),
    [
        pytest.param(Stop(service=100), {}, 0, None, 120, id="over when the window closes"),
        pytest.param(Stop(service=100), {"loading": 1}, 0, 111, 151, id="the loading makes it last longer"),
        pytest.param(Stop(windows=(300, 310)), {}, 120, 120, 310, id="a late window"),
        pytest.param(Stop(release=300), {"loading": 5}, 120, 120, 320, id="a late release"),
        pytest.param(Stop(release=300, windows=(0, 999), late_cost=1), {}, 120, 120, 320, id="listed departures"),
        pytest.param(Stop(), {"hours": (110, 999)}, 110, 120, 160, id="a shift from within the window"),
        pytest.param(Stop(), {"hours": (110, 999), "loading": 20}, 110, 110, 180, id="no time to load first"),
        pytest.param(Stop(), {"hours": (120, 999)}, 120, None, 140, id="a shift after the window"),
    ],
)
def test_the_break_is_owed_by_a_route_that_ends_after_a_window_in_its_shift(stop, vehicle, begin, rest, end):
    result = dpframe.solve(alone(stop, rest=Break(30, (100, 120)), **vehicle), **EXACT)
    details = {name: column[0] for name, column in result.details.items()}
    assert (details["arrival"][0], details["departure"][-1], result.cost) == (begin, end, end - begin)
    taken = [(start, length) for start, length in zip(details["break start"], details["break"], strict=True) if length]
    assert taken == ([] if rest is None else [(rest, 30)])


def test_the_break_comes_after_a_stop_where_that_costs_nothing():
    for seed in range(12):
        points = np.random.default_rng(seed).random((3 + seed % 4, 2)) * 10
        stops = [Stop(point, service=540 / len(points)) for point in points]
        vehicle = Vehicle(hours=(360, 1380), rest=Break(45, (600, 720)), time_cost=0.5)
        (lengths,) = dpframe.solve(Vrp([Depot((0, 0)), *stops], [vehicle]), **EXACT).details["break"]
        assert sum(lengths[2:]) == 45


TWICE_OPEN = [(0, 30), (100, 200)]


@pytest.mark.parametrize(
    "stops",
    [
        [Stop((0, 5), windows=TWICE_OPEN, release=60)],
        [Stop((0, 5), windows=TWICE_OPEN), Stop((5, 0), release=60)],
    ],
)
def test_hooks_and_check_agree_where_a_release_misses_the_first_window(stops):
    problem = Vrp([Depot((0, 0)), *stops], [Vehicle()])
    assert "agree on every solution" in testing.check_solutions(Vrp, instances=st.just(problem))


def test_a_plain_route_takes_the_window_that_a_later_stops_release_leaves():
    stops = [Stop(windows=[(0, 5), (7, 9), (20, 30)]), Stop(release=10)]
    problem, routes = Vrp([Depot(), *stops], [Vehicle()], distance=1 - np.eye(3)), [[0, 1, 2, 0]]
    assert dpframe.verify(problem, routes) == dpframe.solve(problem, initial=routes, **EXACT).cost == 3
    dpframe.explain(problem, routes, beam_size=100, engine="tensor")


@pytest.mark.parametrize("further", [[], ["hours"], ["loading"]])
def test_the_verdict_on_a_plain_route_is_that_of_brute_force(further):
    verdicts = set()
    for seed in range(60):
        problem = days.day(seed, {"releases", "windows", "several windows", *further}, stops=3, types=1)
        vehicle = problem.vehicles[0]
        problem = attrs.evolve(problem, vehicles=[attrs.evolve(vehicle, capacity=math.inf)])
        for order in itertools.permutations(range(len(problem.nodes) - 3, len(problem.nodes))):
            route = [vehicle.start, *order, vehicle.end]
            try:
                cost = dpframe.verify(problem, [route])
            except dpframe.InvalidSolution:
                cost = math.inf
            assert cost == days.route_cost(problem, problem.vehicles[0], route, math.inf), (seed, route)
            verdicts.add(cost < math.inf)
    assert verdicts == {True, False}


def test_a_plain_route_takes_the_window_that_its_stops_release_leaves():
    problem = Vrp([Depot((0, 0)), Stop((0, 5), windows=TWICE_OPEN, release=60)], [Vehicle()])
    assert dpframe.verify(problem, [dpframe.Route([0, 1, 0], [1])]) == 10


def test_generated_shifts_are_long_enough_for_a_break_before_a_late_stop():
    instances = (Vrp.generate(np.random.default_rng(seed), 4, "mixed") for seed in range(600))
    limited = [each for each in instances if {"vehicles_break", "vehicles_max_duration"} <= each.extras.keys()]
    assert len(limited) > 10
    assert all(dpframe.solve(instance, **EXACT).cost is not None for instance in limited)

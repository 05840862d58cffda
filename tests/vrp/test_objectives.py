"""Priorities, the fewest vehicles and balance, and the reasons for leaving a stop out."""

import itertools
import math

import attrs
import numpy as np
import pytest

import days
import dpframe
from dpframe.testing import solutions
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp

EXHAUSTIVE = {"beam_size": 10**5, "dense": True, "policy": "cost", "threads": 1, "engine": "tensor"}


def with_stops(problem, change, **fields):
    nodes = [change(at, node) if isinstance(node, Stop) else node for at, node in enumerate(problem.nodes)]
    return attrs.evolve(problem, nodes=nodes, **fields)


@pytest.mark.parametrize("fewest", [False, True])
def test_each_rank_outweighs_all_that_follow(fewest):
    for seed in range(12):
        features = (days.features_of(seed, 0.2) | {"costs", "windows", "stops"}) - {"soft", "traffic", "reloads"}
        day, priority = days.day(seed, features, stops=4), np.random.default_rng(seed).choice([0, 0, 2, 4, 100], 9)

        def rank(cost, routes, day=day, priority=priority):
            served = [node for route in routes for node in route if isinstance(day.nodes[node], Stop)]
            return -priority[served].sum(), -len(served), len(routes) * fewest, round(cost, 6)

        free = with_stops(day, lambda _, stop: attrs.evolve(stop, prize=0))
        ranked = with_stops(
            day,
            lambda at, stop, priority=priority: attrs.evolve(stop, prize=None, priority=priority[at]),
            objectives=["fewest-vehicles"] * fewest,
        )
        result = dpframe.solve(ranked, **EXHAUSTIVE)
        assert result.status == "optimal"
        assert rank(result.cost, result.routes) == min(itertools.starmap(rank, solutions(free))), seed
        assert dpframe.verify(ranked, result.routes) == result.cost


def test_the_fewest_vehicles_may_cost_more():
    # The heavy stops lie together, so two full vehicles must each cross the map.
    stops = [Stop((x, 0), delivery=load) for x, load in ((10, 6), (10, 6), (-10, 4), (-10, 4))]
    problem = Vrp([Depot((0, 0)), *stops], [Vehicle(count=None, capacity=10)])
    results = [dpframe.solve(attrs.evolve(problem, objectives=o), **EXHAUSTIVE) for o in ((), "fewest-vehicles")]
    assert [(len(result.routes), result.cost) for result in results] == [(3, 60), (2, 80)]


@pytest.mark.parametrize(("count", "capacity", "sizes"), [(3, 6, [2, 2, 2]), (2, 6, [3, 3]), (None, 5, [3, 3])])
def test_balance_shares_the_work_among_the_fleet_or_else_among_the_fewest(count, capacity, sizes):
    stops = [Stop((10 + at, at % 2), delivery=1, service=30) for at in range(6)]
    problem = Vrp([Depot((0, 0)), *stops], [Vehicle(count=count, capacity=capacity)], objectives="balanced")
    result = dpframe.solve(problem, **EXHAUSTIVE)
    assert [len(route) - 2 for route in result.routes] == sizes
    length = sum(math.dist(*(problem.nodes[n].at for n in leg)) for r in result.routes for leg in itertools.pairwise(r))
    assert result.cost == pytest.approx(length)


@pytest.mark.long
def test_reinsertion_empties_routes_and_serves_every_stop_where_the_loads_leave_two_percent_of_room():
    # Twelve vehicles each carry 100 in three stops that lie far apart. The cheapest plan has thirteen routes.
    rng = np.random.default_rng(0)
    loads = [load for a, b in rng.integers(22, 39, (12, 2)).tolist() for load in (a, b, 100 - a - b)]
    stops = [Stop(at, delivery=load, priority=0) for at, load in zip(rng.random((36, 2)), loads, strict=True)]
    for count in (12, 16):
        problem = Vrp([Depot((0.5, 0.5)), *stops], [Vehicle(count=count, capacity=102)], objectives="fewest-vehicles")
        result = dpframe.solve(problem, rounds=600, threads=1)
        assert (len(result.routes), result.unserved, result.states) == (12, [], 0)
        assert result.cost < 30


@pytest.mark.parametrize(
    ("stop", "vehicle", "reason"),
    [
        ({"skills": ["crane"]}, {}, "no vehicle has the skill crane"),
        ({}, {"allowed": [1]}, "no vehicle may serve it"),
        ({"delivery": 11}, {}, "its load fits no vehicle that may serve it"),
        ({"delivery": 6}, {}, "the vehicles that could serve it are full"),
        ({"windows": (0, 9)}, {}, "no vehicle can serve it within its window and the working hours"),
        ({}, {"hours": (0, 30)}, "no route has time for it"),
        ({}, {"hours": (0, 42), "breaks": Break(5, (0, 40))}, "no route has time for it"),
        ({}, {"max_distance": 30}, "it would take a route past its limit on distance"),
        ({"at": (-20, 0)}, {"max_driving": 30}, "it is beyond the limit on driving time"),
        ({}, {"max_duration": 30}, "it would make a shift too long"),
        ({}, {"max_stops": 1}, "the vehicles that could serve it have all the stops they may"),
        ({"priority": None, "prize": 1}, {"count": 2}, "it costs more to serve than its prize"),
    ],
)
def test_the_rule_to_blame_is_named(stop, vehicle, reason):
    nodes = [Depot((0, 0)), Stop((10, 0), delivery=5), Stop(**{"at": (-10, 0), "priority": 0} | stop)]
    problem = Vrp(nodes, [Vehicle(capacity=10, **vehicle)])
    assert problem.reasons_left_out(dpframe.solve(problem, **EXHAUSTIVE).routes) == {2: reason}


def test_each_load_that_fits_none_of_many_vehicles_is_told_so():
    homes, count = [Depot((home, 0)) for home in range(100)], 400
    stops = [Stop((stop, 1), delivery=11, priority=0) for stop in range(count)]
    problem = Vrp([*homes, *stops], [Vehicle(start=home, capacity=10) for home in range(len(homes))])
    assert [*problem.reasons_left_out([]).values()] == ["its load fits no vehicle that may serve it"] * count


def test_no_rule_is_blamed_where_each_place_fails_for_another():
    # Served first, its pickup does not fit beside the delivery; served last, it is too late.
    nodes = [Depot((0, 0)), Stop((10, 0), delivery=6), Stop((-10, 0), pickup=6, windows=(0, 15), priority=0)]
    problem = Vrp(nodes, [Vehicle(capacity=10)])
    result = dpframe.solve(problem, **EXHAUSTIVE)
    assert (result.unserved, problem.reasons_left_out(result.routes)) == ([2], {})


@pytest.mark.parametrize("other", [{"max_duration": 50}, {"rest": Break(1, (0, 5))}])
def test_breaks_are_refused_beside_what_they_would_ignore(other):
    with pytest.raises(dpframe.InputError, match="breaks cannot be honoured beside"):
        Vrp([Depot((0, 0)), Stop((1, 1))], [Vehicle(breaks=Break(1, (0, 5)), **other)])


@pytest.mark.parametrize("rest", [None, Break(5, (90, 130))])
def test_a_vehicle_leaves_for_a_later_window_rather_than_wait_further_on(rest):
    stops = [Stop((10, 0), windows=[(10, 20), (100, 120)]), Stop((20, 0), windows=(150, 160))]
    result = dpframe.solve(Vrp([Depot((0, 0)), *stops], [Vehicle(rest=rest)]), **EXHAUSTIVE)
    assert result.details["start"] == [[110, 120, 150, 170]]


@pytest.mark.parametrize("ranking", [{}, {"objectives": "fewest-vehicles"}, {"break_ties": True}])
def test_a_forgone_prize_is_part_of_the_cost_however_plans_are_ranked(ranking):
    problem = Vrp([Depot((0, 0)), Stop((10, 0)), Stop((-90, 0), prize=5)], [Vehicle(count=2)], **ranking)
    result = dpframe.solve(problem, **EXHAUSTIVE)
    assert (result.cost, result.unserved, dpframe.verify(problem, result.routes)) == (25, [2], 25)

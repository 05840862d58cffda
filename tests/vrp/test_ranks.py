"""The cost survives the charges that rank plans, and ties in it are broken as VROOM breaks them."""

import itertools
import math
from fractions import Fraction

import attrs
import numpy as np
import pytest

import dpframe
from dpframe_vrp import Depot, Stop, Vehicle, Vrp

EXHAUSTIVE = {"beam_size": 10**5, "dense": True, "policy": "cost", "threads": 1}
STOPS = 4


def rank(problem, routes):
    """Of one list of stops for each vehicle, in exact arithmetic. None if they do not fit."""
    cost = driving = distance = priority = 0
    for vehicle, stops in zip(problem.vehicles, routes, strict=True):
        if sum(problem.nodes[stop].delivery[0] for stop in stops) > vehicle.capacity[0]:
            return None
        if stops:
            path = [vehicle.start, *stops, vehicle.end]
            length, time = (
                sum(Fraction(str(x)) for x in table[path[:-1], path[1:]].tolist())
                for table in (problem.distance, problem.travel_time)
            )
            rates = [Fraction(str(rate)) for rate in (vehicle.fixed_cost, vehicle.distance_cost, vehicle.driving_cost)]
            cost += rates[0] + rates[1] * length + rates[2] * time
            driving, distance = driving + time, distance + length
            priority += sum(problem.nodes[stop].priority for stop in stops)
    used, ties = sum(map(bool, routes)), problem.break_ties
    return (
        -priority,
        -sum(map(len, routes)),
        used * bool(problem.objectives),
        cost,
        *[used, driving, distance][: 3 * ties],
    )


def best_rank(problem):
    plans = (
        (order[:cut], order[cut:])
        for count in range(STOPS + 1)
        for order in itertools.permutations(range(1, STOPS + 1), count)
        for cut in range(count + 1)
    )
    return min(filter(None, (rank(problem, plan) for plan in plans)))


def rank_of(problem, result):
    routes = dict(zip(result.vehicles, result.routes, strict=True))
    return rank(problem, [routes.get(vehicle.id, [])[1:-1] for vehicle in problem.vehicles])


def day(rng, lengths, priorities, costs, **fields):
    stops = [Stop(delivery=rng.integers(1, 6), priority=rng.choice(priorities)) for _ in range(STOPS)]
    vehicles = [Vehicle(id=id_, capacity=rng.integers(3, 12), **costs()) for id_ in (1, 2)]
    distance, times = rng.choice(lengths, (2, STOPS + 1, STOPS + 1))
    return Vrp([Depot(), *stops], vehicles, distance=distance, travel_time=times, **fields)


def test_ties_go_to_fewer_vehicles_then_less_driving_then_less_distance():
    for seed in range(40):
        rng = np.random.default_rng(seed)

        def costs(rng=rng, seed=seed):
            per_km, per_hour = [(0, 0), (0, 1), (1, 0), (1, 0.5), (0, int(rng.integers(2)))][seed % 5]
            return {"fixed_cost": rng.choice([0, 0, 100]), "distance_cost": per_km, "driving_cost": per_hour}

        problem = day(rng, [0, 100, 200, 201], [0, 0, 5], costs, break_ties=True)
        result = dpframe.solve(problem, engine="tensor", **EXHAUSTIVE)
        best = best_rank(problem)
        assert (result.status, rank_of(problem, result), result.cost) == ("optimal", best, best[3]), seed


@pytest.mark.long
@pytest.mark.parametrize(("engine", "seeds"), [("tensor", range(24)), ("compiled", range(0, 24, 2))])
def test_the_cost_decides_beside_huge_priorities_and_fixed_costs(engine, seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        costs = {"fixed_cost": 10 ** int(rng.integers(6, 12))}.copy
        objectives = ["fewest-vehicles"] * (seed % 2)
        problem = day(rng, np.arange(1, 300) / 100, [1, 10**6, 10**9 + 1], costs, objectives=objectives)
        result = dpframe.solve(problem, engine=engine, **EXHAUSTIVE)
        assert (result.status, rank_of(problem, result)) == ("optimal", best_rank(problem)), seed


def test_a_plan_that_rounding_leaves_unproved_is_not_optimal():
    rng, fixed = np.random.default_rng(0), iter([0, 10**15])
    problem = day(rng, np.arange(1, 300) / 100, [0], lambda: {"fixed_cost": next(fixed)}, objectives="fewest-vehicles")
    problem = attrs.evolve(problem, vehicles=[attrs.evolve(vehicle, capacity=99) for vehicle in problem.vehicles])
    result = dpframe.solve(problem, engine="tensor", **EXHAUSTIVE)
    assert result.status == "feasible"
    assert "nothing is proved" in result.notices[-1]


def circle(count, **fields):
    angles = np.random.default_rng(0).permutation(np.arange(1, count + 1)) * 2 * math.pi / (count + 1)
    return [Depot((1, 0)), *(Stop((math.cos(angle), math.sin(angle)), **fields) for angle in angles)]


def length(problem, result):
    return sum(float(problem.distance[leg]) for route in result.routes for leg in itertools.pairwise(route))


def test_reinsertion_keeps_the_cost_beside_the_penalties_of_stops_that_fit_no_vehicle():
    nodes = [*circle(40, delivery=1, priority=1), *[Stop((0, 0), delivery=999, priority=10**14)] * 9]
    result = dpframe.solve(Vrp(nodes, [Vehicle(capacity=99)]), rounds=64, threads=1)
    assert result.cost == pytest.approx(41 * 2 * math.sin(math.pi / 41))


@pytest.mark.parametrize(("count", "options"), [(6, EXHAUSTIVE | {"engine": "tensor"}), (40, {"rounds": 64})])
def test_a_vehicle_that_pays_nothing_for_driving_takes_no_detour(count, options):
    problem = Vrp(circle(count), [Vehicle(count=3, fixed_cost=100, distance_cost=0)])
    result = dpframe.solve(problem, **options | {"threads": 1})
    assert result.cost == 100
    assert length(problem, result) == pytest.approx((count + 1) * 2 * math.sin(math.pi / (count + 1)))


def test_a_vehicle_that_is_paid_by_the_hour_does_not_drive_about_while_it_waits():
    depot, *stops = circle(6)
    first, last = Stop((1, 0), windows=(0, 0)), Stop((1, 0), windows=(99, 99))
    problem = Vrp([depot, first, last, *stops], [Vehicle(time_cost=1, distance_cost=0)])
    result = dpframe.solve(problem, engine="tensor", **EXHAUSTIVE)
    assert (result.cost, length(problem, result)) == pytest.approx((99, 14 * math.sin(math.pi / 7)))


def test_the_bound_of_a_day_that_breaks_ties_is_one_on_its_cost():
    problem = Vrp(circle(40, delivery=1), [Vehicle(count=6, capacity=14, fixed_cost=100, distance_cost=0)])
    result = dpframe.solve(problem, rounds=64, threads=1)
    assert (result.cost, result.bound) == (300, 300)

"""A warm start leaves a route with its driver unless moving it gains something."""

import itertools
import math
import random

import attrs
import pytest

import dpframe
from dpframe_vrp import Depot, Stop, Vehicle, Vrp

EXACT = {"engine": "tensor", "policy": "cost", "dense": True, "beam_size": 5000}
NODES = [Depot((0, 0)), *(Stop(at, delivery=1) for at in [(10, 0), (20, 1), (30, 0), (0, 10), (1, 20), (0, 30)])]


def driven(result):
    return {vehicle: sorted(route.stops) for vehicle, route in zip(result.vehicles, result.routes, strict=True)}


@pytest.mark.parametrize("rooms", [(3, 3, 3), (3, 4, 3), (4, 3, 3.5)])
@pytest.mark.parametrize(("east", "north"), list(itertools.permutations([1, 2, 3], 2)))
def test_improved_routes_stay_with_their_drivers(rooms, east, north):
    problem = Vrp(NODES, [Vehicle(capacity=room) for room in rooms], planned={east: [2, 1, 3], north: [5, 4, 6]})
    result = dpframe.solve(problem, **EXACT)
    assert result.cost < dpframe.verify(problem, problem.warm_start())
    assert driven(result) == {east: [1, 2, 3], north: [4, 5, 6]}


def test_a_route_moves_where_that_is_cheaper():
    vehicles = [Vehicle(capacity=3, fixed_cost=cost) for cost in (5, 5, 5.001)]
    result = dpframe.solve(Vrp(NODES, vehicles, planned={3: [1, 2, 3], 1: [4, 5, 6]}), **EXACT)
    assert driven(result) == {2: [1, 2, 3], 1: [4, 5, 6]}


def test_initial_routes_carry_their_vehicles():
    problem = Vrp(NODES, [Vehicle(capacity=3, id=id_) for id_ in (10, 20, 30)])
    initial = [dpframe.Route([0, 2, 1, 3, 0], vehicle=30), dpframe.Route([0, 5, 4, 6, 0], vehicle=20)]
    result = dpframe.solve(problem, initial=initial, **EXACT)
    assert driven(result) == {30: [1, 2, 3], 20: [4, 5, 6]}
    assert driven(dpframe.solve(problem, initial=result.routes[::-1], **EXACT)) == driven(result)
    with pytest.raises(dpframe.InvalidSolution, match="route 1 is for vehicle 4, but no vehicle has that id"):
        dpframe.solve(problem, initial=[dpframe.Route([0, 1, 0], vehicle=4)])


def cost_of(problem, plan):
    planned = attrs.evolve(problem, planned=plan)
    try:
        return dpframe.verify(planned, planned.warm_start())
    except dpframe.InvalidSolution:
        return math.inf


@pytest.mark.parametrize("seed", range(25))
def test_no_other_assignment_of_the_routes_keeps_more_stops_at_their_cost(seed):
    rng = random.Random(seed)
    nodes = [Depot((0, 0)), *(Stop((rng.randint(-50, 50), rng.randint(-50, 50)), delivery=1) for _ in range(6))]
    vehicles = [Vehicle(capacity=rng.choice([2, 3]), fixed_cost=rng.choice([0, 0.1]), id=id_) for id_ in range(4)]
    stops = rng.sample(range(1, 7), 6)
    start = {id_: stops[place::3] for place, id_ in enumerate(rng.sample(range(4), 3))}
    problem = Vrp(nodes, vehicles, planned=start)
    result = dpframe.solve(problem, **EXACT)
    routes = [route.stops for route in result.routes]
    plans = [dict(zip(ids, routes, strict=True)) for ids in itertools.permutations(range(4), len(routes))]

    def kept(plan):
        return sum(len(set(stops) & set(start.get(id_, ()))) for id_, stops in plan.items())

    assert cost_of(problem, dict(zip(result.vehicles, routes, strict=True))) == pytest.approx(result.cost)
    assert kept(driven(result)) == max(kept(plan) for plan in plans if cost_of(problem, plan) < result.cost + 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_stops_are_not_traded_for_nothing_while_another_route_improves(seed):
    nodes = [*NODES[:4], *[Stop((-40, 0), delivery=1)] * 6]
    stops = random.Random(seed).sample(range(4, 10), 6)
    planned = {3: [2, 1, 3], 1: stops[:3], 2: stops[3:]}
    problem = Vrp(nodes, [Vehicle(capacity=3, count=3)], planned=planned)
    result = dpframe.solve(problem, **EXACT)
    assert result.cost < dpframe.verify(problem, problem.warm_start())
    assert driven(result) == {vehicle: sorted(stops) for vehicle, stops in planned.items()}

"""A vehicle's ``breaks``, against a search through every order of the stops and every leg for every break."""

import itertools
import math

import numpy as np
import pytest

import dpframe
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp

EXHAUSTIVE = {"beam_size": 10**5, "dense": True, "policy": "cost", "threads": 1, "engine": "tensor"}


def random_day(seed, *, delivers, breaks):
    """One vehicle and four stops, of which the last two are a pair."""
    rng = np.random.default_rng(seed)

    def windows(opens, widest):
        ends = opens + np.cumsum(rng.integers(1, widest, 2 * rng.integers(1, 3)))
        return [tuple(pair) for pair in ends.reshape(-1, 2).tolist()]

    def stop(**loads):
        timed = {"windows": windows(rng.integers(25), 25)} if rng.random() < 0.6 else {}
        return Stop(service=rng.integers(4), **timed, **loads)

    def pause(number):
        first, *others = windows(number * 40 // breaks, 18)
        max_load = rng.integers(0, 8, 2) if rng.random() < 0.6 else ()
        return Break(rng.integers(6), first, other_windows=others, max_load=max_load)

    stops = [stop(pickup=rng.integers(0, 2, 2), delivery=rng.integers(0, 4, 2) if delivers else ()) for _ in range(2)]
    stops += [stop(pickup=rng.integers(0, 4, 2), deliver_at=4), stop()]
    vehicle = Vehicle(hours=(0, 80), end=[0, None][seed % 2], breaks=[pause(number) for number in range(breaks)])
    return Vrp([Depot(), *stops], [vehicle], distance=rng.integers(1, 10, (5, 5)))


def opening(windows, time):
    return min((max(time, opens) for opens, closes in windows or [(0, math.inf)] if time <= closes), default=math.inf)


def can_drive(problem, order, legs):
    """With each break on its own one of ``legs``."""
    (vehicle,), stops = problem.vehicles, problem.nodes
    time, load = 0, sum((np.array(stops[node].delivery or 0) for node in order), np.zeros(2))
    for leg, (origin, node) in enumerate(itertools.pairwise([0, *order, vehicle.end])):
        driving = 0 if node is None else int(problem.distance[origin, node])
        for pause in (pause for pause, at in zip(vehicle.breaks, legs, strict=True) if at == leg):
            start = opening(pause.windows, time)
            if start == math.inf or (load > (pause.max_load or math.inf)).any():
                return False
            time, driving = start + pause.duration, max(driving - (start - time), 0)
        time += driving
        if node:
            time = opening(stops[node].windows, time) + stops[node].service
            load += np.array(stops[node].pickup or 0) - (stops[3].pickup if node == 4 else stops[node].delivery or 0)
    return time <= vehicle.hours[1]


def drivable_orders(problem):
    placings = list(itertools.combinations_with_replacement(range(5), len(problem.vehicles[0].breaks)))
    orders = [order for order in itertools.permutations(range(1, 5)) if order.index(3) < order.index(4)]
    return {order: any(can_drive(problem, order, legs) for legs in placings) for order in orders}


def least_cost(problem, orders):
    end = [0] if problem.vehicles[0].end == 0 else []
    paths = [[0, *order, *end] for order, drivable in orders.items() if drivable]
    return min((sum(int(problem.distance[arc]) for arc in itertools.pairwise(path)) for path in paths), default=None)


def is_valid(problem, order):
    try:
        dpframe.verify(problem, [[0, *order, *([0] if problem.vehicles[0].end == 0 else [])]])
    except dpframe.InvalidSolution:
        return False
    return True


@pytest.mark.long
@pytest.mark.parametrize("delivers", [False, True])
@pytest.mark.parametrize("breaks", [1, 2, 4])
def test_the_check_and_the_search_agree_with_brute_force(delivers, breaks):
    costs = []
    for seed in range(20):
        problem = random_day(seed, delivers=delivers, breaks=breaks)
        orders = drivable_orders(problem)
        assert {order: is_valid(problem, order) for order in orders} == orders, seed
        costs.append(least_cost(problem, orders))
        assert dpframe.solve(problem, **EXHAUSTIVE).cost == costs[-1], seed
    assert sum(cost is not None for cost in costs) >= 8


def test_a_break_takes_the_later_place_where_the_earlier_leaves_no_room_for_a_delivery():
    # Resting while waiting for the first stop is quickest, but then all three parcels are on board.
    stops = [Stop(delivery=1, windows=window) for window in ((20, 20), (21, 40), (41, 60))]
    vehicle = Vehicle(breaks=Break(5, (0, 35), max_load=1))
    problem = Vrp([Depot(), *stops], [vehicle], distance=1 - np.eye(4))
    result = dpframe.solve(problem, **EXHAUSTIVE)
    assert (result.routes, result.details["break"][0]) == ([[0, 1, 2, 3, 0]], [0, 0, 0, 5, 0])
    assert result.status == "feasible"


def test_a_reload_empties_the_vehicle_for_its_break():
    stops = [Stop(delivery=1, windows=window) for window in ((0, 5), (30, 40))]
    vehicle = Vehicle(reloads=[0], breaks=Break(5, (10, 20), max_load=0))
    assert dpframe.solve(Vrp([Depot(), *stops], [vehicle], distance=1 - np.eye(3)), **EXHAUSTIVE).cost == 4


@pytest.mark.parametrize(
    ("vehicle", "cause"),
    [
        ({"rest": Break(1, (0, 5), max_load=0)}, "rest has a max_load"),
        ({"breaks": Break(1, (0, 5), max_load=(0, 0))}, r"breaks\[0\].max_load has 2 units"),
    ],
)
def test_a_max_load_that_cannot_be_honoured_is_refused(vehicle, cause):
    with pytest.raises(dpframe.InputError, match=cause):
        Vrp([Depot((0, 0)), Stop((1, 1), delivery=1)], [Vehicle(**vehicle)])

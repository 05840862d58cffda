"""Whole loads and times compare exactly at any size, while decimals get room for their rounding."""

import math

import attrs
import pytest

import days
import dpframe
from dpframe_cvrp import Cvrp
from dpframe_tsptw import Tsptw
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp
from dpframe_vrptw import Vrptw

EXHAUSTIVE = {"beam_size": 10**5, "dense": True, "policy": "cost", "threads": 1, "engine": "tensor"}
UNIX_MS = 1_798_761_600_123
TOUR = [[0, 1, 2, 0]]


def line(first, second):
    """The only way is 0, 1, 2, and the way home is free."""
    return [[0, first, math.inf], [math.inf, 0, second], [0, math.inf, 0]]


def windows(limit):
    return [(0, math.inf), (0, math.inf), (0, limit)]


def day(first, second, last=None, **vehicle):
    return Vrp([Depot(), Stop(), last or Stop()], [Vehicle(**vehicle)], distance=line(first, second))


def loaded(kind, first, second, limit):
    return Vrp([Depot(), Stop(**{kind: first}), Stop(**{kind: second})], [Vehicle(capacity=limit)], distance=line(1, 1))


LIMITS = {
    "cvrp load": lambda a, b, limit: Cvrp(line(1, 1), [0, a, b], limit),
    "cvrp length": lambda a, b, limit: Cvrp(line(a, b), [0, 0, 0], 1, max_length=limit),
    "tsptw": lambda a, b, limit: Tsptw(line(a, b), windows(limit)),
    "vrptw": lambda a, b, limit: Vrptw(line(a, b), demand=[0, 0, 0], capacity=1, windows=windows(limit)),
    "delivery": lambda a, b, limit: loaded("delivery", a, b, limit),
    "pickup": lambda a, b, limit: loaded("pickup", a, b, limit),
    "window": lambda a, b, limit: day(a, b, Stop(windows=(0, limit))),
    "window and breaks": lambda a, b, limit: day(a, b, Stop(windows=(0, limit)), breaks=Break(0, (0, 0))),
    "hours": lambda a, b, limit: day(a, b, hours=(0, limit)),
    "duration": lambda a, b, limit: day(a, b, max_duration=limit),
    "distance": lambda a, b, limit: day(a, b, max_distance=limit),
    "driving": lambda a, b, limit: day(a, b, max_driving=limit),
}


def fits(problem, **options):
    """The search and the check agree on it."""
    found = dpframe.solve(problem, **EXHAUSTIVE | options).status == "optimal"
    try:
        dpframe.verify(problem, TOUR)
    except dpframe.InvalidSolution:
        assert not found
        return False
    assert found
    return True


@pytest.mark.parametrize("name", LIMITS)
def test_one_too_many_never_fits_and_decimals_do(name):
    for half in (4, UNIX_MS // 2, 4 * 10**12, 4 * 10**14):
        assert fits(LIMITS[name](half, half + 1, 2 * half + 1))
        assert not fits(LIMITS[name](half, half + 1, 2 * half))
    assert fits(LIMITS[name](0.1, 0.2, 0.3))
    assert fits(LIMITS[name](5 / 30, 25 / 30, 1))
    assert fits(LIMITS[name](900_000_000.11, 900_000_000.22, 1_800_000_000.33))
    assert not fits(LIMITS[name](900_000_000.11, 900_000_000.22, 1_800_000_000.32))


def test_reinsertion_puts_no_unit_too_many_on_a_vehicle():
    stops = [Stop((10, at), delivery=4 * 10**12 + at % 2, priority=0) for at in range(30)]
    result = dpframe.solve(Vrp([Depot((0, 0)), *stops], [Vehicle(count=30, capacity=8 * 10**12)]), rounds=64, threads=1)
    assert (len(result.routes), result.unserved) == (15 + 8, [])


def later(problem, delay):
    def moved(span):
        return span[0] + delay, span[1] + delay

    def stop(node):
        return attrs.evolve(node, windows=list(map(moved, node.windows)), release=node.release and node.release + delay)

    def vehicle(each):
        rest = each.rest and attrs.evolve(each.rest, window=moved(each.rest.window))
        return attrs.evolve(each, hours=moved(each.hours), rest=rest)

    nodes = [stop(node) if isinstance(node, Stop) else node for node in problem.nodes]
    return attrs.evolve(problem, nodes=nodes, vehicles=list(map(vehicle, problem.vehicles)))


def test_a_day_in_unix_milliseconds_has_the_optimum_and_the_timetable_of_one_that_starts_at_zero():
    for seed in range(16):
        features = days.features_of(seed, 0.2) | {"windows", ["time cost", "duration", "soft"][seed % 3]}
        problem = days.day(seed, features - {"traffic"})
        problem = attrs.evolve(problem, objectives=["fewest-vehicles"] * (seed % 2))
        if days.departs_freely(problem):
            early, late = (dpframe.solve(later(problem, delay), **EXHAUSTIVE) for delay in (0, UNIX_MS))
            assert (late.status, late.cost) == (early.status, early.cost), seed
            for route in late.routes:
                times = [later(problem, delay).details(route)["start"] for delay in (0, UNIX_MS)]
                assert [time + UNIX_MS for time in times[0]] == times[1], seed

"""Travel times that are not the distances."""

import itertools
import logging
import math
import re

import attrs
import numpy as np
import pytest

import dpframe
from dpframe.io.tsplib.writer import format_instance
from dpframe_tsptw import Tsptw
from dpframe_vrptw import Vrptw
from oracles import generated, length

# The short way round, 1 2 3 1, is the slow one.
FILE = """TYPE : TSPTW
DIMENSION : 3
EDGE_WEIGHT_TYPE : EXPLICIT
EDGE_WEIGHT_SECTION
0 1 5
5 0 1
1 5 0
TRAVEL_TIME_SECTION
0 30 2
2 0 30
30 2.5 0
TIME_WINDOW_SECTION
1 0 100
2 0 20
3 0 20
"""
UNTIMED = FILE.replace("TSPTW", "ATSP").partition("TIME_WINDOW")[0]
TIMES = "0 30 2\n2 0 30\n30 2.5 0"


def read(content, **options):
    return dpframe.read(dpframe.Text(content, "a"), **options)


def solve(subject, **options):
    return dpframe.solve(subject, **{"beam_size": 5000, "engine": "tensor", "threads": 1} | options)


def drawn(seed, fleet):
    """Times that have nothing to do with the distances, with a few arcs that they forbid."""
    rng = np.random.default_rng(seed)
    distance, times = rng.integers(0, 30, (2, 6, 6)) * (1 - np.eye(6, dtype=int))
    opens = np.append(0, rng.integers(0, 40, 5))
    closes = np.where(rng.random(6) < 0.4, np.inf, opens + rng.integers(15, 70, 6))
    closes[0] += 40
    return dpframe.Instance(
        distance,
        windows=np.stack([opens, closes], axis=1),
        service=np.append(0, rng.integers(0, 4, 5)),
        travel_time=np.where(rng.random((6, 6)) < 0.1 * (times > 0), np.inf, times),
        **({"demand": np.array([0, 1, 1, 1, 1, 1]), "capacity": 3} if fleet else {}),
    )


def optimum(instance):
    def allowed(route):
        time = 0
        for origin, target in itertools.pairwise(route):
            time += instance.service[origin] + instance.travel_time[origin, target]
            if time > instance.windows[target, 1] or time == math.inf:
                return False
            time = max(time, instance.windows[target, 0])
        return len(route) - 2 <= (instance.capacity or 5)

    cuts = [cut for count in range(5 if instance.capacity else 1) for cut in itertools.combinations(range(1, 5), count)]
    plans = (
        [(0, *order[a:b], 0) for a, b in itertools.pairwise((0, *cut, 5))]
        for order in itertools.permutations(range(1, 6))
        for cut in cuts
    )
    costs = (sum(length(instance.distance, route) for route in plan) for plan in plans if all(map(allowed, plan)))
    return min(costs, default=None)


@pytest.mark.long
@pytest.mark.parametrize("fleet", [False, True])
def test_the_search_equals_brute_force(fleet):
    instances = [drawn(seed, fleet) for seed in range(25)]
    optima = list(map(optimum, instances))
    assert [solve(instance, dense=True).cost for instance in instances] == optima
    by_distance = [optimum(attrs.evolve(instance, travel_time=instance.distance)) for instance in instances]
    assert sum(a != b and a is not None for a, b in zip(optima, by_distance, strict=True)) > 10


def test_pyvrp_labels_by_the_same_times():
    pytest.importorskip("pyvrp")
    problem = generated(Vrptw, 9)
    times = problem.distance.numpy() * np.random.default_rng(0).uniform(10, 60, (9, 9))
    instance = dpframe.Instance(
        problem.distance.numpy(),
        demand=problem.demand.numpy(),
        capacity=problem.capacity,
        windows=60 * problem.windows.numpy(),
        service=60 * problem.service.numpy(),
        travel_time=times.round(),
    )
    routes = Vrptw.labellers["pyvrp"](instance, 0.3, 0)
    assert dpframe.verify(instance, routes) == solve(instance).cost


def test_the_schedule_and_the_checks_go_by_the_times():
    result = solve(instance := read(FILE))
    assert (result.cost, result.details["arrival"]) == (15, [[0, 2, 4.5, 6.5]])
    with pytest.raises(dpframe.InvalidSolution, match="node 1 is reached at 30, but closes at 20"):
        dpframe.verify(instance, [[0, 1, 2, 0]])
    assert "cannot be reached before 4.5" in solve(read(FILE.replace("2 0 20", "2 0 4"))).message


@pytest.mark.parametrize("cls", [Tsptw, Vrptw])
def test_the_unit_of_time_does_not_change_the_search(cls):
    plain = generated(cls, 30)
    slow = attrs.evolve(plain, travel_time=64 * plain.distance, windows=64 * plain.windows, service=64 * plain.service)
    np.testing.assert_allclose(slow.separation(), plain.separation())
    assert solve(slow, beam_size=3).routes == solve(plain, beam_size=3).routes != []


@pytest.mark.parametrize(
    ("times", "message"), [(np.ones((3, 3)), r"shape \(2, 2\), got \(3, 3\)"), ([[0, -1], [1, 0]], r"-1 at \(0, 1\)")]
)
def test_bad_times_are_refused_by_the_constructor(times, message):
    with pytest.raises(dpframe.InputError, match=message):
        Tsptw(np.ones((2, 2)), [[0, 9], [0, 9]], travel_time=times)


def test_a_plugin_that_knows_only_windows_refuses_them():
    class Older(Tsptw):
        honours = ("windows",)

    with pytest.raises(dpframe.InputError, match=r"older cannot honour travel times .*; the plugin tsptw can"):
        solve(read(FILE), plugin=Older)


@pytest.mark.parametrize("content", [f"DISTANCE : 50\n{UNTIMED}", UNTIMED.replace("2.5", "inf")])
def test_they_are_refused_beside_a_length_limit_or_where_they_forbid_an_arc(content):
    with pytest.raises(dpframe.InputError, match="cvrp cannot honour travel times"):
        solve(read(content), plugin="cvrp")


def test_where_they_restrict_nothing_a_notice_says_so(caplog):
    with caplog.at_level(logging.INFO, "dpframe"):
        assert solve(read(UNTIMED)).cost == 3
    assert "the plugin tsp does not use the travel times" in caplog.text


def test_they_follow_the_depot_and_survive_writing():
    instance = read(f"{FILE}DEPOT_SECTION\n3\n", rounding="nint")
    assert instance.travel_time.tolist() == [[0, 30, 2.5], [2, 0, 30], [30, 2, 0]]
    assert np.array_equal(read(format_instance(instance)).travel_time, instance.travel_time)


@pytest.mark.parametrize("half", ["0 1 2\n0 3\n0", "0 1 2\n0 0 3\n0 0 0"])
def test_half_of_the_times_stands_for_the_whole_with_a_notice(half):
    instance = read(FILE.replace(TIMES, half))
    assert instance.travel_time.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]
    assert re.match("TRAVEL_TIME_SECTION .* read as symmetric", instance.notices[0])


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("30 -1 0", "expected a travel time of 0 or more, got -1"),
        ("30 nan 0", "expected a number, got 'nan'"),
        ("30 2", "FULL_MATRIX with DIMENSION 3 takes 9 numbers, but TRAVEL_TIME_SECTION has 8"),
    ],
)
def test_a_faulty_section_is_refused_with_its_line(last, message):
    with pytest.raises(dpframe.InputError, match=f"^a, line 11: {message}"):
        read(FILE.replace("30 2.5 0", last))

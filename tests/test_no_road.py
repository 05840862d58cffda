"""A huge number in a matrix means what ``inf`` does, in every problem and every format."""

import itertools
import json
import math
import sys

import attrs
import numpy as np
import pytest

import days
import dpframe
import oracles
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_tsptw import Tsptw
from dpframe_vrp import Depot, Stop, Vehicle, Vrp
from dpframe_vrptw import Vrptw

EXHAUSTIVE = {"beam_size": 10**5, "dense": True, "policy": "cost", "threads": 1, "engine": "tensor"}
HUGE = [999_999_999, 1e9, 2147483647, 4294967295, 1e13, 123456789012, 10**18, 2**63 - 1, 2**64, sys.float_info.max]
SIZE = 5


def matrix(rng, closed=0.2):
    """Lists, with None for no road. In one of four, a node cannot be reached."""
    lengths = rng.integers(1, 30, (SIZE, SIZE))
    gone = rng.random((SIZE, SIZE)) < closed
    gone[:, rng.integers(1, SIZE)] |= rng.random() < 0.25
    rows = np.where(gone, None, lengths)
    np.fill_diagonal(rows, 0)
    return rows.tolist()


def filled(rows, number):
    return [[number if cell is None else cell for cell in row] for row in rows]


def verdict(subject, routes):
    try:
        return dpframe.verify(subject, routes)
    except dpframe.InvalidSolution as fault:
        return str(fault)


def answer(subject):
    """The proved result, and the verdict on some saved plans."""
    result = dpframe.solve(subject, **EXHAUSTIVE)
    assert result.status in ("optimal", "infeasible")
    plans = [[[0, *order, 0]] for order in itertools.permutations(range(1, SIZE))][::4]
    return result.status, result.cost, result.routes, [verdict(subject, plan) for plan in plans]


DEMAND, WINDOWS = [0, 1, 1, 1, 1], [(0, math.inf), *[(0, 70)] * (SIZE - 1)]
RANKED = [Depot(), *(Stop(delivery=1, priority=priority) for priority in (0, 1, 50, 100))]
PROBLEMS = {
    "tsp": lambda distance, *_: Tsp(distance),
    "cvrp": lambda distance, *_: Cvrp(distance, DEMAND, 4, max_length=90),
    "tsptw": lambda distance, times, _: Tsptw(distance, WINDOWS, travel_time=times),
    "vrptw": lambda distance, times, _: Vrptw(distance, demand=DEMAND, capacity=4, windows=WINDOWS, travel_time=times),
    "vrp": lambda distance, times, costs: Vrp(
        RANKED, [Vehicle(count=2, arc_cost=costs)], distance=distance, travel_time=times, objectives="fewest-vehicles"
    ),
    "own matrices": lambda distance, times, costs: Vrp(
        RANKED, [Vehicle(count=2, distance=distance, travel_time=times, distance_cost=0)], distance=costs
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("name", PROBLEMS)
def test_any_huge_number_gives_the_optimum_and_the_verdicts_of_infinity(name):
    for seed, huge in enumerate(HUGE):
        rng = np.random.default_rng(seed)
        matrices = matrix(rng), matrix(rng, 0.1), matrix(rng, 0.1)
        ours, closed = (PROBLEMS[name](*(filled(rows, each) for rows in matrices)) for each in (huge, math.inf))
        assert answer(ours) == answer(closed), huge


def test_the_optimum_beside_huge_arcs_is_that_of_brute_force():
    for seed, huge in enumerate(HUGE):
        rows = matrix(np.random.default_rng(seed))
        tours = [[0, *order, 0] for order in itertools.permutations(range(1, SIZE))]
        best = min(oracles.length(np.array(filled(rows, math.inf)), tour) for tour in tours)
        assert dpframe.solve(Tsp(filled(rows, huge)), **EXHAUSTIVE).cost == (best if best < math.inf else None)

        day = days.day(seed, days.features_of(seed, 0.15) & {"costs", "windows", "prizes", "open", "stops"})
        closed = attrs.evolve(day, distance=filled(rows, math.inf), travel_time=day.distance)
        if all(vehicle.distance_cost for vehicle in day.vehicles):
            best = days.optimum(attrs.evolve(closed, distance=filled(rows, 10_000)))
            result = dpframe.solve(attrs.evolve(closed, distance=filled(rows, huge)), **EXHAUSTIVE)
            assert result.cost == (best if best < 10_000 else None)


def text(rows, delimiter=","):
    return "\n".join(delimiter.join(map(str, row)) for row in rows) + "\n"


def from_csv(folder, distance, _):
    (path := folder / "matrix.csv").write_text(text(distance))
    return dpframe.read(path)


def from_tsplib(folder, distance, times):
    head = f"TYPE : ATSP\nDIMENSION : {SIZE}\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\n"
    sections = f"EDGE_WEIGHT_SECTION\n{text(distance, ' ')}TRAVEL_TIME_SECTION\n{text(times, ' ')}"
    (path := folder / "a.atsp").write_text(head + sections)
    return dpframe.read(path, rounding="trunc1")


def stops_in(folder):
    (path := folder / "stops.csv").write_text(
        text([["name", "priority"], ["Depot", ""], *zip("ABCD", "1151", strict=True)])
    )
    return path


def from_road_tables(folder, distance, times):
    for name, unit, rows in (("d.csv", "m", distance), ("t.csv", "s", times)):
        names = ["Depot", *"ABCD"]
        (folder / name).write_text(text([[unit, *names], *([at, *row] for at, row in zip(names, rows, strict=True))]))
    return dpframe.read(stops_in(folder), distances=folder / "d.csv", durations=folder / "t.csv")


def from_osrm(folder, distance, times):
    response = json.dumps({"code": "Ok", "distances": distance, "durations": times})
    (path := folder / "table.json").write_text(response.replace("Infinity", "null"))
    return dpframe.read(stops_in(folder), distances=path, durations=path)


def from_vroom(folder, distance, times):
    request = {
        "vehicles": [{"id": 1, "start_index": 0, "end_index": 0, "costs": {"per_km": 1000}}],
        "jobs": [{"id": at, "location_index": at, "priority": at} for at in range(1, SIZE)],
        "matrices": {"car": {"distances": distance, "durations": times}},
    }
    (path := folder / "request.json").write_text(json.dumps(request).replace("Infinity", "null"))
    return dpframe.read(path)


@pytest.mark.long
@pytest.mark.parametrize("read", [from_csv, from_tsplib, from_road_tables, from_osrm, from_vroom])
def test_files_may_write_any_huge_number_for_no_road(read, tmp_path):
    for seed, huge in enumerate(HUGE):
        rng = np.random.default_rng(seed)
        matrices = matrix(rng), matrix(rng, 0.1)
        ours, closed = (read(tmp_path, *(filled(rows, each) for rows in matrices)) for each in (huge, math.inf))
        assert answer(ours) == answer(closed), huge


def test_costs_may_be_nothing_but_zeros_and_closed_roads():
    assert dpframe.as_distance([[0, 0], [1e9, 0]]).tolist() == [[0, 0], [math.inf, 0]]


def test_several_marks_may_share_a_matrix():
    distance = dpframe.as_distance([[0, 5, 1e9], [7, 0, 2147483647], [4294967295, 1e13, 0]])
    assert distance.tolist() == [[0, 5, math.inf], [7, 0, math.inf], [math.inf, math.inf, 0]]


@pytest.mark.parametrize("mark", [999_999, 9_999_999, 99_999_999, 2147483.647, 4294967.295])
def test_a_lesser_mark_is_no_road_only_far_above_the_roads(mark):
    assert dpframe.as_distance([[0, mark // 11], [mark, 0]])[1, 0] == math.inf
    assert dpframe.as_distance([[0, mark // 9], [mark, 0]])[1, 0] == mark


@pytest.mark.parametrize("scale", [10**8, 10**9, 10**12])
def test_arcs_that_are_all_large_are_kept(scale):
    for seed in range(20):
        distance = np.random.default_rng(seed).integers(0, 30, (SIZE, SIZE)) * (1 - np.eye(SIZE, dtype=int)) * scale
        assert dpframe.as_distance(distance).tolist() == distance.tolist()
        distance[0, 1] = 10**18
        assert dpframe.as_distance(distance).isinf().nonzero().tolist() == [[0, 1]]


def test_a_place_that_is_really_far_away_keeps_its_roads():
    distance = dpframe.distance_matrix([(0, 0), (3, 4), (9, 1), (5e9, 0)], "nint")
    assert dpframe.as_distance(distance).tolist() == distance.tolist()

"""Instances beyond the limit on tables, where any use of one would raise."""

import itertools
import math
from pathlib import Path

import attrs
import numpy as np
import pytest
import torch

import dpframe
from cli.harness import cli, large_cvrp
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_vrp import Depot, Stop, Vehicle, Vrp
from dpframe_vrptw import Vrptw

__all__ = ["cli"]

SIZE, SIDE = 15_500, 10_000
POINTS = np.random.default_rng(0).integers(SIDE, size=(SIZE, 2))
DEMAND = np.sign(np.arange(SIZE))


def length(routes):
    """From the coordinates alone."""
    return sum(
        math.floor(math.dist(POINTS[a], POINTS[b]) + 0.5) for route in routes for a, b in itertools.pairwise(route)
    )


def distance():
    return dpframe.distance_matrix(POINTS, "nint")


@pytest.mark.long
def test_a_tour_comes_close_to_the_length_that_random_points_need():
    result = dpframe.solve(Tsp(distance()), rounds=768)
    assert sorted(result.routes[0][1:]) == list(range(SIZE))
    # Beardwood, Halton and Hammersley's estimate, with the usual constant. The nearest neighbour is 24% above it.
    assert result.cost == length(result.routes) < 1.04 * 0.7124 * SIDE * math.sqrt(SIZE)


@pytest.mark.long
def test_routes_improve_on_the_savings_and_repeat_on_any_number_of_threads():
    problem = Cvrp(distance(), DEMAND, 25)
    one, two = (dpframe.solve(problem, rounds=500, threads=threads) for threads in (1, 2))
    assert one.routes == two.routes
    assert max(map(len, one.routes)) == 27
    assert one.cost == length(one.routes) < one.history[0][1]
    assert one.heatmap is None


@pytest.mark.long
def test_windows_hold():
    opens = np.random.default_rng(1).integers(15_000, 40_000, SIZE) * DEMAND
    windows = np.column_stack([opens, np.where(DEMAND, opens + 5000, 70_000)])
    result = dpframe.solve(Vrptw(distance(), DEMAND, 40, windows, service=50 * DEMAND), rounds=300)
    assert result.cost == length(result.routes) < result.history[0][1]
    for route in result.routes:
        time = 0
        for a, b in itertools.pairwise(route):
            time = max(time + 50 * (a > 0) + length([[a, b]]), windows[b, 0])
            assert time <= windows[b, 1]


@pytest.mark.long
def test_a_mixed_fleet_with_prizes_is_planned():
    stops = [
        Stop(at=point, delivery=1, prize=900 if node % 9 else None) for node, point in enumerate(POINTS[1:].tolist())
    ]
    fleet = [Vehicle(count=300, capacity=30, max_distance=40_000), Vehicle(count=200, capacity=60, fixed_cost=500)]
    result = dpframe.solve(Vrp([Depot(at=(5000, 5000)), *stops], fleet), rounds=64)
    assert result.cost < result.history[0][1]
    assert len(set(result.vehicles)) == len(result.routes) <= 500


def test_a_plugin_that_only_indexes_its_distances_needs_no_code_for_it():
    @attrs.frozen
    class Tolled(dpframe.Problem):
        def feasible_actions(self, state, move):
            return dpframe.Step(cost=2 * self.distance[state.node, move.to])

        def dominance_rule(self):
            return dpframe.Pareto()

        def check(self, routes):
            return 2 * super().check(routes)

    result = dpframe.solve(Tolled(distance()), rounds=16)
    assert result.cost == 2 * length(result.routes) < result.history[0][1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"beam_size": 5}, "a beam"), ({"heatmap": "distance"}, "a heatmap"), ({"engine": "tensor"}, "tensor engine")],
)
def test_what_needs_a_table_is_refused_with_the_limit(options, cause):
    with pytest.raises(dpframe.InputError, match=f"15,500 nodes, but with .*{cause}.* the limit is 15,000"):
        dpframe.solve(Tsp(distance()), **options)


def test_so_is_a_plugin_that_reads_all_of_it():
    with pytest.raises(dpframe.InputError, match="15,500 nodes, but this needs a table of all pairs"):
        torch.min(Tsp(distance()).distance)


def test_a_matrix_of_that_size_is_refused_at_its_line():
    head = "TYPE : TSP\nDIMENSION : 15001\nEDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\n"
    with pytest.raises(dpframe.InputError, match="line 2: the instance has 15,001 nodes, but the limit is 15,000"):
        dpframe.read(dpframe.Text(head + "EDGE_WEIGHT_SECTION\n0 1\n"))


@pytest.mark.long
def test_the_command_solves_saves_and_verifies(cli):
    Path("large.vrp").write_text(large_cvrp(SIZE))
    done = cli("solve", "large.vrp", "--rounds", 50, "--json", "-o", "plan.sol", "--also", "plan.csv")
    assert sum(done.record["lengths"]) == done.record["cost"]
    for saved in ("plan.sol", "plan.csv"):
        assert cli("verify", "large.vrp", saved, "--json").record["cost"] == done.record["cost"]


@pytest.mark.long
def test_a_table_of_stops_on_the_globe_is_planned_with_its_times(cli):
    rows = [
        f"{52 + x / SIDE / 4:.5f},{5 + y / SIDE / 4:.5f},{node > 0:d},08:00,17:00" for node, (x, y) in enumerate(POINTS)
    ]
    Path("stops.csv").write_text("\n".join(["latitude,longitude,demand,earliest,latest", *rows]))
    record = cli("solve", "stops.csv", "--capacity", 50, "--speed", 30, "--rounds", 16, "--json").record
    assert sum(len(route) - 2 for route in record["routes"]) == SIZE - 1
    assert max(times[-1] for times in record["times"]["arrival"]) <= "17:00"

"""Float32, float16 and bfloat16 mean what their owner meant, wherever numbers come in."""

import numpy as np
import pytest
import torch

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_tsptw import Tsptw
from dpframe_vrp import Depot, Stop, Vehicle, Vrp

EXHAUSTIVE = {"beam_size": 10**4, "dense": True, "policy": "cost", "threads": 1, "engine": "tensor"}
NARROW = {
    "float32": lambda values: values.float(),
    "float16": lambda values: values.half(),
    "bfloat16": lambda values: values.bfloat16(),
    "numpy": lambda values: values.float().numpy(),
    "gradient": lambda values: values.float().requires_grad_(),
}
DISTANCE = torch.tensor([[0, 0.1, 0.7], [0.1, 0, 0.2], [0.7, 0.2, 0]], dtype=torch.float64)

each_type = pytest.mark.parametrize("narrow", NARROW.values(), ids=NARROW)


@each_type
@pytest.mark.parametrize(("loads", "room"), [((20, 30), 50), ((10, 20), 30), ((5, 25), 30), ((1, 2), 10), ((3, 4), 7)])
def test_shares_of_a_vehicle_fill_it(narrow, loads, room):
    for extra, routes in ((0, 1), (1, 2)):
        demand = narrow(torch.tensor([0, loads[0], loads[1] + extra]) / room)
        capacity = narrow(torch.tensor(sum(loads) / room))
        stops = [Stop(delivery=load) for load in demand[1:]]
        for problem in (
            Cvrp(narrow(DISTANCE), demand, capacity),
            Cvrp(DISTANCE, list(demand), capacity),
            Vrp([Depot(), *stops], [Vehicle(count=2, capacity=capacity)], distance=narrow(DISTANCE)),
        ):
            assert len(dpframe.solve(problem, **EXHAUSTIVE).routes) == routes


def test_any_whole_demands_over_their_capacity_come_back_as_those_fractions():
    rng = np.random.default_rng(0)
    for capacity in rng.integers(2, 5000, 50).tolist():
        demand = torch.tensor(rng.integers(0, capacity, 30))
        for shares in (demand / capacity, demand * (1 / capacity)):
            assert dpframe.as_table(shares).tolist() == (demand.double() / capacity).tolist()


def test_floats_that_stand_for_nothing_simpler_are_kept():
    values = torch.rand(200, 2, generator=torch.Generator().manual_seed(0))
    assert torch.equal(dpframe.as_table(values), values.double())


@each_type
def test_a_window_that_closes_on_arrival_is_met(narrow):
    windows = narrow(torch.tensor([[0, 9], [0, 0.1], [0, 0.3]]))
    stops = [Stop(windows=window) for window in windows[1:]]
    times = narrow(DISTANCE)
    for problem in (
        Tsptw(times, windows),
        Tsptw(DISTANCE, windows, travel_time=times),
        Vrp([Depot(), *stops], [Vehicle(travel_time=times)], distance=times, travel_time=times),
    ):
        assert dpframe.solve(problem, **EXHAUSTIVE).cost == 1


@pytest.mark.parametrize("dtype", [torch.float64, torch.float32, torch.float16, torch.bfloat16])
def test_the_distances_of_cdist_are_symmetric_and_a_one_way_street_is_not(dtype):
    points = torch.rand(300, 2, generator=torch.Generator().manual_seed(0), dtype=torch.float64)
    points = points if dtype == torch.float64 else points.float()
    distance = torch.cdist(points, points).to(dtype)
    problem = Tsp(distance)
    assert problem.symmetric
    assert torch.allclose(
        problem.distance, distance.double().fill_diagonal_(0), rtol=2 * torch.finfo(dtype).eps, atol=1e-3
    )
    distance[290, 3] *= 1.05
    assert not Tsp(distance).symmetric


@each_type
def test_heat_scores_and_coordinates_may_be_narrow(narrow):
    points, heat = narrow(torch.tensor([[0, 0], [3, 0], [3, 4.0]])), narrow(torch.full((3, 3), 0.5))
    problem = Tsp(dpframe.distance_matrix(points, "exact"), coordinates=points)
    for source in (heat, lambda _: heat):
        assert dpframe.heatmap(problem, heatmap=source).tolist() == (0.5 - np.eye(3) / 2).tolist()
    score = dpframe.Score(cost=1, heat=1, prices=heat[0], reheat=lambda _: heat)
    assert dpframe.solve(problem, **EXHAUSTIVE | {"policy": score, "heatmap": heat}).cost == 12
    day = Vrp([Depot(points[0]), *map(Stop, points[1:])], [Vehicle()])
    assert dpframe.solve(day, **EXHAUSTIVE).cost == 12

"""A day's code follows from the fields that are stated, and from no value but by its ``variants``."""

import importlib
from pathlib import Path

import attrs
import numpy as np
import pytest

import days
import dpframe
from dpframe.model.hooks import Model
from dpframe.native import pack
from dpframe.registry import as_problem
from dpframe.tracing.lowering import for_routes, lower
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp

ALL = [field.name for record in (Stop, Vehicle) for field in attrs.fields(record) if field.name != "id"]


def lowered(problem):
    return for_routes(lower(Model(problem, dpframe.Score(), counted=False)))


def code_of(problem):
    code = lowered(problem)
    return code.source, pack(code.tables).signature


def day(stops, *vehicles, depots=1, **settings):
    points = np.random.default_rng(len(stops)).integers(0, 12, (depots + len(stops), 2))
    return Vrp([Depot()] * depots + stops, vehicles, distance=dpframe.distance_matrix(points, "nint"), **settings)


@pytest.mark.long
@pytest.mark.parametrize(
    ("writer", "keys"),
    [
        ("write_request", ("windows", "shipments", "skills", "costs", "limits", "profiles")),
        ("write_request", ("windows", "breaks", "durations")),
        ("write_tables", ("windows", "pickups", "skills", "costs")),
        ("write_benchmark", "VRPTW"),
    ],
)
def test_the_variants_of_one_input_have_the_code_of_all_with_its_keys(writer, keys, monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    write = getattr(importlib.import_module("common.alike"), writer)
    first, *others = (as_problem(dpframe.read(write(tmp_path / "day", seed, keys, 40)), None) for seed in range(16))
    foreseen = set(map(code_of, first.variants()))
    assert [number for number, problem in enumerate(others, 1) if code_of(problem) not in foreseen] == []


def test_any_number_of_windows_beyond_one_has_the_same_code():
    def with_windows(count):
        windows = [(10 * at, 10 * at + 3) for at in range(count)]
        pause = Break(2, windows[0], other_windows=windows[1:])
        return day([Stop(windows=windows)] * 6, Vehicle(count=None, breaks=[pause]))

    assert len({code_of(with_windows(count)) for count in (2, 3, 6, 7, 8, 40)}) == 1


@pytest.mark.parametrize("seed", range(3))
def test_stated_fields_change_no_optimum(seed):
    rng = np.random.default_rng(seed)
    stops = [Stop(delivery=int(rng.integers(3)), windows=[(0, int(rng.integers(5, 30))), (35, 40)]) for _ in range(5)]
    problem = day(stops, Vehicle(count=2, capacity=4), Vehicle(count=1, capacity=6, fixed_cost=3))
    result = dpframe.solve(attrs.evolve(problem, stated=ALL), beam_size=10**4, dense=True, engine="tensor")
    assert (result.status, result.cost) == ("optimal", days.optimum(problem))


def test_a_road_that_only_the_distances_close_is_not_driven_where_time_alone_is_paid():
    times = np.array([[0, 1, 5], [5, 0, 1], [1, 5, 0]], float)
    distance = np.where(times == 1, [[0, np.inf, 1]] * 3, times)
    vehicle = Vehicle(distance_cost=0, driving_cost=1)
    problem = Vrp([Depot(), Stop(), Stop()], vehicle, distance=distance, travel_time=times, stated=["driving_cost"])
    assert dpframe.solve(problem, beam_size=10, engine="tensor").cost == 15


def test_a_depot_without_vehicles_and_a_limit_on_stops_leave_the_slack_exact():
    problem = day([Stop(delivery=1)] * 5, Vehicle(count=None, capacity=3, max_stops=2), depots=2)
    assert lowered(problem).constants["EXACT"]
    assert dpframe.solve(problem, beam_size=10**4, engine="tensor").cost == days.optimum(problem)


@pytest.mark.parametrize(("delivery", "status"), [([0, 0], "optimal"), ([0, 2], "optimal"), ([1, 0], "feasible")])
def test_a_stated_delivery_forgoes_a_proof_only_where_a_break_limits_it(delivery, status):
    vehicle = Vehicle(capacity=[5, 5], breaks=[Break(1, (0, 50), max_load=[1, 5])])
    problem = day([Stop(delivery=delivery), Stop(pickup=[2, 0])], vehicle, stated=["delivery", "pickup", "max_load"])
    assert dpframe.solve(problem, beam_size=100, engine="tensor").status == status

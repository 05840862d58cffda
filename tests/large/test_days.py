"""Requests, tables and days in Python need no table of all pairs where they have coordinates."""

import importlib
import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest

import dpframe
from cli.harness import cli
from dpframe.io import distances
from dpframe.io import files as loading
from dpframe.model.data import formula
from dpframe.registry import installed
from dpframe.runtime import machine
from dpframe_vrp import Depot, Stop, Vehicle, Vrp

__all__ = ["cli"]

SIZE = 2100
POINTS = np.random.default_rng(0).uniform(0, 100, (SIZE, 2))


@pytest.fixture
def common(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    for name in ("files", "great_circles"):
        importlib.import_module(f"common.{name}")
    return importlib.import_module("common")


@pytest.fixture
def no_tables(monkeypatch):
    """Any table of all pairs is refused beyond the size at which distances are computed."""
    monkeypatch.setattr(formula, "MAX_TABLE", formula.LARGE)


def drawn(common, seed, tasks, features=None):
    """By default with all features, two speeds, and a vehicle that sets out anywhere."""
    features = features or {*common.requests.FEATURES} - {"cost matrix", "scarce"}
    request = common.requests.request(seed, tasks, {*features, "no matrices"})
    for vehicle in request["vehicles"]:
        if "profile" in vehicle:
            vehicle["profile"] = "bike"
    first = request["vehicles"][0]
    first["end"] = first.pop("start", None) or first["end"]
    return request


def read(request):
    return dpframe.read(dpframe.Text(json.dumps(request)))


@pytest.mark.parametrize("seed", range(3))
def test_a_request_gets_the_same_answer_from_computed_roads_as_from_tables(common, monkeypatch, seed):
    request, options = drawn(common, seed, 8), common.responses.EXHAUSTIVE | {"beam_size": 100}
    tabulated = common.responses.answer(request, **options)
    monkeypatch.setattr(distances, "LARGE", 5)
    assert isinstance(read(request).table("travel_time"), formula.Formula)
    computed = common.responses.answer(request, **options)
    assert computed["routes"] == tabulated["routes"] != []


def test_each_computed_metre_and_second_is_that_of_the_haversine_formula(common, monkeypatch):
    monkeypatch.setattr(distances, "LARGE", 5)
    request = common.requests.request(0, 300, {"no matrices"})
    instance, given = read(request), common.great_circles.with_matrices(request)
    indices = [given["vehicles"][0]["start_index"], *(job["location_index"] for job in given["jobs"])]
    for name, kind in (("distance", "distances"), ("travel_time", "durations")):
        expected = np.array(given["matrices"]["car"][kind])[np.ix_(indices, indices)]
        assert np.array_equal(instance.table(name)[np.arange(301)], expected)
        assert not instance.table(name).is_tabulated


@pytest.mark.long
@pytest.mark.usefixtures("no_tables")
@pytest.mark.parametrize("features", [{"windows", "shipments"}, None], ids=["shipments", "rich"])
def test_vroom_agrees_on_every_route_of_a_large_request(common, features):
    pytest.importorskip("vroom")
    request = drawn(common, 0, SIZE, features)
    response = common.responses.answer(request, rounds=16, time_limit=600, threads=1)
    assert not response["unassigned"]
    assert common.great_circles.faulty_routes(request, response) == []
    response["routes"][3]["distance"] += 1
    assert common.great_circles.faulty_routes(request, response) == [response["routes"][3]["vehicle"]]


@pytest.mark.long
@pytest.mark.usefixtures("no_tables")
def test_the_first_plan_of_a_small_fleet_serves_the_stops_that_matter(common):
    request = common.requests.request(0, SIZE, {"no matrices", "scarce", "priorities"})
    response = common.responses.answer(request, rounds=0, time_limit=600, threads=1)
    assert response["unassigned"]
    assert response["summary"]["priority"] == sum(job.get("priority", 0) for job in request["jobs"])


@pytest.mark.long
@pytest.mark.usefixtures("no_tables")
@pytest.mark.parametrize("form", ["as_csv", "as_workbook", "as_request"])
def test_a_large_day_goes_through_each_writer_and_back(common, cli, form):
    given = getattr(common.files, form)(common.requests.request(0, SIZE, {"no matrices", "windows", "scarce"}), Path())
    day = [given["path"], *(["--fleet", given["fleet"]] if "fleet" in given else [])]
    outputs = [word for ending in ("csv", "xlsx", "html", "geojson") for word in ("--also", f"plan.{ending}")]
    cost = cli("solve", *day, "--rounds", 0, "--json", *outputs).record["cost"]
    assert cli("verify", day[0], "plan.csv", *day[1:], "--json").record["cost"] == pytest.approx(cost)


def day(vehicles, **settings):
    return Vrp([Depot(POINTS[0]), *(Stop(at, delivery=1) for at in POINTS[1:])], vehicles, **settings)


def length(route):
    return sum(math.dist(POINTS[a], POINTS[b]) for a, b in itertools.pairwise(route))


@pytest.mark.long
@pytest.mark.usefixtures("no_tables")
def test_vehicles_may_have_computed_matrices_of_their_own():
    roads = dpframe.distance_matrix(POINTS, "exact", computed=True)
    fleet = [
        Vehicle(count=30, capacity=30, hours=(0, 400)),
        Vehicle(count=30, capacity=30, distance=1.25 * roads, travel_time=roads / 2, hours=(0, 400)),
        Vehicle(count=30, capacity=30, arc_cost=roads * 2),
    ]
    result = dpframe.solve(day(fleet), rounds=16, threads=1)
    rates = [[1, 1.25, 3][route.vehicle_type] for route in result.routes]
    assert set(rates) == {1, 1.25, 3}
    assert result.cost == pytest.approx(np.dot(rates, list(map(length, result.routes))))


@pytest.mark.long
@pytest.mark.usefixtures("no_tables")
def test_routes_are_balanced():
    result = dpframe.solve(day([Vehicle(count=50, capacity=60)], objectives="balanced"), rounds=16, threads=1)
    assert result.cost == pytest.approx(sum(map(length, result.routes)))


@pytest.mark.long
@pytest.mark.usefixtures("no_tables")
def test_a_limit_on_all_routes_together_holds_for_hundreds_of_them():
    nodes = [Depot(POINTS[0]), *(Stop(at, delivery=1, priority=0) for at in POINTS[1:])]
    fleet = [Vehicle(count=None, capacity=2), Vehicle(count=None, capacity=2, fixed_cost=1)]
    result = dpframe.solve(Vrp(nodes, fleet, max_routes=700), rounds=0, threads=1)
    assert (len(result.routes), len(result.unserved)) == (700, SIZE - 1 - 1400)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ({"jobs": 100_000}, "100,000 jobs, pickups and deliveries, but the limit is 100,000, with the places"),
        ({"jobs": 2, "shipments": 50_000}, "100,002 jobs, pickups and deliveries"),
        ({"jobs": 2, "vehicles": 100_001}, "100,001 vehicles, but the limit is 100,000"),
    ],
)
def test_too_long_a_list_is_refused_before_its_items_are_read(counts, cause):
    with pytest.raises(dpframe.InputError, match=cause):
        read({name: [{}] * count for name, count in counts.items()})


def indexed(jobs):
    tasks = [{"id": id_, "location_index": 1} for id_ in range(jobs)]
    return {"jobs": tasks, "vehicles": [{"id": 1, "start_index": 0}], "matrix": [[0, 1], [1, 0]]}


def test_a_request_with_matrices_has_the_limit_of_tables():
    with pytest.raises(dpframe.InputError, match="15,001 nodes, but the limit is 15,000"):
        read(indexed(15_000))


def test_tables_that_would_not_fit_in_memory_are_refused(common, monkeypatch):
    monkeypatch.setattr(machine, "free_on_machine", lambda: 10**8)
    with pytest.raises(dpframe.InputError, match=r"5,001 nodes, .* need at least 0\.4 GB, but only 0\.1 GB are free"):
        read(indexed(5000))
    instance = read(common.requests.request(0, 5000, {"no matrices"}))
    with pytest.raises(dpframe.InputError, match=r"5,001 nodes, .* but only 0\.1 GB are free"):
        dpframe.solve(installed().build(instance), beam_size=10)


@pytest.mark.parametrize(("head", "most"), [(b' {"jobs": [', loading.MOST_JSON_BYTES), (b"x,y\n", loading.MOST_BYTES)])
def test_too_large_a_file_is_refused_unread(tmp_path, head, most):
    with (path := tmp_path / "day").open("wb") as file:
        file.write(head)
        file.truncate(most + 1)
    with pytest.raises(dpframe.InputError, match=f"has {most + 1:,} bytes, but the limit is {most:,}"):
        dpframe.read(path)

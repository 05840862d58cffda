"""Public benchmark files, against their published costs and against vrplib."""

import csv
import itertools

import numpy as np
import pytest
import vrplib

import dpframe
import saving

WRONG_AS_PUBLISHED = {"B-n57-k7": 1155, "E-n30-k3": 537}


def read(path, rounding="auto"):
    return dpframe.read(path, rounding=rounding)


def listed(folder):
    paths = {path.stem: path for path in folder.iterdir() if path.suffix not in (".sol", ".tour", ".csv")}
    with open(folder / "best-known.csv") as rows:
        return [(paths.get(row["name"], folder / row["name"]), row) for row in csv.DictReader(rows)]


@pytest.mark.parametrize(("folder", "count"), [("tsplib", 32), ("cvrp-classic", 109), ("cvrp-x", 51), ("solomon", 28)])
def test_published_solutions_recompute_to_their_listed_cost(instances, folder, count):
    solved = [(path, row) for path, row in listed(instances / folder) if saving.solution_beside(path)]
    assert len(solved) == count
    for path, row in solved:
        instance = read(path, "exact" if row["rounding"] == "none" else "auto")
        routes = saving.read_solution(saving.load_text(saving.solution_beside(path)), instance).routes
        visits = sorted(node for route in routes for node in route[1:-1])
        if row["name"] == "B-n50-k8":
            assert visits[:4] == [1, 2, 2, 4]
            continue
        assert visits == list(range(1, instance.size)), path
        cost = sum(instance.distance[leg] for route in routes for leg in itertools.pairwise(route))
        expected = WRONG_AS_PUBLISHED.get(row["name"], float(row["cost"]))
        assert cost == pytest.approx(expected, abs=0.006), path
        if instance.demand is not None:
            assert max(instance.demand[route].sum() for route in routes) <= instance.capacity, path


@pytest.mark.parametrize("folder", ["tsplib", "atsp", "sop", "tsptw", "xml100", "uniform-tsp100", "uniform-cvrp100"])
def test_every_file_has_its_listed_size_and_rounding(instances, folder):
    for path, row in listed(instances / folder):
        instance = read(path)
        assert instance.size == int(row["nodes"]), path
        assert instance.rounding == row["rounding"].split()[0].replace("none", "exact"), path
        assert not instance.distance.diagonal().any(), path


@pytest.mark.parametrize("name", ["cvrp-x/X-n101-k25", "cvrp-classic/CMT6", "cvrp-classic/E-n13-k4"])
def test_vrplib_reads_the_same_cvrp(instances, name):
    path = instances / f"{name}.vrp"
    ours, theirs = read(path, "exact"), vrplib.read_instance(path)
    np.testing.assert_allclose(ours.distance, theirs["edge_weight"], atol=1e-6)
    assert ours.demand.tolist() == theirs["demand"].tolist()
    assert (ours.capacity, ours.max_length, ours.vehicles) == (theirs["capacity"], theirs.get("distance"), None)


def test_vrplib_reads_the_same_solomon_files(instances):
    for path, _ in listed(instances / "solomon"):
        ours, theirs = read(path, "exact"), vrplib.read_instance(path, instance_format="solomon")
        np.testing.assert_allclose(ours.distance, theirs["edge_weight"], atol=1e-6)
        assert ours.windows.tolist() == theirs["time_window"].tolist()
        assert ours.service.tolist() == theirs["service_time"].tolist()
        assert (ours.name, ours.vehicles, ours.capacity) == (theirs["name"], theirs["vehicles"], theirs["capacity"])


@pytest.mark.parametrize(("name", "length"), [("pcb442", 221440), ("gr666", 423710), ("att532", 309636)])
def test_canonical_tours_have_the_lengths_in_the_specification(instances, name, length):
    distance = read(instances / "tsplib" / f"{name}.tsp").distance
    assert distance.diagonal(1).sum() + distance[-1, 0] == length


def test_fixed_edges_are_read(instances):
    assert read(instances / "tsplib" / "linhp318.tsp").fixed_edges.tolist() == [[0, 213]]

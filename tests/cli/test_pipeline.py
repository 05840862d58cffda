import itertools
from pathlib import Path

import numpy as np
import pytest

import dpframe
from cli.harness import rectangle
from dpframe.registry import installed
from dpframe_gcn.provider import MODELS
from saving import load_text, read_solution

GENERATE = ("generate", "--plugin", "cvrp", "--distribution", "uchoa", "--seed", 3, "-o", "data")


def test_generate_draws_each_instance_from_its_own_seed(cli):
    assert cli(*GENERATE, "--nodes", "5:40", "--count", 3).status == 0
    assert sorted(path.name for path in Path("data").iterdir()) == [f"uchoa-3-0000{index}.vrp" for index in range(3)]
    rng = np.random.default_rng([3, 2])
    expected = installed().problem("cvrp").generate(rng, int(rng.integers(5, 41)), "uchoa")
    written = dpframe.read("data/uchoa-3-00002.vrp")
    assert (written.name, written.capacity) == ("uchoa-3-00002", expected.capacity)
    assert np.array_equal(written.distance, expected.distance)


def test_generate_extends_a_set_but_never_replaces_an_instance(cli):
    cli(*GENERATE, "--nodes", 8)
    assert cli(*GENERATE, "--nodes", 8, "--count", 2).status == 0
    done = cli(*GENERATE, "--nodes", 9)
    assert done.status == 2
    assert "uchoa-3-00000.vrp: the file holds a different instance" in done.err
    assert dpframe.read("data/uchoa-3-00000.vrp").size == 8


@pytest.mark.parametrize(
    ("flags", "cause"),
    [("--nodes 1", "--nodes"), ("--nodes 9:5", "'9:5'"), ("--distribution odd", "one of uniform, clustered, grid")],
)
def test_generate_refuses_what_it_cannot_draw(cli, flags, cause):
    done = cli("generate", "--plugin", "tsp", "-o", "data", *flags.split())
    assert done.status == 2
    assert cause in done.err


def test_label_solves_with_dpframe_by_default_and_resumes(cli):
    rectangle("data/a.tsp")
    assert cli("label", "data", "--time-limit", 60, "--json").record["cost"] == 140
    assert "Found by dpframe" in Path("data/a.tour").read_text()
    first = Path("data/a.tour").stat()
    rectangle("data/b.tsp", 50)
    again = cli("label", "data", "--time-limit", 60, "--json")
    assert (again.column("cost"), again.column("reused")) == ([140, 160], [True, None])
    assert Path("data/a.tour").stat().st_ino == first.st_ino


@pytest.mark.parametrize(("plugin", "nodes", "suffix"), [("cvrp", 70, ".sol"), ("tsp", 200, ".tour")])
def test_label_keeps_several_valid_and_different_solutions_cheapest_first(cli, plugin, nodes, suffix):
    cli("generate", "--plugin", plugin, "--nodes", nodes, "-o", "data")
    (file,) = Path("data").iterdir()
    best = cli("label", "data", "--rounds", 60, "--keep", 3, "--json").record["cost"]
    labels = [file.with_suffix(ending + suffix) for ending in ("", ".alt2", ".alt3")]
    assert set(Path("data").iterdir()) == {file, *labels}
    instance = dpframe.read(file)
    solutions = [read_solution(load_text(label), instance).routes for label in labels]
    costs = [dpframe.verify(instance, routes) for routes in solutions]
    assert best == pytest.approx(costs[0])
    assert costs[0] < costs[1] < costs[2] < 1.1 * best
    edges = [{frozenset(arc) for route in routes for arc in itertools.pairwise(route)} for routes in solutions]
    assert min(len(one - other) for one, other in itertools.permutations(edges, 2)) > 3


def test_keeping_more_solutions_leaves_the_best_alone(cli):
    for folder, keep in (("one", 1), ("four", 4)):
        cli("generate", "--plugin", "cvrp", "--nodes", 70, "-o", folder)
        cli("label", folder, "--rounds", 60, "--keep", keep)
    (label,) = Path("one").glob("*.sol")
    assert label.read_text() == Path("four", label.name).read_text()


def test_label_keeps_no_solution_that_is_far_dearer_than_the_best(cli):
    cli("generate", "--plugin", "tsp", "--nodes", 100, "-o", "data")
    cli("label", "data", "--rounds", 1, "--keep", 3)
    assert [path.suffix for path in sorted(Path("data").iterdir())] == [".tour", ".tsp"]


@pytest.mark.long
def test_label_without_passes_needs_no_heatmap_and_comes_close_to_a_longer_search(cli, monkeypatch):
    cli("generate", "--plugin", "vrptw", "--distribution", "roads", "--nodes", 40, "-o", "data")
    best = dpframe.solve(next(Path("data").iterdir()), rounds=300).cost
    monkeypatch.delattr("dpframe.guidance.heatmaps.Heatmap.compute")
    assert cli("label", "data", "--rounds", 40, "--no-passes", "--json").record["cost"] < 1.01 * best


def test_label_searches_with_the_given_checkpoint(cli):
    cli("generate", "--plugin", "cvrp", "--nodes", 40, "-o", "data")
    done = cli("label", "data", "--rounds", 1, "--checkpoint", MODELS / "tsp.safetensors")
    assert (done.status, "tsp.safetensors: the checkpoint was trained for tsp" in done.err) == (2, True)
    assert cli("label", "data", "--rounds", 1, "--checkpoint", MODELS / "cvrp.safetensors").status == 0


def test_label_uses_an_outside_solver_and_names_it(cli):
    assert cli("label", "cross.vrp", "--solver", "pyvrp", "--time-limit", 0.05).status == 0
    assert Path("cross.sol").read_text().splitlines()[-2:] == ["Cost 100", "Solver: pyvrp"]


def test_label_does_not_trust_an_outside_solver(cli, monkeypatch):
    monkeypatch.setitem(installed().problem("cvrp").labellers, "sloppy", lambda *_: [[0, 1, 2, 0], [0, 3, 0]])
    done = cli("label", "cross.vrp", "--solver", "sloppy")
    assert done.status == 1
    assert "sloppy found no valid solution: node 50 is never visited" in done.out
    assert not Path("cross.sol").exists()


def test_label_adopts_the_valid_solutions_of_the_user(cli):
    Path("mine").mkdir()
    Path("mine/a.sol").write_text("Route #1: 1 2 3\n")
    Path("mine/b.sol").write_text("Route #1: 1 2\n")
    for name in "abc":
        rectangle(f"data/{name}.tsp")
    done = cli("label", "data", "--solutions", "mine", "--json")
    assert (done.status, done.column("cost")) == (2, [180, None, None])
    assert "node 4 is never visited" in done.records[1]["message"]
    assert "mine holds no c" in done.records[2]["message"]
    assert [path.name for path in Path("data").glob("*.tour")] == ["a.tour"]


def test_label_reports_a_wrong_label_and_leaves_it(cli):
    Path("cross.sol").write_text("Route #1: 0 1\n")
    done = cli("label", "cross.vrp")
    assert done.status == 2
    assert "cross.sol: not a valid solution" in done.err
    assert Path("cross.sol").read_text() == "Route #1: 0 1\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("box.tsp --solver pyvrp", "expected one of dpframe, lkh as --solver for tsp"),
        ("box.tsp --solutions . --solver lkh", "do not apply"),
        ("box.tsp --solver lkh --keep 2", "--keep applies only to dpframe's own search"),
        ("box.tsp --solutions . --rounds 2", "--rounds applies only"),
        ("box.tsp --solver lkh --no-passes", "--no-passes applies only"),
        ("box.tsp --checkpoint box.tsp --no-passes", "does not apply with --no-passes"),
        ("box.tsp box.vrp", "would share one label"),
        ("-", "standard input"),
    ],
)
def test_label_refuses_what_it_cannot_do(cli, arguments, cause):
    done = cli("label", *arguments.split())
    assert done.status == 2
    assert cause in done.err


def test_an_exported_heatmap_is_the_one_of_the_library(cli):
    assert cli("heatmap", "cross.vrp", "--heatmap", "distance", "-o", "heat.npy").status == 0
    heat = np.load("heat.npy")
    assert heat.dtype == np.float32
    assert np.array_equal(heat, dpframe.heatmap(dpframe.read("cross.vrp"), heatmap="distance"))
    assert cli("heatmap", "cross.vrp", "-o", "heat.txt").status == 2

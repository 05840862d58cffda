"""What users stored with a release still opens. ``make_fixtures.py`` wrote each folder here with that commit's own
code, and no later change may touch it."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_gcn import Gcn
from dpframe_gcn.network import storage

HERE = Path(__file__).parent
SOLVE = ("--engine", "tensor", "--policy", "cost", "--dense", "--beam-size", 50, "--json")
FIRST, SECOND = (pytest.mark.parametrize("release", [commit], indirect=True) for commit in ("3184e08", "379ed20"))


@pytest.fixture(params=["3184e08", "379ed20"])
def release(request, cli):
    """A copy in the working directory, which tests may change."""
    shutil.copytree(HERE / request.param, ".", dirs_exist_ok=True)


def stored(name):
    return json.loads(Path(name).read_text())


def first_instance(problem):
    return min(path for path in Path("data", problem).iterdir() if path.suffix not in (".sol", ".tour"))


@pytest.mark.parametrize("name", ["cvrp.json", "cvrp.sol", "cvrp.csv", "tsp.tour"])
def test_its_results_verify_and_serve_as_warm_starts(release, cli, name):
    instance, result = first_instance(Path(name).stem), f"results/{name}"
    cost = stored(next(path for path in Path("batch").glob("*.json") if stored(path)["file"] == str(instance)))["cost"]
    assert cli("verify", instance, result, "--json").record["cost"] == cost
    assert cli("solve", instance, *SOLVE, "--initial", result, "--rounds", 0).record["cost"] == cost


@SECOND
@pytest.mark.parametrize("name", ["fleet.json", "fleet.sol", "fleet.csv", "orders.json", "orders.csv"])
def test_its_results_for_a_fleet_keep_their_routes_and_vehicles(release, cli, name):
    day = ["examples/instances/fleet.vrp"] if "fleet" in name else ["examples/instances/orders.xlsx", "--speed", 30]
    before, now = stored(f"results/{Path(name).stem}.json"), cli("verify", *day, f"results/{name}", "--json").record
    assert now["cost"] == pytest.approx(before["cost"])
    assert sorted(zip(now["vehicles"], now["routes"], strict=True)) == sorted(
        zip(before["vehicles"], before["routes"], strict=True)
    )


def test_results_still_have_its_keys_and_values(release, cli):
    before, now = stored("results/cvrp.json"), cli("solve", first_instance("cvrp"), *SOLVE).record
    assert before.keys() - now.keys() == {"format_version"}
    same = before.keys() - {"format_version", "seconds", "search_seconds", "states"}
    assert {key: now[key] for key in same} == {key: before[key] for key in same}


def test_its_batch_folder_resumes_with_every_result_reused(release, cli):
    before = {path: path.read_bytes() for path in Path("batch").iterdir()}
    done = cli("solve", "data", *SOLVE, "-o", "batch/")
    assert (done.status, done.column("reused")) == (0, [True] * 8)
    results = [stored(path) for path in before if path.suffix == ".json"]
    assert {(each["file"], each["cost"]) for each in done.records} == {(each["file"], each["cost"]) for each in results}
    assert {path: path.read_bytes() for path in Path("batch").iterdir()} == before


@pytest.mark.parametrize("problem", ["tsp", "cvrp", "tsptw", "vrptw"])
def test_its_checkpoints_give_the_heat_that_they_did(release, problem):
    instance, heat = dpframe.read(first_instance(problem)), np.load(f"models/{problem}.npy")
    np.testing.assert_allclose(dpframe.heatmap(instance, checkpoint=f"models/{problem}.safetensors"), heat, atol=1e-4)
    assert np.array_equal(dpframe.heatmap(instance, heatmap=f"models/{problem}.npy"), heat)


@SECOND
def test_its_general_checkpoint_and_its_corrections_of_the_score_are_what_they_were(release):
    problem = Cvrp.from_instance(dpframe.read(first_instance("cvrp")))
    heat = dpframe.heatmap(problem, checkpoint="models/general.safetensors")
    np.testing.assert_allclose(heat, np.load("models/general.npy"), atol=1e-4)
    _, corrections = Gcn().with_checkpoint("models/scored.safetensors").with_corrections(problem)
    prices = np.load("models/scored.npy")
    np.testing.assert_allclose(corrections.prices, prices, atol=1e-3 * np.abs(prices).max())


@pytest.mark.parametrize("cached_inputs", [True, False])
def test_a_training_run_that_it_stopped_half_way_ends_as_an_unbroken_one_did(release, cli, cached_inputs):
    if not cached_inputs:
        Path("training/stopped.safetensors.inputs").unlink()
    shape = ("--layers", 1, "--width", 4, "--edge-width", 4, "--neighbours", 4)
    recipe = ("--epochs", 2, "--batch-size", 1, "--validation", 0, "--threads", 1)
    done = cli("train", "data/cvrp", "-o", "training/stopped.safetensors", *shape, *recipe)
    assert (done.status, "resuming at step 2 of 4" in done.out) == (0, True)
    resumed, unbroken = (Path("training", f"{name}.safetensors") for name in ("stopped", "unbroken"))
    torch.testing.assert_close(
        *(storage.read(path, "checkpoint")[0] for path in (resumed, unbroken)), rtol=0, atol=1e-4
    )


@FIRST
def test_its_results_for_files_that_it_misread_are_solved_again(release, cli):
    before = {path.stem: stored(path)["cost"] for path in Path("misread-batch").glob("*.json")}
    done = cli("solve", "misread", *SOLVE, "-o", "misread-batch/")
    assert before == {"half": 40, "plain": 140, "seconds": None, "tonnes": 100}
    assert (done.column("cost"), done.column("reused")) == ([140, 140, 10, 200], [None, True, None, None])

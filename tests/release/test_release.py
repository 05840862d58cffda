"""The two promises to users of a release. ``make_fixtures.py`` wrote each folder here with that commit's own code,
and no later change may touch it."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

import dpframe
from dpframe_gcn import storage
from release import surface

HERE = Path(__file__).parent
SOLVE = ("--engine", "tensor", "--policy", "cost", "--dense", "--beam-size", 50, "--json")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


@pytest.fixture(params=["3184e08"])
def release(request, cli):
    """A copy in the working directory, which tests may change."""
    shutil.copytree(HERE / request.param, ".", dirs_exist_ok=True)


def stored(name):
    return json.loads(Path(name).read_text())


def first_instance(problem):
    return min(path for path in Path("data", problem).iterdir() if path.suffix not in (".sol", ".tour"))


def breaks(old, new):
    """The ways in which a call that suited the parameters ``old`` could fail, or mean something else, under ``new``."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind in POSITIONAL and now[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default != "required" and now[name][2] != default:
            yield f"{name} has another default"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default == "required" and not kind.startswith("VAR_"):
            yield f"{name} is new and required"


def test_the_comparison_of_parameters_sees_each_kind_of_break():
    old = surface.parameters(lambda a, b=1, *, c=2: None)
    assert not list(breaks(old, surface.parameters(lambda a, b=1, d=3, *, e=4, c=2: None)))
    for changed in (lambda a, b=1: 0, lambda a, *, b=1, c=2: 0, lambda a, b=2, *, c=2: 0, lambda a, b=1, *, c=2, d: 0):
        assert len(list(breaks(old, surface.parameters(changed)))) == 1


def test_every_public_name_takes_the_arguments_that_it_did(release):
    now, before = surface.python_names(), stored("names.json")
    assert sorted(before.keys() - now.keys()) == []
    faults = {name: list(breaks(old["parameters"], now[name]["parameters"])) for name, old in before.items()}
    assert {name: found for name, found in faults.items() if found} == {}
    assert [name for name, old in before.items() if set(old.get("bases", ())) - set(now[name].get("bases", ()))] == []


def test_every_flag_takes_what_it_did(release):
    now, before = surface.flags(), stored("flags.json")
    assert sorted(before.keys() - now.keys()) == []
    for flag, old in before.items():
        assert set(old["choices"]) <= set(now[flag]["choices"]), flag
        assert now[flag] | {"choices": []} == old | {"choices": []}, flag
    commands = {flag.split()[0] for flag in before}
    assert not [flag for flag in now.keys() - before.keys() if flag.split()[0] in commands and now[flag]["required"]]


def test_its_example_problems_solve_compiled(release, cli):
    for plugin, instance, cost in (("sop", "assembly.sop", 112), ("scaffolded", "example.vrp", 174)):
        chosen = ("--load", f"examples/dpframe_{plugin}.py", "--plugin", plugin)
        record = cli("solve", f"examples/{instance}", *chosen, "--beam-size", 10_000, "--json").record
        assert [record[key] for key in ("status", "cost", "engine")] == ["optimal", cost, "compiled"]


def test_its_example_policy_and_its_example_test_run(release, cli):
    chosen = ("--load", "examples/full_vehicles.py", "--policy", "full-vehicles", "--engine", "tensor")
    record = cli("solve", first_instance("cvrp"), *chosen, "--beam-size", 10_000, "--json").record
    assert (record["status"], record["policy"]) == ("optimal", "full-vehicles")
    assert record["cost"] == pytest.approx(
        cli("verify", first_instance("cvrp"), label("cvrp"), "--json").record["cost"]
    )
    runpy.run_path("examples/broken_dominance.py")["test_the_rule_is_caught"]()


def label(problem):
    return next(path for path in sorted(Path("data", problem).iterdir()) if path.suffix in (".sol", ".tour"))


@pytest.mark.parametrize("name", ["cvrp.json", "cvrp.sol", "cvrp.csv", "tsp.tour"])
def test_its_results_verify_and_serve_as_warm_starts(release, cli, name):
    instance, result = first_instance(Path(name).stem), f"results/{name}"
    cost = stored(next(path for path in Path("batch").glob("*.json") if stored(path)["file"] == str(instance)))["cost"]
    assert cli("verify", instance, result, "--json").record["cost"] == cost
    assert cli("solve", instance, *SOLVE, "--initial", result, "--rounds", 0).record["cost"] == cost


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


def test_its_results_for_files_that_it_misread_are_solved_again(release, cli):
    before = {path.stem: stored(path)["cost"] for path in Path("misread-batch").glob("*.json")}
    done = cli("solve", "misread", *SOLVE, "-o", "misread-batch/")
    assert before == {"half": 40, "plain": 140, "seconds": None, "tonnes": 100}
    assert (done.column("cost"), done.column("reused")) == ([140, 140, 10, 200], [None, True, None, None])

import json
import os
import shutil

import numpy as np
import pytest
import safetensors.torch
import torch

import dpframe
from dpframe_gcn import Gcn
from dpframe_gcn.network import storage


@pytest.fixture
def problem(examples):
    return examples[0][0]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.safetensors"


def refusal(path, problem):
    with pytest.raises(dpframe.InputError) as caught:
        Gcn().with_checkpoint(path)(problem)
    assert caught.value.file == path
    return caught.value.cause


def test_a_missing_checkpoint_is_refused(path, problem):
    assert "no such file" in refusal(path, problem)


@pytest.mark.parametrize("kept", [0, 5, 200, -1])
def test_a_truncated_checkpoint_is_refused(tsp_model, path, problem, kept):
    path.write_bytes(tsp_model.read_bytes()[:kept])
    assert "truncated" in refusal(path, problem)


def test_a_pickle_is_refused(path, problem):
    torch.save({"weight": torch.ones(3)}, path)
    assert "not a safetensors file" in refusal(path, problem)


def test_another_programs_safetensors_are_refused(path, problem):
    safetensors.torch.save_file({"weight": torch.ones(3)}, path)
    assert "another program's file" in refusal(path, problem)


def test_a_checkpoint_for_another_problem_is_refused(cvrp_model, problem):
    assert refusal(cvrp_model, problem) == "the checkpoint was trained for cvrp, not for tsp"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": storage.VERSION + 1}, "upgrade dpframe"),
        ({"kind": "training state"}, "expected a checkpoint, got a training state"),
        ({"shape": {"layers": 10**9}}, "do not match its header"),
        ({"shape": {"layers": 2, "width": 10**6}}, "do not match its header"),
        ({"heat": "rank"}, "heat to be a probability, got 'rank'"),
        ({"corrector": {"layers": 1}}, "do not match its header"),
        ({"corrector": 5}, "do not match its header"),
        ({"shape": None}, "do not match its header"),
    ],
)
def test_a_header_that_does_not_fit_is_refused(tsp_model, path, problem, change, message):
    weights, header = storage.read(tsp_model, "checkpoint")
    storage.write(path, "checkpoint", weights, header | change)
    assert message in refusal(path, problem)


def test_weights_with_nan_are_refused(tsp_model, path, problem):
    weights, header = storage.read(tsp_model, "checkpoint")
    weights["embed_nodes.bias"][0] = torch.nan
    storage.write(path, "checkpoint", weights, header)
    assert "NaN" in refusal(path, problem)


def test_a_checkpoint_from_before_the_features_changed_is_refused(tsp_model, problem, monkeypatch):
    monkeypatch.setattr(type(problem), "features", lambda _, near: (np.ones((len(near), 40)), near[..., None]))
    assert "train it again" in refusal(tsp_model, problem)


def test_a_replaced_checkpoint_is_loaded_again(tsp_model, cvrp_model, path, problem):
    shutil.copy(tsp_model, path)
    assert Gcn(path)(problem).max() > 0.5
    shutil.copy(cvrp_model, path)
    assert "trained for cvrp" in refusal(path, problem)


def test_the_header_describes_the_model_and_names_no_path(examples, tsp_model, path):
    summary = Gcn().train(examples[:10], path, init=tsp_model, epochs=1, validation=0.2)
    _, header = storage.read(path, "checkpoint")
    assert header["problem"] == "tsp"
    assert header["shape"] == {"layers": 2, "width": 16, "edge_width": 8, "neighbours": 6, "radial_discount": 0}
    assert (header["training"]["instances"], header["training"]["validation_instances"]) == (8, 2)
    assert header["training"]["validation_loss"] == summary["validation_loss"]
    assert os.sep not in json.dumps(header)


def test_a_failed_write_keeps_the_old_file(tsp_model, path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    shutil.copy(tsp_model, path)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(dpframe.InputError, match="No space left"):
        storage.write(path, "checkpoint", {}, {})
    assert path.read_bytes() == tsp_model.read_bytes()
    assert list(path.parent.iterdir()) == [path]

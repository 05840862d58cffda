import numpy as np
import pytest
import torch

import dpframe
from dpframe_gcn import Gcn
from dpframe_gcn.inputs.graph import Graph
from dpframe_gcn.network import storage
from dpframe_gcn.training import run
from dpframe_gcn.training.heat import cross_entropy
from dpframe_tsp import Tsp


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.safetensors"


def weights(path):
    return storage.read(path, "checkpoint")[0]


def interrupt(examples, path, step, **options):
    def progress(done, total):
        if done == step:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Gcn().train(examples, path, progress=progress, **options)


def test_a_tiny_trained_model_guides_the_search_better_than_an_untrained_one(examples, tiny, tsp_model, path):
    Gcn().train(examples, path, epochs=0, **tiny)
    rng = np.random.default_rng(1)
    unseen = [Tsp.from_instance(Tsp.generate(rng, 25, "uniform")) for _ in range(6)]
    options = {"beam_size": 4, "policy": "heat-potential", "engine": "tensor"}
    trained, untrained = (
        sum(dpframe.solve(problem, checkpoint=model, **options).cost for problem in unseen)
        for model in (tsp_model, path)
    )
    assert trained < 0.9 * untrained


def test_heat_adds_up_to_the_two_tour_edges_at_each_node(examples, tsp_model):
    degrees = [Gcn(tsp_model)(problem).sum(axis=1).mean() for problem, _ in examples]
    assert np.mean(degrees) == pytest.approx(2, abs=0.2)


def test_the_weighted_loss_is_the_papers_and_is_least_at_the_true_chance():
    used, chances = torch.tensor([1.0, 1, 1, 0, 0, 0, 0, 0, 0, 0]), torch.linspace(0.05, 0.95, 19)
    losses = torch.stack([cross_entropy(chance.logit().expand(10), used, torch.tensor(45.0)) for chance in chances])
    balanced = 45 * chances / (45 * chances + 1 - chances)
    torch.testing.assert_close(losses, -45 * 3 * balanced.log() - 7 * (1 - balanced).log(), rtol=1e-4, atol=0)
    assert chances[losses.argmin()] == pytest.approx(0.3)


def test_class_weights_change_the_model_and_keep_its_heat_a_probability(examples, tiny, tsp_model, path):
    summary = Gcn().train(examples, path, epochs=12, learning_rate=0.02, class_weights=True, **tiny)
    heats = [(Gcn(path)(problem), Gcn(tsp_model)(problem)) for problem, _ in examples]
    assert (summary["class_weights"], storage.read(path, "checkpoint")[1]["heat"]) == (True, "probability")
    assert not np.allclose(*heats[0], atol=0.01)
    assert np.mean([heat.sum(axis=1).mean() for heat, _ in heats]) == pytest.approx(2, abs=0.2)


def test_a_directed_problem_learns_which_way_to_go(tiny, path):
    def ring(size):
        return Tsp((np.arange(size) - np.arange(size)[:, None]) % size), [[*range(size), 0]]

    # The sizes give 4, 5 and 6 neighbours, which cannot share a forward pass.
    Gcn().train([ring(size) for size in range(5, 12)], path, epochs=40, learning_rate=0.03, validation=0, **tiny)
    assert np.array_equal(Gcn(path)(ring(12)[0]) > 0.5, np.roll(np.eye(12), 1, axis=1))


def test_a_resumed_run_equals_an_unbroken_one_and_ignores_new_instances(examples, tiny, path, tmp_path, monkeypatch):
    options, lines = {"epochs": 3, "batch_size": 4, **tiny}, []
    Gcn().train(examples[:17], tmp_path / "unbroken", **options)
    monkeypatch.setattr(run, "SAVE_SECONDS", 0)
    interrupt(examples[:17], path, 6, **options)
    monkeypatch.delattr(Graph, "of")  # the inputs must come from the cache
    Gcn().train(examples[::-1], path, log=lines.append, **options)
    assert lines[1] == "resuming at step 6 of 12"
    torch.testing.assert_close(weights(path), weights(tmp_path / "unbroken"), rtol=0, atol=0)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["model.safetensors", "unbroken"]


def test_runs_share_a_cache_of_inputs_for_the_same_graph(examples, tiny, path, tmp_path, monkeypatch):
    options = {"epochs": 1, "cache": tmp_path / "cache", **tiny}
    Gcn().train(examples[:12], tmp_path / "plain", epochs=1, **tiny)
    for part in (examples[:5], examples[3:12]):
        Gcn().train(part, path, **options)
    monkeypatch.delattr(Graph, "of")
    Gcn().train(examples[:12], path, **options)
    torch.testing.assert_close(weights(path), weights(tmp_path / "plain"), rtol=0, atol=0)
    assert len(list(options["cache"].iterdir())) == 2
    with pytest.raises(AttributeError, match="'of'"):
        Gcn().train(examples[:12], path, **options | {"neighbours": 5})


def test_a_damaged_cache_is_computed_again_and_a_file_is_no_cache(examples, tiny, path, tmp_path):
    options = {"epochs": 1, "cache": tmp_path / "cache", **tiny}
    first = Gcn().train(examples[:4], path, **options)
    (file,) = options["cache"].iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert Gcn().train(examples[:4], path, **options)["validation_loss"] == first["validation_loss"]
    with pytest.raises(dpframe.InputError, match="cannot make a folder for the cache"):
        Gcn().train(examples[:4], path, **options | {"cache": file})


def test_bfloat16_learns_as_well_and_stores_float32(examples, tiny, tsp_model, path):
    summary = Gcn().train(examples, path, epochs=12, learning_rate=0.02, bfloat16=True, **tiny)
    exact = storage.read(tsp_model, "checkpoint")[1]["training"]["validation_loss"]
    assert exact != summary["validation_loss"] == pytest.approx(exact, rel=0.05)
    assert {weight.dtype for weight in weights(path).values()} == {torch.float32}


def test_an_unfinished_run_refuses_other_options_and_missing_data(examples, tiny, path):
    interrupt(examples[:9], path, 1, epochs=3, **tiny)
    with pytest.raises(dpframe.InputError, match="has epochs 3, not 4; delete the file"):
        Gcn().train(examples[:9], path, epochs=4, **tiny)
    with pytest.raises(dpframe.InputError, match="needs 2 instances that are absent"):
        Gcn().train(examples[:7], path, epochs=3, **tiny)


def test_the_best_model_is_kept_when_fine_tuning_does_harm(examples, tsp_model, path):
    summary = Gcn().train(examples[:9], path, init=tsp_model, epochs=1, learning_rate=1.0)
    assert summary["best_epoch"] == 0
    torch.testing.assert_close(weights(path), weights(tsp_model), rtol=0, atol=0)


def test_fine_tuning_keeps_the_problem_and_the_shape(examples, tsp_model, cvrp_model, path):
    with pytest.raises(dpframe.InputError, match="has layers 2, not 3"):
        Gcn().train(examples[:2], path, init=tsp_model, layers=3)
    with pytest.raises(dpframe.InputError, match="trained for cvrp, not for tsp"):
        Gcn().train(examples[:2], path, init=cvrp_model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layers": 0}, "layers must be a whole number of at least 1, got 0"),
        ({"edge_width": 7}, "edge width must be even, got 7"),
        ({"validation": 1.0}, "validation must be from 0 to below 1"),
        ({"learning_rate": float("nan")}, "learning rate must be positive"),
        ({"learning_rate": 1e12}, "training diverged"),
        ({"device": "abacus"}, "cannot train on device 'abacus'"),
        ({"device": "meta"}, "cannot train on device 'meta'"),
        ({"epoch": 3}, "unknown training option 'epoch'"),
    ],
)
def test_bad_options_get_a_clear_error(examples, tiny, path, options, message):
    with pytest.raises(dpframe.InputError, match=message):
        Gcn().train(examples[:4], path, **tiny | options)


def test_training_needs_data_and_a_place_for_the_model(examples, path):
    with pytest.raises(dpframe.InputError, match="no solved instance"):
        Gcn().train([], path)
    with pytest.raises(dpframe.InputError, match="a folder that exists"):
        Gcn().train(examples, path / "absent" / "model")

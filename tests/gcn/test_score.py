"""Training a model's corrections of the score."""

import numpy as np
import pytest
import torch

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_gcn import Gcn
from dpframe_gcn.inference.prediction import corrections_of, output_gradients
from dpframe_gcn.inputs.graph import Graph
from dpframe_gcn.network import storage
from dpframe_gcn.settings import Shape
from dpframe_gcn.training import run, score
from dpframe_tsp import Tsp
from oracles import generated

OPTIONS = {"score": True, "threads": 1}


@pytest.fixture(scope="module", autouse=True)
def narrow_beam():
    """The usual one would keep the solutions of these small instances anyway."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(score, "BEAM_SIZE", 30)
        yield


@pytest.fixture(scope="module")
def labelled():
    problems = [generated(Cvrp, 30, seed) for seed in range(40)]
    return [(problem, dpframe.solve(problem, rounds=20, heatmap="distance").routes) for problem in problems]


@pytest.fixture(scope="module")
def heat_model(labelled, tiny, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "heat.safetensors"
    Gcn().train(labelled, path, epochs=10, learning_rate=0.02, **tiny | {"neighbours": 16})
    return path


@pytest.fixture(scope="module")
def scored(narrow_beam, labelled, heat_model, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "scored.safetensors"
    Gcn().train(labelled, path, init=heat_model, epochs=8, batch_size=4, validation=0, **OPTIONS)
    return path


@pytest.mark.long
def test_training_lowers_the_loss_reaches_the_search_and_leaves_the_heat_alone(labelled, scored, heat_model, tmp_path):
    new, old = (
        Gcn().train(labelled[:20], tmp_path / "model", init=model, epochs=0, validation=0.9, **OPTIONS)
        for model in (scored, heat_model)
    )
    assert new["validation_loss"] < old["validation_loss"] - 0.1
    problem = generated(Cvrp, 60, 100)
    assert len({dpframe.solve(problem, checkpoint=model, beam_size=5).cost for model in (scored, heat_model)}) == 2
    assert np.array_equal(Gcn(scored)(problem), Gcn(heat_model)(problem))
    assert [storage.read(path, "checkpoint")[1].keys() & {"corrector"} for path in (heat_model, scored)] == [
        set(),
        {"corrector"},
    ]


def test_an_untrained_corrector_changes_nothing(labelled, heat_model, tmp_path):
    Gcn().train(labelled[:2], tmp_path / "model", init=heat_model, epochs=0, **OPTIONS)
    given = Gcn(tmp_path / "model").with_corrections(labelled[0][0])[1]
    np.testing.assert_allclose(np.concatenate([given.prices, given.heat, given.potential]), 0, atol=1e-6)


@pytest.mark.parametrize("skew", [0, 1])
def test_the_slopes_are_those_of_the_outputs(skew):
    rng = np.random.default_rng(0)
    problem = Tsp(generated(Tsp, 9).distance.numpy() + skew * rng.random((9, 9)))
    graph, outputs = Graph.of(problem, Shape(neighbours=3)), (torch.rand(9), torch.rand(9, 3, 3))
    given = corrections_of(problem, graph, *outputs)
    other = corrections_of(Tsp(rng.random((9, 9))), graph, torch.rand(9), torch.rand(9, 3, 3))
    product = sum(getattr(given, name) @ getattr(other, name) for name in ("prices", "heat", "potential"))
    slopes = output_gradients(problem, graph, other)
    assert sum(float((a * b).sum()) for a, b in zip(outputs, slopes, strict=True)) == pytest.approx(product, rel=1e-5)


def test_a_resumed_run_equals_an_unbroken_one(labelled, heat_model, tmp_path, monkeypatch):
    def progress(done, total):
        if done == 3:
            raise KeyboardInterrupt

    options = {"init": heat_model, "epochs": 2, "batch_size": 4, "validation": 0, **OPTIONS}
    monkeypatch.setattr(run, "SAVE_SECONDS", 0)
    Gcn().train(labelled[:8], tmp_path / "unbroken", **options)
    with pytest.raises(KeyboardInterrupt):
        Gcn().train(labelled[:8], tmp_path / "resumed", progress=progress, **options)
    Gcn().train(labelled, tmp_path / "resumed", **options)
    resumed, unbroken = (storage.read(tmp_path / name, "checkpoint")[0] for name in ("resumed", "unbroken"))
    torch.testing.assert_close(resumed, unbroken, rtol=0, atol=0)


def test_training_the_score_again_goes_on_from_it_and_training_the_heat_drops_it(labelled, scored, tmp_path):
    problem, lines = labelled[0][0], []
    Gcn().train(labelled[:2], tmp_path / "kept", init=scored, epochs=0, **OPTIONS)
    assert np.array_equal(*(Gcn(path).with_corrections(problem)[1].prices for path in (scored, tmp_path / "kept")))
    Gcn().train(labelled[:2], tmp_path / "dropped", init=scored, epochs=1, log=lines.append)
    assert Gcn(tmp_path / "dropped").with_corrections(problem)[1] is None
    assert "train those again with --score" in lines[1]


def test_a_subclass_with_heat_of_its_own_keeps_it(labelled, scored):
    class Flat(Gcn):
        def __call__(self, problem):
            return np.ones((problem.size,) * 2)

    heat, given = Flat(scored).with_corrections(labelled[0][0])
    assert (heat.min(), given) == (1, None)


@pytest.mark.parametrize(
    ("options", "cause"), [({"init": None}, "give its checkpoint as init"), ({"bfloat16": True}, "bfloat16 does not")]
)
def test_options_that_do_not_suit_are_refused(labelled, heat_model, tmp_path, options, cause):
    with pytest.raises(dpframe.InputError, match=cause):
        Gcn().train(labelled, tmp_path / "model", **{"init": heat_model, **OPTIONS, **options})

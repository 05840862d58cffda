"""One model for all problems with routes, and the inputs that it takes from their hooks."""

import attrs
import numpy as np
import pytest

import dpframe
from dpframe.guidance.prices import derivation
from dpframe_cvrp import Cvrp
from dpframe_gcn import Gcn
from dpframe_gcn.inputs.neighbours import nearest
from dpframe_gcn.network import storage
from dpframe_tsp import Tsp
from dpframe_vrp import Depot, Stop, Vehicle, Vrp
from dpframe_vrptw import Vrptw
from oracles import generated

SHARE, OPENS, CLOSES, FORBIDDEN = 10, 14, 15, 8
"""Columns: three for nodes, and one for arcs."""


def drawn(cls, distribution, size=30, seed=0):
    return cls.from_instance(cls.generate(np.random.default_rng(seed), size, distribution))


def features(problem):
    return dpframe.route_features(problem, nearest(problem, 0, either_way=True))


def alone(problem):
    return problem, [[0, stop, 0] for stop in range(1, problem.size)]


@pytest.fixture(scope="module")
def model(tiny, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "general.safetensors"
    Gcn().train([alone(drawn(Vrptw, "roads")), alone(generated(Cvrp, 12))], path, epochs=1, general=True, **tiny)
    return path


@pytest.mark.parametrize("distribution", Vrptw.distributions)
def test_the_inputs_show_the_loads_and_the_windows_that_the_instance_states(distribution):
    problem = drawn(Vrptw, distribution, 40, 1)
    problem = attrs.evolve(problem, capacity=int(problem.demand.sum()) // 4)
    neighbours = nearest(problem, 0)
    nodes, edges = dpframe.route_features(problem, neighbours)
    np.testing.assert_allclose(nodes[:, SHARE], 3 * problem.demand / problem.capacity, atol=1e-6)
    travel, (opens, closes) = problem.travel.numpy(), problem.windows.numpy().T
    opens, closes = np.maximum(opens, travel[0]), np.minimum(closes, closes[0] - travel[:, 0])
    assert np.corrcoef(nodes[1:, OPENS], opens[1:])[0, 1] > 0.999
    assert np.corrcoef(nodes[1:, CLOSES], closes[1:])[0, 1] > 0.95
    late = np.take_along_axis(opens[:, None] + travel > closes + 1e-9, neighbours, 1)
    assert np.array_equal((edges[1:, 1:, FORBIDDEN] > 0), late[1:, 1:])


def test_the_inputs_depend_on_no_units():
    problem = drawn(Vrptw, "roads")
    larger = {name: 64 * getattr(problem, name) for name in ("distance", "windows", "service", "demand", "capacity")}
    for ours, theirs in zip(features(attrs.evolve(problem, **larger)), features(problem), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-3)


def on_a_line(*stops, **vehicle):
    return Vrp([Depot(at=(0, 0)), *stops], [Vehicle(**vehicle)])


@pytest.mark.parametrize(
    "build",
    [
        *(lambda name=name: drawn(Vrp, name) for name in Vrp.distributions),
        *(lambda seed=seed: drawn(Vrp, "mixed", 2 + seed, seed) for seed in range(12)),
        lambda: on_a_line(Stop(at=(1, 0))),
        lambda: on_a_line(*[Stop(at=(0, 0))] * 5),
        lambda: on_a_line(Stop(at=(1, 0)), Stop(at=(1e9, 0)), end=None),
    ],
)
def test_a_general_model_gives_any_day_probabilities(model, build):
    problem = build()
    nodes, edges = features(problem)
    assert (nodes.shape, edges.shape) == ((problem.size, 18), (problem.size, problem.size - 1, 22))
    heat = Gcn(model)(problem)
    assert 0 == heat.min() < heat.max() <= 1


def test_a_general_model_has_its_own_format_version_and_others_keep_theirs(model, tsp_model):
    (_, general), (_, plain) = (storage.read(path, "checkpoint") for path in (model, tsp_model))
    assert (general["shape"]["general"], "general" in plain["shape"]) == (True, False)
    assert (b'version\\": 3' in model.read_bytes(), b'version\\": 1' in tsp_model.read_bytes()) == (True, True)


def test_fine_tuning_keeps_a_model_general_and_makes_no_other_so(model, cvrp_model, tmp_path):
    data = [alone(drawn(Vrptw, "varied")), alone(generated(Cvrp, 12))]
    for options in ({}, {"score": True}):
        Gcn().train(data, tmp_path / "tuned", init=model, epochs=0, **options)
        assert np.array_equal(Gcn(tmp_path / "tuned")(data[0][0]), Gcn(model)(data[0][0]))
    with pytest.raises(dpframe.InputError, match="has general False, not True"):
        Gcn().train(data, tmp_path / "other", init=cvrp_model, general=True)


def test_a_single_tour_is_refused(model, examples, tmp_path):
    with pytest.raises(dpframe.InputError, match="is for problems with routes and distances, not tsp"):
        Gcn(model)(generated(Tsp, 9))
    with pytest.raises(dpframe.InputError, match="expected a problem with routes and distances, got tsp"):
        Gcn().train(examples, tmp_path / "model", general=True)


@pytest.mark.parametrize("neighbours", [np.zeros(30), np.zeros((29, 2)), np.full((30, 2), 30), np.full((30, 2), -1)])
def test_neighbours_that_are_no_nodes_are_refused(neighbours):
    with pytest.raises(dpframe.InputError, match="expected neighbours to be 30 rows of nodes"):
        dpframe.route_features(drawn(Vrptw, "roads"), neighbours)


def test_either_way_a_stop_that_can_only_come_before_is_a_neighbour():
    distance = np.abs(np.subtract.outer(*[np.array([0, 10, 11, 30])] * 2))
    problem = Vrptw(distance, demand=[0, 1, 1, 1], capacity=9, windows=[[0, 200], [50, 60], [0, 20], [0, 200]])
    assert [nearest(problem, 2, either_way=either)[1].tolist() for either in (False, True)] == [[0, 3], [0, 2]]


def test_the_shipped_model_makes_narrow_passes_cheaper_on_roads_and_must_be_asked_for():
    problems = [drawn(Vrptw, "roads", 80, seed) for seed in range(12)]
    asked, usual = (
        [dpframe.solve(problem, beam_size=300, heatmap=heatmap) for problem in problems]
        for heatmap in ("gcn-routes", None)
    )
    assert (asked[0].heatmap, usual[0].heatmap) == ("gcn-routes", "distance")
    assert np.mean([ours.cost / theirs.cost for ours, theirs in zip(asked, usual, strict=True)]) < 0.99


def test_the_hooks_are_studied_once_for_the_default_heatmap_the_prices_and_the_inputs(monkeypatch):
    calls, profiles = [], derivation.profiles
    monkeypatch.setattr(derivation, "profiles", lambda *arguments: calls.append(1) or profiles(*arguments))
    problem = drawn(Vrptw, "solomon")
    dpframe.Loads.of(problem)
    dpframe.policies.priced(problem)
    nodes, _ = features(problem)
    assert nodes[:, OPENS].any()
    assert len(calls) == 1

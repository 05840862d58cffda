import attrs
import numpy as np
import pytest

import dpframe
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from oracles import generated

SQUARE = [[0, 1, 2, 1], [1, 0, 1, 2], [2, 1, 0, 1], [1, 2, 1, 0]]


def test_a_problem_built_from_lists_gives_a_printable_result_and_prints_nothing(capsys):
    result = dpframe.solve(Tsp(SQUARE), beam_size=10, policy="cost")
    assert result.routes in ([[0, 1, 2, 3, 0]], [[0, 3, 2, 1, 0]])
    assert str(result).startswith("tsp: optimal, cost 4 ")
    assert type(result.cost) is int
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": None}, "seed to be a whole number of at least 0, got None"),
        ({"beam_size": 0}, "beam_size to be a whole number of at least 1, got 0"),
        ({"beam_size": 2.5}, "got 2.5"),
        ({"time_limit": float("nan")}, "time_limit to be a number of at least 0, got nan"),
        ({"seed": -1}, "seed"),
        ({"knn": 3, "dense": True}, "choose one of"),
        ({"engine": "fast"}, "auto, compiled, tensor"),
        ({"device": "abacus"}, "the device 'abacus' is not usable"),
        ({"policy": "hot"}, "no policy named 'hot'; choose from cost, heat"),
        ({"heatmap": "warm"}, "no heatmap named 'warm'"),
        ({"heatmap": "distance", "checkpoint": "a.safetensors"}, "takes no checkpoint"),
        ({"heatmap": np.ones((3, 3))}, r"shape \(4, 4\), got \(3, 3\)"),
        ({"heatmap": np.full((4, 4), np.nan)}, r"got NaN at \[0, 1\]"),
        ({"heatmap": -np.ones((4, 4))}, r"got -1 at \[0, 1\]"),
        ({"beam_size": 10**13}, r"does not fit in the memory that is free; a beam size of \d+ would"),
    ],
)
def test_a_bad_option_is_refused_with_its_value(options, message):
    with pytest.raises(dpframe.InputError, match=message):
        dpframe.solve(Tsp(SQUARE), **options)


@pytest.mark.parametrize(
    ("distance", "message"),
    [
        ([[0, 1, 2], [1, 0, 1]], "square"),
        ([[0]], "at least 2 nodes"),
        ([[0, np.nan], [1, 0]], "NaN"),
        ([[0, 1], [1]], "rectangular"),
    ],
)
def test_a_bad_matrix_is_refused_when_the_problem_is_built(distance, message):
    with pytest.raises(dpframe.InputError, match=message):
        Tsp(distance)


def test_a_heatmap_file_steers_the_beam(tmp_path):
    problem = generated(Tsp, 30)
    order = [0, *np.random.default_rng(0).permutation(np.arange(1, 30)).tolist(), 0]
    heat = np.zeros((30, 30))
    heat[order[:-1], order[1:]] = 1
    np.save(tmp_path / "heat.npy", heat)
    result = dpframe.solve(problem, beam_size=1, policy="heat", heatmap=tmp_path / "heat.npy")
    assert result.routes in ([order], [order[::-1]])


@pytest.mark.parametrize("damage", ["pickle", "truncate", "text"])
def test_a_heatmap_file_that_is_not_a_whole_array_of_numbers_is_refused(tmp_path, damage):
    path = tmp_path / "heat.npy"
    np.save(path, np.ones((4, 4), object if damage == "pickle" else float))
    if damage != "pickle":
        path.write_bytes(path.read_bytes()[:-9] if damage == "truncate" else b"1,2\n3,4\n")
    with pytest.raises(dpframe.InputError, match=r"heat\.npy: expected a whole \.npy file"):
        dpframe.solve(Tsp(SQUARE), heatmap=path)


def test_without_coordinates_the_default_heatmap_is_distance_and_says_so():
    result = dpframe.solve(Tsp(SQUARE), beam_size=5, policy="heat")
    assert result.heatmap == "distance"
    assert "using the distance heatmap" in result.notices[0]


def test_a_solution_that_the_checker_refuses_is_never_returned():
    @attrs.frozen
    class Careless(Cvrp):
        def feasible_actions(self, state, move):
            step = super().feasible_actions(state, move)
            return dpframe.Step(cost=step.cost, **step.variables)

    with pytest.raises(dpframe.PluginError, match="plugin careless: the hooks allowed a solution that the checker"):
        dpframe.solve(Careless(SQUARE, [0, 1, 1, 1], 1), beam_size=50, policy="cost", engine="tensor")


@pytest.mark.parametrize("folder", ["tsplib", "atsp", "cvrp-classic", "cvrp-x", "xml100"])
def test_published_files_get_a_valid_solution(instances, folder):
    files = [path for path in sorted((instances / folder).iterdir()) if path.suffix in (".tsp", ".atsp", ".vrp")]
    for path in [path for path in files if path.stat().st_size < 12_000][::6]:
        instance = dpframe.read(path)
        result = dpframe.solve(instance, beam_size=20, policy="heat-potential", heatmap="distance")
        assert dpframe.verify(instance, result.routes) == result.cost, path.name


def test_a_threshold_applies_to_the_providers_heat_whatever_the_policy_makes_of_it():
    problem = generated(Tsp, 30)
    graphs = [
        Preparation(problem, Settings(seed=0, policy=policy, threshold=0.3), print).graph.adjacent.tolist()
        for policy in ("heat", "priced")
    ]
    assert graphs[0] == graphs[1]


@pytest.mark.parametrize(("cls", "weight"), [(Tsp, 0.15 * 30), (Cvrp, 0.45 * 30)])
def test_only_calibrated_heat_is_balanced_and_only_for_a_policy_that_asks(cls, weight):
    problem = generated(cls, 30)
    chances = dpframe.heatmap(problem)

    def heat(policy, source):
        return Preparation(problem, Settings(policy=policy, heatmap=source), print).heat

    for policy in ("heat", "heat-potential"):
        balanced, sure = heat(policy, "gcn").astype(float), chances > 0.9
        odds = (chances / (1 - chances))[~sure]
        np.testing.assert_allclose((balanced / (1 - np.where(sure, 0, balanced)))[~sure], weight * odds, rtol=1e-3)
        assert np.array_equal(heat(policy, chances), chances)
        assert np.array_equal(heat(policy, lambda _: chances), chances)
        assert np.array_equal(heat(policy, "distance"), dpframe.heatmap(problem, heatmap="distance"))
    assert np.array_equal(heat(dpframe.Score(heat=1.0), "gcn"), chances)
    assert np.array_equal(heat("priced", "gcn"), heat("priced", chances))


def test_the_papers_policy_gains_from_the_network():
    problems = [generated(Cvrp, 80 + extra) for extra in range(6)]
    learned, plain = (
        sum(dpframe.solve(each, policy="heat-potential", beam_size=1000, heatmap=name).cost for each in problems)
        for name in ("gcn", "distance")
    )
    assert learned < 0.98 * plain

import itertools
import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import dpframe
from kit.installing import install
from oracles import generated, length

FOLDER = Path(__file__).resolve().parents[1] / "examples" / "orienteering"
SIGHTS = FOLDER / "sights.oplib"


@pytest.fixture(scope="module")
def plugin():
    return runpy.run_path(FOLDER / "dpframe_orienteering.py")["Orienteering"]


@pytest.mark.long
def test_the_plugin_passes_every_check(plugin):
    assert "dominance" in dpframe.testing.check(plugin, kernels=0, examples=20)


@pytest.mark.parametrize("engine", ["compiled", "tensor"])
def test_the_optimum_is_that_of_brute_force_where_detours_can_be_shorter(plugin, engine):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        distance, scores = rng.integers(0, 30, (7, 7)) * (1 - np.eye(7, dtype=int)), rng.integers(0, 9, 7)
        orders = (order for count in range(7) for order in itertools.permutations(range(1, 7), count))
        best = max(scores[list(order)].sum() for order in orders if length(distance, (0, *order, 0)) <= 4 * seed)
        result = dpframe.solve(plugin(distance, scores, 4 * seed), beam_size=1000, engine=engine)
        assert (result.status, result.cost) == ("optimal", scores[1:].sum() - best)


def test_rounds_improve_on_a_wide_pass(plugin):
    problem = generated(plugin, 80)
    assert dpframe.solve(problem, rounds=300, beam_size=16).cost < dpframe.solve(problem, beam_size=3000).cost


@pytest.mark.long
def test_the_installed_plugin_is_chosen_for_its_files(tmp_path):
    record = json.loads(install(FOLDER, tmp_path)("-m", "dpframe", "solve", SIGHTS, "--rounds", 50, "--json"))
    assert (record["plugin"], record["engine"]) == ("orienteering", "compiled")
    assert sorted(record["routes"][0][1:] + record["unserved"]) == list(range(1, 41))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("COST_LIMIT : 2400\n", "", "expected one COST_LIMIT and 40 lines in NODE_SCORE_SECTION, got 0 and 40"),
        ("COST_LIMIT : 2400", "COST_LIMIT : far", "line 5: expected a number"),
        ("COST_LIMIT : 2400", "COST_LIMIT : -1", "line 5: expected a COST_LIMIT of at least 0"),
        ("NODE_SCORE_SECTION\n1 ", "NODE_SCORE_SECTION\n41 ", "line 49: expected the id of a node"),
        ("NODE_SCORE_SECTION\n1 ", "NODE_SCORE_SECTION\n2 ", "line 50"),
        ("COST_LIMIT : 2400", "COST_LIMIT : 2400\nDISTANCE : 100", "both COST_LIMIT and DISTANCE"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(plugin, old, new, cause):
    with pytest.raises(dpframe.InputError, match=cause):
        dpframe.read(dpframe.Text(SIGHTS.read_text().replace(old, new), "a.oplib"), plugin=plugin)


@pytest.mark.parametrize("name", ["brazil58-gen2-50", "st70-gen3-50", "gr137-gen4-80"])
def test_published_tours_keep_to_the_limit_and_have_their_scores(plugin, instances, name):
    instance = dpframe.read(instances / "orienteering" / f"{name}.oplib", plugin=plugin)
    head, tail = (instances / "orienteering" / f"{name}.sol").read_text().split("NODE_SEQUENCE_SECTION")
    tour = [int(word) - 1 for word in tail.split("-1")[0].split()]
    score = instance.extras["scores"].sum() - dpframe.verify(instance, [[*tour, 0]], plugin=plugin)
    assert f"ROUTE_SCORE : {score:g}\n" in head

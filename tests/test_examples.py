import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import torch

import dpframe
from dpframe_cvrp import Cvrp
from kit.installing import install

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
ASSEMBLY = EXAMPLES / "sop" / "assembly.sop"


@pytest.fixture(scope="module")
def sop():
    return runpy.run_path(EXAMPLES / "sop" / "dpframe_sop.py")["Sop"]


@pytest.mark.long
def test_the_sop_plugin_passes_every_check_on_the_compiled_engine(sop):
    assert "gets the compiled engine, which agrees" in dpframe.testing.check(sop)


def test_engines_that_disagree_are_caught(sop):
    class Fickle(sop):
        """Hooks are compiled from a call with one row."""

        def feasible_actions(self, state, move):
            cost = torch.where(move.to == 0, int(len(move.to) == 1), self.distance[state.node, move.to])
            return dpframe.Step(cost=cost, feasible=state.visited.contains_all(self._just_before, move.to))

    with pytest.raises(dpframe.testing.Counterexample, match="the engines disagree"):
        dpframe.testing.check_engines(Fickle, examples=40)


@pytest.mark.long
def test_the_installed_sop_plugin_is_chosen_for_its_files(sop, tmp_path):
    python = install(EXAMPLES / "sop", tmp_path)
    record = json.loads(python("-m", "dpframe", "solve", ASSEMBLY, "--beam-size", 10_000, "--json"))
    assert [record[key] for key in ("plugin", "status", "engine")] == ["sop", "optimal", "compiled"]
    assert record["cost"] == 112


@pytest.mark.parametrize(("name", "optimum"), [("ESC07", 2125), ("ESC12", 1675), ("br17.10", 55)])
def test_the_sop_plugin_finds_published_optima(sop, instances, name, optimum):
    assert dpframe.solve(dpframe.read(instances / "sop" / f"{name}.sop"), plugin=sop, beam_size=10_000).cost == optimum


def test_a_cycle_of_precedences_is_infeasible(sop):
    result = dpframe.solve(sop(np.ones((3, 3)), [[0, 0, 0], [0, 0, 1], [0, 1, 0]]), beam_size=1, engine="tensor")
    assert (result.status, result.message) == ("infeasible", "node 2 would have to come before itself")


def test_both_engines_tell_the_same_story(sop):
    problem = sop.from_instance(dpframe.read(ASSEMBLY))
    best = dpframe.solve(problem, beam_size=10_000).routes
    compiled, tensor = (dpframe.explain(problem, best, beam_size=1, engine=name) for name in ("compiled", "tensor"))
    assert compiled.reason == tensor.reason == "outranked"
    assert (compiled.step, compiled.margin) == (tensor.step, pytest.approx(tensor.margin))


def test_the_example_policy_fills_vehicles():
    policy = runpy.run_path(EXAMPLES / "full_vehicles.py")["full_vehicles"]
    dpframe.testing.check_hooks(Cvrp, policy=policy, examples=1)
    # Heat favours the depot's edges, so that the paper's policy sends a vehicle to each customer.
    problem, heat = Cvrp(np.ones((7, 7)), [0, *[1] * 6], 3), np.full((7, 7), 0.01)
    heat[0], heat[:, 0] = 1, 1
    options = {"beam_size": 1, "heatmap": heat, "engine": "tensor"}
    assert len(dpframe.solve(problem, policy="heat-potential", **options).routes) == 6
    assert len(dpframe.solve(problem, policy=policy, **options).routes) == 2


@pytest.mark.long
def test_the_broken_rule_is_caught_by_its_own_test():
    runpy.run_path(EXAMPLES / "broken_dominance.py")["test_the_rule_is_caught"]()


@pytest.mark.long
def test_the_learned_value_function_compiles_and_beats_cost_on_unseen_instances():
    example, rng = runpy.run_path(EXAMPLES / "value_function.py"), np.random.default_rng(0)
    learned = example["train"](example["generate"](30, 31, rng), rng, steps=300)
    unseen = example["generate"](10, 31, rng)
    assert dpframe.solve(unseen[0], policy=learned.policy, beam_size=10).engine == "compiled"
    assert example["mean_cost"](unseen, learned.policy, 10) < 0.97 * example["mean_cost"](unseen, "cost", 10)

"""The checks on problems with kinds of move, optional stops and vectors."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

from dpframe import InputError, testing
from dpframe_cvrp import Cvrp
from kit import toy_faults as faults
from oracles import generated
from toy_problems import DIRECT, RELOAD, VAN, Errands, Fleet, FlowShop, Vehicle

TINY = Fleet(
    np.abs(np.arange(4)[:, None] - np.arange(4)),
    [(0, 0), (0, 0), (1, 2), (1, 2)],
    [Vehicle("van", 1, (9, 3), end=1, reloads=True), Vehicle("truck", 0, (9, 9), start=1, end=None)],
    [0, 0, math.inf, 1.5],
)


def failure(run, problem):
    with pytest.raises(testing.Counterexample) as caught:
        run(problem)
    return caught.value


@pytest.mark.long
@pytest.mark.parametrize("problem", [Fleet, Errands, FlowShop, faults.Yard])
def test_a_sound_problem_passes(problem):
    assert testing.check(problem, examples=30, kernels=0).endswith("gets the compiled engine, which was not run")


def test_the_engines_are_compared_on_every_solution():
    report = testing.check_engines(Fleet, policy="cost", examples=40)
    assert report.startswith("gets the compiled engine, which agrees with the tensor engine")


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "detail"),
    [
        (faults.NoLoads, r"kept .*-\[(van|truck)\]-> .*load=\[\d+, \d+\]"),
        (faults.NoVehicle, r"-\[van\]-> .*routes of van=1"),
        (faults.Anywhere, "stand at different nodes, and are rivals because the rule has same_node=False"),
        (faults.NoMachines, r"free=\[\d+, \d+\]"),
        (faults.YardNoLoad, r"-\[lorry\]-> "),
    ],
)
def test_a_wrong_rule_is_caught_with_default_settings(problem, detail):
    text = str(failure(testing.check_dominance, problem))
    assert "discards a partial solution that can end better" in text
    assert re.search(detail, text)


@pytest.mark.long
@pytest.mark.parametrize(
    ("problem", "detail"),
    [
        (faults.AlwaysHome, r"disagree on a cost\n  solution  \d -\[(van|truck)\]-> 2"),
        (faults.OneUnit, r"allows a solution that check refuses\n.*\n  check says: the van has no room"),
        (faults.NoReload, r"the move of the kind reload from \d to \d is forbidden"),
        (faults.PaysTwice, r"disagree on a cost\n  solution  .* \(leaving out \d"),
        (faults.NeedsARoute, "check of a solution without routes: IndexError"),
        (faults.MustServeAll, r"the closing move from \d is forbidden"),
        (faults.Shortcut, "forbids a solution that check accepts"),
        (faults.TimeIsDistance, r"travel_time=\[\["),
    ],
)
def test_a_hook_that_differs_from_the_checker_is_caught_with_default_settings(problem, detail):
    assert re.search(detail, str(failure(testing.check_solutions, problem)))


@pytest.mark.parametrize(
    ("problem", "message"),
    [(faults.InPlace, "state.free was changed in place"), (faults.StrayTable, "without device=")],
)
def test_a_hook_that_breaks_the_interface_is_caught(problem, message):
    assert message in str(failure(testing.check_hooks, problem))


def test_a_failure_is_shrunk_and_comes_with_code_that_builds_it():
    caught, names = failure(testing.check_solutions, faults.NoReload), {**vars(faults), "Vehicle": Vehicle}
    exec(str(caught).split("\n\n")[1], names)
    assert names["problem"].size == 4
    assert not names["problem"].distance.any()
    assert names["problem"].penalties.tolist() == caught.problem.penalties.tolist()


def test_the_command_names_the_kind(cli):
    done = cli("check", "--load", Path(faults.__file__), "alwayshome", "--examples", 1)
    assert done.status == 1
    assert re.search(r"FAILED  solutions.*-\[(van|truck)\]->", done.out, re.DOTALL)


@pytest.mark.long
def test_the_command_knows_that_a_generator_varies_the_fields(cli):
    done = cli("check", "--load", Path(faults.__file__), "errands", "--examples", 1, "--kernels", 0)
    assert (done.status, done.out.count("ok "), done.err) == (0, 6, "")


def test_the_oracle_keeps_to_the_fleet_and_pays_for_what_is_left_out():
    listed = [(cost, routes, routes[0].kinds) for cost, routes in testing.solutions(TINY)]
    assert listed == [
        (3 + 1.5, [[0, 2, 1]], (VAN,)),
        (9, [[0, 2, 0, 3, 1]], (VAN, RELOAD)),
        (9, [[0, 3, 0, 2, 1]], (VAN, RELOAD)),
    ]


def test_the_oracle_lists_serving_nobody():
    assert testing.solutions(Errands([[0, 2], [3, 0]], [0, 4], 9)) == [(4, []), (5, [[0, 1, 0]])]


def test_the_oracle_counts_stops_and_kinds_against_its_limit():
    with pytest.raises(InputError, match="at most 10 nodes of this problem, got 11"):
        testing.check(Fleet, instances=st.just(generated(Fleet, 11)))
    with pytest.raises(InputError, match="at most 200,000 moves from a layer"):
        testing.solutions(Cvrp(np.ones((9, 9)), [0] * 9, 1))


@given(testing.states(TINY))
def test_states_hold_whole_vectors(state):
    assert (state.load.tolist(), int(state.vehicle)) == (([[1, 2]], VAN) if state.node else ([[0, 0]], DIRECT))
    assert not state.visited.contains(1)


@pytest.mark.parametrize(
    ("problem", "awkward"),
    [
        (Fleet, lambda instance: instance.extras and (instance.distance != instance.distance.T).any()),
        (FlowShop, lambda instance: instance.size == 7),
        (faults.Yard, lambda instance: instance.size == 6),
    ],
)
def test_instances_include_awkward_ones_and_allow_for_places(problem, awkward):
    found = find(testing.instances(problem), awkward, settings=settings(max_examples=500, phases=[Phase.generate]))
    assert problem.from_instance(found).size == found.size

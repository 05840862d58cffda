import attrs
import numpy as np
import pytest
import torch
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

import dpframe
from dpframe import Pareto, Step, testing
from dpframe_cvrp import Cvrp
from dpframe_tsptw import Tsptw

DISTANCE = [[0, 1, 5], [4, 0, 2], [3, 7, 0]]


@attrs.frozen(eq=False, repr=False)
class Counting(dpframe.Problem):
    def state_variables(self):
        return {"stops": torch.int64}

    def initial_solution(self):
        return {"stops": 0}

    def feasible_actions(self, state, move):
        return Step(cost=self.distance[state.node, move.to], **self.after(state, move))

    def after(self, state, move):
        return {"stops": state.stops + 1}

    def dominance_rule(self):
        return Pareto(lower="cost")

    def scoring_policy(self):
        return "cost"


@attrs.frozen(eq=False, repr=False)
class Tolled(Counting):
    toll: int


def failure(run, *, policy=None, **methods):
    with pytest.raises(testing.Counterexample) as caught:
        run(type("Mine", (Counting,), methods), instances=st.just(dpframe.Instance(np.array(DISTANCE))), policy=policy)
    return str(caught.value)


@pytest.mark.parametrize(
    ("after", "message"),
    [
        (
            lambda stops: {"stops": stops[:, None]},
            "shape (1,), one value for each row, got torch.int64 of shape (1, 1)",
        ),
        (lambda stops: {"stops": stops.float()}, "expected stops to be torch.int64 of shape (1,)"),
        (lambda stops: {"stop": stops}, "expected only the declared variables (stops), got 'stop'"),
        (lambda stops: {"stops": stops.add_(1)}, "but state.stops was changed in place"),
        (lambda stops: {"stops": stops + torch.arange(len(stops), device=stops.device)}, "depends on the other rows"),
        (lambda stops: {"stops": 1 // 0}, "ZeroDivisionError"),
    ],
)
def test_a_broken_interface_names_the_plugin_the_hook_and_the_fault(after, message):
    text = failure(testing.check_hooks, after=lambda self, state, move: after(state.stops))
    assert text.startswith("plugin mine, hook feasible_actions: ")
    assert message in text


def test_a_misspelt_variable_lists_the_known_ones():
    text = failure(testing.check_hooks, after=lambda self, state, move: {"stops": state.stop})
    assert "expected one of the state variables node, visited, cost, stops; got 'stop'" in text


@pytest.mark.parametrize(
    "stray", [lambda to: to + torch.ones(len(to), dtype=torch.int64), lambda to: torch.arange(3).to(torch.int64)[to]]
)
def test_a_tensor_that_would_stay_on_the_cpu_is_caught(stray):
    assert "without device=" in failure(testing.check_hooks, after=lambda self, state, move: {"stops": stray(move.to)})


def test_a_tensor_that_is_moved_or_is_one_number_passes():
    class Moved(Counting):
        def after(self, state, move):
            return {"stops": torch.arange(self.size).to(move.to.device)[move.to] + torch.tensor(1)}

    assert "(10 instances)" in testing.check_hooks(Moved, examples=1)


def test_a_policy_that_mixes_rows_is_caught():
    def centred(problem):
        return dpframe.Score(estimate=lambda state: state.cost - state.cost.double().mean())

    assert "scoring policy: a row's answer depends" in failure(testing.check_hooks, policy=centred)


def test_a_checker_that_disagrees_is_caught():
    def refuse(self, routes):
        raise dpframe.InvalidSolution("never")

    def hopeless(self):
        raise dpframe.Infeasible("all is lost")

    assert "add up to 6, but check returns 1" in failure(testing.check_solutions, check=lambda self, routes: 1)
    assert "check says: never" in failure(testing.check_solutions, check=refuse)
    assert "all is lost, but check accepts 0 -> 1 -> 2 -> 0" in failure(testing.check_solutions, precheck=hopeless)


def test_a_problem_with_a_field_of_its_own_is_told_what_to_supply():
    with pytest.raises(dpframe.InputError, match=r"needs toll, which the instance lacks.*from_instance.*instances="):
        testing.check(Tolled, examples=1)
    own = st.builds(lambda instance: Tolled(instance.distance, 2), testing.instances(Tolled))
    assert testing.check(Tolled, instances=own, examples=1, kernels=0).count("10 instances)") == 4


def test_a_crashing_generator_is_named():
    class Empty(Counting):
        distributions = ("any",)

    with pytest.raises(testing.Counterexample, match="plugin empty, generate with 3 nodes: NotImplementedError"):
        testing.check_dominance(Empty, examples=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instances": [1]}, "a hypothesis strategy"),
        ({"instances": st.just(1)}, "an Instance or a Counting"),
        ({"instances": st.just(Counting(np.ones((12, 12))))}, "at most 9 nodes"),
        ({"examples": 0}, "at least 1"),
        ({"policy": "nonesuch"}, "no policy named"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(dpframe.InputError, match=message):
        testing.check(Counting, **options)


def test_the_oracle_lists_every_solution_by_cost():
    assert testing.solutions(Counting(DISTANCE)) == [(6, [[0, 1, 2, 0]]), (16, [[0, 2, 1, 0]])]
    assert testing.solutions(Cvrp(DISTANCE, [0, 2, 2], 3)) == [
        (13, [[0, 1, 0], [0, 2, 0]]),
        (13, [[0, 2, 0], [0, 1, 0]]),
    ]


def test_a_capacity_below_every_demand_allows_no_solution():
    assert testing.solutions(Cvrp(DISTANCE, [0, 2, 2], 1)) == []


@given(testing.states(Cvrp(DISTANCE, [0, 1, 3], 3)))
def test_states_are_those_that_the_hooks_reach(state):
    assert int(state.load) == [0, 1, 3][state.node]
    assert state.visited.contains(state.node)


@pytest.mark.parametrize(
    ("problem", "awkward"),
    [
        (Cvrp, lambda instance: (instance.distance != instance.distance.T).any()),
        (Cvrp, lambda instance: np.isinf(instance.distance).any()),
        (Cvrp, lambda instance: instance.vehicles and instance.max_length),
        (Tsptw, lambda instance: instance.service is not None),
    ],
)
def test_instances_include_awkward_ones(problem, awkward):
    found = find(testing.instances(problem), awkward, settings=settings(max_examples=500, phases=[Phase.generate]))
    assert found.constraints <= set(problem.honours)

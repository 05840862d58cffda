"""Who gets a bound: the hook, relaxed forms, and what a subclass keeps of them."""

import math

import attrs
import numpy as np
import pytest
import torch

import bound_audit
import dpframe
from dpframe import Pareto, PluginError, Relaxed, Rule, Step
from dpframe.testing import Counterexample, check_bounds
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_vrp import Depot, Stop, Vehicle, Vrp
from oracles import generated

NARROW = {"beam_size": 1, "engine": "tensor", "policy": "cost", "dense": True}
DISTANCE = np.random.default_rng(0).integers(1, 100, (12, 12)) * (1 - np.eye(12, dtype=int))


class Plain(dpframe.Problem):
    def feasible_actions(self, state, move):
        return Step(cost=self.distance[state.node, move.to])

    def dominance_rule(self):
        return Pareto(lower="cost")


class Entering(Plain):
    factor = 1

    def remaining_cost_bound(self, state):
        barred = torch.eye(self.size, dtype=torch.bool, device=self.distance.device)
        least = self.distance.double().masked_fill(barred, torch.inf).amin(dim=0)
        return self.factor * (state.visited.sum_unvisited(least[None], 0) + least[0])


class Doubled(Entering):
    factor = 2


def test_a_problem_that_claims_nothing_has_no_bound_until_it_is_solved():
    result = dpframe.solve(Plain(DISTANCE), **NARROW)
    assert (result.status, result.bound, result.certified_gap, result.bound_history) == ("feasible", None, None, ())
    result = dpframe.solve(Plain(DISTANCE), **NARROW | {"beam_size": 10**4})
    assert (result.status, result.bound, result.certified_gap) == ("optimal", result.cost, 0)


def test_asking_for_a_bound_that_cannot_be_had_is_announced():
    result = dpframe.solve(Plain(DISTANCE), **NARROW, stop_gap=0.5, rounds=2)
    assert result.notices == ("there is no bound, since plugin plain states none, or the search was too short",)


def test_the_hook_bounds_a_single_pass():
    result = dpframe.solve(Entering(DISTANCE), **NARROW)
    assert result.bound == (DISTANCE + 1000 * np.eye(12)).min(axis=0).sum() < result.cost


@pytest.mark.parametrize("engine", ["tensor", "compiled"])
def test_the_hook_lets_a_beam_prove_what_it_could_not_hold(engine):
    settings = {"beam_size": 2000, "engine": engine, "policy": "cost", "dense": True, "prove": True, "rounds": 150}
    result = dpframe.solve(Entering(DISTANCE), **settings)
    assert (result.status, result.cost) == ("optimal", bound_audit.optimum(Plain(DISTANCE)))
    assert dpframe.solve(Plain(DISTANCE), **settings | {"rounds": 8}).status == "feasible"


@pytest.mark.parametrize("seed", range(5))
def test_the_states_that_a_narrow_beam_cuts_bound_the_optimum(seed):
    problem = Entering(bound_audit.matrix(np.random.default_rng(seed), 8))
    assert bound_audit.audit(problem, bound_audit.optimum(problem)) is None


class Both(Entering):
    def relaxed_form(self):
        return Relaxed(self.distance // 2)


def test_the_hook_and_a_relaxed_form_work_together():
    problem = Both(DISTANCE[:9, :9])
    assert bound_audit.audit(problem, bound_audit.optimum(problem)) <= bound_audit.optimum(problem) / 2


class Unknown(Plain):
    def remaining_cost_bound(self, state):
        return torch.where(state.node > 3, torch.nan, 0.0)


def test_nan_says_nothing():
    problem = Unknown(DISTANCE[:7, :7])
    assert bound_audit.audit(problem, bound_audit.optimum(problem)) is None


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"remaining_cost_bound": lambda self, state: 3}, "remaining_cost_bound: expected a tensor with one value"),
        ({"remaining_cost_bound": lambda self, state: state.fuel}, "remaining_cost_bound: AttributeError"),
        ({"remaining_cost_bound": lambda self, state: state.cost + 9999}, "no less than 9999, but that costs"),
        ({"relaxed_form": lambda self: self.distance}, "relaxed_form: expected a dpframe.Relaxed or None"),
        ({"relaxed_form": lambda self: Relaxed(self.distance[1:])}, r"expected costs of shape \(12, 12\)"),
        ({"relaxed_form": lambda self: Relaxed(self.distance * math.nan)}, "expected costs to be numbers"),
        ({"relaxed_form": lambda self: Relaxed(self.distance, travel=self.distance)}, "travel and windows together"),
        ({"relaxed_form": lambda self: Relaxed(2 * self.distance)}, "relaxed_form: it puts a solution at no less than"),
    ],
)
def test_a_faulty_claim_is_an_error_that_names_it(methods, message):
    with pytest.raises(PluginError, match=message):
        dpframe.solve(type("Faulty", (Plain,), methods)(DISTANCE), **NARROW)


def halved(base):
    def feasible_actions(self, state, move):
        step = base.feasible_actions(self, state, move)
        return Step(cost=step.cost / 2, feasible=step.feasible, **step.variables)

    return type("Halved", (base,), {"feasible_actions": feasible_actions, "check": lambda *a: base.check(*a) / 2})


@pytest.mark.parametrize(("base", "fields"), [(Entering, ()), (Tsp, ()), (Cvrp, ([0] + [1] * 11, 4))])
def test_a_subclass_that_changes_the_moves_loses_the_bound(base, fields):
    assert dpframe.solve(base(DISTANCE, *fields), **NARROW).bound is not None
    assert dpframe.solve(halved(base)(DISTANCE, *fields), **NARROW).bound is None


class NoThreeAfterTwo(Rule):
    def feasible_actions(self, state, move):
        return Step(feasible=(state.node != 2) | (move.to != 3) | move.via_depot)

    def check(self, routes):
        pass


class Rebate(Rule):
    def feasible_actions(self, state, move):
        return Step(cost=-5 * (move.to == 3))

    def check(self, routes):
        return -5


class Unloading(Rule):
    def feasible_actions(self, state, move):
        return Step(load=torch.zeros_like(state.load))

    def check(self, routes):
        pass


def with_rule(rule):
    return type("Ruled", (Cvrp,), {"rules": lambda self: [*Cvrp.rules(self), rule]})(DISTANCE, [0] + [1] * 11, 4)


def test_a_further_constraint_keeps_the_bound_and_an_unknown_cost_does_not():
    assert dpframe.solve(with_rule(NoThreeAfterTwo()), **NARROW).bound is not None
    assert dpframe.solve(with_rule(Rebate()), **NARROW).bound is None


def test_a_limit_is_dropped_where_another_rule_changes_its_variable():
    assert with_rule(NoThreeAfterTwo()).relaxed_form().capacity == 4
    assert with_rule(Unloading()).relaxed_form().capacity == math.inf


def test_a_plan_that_pays_for_its_rank_has_no_bound_even_when_proved():
    problem = attrs.evolve(generated(Vrp, 5), objectives=["fewest-vehicles"])
    result = dpframe.solve(problem, **NARROW | {"beam_size": 10**4})
    assert (result.status, result.bound) == ("optimal", None)


def test_where_serving_stops_comes_first_a_plan_that_serves_all_has_a_bound():
    def solved(capacity):
        stops = [Stop((x, x * x % 7), delivery=1, priority=1) for x in range(1, 9)]
        return dpframe.solve(Vrp([Depot((0, 0)), *stops], [Vehicle(count=2, capacity=capacity)]), **NARROW)

    roomy, short = solved(5), solved(3)
    assert (roomy.unserved, len(short.unserved), short.bound) == ([], 2, None)
    assert 0 < roomy.bound <= roomy.cost


def test_check_passes_a_valid_hook_and_shows_where_one_is_too_high():
    assert "remaining_cost_bound on" in check_bounds(Entering, examples=20)
    assert "states none" in check_bounds(Plain, examples=2)
    with pytest.raises(Counterexample, match=r"exceeds what finishing costs\n.*\n  the bound is \d+, but .* adds"):
        check_bounds(Doubled, examples=20)


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        (lambda self: Relaxed(self.distance + 1), "the cost should have risen to"),
        (lambda self: Relaxed(self.distance, routes=1), "2 routes or more, but the most is 1"),
        (lambda self: Relaxed(self.distance, demand=2 * self.demand, capacity=self.capacity), "the load is"),
        (lambda self: Relaxed(self.distance, travel=self.distance, windows=[[0, 1]] * self.size), "the time is"),
    ],
)
def test_check_refutes_each_part_of_a_relaxed_form(claim, message):
    with pytest.raises(Counterexample, match=message):
        check_bounds(type("Claiming", (Cvrp,), {"relaxed_form": claim}), examples=40)

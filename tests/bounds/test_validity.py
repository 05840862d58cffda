"""No bound passes the optimum, and a wide pass proves it."""

import itertools
import math

import numpy as np
import pytest

import bound_audit
import days
import dpframe
from dpframe.bounds.assignment import assign
from dpframe.runtime.budget import Budget


def audited(kind, seeds, **settings):
    """For each instance that has a solution, the share of its optimum that the relaxation falls short by."""
    shortfalls = []
    for seed in seeds:
        problem = bound_audit.problem(kind, seed, size=2 + seed % 8)
        if (optimum := bound_audit.optimum(problem)) < math.inf:
            shortfalls.append((optimum - bound_audit.audit(problem, optimum, **settings)) / (abs(optimum) or 1))
    return shortfalls


@pytest.mark.long
@pytest.mark.parametrize("kind", bound_audit.KINDS)
def test_bounds_are_valid_and_close_on_awkward_instances(kind):
    shortfalls = audited(kind, range(24))
    assert len(shortfalls) >= 12
    assert np.median(shortfalls) < 0.01


@pytest.mark.long
@pytest.mark.parametrize("kind", ["tour", "timed tour", "prizes"])
def test_the_compiled_engine_proves_from_an_early_relaxation(kind):
    assert audited(kind, [5, 6, 7], engine="compiled", steps=20)


@pytest.mark.long
def test_bounds_are_valid_for_any_mix_of_rules():
    # The last three have traffic that delays a route beyond all windows, and a stop that closes before work begins.
    bounds = []
    for seed in (*range(36), 41, 221, 536):
        problem = days.day(seed, days.features_of(seed, [0.1, 0.2, 0.35][seed % 3]), types=1 + seed % 2)
        if not problem.simplification and (optimum := days.optimum(problem)) < math.inf:
            if problem.tie_charges:
                # The bounds are on the objective, which has those charges beside the cost.
                result = dpframe.solve(problem, engine="tensor", policy="cost", dense=True, beam_size=10**5)
                assert (result.status, result.cost) == ("optimal", pytest.approx(optimum, rel=1e-12))
                optimum = problem.check(result.routes)
            bounds.append(bound_audit.audit(problem, optimum, steps=25))
    assert len(bounds) >= 15
    assert None not in bounds


@pytest.mark.parametrize("seed", range(6))
def test_the_duals_of_an_assignment_are_feasible_and_add_up_to_its_optimum(seed):
    costs = bound_audit.matrix(np.random.default_rng(seed), 7) + np.diag([np.inf] * 7)
    _, leave, enter, _ = assign(costs, Budget().flag)
    assert (costs - leave[:, None] - enter).min() > -1e-9
    best = min(costs[range(7), order].sum() for order in itertools.permutations(range(7)))
    assert leave.sum() + enter.sum() == pytest.approx(best)


@pytest.mark.parametrize(
    ("file", "optimum"),
    [("tsplib/eil51.tsp", 426), ("atsp/ry48p.atsp", 14422), ("tsptw/GendreauDumasExtended/n60w140.001.txt", 423)],
)
def test_published_optima_are_proved(instances, file, optimum):
    result = dpframe.solve(instances / file, prove=True, rounds=3000, heatmap="distance")
    assert (result.status, result.cost, result.bound, result.certified_gap) == ("optimal", optimum, optimum, 0)


def test_a_published_optimum_of_routes_is_closely_bounded(instances):
    result = dpframe.solve(instances / "cvrp-classic/A-n45-k7.vrp", prove=True, rounds=3000, stop_gap=0.03)
    assert 0.97 * 1146 <= result.bound <= 1146 <= result.cost

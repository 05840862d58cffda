"""Subclasses of the shipped problems that add a variable by wrapping the hooks."""

import gc
import itertools
import weakref

import attrs
import pytest
import torch

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_tsptw import Tsptw
from dpframe_vrp import Vrp
from dpframe_vrptw import Vrptw
from oracles import generated


def paying_for_descents(parent):
    """Each move to a stop of a lower number costs 50 more than the last such move did."""

    class Descents(parent):
        symmetric = False

        def state_variables(self):
            return {**super().state_variables(), "descents": torch.int64}

        def feasible_actions(self, state, move):
            step = super().feasible_actions(state, move)
            down = (move.to < state.node) & (move.to != 0) & ~move.via_depot
            descents = state.descents + down
            cost = step.cost + 50 * down * descents
            return dpframe.Step(cost=cost, feasible=step.feasible, descents=descents, **step.variables)

        def check(self, routes):
            descents = sum(0 < b < a for route in routes for a, b in itertools.pairwise(route))
            return super().check(routes) + 50 * sum(range(descents + 1))

    return Descents


def cheapest(problem):
    """Of all orders, cut into routes in all ways."""
    costs, stops = [], range(1, problem.size)
    for order in itertools.permutations(stops):
        for cuts in itertools.product([False, True][: 1 + problem.via_depot], repeat=len(stops) - 1):
            ends = [0, *itertools.compress(stops, cuts), len(stops)]
            try:
                costs.append(problem.check([[0, *order[a:b], 0] for a, b in itertools.pairwise(ends)]))
            except dpframe.InvalidSolution:
                continue
    return min(costs)


@pytest.mark.parametrize("parent", [Cvrp, Tsptw, Vrptw])
def test_an_extra_variable_needs_neither_a_start_nor_a_dominance_rule(parent):
    problem = generated(paying_for_descents(parent), 6)
    result = dpframe.solve(problem, beam_size=5000, engine="tensor", threads=1)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cheapest(problem)))
    assert problem.initial_solution()["descents"] == 0


@pytest.mark.parametrize("parent", [Cvrp, Tsptw, Vrptw, Vrp])
def test_an_extra_variable_is_not_guessed_to_be_better_low(parent):
    rule = generated(paying_for_descents(parent), 6).dominance_rule()
    assert ("descents" in rule.equal, "descents" in rule.lower) == (True, False)


def test_a_subclass_that_honours_an_order_is_not_symmetric():
    class Ordered(Cvrp):
        honours = (*Cvrp.honours, "precedence")

    assert generated(Cvrp, 6).symmetric
    assert not generated(Ordered, 6).symmetric


@pytest.mark.parametrize("cls", [Cvrp, Tsptw, Vrptw])
def test_a_solved_problem_is_freed_without_the_collector(cls):
    problem = generated(cls, 8)
    dpframe.solve(problem, beam_size=5, engine="tensor", threads=1)
    gc.disable()
    try:
        alive, problem = weakref.ref(problem), None
        assert alive() is None
    finally:
        gc.enable()


def test_a_subclass_that_unloads_on_the_way_may_carry_more_than_its_fleet_holds():
    @attrs.frozen(eq=False, repr=False)
    class Tipping(Cvrp):
        """Node 2 is a tip."""

        def feasible_actions(self, state, move):
            step = super().feasible_actions(state, move)
            load = torch.where(move.to == 2, 0, step.variables["load"])
            return dpframe.Step(cost=step.cost, feasible=step.feasible, **step.variables | {"load": load})

        def check(self, routes):
            if any(abs(route.index(1) - route.index(3)) == 1 for route in routes):
                raise dpframe.InvalidSolution("both loads are on board")
            return dpframe.length_of(self.distance, routes)

    distance = dpframe.distance_matrix([(0, 0), (1, 0), (5, 0), (2, 0)], "nint")
    result = dpframe.solve(Tipping(distance, [0, 1, 0, 1], 1, vehicles=1), beam_size=100, engine="tensor")
    assert (result.status, result.cost) == ("optimal", 10)

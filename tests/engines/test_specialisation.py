"""Code that is cut down for each case of move still computes what torch does, and is much shorter."""

import re

import attrs
import numpy as np
import pytest
import torch

import days
import dpframe
from dpframe import Pareto, Score, Step
from dpframe.model.actions import CLOSING, action_to, node_of, way_of
from dpframe.model.hooks import Model
from dpframe.model.partials import move_of
from dpframe.model.visited import VisitedTable
from dpframe.tracing.lowering import PLAIN, lower
from dpframe_vrp import Depot, Stop, Vehicle, Vrp
from interpreter import interpreted

ROWS, SIZE = 30, 7


def source_of(problem):
    return lower(Model(problem, Score())).source


def plain_move(problem):
    return re.search(rf"if {PLAIN}:\n(.*?)return", source_of(problem), re.DOTALL)[1]


def fleet(seed, size, **vehicle):
    rng = np.random.default_rng(seed)
    stops = [Stop(rng.random(2), delivery=rng.integers(1, 9), windows=(rng.random(), 99)) for _ in range(size)]
    return Vrp([Depot((0, 0)), *stops], [Vehicle(count=3, capacity=20 + seed, hours=(seed, 200), **vehicle)])


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 40, 10))
def test_every_case_of_move_gives_torchs_values_to_the_last_bit(first):
    for seed in range(first, first + 10):
        problem, rng = days.day(seed, days.features_of(seed, 0.4)), np.random.default_rng(seed)
        model = Model(problem, Score())
        model = model.with_counters(packed=True) if model.moves.has_fleet else model
        advance, values, node = interpreted(model), model.start(ROWS), torch.zeros(ROWS, dtype=torch.int64)
        visited, alive = VisitedTable(torch.arange(problem.size)[None] == 0, node), np.ones(ROWS, bool)
        for _ in range(4):
            actions = action_to(rng.choice(model.moves.stops, ROWS), rng.choice(model.ways, ROWS))
            actions[:4], actions[-10:] = CLOSING, action_to(node_of(actions[-10:]), 0)
            feasible, after = model.advance(values, node, visited, move_of(torch.from_numpy(actions)))
            for row in np.flatnonzero(alive):
                state = tuple(value.numpy()[row] for value in values.values())
                allowed, state, fault = advance(state, int(node[row]), node_of(actions[row]), way_of(actions[row]))
                assert (allowed, fault) == (feasible[row], False), seed
                assert not allowed or state == tuple(value[row].item() for value in after.values()), seed
            values, node, alive = after, torch.from_numpy(node_of(actions)), alive & feasible.numpy()


def test_the_plain_move_pays_for_no_other_leg():
    code = plain_move(fleet(0, 9, reloads=[0]))
    assert len(re.findall(r"tables\[\d+\]\[\w+, ", code)) == 1
    assert " if " not in code
    assert "checked" not in code


def test_specialised_code_is_the_same_for_every_instance():
    assert len({source_of(fleet(seed, size, reloads=[0])) for seed, size in enumerate([5, 9, 30])}) == 1


@pytest.mark.parametrize(
    ("vehicle", "separable"),
    [({}, True), ({"fixed_cost": 2, "time_cost": 3, "max_distance": 50}, True), ({"reloads": [0]}, False)],
)
def test_a_composites_move_via_the_depot_is_separable(vehicle, separable):
    assert f"SEPARABLE = {separable}" in source_of(fleet(0, 9, **vehicle))


@attrs.frozen(eq=False)
class Indexed(dpframe.Problem):
    """Its cost is looked up by a variable, which has three valid values."""

    first: int
    following: object

    def state_variables(self):
        return {"index": torch.int64}

    def initial_solution(self):
        return {"index": self.first}

    def feasible_actions(self, state, move):
        return Step(cost=torch.arange(3)[state.index], index=self.following(state.index, move.to))

    def dominance_rule(self):
        return Pareto()

    def check(self, routes):
        raise NotImplementedError


@pytest.mark.parametrize(
    ("following", "checked"),
    [
        (lambda index, to: index, False),
        (lambda index, to: torch.where(to > 3, index, (torch.arange(SIZE) % 3)[to]), False),
        (lambda index, to: torch.where(to > 3, index, (torch.arange(SIZE) % 4)[to]), True),
        (lambda index, to: torch.where(to > 3, index, -1), True),
        (lambda index, to: torch.where(to > 3, 3, index), True),
        (lambda index, to: to, True),
        (lambda index, to: index + 1, True),
    ],
)
def test_an_index_is_checked_unless_all_that_it_may_come_from_is_in_range(following, checked):
    assert ("checked(seen" in source_of(Indexed(np.ones((SIZE, SIZE)), 2, following))) == checked


def test_a_cost_that_is_also_limited_is_not_taken_for_memoryless():
    class Limited(Indexed):
        def state_variables(self):
            return {}

        initial_solution = state_variables

        def feasible_actions(self, state, move):
            cost = self.distance[state.node, move.to]
            return Step(cost=cost, feasible=state.cost + cost <= 9)

    assert not lower(Model(Limited(np.ones((SIZE, SIZE)), 0, None), Score())).constants["MEMORYLESS"]

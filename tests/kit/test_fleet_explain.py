"""``explain`` on problems with kinds of move, optional stops and vectors."""

import math

import attrs
import numpy as np
import pytest

import dpframe
from dpframe import Route, testing
from kit import toy_faults as faults
from oracles import generated
from toy_problems import TRUCK, Errands, Fleet, FlowShop, Vehicle

PLAIN = {"policy": "cost", "engine": "tensor", "dense": True}
VEHICLES = [
    Vehicle("van", 1, (2, 9), start=0, end=1, fixed=10, reloads=True),
    Vehicle("truck", 1, (9, 9), start=1, end=None, fixed=20),
]


def line(cls=Fleet, fleet=VEHICLES, penalties=(0, 0, math.inf, math.inf, 3)):
    return cls(np.abs(np.arange(5)[:, None] - np.arange(5)), [(0, 0)] * 2 + [(1, 1)] * 3, fleet, penalties)


@pytest.mark.parametrize("routes", [[[0, 2, 3, 1]], [[1, 2, 3, 4]], [[0, 2, 0, 3, 4, 1]]])
def test_a_kept_solution_has_its_places_in_the_path(routes):
    story = dpframe.explain(line(), routes, beam_size=999, dominance=False, **PLAIN)
    assert (story.reason, story.path, story.cost) == ("kept", routes[0], 10 + 5 + 3)


def test_serving_nobody_is_kept():
    story = dpframe.explain(line(penalties=[0, 0, 1, 2, 3]), [], beam_size=1, **PLAIN)
    assert (story.reason, story.path, story.cost) == ("kept", [0], 6)


def test_an_outranked_move_is_named_by_its_kind_with_the_vectors_and_the_fleet():
    story = dpframe.explain(line(), [[1, 2, 3]], beam_size=1, **PLAIN)
    assert (story.reason, story.step, story.path, story.margin) == ("outranked", 1, [1, 2], 21 - 12)
    assert story.message.startswith(
        "1 -[truck]-> 2 (cost=21, load=[1, 1], vehicle=3, routes of van=0, routes of truck=1) scores 21"
    )


def test_a_forbidden_move_is_named_by_its_kind():
    story = dpframe.explain(line(faults.NoReload), [[0, 2, 0, 3, 1]], beam_size=999, **PLAIN)
    assert (story.reason, story.step, story.path) == ("forbidden", 2, [0, 2, 0, 3])
    assert "forbids the move of the kind reload from 2 to 3" in story.message


def test_a_forbidden_early_end_is_named():
    story = dpframe.explain(faults.MustServeAll(np.ones((3, 3)), [0, 1, 1], 9), [[0, 2, 0]], beam_size=9, **PLAIN)
    assert (story.reason, story.step, story.path) == ("forbidden", 2, [0, 2, 0])


def test_a_missing_edge_is_named_by_its_nodes_although_a_place_lies_before_them():
    problem = Fleet(np.abs(np.arange(6)[:, None] - np.arange(6)), np.zeros((6, 2), int), VEHICLES, np.zeros(6))
    story = dpframe.explain(problem, [[1, 2, 5]], beam_size=999, **{**PLAIN, "dense": False, "knn": 1})
    assert (story.reason, story.step) == ("no_edge", 2)
    assert "from 2 to 5" in story.message


def test_two_kinds_are_rivals_from_the_first_move():
    twins = [VEHICLES[0]._replace(count=None), VEHICLES[1]._replace(count=None, start=0, end=1)]
    story = dpframe.explain(line(faults.NoVehicle, twins), [Route([0, 2, 3, 4, 1], [TRUCK])], beam_size=999, **PLAIN)
    assert (story.reason, story.step, story.path, story.rival) == ("dominated", 1, [0, 2], [0, 2])
    assert "is dominated by 0 -[van]-> 2" in story.message
    assert story.message.endswith("is forbidden after that rival, so the rule is unsound")


def test_a_rival_at_another_node_is_followed():
    story = dpframe.explain(FlowShop([(0, 0), (1, 1), (2, 2), (3, 3)]), [[0, 2, 1, 3, 0]], beam_size=99, **PLAIN)
    assert (story.reason, story.replacements, story.cost) == ("kept", (([0, 2, 1], [0, 1, 2]),), 2 + 5 + 9)


def test_a_rule_that_wrongly_ignores_the_node_is_exposed_with_the_penalties_counted():
    problem = faults.Anywhere([[0, 1, 2, 50], [1, 0, 1, 50], [9, 1, 0, 50], [50] * 4], [0, math.inf, math.inf, 5], 99)
    story = dpframe.explain(problem, [[0, 2, 1, 0]], beam_size=99, **PLAIN)
    assert (story.reason, story.step, story.rival) == ("dominated", 2, [0, 1, 2])
    assert story.message.endswith("ends at cost 16 after that rival, so the rule is unsound")


@pytest.mark.long
@pytest.mark.parametrize("engine", ["compiled", "tensor"])
@pytest.mark.parametrize(("cls", "size"), [(Fleet, 6), (Errands, 7), (FlowShop, 7)])
def test_the_story_of_any_solution_fits_the_pass(engine, cls, size):
    problem, reasons = generated(cls, size), set()
    if cls is not FlowShop:
        problem = attrs.evolve(problem, penalties=problem.penalties.clamp(max=150))
    listed, options = testing.solutions(problem), {**PLAIN, "engine": engine, "beam_size": 12}
    found = dpframe.solve(problem, threads=1, **options)
    for cost, routes in [(found.cost, found.routes), *listed[:: len(listed) // 12]]:
        story = dpframe.explain(problem, routes, **options)
        reasons.add(story.reason)
        assert story.cost == found.cost
        assert story.cost <= cost if story.reason == "kept" else story.margin >= 0
    assert reasons == {"kept", "outranked"}

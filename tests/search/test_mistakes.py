"""A plugin's mistake is a ``PluginError`` that names the plugin, the member, what was expected and what came."""

import re

import numpy as np
import pytest
import torch

import dpframe
from dpframe import Corrections, Kind, Relaxed, Score
from dpframe.model.answers import checked_reasons, checked_subproblem
from dpframe.registry import Registry

SIZE = 30
DISTANCE = dpframe.distance_matrix(np.random.default_rng(0).integers(0, 100, (SIZE, 2)), "nint")
ONES, HEAT, NAN = np.ones(SIZE), np.ones((SIZE, SIZE)), np.nan


class Tour(dpframe.Problem):
    def feasible_actions(self, state, move):
        return dpframe.Step(cost=self.distance[state.node, move.to])

    def dominance_rule(self):
        return dpframe.Pareto()


def faulty(**members):
    return type("Faulty", (Tour,), members)


def gives(value):
    return lambda *_: value


def crashes(*_):
    raise KeyError("oops")


def spoilt(table, value):
    table = np.array(table, float)
    table.flat[7] = value
    return table


def refuses(message, problem=None, **options):
    with pytest.raises(dpframe.PluginError, match=".*".join(map(re.escape, message.split(" ... ")))):
        dpframe.solve((problem or faulty())(DISTANCE), **{"beam_size": 2, "threads": 1} | options)


@pytest.mark.parametrize("options", [{}, {"time_limit": 1, "beam_size": None}, {"engine": "tensor"}, {"knn": 3}])
def test_a_separation_without_the_depot(options):
    message = "plugin faulty, separation: expected real numbers of shape (30, 30), got int64 of shape (29, 29)"
    refuses(message, faulty(separation=gives(DISTANCE[1:, 1:])), **options)


@pytest.mark.parametrize("convert", [torch.tensor, np.asfortranarray, np.uint8, np.ndarray.tolist])
def test_a_separation_may_be_any_table_of_numbers_and_is_asked_once(convert):
    calls = []
    problem = faulty(separation=lambda _: calls.append(1) or convert(DISTANCE))(DISTANCE)
    assert dpframe.solve(problem, beam_size=5).routes == dpframe.solve(Tour(DISTANCE), beam_size=5).routes
    assert calls == [1]


def infeasible(_):
    raise dpframe.Infeasible("stop {} is hopeless", SIZE)


@pytest.mark.parametrize(
    ("member", "value", "message"),
    [
        ("separation", gives(HEAT[:, 1:]), "shape (30, 30), got float64 of shape (30, 29)"),
        ("separation", gives(spoilt(HEAT, NAN)), "numbers or inf, got nan at [0, 7]"),
        ("separation", gives(spoilt(HEAT, -np.inf)), "numbers or inf, got -inf at [0, 7]"),
        ("separation", gives(HEAT * 1j), "real numbers ... got complex128"),
        ("separation", gives(None), "got None"),
        ("separation", crashes, "KeyError: 'oops' ... test_mistakes.py, line"),
        ("unserved_penalties", gives(ONES[1:]), "expected 30 numbers or inf"),
        ("unserved_penalties", gives(spoilt(ONES, NAN)), "got NaN at index [7]"),
        ("move_kinds", gives([Kind("direct"), Kind("call", start=SIZE)]), "starts and ends from 0 to 29"),
        ("move_kinds", lambda _: [Kind("van", begins_route=True, vehicles=-1)], "at least 0 vehicles, got -1"),
        ("warm_start", gives([[0, SIZE, 0]]), "nodes from 0 to 29, got 30"),
        ("warm_start", gives([0, 1, 0]), "a list of routes ... got [0, 1, 0]"),
        ("precheck", crashes, "KeyError"),
        ("precheck", infeasible, "nodes from 0 to 29, got 30"),
        ("check", gives(None), "expected a number, got None"),
        ("check", gives(NAN), "expected a number, got nan"),
        ("net_cost", gives("cheap"), "expected a number, got 'cheap'"),
        ("details", gives(None), "a dict of names and lists, got None"),
        ("details", gives({"load": [1]}), "load to have a number for each of the route's 31 nodes, got [1]"),
        ("relaxed_form", gives(Relaxed(HEAT[1:])), "costs of shape (30, 30), got (29, 30)"),
        ("relaxed_form", gives(Relaxed(spoilt(HEAT, NAN))), "costs to be numbers, got nan"),
        ("relaxed_form", gives(Relaxed(spoilt(HEAT, -1e308))), "costs of at least -1e+100, got -1e+308"),
        ("relaxed_form", gives(Relaxed(HEAT, demand=-ONES, capacity=3)), "demand to be numbers of at least 0, got -1"),
        ("relaxed_form", gives(Relaxed(HEAT, demand=spoilt(ONES, 1e30), capacity=99)), "no less than inf"),
        ("remaining_cost_bound", gives(3), "one value for each row, got 3"),
        ("size", 1, "a whole number of at least 2, and at most 131,072, got 1"),
        ("symmetric", property(crashes), "KeyError"),
        ("simplification", True, "a sentence or None, got True"),
        ("tie_charges", NAN, "a finite number of at least 0, got nan"),
    ],
)
def test_a_problems_member(member, value, message):
    refuses(f"plugin faulty, ... {member}: ... {message}", faulty(**{member: value}), policy="cost", rounds=1)


def test_a_size_that_is_not_that_of_the_distances():
    refuses("plugin faulty, distance: ... shape (31, 31), got torch.int64 of shape (30, 30)", faulty(size=SIZE + 1))


@pytest.mark.parametrize(
    ("dtype", "value"), [(torch.uint8, 300), (torch.int64, 2**70), (torch.bool, 2), (torch.float64, NAN)]
)
def test_an_initial_value_that_does_not_fit(dtype, value):
    problem = faulty(state_variables=gives({"load": dtype}), initial_solution=gives({"load": value}))
    refuses(f"plugin faulty, hook initial_solution: expected load ... fits {dtype}, got {value}", problem)


def costing(cost):
    return faulty(feasible_actions=lambda _, state, move: dpframe.Step(cost=cost(state.visited, move.to)))


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        (lambda _, to: to * 1j, "cost to be real, got torch.complex"),
        (lambda seen, to: seen.sum_unvisited(torch.ones(1, 1), 0), "sum_unvisited: ... shape (r, 30), got (1, 1)"),
        (lambda seen, to: seen.contains_all(torch.ones(40, 1), to), "contains_all: ... shape (r, 30), got (40, 1)"),
        (lambda seen, to: seen.first_unvisited(torch.ones(SIZE).bool()), "first_unvisited: ... got torch.bool"),
        (lambda seen, to: seen.first_unvisited(torch.arange(31)), "index 30 is out of bounds"),
    ],
)
def test_a_hook(cost, message):
    refuses(f"plugin faulty, hook feasible_actions: ... {message}", costing(cost))


@pytest.mark.parametrize(
    ("engine", "message"), [("compiled", "a table of 29, got 29"), ("tensor", "index 29 is out of bounds ... line")]
)
def test_a_table_that_is_too_short(engine, message):
    refuses(f"plugin faulty ... {message}", costing(lambda _, to: torch.ones(SIZE - 1)[to]), engine=engine)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"cost": "much"}, "the weight cost to be a finite number ... got 'much'"),
        ({"cost": 1e308}, "the weight cost ... below 1e+100 in size, got 1e+308"),
        ({"depot_heat": NAN}, "the weight depot_heat ... got nan"),
        ({"prices": ONES[1:]}, "prices to be 30 finite numbers ... got float64 of shape (29,)"),
        ({"prices": spoilt(ONES, 1e308)}, "prices ... got 1e+308 at [7]"),
        ({"priority": spoilt(ONES, NAN)}, "priority ... got nan at [7]"),
        ({"variables": [1]}, "variables to be a dict ... got [1]"),
        ({"variables": {"legs": "none"}}, "variables: TypeError"),
        ({"variables": {"legs": NAN}}, "variables: expected legs to be a number ... got nan"),
        ({"estimate": gives(3)}, "estimate: ... got 3"),
        ({"heat": 1, "reheat": lambda heat: heat[1:]}, "reheat: ... (30, 30), got float32 of shape (29, 30)"),
        ({"heat": 1, "reheat": gives(spoilt(HEAT, -1))}, "reheat: ... at least 0, got -1 at [0, 7]"),
    ],
)
def test_a_policys_score(fields, message):
    def mine(_):
        return Score(**fields)

    refuses(f"policy mine on plugin faulty ... {message}", policy=mine)


@pytest.mark.parametrize(("matrix", "count"), [(HEAT[:, :5], 3), (HEAT, 0), (ONES, 3)])
def test_neighbours_of_what_has_none(matrix, count):
    message = f"on plugin faulty: nearest: expected a matrix ... got shape {matrix.shape} and {count} ... line"
    refuses(message, policy=lambda _: dpframe.nearest(matrix, count))


@pytest.mark.parametrize(
    ("heat", "changes", "message"),
    [
        (HEAT[1:], {}, "a heatmap of shape (30, 30), got (29, 30)"),
        (spoilt(HEAT, NAN), {}, "finite heat of at least 0, got NaN at [0, 7]"),
        (HEAT, {"origins": [SIZE]}, "arcs to join nodes from 0 to 29"),
        (HEAT, {"heat": [NAN]}, "finite corrections"),
        (HEAT, {"prices": ONES[1:]}, "Corrections for 30 nodes"),
    ],
)
def test_a_heatmap_provider(heat, changes, message):
    def mine(_):
        return heat

    fields = {"prices": ONES, "origins": [1], "targets": [2], "heat": [0], "potential": [0]} | changes
    mine.with_corrections = lambda _: (heat, Corrections(**fields))
    refuses(f"heatmap mine on plugin faulty: ... {message}", heatmap=mine)


@pytest.mark.parametrize(("nodes", "came"), [([3, SIZE], "30"), ([-1], "-1"), ([1.5], "1.5"), ({3}, "{3}")])
def test_the_nodes_of_a_subproblem(nodes, came):
    with pytest.raises(dpframe.PluginError, match=re.escape(f"subproblem: expected nodes from 0 to 29, got {came}")):
        checked_subproblem(faulty(subproblem=gives(nodes))(DISTANCE), [], 5, np.random.default_rng(0))


@pytest.mark.parametrize("kinds", [None, [7], [0.5], [0] * 2 * SIZE])
def test_the_kinds_that_a_route_needs(kinds):
    problem = faulty(move_kinds=gives([Kind("slow"), Kind("fast", start=0)]), needed_kinds=gives(kinds))(DISTANCE)
    with pytest.raises(dpframe.PluginError, match="plugin faulty, needed_kinds"):
        dpframe.verify(problem, [[*range(SIZE), 0]])


@pytest.mark.parametrize("reasons", [None, {3: 4}, {SIZE: "too far"}])
def test_the_reasons_for_stops_left_out(reasons):
    with pytest.raises(dpframe.PluginError, match="plugin faulty, reasons_left_out: expected"):
        checked_reasons(faulty(reasons_left_out=gives(reasons))(DISTANCE), [])


@pytest.mark.parametrize(("method", "message"), [(gives("text"), "expected a.* got 'text'"), (crashes, "KeyError")])
def test_reading_and_building(method, message):
    with pytest.raises(dpframe.PluginError, match=f"reader faulty: {message}"):
        Registry().read(dpframe.Text("anything"), faulty(read=classmethod(method)))
    with pytest.raises(dpframe.PluginError, match=f"plugin faulty, from_instance: {message}"):
        dpframe.solve(dpframe.Instance(DISTANCE), plugin=faulty(from_instance=classmethod(method)))

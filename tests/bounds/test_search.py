"""What the bound does to a search, and what the result says of it."""

import attrs
import pytest

import dpframe
from dpframe.model.result import spell_gap
from dpframe.runtime import machine
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from oracles import generated

PLAIN = {"heatmap": "distance"}


def test_the_search_ends_as_soon_as_it_has_a_proof():
    result = dpframe.solve(generated(Tsp, 45), rounds=10**6, **PLAIN)
    assert (result.status, result.bound, result.certified_gap) == ("optimal", result.cost, 0)
    assert result.rounds < 3000
    assert dpframe.solve(generated(Tsp, 45), rounds=result.rounds, **PLAIN).routes == result.routes


def test_a_gap_stops_the_search_and_the_history_rises_to_the_bound():
    result = dpframe.solve(generated(Cvrp, 70), stop_gap=0.08, rounds=10**6, **PLAIN)
    seconds, bounds = zip(*result.bound_history, strict=True)
    assert (result.status, result.bound) == ("feasible", bounds[-1])
    assert 0 < result.certified_gap == (result.cost - result.bound) / result.cost <= 0.08
    assert (list(seconds), list(bounds)) == (sorted(seconds), sorted(set(bounds)))
    assert f"certified gap {spell_gap(result.certified_gap)}" in str(result)


def test_priority_raises_the_bound_and_threads_do_not_change_it(monkeypatch):
    monkeypatch.setattr(machine, "usable_cores", lambda: 3)
    problem, settings = generated(Cvrp, 70), {"rounds": 60, **PLAIN}
    one, three = (dpframe.solve(problem, prove=True, threads=threads, **settings) for threads in (1, 3))
    assert (one.bound, one.routes) == (three.bound, three.routes)
    assert dpframe.solve(problem, **settings).bound < one.bound < one.cost


def test_a_single_pass_keeps_its_own_solution():
    class Unbounded(Tsp):
        def relaxed_form(self):
            return None

    problem, settings = generated(Tsp, 40), {"beam_size": 20_000, "policy": "cost", "knn": 8}
    ours, plain = (dpframe.solve(each, **settings) for each in (problem, Unbounded(problem.distance)))
    assert (ours.routes, ours.rounds, ours.states, plain.bound) == (plain.routes, None, plain.states, None)
    # The bound is the optimum here, summed in another order.
    assert ours.bound - 1e-13 <= dpframe.solve(problem, prove=True, rounds=3000, **PLAIN).cost < ours.cost


def test_a_beam_caps_a_search_that_asks_for_a_gap():
    result = dpframe.solve(generated(Tsp, 60), beam_size=20, stop_gap=0.05, **PLAIN)
    assert result.rounds is not None
    assert result.certified_gap <= 0.05


@pytest.mark.parametrize("gap", [-0.1, 1, float("nan"), "1%", True])
def test_a_gap_that_is_no_share_is_refused(gap):
    with pytest.raises(dpframe.InputError, match="expected stop_gap to be"):
        dpframe.solve(generated(Tsp, 5), stop_gap=gap)


@pytest.mark.parametrize(("cost", "bound", "gap"), [(200, 150, 0.25), (-200, -250, 0.25), (0, 0, 0), (0, -1, None)])
def test_the_gap_is_a_share_of_the_cost(cost, bound, gap):
    result = dpframe.solve(generated(Tsp, 4), beam_size=1, engine="tensor", policy="cost")
    assert attrs.evolve(result, cost=cost, bound=bound).certified_gap == gap


def test_a_gap_is_never_rounded_down():
    assert list(map(spell_gap, (0, 1e-9, 0.01, 0.010001))) == ["0.00%", "0.01%", "1.00%", "1.01%"]


def test_a_check_that_rounds_the_cost_does_not_lose_the_bound():
    @attrs.frozen
    class Rounding(Tsp):
        def check(self, routes):
            return round(super().check(routes), 6)

    result = dpframe.solve(Rounding(generated(Tsp, 12).distance), rounds=20, **PLAIN)
    assert (result.status, result.bound) == ("optimal", result.cost)

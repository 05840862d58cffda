import itertools
import math

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dpframe
from dpframe.engines.part import expand_choices
from dpframe.guidance import graph
from dpframe.local_search.dp.driver import Neighbourhood, PartSearch, PartTask
from dpframe.local_search.dp.subproblems import STRETCH, STRINGS, TRAIL, CutParams, free_part
from dpframe.local_search.incumbent import Incumbent, splice
from dpframe.model.partials import actions_of, routes_of
from dpframe.model.verification import moves_of
from dpframe.runtime.budget import Budget
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_tsptw import Tsptw
from dpframe_vrptw import Vrptw
from oracles import best_routes, generated

PROBLEMS = [Tsp, Cvrp, Tsptw, Vrptw]


@pytest.mark.parametrize("cls", [Tsp, Cvrp, Vrptw])
def test_rounds_improve_on_the_narrow_passes_before_them(cls):
    problem, options = generated(cls, 120), {"beam_size": 2, "heatmap": "distance"}
    costs = [dpframe.solve(problem, rounds=rounds, **options).cost for rounds in (1, 200)]
    assert costs[1] < 0.99 * costs[0]


@pytest.mark.parametrize("cls", PROBLEMS)
def test_seed_and_rounds_repeat_a_run_on_any_number_of_threads(cls):
    problem = generated(cls, 90)
    one, two = (dpframe.solve(problem, rounds=100, seed=5, threads=threads) for threads in (1, 2))
    assert (one.routes, one.states, one.rounds) == (two.routes, two.states, two.rounds)


@pytest.mark.long
@pytest.mark.parametrize("seconds", [0, 0.7])
def test_a_timed_run_reports_what_repeats_it(seconds):
    problem = generated(Cvrp, 150)
    timed = dpframe.solve(problem, time_limit=seconds, seed=3)
    assert timed.status == "feasible"
    assert dpframe.solve(problem, rounds=timed.rounds, seed=timed.seed).routes == timed.routes
    assert dpframe.solve(problem, rounds=timed.rounds, seed=3, beam_size=timed.beam_size).routes == timed.routes


def test_another_seed_takes_another_course():
    problem = generated(Cvrp, 150)
    assert len({str(dpframe.solve(problem, rounds=60, seed=seed).routes) for seed in range(3)}) > 1


def test_a_proof_ends_the_search_early():
    problem = generated(Cvrp, 7)
    result = dpframe.solve(problem, rounds=10**6)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best_routes(problem)))
    assert result.rounds < 10


@pytest.mark.parametrize("budget", [{"beam_size": 1}, {"rounds": 20}, {"time_limit": 0}])
def test_a_warm_start_is_never_made_worse(budget):
    problem = generated(Cvrp, 60)
    good = dpframe.solve(problem, rounds=300)
    assert dpframe.solve(problem, initial=good.routes, policy="cost", **budget).cost <= good.cost


def test_an_invalid_warm_start_is_refused_with_the_reason():
    problem = Cvrp(np.ones((4, 4)), [0, 2, 2, 2], 4)
    with pytest.raises(dpframe.InvalidSolution, match="route 1 carries 6, but the capacity is 4"):
        dpframe.solve(problem, initial=[[0, 1, 2, 3, 0]])
    with pytest.raises(dpframe.InvalidSolution, match="node 1 is visited 2 times and node 3 is never visited"):
        dpframe.solve(problem, initial=[[0, 1, 2, 0], [0, 1, 0]])


def test_the_callback_hears_of_each_new_best():
    heard = []
    result = dpframe.solve(generated(Cvrp, 80), rounds=100, on_best=heard.append)
    costs = [best.cost for best in heard]
    assert len(costs) > 1
    assert all(earlier > later for earlier, later in itertools.pairwise(costs))
    assert heard[-1].routes == result.routes
    assert [cost for _, cost in result.history] == pytest.approx(costs)


def test_an_interrupt_carries_the_best_solution_so_far():
    heard = []

    def interrupt_at_the_second(best):
        heard.append(best)
        if len(heard) == 2:
            raise KeyboardInterrupt

    with pytest.raises(dpframe.Interrupted) as caught:
        dpframe.solve(generated(Cvrp, 80), time_limit=60, on_best=interrupt_at_the_second)
    assert caught.value.result.routes == heard[1].routes


def test_a_fleet_with_no_room_to_spare_is_filled():
    rng = np.random.default_rng(0)
    loads = [np.diff([0, *sorted(rng.choice(np.arange(1, 100), 4, replace=False)), 100]) for _ in range(8)]
    demand = [0, *rng.permutation(np.concatenate(loads))]
    result = dpframe.solve(Cvrp(generated(Tsp, 41).distance, demand, 100, vehicles=8), rounds=12)
    assert [load[-1] for load in result.details["load"]] == [100] * 8


def test_a_beam_that_dies_out_is_run_again_wider():
    # The cheapest first move leads to a node from which there is no way on but home.
    distance = np.array([[0, 1, 5, 5], [1, 0, np.inf, np.inf], [5, 5, 0, 5], [5, 5, 5, 0]])
    result = dpframe.solve(Tsp(distance), beam_size=1, policy="cost")
    assert (result.cost, result.beam_size) == (16, 4)


def test_a_problem_can_name_the_nodes_to_free():
    asked = []

    @attrs.frozen
    class Choosy(Cvrp):
        def subproblem(self, routes, size, rng):
            asked.append(routes)
            return [node for route in routes[:2] for node in route] if len(asked) % 2 else None

    problem = generated(Choosy, 50)
    assert dpframe.solve(problem, rounds=1000).status == "feasible"
    assert asked
    assert all(dpframe.verify(problem, routes) > 0 for routes in asked)


@pytest.mark.parametrize("cls", PROBLEMS)
@pytest.mark.parametrize("shape", [STRETCH, STRINGS, TRAIL])
def test_both_engines_solve_a_part_to_the_cost_that_its_routes_have(cls, shape):
    problem = generated(cls, 30)
    start = dpframe.solve(problem, beam_size=2, policy="cost")
    costs = []
    for engine in ("compiled", "tensor"):
        settings = Settings(seed=0, engine=engine, policy="heat-potential", heatmap="distance")
        prepared = Preparation(problem, settings, print)
        rounds = PartSearch(prepared, prepared.engine, prepared.score, prepared.heat, Budget(), 1.0, np.ones(30))
        incumbent = rounds.index(actions_of(start.routes, moves_of(problem)))
        proposal = rounds.run(incumbent, PartTask(Neighbourhood(shape, 7, 2, 3000), np.array([9]), 1, 0.3, kick=False))
        assert dpframe.verify(problem, routes_of(proposal.actions, moves_of(problem))) == pytest.approx(proposal.cost)
        costs.append(proposal.cost)
    assert costs[0] == pytest.approx(costs[1])
    assert costs[0] <= start.cost + 1e-9


def test_a_part_offers_the_incumbent_among_its_solutions():
    problem = generated(Tsp, 40)
    tour = 2 * np.random.default_rng(0).permutation(np.arange(1, 40)).astype(np.int32)
    moves = moves_of(problem)
    near = dpframe.nearest(problem.distance.numpy(), 39)
    layout = free_part(tour, near, moves, np.array([5]), CutParams(STRINGS, 12, 3, 0, False, 0))
    assert 8 <= layout.steps <= 14
    assert expand_choices(layout, 2 * np.arange(1, layout.steps + 1, dtype=np.int32)).tolist() == tour.tolist()


def indexed(order, size=None):
    progress = np.zeros((2, len(order) + 1))
    return Incumbent(2 * np.array(order, np.int32), 0.0, progress, np.zeros(size or len(order) + 1))


@given(cuts=st.lists(st.integers(0, 29), min_size=4, max_size=4, unique=True).map(sorted), nested=st.booleans())
def test_two_reversals_that_share_no_node_are_both_applied(cuts, nested):
    def reverse(order, first, last):
        low, high = sorted([order.index(first), order.index(last)])
        return order[:low] + order[low : high + 1][::-1] + order[high + 1 :]

    a, b, c, d = (3 * cut + 2 for cut in cuts)
    base = list(range(1, 95))
    one, other = ((a, d), (b, c)) if nested else ((a, b), (c, d))
    proposal = 2 * np.array(reverse(base, *other), np.int32)
    spliced = (splice(indexed(base), proposal, indexed(reverse(base, *one)), False, True)[1] // 2).tolist()
    expected = reverse(reverse(base, *one), *other)
    assert spliced in (expected, expected[::-1])


def test_two_changes_to_one_node_are_not_merged():
    proposal = 2 * np.array([1, 3, 2, 4, 5], np.int32)
    assert not splice(indexed([1, 2, 3, 4, 5]), proposal, indexed([1, 2, 4, 3, 5]), False, True)[0]


@pytest.mark.parametrize("symmetric", [False, True])
def test_a_stop_dropped_here_and_one_added_there_are_both_applied(symmetric):
    proposal = 2 * np.array([1, 3, 4, 5, 6], np.int32)
    base, now = indexed([1, 2, 3, 4, 5, 6], 8), indexed([1, 2, 3, 4, 5, 7, 6], 8)
    merged, actions = splice(base, proposal, now, False, symmetric)
    assert (merged, (actions // 2).tolist()) == (True, [1, 3, 4, 5, 7, 6])


def test_a_thresholded_graph_keeps_the_depot_and_still_yields_a_tour():
    problem = generated(Tsp, 40)
    heat = dpframe.heatmap(problem, heatmap="distance")
    adjacent = graph.build(problem, heat, threshold=2.0, knn=None, dense=False).adjacent
    assert [int(row[0]) for row in adjacent] == [2**40 - 1] + [1 | 1 << node for node in range(1, 40)]
    assert dpframe.solve(problem, beam_size=5, threshold=2.0).cost < math.inf

"""With nothing removed, restricted DP is exact DP."""

import math

import numpy as np
import pytest
from hypothesis import given

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from oracles import best_routes, best_tour, fleets, tours

pytestmark = pytest.mark.parametrize("engine", ["compiled", "tensor"])


def exact(problem, engine, beam_size=20_000, **options):
    return dpframe.solve(
        problem, beam_size=beam_size, dense=True, engine=engine, **{"policy": "cost", "threads": 1, **options}
    )


@given(problem=tours())
def test_a_wide_beam_finds_the_best_tour_and_proves_it(engine, problem):
    result = exact(problem, engine)
    assert (result.status, result.cost) == ("optimal", best_tour(problem))


@pytest.mark.long
@pytest.mark.parametrize("policy", ["cost", "priced"])
@given(problem=fleets(limits=False))
def test_a_wide_beam_finds_the_best_routes_or_proves_that_there_are_none(engine, policy, problem):
    best, result = best_routes(problem), exact(problem, engine, policy=policy)
    assert (result.status, result.cost) == (("optimal", best) if best < math.inf else ("infeasible", None))


@pytest.mark.long
@given(problem=fleets(limits=True))
def test_dominance_stays_sound_under_fleet_and_length_limits(engine, problem):
    best, result = best_routes(problem), exact(problem, engine)
    assert (result.status, result.cost) == (("optimal", best) if best < math.inf else ("infeasible", None))


def test_plain_beam_search_keeps_every_permutation(engine):
    problem = Tsp(np.random.default_rng(0).integers(1, 99, (6, 6)))
    result = exact(problem, engine, dominance=False)
    assert result.states == 5 + 20 + 60 + 120 + 120
    assert result.cost == best_tour(problem)


def test_dominance_leaves_one_state_for_each_subset_and_last_node(engine):
    assert exact(Tsp(np.random.default_rng(0).integers(1, 99, (9, 9))), engine).states == 8 * 2**7


def test_a_beam_that_removed_something_proves_nothing(engine):
    problem = Tsp(np.random.default_rng(0).integers(1, 99, (9, 9)))
    widest_layer = 4 * math.comb(8, 4)
    assert exact(problem, engine, widest_layer).status == "optimal"
    assert exact(problem, engine, widest_layer - 1).status == "feasible"


def test_a_sparse_graph_proves_nothing(engine):
    problem = Tsp(np.random.default_rng(0).integers(1, 99, (9, 9)))
    assert dpframe.solve(problem, beam_size=9999, knn=2, policy="cost", engine=engine).status == "feasible"


def test_a_forbidden_arc_is_never_taken(engine):
    ring = np.where(np.roll(np.eye(5), 2, axis=1), 7.0, np.inf)
    assert exact(Tsp(ring), engine).routes == [[0, 2, 4, 1, 3, 0]]
    ring[3, 0] = np.inf
    assert exact(Tsp(ring), engine).status == "infeasible"


@pytest.mark.parametrize("size", [63, 64, 65, 127, 128, 129])
def test_visited_sets_work_on_both_sides_of_a_word_boundary(engine, size):
    order = [0, *np.random.default_rng(size).permutation(np.arange(1, size)).tolist(), 0]
    distance = np.full((size, size), 50)
    distance[order[:-1], order[1:]] = 1
    assert exact(Tsp(distance), engine, 8).routes == [order]
    assert exact(Cvrp(distance, [0] + [1] * (size - 1), size), engine, 8).routes == [order]


@pytest.mark.parametrize(
    ("file", "optimum"),
    [("tsplib/burma14.tsp", 3323), ("tsplib/ulysses16.tsp", 6859), ("tsplib/gr17.tsp", 2085), ("atsp/br17.atsp", 39)],
)
def test_small_published_instances_reach_their_optima(engine, instances, file, optimum):
    result = exact(dpframe.read(instances / file), engine, 110_000)
    assert (result.status, result.cost) == ("optimal", optimum)

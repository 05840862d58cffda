import itertools

import attrs
import numpy as np
import pytest

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_tsptw import Tsptw
from dpframe_vrptw import Vrptw
from oracles import best_routes, best_tour, generated, length


def exact(problem):
    return dpframe.solve(problem, beam_size=5000, dense=True, policy="cost", engine="tensor", threads=1)


@pytest.mark.parametrize("fixed", [[(2, 5)], [(0, 3)], [(0, 3), (4, 0)], [(1, 2), (2, 3), (3, 0)], [(6, 1), (4, 2)]])
def test_fixed_edges_are_in_the_best_tour_that_has_them(fixed):
    distance = np.random.default_rng(0).integers(1, 99, (7, 7))
    tours = [(0, *order, 0) for order in itertools.permutations(range(1, 7))]
    allowed = [tour for tour in tours if set(map(frozenset, fixed)) <= set(map(frozenset, itertools.pairwise(tour)))]
    assert exact(Tsp(distance, fixed)).cost == min(length(distance, tour) for tour in allowed)


def test_fractional_demands_add_up_exactly():
    distance = [[0, 9, 9], [9, 0, 1], [9, 1, 0]]
    assert exact(Cvrp(distance, [0, 0.1, 0.2], 0.3)).details["load"][0][-1] == 0.3
    assert len(exact(Cvrp(distance, [0, 0.1, 0.2000000001], 0.3)).routes) == 2


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (Cvrp(np.ones((3, 3)), [0, 5, 120], 100), "customer 2 demands 120, but the capacity is 100"),
        (
            Cvrp(np.ones((4, 4)), [0, 7, 7, 9], 10, vehicles=2),
            "demand of 23 exceeds the 20 that 2 vehicles can carry by 3",
        ),
        (Cvrp(np.ones((4, 4)), [0, 6, 6, 6], 10, vehicles=2), "an exhaustive search"),
        (
            Cvrp([[0, 5], [6, 0]], [0, 1], 1, max_length=12, service=[0, 2]),
            "customer 1 is at least 13 long, but the limit is 12",
        ),
        (Tsptw([[0, 5], [5, 0]], [[0, 99], [0, 4]]), "node 1 closes at 4, but cannot be reached before 5"),
        (Tsptw([[0, 5], [5, 0]], [[0, 9], [0, 9]]), "no vehicle can serve node 1 and be back by 9"),
    ],
)
def test_infeasibility_is_explained(problem, reason):
    result = exact(problem)
    assert (result.status, result.cost) == ("infeasible", None)
    assert reason in result.message


def test_a_schedule_shows_waiting():
    result = exact(Vrptw(np.full((3, 3), 4), [0, 1, 1], 5, [[0, 99], [10, 12], [0, 5]], service=[0, 2, 1]))
    assert result.routes == [[0, 2, 1, 0]]
    times = {"arrival": [[1, 5, 10, 16]], "start": [[1, 5, 10, 16]], "departure": [[1, 6, 12, 16]]}
    assert result.details == {"load": [[0, 1, 2, 2]], **times}


@pytest.mark.parametrize(("cls", "optimum"), [(Tsp, best_tour), (Cvrp, best_routes)])
def test_prices_add_up_to_about_the_optimum(cls, optimum):
    problem = generated(cls, 7)
    score = problem.scoring_policy()(problem)
    assert 0.4 * optimum(problem) < score.prices.sum() / score.cost < 1.3 * optimum(problem)


@pytest.mark.long
@pytest.mark.parametrize("cls", [Tsp, Cvrp, Vrptw])
def test_priced_beats_the_papers_policy_which_beats_cost(cls):
    problems = [generated(cls, 60, seed) for seed in range(12)]
    priced, paper, cost = (
        sum(dpframe.solve(problem, beam_size=100, policy=policy).cost for problem in problems)
        for policy in ("priced", "heat-potential", "cost")
    )
    assert priced <= paper
    assert priced < cost


@pytest.mark.parametrize("factor", [2.0**-30, 2.0**30])
def test_priced_works_alike_at_any_scale_of_distance_and_capacity(factor):
    problem = generated(Cvrp, 60)
    scaled = attrs.evolve(
        problem, distance=problem.distance * factor, demand=problem.demand * 10**7, capacity=problem.capacity * 10**7
    )
    assert dpframe.solve(scaled, beam_size=100).routes == dpframe.solve(problem, beam_size=100).routes


@pytest.mark.parametrize("cls", [Tsp, Cvrp])
@pytest.mark.parametrize("shape", ["one point", "a line", "two far towns", "one far node"])
def test_priced_copes_with_degenerate_geometry(cls, shape):
    points = np.random.default_rng(0).random((40, 2))
    if shape in ("one point", "a line"):
        points *= [shape == "a line", 0]
    else:
        points[20 if shape == "two far towns" else 39 :] += 1e6
    distance = np.linalg.norm(points[:, None] - points, axis=2)
    problem = cls(distance, *([[0] + [1] * 39, 10] if cls is Cvrp else []), coordinates=points)
    assert dpframe.solve(problem, rounds=100).cost <= dpframe.solve(problem, beam_size=1, policy="cost").cost


@pytest.mark.parametrize(
    ("cls", "distribution"), [(cls, name) for cls in (Tsp, Cvrp, Tsptw, Vrptw) for name in cls.distributions]
)
@pytest.mark.parametrize("size", [2, 3, 9])
def test_generated_instances_have_the_size_asked_for_and_a_solution(cls, distribution, size):
    problem = generated(cls, size, size, distribution)
    assert problem.size == size
    assert dpframe.solve(problem, beam_size=5000, engine="tensor", threads=1).status == "optimal"


def test_a_beam_that_waits_the_day_away_is_rescued_by_the_tsptw_priority():
    # The near nodes open late. Serving them first is cheapest, and leaves no time for the far ones.
    places = np.array([0, *range(1, 9), *range(50, 58)])
    distance = np.abs(places[:, None] - places) + 5 * (1 - np.eye(17, dtype=int))
    problem = Tsptw(distance, [[0, 260]] + [[150, 260]] * 8 + [[0, 260]] * 8)
    without = dpframe.solve(problem, beam_size=2, policy=dpframe.policies.priced)
    assert without.notices[-1].startswith("no pass found a solution")
    result = dpframe.solve(problem, beam_size=2)
    assert result.cost == 2 * 57 + 17 * 5
    assert without.notices[-1] not in result.notices

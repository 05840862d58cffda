"""Ruin and recreate, its regions, and Lin-Kernighan, against brute force and the hooks themselves."""

import itertools

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe.local_search.lin_kernighan.driver import TourKernels
from dpframe.local_search.lin_kernighan.loop import KickParams
from dpframe.local_search.ruin_recreate.plan import RuinParams, Subplan
from dpframe.local_search.ruin_recreate.regions import randomly_reversed, split_into_regions
from dpframe.local_search.ruin_recreate.tasks import RuinKernels
from dpframe.model.actions import begins
from dpframe.model.hooks import Model
from dpframe.runtime.budget import Budget
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from dpframe.tracing.lowering import for_routes, lower
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_vrp import Depot, Stop, Vehicle, Vrp
from dpframe_vrptw import Vrptw
from oracles import generated


def with_hook(formula):
    """Routes with one variable. The formula gives its next value, whether the move is feasible, and a further cost."""

    @attrs.frozen
    class Hooked(dpframe.Problem):
        via_depot = True

        def state_variables(self):
            return {"level": torch.float64}

        def initial_solution(self):
            return {"level": 0}

        def feasible_actions(self, state, move):
            level, feasible, cost = formula(
                torch.where(move.via_depot, 0, state.level), move.to, self.distance[state.node, move.to]
            )
            return dpframe.Step(cost=self.distance[state.node, move.to] + cost, feasible=feasible, level=level)

        def dominance_rule(self):
            return dpframe.Pareto(equal="level")

    return Hooked(np.ones((9, 9)))


UP, BOTH_WAYS = torch.arange(9.0).double(), torch.arange(9.0).double() - 4


def limited(size, seed=0):
    problem = generated(Cvrp, size, seed)
    return attrs.evolve(problem, max_length=3.1)


def mixed(size, seed=0):
    rng = np.random.default_rng(seed)
    stops = [Stop(at=rng.random(2).tolist(), delivery=rng.integers(1, 9, 2).tolist()) for _ in range(size - 1)]
    return Vrp(
        [Depot(at=(0.5, 0.5)), *stops],
        [Vehicle(count=size // 4, capacity=(12, 30)), Vehicle(count=size // 4, capacity=(30, 20), fixed_cost=0.3)],
    )


@pytest.mark.parametrize(
    ("problem", "cargoes", "limits", "exact"),
    [
        (generated(Cvrp, 9), 1, 0, True),
        (limited(9), 1, 1, True),
        (generated(Vrptw, 9), 1, 1, True),
        (mixed(9), 2, 0, True),
        (with_hook(lambda level, to, leg: (new := level + UP[to], new <= 20, 0)), 1, 0, True),
        # A sum that may fall, or a ceiling that differs from stop to stop, is no cargo.
        (with_hook(lambda level, to, leg: (new := level + BOTH_WAYS[to], new <= 20, 0)), 0, 1, True),
        (with_hook(lambda level, to, leg: (new := level + UP[to], new <= 3 * UP[to], 0)), 0, 1, True),
        # Nor is one that bears on the cost, or has a floor, and those leave the slack inexact.
        (with_hook(lambda level, to, leg: (new := level + UP[to], new <= 20, level * leg)), 0, 1, False),
        (with_hook(lambda level, to, leg: (new := level + UP[to], (new <= 20) & (new >= 1), 0)), 0, 1, False),
        (with_hook(lambda level, to, leg: (new := 2 * level + leg, new <= 20, 0)), 0, 0, False),
    ],
)
def test_slack_is_read_only_from_sums_and_maxima_under_ceilings(problem, cargoes, limits, exact):
    constants = for_routes(lower(Model(problem, dpframe.Score(), counted=False))).constants
    assert [constants[name] for name in ("CARGOES", "LIMITS", "EXACT")] == [cargoes, limits, exact]


MAKERS = [
    lambda size, seed: generated(Cvrp, size, seed),
    limited,
    lambda size, seed: generated(Vrptw, size, seed),
    mixed,
]


def annealed(problem, work, temperature, **params):
    prepared = Preparation(problem, Settings(), print)
    kernels, tour, size = RuinKernels(prepared), prepared.plain_engine.dive(), problem.size
    task = Subplan(tour, np.zeros(0, np.int64), kernels.vehicles, np.full(size, np.inf), np.ones(size), size, False)
    params = RuinParams(
        work, work, temperature, 30, tail_swaps=0.3, vehicle_swaps=0.1 * (len(prepared.moves.types) > 1), **params
    )
    return prepared, tour, kernels.run(task, params, Budget())


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("seed", range(3))
def test_the_tally_of_a_hot_annealing_is_what_the_hooks_make_of_its_plans(make, seed):
    prepared, tour, result = annealed(make(80, seed), 300_000, 5.0 if seed else 0.05, seed=seed)
    assert not result.coupled
    for plan, gain in ((result.last, result.last_gain), (result.best, result.best_gain)):
        assert prepared.evaluate(plan) == (0, pytest.approx(prepared.evaluate(tour)[1] - gain))
    assert not np.array_equal(result.last, tour)


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("seed", range(4))
def test_ruin_and_recreate_finds_the_optimum_that_a_pass_proves(make, seed):
    problem = make(11, seed)
    proved = dpframe.solve(problem, beam_size=10**5, policy="cost")
    prepared, _, result = annealed(problem, 1_000_000, 0.05 * float(problem.distance.max()))
    assert (proved.status, prepared.evaluate(result.best)[1]) == ("optimal", pytest.approx(proved.cost))


def test_route_removal_saves_the_route_that_a_tight_packing_does_without():
    """Only a route of a 7 and a 3 is full, and those lie far apart."""
    angles = np.linspace(-1, 1, 8)
    points = np.vstack([[[-500, 0]], np.column_stack([0 * angles, 20 * angles])])
    problem = Cvrp(dpframe.distance_matrix(points, "nint"), [0, 3, 3, 3, 3, 7, 7, 7, 7], 10)
    prepared = Preparation(problem, Settings(), print)
    kernels, tour = RuinKernels(prepared), np.array([3, 4, 6, 9, 10, 13, 15, 17], np.int32)
    task = Subplan(tour, np.zeros(0, np.int64), kernels.vehicles, np.full(8, np.inf), np.ones(8), 9, False)
    reduced = kernels.run(task, RuinParams(10**5, 10**5, 0.0, 8, route_removals=1.0), Budget())
    assert [begins(plan).sum() for plan in (tour, reduced.best)] == [5, 4]
    assert begins(reduced.last).sum() == 4
    assert reduced.best_gain == prepared.evaluate(tour)[1] - prepared.evaluate(reduced.best)[1]


@pytest.mark.parametrize("count", [2, 4, 6])
def test_regions_share_out_each_route_stop_and_vehicle_once(count):
    prepared, rng = Preparation(mixed(200), Settings(), print), np.random.default_rng(count)
    kernels, tour = RuinKernels(prepared), prepared.plain_engine.dive()
    tour = tour[: np.flatnonzero(begins(tour))[-3]]
    shares = split_into_regions(prepared, kernels, tour, count, rng)
    assert sorted(np.concatenate([share.stops for share in shares])) == list(range(1, 200))
    assert sum(share.vehicles for share in shares).tolist() == kernels.vehicles.tolist()
    assert prepared.evaluate(np.concatenate([share.actions for share in shares])) == pytest.approx(
        prepared.evaluate(tour)
    )
    assert all(begins(share.actions).sum() <= share.vehicles.sum() for share in shares)
    assert max(len(share.actions) for share in shares) < 1.5 * len(tour) / count


def test_reversing_routes_keeps_their_stops_and_their_cost():
    prepared = Preparation(generated(Cvrp, 90), Settings(), print)
    tour = prepared.plain_engine.dive()
    other = randomly_reversed(tour, np.random.default_rng(0))
    assert not np.array_equal(tour, other)
    assert prepared.evaluate(other) == pytest.approx(prepared.evaluate(tour))


@pytest.mark.long
def test_regions_that_each_add_a_route_do_not_overrun_a_fleet_that_the_plugin_counts():
    free = generated(Vrptw, 200, 1)
    routes = len(dpframe.solve(free, rounds=300).routes)
    result = dpframe.solve(attrs.evolve(free, vehicles=routes - 1), rounds=1200)
    assert len(result.routes) == routes - 1


def lin_kernighan_cost(problem, seeds, temperature=0.0, work=200_000):
    kernels, order = TourKernels(Preparation(problem, Settings(), print)), np.arange(problem.size, dtype=np.int32)
    changes = [kernels.run(order, KickParams(order, True, seed, work, temperature, 1e-12), Budget()) for seed in seeds]
    order = kernels.merged(order, changes).tolist()
    assert sorted(order) == list(range(problem.size))
    return sum(problem.distance[leg].item() for leg in itertools.pairwise([*order, order[0]]))


@pytest.mark.parametrize("seed", range(5))
def test_lin_kernighan_finds_the_optimum_that_a_pass_proves(seed):
    problem = generated(Tsp, 15, seed)
    proved = dpframe.solve(problem, beam_size=10**5)
    assert (proved.status, lin_kernighan_cost(problem, [seed])) == ("optimal", pytest.approx(proved.cost))


@pytest.mark.parametrize("seed", range(5))
def test_lin_kernighan_finds_the_optimum_of_a_directed_tour(seed):
    problem = Tsp(np.random.default_rng(seed).random((12, 12)) * (1 - np.eye(12)))
    proved = dpframe.solve(problem, beam_size=10**5)
    assert (proved.status, lin_kernighan_cost(problem, [seed])) == ("optimal", pytest.approx(proved.cost))


@pytest.mark.parametrize("seed", range(5))
def test_changes_from_other_copies_of_a_tour_never_undo_the_first_ones_gain(seed):
    problem = generated(Tsp, 300, seed)
    assert lin_kernighan_cost(problem, [0, 1, 2], work=20_000) <= lin_kernighan_cost(problem, [0], work=20_000) + 1e-9

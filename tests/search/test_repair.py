"""Finding a solution where passes die out, and improving one that has no room to spare."""

import itertools

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_tsptw import Tsptw
from dpframe_vrptw import Vrptw
from oracles import generated, length

NARROW = {"beam_size": 1, "policy": "cost"}
"""Passes that get nowhere, so that the rounds do the work."""


def planted(size, vehicles, width, seed=0):
    """Distances, windows and the random routes that they are drawn around, which leave little time to spare."""
    rng = np.random.default_rng(seed)
    distance = dpframe.distance_matrix(rng.integers(0, 100, (size, 2)), "nint")
    routes = [[0, *stops.tolist(), 0] for stops in np.array_split(rng.permutation(np.arange(1, size)), vehicles)]
    windows = np.zeros((size, 2), int)
    for route in routes:
        times = np.cumsum(distance[route[:-2], route[1:-1]])
        windows[route[1:-1], 0] = (times - rng.integers(0, width, len(times))).clip(0)
    windows[:, 1] = windows[:, 0] + width
    windows[0, 1] = max(length(distance, route) for route in routes)
    return distance, windows, routes


def tight(size, vehicles, width, seed=0):
    distance, windows, routes = planted(size, vehicles, width, seed)
    return Vrptw(distance, np.sign(np.arange(size)), size, windows, vehicles=vehicles), routes


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_a_fleet_that_only_just_suffices_gets_a_solution(seed):
    problem, _ = tight(60, 3, 40, seed)
    found = []
    result = dpframe.solve(problem, rounds=600, on_best=found.append, **NARROW)
    assert 1 < found[0].rounds < 600
    assert (result.status, result.partial, result.unserved) == ("feasible", [], [])
    assert dpframe.verify(problem, result.routes) == result.cost


def test_the_tensor_engine_works_towards_a_solution_too():
    problem, _ = tight(16, 2, 60)
    assert dpframe.solve(problem, rounds=1, engine="tensor", **NARROW).status == "not_found"
    assert dpframe.solve(problem, rounds=70, seed=1, engine="tensor", **NARROW).status == "optimal"


def test_a_single_pass_that_dies_out_ends_with_insertion():
    result = dpframe.solve(tight(60, 3, 40)[0], **NARROW)
    assert (result.status, result.rounds) == ("feasible", None)
    assert "inserting the stops that are left out" in result.notices[-1]


def clash(distance, windows, count):
    """Give ``count`` stops one instant. They lie apart, so each needs a vehicle of its own."""
    windows[:], windows[1 : count + 1] = (0, 10_000), (300, 300)
    assert (distance[1 : count + 1, 1 : count + 1] + np.eye(count) > 0).all()
    return windows


def test_without_a_solution_the_best_partial_plan_names_what_it_leaves_out():
    distance, windows, _ = planted(50, 1, 1)
    problem = Vrptw(distance, np.sign(np.arange(50)), 50, clash(distance, windows, 7), vehicles=4)
    result = dpframe.solve(problem, rounds=100)
    assert (result.status, result.cost, result.routes) == ("not_found", None, [])
    assert len(result.unserved) == 3
    assert set(result.unserved) < set(range(1, 8))
    kept = sorted(set(range(50)) - set(result.unserved))
    rest = Vrptw(distance[np.ix_(kept, kept)], np.sign(kept), 50, windows[kept], vehicles=4)
    assert dpframe.verify(rest, [[kept.index(node) for node in route] for route in result.partial]) > 0
    assert "partial route 1" in str(result)


@pytest.mark.long
@pytest.mark.parametrize(("engine", "size"), [("compiled", 30), ("tensor", 16)])
def test_a_hook_that_looks_ahead_is_not_held_up_by_a_stop_that_is_given_up(engine, size):
    distance, windows, _ = planted(size, 1, 1)
    result = dpframe.solve(Tsptw(distance, clash(distance, windows, 2)), rounds=100, engine=engine, **NARROW)
    assert result.status == "not_found"
    assert result.unserved in ([1], [2])


def test_rounds_without_a_solution_stay_a_bounded_amount_of_work():
    distance, windows, _ = planted(50, 1, 1)
    problem = Vrptw(distance, np.sign(np.arange(50)), 50, clash(distance, windows, 7), vehicles=4)
    for rounds in (40, 160):
        result = dpframe.solve(problem, rounds=rounds)
        assert (result.status, result.rounds) == ("not_found", rounds)
        assert result.states < 100_000 + 3000 * rounds


def test_rounds_improve_a_solution_whose_fleet_is_full():
    problem, routes = tight(60, 3, 300)
    result = dpframe.solve(problem, initial=routes, rounds=200, **NARROW)
    assert result.cost < 0.6 * dpframe.verify(problem, routes)


def test_rounds_improve_full_vehicles_without_windows():
    demand, routes = np.append(0, np.tile([1, 2, 3, 4, 5], 10)), np.arange(1, 51).reshape(5, 10)
    problem, routes = Cvrp(generated(Cvrp, 51).distance, demand, 30, vehicles=5), [[0, *r, 0] for r in routes.tolist()]
    result = dpframe.solve(problem, initial=routes, rounds=300, **NARROW)
    assert result.cost < 1.02 * dpframe.solve(problem, beam_size=3000, heatmap="distance", policy="priced").cost


def test_a_search_for_a_first_solution_repeats_on_any_number_of_threads():
    problem, _ = tight(80, 4, 60)
    timed = dpframe.solve(problem, time_limit=0.7, seed=2, threads=2)
    again = dpframe.solve(problem, rounds=timed.rounds, seed=2, threads=1)
    assert (again.routes, again.partial) == (timed.routes, timed.partial)


@attrs.frozen(eq=False, repr=False)
class Courier(dpframe.Problem):
    """Each stop comes after its ``source``. With ``sealed`` that is in the same route. It counts its own vehicles."""

    source: torch.Tensor = attrs.field(converter=dpframe.as_table)
    longest: int
    sealed: int

    via_depot = True
    symmetric = False

    def state_variables(self):
        return dict.fromkeys(("length", "parcels", "used"), torch.int64)

    def initial_solution(self):
        return dict.fromkeys(("length", "parcels", "used"), 0)

    def feasible_actions(self, state, move):
        new, home = move.via_depot, self.distance[state.node, 0]
        leg = self.distance[torch.where(new, 0, state.node), move.to]
        after = {"length": torch.where(new, 0, state.length) + leg, "used": state.used + new}
        after["parcels"] = state.parcels + torch.where(self.source[move.to] > 0, -1, 1)
        feasible = (after["length"] <= self.longest) & (after["used"] <= 3)
        feasible &= state.visited.contains(self.source[move.to])
        feasible &= ~new | ((state.length + home <= self.longest) & (state.parcels * self.sealed == 0))
        return dpframe.Step(cost=torch.where(new, home, 0) + leg, feasible=feasible, **after)

    def dominance_rule(self):
        return dpframe.Pareto(lower=("cost", "length", "used"))

    def check(self, routes):
        for served in routes if self.sealed else [list(itertools.chain(*routes))]:
            assert all(self.source[node] in served[:index] for index, node in enumerate(served) if node)
        assert len(routes) <= 3
        assert max(dpframe.Problem.check(self, [route]) for route in routes) <= self.longest
        return dpframe.Problem.check(self, routes)


def courier(longest, sealed):
    return Courier(planted(41, 1, 1)[0], np.r_[np.zeros(21, int), 1:21], longest, sealed)


def test_pickups_and_deliveries_are_found_from_the_hooks_and_move_together():
    found = []
    assert dpframe.solve(courier(380, 1), rounds=300, on_best=found.append, **NARROW).status == "feasible"
    assert 1 < found[0].rounds < 300
    short = dpframe.solve(courier(220, 1), rounds=100, **NARROW)
    assert short.partial
    assert all((node + 20 in route) for route in short.partial for node in route if 0 < node <= 20)


def test_routes_that_depend_on_each_other_are_improved_all_the_same():
    problem, routes = courier(5000, 0), [[0, *range(1, 21), 0], [0, *range(21, 41), 0]]
    result = dpframe.solve(problem, initial=routes, rounds=200, **NARROW)
    assert result.cost < dpframe.solve(problem, rounds=1, **NARROW).cost < dpframe.verify(problem, routes)


def test_the_two_vans_that_no_beam_finds_are_found(instances):
    path = instances.parent / "cases" / "fleets" / "two-vans.vrp"
    if not path.exists():
        pytest.skip("the small failing cases are absent")
    assert dpframe.solve(dpframe.read(path), rounds=800).cost == 9790
    assert dpframe.solve(dpframe.read(path), beam_size=10).cost < 1.05 * 9790


def test_a_problem_that_names_the_nodes_to_free_is_shown_only_solutions():
    @attrs.frozen(eq=False, repr=False)
    class Choosy(Vrptw):
        def subproblem(self, routes, size, rng):
            dpframe.verify(self, routes)

    distance, windows, _ = planted(16, 2, 60)
    problem = Choosy(distance, np.sign(np.arange(16)), 16, clash(distance, windows, 3), vehicles=2)
    assert dpframe.solve(problem, rounds=400, **NARROW).partial

"""Fleets in which every vehicle differs."""

import itertools

import attrs
import numpy as np
import pytest
import torch

import days
import dpframe
from dpframe import Kind
from dpframe.local_search.ruin_recreate.plan import FEW_TYPES
from dpframe.local_search.ruin_recreate.tasks import RuinKernels
from dpframe.model.counters import Counters, no_count_exceeds
from dpframe.model.hooks import Model
from dpframe.model.moves import Moves
from dpframe.model.state import Move
from dpframe.search import solver
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from dpframe.tracing.lowering import for_routes, lower
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp


def from_home(stops, vehicles, seed=0, *, rests=False, late_cost=None, **traits):
    """Each vehicle has its own start, hours, capacity, skills and costs. With ``rests``, it also reloads at home."""
    rng = np.random.default_rng(seed)
    places = rng.integers(30, size=(vehicles + stops, 2))
    nodes = [Depot(service=1) for _ in range(vehicles)]
    for opens in rng.integers(60, size=stops).tolist():
        load, skills = int(rng.integers(1, 6)), [int(rng.integers(3))]
        nodes.append(Stop(delivery=load, service=2, windows=(opens, opens + 60), skills=skills, late_cost=late_cost))
    fleet = []
    for home, begins in enumerate(rng.integers(20, size=vehicles).tolist()):
        own = {"rest": Break(5, (begins + 20, begins + 50)), "reloads": [home]} if rests else {}
        own |= {"capacity": int(rng.integers(5, 12)), "skills": rng.choice(3, 2, replace=False).tolist()}
        own |= {"fixed_cost": int(rng.integers(20)), "distance_cost": int(rng.integers(1, 4))}
        fleet.append(Vehicle(start=home, **{"hours": (begins, begins + 160)} | own | traits))
    return Vrp(nodes, fleet, distance=np.abs(places[:, None] - places).sum(axis=2))


@pytest.mark.parametrize("seed", range(5))
def test_packed_counts_compare_and_run_out_as_separate_ones_do(seed):
    rng = np.random.default_rng(seed)
    limits = rng.choice([0, 1, 1, 2, 3, 4, 9, 50], 45).tolist()
    moves = Moves(40, [Kind("on"), *(Kind(str(n), begins_route=True, vehicles=each) for n, each in enumerate(limits))])
    counters = Counters(moves, torch.device("cpu"), packed=True)
    assert len(counters.names) > 1
    words, counts = {name: torch.zeros(1, dtype=torch.int64) for name in counters.names}, np.zeros(len(limits), int)
    states = []
    for kinds in rng.choice(rng.integers(1, len(moves.kinds), size=6), (30, 4)).tolist():
        after, used = words, counts.copy()
        for kind in kinds:
            move = Move(torch.tensor([1]), torch.tensor([True]), torch.tensor([kind]))
            feasible, more = counters.after(after, move, torch.tensor([True]))
            assert bool(feasible) == (used[kind - 1] < limits[kind - 1])
            if feasible:
                after, used[kind - 1] = more, used[kind - 1] + (limits[kind - 1] < len(moves.stops))
            states.append((after, used.copy()))
    for (one, its), (other, theirs) in itertools.combinations(states[::3], 2):
        tests = [no_count_exceeds(int(one[n]), int(other[n]), counters.initial[t]) for n, t in counters.tops.items()]
        assert all(tests) == (its <= theirs).all()


@pytest.mark.long
@pytest.mark.parametrize(("stops", "vehicles", "rests"), [(5, 6, False), (4, 14, False), (2, 70, False), (3, 14, True)])
def test_a_pass_proves_the_optimum_of_brute_force(stops, vehicles, rests):
    for seed in range(3):
        problem = from_home(stops, vehicles, seed, rests=rests)
        result = dpframe.solve(problem, beam_size=50_000, policy="cost", dense=True)
        assert (result.status, result.cost) == ("optimal", days.optimum(problem))


@pytest.mark.long
def test_both_engines_keep_the_same_beams():
    problem = from_home(12, 70, count=2)
    compiled, tensor = (dpframe.solve(problem, beam_size=30, policy="cost", engine=e) for e in ("compiled", "tensor"))
    assert (compiled.routes, compiled.states) == (tensor.routes, tensor.states)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_rounds_alone_find_the_optimum_among_many_vehicles(seed):
    problem = from_home(4, 200, seed)
    settings = Settings(rounds=16, guided=False, bounded=False)
    result = solver.run(problem, None, settings, initial=None, on_progress=None, cancel=None)
    assert (result.status, result.cost) == ("feasible", days.optimum(problem))


def test_the_code_is_the_same_for_any_number_of_vehicles():
    def source(vehicles, **options):
        return for_routes(lower(Model(from_home(30, vehicles, rests=True), dpframe.Score(), **options))).source

    assert source(3, counted=False) == source(300, counted=False)
    assert source(3) == source(60)


@pytest.mark.long
def test_a_stop_is_offered_the_nearest_vehicles_that_can_serve_it():
    problem = from_home(30, 100, hours=(0, 999))
    kernels, distance = RuinKernels(Preparation(problem, Settings(), print)), problem.distance.numpy()
    for node in range(100, 130):
        able = [home for home, vehicle in enumerate(problem.vehicles) if problem.nodes[node].skills <= vehicle.skills]
        assert set(kernels.near_vehicles[node]) <= set(able)
        assert distance[kernels.near_vehicles[node], node].tolist() == sorted(distance[able, node])[:FEW_TYPES]


@pytest.mark.long
def test_the_first_plan_finds_the_one_far_vehicle_that_can_make_a_delivery():
    nodes = [Depot((home, 0)) for home in range(100)] + [Stop((0, 1), delivery=1) for _ in range(30)]
    nodes += [Stop((0, 2), pickup=1, deliver_at=131), Stop((0, 3), skills=["crane"])]
    fleet = [Vehicle(start=home, capacity=1, skills=["crane"] * (home == 99)) for home in range(100)]
    result = dpframe.solve(Vrp(nodes, fleet), rounds=0)
    assert (result.status, result.unserved) == ("feasible", [])
    assert 131 in result.routes[result.vehicles.index(100)]


@pytest.mark.long
def test_a_search_with_breaks_and_reloads_repeats_on_any_number_of_threads():
    problem = from_home(400, 150, rests=True)
    one, two = (dpframe.solve(problem, rounds=60, threads=threads) for threads in (1, 2))
    assert (one.routes, one.vehicles) == (two.routes, two.vehicles)
    assert len(set(one.vehicles)) == len(one.routes)
    assert dpframe.verify(problem, one.routes) == one.cost < dpframe.solve(problem, rounds=0).cost


@pytest.mark.long
@pytest.mark.parametrize("settings", [{"rounds": 20}, {"beam_size": 2, "policy": "cost"}])
def test_kinds_beyond_32_bits_are_kept(settings):
    """Reloads are the last kinds, and the only vehicle that may serve the stops needs them."""
    problem = from_home(26, 400, rests=True, late_cost=1, time_cost=1, max_stops=0)
    able = Vehicle(capacity=20, skills=range(3), reloads=[0])
    problem = Vrp(problem.nodes, [*problem.vehicles, able], distance=problem.distance)
    result = dpframe.solve(problem, **settings)
    (route,) = result.routes
    assert max(route.kinds) > 2**13
    assert dpframe.verify(problem, [route]) == result.cost >= dpframe.solve(problem, rounds=0, initial=[route]).cost


class NoneLeftOver(dpframe.Rule):
    """It counts the stops itself, so no route can close before all are served."""

    def state_variables(self):
        return {"served": torch.int64}

    def feasible_actions(self, state, move):
        return dpframe.Step(feasible=(move.to != 0) | (state.served == 30), served=state.served + 1)

    def check(self, routes):
        pass


@pytest.mark.long
def test_a_plan_is_found_where_no_route_can_close_alone():
    @attrs.frozen(eq=False, repr=False, slots=False)
    class Counting(Vrp):
        def rules(self):
            return [*super().rules(), NoneLeftOver()]

    problem = from_home(30, 40, hours=(0, 999))
    assert dpframe.solve(Counting(problem.nodes, problem.vehicles, distance=problem.distance), rounds=0).routes


def test_a_fleet_past_the_limit_is_refused():
    with pytest.raises(dpframe.InputError, match="2,001 vehicles differ, but the limit is 2,000"):
        Vrp([Depot((0, 0)), Stop((1, 1))], [Vehicle(capacity=1 + number) for number in range(2001)])

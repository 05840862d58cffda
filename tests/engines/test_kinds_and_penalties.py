"""Kinds of move, fleets, penalties and vectors, against brute force that uses no hook, no ``check`` and no core."""

import functools
import itertools
import math
import re

import attrs
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import dpframe
from dpframe import Kind, Pareto, Route, Step
from dpframe.engines.cpu import CompiledEngine
from dpframe.engines.part import whole_guide, whole_layout
from dpframe.engines.tensor import TensorEngine
from dpframe.guidance import graph
from dpframe.model.actions import MOST_KINDS
from dpframe.model.hooks import Model
from dpframe.runtime.budget import Budget
from oracles import generated, length, matrices
from toy_problems import DIRECT, RELOAD, TRUCK, VAN, Errands, Fleet, FlowShop, Vehicle

both_engines = pytest.mark.parametrize("engine", ["compiled", "tensor"])
INF = math.inf


def rows(count, *columns):
    return st.lists(st.tuples(*columns), min_size=count, max_size=count)


def penalties(size):
    each = st.one_of(st.just(INF), st.integers(-9, 90), st.sampled_from([0, 2.5, 60, 10**18]))
    return st.lists(each.map(float), min_size=size, max_size=size)


@st.composite
def fleets(draw, most_stops=4, counted=True):
    """Places may be anywhere among the stops. With ``counted``, all instances share one compiled model."""
    places = draw(st.integers(1, 3))
    size = places + most_stops - draw(st.integers(0, most_stops - 1))
    place = st.sampled_from([0, *draw(st.permutations(range(1, size)))[: places - 1]])
    ends = draw(rows(2, place, st.one_of(place, st.none())))
    used = sorted({0, *itertools.chain(*ends)} - {None})
    stops = [node for node in range(size) if node not in used][:most_stops]
    keep, counts = sorted(used + stops), [min(count, len(stops) - 1) for count in (1, 2, 0, 3)]
    fleet = [
        Vehicle(
            name,
            draw(st.sampled_from(counts if counted else [None, ids, 9, *counts])),
            draw(st.tuples(st.integers(3, 9), st.integers(3, 9))),
            start=keep.index(start),
            end=None if end is None else keep.index(end),
            fixed=draw(st.integers(0, 20)),
            rate=draw(st.integers(1, 3)),
            reloads=draw(st.booleans()),
        )
        for name, ids, (start, end) in zip(("van", "truck"), [(7, 4), (1,)], ends, strict=True)
    ]
    loads = [(0, 0), *draw(rows(len(keep) - 1, st.integers(0, 5), st.integers(0, 5)))]
    distance = np.array(draw(rows(len(keep), *[st.integers(0, 30)] * len(keep))))
    return Fleet(distance, loads, fleet, draw(penalties(len(keep))))


@st.composite
def errands(draw):
    distance = draw(matrices(7))
    return Errands(distance, draw(penalties(len(distance))), draw(st.integers(0, 60)))


@st.composite
def shops(draw):
    return FlowShop([(0, 0), *draw(rows(6 - draw(st.integers(0, 5)), st.integers(0, 9), st.integers(0, 9)))])


def subsets(items):
    return [subset for size in range(len(items) + 1) for subset in itertools.combinations(items, size)]


def best_fleet(problem):
    distance, loads, owed = problem.distance.numpy(), problem.loads.numpy(), problem.penalties.tolist()

    @functools.cache
    def cheapest_route(vehicle, stops):
        best = INF
        for order in itertools.permutations(stops):
            for cuts in subsets(range(1, len(order))) if vehicle.reloads else [()]:
                trips = [order[a:b] for a, b in itertools.pairwise((0, *cuts, len(order)))]
                if all((loads[list(trip)].sum(axis=0) <= vehicle.capacity).all() for trip in trips):
                    nodes = [vehicle.start, *[node for trip in trips for node in (0, *trip)][1:], vehicle.end]
                    driven = int(length(distance, [node for node in nodes if node is not None]))
                    best = min(best, vehicle.fixed + vehicle.rate * driven)
        return best

    def best(stops, idle):
        """The first stop is left out, or shares a route with some of the others."""
        if not stops:
            return 0
        first, *others = stops
        costs = [owed[first] + best(others, idle)]
        for vehicle, company in itertools.product(set(idle), subsets(others)):
            rest = list(idle)
            rest.remove(vehicle)
            costs.append(cheapest_route(vehicle, (first, *company)) + best(sorted({*others} - {*company}), rest))
        return min(costs)

    def number(count):
        return problem.size if count is None else len(count) if isinstance(count, tuple) else count

    places = {node for vehicle in problem.fleet for node in (vehicle.start, vehicle.end)}
    idle = [vehicle for vehicle in problem.fleet for _ in range(number(vehicle.count))]
    return best([node for node in range(1, problem.size) if node not in places], idle)


def best_errands(problem):
    distance, owed, best = problem.distance.numpy(), problem.penalties.tolist(), INF
    for served in subsets(range(1, problem.size)):
        shortest = min(length(distance, (0, *order, 0)) for order in itertools.permutations(served))
        if shortest <= problem.longest:
            best = min(best, shortest + sum(owed[node] for node in range(1, problem.size) if node not in served))
    return best


def best_shop(problem):
    def total(jobs):
        # A job is done at the end of the longest path through the grid of jobs and machines.
        return sum(
            max(sum(a for a, _ in jobs[: turn + 1]) + sum(b for _, b in jobs[turn:last]) for turn in range(last))
            for last in range(1, len(jobs) + 1)
        )

    return min(map(total, itertools.permutations(problem.durations.tolist()[1:])))


def exact(problem, engine, **options):
    options = {"beam_size": 4000, "policy": "cost", "threads": 1, **options}
    result = dpframe.solve(problem, dense=True, engine=engine, **options)
    assert result.engine == engine
    return result


def assert_equal(result, best):
    assert (result.status, result.cost) == (
        ("optimal", pytest.approx(best, rel=1e-14)) if best < INF else ("infeasible", None)
    )


@pytest.mark.long
@both_engines
@pytest.mark.parametrize("dominance", [True, False])
@given(problem=fleets())
def test_a_wide_beam_finds_the_best_use_of_a_fleet_or_proves_that_there_is_none(engine, dominance, problem):
    assert_equal(exact(problem, engine, dominance=dominance), best_fleet(problem))


@given(problem=fleets(counted=False))
def test_so_it_does_with_unlimited_and_named_vehicles_and_with_prices(problem):
    assert_equal(exact(problem, "tensor", policy="priced", heatmap="distance"), best_fleet(problem))


@both_engines
@given(problem=errands())
def test_a_wide_beam_finds_the_best_stops_for_one_tour(engine, problem):
    assert_equal(exact(problem, engine), best_errands(problem))


@both_engines
@given(problem=shops())
def test_a_wide_beam_finds_the_best_order_where_the_node_does_not_matter(engine, problem):
    assert_equal(exact(problem, engine), best_shop(problem))


@both_engines
def test_where_the_node_does_not_matter_equal_jobs_leave_one_state_for_each_subset(engine):
    assert exact(FlowShop([(0, 0)] + [(2, 3)] * 6), engine).states == 2**6 - 1


def small(van=None, truck=None, penalties=(0, 0, INF, INF, INF)):
    """Five nodes on a line, one apart. Nodes 0 and 1 are places."""
    fleet = [
        Vehicle("van", 1, (2, 9), start=0, end=1, fixed=10, reloads=True)._replace(**van or {}),
        Vehicle("truck", 1, (9, 2), start=1, end=None, fixed=20, rate=2)._replace(**truck or {}),
    ]
    return Fleet(np.abs(np.arange(5)[:, None] - np.arange(5)), [(0, 0)] * 2 + [(1, 1)] * 3, fleet, penalties)


@both_engines
@pytest.mark.parametrize(
    "problem", [small(penalties=[0, 0, 1, -4, 0]), small({"count": 0}, {"count": 0}, [0, 0, -3, 0, 0])]
)
def test_serving_nobody_is_a_solution(engine, problem):
    result = exact(problem, engine)
    assert (result.status, result.cost, result.routes, result.unserved) == ("optimal", -3, [], [2, 3, 4])


@both_engines
def test_a_required_stop_without_a_vehicle_has_no_solution(engine):
    assert exact(small({"count": 0}, {"count": 0}, [0, 0, 1, INF, 1]), engine).status == "infeasible"


@both_engines
def test_a_huge_penalty_does_not_swallow_the_small_ones(engine):
    problem = Errands(np.full((5, 5), 4), [0, 3, 1e18, 3, 3], 99)
    assert_equal(exact(problem, engine), 8 + 9)


@both_engines
def test_a_result_has_the_places_the_kinds_and_the_vehicles(engine):
    result = exact(small({"count": (8,)}, {"count": 0}), engine)
    assert (result.cost, result.vehicles, result.unserved) == (10 + 4 + 7, [8], [])
    (route,) = result.routes
    assert (route[0], route[-1], route.count(0), sorted(route.stops)) == (0, 1, 2, [2, 3, 4])
    assert (route.kinds[0], sorted(route.kinds[1:])) == (VAN, [DIRECT, RELOAD])


# Narrow beams.


def layers(engine, problem, beam_size, threads=1):
    """For each layer, {choices: score}; and the choices and cost of the solution. All terms of a score take part."""
    rng, size = np.random.default_rng(1), problem.size
    heat = (rng.random((size, size)) ** 3 * (1 - np.eye(size))).astype(np.float32)
    score = dpframe.Score(cost=0.02, heat=1.0, potential=1.0, prices=rng.random(size))
    model, adjacent = Model(problem, score), graph.build(problem, heat, threshold=None, knn=8, dense=False).adjacent
    guide = whole_guide(adjacent, heat, problem.distance.numpy(), score, model.moves)
    running = CompiledEngine(model, threads) if threads > 1 else engine(model)
    outcome = running.run(whole_layout(model.moves), guide, beam_size, Budget(), traced=True)
    trace, paths, found = outcome.trace, [()], []
    for step, width in enumerate(trace.widths):
        links = zip(trace.parents[step, :width].tolist(), trace.choices[step, :width].tolist(), strict=True)
        paths = [(*paths[parent], choice) for parent, choice in links]
        found.append(dict(zip(paths, trace.scores[step, :width].tolist(), strict=True)))
    return found, outcome.choices.tolist(), outcome.cost


def roomy(cls, size):
    """One that a narrow beam can solve, with penalties that do not add up exactly."""
    problem = generated(cls, size)
    if cls is FlowShop:
        return problem
    return attrs.evolve(problem, penalties=problem.penalties.clamp(max=150) * 1.1)


@pytest.mark.parametrize("cls", [Fleet, Errands, FlowShop])
def test_both_engines_hold_the_same_narrow_beams_and_close_the_same_solution(cls):
    problem = roomy(cls, 70)
    compiled, tensor = (layers(engine, problem, 60) for engine in (CompiledEngine, TensorEngine))
    assert compiled[:2] == tensor[:2]
    assert compiled[2] == pytest.approx(tensor[2], rel=1e-12)
    assert sum(map(len, compiled[0])) > 500


@pytest.mark.parametrize("cls", [Fleet, Errands, FlowShop])
def test_two_threads_hold_the_beams_of_one(cls):
    problem = roomy(cls, 25)
    assert layers(CompiledEngine, problem, 1500, threads=2) == layers(CompiledEngine, problem, 1500)


@pytest.mark.parametrize("cls", [Fleet, Errands, FlowShop])
def test_no_tensor_lands_on_the_default_device(cls):
    problem, options = roomy(cls, 11), {"rounds": 5, "beam_size": 4, "engine": "tensor", "threads": 1}
    expected = dpframe.solve(problem, **options)
    with torch.device("meta"):
        assert dpframe.solve(attrs.evolve(problem), **options).routes == expected.routes


# Verifying.

TWINS = small(truck={"start": 0, "end": 1}, penalties=[0, 0, INF, 5, 7])
"""A van's route and a truck's read the same."""


@pytest.mark.parametrize(
    ("problem", "routes", "cost"),
    [
        (small(), [[0, 2, 3, 1], [1, 4]], (10 + 5) + (20 + 2 * 3)),
        (small(), [[0, 2, 0, 3, 4, 1]], 10 + 11),
        (small(), [[0, 1], [1], [0, 2, 0, 3, 4, 1]], 10 + 11),
        (small(penalties=[0, 0, 1.5, INF, -4]), [[1, 3]], 20 + 2 * 2 + 1.5 - 4),
        (small(penalties=[0, 0, 1, 2, 3]), [], 6),
        (TWINS, [Route([0, 2, 1], [VAN])], 10 + 3 + 5 + 7),
        (TWINS, [Route([0, 2, 3, 1], [TRUCK])], 20 + 2 * 5 + 7),
    ],
)
def test_verify_infers_the_kinds_and_adds_the_penalties(problem, routes, cost):
    assert dpframe.verify(problem, routes) == cost


@pytest.mark.parametrize(
    ("problem", "routes", "message"),
    [
        (small(), [[0, 2, 1], [0, 3, 4, 1]], "2 routes are of the kind van, which has 1 vehicle"),
        (small(truck={"count": 0}), [[0, 2, 1], [1, 3, 4]], "of the kind truck, which has 0 vehicles"),
        (small(), [[0, 2, 3, 0], [1, 4]], "in route 1, the way to node 2 fits no kind"),
        (small(), [[0, 2, 3, 1], [0, 4]], "in route 2, the way to node 4 fits no kind"),
        (small(), [[0, 2, 3, 1], [4]], "in route 2, the way to node 4 fits no kind"),
        (small(), [[0, 2, 1, 3, 1], [1, 4]], "in route 1, the way to node 3 fits no kind"),
        (small(), [[0, 2, 0, 0, 3, 1], [1, 4]], "route 1 should read 0 2 0 3 1"),
        (small(), [Route([1, 2, 3, 1], [VAN]), [1, 4]], "route 1 should read 0 2 3 1"),
        (small(), [[0, 2, 3, 1], Route([1, 4, 1], [TRUCK])], "route 2 should read 1 4"),
        (small(), [Route([0, 2, 3, 1], [RELOAD]), [1, 4]], "a kind that begins a route first and nowhere else"),
        (small(), [Route([0, 2, 1, 3, 1], [VAN, TRUCK]), [1, 4]], "a kind that begins a route first and nowhere else"),
        (small(), [Route([0, 2, 3, 1], [4]), [1, 4]], "kinds of move from 0 to 3, but has [4]"),
        (small(), [[0, 2, 3, 1], [1, 4, 3]], "node 3 is visited 2 times"),
        (small(), [[0, 2, 3, 1]], "node 4 is never visited"),
        (small(), [], "node 2 is never visited"),
        (small(), [[0, 2, 3, 4, 1]], "the van has no room for node 4"),
        (small(), [[1, 2, 3, 4]], "the truck has no room for node 4"),
        (TWINS, [[0, 2, 1]], "the way to node 2 could be van or truck"),
        (Errands(np.ones((3, 3)), [0, 1, 1], 9), [[0, 1, 0], [0, 2, 0]], "2 routes, but errands allows one"),
    ],
)
def test_verify_refuses_with_the_reason(problem, routes, message):
    with pytest.raises(dpframe.InvalidSolution, match=re.escape(message)):
        dpframe.verify(problem, routes)


# Warm starts.


@both_engines
@pytest.mark.parametrize("cls", [Fleet, Errands, FlowShop])
def test_a_narrow_pass_keeps_a_better_start(engine, cls):
    problem = roomy(cls, 9)
    best = exact(problem, engine, beam_size=20_000)
    assert exact(problem, engine, beam_size=1, policy=dpframe.Score(cost=-1.0)).cost > best.cost
    warm = exact(problem, engine, beam_size=1, policy=dpframe.Score(cost=-1.0), initial=best.routes)
    assert (warm.cost, warm.routes, warm.vehicles) == (best.cost, best.routes, best.vehicles)


@both_engines
@pytest.mark.parametrize(("start", "cost"), [([], 180), ([[1, 4, 2]], 90), ([[0, 4, 0, 3, 0, 2, 1]], 27)])
def test_rounds_go_on_from_a_start_in_plain_lists(engine, start, cost):
    problem = small(penalties=[0, 0, 60, 60, 60])
    result = exact(problem, engine, initial=start, rounds=20)
    assert (result.history[0][1], result.cost) == (cost, best_fleet(problem))


def test_a_start_that_exceeds_the_fleet_is_refused():
    with pytest.raises(dpframe.InvalidSolution, match="2 routes are of the kind truck"):
        exact(small(), "tensor", initial=[[1, 2], [1, 3, 4]])


# Faults in a plugin.


def fault(**hooks):
    problem = small()
    faulty = type("Mine", (Fleet,), hooks)(problem.distance, problem.loads, problem.fleet, problem.penalties)
    with pytest.raises(dpframe.PluginError) as caught:
        exact(faulty, "tensor")
    return str(caught.value)


def begins(name="van", **options):
    return Kind(name, begins_route=True, **options)


@pytest.mark.parametrize(
    ("kinds", "message"),
    [
        (lambda: None, "a list of dpframe.Kind, got None"),
        (lambda: [], "a list of dpframe.Kind"),
        (lambda: ["direct", "van"], "a list of dpframe.Kind"),
        (lambda: [begins()], "a first kind that begins no route"),
        (lambda: [Kind("direct")], "the class sets via_depot"),
        (lambda: [Kind("direct"), begins(start=5)], "starts and ends from 0 to 4"),
        (lambda: [Kind("direct"), begins(end=-1)], "starts and ends from 0 to 4"),
        (lambda: [Kind("direct"), begins(start=1, end=2), begins("bus", start=3, end=4)], "no start or end"),
        (lambda: [Kind("direct"), begins(), begins()], "a name of its own"),
        (lambda: [Kind("direct"), begins(vehicles=[1]), begins("bus", vehicles=[1, 2])], "an id of its own"),
        (lambda: [Kind("direct"), begins(vehicles=[1]), begins("bus", start=1, vehicles=[1])], "an id of its own"),
        (lambda: [Kind("direct"), *(begins(str(name)) for name in range(MOST_KINDS))], f"at most {MOST_KINDS:,} kinds"),
        (lambda: [Kind("direct"), begins(vehicles=-1)], "kind van: expected at least 0 vehicles"),
        (lambda: [Kind("direct"), begins(vehicles=1.5)], "a whole number or a list of ids, got 1.5"),
        (lambda: [Kind("direct", vehicles=2), begins()], "only a kind that begins a route has"),
        (lambda: 1 // 0, "ZeroDivisionError"),
    ],
)
def test_bad_kinds_name_the_plugin_and_the_fault(kinds, message):
    text = fault(move_kinds=lambda self: kinds())
    assert text.startswith("plugin mine, move_kinds: ")
    assert message in text


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1, 2], "expected 5 numbers or inf, got [1, 2]"),
        (np.ones((5, 1)), "expected 5 numbers or inf"),
        ([0, 0, -INF, 1, 1], "expected 5 numbers or inf"),
        ([0, 0, math.nan, 1, 1], "NaN at index [2]"),
        ([0, 0, None, 1, 1], "array of numbers"),
        ({2: 5}, "array of numbers"),
    ],
)
def test_bad_penalties_name_the_plugin_and_the_fault(given, message):
    text = fault(unserved_penalties=lambda self: given)
    assert text.startswith("plugin mine, unserved_penalties: ")
    assert message in text


@pytest.mark.parametrize(
    "form", [(torch.int64, 0), (torch.int64, 257), (torch.int64, 2.0), (torch.int64, 2, 2), (2, torch.int64), ()]
)
def test_a_bad_vector_is_named(form):
    text = fault(state_variables=lambda self: {"load": form, "vehicle": torch.int64})
    assert re.match(r"plugin mine, hook state_variables: expected (the dtype of )?load to be", text)


@pytest.mark.parametrize("load", [[0], [0, 0, 0], [0.5, 0], [[0, 0]], "00"])
def test_a_bad_start_of_a_vector_is_named(load):
    text = fault(initial_solution=lambda self: {"load": load, "vehicle": 0})
    assert "hook initial_solution: expected load to be one number or 2 numbers that fits torch.int64" in text


@pytest.mark.parametrize("after", [lambda load: load[:, 0], lambda load: load.T, lambda load: load.double()])
def test_a_vector_that_changes_its_form_is_named(after):
    text = fault(feasible_actions=lambda self, state, move: Step(cost=move.to, load=after(state.load)))
    assert "expected load to be torch.int64 of shape (1, 2), one vector for each row" in text


def test_a_rule_cannot_name_one_place_of_a_vector():
    text = fault(dominance_rule=lambda self: Pareto(lower=("cost", "load[0]")))
    assert "expected names among cost, load, vehicle, got 'load[0]'" in text

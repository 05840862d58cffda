"""However short the limit, every stop is tried, and what is said of those left out is true."""

import contextlib
import itertools
import json
import math
import threading
from pathlib import Path

import attrs
import numpy as np
import pytest

import days
import dpframe
from cli.harness import cli  # noqa: F401
from dpframe import Route
from dpframe.local_search.ruin_recreate.driver import RuinRecreate
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp

TWENTY_JOBS = Path(__file__).with_name("twenty-jobs.json")
ENGINES = ["compiled", "tensor"]


def cheapest_with(problem, routes, group):
    """By brute force and ``verify``: the least that the plan costs with those stops, by any kinds of move."""
    kinds, best = problem.move_kinds(), math.inf
    plan = [
        route if isinstance(route, Route) else Route(route, [1] + [0] * (len(route) - 3), route[1:-1])
        for route in routes
    ]
    for number, route in enumerate([*plan, Route()]):
        for places in itertools.combinations(range(len(route.stops) + len(group)), len(group)):
            for chosen in itertools.product(range(len(kinds)), repeat=len(group)):
                moves = list(zip(route.stops, route.kinds, strict=True))
                if moves and not places[0]:
                    if kinds[chosen[0]].vehicles != kinds[route.kinds[0]].vehicles:
                        continue
                    moves[0] = route.stops[0], 0
                for place, move in zip(places, zip(group, chosen, strict=True), strict=True):
                    moves.insert(place, move)
                if any(chosen[1:]) or [kinds[kind].begins_route for _, kind in moves] != [True] + [False] * (
                    len(moves) - 1
                ):
                    continue
                nodes = [*(node for stop, kind in moves for node in (kinds[kind].start, stop)), kinds[moves[0][1]].end]
                longer = Route([node for node in nodes if node is not None], [kind for _, kind in moves])
                with contextlib.suppress(dpframe.InvalidSolution):
                    best = min(best, dpframe.verify(problem, [*routes[:number], longer, *routes[number + 1 :]]))
    return best


def left_out(problem, routes):
    """Each stop, with its delivery if it has one."""
    stops = {node: record for node, record in enumerate(problem.nodes) if isinstance(record, Stop)}
    others = set().union(*routes, (stop.deliver_at for stop in stops.values()))
    return [[node] + [stop.deliver_at] * bool(stop.deliver_at) for node, stop in stops.items() if node not in others]


def scarce(seed, features, stops=9):
    """A day on which all stops are optional, and the fleet is too small."""
    problem, rng = days.day(seed, features, stops), np.random.default_rng(seed)
    nodes = [
        attrs.evolve(node, prize=int(rng.choice([3, 1000]))) if isinstance(node, Stop) else node
        for node in problem.nodes
    ]
    return attrs.evolve(problem, nodes=nodes, vehicles=[attrs.evolve(each, count=1) for each in problem.vehicles])


def assert_nothing_fits(problem, result):
    assert result.cost == pytest.approx(dpframe.verify(problem, result.routes))
    for group in left_out(problem, result.routes):
        assert cheapest_with(problem, result.routes, group) >= result.cost - 1e-9


def assert_true_reasons(problem, routes):
    cost, reasons = dpframe.verify(problem, routes), problem.reasons_left_out(routes)
    for group in left_out(problem, routes):
        if reason := reasons.get(group[0]):
            least = cheapest_with(problem, routes, group)
            assert cost - 1e-9 <= least < math.inf if "prize" in reason else least == math.inf, (group, reason)


@pytest.mark.long
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("limit", [0, 0.1])
def test_twenty_jobs_are_all_served(cli, engine, limit):  # noqa: F811
    answer = json.loads(cli("solve", TWENTY_JOBS, "--format", "vroom", "--time-limit", limit, "--engine", engine).out)
    assert (answer["code"], answer["unassigned"]) == (0, [])


@pytest.mark.parametrize("seed", range(16))
def test_no_stop_that_fits_is_left_out_on_tensors_and_each_reason_is_true(seed):
    problem = scarce(seed, days.features_of(seed))
    result = dpframe.solve(problem, time_limit=0, engine="tensor")
    assert_nothing_fits(problem, result)
    for routes in (result.routes, result.routes[1:]):
        assert_true_reasons(problem, routes)


@pytest.mark.long
@pytest.mark.parametrize("features", [{"windows"}, {"pairs"}], ids=["exact slack", "pairs"])
def test_no_stop_that_fits_is_left_out_by_the_kernel(features):
    for seed in range(8):
        problem = scarce(seed, features)
        assert_nothing_fits(problem, dpframe.solve(problem, time_limit=0))


def town(size, vehicles, seed=0, **stop):
    """The dive begins new routes for the stops near the depot, and runs out of vehicles and time."""
    rng = np.random.default_rng(seed)
    places, opens = rng.uniform(-50, 50, (size, 2)), rng.integers(0, 9, size) * 100
    stops = [Stop(at, windows=(start, start + 200), **stop) for at, start in zip(places, opens.tolist(), strict=True)]
    return Vrp([Depot((0, 0)), *stops], [Vehicle(count=vehicles)])


@pytest.mark.long
@pytest.mark.parametrize(("size", "vehicles"), [(20, 2), (200, 8), (2500, 60)])
@pytest.mark.parametrize("stop", [{}, {"priority": 0}], ids=["required", "ranked"])
def test_a_day_with_room_for_all_is_served_in_no_time(size, vehicles, stop):
    problem = town(size, vehicles, **stop)
    result = dpframe.solve(problem, time_limit=0)
    assert (result.status, result.unserved, result.rounds) == ("feasible", [], 0)


def test_the_stops_that_matter_most_come_first():
    stops = [Stop((far, 0), priority=far // 40) for far in range(1, 41)]
    result = dpframe.solve(Vrp([Depot((0, 0)), *stops], [Vehicle(max_stops=5)]), time_limit=0)
    assert len(result.unserved) == 35
    assert 40 in result.routes[0]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_pair_goes_to_a_later_vehicle_if_the_first_could_only_pick_it_up(engine):
    pair = [Stop((5, 0), deliver_at=2, priority=0), Stop((6, 0), windows=(100, 110), priority=0)]
    problem = Vrp([Depot((0, 0)), *pair], [Vehicle(hours=(0, 50)), Vehicle(hours=(0, 200), fixed_cost=1)])
    assert dpframe.solve(problem, time_limit=0, engine=engine).routes == [[0, 1, 2, 0]]


def test_a_heatmap_that_uses_up_the_time_costs_no_stop():
    def endless(problem):
        while True:
            dpframe.check_deadline()

    assert dpframe.solve(town(20, 2, priority=0), time_limit=0.3, heatmap=endless).unserved == []


def test_a_narrow_pass_leaves_out_no_ranked_stop_that_fits():
    problem = town(20, 2, priority=0)
    assert dpframe.solve(problem, beam_size=1, policy="cost", engine="tensor").unserved == []


def test_a_search_that_is_cancelled_before_it_has_tried_every_stop_has_no_answer(monkeypatch):
    cancel, fill, found = threading.Event(), RuinRecreate.fill, []

    def cancelled(*arguments):
        cancel.set()
        with contextlib.suppress(BaseException):
            while True:
                dpframe.check_deadline()
        return fill(*arguments)

    monkeypatch.setattr(RuinRecreate, "fill", cancelled)
    result = dpframe.solve(town(200, 8, priority=0), time_limit=600, cancel=cancel, on_best=found.append)
    assert (result.status, result.cost, result.routes, found) == ("not_found", None, [], [])
    assert result.message == "the search was stopped before it found a solution"
    assert result.partial


SHORT_CUT = [[0, 1, 50], [1, 0, 1], [1, 1, 0]]


@pytest.mark.parametrize(
    "problem",
    [
        Vrp([Depot((0, 0)), Stop((1, 0)), Stop((2, 0), prize=100)], [Vehicle(count=2)]),
        Vrp([Depot((0, 0)), Stop((50, 0)), Stop((51, 0), prize=5)], [Vehicle(count=2)]),
        Vrp([Depot(), Stop(), Stop(windows=(0, 5), priority=0)], [Vehicle()], distance=SHORT_CUT),
        Vrp(
            [Depot((0, 0)), Stop((1, 0), delivery=1), Stop((2, 0), pickup=1, priority=0)],
            [Vehicle(capacity=5)],
            backhauls="after_deliveries",
        ),
        Vrp(
            [Depot((0, 0)), Stop((1, 0)), Stop((2, 0), windows=[(0, 2), (90, 99)], release=50, priority=0)],
            [Vehicle(count=2, max_duration=20, rest=Break(1, (0, 200)))],
        ),
    ],
    ids=["prize", "prize beside a route", "short cut", "backhaul", "later window"],
)
def test_a_stop_that_fits_gets_no_reason(problem):
    routes = [Route([0, 1, 0], [1], [1])]
    assert cheapest_with(problem, routes, [2]) < math.inf
    assert problem.reasons_left_out(routes) == {}

"""What a stranger's rule does to time, or demands of it, holds in the search, the check and the timetable."""

import copy
import importlib.util
import itertools
import math
import os
import pickle
from pathlib import Path

import attrs
import numpy as np
import pytest
import torch

import days
import dpframe
from dpframe import Lag, Step
from dpframe.timing import Schedule
from dpframe_tsptw import Tsptw
from dpframe_vrp import Break, Depot, Stop, Vehicle, Vrp
from dpframe_vrptw import Vrptw

ROOT = Path(__file__).resolve().parents[2]
INSTANCES = Path(os.environ.get("DPFRAME_INSTANCES", ROOT.parent / "shared" / "instances"))
A2_16, PLUGINS = INSTANCES / "dial-a-ride" / "a2-16.txt", INSTANCES.resolve().parent / "cases" / "plugins"
needs_shared = pytest.mark.skipif(not (A2_16.exists() and PLUGINS.exists()), reason="needs the shared cases")
EXACT = {"beam_size": 10**4, "dense": True, "policy": "cost", "threads": 1, "engine": "tensor"}
TIMES = ("arrival", "start", "departure")


def module(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    spec.loader.exec_module(loaded := importlib.util.module_from_spec(spec))
    return loaded


longest_ride = module(ROOT / "examples" / "longest_ride.py")


class Hook(dpframe.RouteRule):
    """A rule without variables, whose check leaves everything to the clock's."""

    def __init__(self, drive=lambda state, leg: Step(), end=lambda state, vehicle_type: Step()):
        self.drive, self.end_route = drive, end

    def drive(self, state, leg): ...

    def check(self, routes): ...


def adding(delay):
    return Hook(lambda state, leg: Step(time=state.time + delay(leg)))


def having(problem, *after, before=()):
    @attrs.frozen(eq=False, repr=False, slots=False)
    class Extended(type(problem)):
        def rules(self):
            return [*before, *super().rules(), *after]

    return Extended(**{field.alias: getattr(problem, field.name) for field in attrs.fields(type(problem))})


def cost_of(result):
    return math.inf if result.cost is None else result.cost


def line(*stops, **vehicle):
    """Neighbours are 10 apart, and only this order is possible."""
    size = len(stops) + 1
    distance = np.where(np.roll(np.eye(size), 1, axis=1), 10, np.inf)
    return Vrp([Depot(), *stops], [Vehicle(**vehicle)], distance=distance)


def assert_alike(problem, twin, columns=TIMES):
    """The twin has the delays in its records."""
    result, expected = (dpframe.solve(each, **EXACT) for each in (problem, twin))
    assert cost_of(result) == pytest.approx(cost_of(expected))
    if result.routes:
        assert result.status == expected.status
        assert dpframe.verify(twin, result.routes) == pytest.approx(result.cost)
        details = dpframe.with_details(twin, result).details
        for name in details.keys() & {*columns, "break", "break start", "late"}:
            assert [*itertools.chain(*result.details[name])] == pytest.approx([*itertools.chain(*details[name])])
    return result


def with_longer_stays(problem, extra):
    nodes = [attrs.evolve(node, service=node.service + more) for node, more in zip(problem.nodes, extra, strict=True)]
    return attrs.evolve(problem, nodes=nodes)


@pytest.mark.long
@pytest.mark.parametrize("first", [0, 20])
def test_a_delay_at_stops_and_calls_equals_brute_force_with_longer_stays(first):
    for seed in range(first, first + 20):
        problem = days.day(seed, days.features_of(seed, 0.35) | {"windows"}, stops=3)
        extra = torch.from_numpy(np.random.default_rng(seed).integers(0, 4, problem.size))
        twin = with_longer_stays(problem, extra.tolist())
        result = assert_alike(having(problem, adding(lambda leg: 0 if leg.ends else extra[leg.to])), twin)  # noqa: B023
        assert not days.departs_freely(twin) or cost_of(result) == pytest.approx(days.optimum(twin))


@pytest.mark.long
def test_a_delay_before_the_clock_equals_a_longer_drive():
    for seed in range(40, 60):
        features = days.features_of(seed, 0.4) - {"break", "traffic", "speed", "own matrix"}
        problem = days.day(seed, features | {"windows", "travel times"}, stops=3)
        extra = torch.from_numpy(np.random.default_rng(seed).integers(0, 4, problem.size))
        twin = attrs.evolve(problem, travel_time=problem.travel_time + extra)
        assert_alike(having(problem, before=[adding(lambda leg: extra[leg.to])]), twin)  # noqa: B023


@pytest.mark.long
@pytest.mark.parametrize("max_load", [(), 2])
def test_delays_count_beside_several_breaks(max_load):
    for seed in range(8):
        problem = days.day(seed, {"windows", "travel times", "open"}, stops=3, types=1)
        breaks = [Break(2, (3, 14), max_load=max_load), Break(1, (10, 30))]
        problem = attrs.evolve(problem, vehicles=[attrs.evolve(problem.vehicles[0], breaks=breaks, hours=(0, 34))])
        twin = attrs.evolve(with_longer_stays(problem, [0, 2, 2, 2]), travel_time=problem.travel_time + 1)
        assert_alike(having(problem, adding(lambda leg: 2 * leg.serves), before=[adding(lambda leg: 1)]), twin)


ON_THE_WAY_HOME = adding(lambda leg: 7 * leg.ends)
AT_THE_END = Hook(end=lambda state, _: Step(time=state.time + 7))


@pytest.mark.parametrize("rule", [ON_THE_WAY_HOME, AT_THE_END])
@pytest.mark.parametrize("limit", ["max_duration", "hours"])
def test_a_last_delay_is_limited_and_paid(rule, limit):
    def day(most):
        limits = {"max_duration": most} if limit == "max_duration" else {"hours": (0, 90 + most)}
        return having(line(Stop(windows=(100, 200)), time_cost=1, **limits), rule)

    result = dpframe.solve(day(27), **EXACT)
    assert (result.status, result.cost, result.details["departure"]) == ("optimal", 20 + 27, [[90, 100, 117]])
    assert dpframe.solve(day(26), **EXACT).status == "infeasible"
    with pytest.raises(dpframe.InvalidSolution, match=r"takes 27|ends at 117"):
        dpframe.verify(day(26), result.routes)


def test_a_delay_by_load_and_vehicle_type_brings_a_clock_to_a_day_without():
    rate = torch.tensor([3.0, 1.0], dtype=torch.float64)
    problem = attrs.evolve(line(Stop(pickup=2), Stop(pickup=3)), vehicles=[Vehicle(fixed_cost=1), Vehicle()])
    result = dpframe.solve(having(problem, adding(lambda leg: rate[leg.vehicle_type] * leg.load)), **EXACT)
    assert (result.details["delay"], result.details["departure"]) == ([[0, 0, 2, 5]], [[0, 10, 22, 37]])


def test_a_delay_may_grow_with_the_service():
    slower = Hook(lambda state, leg: Step(time=state.time + (state.time - state.start) / 2))
    result = dpframe.solve(having(line(Stop(service=8, windows=(50, 60)), max_duration=32), slower), **EXACT)
    assert (result.status, result.details["departure"]) == ("optimal", [[40, 62, 72]])


def test_a_delay_that_depends_on_the_clock_is_timed_as_it_was_searched():
    ferry = Hook(lambda state, leg: Step(time=(state.time / 25).ceil() * 25) if leg.serves else Step())
    stops = [Stop(windows=(40, 99)), Stop(windows=(90, 99))]
    result = dpframe.solve(having(line(*stops), ferry), **EXACT)
    assert (result.status, result.details["departure"]) == ("optimal", [[0, 50, 100, 110]])
    result = dpframe.solve(having(line(*stops, time_cost=1), ferry), **EXACT)
    assert (result.status, result.cost, result.details["departure"]) == ("feasible", 30 + 80, [[30, 50, 100, 110]])


class WholeMove(dpframe.Rule):
    def feasible_actions(self, state, move):
        return Step(time=state.time + 3)

    def check(self, routes): ...


def wrapped(problem):
    @attrs.frozen(eq=False, repr=False, slots=False)
    class Wrapped(type(problem)):
        def feasible_actions(self, state, move):
            step = super().feasible_actions(state, move)
            time = step.variables["time"] + 3 * (move.to != 0)
            return Step(cost=step.cost, feasible=step.feasible, **step.variables | {"time": time})

    return Wrapped(**{field.alias: getattr(problem, field.name) for field in attrs.fields(type(problem))})


@pytest.mark.long
@pytest.mark.parametrize("cls", [Tsptw, Vrptw])
@pytest.mark.parametrize("way", ["after", "before", "whole move", "wrapped"])
def test_delays_count_under_plain_windows(cls, way):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        distance, opens = rng.integers(1, 9, (5, 5)), rng.integers(0, 30, 5) * (np.arange(5) > 0)
        loads = {"demand": [0, 1, 1, 1, 1], "capacity": 3} if cls is Vrptw else {}
        problem = cls(distance, windows=np.c_[opens, opens + np.r_[48, rng.integers(5, 25, 4)]], **loads)
        twin = attrs.evolve(
            problem, **{"travel_time": distance + 3} if way == "before" else {"service": [0, 3, 3, 3, 3]}
        )
        delayed = {
            "after": having(problem, adding(lambda leg: 3 * leg.serves)),
            "before": having(problem, before=[adding(lambda leg: 3)]),
            "whole move": having(problem, WholeMove()),
            "wrapped": wrapped(problem),
        }
        result = assert_alike(delayed[way], twin, () if way == "wrapped" else TIMES)
        assert all(delay == 3 for row in result.details.get("delay", ()) for delay in row[1:-1])


def test_a_delay_that_depends_on_earlier_routes_is_shown_on_the_right_one():
    queue = Hook(lambda state, leg: Step(time=state.time + 5 * state.routes * leg.begins))
    problem = Vrp([Depot(), Stop(), Stop()], [Vehicle(count=2, max_stops=1)], distance=1 - np.eye(3), max_routes=2)
    assert dpframe.solve(having(problem, before=[queue]), **EXACT).details["arrival"] == [[0, 1, 2], [0, 6, 7]]


@pytest.mark.parametrize(
    ("rule", "vehicle", "cause"),
    [
        (Hook(lambda state, leg: Step(time=state.time * 2)), {"breaks": Break(1, (0, 9))}, "a rest instead"),
        (Hook(lambda state, leg: Step(cost=leg.load**2)), {}, "its cost is not linear"),
        (Hook(lambda state, leg: Step(cost=torch.where(leg.load > 0, 2, 1))), {}, "its cost is not linear"),
        (Hook(lambda state, leg: Step(cost=torch.arange(3)[leg.load.long()])), {}, "its cost is not linear"),
        (Hook(lambda state, leg: Step(cost=9 - leg.load)), {}, "falls as the load grows"),
        (Hook(lambda state, leg: Step(feasible=(leg.load - 5).abs() > 1)), {}, "no upper limit"),
        (Hook(lambda state, leg: Step(feasible=(leg.load < 4) | (leg.load > 6))), {}, "no upper limit"),
        (
            Hook(lambda s, leg: Step(time=s.time + 1) if (s.cost > 0).any() else Step()),
            {"hours": (0, 99)},
            "some moves",
        ),
        (adding(lambda leg: leg.load), {}, r"changes time by it.*rate \* leg.delivery"),
    ],
)
def test_what_cannot_be_timed_is_refused(rule, vehicle, cause):
    with pytest.raises(dpframe.Error, match=cause):
        dpframe.solve(having(line(Stop(delivery=1), Stop(service=5), **vehicle), rule), **EXACT)


class Hauling(Hook):
    def state_variables(self):
        return {"hauled": torch.float64}


def hauling(step):
    return Hauling(lambda state, leg: Step(hauled=state.hauled + leg.load * leg.length, **step(state, leg)))


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ([hauling(lambda state, leg: {"time": state.time + state.hauled})], "changes time by it"),
        ([hauling(lambda state, leg: {"feasible": state.hauled.sqrt() < 9})], "no upper limit"),
        ([hauling(lambda state, leg: {"feasible": (leg.to != 2) | (state.hauled > 5)})], "no upper limit"),
        ([hauling(lambda *_: {}), Hook(lambda state, leg: Step(time=state.time + state.hauled))], "another rule reads"),
    ],
)
def test_a_variable_that_depends_on_later_deliveries_is_held_to_the_same_limits(rules, cause):
    with pytest.raises(dpframe.InputError, match=cause):
        dpframe.solve(having(line(Stop(delivery=1), Stop(delivery=2)), *rules), **EXACT)


@pytest.mark.parametrize("engine", ["tensor", pytest.param("compiled", marks=pytest.mark.long)])
def test_once_a_trip_is_over_what_it_hauled_may_take_time(engine):
    rule = hauling(lambda state, leg: {"time": state.time + state.hauled} if leg.ends else {})
    problem = having(line(Stop(delivery=1), Stop(delivery=2), time_cost=1), rule)
    result = dpframe.solve(problem, **EXACT | {"engine": engine})
    assert (result.cost, result.details["delay"]) == (30 + 30 + 50, [[0, 0, 0, 3 * 10 + 2 * 10]])


def test_rules_may_share_a_time_of_their_own_on_a_day_without_a_clock():
    class Own(Hook):
        def state_variables(self):
            return {"time": torch.float64}

    limit = Own(lambda state, leg: Step(feasible=state.time < 3))
    costs = [cost_of(dpframe.solve(having(line(Stop()), adding(lambda leg, x=x: x), limit), **EXACT)) for x in (1, 2)]
    assert costs == [20, math.inf]


def test_a_copy_of_a_solved_problem_keeps_its_delays():
    problem = having(line(Stop()), AT_THE_END)
    details = dpframe.solve(problem, **EXACT).details
    assert dpframe.solve(copy.deepcopy(problem), **EXACT).details == details
    dpframe.solve(plain := line(Stop(windows=(0, 99))), **EXACT)
    assert dpframe.verify(pickle.loads(pickle.dumps(plain)), [[0, 1, 0]]) == 20


def test_a_plan_that_is_checked_and_then_shown_is_timed_once(monkeypatch):
    day = Vrp([Depot((0, 0)), Stop((3, 4), windows=(20, 30)), Stop((6, 8), windows=(0, 99))], [Vehicle(count=2)])
    timed, leaving_late = [], Schedule.leaving_late
    monkeypatch.setattr(Schedule, "leaving_late", lambda *given: timed.append(given) or leaving_late(*given))
    routes = [[0, 1, 0], [0, 2, 0]]
    assert dpframe.verify(day, routes) == dpframe.verify(day, routes[::-1]) == 30
    shown = dpframe.with_details(day, dpframe.Result(status="feasible", routes=routes))
    assert shown.details["start"] == [[15, 20, 25], [0, 10, 20]]
    assert len(timed) == 2


def test_a_route_on_a_closed_road_is_invalid_whatever_its_delay():
    with pytest.raises(dpframe.InvalidSolution, match="forbidden"):
        dpframe.verify(having(line(Stop(), Stop()), adding(lambda leg: leg.length)), [[0, 2, 1, 0]])


WAITS = (Stop(), Stop(windows=(100, 200)))


def by(deadline):
    return Hook(lambda state, leg: Step(feasible=(leg.to != 1) | (state.start <= deadline)))


@pytest.mark.parametrize(("deadline", "start"), [(95, 90), (30, 30)])
def test_a_vehicle_leaves_as_late_as_a_rule_that_reads_the_clock_allows(deadline, start):
    result = dpframe.solve(having(line(*WAITS), by(deadline)), **EXACT)
    assert result.details["start"] == [[start - 10, start, 100, 110]]


def test_a_rule_that_charges_for_the_time_gets_the_times_that_it_charged():
    class Latency(Hook):
        def check(self, routes):
            return 10 + 100

    rule = Latency(lambda state, leg: Step(cost=state.start) if leg.serves else Step())
    assert dpframe.solve(having(line(*WAITS), rule), **EXACT).details["start"] == [[0, 10, 100, 110]]


def test_a_deadline_counts_against_the_longest_shift():
    assert dpframe.solve(having(line(*WAITS, max_duration=90), by(30)), **EXACT).details["start"][0][1] == 30
    problem = having(line(*WAITS, max_duration=89), by(30))
    assert dpframe.solve(problem, **EXACT).status == "infeasible"
    with pytest.raises(dpframe.InvalidSolution, match="takes 90"):
        dpframe.verify(problem, [[0, 1, 2, 0]])


@pytest.mark.parametrize(
    "in_time",
    [
        lambda start: start / 60 <= 0.5,
        lambda start: 30 - start >= 0,
        lambda start: start < 30,
        lambda start: start % 1440 <= 30,
        lambda start: ~(start[:, None] > torch.tensor([30, 50])).any(dim=1),
        lambda start: start.clamp(min=5).maximum(start - 1) <= 30,
    ],
)
def test_a_deadline_is_paid_for_however_it_is_written(in_time):
    rule = Hook(lambda state, leg: Step(feasible=torch.where(leg.to == 1, in_time(state.start), True)))
    assert dpframe.solve(having(line(*WAITS, time_cost=1), rule), **EXACT).cost == pytest.approx(30 + 90)


def test_a_deadline_that_cannot_be_followed_is_an_error_where_it_conflicts_with_a_limit():
    rule = Hook(lambda state, leg: Step(feasible=(leg.to != 1) | (state.start.sqrt() <= 5)))
    assert dpframe.solve(having(line(*WAITS), rule), **EXACT).details["start"][0][1] <= 25
    with pytest.raises(dpframe.PluginError, match="no timetable that suits both rule Hook"):
        dpframe.solve(having(line(*WAITS, max_duration=80), rule), **EXACT)


def test_a_rule_that_takes_back_more_time_than_is_spent_gets_no_times():
    result = dpframe.solve(having(line(Stop()), adding(lambda leg: -leg.duration / 5)), **EXACT)
    assert (result.cost, "start" in result.details) == (20, False)
    assert "takes back more time at node 1" in result.untimed


def test_a_variable_may_not_have_the_name_of_what_the_clock_shows():
    class Budget(Hook):
        def state_variables(self):
            return {"spent": torch.float64}

    assert dpframe.solve(having(line(Stop()), Budget()), **EXACT).cost == 20
    with pytest.raises(dpframe.PluginError, match="the variable spent is taken"):
        dpframe.solve(having(line(*WAITS), Budget()), **EXACT)


def test_lags_may_ask_for_the_time_on_the_road():
    class Impatient(Hook):
        def lags(self, route):
            return [Lag(at, at + 1, most=leg.duration + 20) for at, leg in enumerate(route.legs)]

    result = dpframe.solve(having(attrs.evolve(line(*WAITS), traffic=[(5, 0.5)]), Impatient()), **EXACT)
    assert max(np.subtract(result.details["start"], result.details["arrival"])[0]) == 20


def test_a_rule_with_a_clock_of_its_own_gets_no_times_that_it_refuses():
    class Punctual(dpframe.RouteRule):
        """By its own reckoning, stop 1 must be open at 30."""

        def __init__(self, problem):
            self.opens = torch.tensor([0, *(stop.windows[0][0] for stop in problem.nodes[1:])], dtype=torch.float64)

        def state_variables(self):
            return {"own": torch.float64}

        def drive(self, state, leg):
            own = (state.own + leg.duration).maximum(self.opens[leg.to])
            return Step(feasible=(leg.to != 1) | (own <= 30), own=own)

        def check(self, routes): ...

    @attrs.frozen(eq=False, repr=False)
    class Own(Vrp):
        def rules(self):
            return [*Vrp.rules(self), Punctual(self)]

    plain = line(Stop(windows=(0, 200)), WAITS[1])
    assert (
        dpframe.solve(Own(plain.nodes, plain.vehicles, distance=plain.distance), **EXACT).details["start"][0][1] <= 30
    )


def test_a_rule_about_whole_moves_that_reads_the_clock_gets_the_earliest_timetable():
    class Early(WholeMove):
        def feasible_actions(self, state, move):
            return Step(feasible=(move.to != 1) | (state.time + 10 <= 30))

    problem = Tsptw(line(*WAITS).distance, [(0, 200), (0, 200), (100, 200)])
    assert dpframe.solve(having(problem, Early()), **EXACT).details["start"] == [[0, 10, 100, 110]]


def test_a_rule_that_accepts_no_timetable_leaves_the_plan_without_times(tmp_path):
    class Unhurried(Hook):
        """Its routes are valid only while each window leaves a choice."""

        def state_variables(self):
            return {"own": torch.float64}

    @attrs.frozen(eq=False, repr=False)
    class Own(Vrp):
        def rules(self):
            opens, closes = self.nodes[1].windows[0]
            return [*Vrp.rules(self), Unhurried(lambda state, leg: Step(feasible=closes - opens > 1))]

    problem = Own([Depot((0, 0)), Stop((3, 4), windows=(9, 99))], [Vehicle()])
    result = dpframe.solve(problem, **EXACT)
    assert (result.cost, result.details, result.untimed in result.notices) == (10, {}, True)
    with pytest.raises(dpframe.PluginError, match="rule Unhurried accepts none of the timetables"):
        dpframe.write(tmp_path / "plan.html", problem, result)


def lagging(*lags):
    class Lagging(Hook):
        def lags(self, route):
            return lags

    return Lagging()


@pytest.mark.parametrize(
    ("lag", "starts"),
    [
        (Lag(2, 3, most=25), [0, 10, 70, 100, 110]),
        (Lag(2, 3, most=25, since="start"), [0, 10, 75, 100, 110]),
        (Lag(1, 2, least=40), [0, 10, 50, 100, 110]),
    ],
)
def test_vehicles_wait_to_keep_to_a_lag(lag, starts):
    problem = having(line(Stop(windows=(10, 10)), Stop(service=5), WAITS[1]), lagging(lag))
    assert dpframe.solve(problem, **EXACT).details["start"] == [starts]


def test_a_least_lag_makes_the_vehicle_leave_sooner():
    assert dpframe.solve(having(line(*WAITS), lagging(Lag(1, 2, least=40))), **EXACT).details["start"][0][:2] == [
        50,
        60,
    ]


def test_a_lag_that_cannot_be_kept_is_an_error():
    problem = having(line(Stop(windows=(10, 10)), WAITS[1]), lagging(Lag(1, 2, most=30)))
    with pytest.raises(dpframe.PluginError, match="from node 1 to node 2 is 90, but must be at most 30"):
        dpframe.solve(problem, **EXACT)


def rides_of(problem, result):
    """With the timetable held to the records on the way."""
    rides, times = [], problem.distance if problem.travel_time is None else problem.travel_time
    for route, arrival, start, departure in zip(result.routes, *map(result.details.get, TIMES), strict=True):
        for at, node in enumerate(route[1:], 1):
            stop, window = problem.nodes[node], problem.nodes[node].windows[0] if node else problem.vehicles[0].hours
            assert arrival[at] == pytest.approx(departure[at - 1] + float(times[route[at - 1], node]))
            assert max(arrival[at], window[0]) - 1e-7 <= start[at] <= window[1] + 1e-7
            assert departure[at] == pytest.approx(start[at] + stop.service)
            if node and stop.deliver_at:
                rides.append(start[route.index(stop.deliver_at)] - departure[at])
    return rides


def can_be_timed(problem, route):
    """By Floyd and Warshall's method. The last row is time 0."""
    nodes, (vehicle,), size = problem.nodes, problem.vehicles, len(route) + 1
    most = np.where(np.eye(size), 0, np.inf)
    most[0, -2] = vehicle.max_duration
    for at, node in enumerate(route):
        opens, closes = nodes[node].windows[0] if node else vehicle.hours
        most[-1, at], most[at, -1] = closes, -opens
        if at:
            most[at, at - 1] = -nodes[route[at - 1]].service - problem.travel_time[route[at - 1], node]
        if node and nodes[node].deliver_at:
            most[at, route.index(nodes[node].deliver_at)] = problem.ride + nodes[node].service
    for via in range(size):
        most = np.minimum(most, most[:, [via]] + most[[via]])
    return most.diagonal().min() >= 0


def shortest_with_rides(problem):
    orders = itertools.permutations(range(1, 8))
    routes = np.array([[0, *o, 0] for o in orders if o.index(1) < o.index(3) and o.index(2) < o.index(4)])
    costs = problem.distance.numpy()[routes[:, :-1], routes[:, 1:]].sum(axis=1)
    return next((costs[at] for at in costs.argsort() if can_be_timed(problem, routes[at].tolist())), math.inf)


def day_of_rides(seed):
    """Two riders, and three other stops."""
    rng = np.random.default_rng(seed)
    stops = [
        Stop(
            service=rng.integers(2),
            windows=(opens := rng.integers(40), opens + rng.integers(5, 30)) if rng.random() < 0.5 else (0, 99),
            **({"pickup": 1, "deliver_at": node + 2} if node < 3 else {}),
        )
        for node in range(1, 8)
    ]
    vehicle = Vehicle(hours=(0, 99), max_duration=45 if seed % 3 == 0 else None)
    distance, times = rng.integers(1, 30, (8, 8)), rng.integers(1, 6, (8, 8))
    return longest_ride.DialARide([Depot(), *stops], [vehicle], distance=distance, travel_time=times, ride=14)


@pytest.mark.long
def test_the_longest_ride_equals_brute_force():
    # Days 14 and 456 need ``rode`` in the dominance rule.
    for problem in map(day_of_rides, [*range(15), 456]):
        result = dpframe.solve(problem, **EXACT)
        assert cost_of(result) == shortest_with_rides(problem)
        assert not result.routes or max(rides_of(problem, result)) <= 14 + 1e-9


def test_a_dearer_way_is_kept_if_its_rider_can_board_later():
    distance = np.full((6, 6), np.inf)
    distance[[0, 1, 3, 2, 4, 5], [1, 3, 2, 4, 5, 0]], distance[[1, 2, 3], [2, 3, 4]] = 1, 2
    stops = [Stop(deliver_at=5), Stop(windows=(0, 10)), Stop(), Stop(), Stop(windows=(23, 23))]
    problem = longest_ride.DialARide(
        [Depot(), *stops], [Vehicle()], distance=distance, travel_time=np.ones((6, 6)), ride=14
    )
    assert dpframe.solve(problem, **EXACT).details["start"] == [[8, 9, 10, 11, 12, 23, 24]]


@needs_shared
@pytest.mark.long
@pytest.mark.parametrize("stated", [True, False])
def test_a2_16_has_its_optimum_and_no_ride_over_the_limit(stated):
    problem = longest_ride.read(A2_16) if stated else module(PLUGINS / "dial_a_ride.py").load(A2_16)
    result = dpframe.solve(problem, rounds=300, threads=1)
    assert round(result.cost, 2) == 294.25
    assert max(rides_of(problem, result)) == pytest.approx(30, abs=1e-7)


@needs_shared
@pytest.mark.parametrize("engine", ["tensor", pytest.param("compiled", marks=pytest.mark.long)])
def test_charging_is_shown_and_counts_against_the_longest_shift(engine):
    nodes = [Depot((0, 0)), Stop((60, 0), windows=(100, 999), service=5), Stop((50, 0), windows=(0, 999), prize=0)]
    ev = module(PLUGINS / "charging.py").Ev
    enough, short = (ev(nodes, [Vehicle(hours=(0, 999), max_duration=most)]) for most in (175, 174))
    result = dpframe.solve(enough, **EXACT | {"engine": engine})
    assert (result.details["delay"], result.details["departure"]) == ([[0, 50, 0, 0]], [[0, 100, 115, 175]])
    assert dpframe.solve(short, **EXACT | {"engine": engine}).status == "infeasible"
    with pytest.raises(dpframe.InvalidSolution, match="takes 175"):
        dpframe.verify(short, result.routes)


class Meter(dpframe.RouteRule):
    """Charges for a measure, so that each solve compares the hooks' with the check's."""

    def __init__(self, name):
        self.name = name

    def drive(self, state, leg):
        measure = getattr(leg, self.name)
        return Step(cost=measure if measure.dim() == 1 else measure.sum(dim=1))

    def check(self, routes):
        return sum(np.sum(getattr(leg, self.name)) for route in routes for leg in route.legs)


@pytest.mark.parametrize("engine", ["tensor", pytest.param("compiled", marks=pytest.mark.long)])
def test_a_leg_is_measured_for_the_vehicle_that_drives_it(engine):
    day = line(Stop(pickup=2), Stop(pickup=3), distance_cost=0, speed=2)
    vehicle = attrs.evolve(day.vehicles[0], distance=4 * day.distance)
    problem = having(
        attrs.evolve(day, vehicles=[vehicle], traffic=[(30, 0.5)]), *map(Meter, ["length", "duration", "load"])
    )
    result = dpframe.solve(problem, **EXACT | {"engine": engine})
    legs = [(leg.length, leg.duration, leg.load) for leg in problem.driven(result.routes)[0].legs]
    assert (legs, result.cost) == ([(40, 20, 0), (40, 30, 2), (40, 40, 5)], 120 + 90 + 7)


@pytest.mark.long
def test_hooks_and_checks_measure_legs_alike():
    for seed in range(15):
        problem = days.day(seed, days.features_of(seed, 0.4), stops=3)
        dpframe.solve(having(problem, *map(Meter, ["length", "duration", "collected", "delivery"])), **EXACT)
    for cls, loads in ((Tsptw, {}), (Vrptw, {"demand": [0, 0.5, 1.5], "capacity": 9})):
        problem = cls(np.ones((3, 3)), windows=[(0, 99)] * 3, travel_time=np.full((3, 3), 7), **loads)
        result = dpframe.solve(having(problem, *map(Meter, ["length", "duration", *["load"][: len(loads)]])), **EXACT)
        assert result.cost == 3 + 3 + 21 + (2.5 if loads else 0)


def test_a_rule_may_have_attributes_of_its_own_with_everyday_names():
    rule = adding(lambda leg: 7 * leg.ends)
    rule.trusted, rule.measures = True, [3, 4]
    assert dpframe.solve(having(line(Stop(), time_cost=1), rule), **EXACT).cost == 20 + 27

"""Local search on single sequences, against whole replays, the problems' own checks and exhaustive search."""

import itertools
import math

import attrs
import numpy as np
import pytest
import torch
from torch import Tensor

import dpframe
from dpframe import InvalidSolution, Kind, Pareto, Step
from dpframe.engines.tensor import TensorEngine
from dpframe.local_search.sequence import states
from dpframe.local_search.sequence.calibration import calibrate
from dpframe.local_search.sequence.crossover import crossed
from dpframe.local_search.sequence.driver import SequenceSearch, operators_for
from dpframe.local_search.sequence.forecast import forecast
from dpframe.local_search.sequence.neighbours import neighbours
from dpframe.local_search.sequence.operators import Change, is_valid
from dpframe.local_search.sequence.ordering import Ordering, order_of, tour_of
from dpframe.local_search.sequence.tasks import SequenceKernels
from dpframe.local_search.shares import Shares, Turns
from dpframe.local_search.workers import Workers
from dpframe.model.actions import DIRECT, action_to, begins, node_of
from dpframe.native import kernel
from dpframe.runtime.budget import Budget
from dpframe.runtime.team import Team
from dpframe.search.preparation import Preparation
from dpframe.search.settings import Settings
from dpframe_tsptw import Tsptw
from oracles import generated
from toy_problems import Errands, FlowShop


@attrs.frozen(eq=False, repr=False)
class Jobs(dpframe.Sequencing):
    """One machine with set-up times and precedences. A job pays for being late, and a little for being early."""

    time: Tensor = attrs.field(converter=dpframe.as_table)
    """(n, n): of a job with its set-up, after another."""
    weight: Tensor = attrs.field(converter=dpframe.as_table)
    due: Tensor = attrs.field(converter=dpframe.as_table)
    after: Tensor = attrs.field(converter=dpframe.as_table)
    """The job that must come earlier, or 0."""
    early: int = 0

    @property
    def size(self):
        return len(self.due)

    def state_variables(self):
        return {"clock": torch.int64}

    def initial_solution(self):
        return {"clock": 0}

    def feasible_actions(self, state, move):
        clock = state.clock + self.time[state.node, move.to]
        late = clock - self.due[move.to]
        cost = self.weight[move.to] * late.clamp(min=0) - self.early * late.clamp(max=0)
        return Step(cost=cost, feasible=state.visited.contains(self.after[move.to]), clock=clock)

    def dominance_rule(self):
        """It is wrong where being early costs."""
        return Pareto(lower=("cost", "clock"))

    def check(self, routes):
        order = list(routes[0][:-1])
        if any(order.index(int(self.after[job])) > order.index(job) for job in order):
            raise InvalidSolution("a job comes too soon")
        late = self.time[order[:-1], order[1:]].cumsum(0) - self.due[order[1:]]
        return int((self.weight[order[1:]] * late.clamp(min=0) - self.early * late.clamp(max=0)).sum())


class Forgetful(Jobs):
    def dominance_rule(self):
        return Pareto(lower="cost")


def jobs(size, seed=0, *, setups=0, bound=0.0, early=0):
    rng, nodes = np.random.default_rng(seed), np.arange(size)
    time = rng.integers(1, 100, size) + rng.integers(0, setups + 1, (size, size))
    after = np.where(rng.random(size) < bound, rng.integers(0, np.maximum(nodes, 1)), 0)
    weight, due = (rng.integers(low, high, size) * (nodes > 0) for low, high in ((1, 10), (10 * size, 40 * size)))
    return Jobs(time, weight, due, after, early)


@attrs.frozen(eq=False, repr=False)
class Machines(dpframe.Sequencing):
    """A fast machine and two slow ones. A job pays for its time of completion, and for differing from the last."""

    time: Tensor = attrs.field(converter=dpframe.as_table)

    via_depot = True

    @property
    def size(self):
        return len(self.time)

    def move_kinds(self):
        return [Kind("next"), Kind("fast", begins_route=True, vehicles=1), Kind("slow", begins_route=True, vehicles=2)]

    def state_variables(self):
        return {"clock": torch.int64, "slowness": torch.int64}

    def initial_solution(self):
        return {"clock": 0, "slowness": 0}

    def feasible_actions(self, state, move):
        slowness = torch.where(move.via_depot, move.kind, state.slowness)
        clock = torch.where(move.via_depot, 0, state.clock) + slowness * self.time[move.to]
        change = torch.where(move.via_depot, 0, (state.node - move.to).abs())
        return Step(cost=torch.where(move.to == 0, 0, clock + change), clock=clock, slowness=slowness)

    def dominance_rule(self):
        return Pareto(lower=("cost", "clock"), equal="slowness")

    def check(self, routes):
        times = sum(int(route.kinds[0] * self.time[list(route.stops)].cumsum(0).sum()) for route in routes)
        return times + sum(int(np.abs(np.diff(route.stops)).sum()) for route in routes)


def machines(size, seed=0):
    return Machines(np.random.default_rng(seed).integers(1, 30, size))


@attrs.frozen(eq=False, repr=False)
class Latency(dpframe.Problem):
    """The sum of the arrival times. It may hurry to a stop in half the time, for a fee."""

    hurries: bool = False

    symmetric = False

    def move_kinds(self):
        return [Kind("direct"), Kind("hurry")][: 1 + self.hurries]

    def state_variables(self):
        return {"clock": torch.float64}

    def initial_solution(self):
        return {"clock": 0}

    def feasible_actions(self, state, move):
        clock = state.clock + self.distance[state.node, move.to] / (1 + move.kind)
        return Step(cost=clock + 60 * move.kind, clock=clock)

    def dominance_rule(self):
        return Pareto(lower=("cost", "clock"))

    def check(self, routes):
        route = routes[0]
        kinds = np.array([*route.kinds, 0] if self.hurries else [0] * (len(route) - 1))
        return float((self.distance.numpy()[route[:-1], route[1:]] / (1 + kinds)).cumsum().sum() + 60 * kinds.sum())


def latency(size, seed=0, *, hurries=False):
    points = np.random.default_rng(seed).uniform(0, 100, (size, 2))
    return Latency(np.linalg.norm(points[:, None] - points, axis=2), hurries)


def errands(size, seed=0):
    problem = generated(Errands, size, seed)
    return attrs.evolve(problem, penalties=problem.penalties.clamp(max=150))


PROBLEMS = {
    "tardiness": jobs,
    "set-ups and precedences": lambda size, seed: jobs(size, seed, setups=60, bound=0.4),
    "earliness": lambda size, seed: jobs(size, seed, setups=60, early=4),
    "latency": latency,
    "flow shop": lambda size, seed: generated(FlowShop, size, seed),
    "windows": lambda size, seed: generated(Tsptw, size, seed),
    "optional stops": errands,
    "machines": machines,
}


def prepare(problem):
    """With a feasible plan."""
    prepared = Preparation(problem, Settings(threads=1), print)
    if problem.via_depot:
        return prepared, prepared.plain_engine.dive()
    route = dpframe.solve(problem, beam_size=3, policy="priced", threads=1).routes[0]
    return prepared, action_to(np.array(route[1:-1], np.int32), DIRECT)


def search(prepared, tour, rounds):
    """Only annealing and descents."""
    sequence, rng = SequenceSearch(Workers(prepared, Team(1), Budget())), np.random.default_rng(0)
    while rounds > 0:
        result = sequence.run(tour, rounds, rng) if sequence.is_due else None
        if result:
            tour, rounds = result.best, rounds - result.rounds
        sequence.turns.observe(0.0, result.states if result else math.inf)
    return tour


@kernel
def _begin(tables, ordering, column, real) -> None:
    states.begin(tables, ordering, column, real)


@kernel
def _judge(tables, ordering, change, allowance, answers) -> None:
    """The change is made if it is within the allowance."""
    penalty = states.penalty_of(ordering, change)
    answers[0] = states.cost_of(tables, ordering, change, allowance - penalty) + penalty
    answers[1] = forecast(tables, ordering, change) + penalty
    if answers[0] <= allowance and answers[0] < math.inf:
        states.make(tables, ordering, change)


def judged_changes(problem, count, allowance):
    """For a chain of random changes: what replays say that each costs, what the kernel says, and its forecast."""
    (prepared, tour), rng = prepare(problem), np.random.default_rng(1)
    engine, dtypes = prepared.plain_engine, [*prepared.plain_model.dtypes.values()]
    source, answers = engine.lowered.source, np.zeros(2)
    ordering = Ordering(prepared, prepared.near, engine.lowered.columns, 1.0)
    ordering.order[:] = order_of(tour, prepared.moves)
    _begin.given(source)(engine.tables, ordering, min(1, len(dtypes) - 1), dtypes[:2][-1].is_floating_point)
    for _ in range(count):
        order, cuts = ordering.order.tolist(), np.sort(rng.integers(1, len(ordering.order) + 1, 4)).tolist()
        change = Change(*cuts, *(rng.random(2) < 0.3).tolist())
        if not is_valid(change, order.index(0, 1)):
            continue
        (start, middle, second, rest), (flips_first, flips_second) = cuts, change[4:]
        first, last = order[start:middle][:: 1 - 2 * flips_first], order[second:rest][:: 1 - 2 * flips_second]
        changed = order[:start] + last + order[middle:second] + first + order[rest:]
        plans = [tour_of(np.array(each, np.int32), prepared.moves) for each in (order, changed)]
        (_, before), (missing, after) = map(prepared.evaluate, plans)
        missing += prepared.problem.via_depot and not begins(plans[1][:1]).all()
        _judge.given(source)(engine.tables, ordering, change, float(allowance), answers)
        assert ordering.order.tolist() == (changed if answers[0] <= allowance and answers[0] < math.inf else order)
        yield math.inf if missing else after - before, *answers


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_change_costs_what_a_whole_replay_says(name):
    replayed, judged, _ = np.array([*judged_changes(PROBLEMS[name](9, 2), 600, math.inf)]).T
    np.testing.assert_allclose(judged, replayed, atol=1e-8)
    assert np.count_nonzero(replayed[np.isfinite(replayed)]) >= 5


def test_stopping_early_loses_no_change_under_a_sound_dominance_rule():
    replayed, judged, _ = np.array([*judged_changes(jobs(20, setups=60), 1000, 300)]).T
    stopped = np.isinf(judged)
    assert stopped.sum() > 50
    assert (replayed[stopped] > 300).all()


def test_a_wrong_dominance_rule_loses_changes_but_gives_no_wrong_cost():
    sound = jobs(20, setups=200)
    problem = Forgetful(sound.time, sound.weight, sound.due, sound.after)
    replayed, judged, _ = np.array([*judged_changes(problem, 1000, 2000)]).T
    stopped = np.isinf(judged)
    assert (replayed[stopped] <= 2000).any()
    np.testing.assert_array_equal(judged[~stopped], replayed[~stopped])


def test_forecasts_of_latency_are_exact():
    """But for the few that run beyond the latest time so far."""
    replayed, _, forecasts = np.array([*judged_changes(latency(30), 400, math.inf)]).T
    assert np.isclose(forecasts, replayed).mean() > 0.8


def test_forecasts_follow_the_clock_where_it_decides_the_cost():
    prepared, tour = prepare(latency(60))
    found = calibrate(prepared, tour, operators_for(prepared), np.random.default_rng(0))
    assert (found.schedule.column, found.schedule.real) == (1, True)
    assert not found.margins.any()


@pytest.mark.parametrize("descends", [False, True])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_hot_search_keeps_its_plans_feasible_and_its_best(name, descends):
    prepared, tour = prepare(PROBLEMS[name](16, 0))
    operators, rng = operators_for(prepared), np.random.default_rng(0)
    schedule, operators["margin"], _ = calibrate(prepared, tour, operators, rng)
    operators["share"] /= operators["share"].sum()
    schedule = schedule._replace(nanoseconds=2e6, descends=descends, agitation=0.3, length=1e9, left=1e9)
    result = prepared.kernels(SequenceKernels).run(tour, operators, schedule, Budget())
    start, last, best = (prepared.evaluate(each) for each in (tour, result.last, result.best))
    assert last[0] == best[0] == 0
    assert best[1] <= min(start[1], last[1]) + 1e-9 and last[1] < math.inf
    assert TensorEngine(prepared.plain_model).replay(result.best)[0] == pytest.approx(best[1].cost)


def least_by_exhaustion(problem):
    stops, least = range(1, problem.size), math.inf
    penalties = problem.unserved_penalties()
    for count in range(1, problem.size) if penalties is not None else [len(stops)]:
        for order in itertools.permutations(stops, count):
            try:
                cost = problem.check([[0, *order, 0]])
            except InvalidSolution:
                continue
            least = min(least, cost + sum(float(penalties[stop]) for stop in stops if stop not in order))
    return least


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "machines"])
def test_it_finds_the_optimum_of_a_small_problem(name):
    prepared, tour = prepare(problem := PROBLEMS[name](6, 3))
    assert prepared.evaluate(search(prepared, tour, 40))[1] == pytest.approx(least_by_exhaustion(problem))


@pytest.mark.parametrize("problem", [latency(9, hurries=True), machines(9)], ids=["hurrying", "machines"])
@pytest.mark.long
def test_it_chooses_the_kinds_of_move_as_an_exact_pass_does(problem):
    prepared, best = Preparation(problem, Settings(threads=1), print), dpframe.solve(problem, beam_size=50_000)
    assert best.status == "optimal" and len({kind for route in best.routes for kind in route.kinds}) > 1
    assert prepared.evaluate(search(prepared, prepared.plain_engine.dive(), 40))[1] == pytest.approx(best.cost)


@pytest.mark.parametrize("size", [2, 3])
def test_it_copes_with_next_to_nothing_to_order(size):
    prepared, tour = prepare(problem := jobs(size))
    assert prepared.evaluate(search(prepared, tour, 40))[1] == least_by_exhaustion(problem)


def smiths_rule(size):
    """With all jobs due at once, the best order is by time over weight. Returns the problem and its least cost."""
    problem = attrs.evolve(jobs(size), due=np.zeros(size, np.int64))
    order = 1 + (problem.time[0, 1:] / problem.weight[1:]).argsort()
    return problem, problem.check([[0, *order.tolist(), 0]])


def test_anytime_search_orders_hundreds_of_jobs():
    problem, least = smiths_rule(300)
    assert dpframe.solve(problem, rounds=100, threads=1).cost < 1.001 * least


def test_a_single_pass_on_a_schedule_follows_a_good_order_by_default():
    problem, least = smiths_rule(60)
    default, greedy = (dpframe.solve(problem, beam_size=20, policy=policy) for policy in (None, "cost"))
    assert (default.policy, default.cost) == ("ordered", least)
    assert greedy.cost > 1.05 * least


@pytest.mark.long
def test_the_search_repeats_on_any_number_of_threads():
    problem = jobs(14, setups=60)
    one, four = (dpframe.solve(problem, rounds=1200, beam_size=4, threads=threads) for threads in (1, 4))
    assert (one.routes, [cost for _, cost in one.history]) == (four.routes, [cost for _, cost in four.history])


def test_neighbours_follow_the_set_ups_where_there_are_any():
    problem = jobs(40, setups=500)
    near = neighbours(prepare(attrs.evolve(problem, weight=0 * problem.weight))[0])
    setups = problem.time.numpy() - problem.time.numpy().mean(axis=0) + np.diag([np.inf] * 40)
    np.testing.assert_array_equal(near[:, 0], setups.argmin(axis=1))
    assert not neighbours(prepare(jobs(40))[0]).size


def test_crossing_takes_the_better_half_of_each_order():
    problem, least = smiths_rule(12)
    prepared, tour = prepare(problem)
    best = search(prepared, tour, 20)
    one, other = best.copy(), best.copy()
    one[:4], other[-4:] = best[:4][::-1], best[-4:][::-1]
    assert min(prepared.evaluate(each)[1] for each in (one, other)) > least
    assert problem.check([[0, *node_of(crossed(prepared, one, other)).tolist(), 0]]) == least


def test_work_goes_to_the_method_that_earns_but_none_starves():
    turns, work = Turns(Shares([1, 1], earned=0.8), first_lap=100, growth=1.0), [0, 0]
    for _ in range(5000):
        work[turns.method] += 1
        turns.observe(float(turns.method), 1)
    assert 0.1 < work[0] / sum(work) < 0.15

"""The ways to end a search."""

import itertools
import signal
import sys
import threading
import time

import pytest

import dpframe
from dpframe.runtime import budget as budgets
from dpframe.runtime.budget import Budget
from dpframe.runtime.solve_thread import SolveThread
from dpframe.runtime.team import Team
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from oracles import generated

FOR_EVER = {"time_limit": 10**6}


def test_another_thread_cancels_and_gets_the_best_so_far():
    problem, cancel = generated(Cvrp, 80), threading.Event()
    result = dpframe.solve(
        problem, cancel=cancel, on_progress=lambda _, cost, rounds: rounds > 20 and cancel.set(), **FOR_EVER
    )
    assert (result.status, result.cost) == ("feasible", dpframe.verify(problem, result.routes))
    assert result.rounds > 20


@pytest.mark.parametrize("engine", ["compiled", "tensor"])
def test_cancelling_ends_a_wide_pass_which_then_proves_nothing(engine):
    cancel, options = threading.Event(), {"policy": "cost", "dense": True, "engine": engine}
    dpframe.solve(generated(Tsp, 8), beam_size=1000, **options)
    result = dpframe.solve(
        generated(Tsp, 300), beam_size=300_000, cancel=cancel, on_progress=lambda *_: cancel.set(), **options
    )
    assert (result.status, result.message) == ("not_found", "the search was stopped before it found a solution")
    assert result.states < 299 * 100_000


def test_cancelling_one_solve_leaves_another_alone():
    problem, cancel, inner = generated(Tsp, 40), threading.Event(), []

    def solve_another(_):
        cancel.set()
        inner.append(dpframe.solve(problem, rounds=40))

    assert dpframe.solve(problem, cancel=cancel, on_best=solve_another, **FOR_EVER).rounds == 0
    assert [result.rounds for result in inner] == [40]


def test_a_solve_that_was_cancelled_beforehand_does_nothing():
    cancel = threading.Event()
    cancel.set()
    assert dpframe.solve(generated(Tsp, 40), cancel=cancel, policy=pytest.fail).status == "not_found"


def test_something_that_is_no_event_is_refused():
    with pytest.raises(dpframe.InputError, match=r"expected cancel to be a threading\.Event .* got True"):
        dpframe.solve(generated(Tsp, 8), cancel=True)


@pytest.mark.parametrize("polite", [True, False])
def test_ctrl_c_returns_from_a_policy_that_never_ends(polite):
    released = threading.Event()

    def endless(problem):
        signal.raise_signal(signal.SIGINT)
        while not released.wait(0.01):
            if polite:
                dpframe.check_deadline()
        return dpframe.Score(cost=1.0)

    try:
        with pytest.raises(dpframe.Interrupted) as caught:
            dpframe.solve(generated(Tsp, 30), policy=endless, engine="tensor", **FOR_EVER)
    finally:
        released.set()
    assert caught.value.result.status == "feasible"


def test_an_error_in_on_best_ends_the_search_and_reaches_the_caller():
    before = set(threading.enumerate())
    with pytest.raises(ZeroDivisionError):
        dpframe.solve(generated(Tsp, 30), on_best=lambda _: 1 / 0, engine="tensor", **FOR_EVER)
    assert set(threading.enumerate()) <= before


def test_pauses_nest_and_do_not_count(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(budgets, "time", type("time", (), {"perf_counter": lambda: now[0]}))
    budget = Budget(3)
    now[0] += 1
    with budget.paused():
        with budget.paused():
            now[0] += 10
        now[0] += 10
        assert (budget.elapsed, budget.ended()) == (1, False)
    now[0] += 2
    assert (budget.elapsed, budget.ended(), budget.flag[0], budget.cancelled) == (3, True, 1, False)


def test_a_team_waits_for_every_member_before_it_raises():
    done = []
    with Team(3) as team, pytest.raises(ZeroDivisionError):
        team.map(lambda item: done.append(6 // (item - 1)), range(3))
    assert sorted(done) == [-6, 6]


def test_an_interrupt_at_any_call_of_an_solve_thread_is_raised_as_itself():
    """The tracer raises where a signal could: on entering a function. One in a weak reference's callback is lost."""

    def interrupted_at(wanted):
        events = itertools.count()

        def tracer(frame, *_):
            if frame.f_code.co_name != "_remove" and next(events) == wanted:
                raise KeyboardInterrupt

        solve_thread, previous = SolveThread(Budget()), sys.gettrace()
        sys.settrace(tracer)
        try:
            return solve_thread.run(lambda: time.sleep(0.001), 1)
        except KeyboardInterrupt:
            return "interrupted"
        finally:
            sys.settrace(previous)

    outcomes = [interrupted_at(event) for event in range(100)]
    assert set(outcomes) == {"interrupted", None}

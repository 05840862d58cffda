"""A solve inside somebody else's program."""

import concurrent.futures
import contextvars
import copy
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import torch
from torch.overrides import TorchFunctionMode

import dpframe
from dpframe_cvrp import Cvrp
from dpframe_gcn import Gcn
from dpframe_tsp import Tsp
from dpframe_tsptw import Tsptw
from dpframe_vrptw import Vrptw
from oracles import generated

HERE = Path(__file__).parent
QUICK = {"beam_size": 5, "engine": "tensor"}


@pytest.mark.long
@pytest.mark.parametrize("script", sorted(path.name for path in (HERE / "scripts").glob("*.py")))
def test_a_host_program_ends_well(script):
    command = [sys.executable, HERE / "scripts" / script]
    done = subprocess.run(command, cwd=HERE.parents[1], capture_output=True, text=True, timeout=400)
    assert (done.returncode, done.stderr) == (0, "")


def in_new_thread(call):
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        return pool.submit(call).result()


@pytest.mark.long
def test_eight_threads_at_once_get_what_they_get_alone():
    shared, together = generated(Cvrp, 60), threading.Barrier(8)
    problems = [shared, shared, shared, *(generated(cls, 50) for cls in (Tsp, Tsp, Tsptw, Vrptw, Cvrp))]

    def solve(number):
        result = dpframe.solve(problems[number], rounds=120, seed=number, threads=1 + number % 2)
        return result.routes, result.states

    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        at_once = list(pool.map(lambda number: (together.wait(), solve(number))[1], range(8)))
    assert at_once == [solve(number) for number in range(8)]


def test_overlapping_solves_keep_their_own_torch_threads_and_leave_ours():
    meeting, seen = threading.Barrier(3), {}

    def solve(threads):
        def policy(problem):
            meeting.wait(60)
            seen[threads] = torch.get_num_threads()
            meeting.wait(60)
            return dpframe.policies.heat(problem)

        dpframe.solve(generated(Tsp, 12), policy=policy, threads=threads, **QUICK)

    def counts():
        return torch.get_num_threads(), in_new_thread(torch.get_num_threads)

    before, threads = torch.get_num_threads(), set(threading.enumerate())
    torch.set_num_threads(3)
    try:
        with concurrent.futures.ThreadPoolExecutor(2) as pool:
            solves = [pool.submit(solve, count) for count in (1, 2)]
            meeting.wait(60)
            during = counts()
            meeting.wait(60)
            assert [each.result() for each in solves] == [None, None]
        assert during == counts() == (3, 3)
    finally:
        torch.set_num_threads(before)
    assert seen == {1: 1, 2: min(2, dpframe.runtime.machine.usable_cores())}
    assert set(threading.enumerate()) <= threads


@pytest.fixture
def float64_by_default():
    torch.set_default_dtype(torch.float64)
    yield
    torch.set_default_dtype(torch.float32)


@pytest.mark.parametrize("engine", ["compiled", "tensor"])
@pytest.mark.parametrize(
    "mode",
    [lambda: torch.autocast("cpu"), torch.inference_mode, torch.no_grad, lambda: np.errstate(all="raise")],
    ids=["autocast", "inference", "no_grad", "errstate"],
)
def test_the_callers_modes_change_no_result(engine, mode):
    instance = Cvrp.generate(np.random.default_rng(0), 25, "nazari")
    expected = dpframe.solve(instance, beam_size=30, engine=engine)
    with mode():
        result = dpframe.solve(Cvrp.from_instance(instance), beam_size=30, engine=engine)
    assert (result.routes, result.states) == (expected.routes, expected.states)


def test_autocast_and_the_default_dtype_change_no_heat(request):
    problem = generated(Cvrp, 25)
    expected = Gcn()(problem)
    with torch.autocast("cpu"):
        assert np.array_equal(Gcn()(problem), expected)
    request.getfixturevalue("float64_by_default")
    assert np.array_equal(Gcn()(generated(Cvrp, 25)), expected)


def test_a_users_provider_sees_the_callers_context_and_on_best_runs_in_the_callers_thread():
    request, seen = contextvars.ContextVar("request"), set()

    def provider(problem):
        assert request.get() == 7
        return torch.ones(problem.size, problem.size, requires_grad=True).exp().numpy()  # Needs no_grad.

    request.set(7)
    with torch.no_grad():
        options = {"heatmap": provider, "on_best": lambda _: seen.add(threading.current_thread())}
        assert dpframe.solve(generated(Tsp, 8), **options, **QUICK).routes
    assert seen == {threading.current_thread()}


def test_a_device_without_float64_is_refused_by_name():
    class SinglePrecision(TorchFunctionMode):
        def __torch_function__(self, func, types, args=(), kwargs=None):
            if (kwargs or {}).get("dtype") == torch.float64:
                raise TypeError("float64 is not supported")
            return func(*args, **kwargs or {})

    problem = generated(Tsp, 8)
    with pytest.raises(dpframe.InputError, match="the device 'mps' has no float64"):
        dpframe.solve(problem, device="mps")
    with SinglePrecision(), pytest.raises(dpframe.InputError, match="the device 'cpu' has no float64"):
        dpframe.solve(problem)


ERRORS = [
    dpframe.Error("a {brace}"),
    dpframe.InputError("a cause", Path("a.vrp"), 41),
    dpframe.PluginError("a fault"),
    dpframe.InvalidSolution("node {} is in the set {{1}}", 1),
    dpframe.Infeasible("customer {} fits no vehicle", 1),
    dpframe.NoHeatmap("no model"),
    dpframe.Interrupted(dpframe.Result(status="feasible", cost=3, routes=[[0, 1, 0]])),
    dpframe.testing.Counterexample("a failure"),
]


def test_the_list_has_every_public_exception():
    values = [getattr(module, name) for module in (dpframe, dpframe.testing) for name in module.__all__]
    assert set(map(type, ERRORS)) == {cls for cls in values if isinstance(cls, type) and issubclass(cls, BaseException)}


@pytest.mark.parametrize("error", ERRORS, ids=lambda error: type(error).__name__)
def test_an_exception_survives_being_sent_to_another_process(error):
    for arrived in (pickle.loads(pickle.dumps(error)), copy.copy(error)):
        assert (type(arrived), str(arrived), vars(arrived)) == (type(error), str(error), vars(error))


@pytest.mark.parametrize("cls", [Tsp, Cvrp, Tsptw, Vrptw])
def test_a_counterexample_travels_with_its_problem(cls):
    problem = generated(cls, 6)
    cost = dpframe.solve(problem, **QUICK).cost
    arrived = pickle.loads(pickle.dumps(dpframe.testing.Counterexample("a failure", problem)))
    assert dpframe.solve(arrived.problem, **QUICK).cost == cost

"""The job shop example, against brute force over the order on each machine."""

import graphlib
import itertools
import json
import runpy
from pathlib import Path

import numpy as np
import pytest

import dpframe
from kit.installing import install

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
WORKSHOP = EXAMPLES / "jobshop" / "workshop.txt"


@pytest.fixture(scope="module")
def shop():
    return runpy.run_path(str(EXAMPLES / "jobshop" / "dpframe_jobshop.py"))["JobShop"]


def read(shop, content):
    return dpframe.read(dpframe.Text(content, "shop.txt"), plugin=shop)


def drawn(shop, seed):
    """Four jobs on three machines, as in the example's file, so that all tests share one kernel.

    Durations are few, and may be 0, so there are ties. The last job may come to one machine twice.
    """
    rng = np.random.default_rng(seed)
    machines = [*(rng.permutation(3) for _ in range(3)), rng.choice(3, 3)]
    return shop(*(np.append(0, each) for each in (np.arange(4).repeat(3), machines, rng.integers(7, size=12))))


def least_makespan(problem):
    """The shortest longest path, over all orders on the machines that make no cycle with those of the jobs."""
    job, machine, duration = problem.job.tolist(), problem.machine.tolist(), problem.duration.tolist()
    nodes, best = range(1, len(job)), sum(duration)
    queues = [[node for node in nodes if machine[node] == each] for each in set(machine)]
    for orders in itertools.product(*map(itertools.permutations, queues)):
        before = {node: [node - 1] * (node > 1 and job[node - 1] == job[node]) for node in nodes}
        for first, second in (pair for order in orders for pair in itertools.pairwise(order)):
            before[second].append(first)
        try:
            ends = {}
            for node in graphlib.TopologicalSorter(before).static_order():
                ends[node] = duration[node] + max((ends[other] for other in before[node]), default=0)
        except graphlib.CycleError:
            continue
        best = min(best, max(ends.values()))
    return best


@pytest.mark.long
@pytest.mark.parametrize("seed", range(6))
def test_both_engines_claim_the_optimum_and_nothing_else_as_optimal(shop, seed):
    problem = drawn(shop, seed)
    optimum = least_makespan(problem)
    for engine, beam_size in itertools.product(("compiled", "tensor"), (1, 40, 5000)):
        result = dpframe.solve(problem, engine=engine, beam_size=beam_size, threads=1)
        assert result.cost == optimum if result.status == "optimal" else result.cost >= optimum
        assert result.status == "optimal" or beam_size < 5000


@pytest.mark.long
def test_the_plugin_passes_the_checks_of_the_kit(shop):
    assert "no discarded partial solution can end better" in dpframe.testing.check(shop, examples=20, kernels=0)


def test_the_timetable_keeps_each_job_in_order_and_each_machine_to_one_operation(shop):
    problem = shop.from_instance(shop.generate(np.random.default_rng(0), 28, "uniform"))
    result = dpframe.solve(problem, engine="tensor", beam_size=5)
    times = dict(zip(result.routes[0], zip(*result.details["start"], *result.details["end"], strict=True), strict=True))
    del times[0]
    assert [end - start for _, (start, end) in sorted(times.items())] == problem.duration[1:].tolist()
    assert max(end for _, end in times.values()) == result.cost
    for first, second in itertools.combinations(sorted(times), 2):
        if problem.job[first] == problem.job[second]:
            assert times[first][1] <= times[second][0]
        elif problem.machine[first] == problem.machine[second]:
            assert times[first][1] <= times[second][0] or times[second][1] <= times[first][0]


def test_verify_costs_an_order_and_refuses_one_that_breaks_a_job(shop):
    instance = read(shop, "2 2\n0 3 1 2\n1 4 0 1")
    assert dpframe.verify(instance, [[0, 1, 3, 2, 4, 0]], plugin=shop) == 6
    assert dpframe.verify(instance, [[0, 1, 2, 3, 4, 0]], plugin=shop) == 10
    with pytest.raises(dpframe.InvalidSolution, match="operation 3 must come before operation 4"):
        dpframe.verify(instance, [[0, 1, 4, 2, 3, 0]], plugin=shop)


@pytest.mark.long
def test_the_installed_plugin_is_chosen_for_its_files(shop, tmp_path):
    python = install(EXAMPLES / "jobshop", tmp_path)
    record = json.loads(python("-m", "dpframe", "solve", WORKSHOP, "--threads", 1, "--json"))
    assert [record[key] for key in ("plugin", "status", "engine")] == ["jobshop", "optimal", "compiled"]
    assert record["cost"] == least_makespan(shop.from_instance(dpframe.read(WORKSHOP, plugin=shop)))


@pytest.mark.parametrize(
    ("content", "error"),
    [
        ("3 2\n0 3 1 2\n1 4 0 1", "line 3: expected a line for each of 3 jobs, got 2"),
        ("1 2\n0 3 1 2\n1 4 0 1\n1 1 0 1", "line 3: expected a line for each of 1 jobs, got 3"),
        ("2 2\n0 3 1\n1 4 0 1", "line 2: expected 2 pairs of a machine and a duration"),
        ("2 2\n0 3 1 2\n2 4 0 1", "line 3: expected machines from 0 to 1"),
        ("2 2\n0 3 1 -2\n1 4 0 1", "line 2: expected whole numbers of 0 or more"),
        ("2 2\n0 3 1 2\n1 4.5 0 1", "line 3: expected whole numbers of 0 or more"),
        ("2 2\n0 3 1 2\n1 x 0 1", "line 3: expected a number, got 'x'"),
        ("300 2\n" + "0 1 1 1\n" * 300, "line 1: expected at most 256 jobs and 256 machines"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(shop, content, error):
    with pytest.raises(dpframe.InputError, match=f"shop.txt, {error}"):
        read(shop, content)


def test_files_of_other_formats_are_left_alone(shop):
    others = [path.read_text() for path in (EXAMPLES / "instances").iterdir() if path.suffix != ".xlsx"]
    others += [
        "1 1\n2 5\n7 3",
        "1 1\n0 5\n7 3",
        "2 1\n0 5\n7 3",
        "4 2\n1 0 0\n2 5 5",
        "25 200 1\n0 40 50 0 0 1236 0 0 0",
    ]
    assert [shop.read(dpframe.Text(content), "auto") for content in others] == [None] * len(others)


def test_fisher_and_thompsons_smallest_is_solved(shop, instances):
    instance = dpframe.read(instances / "jobshop" / "ft06.txt", plugin=shop)
    assert dpframe.solve(instance, plugin=shop, engine="tensor", beam_size=200).cost == 55

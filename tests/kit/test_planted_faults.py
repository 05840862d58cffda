import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import strategies as st

from dpframe import Pareto, testing
from dpframe.batch.jobs.checking import ORDER
from dpframe.testing.checks import CHECKS
from dpframe_tsp import Tsp
from kit import faults

FAULTS = Path(faults.__file__)


@pytest.mark.long
@pytest.mark.parametrize(
    "problem", [faults.LoadReversed, faults.NoFleet, faults.NoLength, faults.NoTime, faults.TimedNoFleet]
)
def test_a_wrong_dominance_rule_is_caught_with_default_settings(problem):
    with pytest.raises(testing.Counterexample, match="discards a partial solution that can end better") as caught:
        testing.check_dominance(problem)
    assert caught.value.problem.size <= 5


@pytest.mark.long
@pytest.mark.parametrize("problem", [faults.Triangle, faults.TriangleHome])
def test_a_look_ahead_that_assumes_the_triangle_inequality_is_caught(problem):
    with pytest.raises(testing.Counterexample, match="forbids a solution that check accepts"):
        testing.check_solutions(problem)


def test_a_hook_that_mixes_rows_fails_the_command(cli):
    done = cli("check", "--load", FAULTS, "mixedrows")
    assert done.status == 1
    assert "FAILED  hooks" in done.out
    assert "feasible=False among" in done.out
    assert "feasible=True alone" in done.out


@pytest.mark.long
@pytest.mark.parametrize("problem", ["mixedrows", "tsp"])
def test_checks_that_run_at_once_say_what_they_say_in_turn(problem):
    """Each in a fresh process, since hypothesis also draws the constants of the modules that a process has imported."""
    command = [sys.executable, "-m", "dpframe", "check", problem, "--load", FAULTS, "--examples", "5", "--kernels", "0"]
    in_turn, at_once = (subprocess.run([*command, "--jobs", jobs], capture_output=True, check=False) for jobs in "12")
    assert (at_once.returncode, at_once.stdout) == (in_turn.returncode, in_turn.stdout)
    assert at_once.returncode == (problem == "mixedrows")


def test_the_command_runs_every_check():
    assert tuple(CHECKS) == ORDER


def test_a_failure_shows_both_partial_solutions_and_code_that_builds_the_problem():
    with pytest.raises(testing.Counterexample) as caught:
        testing.check_dominance(faults.NoLoad)
    story, code = str(caught.value).split("\n\n")
    _, kept, discarded, completion = story.splitlines()
    assert kept.split()[0] == "kept"
    assert discarded.split()[0] == "discarded"
    assert "load=" in kept
    assert completion.endswith("ends at cost 0 after the discarded one, but the kept one ends at cost 1 at best.")
    names = {"NoLoad": faults.NoLoad}
    exec(code, names)
    assert names["problem"].size == 4
    assert names["problem"].demand.tolist() == caught.value.problem.demand.tolist()


def test_an_unlimited_beam_shows_the_lost_optimum():
    class Dearest(Tsp):
        def dominance_rule(self):
            return Pareto(lower=(), higher="cost")

    # The optimum begins 0, 1, 2, 3, and is dropped for the dearer 0, 2, 1, 3.
    ring = Dearest([[0, 1, 9, 9], [9, 0, 1, 9], [9, 9, 0, 1], [1, 9, 9, 0]])
    with pytest.raises(
        testing.Counterexample, match="with dominance finds cost 28, but exhaustive search finds cost 4"
    ):
        testing.check_search(Dearest, instances=st.just(ring))


@pytest.mark.long
@pytest.mark.parametrize("plugin", ["tsp", "cvrp", "tsptw", "vrptw"])
def test_a_shipped_plugin_passes(plugin):
    assert testing.check(plugin, kernels=0).endswith("engines: gets the compiled engine, which was not run")


def test_the_command_names_the_operation_that_prevents_compiling(cli):
    done = cli("check", "--load", FAULTS, "gathering", "--examples", 1, "--policy", "cost")
    assert done.status == 0
    assert done.out.splitlines()[-1] == "ok      engines    tensor engine only: the compiled engine lacks take"

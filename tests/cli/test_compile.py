import functools
import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "instances" / "deliveries.vrp"


def dpframe(cache, *arguments):
    command = [sys.executable, "-m", "dpframe", *map(str, arguments)]
    return subprocess.run(command, env=os.environ | {"DPFRAME_CACHE": str(cache)}, capture_output=True, text=True)


@pytest.mark.long
def test_after_compiling_for_samples_a_solve_compiles_nothing(tmp_path):
    filled = dpframe(tmp_path, "compile", "--plugin", "cvrp", "--jobs", 1)
    assert (filled.returncode, filled.stdout.count("cvrp, compiled engine")) == (0, 3), filled.stderr
    kernels = set(tmp_path.rglob("*.kernel"))
    for budget in (("--rounds", 1000), ("--beam-size", 1000)):
        solved = dpframe(tmp_path, "solve", EXAMPLE, *budget)
        assert (solved.returncode, "compiling" in solved.stderr) == (0, False)
    assert set(tmp_path.rglob("*.kernel")) == kernels


@pytest.mark.long
def test_after_compiling_for_one_request_none_with_its_keys_compiles(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    monkeypatch.setenv("DPFRAME_CACHE", "")
    write = functools.partial(importlib.import_module("common.alike").write_request, form=(), most=60)
    assert importlib.import_module("kernels").measure(write, 20)["compiling"] == []


@pytest.mark.long
def test_a_bad_file_fails_alone(cli):
    Path("bad.vrp").write_text("nonsense")
    done = cli("compile", "bad.vrp", "cross.vrp", "--jobs", 1)
    assert (done.status, "bad.vrp, line 1" in done.err, "cross.vrp: cvrp" in done.out) == (2, True, True)


def test_a_cache_that_would_not_last_is_refused(tmp_path):
    (tmp_path / "file").touch()
    done = dpframe(tmp_path / "file" / "cache", "compile")
    assert (done.returncode, "the cache cannot be written" in done.stderr) == (2, True)


def test_a_cache_that_cannot_be_written_is_still_read(tmp_path, monkeypatch):
    from dpframe.native import cache

    wanted = tmp_path / "image"
    for folder in (wanted / "version", tmp_path / "version"):
        folder.mkdir(parents=True)
    monkeypatch.setattr(cache, "kernel_folder", lambda: wanted / "version")
    cache.keep("name", b"code\nmore")
    monkeypatch.setattr(cache, "kernel_folder", lambda: tmp_path / "version")
    monkeypatch.setattr(cache, "_wanted_folder", lambda: wanted)
    assert (cache.fetch("name"), cache.fetch("other")) == (b"code\nmore", None)


WHOLE = """
import attrs, torch, dpframe

@attrs.frozen(eq=False, repr=False)
class Whole(dpframe.Problem):
    def __attrs_post_init__(self):
        assert not ({validates} and self.distance.is_floating_point())
    def state_variables(self): return {{"used": torch.int64}}
    def initial_solution(self): return {{"used": 0}}
    def feasible_actions(self, state, move):
        length = self.distance[state.node, move.to]
        return dpframe.Step(cost=length, used=state.used + length)
    def dominance_rule(self): return dpframe.Pareto(lower="cost")

@dpframe.hookimpl
def dpframe_problems(): return [Whole]
"""


@pytest.mark.long
@pytest.mark.parametrize("validates", [False, True])
def test_a_problem_that_takes_only_whole_distances_compiles(cli, validates):
    Path("whole.py").write_text(WHOLE.format(validates=validates))
    Path("a.tsp").write_text("DIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n3 5 5\n")
    done = cli("compile", "a.tsp", "--load", "whole.py", "--plugin", "whole", "--jobs", 1)
    assert done.status == 0, done.err

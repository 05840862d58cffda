"""numba serves ``dpframe.jit`` alone."""

import subprocess
import sys

import numba
import numpy as np
import pytest

import dpframe
from dpframe.native import cache
from dpframe.runtime.budget import Budget
from dpframe.runtime.solve_thread import SolveThread

WITHOUT_NUMBA = """
import sys
import numpy as np
import dpframe
from dpframe_gcn import Gcn
from dpframe_tsp import Tsp

problem = Tsp.from_instance(Tsp.generate(np.random.default_rng(0), 30, "uniform"))
routes = dpframe.solve(problem, rounds=3, threads=1).routes
dpframe.solve("examples/instances/deliveries.vrp", beam_size=10, threads=1)
Gcn().train([(problem, routes)], sys.argv[1], epochs=1, layers=1, threads=1)
assert dpframe.jit and "numba" not in sys.modules
"""


@pytest.mark.long
def test_solving_and_training_import_no_numba(tmp_path, pytestconfig):
    command = [sys.executable, "-c", WITHOUT_NUMBA, tmp_path / "model"]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, "")


def evens(count):
    return 2 * np.arange(count)


@pytest.mark.long
def test_jit_compiles_what_kernels_cannot_into_our_cache_and_leaves_numbas_setting():
    before = numba.config.CACHE_DIR
    assert dpframe.jit(evens)(3).tolist() == [0, 2, 4]
    assert list(cache.kernel_folder().rglob("*evens*.nbi"))
    assert before == numba.config.CACHE_DIR


def test_jit_without_numba_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(dpframe.InputError, match=r"numba is not installed; run `pip install .*\[numba\]"):
        dpframe.jit(evens)


def test_compiling_pauses_the_clock_of_its_own_solve_alone():
    own, other, readings = Budget(), Budget(), []

    def probe():
        """Reads the clocks while it is compiled."""

    @numba.extending.overload(probe)
    def compile_probe():
        readings.extend((own.elapsed, other.elapsed) for _ in range(2))
        return lambda: 0

    dpframe.jit(evens)
    SolveThread(own).run(numba.njit(lambda: probe()), threads=1)
    assert readings[0][0] == readings[1][0] < own.elapsed
    assert readings[0][1] < readings[1][1]

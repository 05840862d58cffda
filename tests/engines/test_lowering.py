"""Lowered hooks compute what torch computes, or are refused by the name of the operation."""

import os
import subprocess
import sys

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe import Pareto, Score, Step
from dpframe.engines.cpu import CompiledEngine
from dpframe.engines.tensor import TensorEngine
from dpframe.model.hooks import Model
from dpframe.model.partials import actions_of
from dpframe.tracing.lowering import lower
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_vrptw import Vrptw
from oracles import generated

SIZE = 9
RNG = np.random.default_rng(3)
WHOLE = torch.from_numpy(RNG.integers(-20, 20, SIZE))
REAL = torch.from_numpy(RNG.normal(0, 3, (SIZE, 2)))
MARKS = torch.from_numpy(RNG.random((SIZE, SIZE)) < 0.2)
SORTED = torch.from_numpy(np.sort(np.random.default_rng(4).normal(0, 3, (SIZE, 5))))
ORDER = torch.from_numpy(RNG.permutation(SIZE))


@attrs.frozen
class Costed(dpframe.Problem):
    formula: object
    via_depot = True

    def feasible_actions(self, state, move):
        return Step(cost=self.formula(state, move))

    def dominance_rule(self):
        return Pareto()

    def check(self, routes):
        model = Model(self, Score())
        return TensorEngine(model).replay(actions_of(routes, model.moves))[0]


def costed(formula):
    return Costed(np.ones((SIZE, SIZE)), formula)


def everything(state, move):
    whole, other, real = WHOLE[move.to], WHOLE[state.node], REAL[move.to][:, 1]
    running = whole * 2
    running += other
    terms = [
        *(running, 3 - whole, whole // 3, whole % -4, whole / 7, torch.div(whole, 5, rounding_mode="floor")),
        *(-whole.abs(), whole**2, whole.sign(), whole.relu(), whole >> 1, 1 << move.to, whole & 6, whole ^ other),
        *(whole.clamp(-3, 4), real.clamp(max=0.5), real.clamp_min(0), whole.minimum(other), torch.max(real, other)),
        *(real.floor(), real.ceil(), real.round(), real.long(), real.float(), real.abs().sqrt(), real.sigmoid()),
        *(2 / real, real % 1.5, real.exp(), torch.hypot(real, REAL[state.node, 0]), whole.to(torch.int8) * 100),
        *(torch.where(move.via_depot, 0.5, real), real.where(whole > 0, 2.0), real.masked_fill(whole <= other, 9)),
        *(~move.via_depot | (whole == other), torch.logical_and(whole, real > 0), move.via_depot + (whole > 0)),
        *(torch.full_like(whole, 4), torch.zeros(len(whole)), WHOLE[whole % SIZE - SIZE], WHOLE[-1] + whole),
        *(state.visited.contains(ORDER[move.to]), state.visited.contains(3), state.visited.first_unvisited(ORDER)),
        *(state.visited.contains_all(MARKS, move.to), state.visited.sum_unvisited(MARKS * WHOLE, state.node)),
        *(torch.searchsorted(SORTED[state.node], REAL[move.to]).sum(1), torch.searchsorted(SORTED[3], real.clone())),
        torch.searchsorted(SORTED[move.to], SORTED[move.to, 2][:, None])[:, 0],
    ]
    return sum((1 + index / 64) * term.double() for index, term in enumerate(terms))


def test_every_kind_of_operation_gives_torchs_value():
    model = Model(costed(everything), Score())
    for seed in range(5):
        rng = np.random.default_rng(seed)
        actions = (2 * rng.permutation(np.arange(1, SIZE)) + rng.integers(2, size=SIZE - 1)).astype(np.int32)
        compiled, tensor = CompiledEngine(model).replay(actions)[1], TensorEngine(model).replay(actions)[1]
        assert compiled[0] == pytest.approx(tensor[0], rel=1e-7)


@pytest.mark.parametrize(
    ("formula", "named"),
    [
        (lambda state, move: torch.erf(REAL[move.to, 0]), "erf"),
        (lambda state, move: MARKS[move.to].sum(dim=1), "sum"),
        (lambda state, move: move.to + 0 * move.to.cumsum(0), "cumsum"),
        (lambda state, move: move.to * (1 if (move.to >= 0).all() else 2), "all"),
        (lambda state, move: move.to + torch.arange(len(move.to)) - torch.arange(len(move.to)), "place among them"),
    ],
)
def test_a_hook_that_cannot_be_lowered_falls_back_and_names_the_operation(formula, named):
    result = dpframe.solve(costed(formula), beam_size=3, policy="cost")
    assert result.engine == "tensor"
    assert any(named in notice for notice in result.notices)
    with pytest.raises(dpframe.InputError, match=named):
        dpframe.solve(costed(formula), beam_size=3, policy="cost", engine="compiled")


def test_an_index_out_of_range_is_an_error_and_no_stray_read():
    engine = CompiledEngine(Model(costed(lambda state, move: WHOLE[move.to * 5]), Score()))
    with pytest.raises(dpframe.PluginError, match="out of range"):
        engine.replay(2 * np.arange(1, SIZE, dtype=np.int32))


def test_one_kernel_serves_every_instance():
    problems = [generated(Cvrp, size, seed) for seed, size in enumerate([12, 40])]
    assert len({lower(Model(problem, problem.scoring_policy()(problem))).source for problem in problems}) == 1


@pytest.mark.parametrize(
    ("problem", "separable"),
    [
        (generated(Cvrp, 9), True),
        (generated(Vrptw, 9), True),
        (generated(Tsp, 9), False),
        (costed(lambda state, move: 2 * (WHOLE[state.node] - REAL[move.to, 0])), True),
        (costed(lambda state, move: WHOLE[state.node] * WHOLE[move.to]), False),
        (costed(lambda state, move: (REAL[state.node, 0] + REAL[move.to, 0]).long()), False),
        (costed(lambda state, move: MARKS[state.node, move.to].long()), False),
    ],
)
def test_only_sums_of_a_parents_part_and_a_targets_count_as_separable(problem, separable):
    assert f"SEPARABLE = {separable}" in lower(Model(problem, Score())).source


KERNEL = """
import numpy as np, dpframe
from dpframe.native import cache
print(dpframe.nearest(np.array([[0, 5, 2], [5, 0, 1], [2, 1, 0]]), 1).ravel().tolist(), cache.cache_folder())
"""


def start(cache):
    environment = {**os.environ, "DPFRAME_CACHE": str(cache)}
    return subprocess.Popen([sys.executable, "-c", KERNEL], env=environment, stdout=subprocess.PIPE, text=True)


def test_processes_can_compile_into_one_cache_at_once(tmp_path):
    outputs = [process.communicate()[0] for process in [start(tmp_path) for _ in range(3)]]
    assert outputs == [f"[2, 2, 1] {tmp_path}\n"] * 3
    assert len(list(tmp_path.rglob("*.kernel"))) == 1


def test_a_cache_that_cannot_be_written_is_replaced_by_a_temporary_one(tmp_path):
    (tmp_path / "file").touch()
    output = start(tmp_path / "file" / "cache").communicate()[0]
    assert output.startswith("[2, 2, 1] ")
    assert str(tmp_path) not in output


INTERRUPTED = """
import signal, sys, numpy as np
from dpframe import check_deadline
from dpframe.runtime.solve_thread import sheltered
from dpframe.local_search.incumbent import Incumbent
tour, progress, caught = 2 * np.arange(1, 9999, dtype=np.int32), np.zeros((2, 9999)), 0
Incumbent(tour, 0.0, progress, progress[0])
def kernels():
    while True:
        check_deadline()
        Incumbent(tour, 0.0, progress, progress[0])
signal.signal(signal.SIGALRM, signal.default_int_handler)
# Python drops an interrupt that comes during any library's finaliser, and a user would send another.
sys.unraisablehook = lambda _: signal.setitimer(signal.ITIMER_REAL, 0.001)
for _ in range(100):
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.001)
        sheltered(kernels)
    except KeyboardInterrupt:
        caught += 1
print(caught)
"""


def test_an_interrupt_during_a_kernel_is_raised_after_it_and_crashes_nothing():
    finished = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, text=True, timeout=120)
    assert (finished.returncode, finished.stdout) == (0, "100\n"), finished.stderr

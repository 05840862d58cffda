"""What the tensor engine does for a device: it seldom waits for it, and keeps within its memory."""

import itertools
import re
import types

import attrs
import numpy as np
import pytest
import torch
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

import dpframe
from dpframe import Pareto, policies
from dpframe.engines.part import whole_guide, whole_layout
from dpframe.engines.tensor import TensorEngine, collapse, engine, sieve
from dpframe.engines.tensor.rows import Rows
from dpframe.guidance import graph
from dpframe.model.hooks import Model
from dpframe.runtime.budget import Budget
from dpframe.runtime.torch_state import free_on_device
from dpframe_cvrp import Cvrp
from dpframe_tsp import Tsp
from dpframe_tsptw import Tsptw
from dpframe_vrp import Depot, Stop, Vehicle, Vrp
from dpframe_vrptw import Vrptw
from oracles import generated
from toy_problems import FlowShop


class Transfers(TorchFunctionMode):
    count = 0

    def __torch_function__(self, func, kinds, args=(), kwargs=None):
        self.count += func.__name__ in ("numpy", "tolist", "cpu", "__array__")
        return func(*args, **(kwargs or {}))


class Sizes(TorchDispatchMode):
    """Counts the operations that torch marks as giving a shape or a number that depends on the data."""

    count = 0

    def __torch_dispatch__(self, func, kinds, args=(), kwargs=None):
        waits = {torch.Tag.dynamic_output_shape, torch.Tag.data_dependent_output} & set(func.tags)
        if func is torch.ops.aten.index.Tensor:
            waits = any(index is not None and index.dtype == torch.bool for index in args[1])
        self.count += bool(waits)
        return func(*args, **(kwargs or {}))


def prepared(problem, policy=None, knn=10):
    score = (policy or policies.priced)(problem)
    heat = dpframe.heatmap(problem, heatmap="distance")
    model = Model(problem, score)
    adjacent = graph.build(problem, heat, threshold=None, knn=knn, dense=knn is None).adjacent
    guide = whole_guide(adjacent, heat, problem.distance.numpy(), score, model.moves)
    return TensorEngine(model), whole_layout(model.moves), guide


def beams(running, layout, guide, beam_size):
    trace = running.run(layout, guide, beam_size, Budget(), traced=True).trace
    return [sorted(trace.scores[step, :width]) for step, width in enumerate(trace.widths)]


def prizes_and_two_fleets():
    points = np.random.default_rng(0).random((41, 2)) * 100
    stops = [Stop(at, delivery=3, prize=40, windows=(0, 500)) for at in points[1:]]
    return Vrp([Depot(points[0]), *stops], [Vehicle(count=3, capacity=20), Vehicle(count=4, capacity=30, fixed_cost=9)])


WAITING = {
    "tsp": lambda: prepared(generated(Tsp, 41)),
    "cvrp": lambda: prepared(generated(Cvrp, 41)),
    "cvrp as in the paper": lambda: prepared(generated(Cvrp, 41), policies.heat_potential),
    "tsptw": lambda: prepared(generated(Tsptw, 41)),
    "vrptw": lambda: prepared(generated(Vrptw, 41)),
    "optional stops": lambda: prepared(prizes_and_two_fleets()),
    "any node": lambda: prepared(FlowShop([(0, 0), *np.random.default_rng(0).integers(1, 9, (14, 2))]), knn=None),
}


@pytest.mark.long
@pytest.mark.parametrize("name", WAITING)
def test_a_layer_waits_for_the_device_at_most_eight_times(name):
    running, layout, guide = WAITING[name]()
    running.run(layout, guide, 600, Budget())  # The hooks' tables are made, and they are recorded, once.
    with Transfers() as transfers, Sizes() as sizes:
        widths = running.run(layout, guide, 600, Budget(), traced=True).trace.widths
    layers = np.count_nonzero(widths)
    assert layers >= 12
    assert 3 * layers <= transfers.count + sizes.count <= 8 * layers


@pytest.mark.parametrize("forbidden", [False, True])
@pytest.mark.parametrize("cls", [Cvrp, Vrptw])
def test_the_sieve_spares_the_hooks_and_changes_no_beam(cls, forbidden, monkeypatch):
    problem = generated(cls, 41)
    if forbidden:
        distance = problem.distance.double().clone()
        distance[0, 1:4] = distance[4:7, 0] = torch.inf
        problem = attrs.evolve(problem, distance=distance)
    arguments, asked, advance = prepared(problem), [], Model.advance

    def counting(model, values, *rest):
        asked[-1] += len(values["cost"])
        return advance(model, values, *rest)

    def run(least):
        asked.append(0)
        monkeypatch.setattr(sieve, "WORTH_SIFTING", least)
        return beams(*arguments, 200)

    monkeypatch.setattr(Model, "advance", counting)
    assert run(0) == run(10**9)
    assert asked[0] < 0.8 * asked[1]


@pytest.mark.parametrize("inherit", [False, True])
@pytest.mark.parametrize("criteria", [1, 2, 3])
@pytest.mark.parametrize("equal", [(), ("kind",)])
def test_collapse_equals_taking_champions_one_by_one(criteria, equal, inherit, monkeypatch):
    monkeypatch.setattr(collapse, "PAIRS", 50)
    rng, count, cut = np.random.default_rng(criteria), 400, 3.0
    names, higher = ["cost", "a"][:criteria], ["b"] * (criteria == 3)
    values = {name: rng.integers(0, 5, count) for name in ("cost", "a", "b")} | {"kind": rng.random(count) < 0.5}
    cell, rank, tie = rng.integers(1, 20, count), rng.integers(0, 8, count).astype(float), rng.permutation(count)
    feasible = rng.random(count) < 0.9
    keys = np.array([*(values[name] for name in names), *(-values[name] for name in higher)]).T

    expected = {}
    for place, kind in itertools.product(range(20), [0, 1] if equal else [None]):
        alike = feasible & (cell == place) & (kind is None or values["kind"] == kind)
        rivals = sorted(np.flatnonzero(alike), key=lambda row: (*keys[row], rank[row], tie[row]))
        while rivals:
            beaten = [row for row in rivals if (keys[rivals[0]] <= keys[row]).all()]
            if (best := rank[beaten].min() if inherit else rank[rivals[0]]) <= cut:
                expected[rivals[0]] = best
            rivals = [row for row in rivals if row not in beaten]

    rule, columns = Pareto(lower=names, higher=higher, equal=equal), {n: torch.tensor(v) for n, v in values.items()}
    cell, rank, tie, feasible = map(torch.tensor, (cell, rank, tie, feasible))
    index, segment, bound = collapse.contenders(columns, cell, 20, feasible, feasible & (rank <= cut), rule)
    rows = Rows(rank, tie, rank, torch.arange(count), tie, columns)[index]
    model = types.SimpleNamespace(rule=rule, score=dpframe.Score(inherit=inherit))
    kept = collapse.collapse(rows, segment, bound, model, cut)
    assert dict(zip(kept.parent.tolist(), kept.rank.tolist(), strict=True)) == expected
    assert len(expected) > 5


def test_a_device_with_little_memory_gets_smaller_chunks_and_the_same_beams(monkeypatch):
    arguments = prepared(generated(Cvrp, 21))
    expected = beams(*arguments, 300)
    monkeypatch.setattr(engine, "free_on_device", lambda device: 1e6)
    assert beams(*arguments, 300) == expected


def test_a_beam_that_does_not_fit_on_the_device_is_refused_with_one_that_does(monkeypatch):
    monkeypatch.setattr(engine, "free_on_device", lambda device: 1e6)
    problem, options = generated(Tsp, 30), {"engine": "tensor", "heatmap": "distance", "knn": 8}
    with pytest.raises(dpframe.InputError, match="a beam of 100,000 does not fit") as refusal:
        dpframe.solve(problem, beam_size=100_000, **options)
    fitting = int(re.search(r"beam size of (\d+)", str(refusal.value))[1])
    assert 100 < fitting < 2000
    assert dpframe.solve(problem, beam_size=fitting, **options).status == "feasible"


def test_what_torch_has_cached_on_a_device_counts_as_free(monkeypatch):
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda device: (500, 2000))
    monkeypatch.setattr(torch.cuda, "memory_reserved", lambda device: 700)
    monkeypatch.setattr(torch.cuda, "memory_allocated", lambda device: 300)
    assert free_on_device(torch.device("cuda", 0)) == 900
    assert free_on_device(torch.device("cpu")) == np.inf

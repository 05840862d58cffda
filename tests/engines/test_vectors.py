"""Hooks on vectors are unrolled to code that computes what torch computes, or are refused with a reason.

Most tests run the generated source as plain Python, which spares them the compiler.
"""

import re
import types

import attrs
import numpy as np
import pytest
import torch
from torch.nn.functional import one_hot, relu

import dpframe
from dpframe import Kind, Move, Pareto, Score, Step
from dpframe.engines.cpu import CompiledEngine
from dpframe.engines.tensor import TensorEngine
from dpframe.model.hooks import Model
from dpframe.tracing.lowering import lower
from dpframe.tracing.operations import Unsupported
from interpreter import interpreted

SIZE = 11


@attrs.frozen(eq=False)
class Vectors(dpframe.Problem):
    """Its cost is a weighted sum of all that ``formula`` returns."""

    formula: object
    length: int
    via_depot = True

    def state_variables(self):
        return {"load": (torch.int64, self.length), "time": (torch.float64, self.length)}

    def initial_solution(self):
        return {"load": list(range(self.length)), "time": 0.5}

    def feasible_actions(self, state, move):
        data = tables(self.size, self.length)
        terms = self.formula(state.load, state.time, data.unit[move.to], move, data)
        columns = torch.cat([term.double().reshape(len(term), -1) for term in terms], 1).unbind(1)
        return Step(
            cost=sum((1 + place / 64) * column for place, column in enumerate(columns)),
            load=(state.load + data.demand[move.to]) % 5 - 2,
            time=state.time / 2 + data.times[move.to],
        )

    def dominance_rule(self):
        return Pareto(lower=("cost", "load"))


def tables(size, length):
    rng = np.random.default_rng(size)
    arrays = {
        "unit": rng.integers(length, size=size),
        "demand": rng.integers(9, size=(size, length)),
        "times": rng.normal(size=(size, length)),
        "capacity": rng.integers(4, size=length),
        "of_kind": rng.integers(9, size=(2, length)),
        "cube": rng.integers(9, size=(size, 2, length)),
        "square": rng.integers(9, size=(size, size)),
        "columns": rng.integers(length, size=(size, 3)),
    }
    return types.SimpleNamespace(k=length, **{name: torch.from_numpy(array) for name, array in arrays.items()})


def model_of(formula, length=3, size=SIZE):
    return Model(Vectors(np.ones((size, size)), formula, length), Score())


def rows(x):
    return torch.arange(len(x))


def assigned(x, y, i, move, data):
    first, second, fresh = x.clone(), y.clone(), torch.zeros(len(x), data.k, dtype=torch.int64)
    first[rows(x), i] = move.to
    first[:, 0] += 3
    second[rows(x), i] *= 2
    second[:, -1:] = 0.25
    fresh[rows(x), i] += move.to
    return first, second, fresh


def changed_through_views(x, y, i, move, data):
    copy, fresh, row = x.clone(), x.new_ones(len(x), data.k), data.demand[move.to]
    column, before = copy[:, 0], copy + 0
    column.mul_(i)
    fresh[:, -1].add_(move.to)
    row[:, 0] = i
    return copy, column, before, fresh, row, y.clone().clamp_(min=0), x.clone().zero_(), y.clone().copy_(x)


def scattered(x, y, i, move, data):
    at, several = i[:, None], data.columns[move.to]
    return (
        *(x.scatter(1, at, move.to[:, None]), y.scatter(1, at, 0.5), torch.scatter(x, -1, index=at, value=7)),
        *(x.scatter_add(1, several, several + 1), x.scatter_reduce(1, several, several - 1, "amax")),
        *(x.scatter(1, several, move.to[:, None] * torch.arange(3)), torch.zeros_like(x).scatter_(1, at, x)),
    )


FORMULAS = {
    "arithmetic": lambda x, y, i, move, d: (x + y, 2 - x, x * i[:, None], y / 3, x % 2, -x.abs(), y.exp(), x // 2),
    "comparisons": lambda x, y, i, move, d: (
        x <= d.capacity,
        d.capacity[None] > y,
        torch.arange(d.k) == i.unsqueeze(1),
    ),
    "limits": lambda x, y, i, move, d: (x.clamp(0, 1), x.clamp(max=d.capacity), y.maximum(x), torch.min(x, i[:, None])),
    "where": lambda x, y, i, move, d: (
        *(torch.where(move.via_depot[:, None], 0, x), y.where(x > 0, other=1.5), torch.where(x > y, d.capacity, y)),
        x.masked_fill(y > 0, 4),
    ),
    "rows of tables": lambda x, y, i, move, d: (
        *(x + d.demand[move.to], d.of_kind[move.kind] - y, d.times[move.to, :], d.demand.T[:, move.to].T),
        *(d.cube[move.to, move.kind], d.cube[move.to][:, 1], d.cube[move.to, :, i], d.cube[move.to, ..., -1]),
    ),
    "tables at vectors": lambda x, y, i, move, d: (
        *(d.unit[x], d.demand[x, torch.arange(d.k)], d.square[move.to[:, None], x], d.demand.index_select(0, i)),
        *(d.unit.gather(0, i), d.square[move.to][:, -1], d.demand[move.to[:, None], [0, -1]]),
    ),
    "columns": lambda x, y, i, move, d: (x[:, 0], y[..., -1], x[:, -2:], x[:, ::2], x[:, [-1, 0]], *y.unbind(1)),
    "own index": lambda x, y, i, move, d: (
        *(x.gather(1, i[:, None]).squeeze(1), y.take_along_dim(d.columns[move.to], 1), x[rows(x), i - d.k]),
        *(y[rows(x)[:, None], d.columns[move.to]], d.demand[move.to][rows(x), i], x[:, d.columns[1]]),
        *(d.capacity.expand(len(x), -1).gather(1, i[:, None]), one_hot(i, d.k), x.index_select(1, d.columns[2])),
    ),
    "scatter": scattered,
    "assignment": assigned,
    "views": changed_through_views,
    "joining": lambda x, y, i, move, d: (
        *(torch.stack([i, move.to], 1), torch.cat([y, x[:, :1]], dim=-1), torch.stack([i, x[:, 0]]).amax(0)),
        *(torch.stack([torch.ones_like(i), i], -1), x.flip(1), y.roll(1, 1), i[:, None].repeat(1, 2)),
        (x[:, :, None] * y[:, None, :]).flatten(1),
    ),
    "fills": lambda x, y, i, move, d: (
        *(torch.zeros_like(x), torch.full_like(y, 2.5), x.new_ones(len(x), 2), d.capacity.expand_as(x)),
        *(d.capacity.repeat(len(x), 1) + x, d.capacity.to(y) * y),
    ),
    "reductions": lambda x, y, i, move, d: (
        *((x > 0).all(1), x.any(dim=-1), (y > 0).sum(1), y.sum(1, keepdim=True), x.amax(1), y.amin(1), x.prod(1)),
        *(*x.max(1), torch.min(x, dim=1).indices, x.argmax(1), y.argmin(1), *x.cummax(1), y.cumsum(1)),
        *(d.cube[move.to].sum((1, 2)), d.cube[move.to].amin(1), d.cube[move.to].cumsum(2)),
    ),
    "composites": lambda x, y, i, move, d: (
        *(y.mean(1), y.logsumexp(1), x.count_nonzero(1), x @ d.capacity, x @ d.of_kind.T),
        torch.cat([x, i[:, None]], 1).diff(dim=1),
    ),
}


@pytest.mark.parametrize("length", [1, 2, 5])
@pytest.mark.parametrize("name", FORMULAS)
def test_unrolled_code_gives_torchs_values(name, length):
    model, rng, count = model_of(FORMULAS[name], length), np.random.default_rng(0), 25
    values = {
        entry: torch.from_numpy(rng.normal(size=count) if dtype.is_floating_point else rng.integers(-2, 3, count))
        for entry, dtype in model.dtypes.items()
    }
    to, way = torch.from_numpy(rng.integers(1, SIZE, count)), torch.from_numpy(rng.integers(2, size=count))
    _, after = model.advance(values, torch.zeros_like(to), None, Move(to, way == 1))
    advance = interpreted(model)
    for row in range(count):
        state = tuple(value.numpy()[row] for value in values.values())
        _, state, fault = advance(state, 0, int(to[row]), int(way[row]))
        assert not fault
        assert state == pytest.approx([value[row].item() for value in after.values()], rel=1e-7)


def test_the_compiler_takes_what_python_does():
    def formula(*arguments):
        return [
            term for name in ("where", "own index", "assignment", "reductions") for term in FORMULAS[name](*arguments)
        ]

    model, rng = model_of(formula), np.random.default_rng(1)
    actions = (2 * rng.permutation(np.arange(1, SIZE)) + rng.integers(2, size=SIZE - 1)).astype(np.int32)
    compiled, tensor = CompiledEngine(model).replay(actions)[1], TensorEngine(model).replay(actions)[1]
    assert compiled[0] == pytest.approx(tensor[0], rel=1e-9)


@pytest.mark.parametrize("name", FORMULAS)
def test_the_source_is_the_same_for_instances_of_any_size(name):
    assert len({lower(model_of(FORMULAS[name], size=size)).source for size in (8, 11, 40)}) == 1


@pytest.mark.parametrize(
    ("formula", "inside", "outside"),
    [
        (lambda x, y, i, move, d: [y.gather(1, x[:, :1])], [0, 2], [-1, 3]),
        (lambda x, y, i, move, d: [y.scatter(1, x[:, :1], 1.0)], [0, 2], [-1, 3]),
        (lambda x, y, i, move, d: [one_hot(x[:, 0], 3)], [0, 2], [-1, 3]),
        (lambda x, y, i, move, d: [y[rows(x), x[:, 0]]], [-3, 2], [-4, 3]),
        (lambda x, y, i, move, d: [d.of_kind[x[:, 0]]], [-2, 1], [-3, 2]),
    ],
)
def test_an_index_is_out_of_range_where_torch_says_so(formula, inside, outside):
    advance = interpreted(model_of(formula))
    faults = [advance((0.0, np.int64(index), 0, 0, 0.0, 0.0, 0.0), 0, 1, 0)[2] for index in inside + outside]
    assert faults == [False, False, True, True]


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        (lambda x, y, i, move, d: x - x.amax(0), "amax across rows"),
        (lambda x, y, i, move, d: x.flip(0), "across rows"),
        (lambda x, y, i, move, d: x - x[0], "across rows"),
        (lambda x, y, i, move, d: x[torch.zeros_like(i), i], "two computed indices"),
        (lambda x, y, i, move, d: x[i * 0], "across rows"),
        (lambda x, y, i, move, d: x + rows(x)[:, None], "place among them"),
        (lambda x, y, i, move, d: x[:, :2] * i, "across rows"),
        (lambda x, y, i, move, d: x.sort(1).values, "sort"),
        (lambda x, y, i, move, d: x[:, d.capacity >= 0], "indexing with a mask"),
        (lambda x, y, i, move, d: one_hot(i).sum(1), "num_classes"),
        (lambda x, y, i, move, d: relu(move.to, inplace=True), "changes the hook's input"),
        (lambda x, y, i, move, d: torch.add(x, 1, out=x.clone()), "writes into an argument"),
        (lambda x, y, i, move, d: move.to[:, None].mul_(1), "changes the hook's input"),
        (lambda x, y, i, move, d: d.unit[i] + d.unit.add_(1)[i], "changes a table after it was read"),
        (lambda x, y, i, move, d: y.view(torch.int64), "another dtype"),
        (
            lambda x, y, i, move, d: d.square[move.to].amin(1),
            "amin on a whole table or row with an entry for each node",
        ),
        (lambda x, y, i, move, d: d.square[move.to][:, 1:].sum(1), "each node"),
        (lambda x, y, i, move, d: (d.unit == i[:, None]).sum(1), "each node"),
        (lambda x, y, i, move, d: one_hot(move.to, SIZE), "each node"),
        (lambda x, y, i, move, d: move.to[:, None].expand(-1, SIZE).cumsum(1), "each node"),
    ],
)
def test_what_has_no_scalar_form_is_refused_with_the_reason(formula, reason):
    model = model_of(lambda *arguments: [formula(*arguments)])
    with pytest.raises(Unsupported, match=re.escape(reason)):
        lower(model)


@attrs.frozen(eq=False)
class Loaded(dpframe.Problem):
    """A limited fleet with loads in two units. ``formula`` gives the loads after a move."""

    formula: object
    via_depot = True

    def move_kinds(self):
        return [Kind("on"), Kind("van", begins_route=True, vehicles=3)]

    def state_variables(self):
        return {"load": (torch.int64, 2)}

    def initial_solution(self):
        return {"load": 0}

    def feasible_actions(self, state, move):
        home = self.distance[state.node, 0] + self.distance[0, move.to]
        cost = torch.where(move.kind == 1, home, self.distance[state.node, move.to])
        return Step(cost=cost, load=self.formula(state.load, tables(SIZE, 2).demand[move.to], move))

    def dominance_rule(self):
        return Pareto(lower=("cost", "load"))


@pytest.mark.parametrize(
    ("formula", "separable"),
    [
        (lambda load, demand, move: torch.where(move.via_depot[:, None], 0, load) + demand, True),
        (lambda load, demand, move: torch.where(move.kind[:, None] == 0, load.maximum(demand), demand), True),
        (lambda load, demand, move: torch.where(move.kind[:, None] > 0, load.maximum(demand), demand), False),
        (lambda load, demand, move: torch.stack([move.kind, move.to], 1), True),
        (lambda load, demand, move: torch.where(demand > 3, load, 0), False),
        (lambda load, demand, move: load.gather(1, demand % 2), False),
        (lambda load, demand, move: load.scatter(1, demand[:, :1] % 2, 1), False),
    ],
)
def test_separability_knows_the_kind_of_the_move_via_the_depot(formula, separable):
    source = lower(Model(Loaded(np.ones((SIZE, SIZE)), formula), Score())).source
    assert f"SEPARABLE = {separable}" in source


@pytest.mark.parametrize(("given", "dtype"), [([1, 2], torch.int64), ([0.1, 2], torch.float64)])
def test_a_policy_may_have_vectors_of_its_own(given, dtype):
    score = Score(
        variables={"seen": given},
        update=lambda state, move: {"seen": state.seen.flip(1) + move.to[:, None]},
        estimate=lambda state: state.seen[:, 0],
    )
    model = Model(Loaded(np.ones((SIZE, SIZE)), lambda load, demand, move: load), score)
    assert model.dtypes["seen[1]"] == dtype
    _, state, _ = interpreted(model)(tuple(value.numpy()[0] for value in model.start().values()), 0, 5, 1)
    after = dict(zip(model.dtypes, state, strict=True))
    assert (after["seen[0]"], after["seen[1]"]) == (given[1] + 5, given[0] + 5)


@pytest.mark.parametrize("setting", [lambda: torch.device("meta"), torch.inference_mode])
def test_the_callers_torch_settings_do_not_change_the_source(setting):
    model = model_of(FORMULAS["where"])
    with setting():
        source = lower(model).source
    assert source == lower(model).source


def test_the_problems_own_data_may_be_sparse():
    model = model_of(lambda x, y, i, move, d: [x + d.capacity.to_sparse().mul_(2).to_dense()])
    assert lower(model).source == lower(model_of(lambda x, y, i, move, d: [x + 2 * d.capacity])).source

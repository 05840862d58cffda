"""Small torch modules compile as loops, and compute what torch computes."""

import attrs
import numpy as np
import pytest
import torch
from torch import nn
from torch.nn import functional

import dpframe
from dpframe import Pareto, Score, Step
from dpframe.engines.base import ESTIMATE
from dpframe.engines.cpu import CompiledEngine
from dpframe.engines.tensor import TensorEngine
from dpframe.model.hooks import Model
from dpframe.tracing.lowering import lower
from dpframe.tracing.operations import Unsupported
from dpframe_cvrp import Cvrp
from oracles import generated

PROBLEM = generated(Cvrp, 17, 0)
ALONE = 2 * np.arange(1, PROBLEM.size, dtype=np.int32) + 1
"""The actions of a route for each stop."""
ACTIVATIONS = [
    *(nn.ReLU(), nn.ReLU(inplace=True), nn.ReLU6(), nn.LeakyReLU(0.2, inplace=True), nn.Hardtanh(-2, 0.5)),
    *(nn.ELU(0.5), nn.CELU(0.5), nn.SELU(), nn.GELU(), nn.GELU("tanh"), nn.SiLU(), nn.Mish(), nn.Tanh(), nn.Sigmoid()),
    *(nn.Softplus(), nn.Softplus(2, 3), nn.LogSigmoid(), nn.Softsign(), nn.Hardsigmoid(), nn.Hardswish()),
    *(nn.Softmax(1), nn.LogSoftmax(-1), nn.Dropout(0.5).eval(), nn.Identity()),
]


def features(state, dtype=torch.float32):
    left = state.visited.sum_unvisited(PROBLEM.demand[None], 0)
    return torch.stack([state.load / 30, state.node / 9 - 1, left / 50], dim=1).to(dtype)


def scored(estimate):
    return Model(PROBLEM, Score(cost=1.0, estimate=estimate))


def both_engines(estimate):
    model = scored(estimate)
    return [engine(model).replay(ALONE)[1][ESTIMATE, :-1] for engine in (CompiledEngine, TensorEngine)]


def perceptron(width, seed=0):
    torch.manual_seed(seed)
    hidden = [nn.Linear(width, width), nn.LayerNorm(width), nn.GELU()]
    return nn.Sequential(nn.Linear(3, width), nn.ReLU(), *hidden, nn.Linear(width, 1))


@pytest.mark.long
@pytest.mark.parametrize("width", [3, 24])
def test_every_activation_gives_torchs_value_whether_it_is_unrolled_or_a_loop(width, capfd):
    torch.manual_seed(0)
    spread = nn.Linear(3, width).double() if width > 3 else nn.Identity()
    weights = torch.randn(len(ACTIVATIONS), width, dtype=torch.float64)

    def estimate(state):
        x = spread(features(state, torch.float64)) * 3.0 ** (state.node[:, None] / 2 - 2).double()
        return sum(each(x.clone()) @ weight for each, weight in zip(ACTIVATIONS, weights, strict=True))

    compiled, tensor = both_engines(estimate)
    assert compiled == pytest.approx(tensor, rel=1e-7, abs=1e-7)
    assert capfd.readouterr().err == ""


class Tangle(nn.Module):
    """Its widths are no multiples of a vector instruction's, and one is the number of nodes."""

    def __init__(self):
        super().__init__()
        self.embedding, self.kinds = nn.Embedding(PROBLEM.size, 17), nn.Embedding(3, 5)
        self.encoder = nn.Sequential(nn.Linear(4, 70), nn.LayerNorm(70), nn.SiLU(inplace=True), nn.Linear(70, 17))
        self.first, self.gate = nn.Linear(3 + 17 + 10 + 40 + 50, 100), nn.Linear(100, 200, bias=False)
        self.norms = nn.Sequential(nn.RMSNorm(100), nn.BatchNorm1d(100), nn.PReLU(100), nn.LayerNorm(100, bias=False))
        self.head, self.matrix = nn.Linear(100, 3), nn.Parameter(torch.randn(100, 17))
        self.short, self.long = (nn.Parameter(torch.randn(PROBLEM.size, length)) for length in (4, 40))
        self.context = nn.Parameter(torch.randn(50))

    def forward(self, state):
        node, x = state.node, features(state, self.context.dtype)
        own = self.embedding(node) + self.encoder(self.short[node])
        kinds = self.kinds(torch.stack([node % 3, state.load.long() % 3], 1)).flatten(1)
        hidden = self.first(torch.cat([x, own, kinds, self.long[node] * x[:, :1], self.context.expand(len(x), -1)], 1))
        values, gates = self.gate(hidden.relu()).chunk(2, dim=1)
        hidden += values * gates.sigmoid()
        hidden = torch.where(hidden > 0.1, self.norms(hidden), hidden.pow(2).mean(1, keepdim=True))
        attention = functional.softmax(hidden @ self.matrix, dim=1)
        heads = self.head(hidden)
        return heads[:, 0] - heads.amin(1) + (attention * own).double().sum(1) + hidden.argmax(1) + own.logsumexp(1)


@pytest.mark.long
@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float32, 1e-5), (torch.float64, 1e-12)])
def test_a_tangle_of_modules_gives_torchs_value(dtype, tolerance, capfd):
    torch.manual_seed(0)
    network = Tangle().to(dtype).eval()
    with torch.no_grad():
        for values in (*network.norms.parameters(), *network.norms[1].buffers()):
            values.copy_(0.5 + torch.rand(values.shape))
    compiled, tensor = both_engines(network)
    assert compiled == pytest.approx(tensor, rel=tolerance, abs=tolerance)
    assert capfd.readouterr().err == ""


def source_of(network):
    return lower(scored(lambda state: network(features(state))[:, 0])).source


def test_the_code_follows_neither_the_weights_nor_grows_with_the_width():
    zeroed = perceptron(16)
    for values in zeroed.parameters():
        nn.init.zeros_(values)
    assert source_of(perceptron(16)) == source_of(perceptron(16, seed=1)) == source_of(zeroed)
    assert source_of(perceptron(256)).count("\n") == source_of(perceptron(16)).count("\n")


def test_layers_on_a_table_of_the_nodes_leave_only_a_look_up():
    table, encoder = torch.randn(PROBLEM.size, 3), perceptron(64)
    source = lower(scored(lambda state: encoder(table[state.node])[:, 0])).source
    assert "dense." not in source
    assert "lane" not in source


@pytest.mark.parametrize("length", [40, 2000])
def test_one_entry_of_a_long_row_is_read_without_a_loop(length):
    table = torch.randn(PROBLEM.size, length)
    assert "lane" not in lower(scored(lambda state: table[state.node][:, 7])).source


def test_rows_that_were_changed_after_their_look_up_are_not_taken_for_the_tables():
    table, layer = torch.randn(PROBLEM.size, 3), nn.Linear(3, 8)

    def estimate(state):
        rows = table[state.node]
        rows[:, 0] = state.load
        return layer(rows).sum(1)

    compiled, tensor = both_engines(estimate)
    assert compiled == pytest.approx(tensor, rel=1e-5, abs=1e-5)


@pytest.mark.long
def test_each_solve_sees_the_weights_of_its_moment_and_both_engines_find_the_same_routes():
    network, plans = perceptron(256), []
    score = Score(cost=1.0, estimate=lambda state: 1000 * network(features(state))[:, 0])
    for _ in range(2):
        compiled, tensor = (dpframe.solve(PROBLEM, policy=score, beam_size=5, engine=e) for e in ("compiled", "tensor"))
        assert compiled.routes == tensor.routes
        plans.append(compiled.routes)
        network[0].weight.data.neg_()
    assert plans[0] != plans[1]


@pytest.mark.parametrize(
    ("layer", "named"),
    [
        (nn.Dropout(0.5), r"dropout in training mode, which eval\(\) ends"),
        (nn.BatchNorm1d(3), "batch_norm in training"),
    ],
)
def test_a_module_in_training_mode_is_refused_by_name(layer, named):
    score = Score(cost=1.0, estimate=lambda state: layer(features(state))[:, 0])
    with pytest.raises(dpframe.InputError, match=named):
        dpframe.solve(PROBLEM, policy=score, beam_size=3, engine="compiled")


@pytest.mark.filterwarnings("ignore:.*torch.jit")
def test_torchscript_is_refused_and_not_taken_for_a_constant():
    scripted = torch.jit.trace(perceptron(4), torch.zeros(2, 3))
    with pytest.raises(Unsupported, match="TorchScript"):
        source_of(scripted)


@pytest.mark.parametrize(
    "layer", [lambda x: torch.native_dropout(x, 0.5, False)[0], lambda x: torch._C._nn.elu(x, 1.0, 2.0, 3.0)]
)
def test_torchs_inner_forms_of_a_layer_are_refused_and_not_mistaken(layer):
    with pytest.raises(Unsupported):
        source_of(layer)


def test_a_variance_may_name_its_default_correction():
    compiled, tensor = both_engines(lambda state: features(state).var(1, correction=None))
    assert compiled == pytest.approx(tensor, rel=1e-5)


def test_an_index_beyond_an_embedding_is_an_error_and_no_stray_read():
    embedding = nn.Embedding(5, 8)
    with pytest.raises(dpframe.PluginError, match="table of 5, got"):
        CompiledEngine(scored(lambda state: embedding(state.node).sum(1))).replay(ALONE)


@pytest.mark.long
def test_sums_over_the_unvisited_rank_alike_on_both_engines_even_beside_huge_terms():
    weights = torch.rand(3, PROBLEM.size, generator=torch.Generator().manual_seed(0), dtype=torch.float64)
    weights[1, 3], weights[2, 5] = 1e300, torch.inf

    def estimate(state):
        return sum(state.visited.sum_unvisited(weights, row).clamp(max=9) for row in range(3))

    score = Score(cost=1.0, estimate=estimate)
    compiled, tensor = (dpframe.solve(PROBLEM, policy=score, beam_size=7, engine=e) for e in ("compiled", "tensor"))
    assert compiled.routes == tensor.routes


@attrs.frozen(eq=False)
class Congested(dpframe.Problem):
    """Routes of limited duration, where a network says how much slower an arc is at the time of day."""

    network: nn.Module
    places: nn.Embedding
    via_depot = True
    shift = 4.0

    def travel(self, time, origin, target):
        inputs = torch.cat([time[:, None], self.places(origin) * self.places(target)], dim=1)
        return self.distance[origin, target] * (1 + self.network(inputs)[:, 0].sigmoid())

    def state_variables(self):
        return {"time": torch.float64}

    def initial_solution(self):
        return {"time": 0.0}

    def feasible_actions(self, state, move):
        time, origin = state.time.where(~move.via_depot, 0), state.node.where(~move.via_depot, 0)
        back = self.distance[state.node, 0].where(move.via_depot, 0)
        time = time + self.travel(time, origin, move.to)
        return Step(
            cost=back + self.distance[origin, move.to], feasible=(time <= self.shift) | (move.to == 0), time=time
        )

    def dominance_rule(self):
        return Pareto(lower=("cost", "time"))

    @torch.no_grad()
    def check(self, routes):
        for route in map(torch.tensor, routes):
            time = torch.zeros(1, dtype=torch.float64)
            for origin, target in zip(route[:-2, None], route[1:-1, None], strict=True):
                time = time + self.travel(time, origin, target)
            if time > self.shift + 1e-9:
                raise dpframe.InvalidSolution("a route is too long")
        return sum(float(self.distance[route[:-1], route[1:]].sum()) for route in routes)


def congested():
    torch.manual_seed(0)
    network = nn.Sequential(nn.Linear(9, 32), nn.Tanh(), nn.Linear(32, 1)).double()
    return Congested(generated(Cvrp, 40, 0).distance, network, nn.Embedding(40, 8).double())


@pytest.mark.long
def test_a_learned_travel_time_compiles_for_passes_and_for_local_search():
    problem = congested()
    compiled, tensor = (dpframe.solve(problem, policy="cost", beam_size=5, engine=e) for e in ("compiled", "tensor"))
    assert compiled.routes == tensor.routes
    assert len(compiled.routes) > 1
    assert dpframe.solve(problem, policy="cost", beam_size=5, rounds=20, engine="compiled").cost < compiled.cost


@pytest.mark.long
def test_a_policy_that_does_not_compile_leaves_all_but_the_passes_compiled(monkeypatch):
    runs = set()

    def watch(engine):
        def watched(self, layout, *arguments, run=engine.run, **options):
            runs.add((engine.name, "pass" if layout.steps == problem.size - 1 else "part"))
            return run(self, layout, *arguments, **options)

        monkeypatch.setattr(engine, "run", watched)

    watch(TensorEngine)
    watch(CompiledEngine)
    problem = congested()
    score = Score(cost=1.0, estimate=lambda state: torch.erf(state.cost))
    result = dpframe.solve(problem, policy=score, rounds=150, beam_size=4, threads=1)
    assert {("tensor", "pass"), ("compiled", "part")} <= runs
    assert ("tensor", "part") not in runs
    assert [notice for notice in result.notices if "tensor engine" in notice] == [
        "the compiled engine cannot run congested with policy custom: erf; "
        "using the tensor engine, which is much slower, for those passes alone"
    ]

import shutil
import subprocess
import sys

import attrs
import numpy as np
import pytest
import torch

import dpframe
from dpframe.runtime.budget import Budget, Ended
from dpframe.runtime.solve_thread import SolveThread
from dpframe_cvrp import Cvrp
from dpframe_gcn import Gcn, provider
from dpframe_gcn.inputs.graph import Batch, Graph
from dpframe_gcn.inputs.neighbours import nearest
from dpframe_gcn.network import fused
from dpframe_gcn.network.gathers import at_targets, swap_halves
from dpframe_gcn.network.layers import Inputs, Network, pass_arcs
from dpframe_gcn.settings import Shape
from dpframe_tsp import Tsp

CPU = torch.device("cpu")


def points(size):
    return np.random.default_rng(size).random((size, 2))


def distances(places):
    return np.linalg.norm(places[:, None] - places, axis=-1)


def tsp(places):
    return Tsp(distances(places), coordinates=places)


def cvrp(places):
    demand = np.arange(len(places)) % 7 + 1
    demand[0] = 0
    return Cvrp.from_instance(dpframe.Instance(distances(places), coordinates=places, demand=demand, capacity=20))


@pytest.fixture(params=[tsp, cvrp])
def heat_of(request):
    model = Gcn().with_checkpoint(request.getfixturevalue(f"{request.param.__name__}_model"))
    return lambda places: model(request.param(places))


@pytest.mark.parametrize("scale", [1e-3, 1e5])
def test_moving_rotating_and_scaling_leave_the_heatmap_alone(heat_of, scale):
    turn = np.array([[0.6, -0.8], [0.8, 0.6]])
    heat = heat_of(points(30))
    assert heat.std() > 0.01
    np.testing.assert_allclose(heat_of((points(30) @ turn + [7, -3]) * scale), heat, atol=1e-4)


@pytest.mark.parametrize(
    "places",
    [points(2), points(3), np.zeros((9, 2)), points(4).repeat(8, axis=0), np.vstack([points(9), points(8) + 1e9])],
    ids=["two nodes", "three nodes", "one place", "duplicates", "distant clusters"],
)
def test_degenerate_instances_get_probabilities(heat_of, places):
    heat = heat_of(places)
    assert heat.shape == (len(places), len(places))
    assert heat.dtype == np.float32
    assert 0 == heat.diagonal().max() == heat.min() < heat.max() <= 1


def test_the_default_device_does_not_matter(tsp_model, tmp_path):
    problem, unseen = tsp(points(20)), shutil.copy(tsp_model, tmp_path)
    with torch.device("meta"):
        heat = Gcn().with_checkpoint(unseen)(problem)
    assert np.array_equal(heat, Gcn(tsp_model)(problem))


def test_the_thread_count_changes_no_bit_and_is_restored(tsp_model):
    problem, heats = tsp(points(600)), []
    for count in (1, 2):
        with dpframe.torch_threads(count):
            heats.append(Gcn(tsp_model)(problem))
            assert torch.get_num_threads() == count
    assert np.array_equal(*heats)
    assert 600 * 6 <= np.count_nonzero(heats[0]) <= 600 * 12


def test_forbidden_arcs_get_no_heat(tsp_model):
    distance = distances(points(6))
    distance[1, 2:] = distance[3, 0] = np.inf
    heat = Gcn(tsp_model)(Tsp(distance))
    assert np.array_equal(heat > 0, np.isfinite(distance) & (distance > 0))


def test_every_customer_has_heat_to_and_from_the_depot(cvrp_model):
    heat = Gcn(cvrp_model)(cvrp(points(40)))
    assert heat[0, 1:].min() > 0
    assert heat[1:, 0].min() > 0


def test_a_time_limit_ends_the_heatmap(tsp_model):
    budget = Budget(0)
    with budget.enforced(), pytest.raises(Ended):
        SolveThread(budget).run(lambda: Gcn(tsp_model)(tsp(points(10))), threads=1)


def test_a_shipped_model_needs_the_right_problem_and_coordinates(tsp_model, monkeypatch):
    monkeypatch.setattr(provider, "MODELS", tsp_model.parent)
    assert np.array_equal(Gcn()(tsp(points(9))), Gcn(tsp_model)(Tsp(distances(points(9)))))
    with pytest.raises(dpframe.NoHeatmap, match="with coordinates"):
        Gcn()(Tsp(distances(points(9))))
    with pytest.raises(dpframe.NoHeatmap, match="no model is shipped for cvrp"):
        Gcn()(cvrp(points(9)))


def test_neighbours_are_the_nearest_with_ties_by_index_across_row_blocks():
    distance = np.random.default_rng(0).integers(0, 90, (700, 700))
    expected = np.argsort(distance + 1000 * np.eye(700), axis=1, kind="stable")[:, :9]
    assert np.array_equal(nearest(Tsp(distance), 9), expected)


def test_the_radial_discount_prefers_a_neighbour_in_line_with_the_depot():
    problem = cvrp(np.array([[0.0, 0], [10, 0], [10, 2], [13, 0]]))
    assert nearest(problem, 2)[1].tolist() == [0, 2]
    assert nearest(problem, 2, 0.6)[1].tolist() == [0, 3]


@pytest.mark.parametrize(
    ("nodes", "message"), [(np.zeros(5), r"shapes \(5, f\)"), (np.full((5, 1), np.nan), "finite numbers")]
)
def test_faulty_features_are_blamed_on_their_plugin(nodes, message):
    @attrs.frozen(eq=False)
    class Faulty(Tsp):
        def features(self, neighbours):
            return nodes, np.zeros((*neighbours.shape, 0))

    with pytest.raises(dpframe.PluginError, match=f"faulty.features must return {message}"):
        Graph.of(Faulty(distances(points(5))), Shape())


def test_the_gathers_have_exact_gradients():
    links = Batch.of([Graph.of(tsp(points(size)), Shape(neighbours=3)) for size in (5, 7)], CPU).links
    nodes, edges = (torch.rand(*shape, dtype=torch.float64, requires_grad=True) for shape in ((12, 2), (12, 3, 2)))
    assert torch.autograd.gradcheck(lambda rows: at_targets(rows, links), nodes)
    assert torch.autograd.gradcheck(lambda rows: swap_halves(rows, links), edges)


@pytest.mark.parametrize(("width", "spread"), [(2, 1.0), (12, 1.0), (32, 30.0)])
def test_our_own_loops_give_the_values_and_gradients_of_torchs_operations(width, spread):
    links = Batch.of([Graph.of(tsp(points(size)), Shape(neighbours=3)) for size in (5, 7)], CPU).links
    chance, outcomes = torch.Generator().manual_seed(0), []
    shapes = (12, 3, width), (width, width), (12, 3 * width), (12, 3, width), (12, width), (12, width)
    tensors = [torch.randn(shape, generator=chance) for shape in shapes]
    given = [tensor.requires_grad_() for tensor in (tensors[0], tensors[1] / width, spread * tensors[2])]
    for function in (fused.pass_arcs, pass_arcs):
        outputs = function(*given, links, 0.3)
        outcomes.append([*outputs, *torch.autograd.grad(outputs, given, tensors[3:])])
    torch.testing.assert_close(*outcomes, rtol=1e-4, atol=2e-5 * spread)


def test_instances_in_a_batch_do_not_affect_each_other():
    shape = Shape(layers=3, neighbours=5)
    graphs = [Graph.of(tsp(points(size)), shape) for size in (8, 15)]
    network = Network(shape, Inputs("tsp", *graphs[0].inputs))
    apart = torch.cat([network(Batch.of([graph], CPU)) for graph in graphs])
    torch.testing.assert_close(network(Batch.of(graphs, CPU)), apart)
    torch.testing.assert_close(network(Batch.of([*graphs, graphs[0].blank(4)], CPU))[:-4], apart)


def test_the_papers_dense_shape_runs():
    shape = Shape(layers=30, width=300, edge_width=300, neighbours=0)
    graph = Graph.of(cvrp(points(8)), shape)
    with torch.no_grad():
        logits = Network(shape, Inputs("cvrp", *graph.inputs))(Batch.of([graph], CPU))
    assert logits.shape == (8, 7, 2)
    assert logits.abs().max() < 20


def test_importing_the_plugin_and_its_command_does_not_import_torch():
    code = "import sys, dpframe_gcn.command; sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0

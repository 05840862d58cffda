"""From a problem and a checkpoint to a heatmap and corrections of the score."""

import functools
from pathlib import Path

import attrs
import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

import dpframe
from dpframe_gcn.inference.suitability import borrowed_loads, fitting_names, has_other_state, has_routes
from dpframe_gcn.inputs.graph import Batch, Graph
from dpframe_gcn.inputs.neighbours import Array
from dpframe_gcn.network import checkpoint
from dpframe_gcn.network.layers import Network

Prediction = tuple[NDArray[np.float32], dpframe.Corrections | None]


def predict(problem: dpframe.Problem, path: Path, *, shipped: bool = False, corrected: bool = False) -> Prediction:
    """(n, n) probabilities, and corrections if they are wanted and the model has them.

    They come from one CPU thread, so the thread count cannot change a search's result.
    """
    status = path.stat() if path.is_file() else None
    network = _cached(path, status and (status.st_ino, status.st_mtime_ns, status.st_size))
    model = network.inputs.problem
    loads = borrowed_loads(problem, model)
    if network.shape.general and not has_routes(problem):
        raise dpframe.InputError(f"the checkpoint is for problems with routes and distances, not {problem.name}", path)
    if loads is None:
        checkpoint.check_problem(network, fitting_names(problem), path)
    graph = Graph.of(problem, network.shape, loads)
    if shipped and model != problem.name and graph.inputs != attrs.astuple(network.inputs)[1:]:
        raise dpframe.NoHeatmap(f"the shipped {model} model takes other inputs than {problem.name} gives")
    checkpoint.check_inputs(network, graph, path)
    with dpframe.torch_threads(1), torch.inference_mode(), torch.autocast("cpu", enabled=False):
        batch = Batch.of([graph], torch.device("cpu"))
        activations = network.read(batch)
        heat = heatmap_of(problem, graph, activations.logits)
        if not corrected or network.corrector is None or (loads is not None and has_other_state(problem)):
            return heat, None
        return heat, corrections_of(problem, graph, *network.corrector(activations, batch.links))


@functools.lru_cache(maxsize=8)
def _cached(path: Path, stamp: object) -> Network:
    """The ``stamp`` changes when the file does."""
    return checkpoint.load(path)


def heatmap_of(problem: dpframe.Problem, graph: Graph, logits: Tensor) -> NDArray[np.float32]:
    chances, distance = logits.sigmoid().numpy(), problem.distance.numpy(force=True)
    origin, target = np.arange(problem.size)[:, None], graph.neighbours
    heat = np.zeros(distance.shape, np.float32)
    # Where the graph has both i -> j and j -> i, the later write, an arc's opinion of itself, stands.
    heat[target, origin] = chances[..., 1] * np.isfinite(distance[target, origin])
    heat[origin, target] = chances[..., 0] * np.isfinite(distance[origin, target])
    return heat


def corrections_of(problem: dpframe.Problem, graph: Graph, prices: Tensor, arcs: Tensor) -> dpframe.Corrections:
    """From a corrector's outputs. Each arc of the graph is listed, and then each one's reverse."""
    origins, targets = np.arange(problem.size).repeat(graph.neighbours.shape[1]), graph.neighbours.ravel()
    forward, backward, potential = arcs.detach().numpy().reshape(-1, 3).T * _shares(graph)
    return dpframe.Corrections(
        prices=prices.detach().numpy(),
        origins=np.concatenate([origins, targets]),
        targets=np.concatenate([targets, origins]),
        heat=np.concatenate([forward, forward if problem.symmetric else backward]),
        potential=np.concatenate([potential, np.zeros_like(potential)]),
    )


def output_gradients(problem: dpframe.Problem, graph: Graph, gradient: dpframe.Corrections) -> tuple[Tensor, Tensor]:
    """The gradient for the outputs that ``corrections_of`` was given."""
    (forward, backward), potential = gradient.heat.reshape(2, -1), gradient.potential.reshape(2, -1)[0]
    columns = [forward + backward, 0 * backward] if problem.symmetric else [forward, backward]
    arcs = (np.array([*columns, potential]) * _shares(graph)).T.reshape(*graph.neighbours.shape, 3)
    return torch.tensor(gradient.prices, dtype=torch.float32), torch.tensor(arcs, dtype=torch.float32)


def _shares(graph: Graph) -> Array:
    """An arc and its reverse have half a say each, where the graph has both."""
    return np.where(graph.reverse.ravel() == np.arange(graph.reverse.size), 1.0, 0.5)

"""A network's outputs, as the search takes them."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

import dpframe
from dpframe_gcn.inputs.graph import Graph
from dpframe_gcn.inputs.neighbours import Array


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

"""From a problem and a checkpoint to a heatmap."""

import functools
from pathlib import Path

import attrs
import numpy as np
import torch
from numpy.typing import NDArray

import dpframe
from dpframe_gcn.inference.outputs import corrections_of, heatmap_of
from dpframe_gcn.inference.suitability import borrowed_loads, fitting_names, has_other_state, has_routes
from dpframe_gcn.inputs.graph import Batch, Graph
from dpframe_gcn.network import checkpoint
from dpframe_gcn.network.layers import Network

Prediction = tuple[NDArray[np.float32], dpframe.Corrections | None]


def predict(problem: dpframe.Problem, path: Path, *, shipped: bool = False, corrected: bool = False) -> Prediction:
    """(n, n) probabilities, and corrections if they are wanted and the model has them.

    They come from one CPU thread, so the thread count cannot change a search's result.
    """
    network = _cached(path, _stamp(path))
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
    return checkpoint.load(path)


def _stamp(path: Path) -> object:
    """A value that changes when the file does."""
    try:
        status = path.stat()
    except OSError:
        return None  # loading says what is wrong
    return status.st_ino, status.st_mtime_ns, status.st_size

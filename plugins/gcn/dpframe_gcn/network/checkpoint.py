"""Trained networks on disk: float32 weights in a safetensors file, whose metadata key ``dpframe-gcn`` holds JSON.

kind, version             "checkpoint", and 3 if it is general, else 2 if it has a corrector, else 1
heat                      how the output is calibrated
problem                   the plugin's name, or "routes" for a general model
node_inputs, edge_inputs  the number of inputs for each node and arc
shape                     the fields of ``Shape``; ``general`` only if it is true
corrector                 the shape of the layers that correct the score, if there are any
training                  the learning options, instance counts, best epoch, validation loss and seconds
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import torch

import dpframe
from dpframe_gcn.inputs.graph import Graph
from dpframe_gcn.network import storage
from dpframe_gcn.network.layers import Inputs, Network
from dpframe_gcn.settings import Shape

HEAT = "probability"
"""How a network's output is calibrated. The first checkpoints do not say so."""
WITH_CORRECTOR, GENERAL = 2, 3
"""The format versions that such checkpoints need."""


def save(path: Path, network: Network, training: Mapping[str, Any]) -> None:
    header = {**attrs.asdict(network.inputs), "shape": _fields(network.shape), "training": training}
    if network.corrector is not None:
        header |= {"version": WITH_CORRECTOR, "corrector": _fields(network.corrector.shape)}
    if network.shape.general:
        header["version"] = GENERAL
    storage.write(path, "checkpoint", network.state_dict(), header | {"heat": HEAT})


def _fields(shape: Shape) -> dict[str, Any]:
    """The earlier versions have no ``general``."""
    return attrs.asdict(shape, filter=lambda field, value: field.name != "general" or value)


def load(path: Path) -> Network:
    """The network, on the CPU."""
    weights, header = storage.read(path, "checkpoint")
    if header.get("heat", HEAT) != HEAT:
        raise dpframe.InputError(f"expected the checkpoint's heat to be a {HEAT}, got {header['heat']!r:.40}", path)
    try:
        shape, corrector = Shape(**header["shape"]), Shape(**header["corrector"]) if "corrector" in header else None
        if max(shape.layers, (corrector or shape).layers) > len(weights):
            raise ValueError("more layers than tensors")
        # On `meta`, a damaged shape allocates nothing and no random numbers are drawn.
        with torch.device("meta"):
            network = Network(shape, Inputs(*(header[name] for name in attrs.fields_dict(Inputs))), corrector)
        network.load_state_dict({name: weight.float() for name, weight in weights.items()}, assign=True)
    except (KeyError, TypeError, ValueError, RuntimeError) as error:
        raise dpframe.InputError("the checkpoint is damaged: its weights do not match its header", path) from error
    if not all(weight.isfinite().all() for weight in network.parameters()):
        raise dpframe.InputError("the checkpoint is damaged: some weights are NaN or inf", path)
    return network


def check_problem(network: Network, names: Sequence[str], path: Path) -> None:
    """``names`` are the problem's own, and then those of others whose models suit it."""
    if not network.shape.general and network.inputs.problem not in names:
        raise dpframe.InputError(f"the checkpoint was trained for {network.inputs.problem}, not for {names[0]}", path)


def check_inputs(network: Network, graph: Graph, path: Path) -> None:
    problem, nodes, edges = attrs.astuple(network.inputs)
    if graph.inputs != (nodes, edges):
        raise dpframe.InputError(
            f"the checkpoint takes {nodes} inputs a node and {edges} an arc, but {problem} now gives "
            f"{graph.inputs[0]} and {graph.inputs[1]}; train it again",
            path,
        )

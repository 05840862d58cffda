"""The residual gated graph ConvNet of Joshi et al., on k neighbours a node."""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import attrs
import torch
from torch import Tensor, nn
from torch.nn import functional

import dpframe
from dpframe_gcn.inputs.graph import Batch, Links
from dpframe_gcn.network.gathers import at_targets, swap_halves
from dpframe_gcn.settings import Shape

PassArcs = Callable[[Tensor, Tensor, Tensor, Links, float], tuple[Tensor, ...]]


@attrs.frozen
class Inputs:
    """What a network was made for."""

    problem: str
    node_inputs: int
    edge_inputs: int


def pass_arcs(edges: Tensor, weight: Tensor, ends: Tensor, links: Links, damping: float) -> tuple[Tensor, ...]:
    """The new arcs, and for each node the sums of the gated messages and of the gates."""
    origin, target, message = ends.chunk(3, dim=1)
    update = functional.linear(swap_halves(edges, links), weight) + origin[:, None]
    update = update + at_targets(target.contiguous(), links)
    gate = update.sigmoid()
    heard = (gate * at_targets(message.contiguous(), links)).sum(1)
    return torch.addcmul(edges, update, gate, value=damping), heard, gate.sum(1)


class Layer(nn.Module):
    """Updates each arc from its ends and its reverse, then each node from its gated neighbours and the whole graph.

    Only nodes are normalised, each on its own. Arcs are k times as many, and a damped update keeps them in range.
    """

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        width, edge_width = shape.width, shape.edge_width
        self.damping = shape.layers**-0.5
        self.pass_arcs: PassArcs = pass_arcs
        self.norm = nn.LayerNorm(width)
        self.ends = nn.Linear(width, 3 * edge_width)
        self.edge = nn.Linear(edge_width, edge_width, bias=False)
        self.context = nn.Linear(width, width, bias=False)
        self.mix = nn.Linear(width + 2 * edge_width, width)
        self.node = nn.Linear(width, width, bias=False)

    def forward(self, nodes: Tensor, edges: Tensor, links: Links) -> tuple[Tensor, Tensor]:
        """(n, width) and (n, k, edge_width), in and out."""
        normal = self.norm(nodes)
        edges, heard, opening = self.pass_arcs(edges, self.edge.weight, self.ends(normal), links, self.damping)
        opening = opening + 1
        means = torch.zeros_like(normal).index_add(0, links.owner, normal * links.share)
        hidden = self.mix(torch.cat([normal, 2 * (heard / opening), opening.log() - 2], 1))
        hidden = hidden + self.context(means.index_select(0, links.owner))
        return nodes + self.node(hidden.relu()), edges


class Activations(NamedTuple):
    """What a network makes of a batch."""

    logits: Tensor
    """(n, k, 2): for each arc i -> j of the graph, those of i -> j and of j -> i being in the solution."""
    nodes: Tensor
    edges: Tensor
    """The channels after the last layer."""


class Network(nn.Module):
    def __init__(self, shape: Shape, inputs: Inputs, corrector: Shape | None = None) -> None:
        super().__init__()
        self.shape, self.inputs = shape, inputs
        edge_width = shape.edge_width
        self.embed_nodes = nn.Linear(inputs.node_inputs, shape.width)
        self.embed_edges = _perceptron(inputs.edge_inputs, 2 * edge_width, edge_width)
        self.layers = nn.ModuleList(Layer(shape) for _ in range(shape.layers))
        self.head = _perceptron(edge_width, edge_width, 4)
        self.corrector = None if corrector is None else Corrector(corrector, shape)

    def pass_arcs_by(self, function: PassArcs) -> None:
        for layer in self.layers:
            cast(Layer, layer).pass_arcs = function

    def forward(self, batch: Batch) -> Tensor:
        return self.read(batch).logits

    def read(self, batch: Batch) -> Activations:
        # Under autocast the nodes keep full precision, which costs little.
        nodes, edges = self.embed_nodes(batch.nodes).float(), self.embed_edges(batch.edges)
        for layer in self.layers:
            dpframe.check_deadline()
            nodes, edges = layer(nodes, edges, batch.links)
        votes = swap_halves(self.head(edges), batch.links)
        # An arc and its reverse pool their votes. Most arcs are in no solution, so the logits start low.
        return Activations(votes[..., :2] + votes[..., 2:] - 2, nodes, edges)


class Corrector(nn.Module):
    """A few more layers, which turn a network's activations into corrections of the score. At first these are all 0."""

    def __init__(self, shape: Shape, under: Shape) -> None:
        super().__init__()
        self.shape = shape
        self.embed_nodes = nn.Linear(under.width + 6, shape.width)
        self.embed_edges = nn.Linear(under.edge_width + 6, shape.edge_width)
        self.layers = nn.ModuleList(Layer(shape) for _ in range(shape.layers))
        # The same change to all prices would change no rank, so they have no bias.
        self.prices = _perceptron(shape.width, shape.width, 1, bias=False)
        self.arcs = _perceptron(shape.edge_width, shape.edge_width, 3)
        for head in (self.prices, self.arcs):
            for weight in head[-1].parameters():
                nn.init.zeros_(weight)

    def forward(self, activations: Activations, links: Links) -> tuple[Tensor, Tensor]:
        """(n,) for the prices, and (n, k, 3) for the heat of i -> j, that of j -> i, and their potential."""
        chances = activations.logits.sigmoid()
        roots, warmth = chances.sqrt(), functional.logsigmoid(activations.logits).mul(0.2).exp()
        of_nodes = [
            _normal(activations.nodes),
            4 * roots.amax(1) - 3,
            roots.sum(1) - 3,
            2 * chances.square().sum(1) - 2,
        ]
        nodes = self.embed_nodes(torch.cat(of_nodes, -1))
        edges = self.embed_edges(
            torch.cat([_normal(activations.edges), 4 * chances, 4 * roots - 1, 4 * warmth - 2], -1)
        )
        for layer in self.layers:
            dpframe.check_deadline()
            nodes, edges = layer(nodes, edges, links)
        arcs = self.arcs(edges)
        # Cold arcs stay much as they are, like those outside the graph. The potential's logarithm stays below 1.
        heat, potential = arcs[..., :2] * warmth, 1 - functional.softplus(math.log(math.e - 1) - arcs[..., 2:])
        return self.prices(_normal(nodes))[:, 0], torch.cat([heat, potential], -1)


def _normal(channels: Tensor) -> Tensor:
    return functional.layer_norm(channels.float(), channels.shape[-1:])


def _perceptron(inputs: int, hidden: int, outputs: int, *, bias: bool = True) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs, bias=bias))

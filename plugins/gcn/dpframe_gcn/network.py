"""The residual gated graph ConvNet of Joshi et al., on k neighbours a node."""

from __future__ import annotations

import attrs
import torch
from torch import Tensor, nn

import dpframe
from dpframe_gcn.gathers import at_targets, swap_halves
from dpframe_gcn.graph import Batch, Links
from dpframe_gcn.settings import Shape


@attrs.frozen
class Inputs:
    """What a network was made for."""

    problem: str
    node_inputs: int
    edge_inputs: int


class Layer(nn.Module):
    """Updates each arc from its ends and its reverse, then each node from its gated neighbours and the whole graph.

    Only nodes are normalised, each on its own. Arcs are k times as many, and a damped update keeps them in range.
    """

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        width, edge_width = shape.width, shape.edge_width
        self.damping = shape.layers**-0.5
        self.norm = nn.LayerNorm(width)
        self.ends = nn.Linear(width, 3 * edge_width)
        self.edge = nn.Linear(edge_width, edge_width, bias=False)
        self.context = nn.Linear(width, width, bias=False)
        self.mix = nn.Linear(width + 2 * edge_width, width)
        self.node = nn.Linear(width, width, bias=False)

    def forward(self, nodes: Tensor, edges: Tensor, links: Links) -> tuple[Tensor, Tensor]:
        """(n, width) and (n, k, edge_width), in and out."""
        normal = self.norm(nodes)
        origin, target, message = self.ends(normal).chunk(3, dim=1)
        update = self.edge(swap_halves(edges, links)) + origin[:, None] + at_targets(target.contiguous(), links)
        gate = update.sigmoid()
        opening = gate.sum(1) + 1
        heard = (gate * at_targets(message.contiguous(), links)).sum(1) / opening
        means = torch.zeros_like(normal).index_add(0, links.owner, normal * links.share)
        hidden = self.mix(torch.cat([normal, 2 * heard, opening.log() - 2], 1))
        hidden = hidden + self.context(means.index_select(0, links.owner))
        return nodes + self.node(hidden.relu()), torch.addcmul(edges, update, gate, value=self.damping)


class Network(nn.Module):
    def __init__(self, shape: Shape, inputs: Inputs) -> None:
        super().__init__()
        self.shape, self.inputs = shape, inputs
        edge_width = shape.edge_width
        self.embed_nodes = nn.Linear(inputs.node_inputs, shape.width)
        self.embed_edges = _perceptron(inputs.edge_inputs, 2 * edge_width, edge_width)
        self.layers = nn.ModuleList(Layer(shape) for _ in range(shape.layers))
        self.head = _perceptron(edge_width, edge_width, 4)

    def forward(self, batch: Batch) -> Tensor:
        """(n, k, 2): for each arc i -> j of the graph, the logits of i -> j and of j -> i being in the solution."""
        # Under autocast the nodes keep full precision, which costs little.
        nodes, edges = self.embed_nodes(batch.nodes).float(), self.embed_edges(batch.edges)
        for layer in self.layers:
            dpframe.check_deadline()
            nodes, edges = layer(nodes, edges, batch.links)
        votes = swap_halves(self.head(edges), batch.links)
        # An arc and its reverse pool their votes. Most arcs are in no solution, so the logits start low.
        return votes[..., :2] + votes[..., 2:] - 2


def _perceptron(inputs: int, hidden: int, outputs: int) -> nn.Module:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))

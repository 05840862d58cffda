"""A problem as the network sees it, and batches of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
import torch
from torch import Tensor

import dpframe
from dpframe_gcn.inputs.geometry import describe
from dpframe_gcn.inputs.neighbours import Array, nearest, reverse_arcs
from dpframe_gcn.settings import Shape


@attrs.frozen(eq=False)
class Graph:
    nodes: Array
    """(n, f) inputs."""
    edges: Array
    """(n, k, e) inputs."""
    neighbours: Array
    """(n, k): the node that each arc leads to."""
    reverse: Array
    """(n, k): the flat position of each arc's reverse, or its own."""

    @classmethod
    def of(cls, problem: dpframe.Problem, shape: Shape, loads: dpframe.Loads | None = None) -> Graph:
        """The graph for a network of ``shape``, with geometry and the features of ``loads`` or the problem."""
        neighbours = nearest(problem, shape.neighbours, shape.radial_discount, either_way=shape.general)
        reverse = reverse_arcs(neighbours)
        nodes, edges = describe(problem, neighbours, reverse)
        features = dpframe.route_features if shape.general else loads.features if loads else _own_features
        own_nodes, own_edges = features(problem, neighbours)
        if isinstance(problem, dpframe.Sequencing) and not own_nodes.size + own_edges.size:
            raise dpframe.InputError(
                f"{problem.name} has no distances, so a network needs its features() to learn from"
            )
        return cls(np.concatenate([nodes, own_nodes], -1), np.concatenate([edges, own_edges], -1), neighbours, reverse)

    def blank(self, size: int) -> Graph:
        """One of ``size`` nodes that says nothing, and can share a batch with this."""
        nodes, edges, neighbours = (
            np.zeros((size, *part.shape[1:]), part.dtype) for part in (self.nodes, self.edges, self.neighbours)
        )
        return Graph(nodes, edges, neighbours, np.arange(neighbours.size).reshape(neighbours.shape))

    @property
    def inputs(self) -> tuple[int, int]:
        """How many inputs each node and each arc has."""
        return self.nodes.shape[-1], self.edges.shape[-1]


def _own_features(problem: dpframe.Problem, neighbours: Array) -> tuple[Array, Array]:
    nodes, edges = (np.asarray(part, np.float32) for part in problem.features(neighbours))
    size, count = neighbours.shape
    if nodes.shape[:-1] != (size,) or edges.shape[:-1] != (size, count):
        raise dpframe.PluginError(
            f"{problem.name}.features must return shapes ({size}, f) and ({size}, {count}, e), "
            f"got {nodes.shape} and {edges.shape}"
        )
    if not (np.isfinite(nodes).all() and np.isfinite(edges).all()):
        raise dpframe.PluginError(f"{problem.name}.features must return finite numbers, got NaN or inf")
    return nodes, edges


class Links(NamedTuple):
    """The structure of g graphs laid side by side: n nodes and m = n * k arcs in all."""

    target: Tensor
    """(m,): the node that each arc leads to."""
    by_target: Tensor
    """(m,): the arcs, sorted by target."""
    offsets: Tensor
    """(n,): where each node's incoming arcs start in ``by_target``."""
    swap: Tensor
    """(2m,): a permutation of half-arcs that keeps each first half and takes the second from the reverse arc."""
    owner: Tensor
    """(n,): the graph that each node belongs to."""
    share: Tensor
    """(n, 1): one over the size of that graph."""


class Batch(NamedTuple):
    nodes: Tensor
    edges: Tensor
    links: Links

    @classmethod
    def of(cls, graphs: Sequence[Graph], device: torch.device) -> Batch:
        """Join graphs of any sizes that have the same number of neighbours."""
        sizes = np.array([len(graph.nodes) for graph in graphs])
        count = graphs[0].neighbours.shape[1]
        placed = list(zip(graphs, np.cumsum(sizes) - sizes, strict=True))
        target = np.concatenate([graph.neighbours.ravel() + start for graph, start in placed])
        reverse = np.concatenate([graph.reverse.ravel() + start * count for graph, start in placed])
        incoming = np.bincount(target, minlength=sizes.sum())
        owner = np.repeat(np.arange(len(graphs)), sizes)

        def tensor(array: Array, dtype: torch.dtype = torch.int64) -> Tensor:
            return torch.from_numpy(array).to(device, dtype)

        return cls(
            tensor(np.concatenate([graph.nodes for graph in graphs]), torch.float32),
            tensor(np.concatenate([graph.edges for graph in graphs]), torch.float32),
            Links(
                target=tensor(target),
                by_target=tensor(np.argsort(target, kind="stable")),
                offsets=tensor(np.cumsum(incoming) - incoming),
                swap=tensor(np.stack([2 * np.arange(reverse.size), 2 * reverse + 1], -1).ravel()),
                owner=tensor(owner),
                share=tensor(1 / sizes[owner, None], torch.float32),
            ),
        )

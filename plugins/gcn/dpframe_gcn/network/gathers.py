"""Row gathers whose gradients are gathers too. Autograd's own would scatter, which is several times slower."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

from dpframe_gcn.inputs.graph import Links


def at_targets(nodes: Tensor, links: Links) -> Tensor:
    """(n, c) -> (n, k, c): the row of the node that each arc leads to."""
    index = links.target, links.by_target, links.offsets
    rows: Tensor = _AtTargets.apply(nodes, *index)  # type: ignore[no-untyped-call]
    return rows.view(nodes.shape[0], -1, nodes.shape[1])


def swap_halves(edges: Tensor, links: Links) -> Tensor:
    """(n, k, c) -> (n, k, c): each arc keeps the first half of its channels and takes the second from its reverse."""
    halves: Tensor = _Swap.apply(edges.view(-1, edges.shape[-1] // 2), links.swap)  # type: ignore[no-untyped-call]
    return halves.view_as(edges)


class _AtTargets(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, rows: Tensor, target: Tensor, by_target: Tensor, offsets: Tensor) -> Tensor:
        ctx.save_for_backward(by_target, offsets)
        return rows.index_select(0, target)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None, None]:
        by_target, offsets = ctx.saved_tensors
        return functional.embedding_bag(by_target, gradient.contiguous(), offsets, mode="sum"), None, None, None


class _Swap(torch.autograd.Function):
    """A permutation that is its own inverse."""

    @staticmethod
    def forward(ctx: Any, rows: Tensor, swap: Tensor) -> Tensor:
        ctx.save_for_backward(swap)
        return rows.index_select(0, swap)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        return gradient.index_select(0, ctx.saved_tensors[0]), None

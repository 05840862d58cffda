"""A layer's work on its arcs, with its gradient, in loops of our own. On one core, torch spends longer on
the element-wise steps as on the products, since each step goes through all arcs' channels once more."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch import Tensor

from dpframe import jit
from dpframe_gcn.graph import Links
from dpframe_gcn.neighbours import Array

MOST_THREADS = 2
"""The loops take one. With more than so many, torch's own operations are left to spread the work."""

_ONE, _FAR = np.float32(1), np.float32(16)
_TAYLOR = tuple(np.float32(-1 / (16 * order)) for order in range(6, 0, -1))


def pass_arcs(edges: Tensor, weight: Tensor, ends: Tensor, links: Links, damping: float) -> tuple[Tensor, ...]:
    """As ``network.pass_arcs``, for float32 on the CPU."""
    outputs: tuple[Tensor, ...] = _PassArcs.apply(edges, weight, ends, links, np.float32(damping))  # type: ignore[no-untyped-call]
    return outputs


class _PassArcs(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, edges: Tensor, weight: Tensor, ends: Tensor, links: Links, damping: Any) -> Any:
        size, _, width = edges.shape
        swapped = edges.view(-1, width // 2).index_select(0, links.swap).view(-1, width)
        update, sums = (swapped @ weight.T).view_as(edges), edges.new_zeros(2, size, width)
        gate, result, ends = torch.empty_like(edges), torch.empty_like(edges), ends.view(size, 3, width)
        _forward(damping, *_arrays(edges, ends, links.target.view(size, -1), update, gate, sums, result))
        ctx.save_for_backward(swapped, weight, ends, update, gate)
        ctx.links, ctx.damping = links, damping
        return result, sums[0], sums[1]

    @staticmethod
    def backward(ctx: Any, of_result: Tensor, of_heard: Tensor, of_opening: Tensor) -> Any:
        (swapped, weight, ends, update, gate), links = ctx.saved_tensors, ctx.links
        size, _, width = update.shape
        of_update, of_ends, of_sums = (
            torch.empty_like(update),
            torch.zeros_like(ends),
            torch.stack([of_heard, of_opening]),
        )
        known = _arrays(ends, links.target.view(size, -1), update, gate, of_result.contiguous(), of_sums)
        _backward(ctx.damping, *known, *_arrays(of_update, of_ends))
        of_update = of_update.view(-1, width)
        of_edges = (of_update @ weight).view(-1, width // 2).index_select(0, links.swap).view_as(update)
        return of_edges.add_(of_result), of_update.T @ swapped, of_ends.view(size, -1), None, None


def _arrays(*tensors: Tensor) -> list[Array]:
    return [tensor.detach().numpy() for tensor in tensors]


@jit
def _sigmoid(values: Array, gates: Array) -> None:
    """To about six digits, from a series for the 16th root of the exponential. ``exp`` is not vectorised."""
    for index in range(len(values)):
        value, power = min(max(values[index], -_FAR), _FAR), _ONE
        for factor in _TAYLOR:
            power = _ONE + power * (value * factor)
        for _ in range(4):
            power *= power
        gates[index] = _ONE / (_ONE + power)


@jit
def _forward(
    damping: Any, edges: Array, ends: Array, targets: Array, update: Array, gate: Array, sums: Array, result: Array
) -> None:
    """``update`` comes with the arcs' own part. Each inner loop has few arrays, or it would not be vectorised."""
    size, count, width = edges.shape
    flat = size, count * width
    old, new, updates, gates = edges.reshape(flat), result.reshape(flat), update.reshape(flat), gate.reshape(flat)
    for node in range(size):
        for arc in range(count):
            other = np.uint64(targets[node, arc])
            for channel in range(width):
                update[node, arc, channel] += ends[node, 0, channel] + ends[other, 1, channel]
        _sigmoid(updates[node], gates[node])
        for index in range(count * width):
            new[node, index] = old[node, index] + damping * updates[node, index] * gates[node, index]
        for arc in range(count):
            other = np.uint64(targets[node, arc])
            for channel in range(width):
                sums[0, node, channel] += gate[node, arc, channel] * ends[other, 2, channel]
            for channel in range(width):
                sums[1, node, channel] += gate[node, arc, channel]


@jit
def _backward(
    damping: Any,
    ends: Array,
    targets: Array,
    update: Array,
    gate: Array,
    of_result: Array,
    of_sums: Array,
    of_update: Array,
    of_ends: Array,
) -> None:
    size, count, width = update.shape
    flat = size, count * width
    updates, gates, given, slopes = (
        update.reshape(flat),
        gate.reshape(flat),
        of_result.reshape(flat),
        of_update.reshape(flat),
    )
    for node in range(size):
        for arc in range(count):
            other = np.uint64(targets[node, arc])
            for channel in range(width):
                of_update[node, arc, channel] = (
                    of_sums[0, node, channel] * ends[other, 2, channel] + of_sums[1, node, channel]
                )
            for channel in range(width):
                of_ends[other, 2, channel] += of_sums[0, node, channel] * gate[node, arc, channel]
        for index in range(count * width):
            direct, opened = damping * given[node, index], gates[node, index]
            slopes[node, index] = opened * (
                direct + (_ONE - opened) * (slopes[node, index] + direct * updates[node, index])
            )
        for arc in range(count):
            other = np.uint64(targets[node, arc])
            for channel in range(width):
                of_ends[node, 0, channel] += of_update[node, arc, channel]
            for channel in range(width):
                of_ends[other, 1, channel] += of_update[node, arc, channel]

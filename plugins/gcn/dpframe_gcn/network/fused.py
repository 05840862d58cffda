"""A layer's work on its arcs, with its gradient, in loops of our own. On one core, torch spends longer on
the element-wise steps than on the products, since each step goes through all arcs' channels once more.

Kernels compute in float64. ``f32`` rounds each step, so that LLVM does it in float32, on twice as many lanes.
"""

from typing import Any

import torch
from numpy import float32 as f32
from torch import Tensor

from dpframe.native import vectorised_kernel
from dpframe_gcn.inputs.graph import Links
from dpframe_gcn.inputs.neighbours import Array

MOST_THREADS = 2
"""The loops take one. With more than so many, torch's own operations are left to spread the work."""

_FAR = 16.0
_TAYLOR = tuple(f32(-1 / (16 * order)) for order in range(6, 0, -1))


def pass_arcs(edges: Tensor, weight: Tensor, ends: Tensor, links: Links, damping: float) -> tuple[Tensor, ...]:
    """As ``layers.pass_arcs``, for float32 on the CPU."""
    outputs: tuple[Tensor, ...] = _PassArcs.apply(edges, weight, ends, links, damping)  # type: ignore[no-untyped-call]
    return outputs


class _PassArcs(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, edges: Tensor, weight: Tensor, ends: Tensor, links: Links, damping: float) -> Any:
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
        of_update, of_ends = torch.empty_like(update), torch.zeros_like(ends)
        of_sums = torch.stack([of_heard, of_opening])
        known = _arrays(ends, links.target.view(size, -1), update, gate, of_result.contiguous(), of_sums)
        _backward(ctx.damping, *known, *_arrays(of_update, of_ends))
        of_update = of_update.view(-1, width)
        of_edges = (of_update @ weight).view(-1, width // 2).index_select(0, links.swap).view_as(update)
        return of_edges.add_(of_result), of_update.T @ swapped, of_ends.view(size, -1), None, None


def _arrays(*tensors: Tensor) -> list[Array]:
    return [tensor.detach().numpy() for tensor in tensors]


def _sigmoid(value: Any) -> Any:
    """To about six digits, from a series for the 16th root of the exponential. ``exp`` is not vectorised."""
    value = f32(max(value, -_FAR))
    value, power = f32(min(value, _FAR)), f32(1)
    for factor in _TAYLOR:
        power = f32(1 + f32(power * f32(value * factor)))
    for _ in range(4):
        power = f32(power * power)
    return 1 / f32(1 + power)


@vectorised_kernel
def _forward(
    damping: float, edges: Array, ends: Array, targets: Array, update: Array, gate: Array, sums: Array, result: Array
) -> None:
    """``update`` comes with the arcs' own part. Each inner loop has few arrays, or it would not be vectorised."""
    size, count, width = edges.shape
    for node in range(size):
        old, new, updates, gates = edges[node].ravel(), result[node].ravel(), update[node].ravel(), gate[node].ravel()
        for arc in range(count):
            other = targets[node, arc]
            for channel in range(width):
                update[node, arc, channel] += f32(ends[node, 0, channel] + ends[other, 1, channel])
        for index in range(len(gates)):
            gates[index] = _sigmoid(updates[index])
        for index in range(len(gates)):
            new[index] = old[index] + f32(f32(f32(damping) * updates[index]) * gates[index])
        for arc in range(count):
            other = targets[node, arc]
            for channel in range(width):
                sums[0, node, channel] += f32(gate[node, arc, channel] * ends[other, 2, channel])
            for channel in range(width):
                sums[1, node, channel] += gate[node, arc, channel]


@vectorised_kernel
def _backward(
    damping: float,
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
    for node in range(size):
        updates, gates = update[node].ravel(), gate[node].ravel()
        given, gradients = of_result[node].ravel(), of_update[node].ravel()
        of_heard, of_opening = of_sums[0, node], of_sums[1, node]
        for arc in range(count):
            other = targets[node, arc]
            for channel in range(width):
                of_update[node, arc, channel] = f32(of_heard[channel] * ends[other, 2, channel]) + of_opening[channel]
            for channel in range(width):
                of_ends[other, 2, channel] += f32(of_heard[channel] * gate[node, arc, channel])
        for index in range(len(gates)):
            direct, opened = f32(f32(damping) * given[index]), gates[index]
            of_gate = f32(gradients[index] + f32(direct * updates[index]))
            gradients[index] = opened * f32(direct + f32(f32(1 - opened) * of_gate))
        for arc in range(count):
            other = targets[node, arc]
            for channel in range(width):
                of_ends[node, 0, channel] += of_update[node, arc, channel]
            for channel in range(width):
                of_ends[other, 1, channel] += of_update[node, arc, channel]

"""Muon for the hidden matrices and Adam for the rest, on one flat gradient."""

import collections

import torch
from torch import Tensor, nn

from dpframe_gcn.training.processes import ProcessGroup

_MOMENTUM, _SMOOTHING = 0.9, 0.99


def schedule(step: int, steps: int) -> float:
    """The share of the peak learning rate: a short warm-up, then a straight line down to zero."""
    return min((step + 1) / min(100, 1 + steps // 10), 1.0) * (1 - step / steps)


class Optimiser:
    """torch's own Muon works in bfloat16, which most CPUs emulate slowly, and takes one matrix at a time."""

    def __init__(self, network: nn.Module, weight_decay: float, processes: ProcessGroup) -> None:
        self._weights, self._decay, self._processes = list(network.parameters()), weight_decay, processes
        self._matrices: dict[torch.Size, list[int]] = collections.defaultdict(list)
        for index, (name, weight) in enumerate(network.named_parameters()):
            if name.startswith("layers.") and weight.dim() == 2:
                self._matrices[weight.shape].append(index)
        self.mean = torch.zeros_like(self.take_gradient())
        self.square = torch.zeros_like(self.mean)

    def take_gradient(self) -> Tensor:
        """All gradients as one vector. The weights are left with none."""
        parts = [(torch.zeros_like(weight) if weight.grad is None else weight.grad).ravel() for weight in self._weights]
        for weight in self._weights:
            weight.grad = None
        return torch.cat(parts)

    @torch.no_grad()
    def step(self, loss: Tensor, rate: float, step: int) -> float:
        """Move by the sum of all processes' gradients, and return the sum of their losses. ``step`` counts from 0."""
        summed = self._processes.total(torch.cat([self.take_gradient(), loss]))
        gradient = summed[:-1] / summed[:-1].norm().clamp(min=1.0)
        self.mean.lerp_(gradient, 1 - _MOMENTUM)
        self.square.lerp_(gradient.square(), 1 - _SMOOTHING)
        spread = (self.square / (1 - _SMOOTHING ** (step + 1))).sqrt_().add_(1e-8)
        moves = self._split(self.mean / spread / (1 - _MOMENTUM ** (step + 1)))
        ahead = self._split(gradient.lerp(self.mean, _MOMENTUM))
        for shape, members in self._matrices.items():
            # The factor gives these moves about the size of Adam's, so that one learning rate serves both.
            turned = _orthogonalise(torch.stack([ahead[index] for index in members])) * 0.2 * max(shape) ** 0.5
            for index, move in zip(members, turned, strict=True):
                moves[index] = move.add_(self._weights[index], alpha=self._decay)
        for weight, move in zip(self._weights, moves, strict=True):
            weight.sub_(move, alpha=rate)
        return summed[-1].item()

    def _split(self, flat: Tensor) -> list[Tensor]:
        parts = flat.split([weight.numel() for weight in self._weights])
        return [part.view_as(weight) for part, weight in zip(parts, self._weights, strict=True)]


def _orthogonalise(matrices: Tensor) -> Tensor:
    """(b, r, c): bring every singular value near 1, by Muon's quintic Newton-Schulz iteration."""
    if matrices.shape[1] > matrices.shape[2]:
        return _orthogonalise(matrices.mT).mT
    matrices = matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)
    for _ in range(5):
        gram = matrices @ matrices.mT
        polynomial = torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
        matrices = torch.baddbmm(matrices, polynomial, matrices, beta=3.4445)
    return matrices

"""Gradient steps and validation, shared among processes."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

import dpframe
from dpframe_gcn.inputs.graph import Batch, Graph
from dpframe_gcn.inputs.neighbours import Array
from dpframe_gcn.network import fused
from dpframe_gcn.network.layers import Network, pass_arcs
from dpframe_gcn.settings import Settings
from dpframe_gcn.training.examples import Example
from dpframe_gcn.training.optimiser import Optimiser
from dpframe_gcn.training.processes import ProcessGroup

# Edge channels in one forward pass. A CPU is fastest while a pass stays in cache; a GPU wants all it can hold.
_CPU_PASS, _GPU_PASS = 1 << 18, 1 << 24
# bfloat16 products are compiled for each size, so passes over mixed instances are padded to a few.
_ROUND_SIZE = 48


def class_weight(example: Example) -> Array:
    """(n, 1, 1): what makes the used arcs weigh as much as all others of the complete graph, as in the paper."""
    size, used = len(example.nodes), max(float(example.used[..., 0].sum(dtype=np.float64)), 1)
    return np.full((size, 1, 1), max((size * (size - 1) - used) / used, 1), np.float32)


def cross_entropy(logits: Tensor, used: Tensor, weights: Tensor | None) -> Tensor:
    """Weights multiply the odds that are best to predict. So they are given to the odds here too, and the network's
    own stay those of a probability, whichever loss it learns or is fine-tuned by."""
    if weights is not None:
        logits = logits + weights.log()
    return functional.binary_cross_entropy_with_logits(logits, used, reduction="sum", pos_weight=weights)


class HeatTrainer:
    """Losses are binary cross-entropy, and are per node."""

    def __init__(self, network: Network, settings: Settings, processes: ProcessGroup) -> None:
        self.network, self.processes = network.to(processes.device), processes
        self._class_weights, self._bfloat16 = settings.class_weights, settings.bfloat16
        self.optimiser = Optimiser(self.network, settings.weight_decay, processes)
        if processes.device.type == "cpu" and not self._bfloat16 and torch.get_num_threads() <= fused.MOST_THREADS:
            self.network.pass_arcs_by(fused.pass_arcs)

    def describe(self, examples: Sequence[Example]) -> str:
        covered, legs = np.sum([example.legs for example in examples], axis=0)
        return f"the neighbour graph has {covered / max(legs, 1):.2%} of the solutions' arcs"

    def compile(self, sample: Sequence[Example]) -> None:
        """Fuse each layer's element-wise work. The layers are alike, so one compiled graph serves them all."""
        self.network.pass_arcs_by(pass_arcs)
        for layer in self.network.layers:
            layer.compile(dynamic=True)
        try:
            # Compiling happens on first use. Doing it now keeps it out of the measured speed.
            for group in self._passes(sample):
                self._logits(group).sum().backward()
        except RuntimeError as error:
            cause = str(error).splitlines()[0]
            raise dpframe.InputError(f"torch.compile failed ({cause:.200}); train without --compile") from error
        self.optimiser.take_gradient()

    def step(self, examples: Sequence[Example], rate: float, step: int) -> float:
        """Learn from one batch, and return its loss."""
        total = torch.zeros(1, device=self.processes.device)
        for loss in self._losses(examples):
            loss.backward()
            total += loss.detach()
        return self.optimiser.step(total, rate, step)

    @torch.no_grad()
    def loss(self, examples: Sequence[Example]) -> float:
        total = sum(self._losses(examples), torch.zeros(1, device=self.processes.device))
        return self.processes.total(total).item()

    def _losses(self, examples: Sequence[Example]) -> Iterator[Tensor]:
        """This process's terms of the loss of ``examples``."""
        nodes = sum(len(example.nodes) for example in examples)
        for group in self._passes(examples[self.processes.rank :: self.processes.size]):
            logits = self._logits(group)
            used = torch.from_numpy(np.concatenate([example.used for example in group])).to(logits)
            weights = None
            if self._class_weights:
                weights = torch.from_numpy(np.concatenate([class_weight(example) for example in group])).to(logits)
            yield cross_entropy(logits, used, weights) / (2 * nodes)

    def _logits(self, group: Sequence[Example]) -> Tensor:
        graphs, size = list[Graph](group), sum(len(example.nodes) for example in group)
        if self._bfloat16 and size % _ROUND_SIZE:
            graphs.append(group[0].blank(-size % _ROUND_SIZE))
        with torch.autocast(self.processes.device.type, torch.bfloat16) if self._bfloat16 else contextlib.nullcontext():
            logits: Tensor = self.network(Batch.of(graphs, self.processes.device))
        return logits[:size].float()

    def _passes(self, examples: Sequence[Example]) -> Iterator[list[Example]]:
        """Groups that fit one forward pass and have the same number of neighbours."""
        limit = (_CPU_PASS if self.processes.device.type == "cpu" else _GPU_PASS) // self.network.shape.edge_width
        limit *= 2 if self._bfloat16 else 1
        group: list[Example] = []
        for example in sorted(examples, key=lambda example: example.used.shape[1]):
            arcs = sum(member.neighbours.size for member in (*group, example))
            if group and (arcs > limit or example.used.shape[1] != group[0].used.shape[1]):
                yield group
                group = []
            group.append(example)
        if group:
            yield group

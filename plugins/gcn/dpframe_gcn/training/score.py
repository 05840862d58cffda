"""Training a corrector on narrow passes, while the network under it stays as it is."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
import torch
from torch import Tensor

import dpframe
from dpframe_gcn.inference.prediction import corrections_of, heatmap_of, output_gradients
from dpframe_gcn.inputs.graph import Batch, Graph, Links
from dpframe_gcn.network.layers import Activations, Network
from dpframe_gcn.training.examples import Routes
from dpframe_gcn.training.optimiser import Optimiser
from dpframe_gcn.training.processes import ProcessGroup

BEAM_SIZE = 200
SOLUTIONS = 3
"""The most that are followed for one instance."""
STEEPEST = 20.0
"""An instance whose prices have a longer gradient counts only as much as one with this."""


@attrs.frozen(eq=False)
class Solved:
    problem: dpframe.Problem
    solutions: Sequence[Routes]
    key: str


class _Prepared(NamedTuple):
    graph: Graph
    links: Links
    activations: Activations
    rehearsal: dpframe.Rehearsal


class ScoreTrainer:
    """Losses are those of ``dpframe.Rehearsal``, for each instance."""

    def __init__(self, network: Network, weight_decay: float, processes: ProcessGroup) -> None:
        assert network.corrector is not None
        self.network, self._corrector, self._processes = network, network.corrector, processes
        self._prepared: dict[str, _Prepared] = {}
        self.optimiser = Optimiser(self._corrector, weight_decay, processes)

    def describe(self, instances: Sequence[Solved]) -> str:
        return f"each pass has a beam of {BEAM_SIZE}"

    def step(self, instances: Sequence[Solved], rate: float, step: int) -> float:
        total = torch.zeros(1)
        for instance in self._share(instances):
            loss, outputs, gradients = self._evaluate(instance)
            weight = 1 / max(float(gradients[0].norm()) / STEEPEST, 1)
            torch.autograd.backward(outputs, [weight * gradient for gradient in gradients])
            total += loss / len(instances)
        return self.optimiser.step(total, rate, step)

    @torch.no_grad()
    def loss(self, instances: Sequence[Solved]) -> float:
        total = np.sum([self._evaluate(instance)[0] for instance in self._share(instances)]) / len(instances)
        return self._processes.total(torch.tensor([total])).item()

    def _share(self, instances: Sequence[Solved]) -> list[Solved]:
        """An instance always falls to the same process, which alone prepares it."""
        return [each for each in instances if int(each.key, 16) % self._processes.size == self._processes.rank]

    @torch.no_grad()
    def _prepare(self, instance: Solved) -> _Prepared:
        graph = Graph.of(instance.problem, self.network.shape)
        batch = Batch.of([graph], torch.device("cpu"))
        activations = self.network.read(batch)
        heat = heatmap_of(instance.problem, graph, activations.logits)
        rehearsal = dpframe.Rehearsal(instance.problem, heat, instance.solutions[:SOLUTIONS])
        # The arcs' inputs and channels would be most of the memory.
        graph = attrs.evolve(graph, edges=graph.edges[:0].copy())
        return _Prepared(graph, batch.links, activations._replace(edges=activations.edges.half()), rehearsal)

    def _evaluate(self, instance: Solved) -> tuple[float, Sequence[Tensor], Sequence[Tensor]]:
        if instance.key not in self._prepared:
            self._prepared[instance.key] = self._prepare(instance)
        graph, links, activations, rehearsal = self._prepared[instance.key]
        outputs = self._corrector(activations, links)
        loss, gradient = rehearsal.loss(corrections_of(instance.problem, graph, *outputs), BEAM_SIZE)
        return loss, outputs, output_gradients(instance.problem, graph, gradient)

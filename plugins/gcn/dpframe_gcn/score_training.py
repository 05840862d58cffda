"""Training a corrector on narrow passes, while the network under it stays as it is."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np
import torch
from torch import Tensor

import dpframe
from dpframe_gcn.examples import Routes
from dpframe_gcn.graph import Batch, Graph, Links
from dpframe_gcn.hardware import Team
from dpframe_gcn.network import Network, Reading
from dpframe_gcn.optimiser import Optimiser
from dpframe_gcn.tables import corrections_of, heatmap_of, slopes_of

BEAM_SIZE = 200
SOLUTIONS = 3
"""The most that are followed for one instance."""
STEEPEST = 20.0
"""An instance whose prices have a longer gradient counts only as much as one with this."""


@attrs.frozen(eq=False)
class Lesson:
    problem: dpframe.Problem
    solutions: Sequence[Routes]
    key: str


class _Stage(NamedTuple):
    graph: Graph
    links: Links
    reading: Reading
    rehearsal: dpframe.Rehearsal


class Coach:
    """Losses are those of ``dpframe.Rehearsal``, for each instance."""

    def __init__(self, network: Network, weight_decay: float, team: Team) -> None:
        assert network.corrector is not None
        self.network, self._corrector, self._team = network, network.corrector, team
        self._stages: dict[str, _Stage] = {}
        self.optimiser = Optimiser(self._corrector, weight_decay)

    def describe(self, lessons: Sequence[Lesson]) -> str:
        return f"each pass has a beam of {BEAM_SIZE}"

    def step(self, lessons: Sequence[Lesson], rate: float, step: int) -> float:
        total = torch.zeros(1)
        for lesson in self._share(lessons):
            loss, outputs, slopes = self._rehearse(lesson)
            weight = 1 / max(float(slopes[0].norm()) / STEEPEST, 1)
            torch.autograd.backward(outputs, [weight * slope for slope in slopes])
            total += loss / len(lessons)
        return self.optimiser.step_together(self._team, total, rate, step)

    @torch.no_grad()
    def loss(self, lessons: Sequence[Lesson]) -> float:
        total = np.sum([self._rehearse(lesson)[0] for lesson in self._share(lessons)]) / len(lessons)
        return self._team.total(torch.tensor([total])).item()

    def _share(self, lessons: Sequence[Lesson]) -> list[Lesson]:
        """An instance always falls to the same process, which alone prepares it."""
        return [lesson for lesson in lessons if int(lesson.key, 16) % self._team.size == self._team.rank]

    @torch.no_grad()
    def _stage(self, lesson: Lesson) -> _Stage:
        graph = Graph.of(lesson.problem, self.network.shape)
        batch = Batch.of([graph], torch.device("cpu"))
        reading = self.network.read(batch)
        heat = heatmap_of(lesson.problem, graph, reading.logits)
        rehearsal = dpframe.Rehearsal(lesson.problem, heat, lesson.solutions[:SOLUTIONS])
        # The arcs' inputs and channels would be most of the memory.
        graph, reading = attrs.evolve(graph, edges=graph.edges[:0].copy()), reading._replace(edges=reading.edges.half())
        return _Stage(graph, batch.links, reading, rehearsal)

    def _rehearse(self, lesson: Lesson) -> tuple[float, Sequence[Tensor], Sequence[Tensor]]:
        if lesson.key not in self._stages:
            self._stages[lesson.key] = self._stage(lesson)
        graph, links, reading, rehearsal = self._stages[lesson.key]
        outputs = self._corrector(reading, links)
        loss, gradient = rehearsal.loss(corrections_of(lesson.problem, graph, *outputs), BEAM_SIZE)
        return loss, outputs, slopes_of(lesson.problem, graph, gradient)
